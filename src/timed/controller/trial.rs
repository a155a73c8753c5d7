//! Short plays that show whether a real platform could follow a strategy.
//!
//! Dense time lets a strategy win with windows that shrink in every round. Its zones don't show that, and
//! plays that don't either are no proof.

use super::{Controller, Setup};
use crate::timed::play::{Ending, Play};
use crate::timed::zeno::{Finding, UNPROVED};

const PLAYS: u64 = 4;
const STEPS: usize = 400;
/// The transitions that one play may look at.
const WORK: usize = 1 << 14;

const TOO_FINE: &str = "in a trial play the windows for the moves shrank towards zero, which no real platform can \
    follow: let the controller act at its deadlines, not only before them, or write the model in a finer unit of time";

impl Controller {
    /// The controller to keep, given what the Zeno review found of this one, and the warnings that go with it.
    pub(in crate::timed) fn settle(self, finding: Finding) -> (Self, Vec<&'static str>) {
        let warning = match finding {
            Finding::LetsTimePass => None,
            Finding::Warning(warning) => Some(warning),
            Finding::Better(strategy) => {
                let better = Self {
                    game: self.game.clone(),
                    task: self.task.without_zeno().into(),
                    strategy: *strategy,
                };
                if !better.grows_too_fine() {
                    return (better, Vec::new());
                } else if !self.keeps_pace() {
                    return (better, vec![TOO_FINE]);
                }
                return (self, vec![UNPROVED]);
            }
        };
        let warnings = warning
            .into_iter()
            .chain(self.grows_too_fine().then_some(TOO_FINE))
            .collect();
        (self, warnings)
    }

    fn trials(&self) -> impl Iterator<Item = Play> {
        (0..PLAYS).filter_map(|seed| {
            self.play(
                &Setup {
                    steps: Some(STEPS),
                    seed,
                    ..Setup::default()
                },
                WORK,
            )
            .ok()
        })
    }

    /// Only a strict bound makes the controller pick a time inside a window.
    fn grows_too_fine(&self) -> bool {
        self.strategy
            .zones
            .iter()
            .flatten()
            .any(|constraint| constraint.bound.is_strict())
            && self.trials().any(|play| play.ending == Ending::TooFine)
    }

    /// Whether time went on in every trial, with windows that can be met.
    fn keeps_pace(&self) -> bool {
        self.trials().all(|play| match play.ending {
            Ending::OutOfSteps => play.duration() >= play.events[play.events.len() / 2].time + 1.0,
            ending => matches!(ending, Ending::Reached | Ending::Idle),
        })
    }
}
