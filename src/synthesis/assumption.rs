//! Keeps a controller from winning by falsifying its own assumption, where it has another way.

use super::report::Tally;
use crate::error::Result;
use crate::ltl::Requirement;

/// Solves `requirement` by `solve`. If the controller can falsify parts of the assumption by itself, it
/// is solved again without them. The flag says that this wins from fewer starts, so the first result is kept.
pub fn solve<A>(
    requirement: &Requirement,
    solve: impl Fn(&Requirement) -> Result<(Tally, A)>,
) -> Result<(Tally, A, bool)> {
    let (tally, answer) = solve(requirement)?;
    let can_falsify = |parts: &[usize]| -> Result<bool> {
        Ok(!parts.is_empty() && solve(&requirement.falsifying(parts))?.0.starts() > 0.0)
    };
    let all: Vec<usize> = (0..requirement.assumptions()).collect();
    if !tally.is_realizable() || !can_falsify(&all)? {
        return Ok((tally, answer, false));
    }
    let mut honest = Vec::new();
    for part in all {
        honest.push(part);
        if can_falsify(&honest)? {
            honest.pop();
        }
    }
    let (other, without) = solve(&requirement.assuming(&honest))?;
    let is_as_good = other.is_realizable() && other.starts() >= tally.starts();
    Ok(if is_as_good { (other, without, false) } else { (tally, answer, true) })
}
