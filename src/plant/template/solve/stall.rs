//! Where the controller's own deadline would stop time, if the plant makes no move that it may
//! leave out.

use crate::uppaal::network::Mode;
use crate::zone::{Bound, Constraint, Federation, Zone};

/// How the plant's deadlines must lie to the controller's.
#[derive(Clone, Copy, PartialEq)]
enum PlantDeadlines {
    Later,
    NoEarlier,
}

/// The part of `invariant` in which time runs out for the process `controller` sooner than for any
/// other.
pub fn controller_must_move(mode: &Mode, controller: u32, invariant: &Zone) -> Federation {
    if mode.urgent.iter().any(|&process| process != controller) {
        return Federation::default();
    }
    let within =
        |plant| Zone::everything(invariant.clocks()).with(&up_to_deadline(mode, controller, plant));
    if !mode.can_delay() {
        return within(PlantDeadlines::Later)
            .and_then(|zone| zone.intersection(invariant))
            .into_iter()
            .collect();
    }
    let at_deadline = |deadline: Constraint| {
        let reached = Bound::at_most(-deadline.bound.value());
        // A strict bound runs out before a weak one of the same value.
        let plant = if deadline.bound.is_strict() {
            PlantDeadlines::NoEarlier
        } else {
            PlantDeadlines::Later
        };
        within(plant)?.with(&[Constraint::new(0, deadline.left.into(), reached)])
    };
    mode.deadlines()
        .filter(|&(owner, _)| owner == controller)
        .filter_map(|(_, deadline)| at_deadline(deadline))
        .collect::<Federation>()
        .past(invariant)
}

/// The invariant, in which the controller's upper bounds include their ends.
fn up_to_deadline(mode: &Mode, controller: u32, plant: PlantDeadlines) -> Vec<Constraint> {
    let adjusted = |(&owner, &constraint): (&u32, &Constraint)| {
        let value = constraint.bound.value();
        let bound = match constraint.clocks() {
            (1.., 0) if owner == controller => Bound::at_most(value),
            (1.., 0) if plant == PlantDeadlines::Later => Bound::below(value),
            _ => constraint.bound,
        };
        Constraint {
            bound,
            ..constraint
        }
    };
    mode.owners
        .iter()
        .zip(&mode.invariant)
        .map(adjusted)
        .collect()
}
