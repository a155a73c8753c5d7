//! A plant composed with a small controller: one UPPAAL model, and a condition that it must keep.
//!
//! It is read from the same text that is exported, so the check and the simulation are of what the user gets.

use super::budget::Budget;
use super::problem::model::{Model, Query};
use super::sim::play::{Ending, Play};
use super::sim::runner::Runner;
use crate::base::error::Result;
use crate::plant::common::{Opponent, Setup};
use crate::uppaal::network::{Machine, Network};
use crate::zone::{Delays, Federation, Zone};
use fastrand::Rng;

/// How long after a strict bound a move comes, at most.
const STEP: f64 = 0.5;
/// The same for the controller's moves. It may not see the invariant by which the plant needs one, so it wastes no time.
pub const OWN_STEP: f64 = 1.0 / (1 << 20) as f64;

#[derive(Clone, Debug)]
pub struct ClosedLoop {
    pub model: Model,
    pub safe: String,
}

impl ClosedLoop {
    pub fn network(&self) -> &Network {
        &self.model.compiler.network
    }

    fn query(&self) -> Query {
        Query::new(&format!("A[] ({})", self.safe))
    }

    /// Asks the general verifier. Returns what is wrong, if anything, and the zones that it stored.
    pub fn check(&self, budget: &Budget) -> Result<(Option<String>, usize)> {
        let verdict = self
            .model
            .question(&self.query())?
            .0
            .decide(false, true, budget)?;
        let run = verdict
            .play
            .map_or(String::new(), |play| format!(" in this run\n{play}"));
        Ok((
            (!verdict.satisfied).then(|| format!("`{}` fails{run}", self.safe)),
            verdict.stored_zones,
        ))
    }

    /// One run. The process `prompt` moves as early as it can, and the opponent picks all other moves and times.
    pub fn simulate(&self, setup: &Setup, prompt: Option<usize>) -> Result<Play> {
        let (steps, task) = (
            setup.steps_or(200)?,
            self.model.question(&self.query())?.0.task,
        );
        let (network, mut rng) = (&task.network, Rng::with_seed(setup.seed));
        let (mut runner, mut machine) = (
            Runner::new(network)?,
            Machine::new(network, network.initial.clone()),
        );
        let everything = Zone::everything(network.clocks.len());
        let ending = loop {
            machine.memory.copy_from_slice(runner.memory());
            let harms = machine.restrict(&task.goal, &everything, &Federation::default())?;
            runner.look_ahead()?;
            let next = choose(&runner, prompt, setup.opponent, &mut rng)
                .filter(|_| runner.play.events.len() <= steps);
            let is_stuck = runner.successors.all().is_empty();
            let horizon = next.map_or(if is_stuck { f64::INFINITY } else { 0.0 }, |next| next.1);
            let harm = |zone: Zone| {
                runner
                    .delays(&zone.constraints().collect::<Vec<_>>())?
                    .until(horizon)
            };
            if let Some(delay) = harms
                .into_iter()
                .filter_map(harm)
                .map(|delays| delays.early(STEP))
                .reduce(f64::min)
            {
                runner.wait(delay);
                break Ending::Violated;
            }
            match next {
                Some((_, delay)) if delay % Delays::GRAIN != 0.0 => break Ending::TooFine,
                Some((successor, delay)) if runner.time() < 1e8 => {
                    runner.wait(delay);
                    runner.take(successor);
                }
                _ if !is_stuck => break Ending::OutOfSteps,
                _ if runner
                    .delays(&[])
                    .is_some_and(|delays| delays.last.is_infinite()) =>
                {
                    break Ending::Idle;
                }
                _ => break Ending::Timelock,
            }
        };
        Ok(runner.finish(ending))
    }
}

/// A successor, and the delay before it.
fn choose(
    runner: &Runner,
    prompt: Option<usize>,
    opponent: Opponent,
    rng: &mut Rng,
) -> Option<(usize, f64)> {
    let all = runner.successors.all();
    let spans = all
        .iter()
        .enumerate()
        .filter_map(|(at, successor)| Some((at, runner.delays(&successor.step.guard)?)));
    let (own, others): (Vec<_>, Vec<_>) =
        spans.partition(|&(at, _)| Some(all[at].step.parts[0].process as usize) == prompt);
    let own = own
        .into_iter()
        .map(|(at, delays)| (at, delays.early(OWN_STEP)))
        .min_by(|a, b| a.1.total_cmp(&b.1));
    let mut moves = Vec::from_iter(own);
    for (at, delays) in others {
        let Some(delays) = delays.until(own.map_or(f64::INFINITY, |own| own.1)) else {
            continue;
        };
        let first = delays.early(STEP);
        let last = if delays.last.is_finite() {
            delays.late(STEP).max(first)
        } else {
            first + 8.0
        };
        moves.push(match opponent {
            Opponent::Hostile => (at, if rng.bool() { first } else { last }),
            Opponent::Random => (
                at,
                last.min(first + ((last - first + 0.125) * rng.f64() * 8.0).floor() / 8.0),
            ),
        });
    }
    rng.choice(moves)
}
