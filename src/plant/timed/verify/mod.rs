//! Checks a stored strategy without the solver.
//!
//! The zones of its rules must be an invariant of the closed loop: they hold the initial state, are
//! safe, and every move and delay that a rule allows leads into a rule again. The graph of those
//! steps must have no cycle that the goal rejects, which is to say that a ranking falls. Nothing is
//! extrapolated. The readers, the network's transitions and the operations on zones are trusted.

mod closure;
mod cycles;
mod faults;
mod obligations;
#[cfg(test)]
mod tests;
mod waiting;

use super::budget::Budget;
use super::controller::Controller;
use super::explore::Encoding;
use super::export::text::zone_text;
use super::sim::play::Ending;
use crate::base::error::Result;
use crate::plant::common::Options;
use crate::plant::common::Verdict;
use crate::plant::common::{Opponent, Setup};
use crate::zone::Zone;
use closure::{Closure, Flaw, Piece};

const SIMULATIONS: u64 = 8;

impl Controller {
    /// Checks that the strategy wins the game that it carries, then plays it against a hostile
    /// environment.
    pub fn verify(&self, options: &Options) -> Result<Verdict> {
        let (verdict, seconds) = options.timed(|budget| {
            let mut verdict = self.prove(budget)?;
            while verdict.failure.is_none() && verdict.simulations < SIMULATIONS {
                let play = self.simulate(&Setup {
                    steps: Some(200),
                    seed: verdict.simulations,
                    opponent: Opponent::Hostile,
                    ..Setup::default()
                })?;
                verdict.simulations += 1;
                if matches!(play.ending, Ending::Violated | Ending::Outside) {
                    verdict.failure = Some(format!("a simulation goes wrong:\n{play}"));
                }
            }
            Ok(verdict)
        })?;
        Ok(Verdict {
            valid: verdict.failure.is_none(),
            seconds,
            ..verdict
        })
    }

    pub(super) fn prove(&self, budget: &Budget) -> Result<Verdict> {
        let failure = Some("the strategy reads other variables than its model needs".to_owned());
        let mut verdict = Verdict {
            failure,
            ..Verdict::default()
        };
        // A strategy may be for the coarse game, in which the environment has more moves.
        let tasks = [&*self.task].into_iter().chain(self.task.coarse());
        for task in tasks.filter(|task| Encoding::new(task) == self.strategy.encoding) {
            let mut closure = Closure::new(task, &self.strategy);
            let flaw = first_flaw(&mut closure, budget)?;
            verdict.failure = flaw.map(|flaw| self.describe(&closure, flaw));
            verdict.positions = closure.pieces.len() as f64;
            if verdict.failure.is_none() {
                break;
            }
        }
        Ok(verdict)
    }

    fn describe(&self, closure: &Closure, Flaw { piece, cause }: Flaw) -> String {
        let Some(Piece {
            state, zone, act, ..
        }) = piece.map(|piece| &closure.pieces[piece])
        else {
            return cause;
        };
        let zone = zone_text(
            &zone.readable(&Zone::everything(zone.clocks())),
            &self.task.network.clocks,
        );
        format!(
            "in {}, when {zone}, the rule is `{}`: {cause}",
            self.state_text(*state),
            self.act_text(*act)
        )
    }
}

fn first_flaw(closure: &mut Closure, budget: &Budget) -> Result<Option<Flaw>> {
    if let Some(flaw) = closure.explore(budget)? {
        return Ok(Some(flaw));
    }
    if let Some(flaw) = faults::reachable_fault(closure, budget)? {
        return Ok(Some(flaw));
    }
    cycles::rejected_cycle(closure, budget)
}
