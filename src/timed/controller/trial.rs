//! Short plays that show whether a real platform could follow a strategy.
//!
//! Dense time lets a strategy win with windows that shrink in every round. Its zones don't show that, and
//! plays that don't either are no proof.

use super::{Controller, Setup};
use crate::timed::play::{Ending, Play};

const PLAYS: u64 = 4;
const STEPS: usize = 400;
/// The transitions that one play may look at.
const WORK: usize = 1 << 14;

pub const TOO_FINE: &str = "in a trial play the windows for the moves shrank towards zero, which no real platform can \
    follow: let the controller act at its deadlines, not only before them, or write the model in a finer unit of time";

impl Controller {
    fn trials(&self) -> impl Iterator<Item = Play> {
        (0..PLAYS).filter_map(|seed| self.play(&Setup { steps: Some(STEPS), seed, ..Setup::default() }, WORK).ok())
    }

    /// Only a strict bound makes the controller pick a time inside a window.
    pub(in crate::timed) fn grows_too_fine(&self) -> bool {
        self.strategy.zones.iter().flatten().any(|constraint| constraint.bound.is_strict())
            && self.trials().any(|play| play.ending == Ending::TooFine)
    }

    /// Whether time went on in every trial, with windows that can be met.
    pub(in crate::timed) fn keeps_pace(&self) -> bool {
        self.trials().all(|play| match play.ending {
            Ending::OutOfSteps => play.duration() >= play.events[play.events.len() / 2].time + 1.0,
            ending => matches!(ending, Ending::Reached | Ending::Idle),
        })
    }
}
