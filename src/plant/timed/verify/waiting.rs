//! What a piece must meet if its rule is to wait.
//!
//! Where time stops, the controller must not be obliged to move. Where time goes on, it must lead
//! into another piece. The rules on who must move are written here again, apart from the solver's.

use super::closure::{Arrow, Behaviour, Closure, PROGRESS};
use crate::uppaal::network::{Mode, Step};
use crate::zone::{Bound, Constraint, Federation, Zone};

/// The parts of a zone in which time can't pass.
#[derive(Default)]
struct Standstill {
    stopped: Federation,
    /// A process that stops time has a move of the environment's, and none of the controller's.
    forced: Federation,
    /// A process that stops time has a move of the controller's.
    obliged: Federation,
}

impl Standstill {
    fn new(zone: &Zone, behaviour: &Behaviour) -> Self {
        let mut standstill = Self::default();
        for (process, stop) in stops(zone, &behaviour.mode) {
            let mut controllers = Federation::default();
            let mut environments = Federation::default();
            let steps = behaviour
                .successors
                .all()
                .iter()
                .map(|successor| &successor.step);
            let takes_part = |step: &&Step| step.parts.iter().any(|part| part.process == process);
            for step in steps.filter(takes_part) {
                if step.is_controllable {
                    controllers.extend(stop.with(&step.guard));
                } else {
                    environments.extend(stop.with(&step.guard));
                }
            }
            standstill.forced.extend(environments.minus(&controllers));
            standstill.obliged.extend(controllers);
            standstill.stopped.add(stop);
        }
        standstill
    }
}

/// Each process that stops time, with where in `zone` it does. No deadline may be strict.
fn stops(zone: &Zone, mode: &Mode) -> Vec<(u32, Zone)> {
    let mut stops = Vec::new();
    stops.extend(mode.urgent.iter().map(|&process| (process, zone.clone())));
    for (process, deadline) in mode.deadlines() {
        let reached = Bound::at_most(-deadline.bound.value());
        let at_bound = Constraint::new(0, deadline.left.into(), reached);
        stops.extend(zone.with(&[at_bound]).map(|stop| (process, stop)));
    }
    stops
}

/// The valuations that come just after `zone`: every short enough way back in time leads into it.
fn just_after(zone: &Zone) -> Option<Zone> {
    let shift = |constraint: Constraint| {
        let bound = match constraint.clocks() {
            (0, _) => Bound::below(constraint.bound.value()),
            (_, 0) => Bound::at_most(constraint.bound.value()),
            _ => constraint.bound,
        };
        Constraint {
            bound,
            ..constraint
        }
    };
    let shifted: Vec<_> = zone.constraints().map(shift).collect();
    Zone::everything(zone.clocks()).with(&shifted)
}

impl Closure<'_> {
    /// Adds the arrows of waiting, or says what is wrong with it.
    pub fn check_wait(&mut self, piece: usize, behaviour: &Behaviour) -> Option<&'static str> {
        let mode = &behaviour.mode;
        if mode
            .deadlines()
            .any(|(_, deadline)| deadline.bound.is_strict())
        {
            return Some("a game can't have a strict invariant");
        }
        let zone = self.pieces[piece].zone.clone();
        let Standstill {
            stopped,
            forced,
            obliged,
        } = Standstill::new(&zone, behaviour);
        let is_timelock = !stopped.clone().minus(&forced).is_empty();
        if !obliged.minus(&forced).is_empty() {
            return Some("time stops, and the controller must move");
        } else if is_timelock && self.task.forbids_timelock {
            return Some("time stops for good");
        }
        let is_endless =
            mode.can_delay() && (1..=zone.clocks()).all(|clock| zone.get(clock, 0) == Bound::NONE);
        if is_timelock || is_endless {
            // A play that stays here for ever counts as a cycle.
            self.arrows.push(Arrow {
                target: piece as u32,
                colours: self.pieces[piece].colours | PROGRESS,
                step: None,
            });
        }
        if mode.can_delay() && !self.follow_delays(piece, &zone, &stopped) {
            return Some("waiting leads to where there is no rule");
        }
        None
    }

    /// Adds the arrows of the delays that leave `zone`. Returns whether each leads into a rule.
    fn follow_delays(&mut self, piece: usize, zone: &Zone, stopped: &Federation) -> bool {
        let colours = self.pieces[piece].colours;
        let siblings = self.siblings(piece);
        let whole = Federation::from(zone.clone());
        let just_before = |other: &Zone| Federation::from(other.clone()).just_before(zone);

        // By a strict bound, a delay leaves at a first point outside, which must lie in a piece.
        for first in Federation::from_iter(just_after(zone)).minus(&whole) {
            let entry = |other: &Zone| Some(other.clone());
            if !self.cover(&first, siblings.clone(), colours, None, entry) {
                return false;
            }
        }
        // By a weak bound, it leaves from a last point inside, which must lie just before a piece.
        for last in whole.minus(stopped).minus(&just_before(zone)) {
            let entry = |other: &Zone| just_before(other).into_iter().next();
            if !self.cover(&last, siblings.clone(), colours, None, entry) {
                return false;
            }
        }
        true
    }
}
