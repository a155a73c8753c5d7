//! Whether the closed loop can come to an invalid evaluation. A rule's zone may hold valuations that no play has.

use super::closure::{Closure, Flaw};
use crate::error::Result;
use crate::timed::budget::Budget;
use crate::timed::zone::Federation;

/// Searches backwards from the faults, by exact predecessors.
pub fn reachable(closure: &Closure, budget: &Budget) -> Result<Option<Flaw>> {
    if closure.faults.is_empty() {
        return Ok(None);
    }
    let (mut sources, mut seen) = (
        vec![Vec::new(); closure.pieces.len()],
        vec![Federation::default(); closure.pieces.len()],
    );
    for piece in 0..closure.pieces.len() {
        closure
            .arrows(piece)
            .iter()
            .for_each(|arrow| sources[arrow.target as usize].push((piece, arrow.step)));
    }
    let mut todo: Vec<_> = closure
        .faults
        .iter()
        .map(|fault| (fault.0, fault.1.clone(), fault))
        .collect();
    while let Some((piece, mut zone, fault)) = todo.pop() {
        if closure.can_delay(piece) {
            zone.past();
        }
        let Some(own) = zone
            .intersection(&closure.pieces[piece].zone)
            .filter(|own| !seen[piece].covers(own))
        else {
            continue;
        };
        if closure.has_start(piece, &own) {
            return Ok(Some(Flaw::at(fault.0, fault.2.to_string())));
        }
        for &(source, step) in &sources[piece] {
            let before = match step.map(|step| &closure.steps.items[step as usize]) {
                None => Some(zone.clone()),
                Some(step) => {
                    let mut before = own.clone();
                    (before.undo(&step.resets) && before.constrain_all(&step.guard))
                        .then_some(before)
                }
            };
            todo.extend(
                before
                    .and_then(|before| before.intersection(&closure.pieces[source].zone))
                    .map(|zone| (source, zone, fault)),
            );
        }
        budget.spend(own.entries().len() * (1 + sources[piece].len()), || {
            (todo.len(), 0)
        })?;
        seen[piece].add(own);
    }
    Ok(None)
}
