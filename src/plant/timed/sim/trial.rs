//! Short plays that show whether a real platform could follow a strategy.
//!
//! Dense time lets a strategy win with windows that shrink in every round. Its zones don't show
//! that, and plays that don't either are no proof.

use super::play::{Ending, Play};
use crate::base::error::Result;
use crate::plant::common::Setup;
use crate::plant::timed::controller::Controller;

const PLAYS: u64 = 4;
const STEPS: usize = 400;
/// The transitions that one play may look at.
const WORK: usize = 1 << 14;

impl Controller {
    /// Whether some trial play passes `test`. A play that meets a fault of the model shows nothing.
    fn has_trial(&self, test: impl Fn(&Play) -> bool) -> Result<bool> {
        for seed in 0..PLAYS {
            let setup = Setup {
                steps: Some(STEPS),
                seed,
                ..Setup::default()
            };
            match self.play(&setup, WORK) {
                Ok(play) if test(&play) => return Ok(true),
                Err(error) if error.is_overrun() => return Err(error),
                _ => {}
            }
        }
        Ok(false)
    }

    /// Only a strict bound makes the controller pick a time inside a window.
    pub(crate) fn grows_too_fine(&self) -> Result<bool> {
        let mut constraints = self.strategy.zones.iter().flatten();
        Ok(constraints.any(|constraint| constraint.bound.is_strict())
            && self.has_trial(|play| play.ending == Ending::TooFine)?)
    }

    /// Whether time went on in every trial, with windows that can be met.
    pub(crate) fn lets_time_pass_in_trials(&self) -> Result<bool> {
        let goes_on = |play: &Play| match play.ending {
            Ending::OutOfSteps => play.duration() >= play.events[play.events.len() / 2].time + 1.0,
            ending => matches!(ending, Ending::Reached | Ending::Idle),
        };
        Ok(!self.has_trial(|play| !goes_on(play))?)
    }
}
