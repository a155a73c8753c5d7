//! Keeps a controller from winning by keeping its environment from being fair, where it has another
//! way. The engines do the same for the safe parts of an assumption.

use super::tally::Tally;
use crate::base::error::Result;
use crate::ltl::Requirement;

/// Solves `requirement` by `solve`. If there is a state from which the controller can falsify
/// unsafe parts of the assumption by itself, it is solved again without them. If that wins from
/// fewer starts, the first result is vacuous.
pub fn solve<A>(
    requirement: &Requirement,
    solve: impl Fn(&Requirement) -> Result<(Tally, A)>,
) -> Result<(Tally, A)> {
    let (tally, answer) = solve(requirement)?;
    let can_falsify = |parts: &[usize]| -> Result<bool> {
        if parts.is_empty() {
            return Ok(false);
        }
        let (falsifying, _) = solve(&requirement.falsifying(parts))?;
        Ok(falsifying.winning > 0.0)
    };
    let [safe, live] = requirement.assumptions();
    if !tally.is_realizable() || !can_falsify(&live)? {
        return Ok((tally, answer));
    }
    // A maximal set of parts that only the environment can falsify.
    let mut kept = Vec::new();
    for part in live {
        kept.push(part);
        if can_falsify(&kept)? {
            kept.pop();
        }
    }
    let (other_tally, other_answer) = solve(&requirement.assuming(&[safe, kept].concat()))?;
    if other_tally.is_realizable() && other_tally.starts() >= tally.starts() {
        return Ok((other_tally, other_answer));
    }
    let vacuous = Tally {
        is_vacuous: true,
        ..tally
    };
    Ok((vacuous, answer))
}
