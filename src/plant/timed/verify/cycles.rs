//! Whether the closed loop has an endless play that the objective rejects.
//!
//! Each way to lose names colours that stop and colours that recur. Without the arrows of the
//! first, no strongly connected component may have all of the second.

use super::closure::{Closure, Flaw, PROGRESS};
use crate::base::cycles::components;
use crate::base::error::Result;
use crate::ltl::Colours;
use crate::plant::timed::budget::Budget;
use rustc_hash::FxHashMap;

const CAUSE: &str =
    "a play can stay or come back here for ever and never meet the goal, so no ranking falls";

pub fn rejected_cycle(closure: &Closure, budget: &Budget) -> Result<Option<Flaw>> {
    for (stop, recur) in closure.task.acceptance().negated().terms()? {
        let allowed = |piece: usize| {
            let arrows = closure.arrows(piece).iter();
            arrows.filter(move |arrow| arrow.colours & stop == 0)
        };
        let component = components(closure.pieces.len(), budget.watch(), |piece, list| {
            list.extend(allowed(piece).map(|arrow| arrow.target));
        })?;
        let mut seen = FxHashMap::<u32, Colours>::default();
        for (piece, &own) in component.iter().enumerate() {
            for arrow in allowed(piece).filter(|arrow| component[arrow.target as usize] == own) {
                let colours = seen.entry(own).or_default();
                *colours |= arrow.colours;
                if (recur | PROGRESS) & !*colours == 0 {
                    return Ok(Some(Flaw::at(piece, CAUSE)));
                }
            }
        }
    }
    Ok(None)
}
