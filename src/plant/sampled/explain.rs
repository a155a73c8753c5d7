//! Says why there is no controller, or why the one found is of little use.

use super::tally::{InitialTally, Tally};
use crate::base::error::Result;
use crate::ltl::Requirement;

/// The stage's name, for [`Watch::optional`](crate::base::progress::Watch::optional).
pub const EXPLAINING: &str = "explaining the verdict";
pub const CUT_SHORT: &str =
    "a limit of size, memory or time cut the explanation short, but the verdict stands";

/// With more parts than this, solving for each would take too long.
const MAX_PARTS: usize = 12;

/// Names a smallest set of the formula's conjuncts that is lost already. `solve` must lose the
/// whole.
pub fn lost_parts(
    requirement: &Requirement,
    unit: &str,
    solve: impl Fn(&Requirement) -> Result<Tally>,
) -> Result<Option<String>> {
    let texts = requirement.parts();
    let mut tally = None;
    if !(2..=MAX_PARTS).contains(&texts.len()) {
        return Ok(None);
    }
    let mut needed: Vec<usize> = (0..texts.len()).collect();
    for part in (0..texts.len()).rev() {
        let others: Vec<usize> = needed
            .iter()
            .copied()
            .filter(|&other| other != part)
            .collect();
        let without_part = solve(&requirement.only(&others))?;
        if !without_part.is_realizable() {
            needed = others;
            tally = Some(without_part);
        }
    }
    let place = match tally.and_then(|tally| tally.initial) {
        Some(InitialTally { all, losing }) => format!(" from {losing} of {all} initial {unit}s"),
        None => String::new(),
    };
    let names: Vec<String> = needed
        .iter()
        .map(|&part| format!("`{}`", texts[part]))
        .collect();
    Ok(Some(match &names[..] {
        [only] => format!("the part {only} is lost{place}, even by itself"),
        _ => format!(
            "the parts {} are lost together{place}, though leaving out any one of them would do",
            names.join(" and ")
        ),
    }))
}
