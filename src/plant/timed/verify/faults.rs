//! Whether the closed loop can come to an invalid evaluation.
//!
//! A rule's zone may hold valuations that no play has, so a fault in it counts only if exact
//! predecessors lead from it back to the initial state.

use super::closure::{Closure, Flaw, PieceFault};
use crate::base::error::Result;
use crate::plant::timed::budget::Budget;
use crate::uppaal::network::Step;
use crate::zone::{Federation, Zone};

/// An arrow, seen from its target.
#[derive(Clone)]
struct Incoming<'a> {
    source: usize,
    /// A delay has none.
    step: Option<&'a Step>,
}

/// A zone of a piece, from which a play can come to `fault`.
struct Suspect<'a> {
    piece: usize,
    zone: Zone,
    fault: &'a PieceFault,
}

/// For each piece.
fn incoming_arrows<'a>(closure: &'a Closure) -> Vec<Vec<Incoming<'a>>> {
    let mut incoming = vec![Vec::new(); closure.pieces.len()];
    for source in 0..closure.pieces.len() {
        for arrow in closure.arrows(source) {
            let step = arrow.step.map(|step| &closure.steps.items[step as usize]);
            incoming[arrow.target as usize].push(Incoming { source, step });
        }
    }
    incoming
}

fn before(step: &Step, mut zone: Zone) -> Option<Zone> {
    (zone.undo(&step.resets) && zone.constrain_all(&step.guard)).then_some(zone)
}

pub fn reachable_fault(closure: &Closure, budget: &Budget) -> Result<Option<Flaw>> {
    if closure.faults.is_empty() {
        return Ok(None);
    }
    let incoming = incoming_arrows(closure);
    let mut seen = vec![Federation::default(); closure.pieces.len()];
    let mut waiting = Vec::new();
    for fault in &closure.faults {
        waiting.push(Suspect {
            piece: fault.piece,
            zone: fault.zone.clone(),
            fault,
        });
    }
    while let Some(Suspect {
        piece,
        mut zone,
        fault,
    }) = waiting.pop()
    {
        if closure.can_delay(piece) {
            zone.past();
        }
        let Some(own) = zone.intersection(&closure.pieces[piece].zone) else {
            continue;
        };
        if seen[piece].covers(&own) {
            continue;
        } else if closure.has_start(piece, &own) {
            return Ok(Some(Flaw::at(fault.piece, fault.error.to_string())));
        }
        for &Incoming { source, step } in &incoming[piece] {
            let earlier = match step {
                Some(step) => before(step, own.clone()),
                None => Some(zone.clone()),
            };
            if let Some(zone) =
                earlier.and_then(|zone| zone.intersection(&closure.pieces[source].zone))
            {
                waiting.push(Suspect {
                    piece: source,
                    zone,
                    fault,
                });
            }
        }
        let work = own.entries().len() * (1 + incoming[piece].len());
        budget.spend(work, || (waiting.len(), 0))?;
        seen[piece].add(own);
    }
    Ok(None)
}
