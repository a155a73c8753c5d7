//! Keeps a controller from winning by keeping its environment from being fair, where it has another way.
//! The engines do the same for the safe parts of an assumption.

use super::tally::Tally;
use crate::base::error::Result;
use crate::ltl::Requirement;

/// Solves `requirement` by `solve`. If there is a state from which the controller can falsify unsafe parts of the
/// assumption by itself, it is solved again without them. If that wins from fewer starts, the first result is vacuous.
pub fn solve<A>(
    requirement: &Requirement,
    solve: impl Fn(&Requirement) -> Result<(Tally, A)>,
) -> Result<(Tally, A)> {
    let (tally, answer) = solve(requirement)?;
    let can_falsify = |parts: &[usize]| -> Result<bool> {
        Ok(!parts.is_empty() && solve(&requirement.falsifying(parts))?.0.winning > 0.0)
    };
    let [safe, others] = requirement.assumptions();
    if !tally.is_realizable() || !can_falsify(&others)? {
        return Ok((tally, answer));
    }
    let mut honest = Vec::new();
    for part in others {
        honest.push(part);
        if can_falsify(&honest)? {
            honest.pop();
        }
    }
    let (other, without) = solve(&requirement.assuming(&[safe, honest].concat()))?;
    let is_as_good = other.is_realizable() && other.starts() >= tally.starts();
    Ok(if is_as_good {
        (other, without)
    } else {
        (
            Tally {
                is_vacuous: true,
                ..tally
            },
            answer,
        )
    })
}
