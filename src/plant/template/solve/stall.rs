//! Where the controller's own deadline would stop time, if the plant makes no move that it may leave out.

use crate::uppaal::network::Mode;
use crate::zone::{Bound, Constraint, Federation, Zone};

/// The part of the invariant `whole` in which time runs out for the process `controller` sooner than for any other.
pub fn hurried(mode: &Mode, controller: u32, whole: &Zone) -> Federation {
    if mode.urgent.iter().any(|&process| process != controller) {
        return Federation::default();
    }
    // With `is_roomy` the plant could wait longer. The controller's bounds include their ends.
    let within = |is_roomy: bool| {
        let each = mode
            .owners
            .iter()
            .zip(&mode.invariant)
            .map(|(&owner, &constraint)| match constraint.clocks() {
                (1.., 0) if owner == controller => Constraint {
                    bound: Bound::at_most(constraint.bound.value()),
                    ..constraint
                },
                (1.., 0) if is_roomy => Constraint {
                    bound: Bound::below(constraint.bound.value()),
                    ..constraint
                },
                _ => constraint,
            });
        Zone::everything(whole.clocks()).with(&each.collect::<Vec<_>>())
    };
    if !mode.can_delay() {
        return within(true)
            .and_then(|zone| zone.intersection(whole))
            .into_iter()
            .collect();
    }
    let end = |(_, deadline): (u32, Constraint)| {
        let reached = Constraint::new(
            0,
            deadline.left.into(),
            Bound::at_most(-deadline.bound.value()),
        );
        within(!deadline.bound.is_strict())?.with(&[reached])
    };
    mode.deadlines()
        .filter(|deadline| deadline.0 == controller)
        .filter_map(end)
        .collect::<Federation>()
        .past(whole)
}
