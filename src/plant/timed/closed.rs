//! A plant composed with a small controller: one UPPAAL model, and a condition that it must keep.
//!
//! It is read from the same text that is exported, so the check and the simulation are of what the
//! user gets.

use super::budget::Budget;
use super::problem::model::{Model, Query};
use super::problem::question::Question;
use super::sim::play::{Ending, Play};
use super::sim::runner::{MAX_TIME, Move, Runner};
use super::solve::Recording;
use super::solve::zeno::Zeno;
use crate::base::error::Result;
use crate::plant::common::{Opponent, Setup};
use crate::uppaal::network::{Machine, Network};
use crate::zone::{Delays, Federation, Zone};
use fastrand::Rng;

/// How long after a strict bound a move comes, at most.
const STEP: f64 = 0.5;
/// The same for the controller's moves. It may not see the invariant by which the plant needs one,
/// so it wastes no time.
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

    /// `A[] safe`. Its task's goal is the unsafe states.
    pub fn question(&self) -> Result<Question> {
        let query = Query::new(&format!("A[] ({})", self.safe));
        let (question, _warnings) = self.model.question(&query)?;
        Ok(question)
    }

    /// Asks the general verifier. Returns what is wrong, if anything, and the zones that it stored.
    pub fn check(&self, budget: &Budget) -> Result<(Option<String>, usize)> {
        let verdict = self
            .question()?
            .decide(Zeno::Allowed, Recording::On, budget)?;
        let run = verdict
            .play
            .map_or(String::new(), |play| format!(" in this run\n{play}"));
        let failure = (!verdict.satisfied).then(|| format!("`{}` fails{run}", self.safe));
        Ok((failure, verdict.stored_zones))
    }

    /// One run. The process `eager` moves as early as it can, and the opponent picks all other
    /// moves and times.
    pub fn simulate(&self, setup: &Setup, eager: Option<usize>) -> Result<Play> {
        let steps = setup.steps_or(200)?;
        let task = self.question()?.task;
        let network = &task.network;
        let mut rng = Rng::with_seed(setup.seed);
        let mut runner = Runner::new(network)?;
        let mut machine = Machine::new(network, network.initial.clone());
        let everything = Zone::everything(network.clocks.len());
        loop {
            machine.memory.copy_from_slice(runner.memory());
            let unsafe_zones = machine.restrict(&task.goal, &everything, &Federation::default())?;
            runner.look_ahead()?;
            let next = if runner.play.events.len() <= steps {
                choose(&runner, eager, setup.opponent, &mut rng)
            } else {
                None
            };
            if let Some(ending) = advance(&mut runner, next, &unsafe_zones) {
                return Ok(runner.finish(ending));
            }
        }
    }
}

/// Makes the move `next`, unless the run ends before it.
fn advance(runner: &mut Runner, next: Option<Move>, unsafe_zones: &Federation) -> Option<Ending> {
    let is_stuck = runner.successors.all().is_empty();
    let horizon = match next {
        Some(next) => next.delay,
        None if is_stuck => f64::INFINITY,
        None => 0.0,
    };
    let first_in = |zone| Some(runner.delays_into(zone)?.until(horizon)?.early(STEP));
    if let Some(delay) = unsafe_zones
        .zones()
        .iter()
        .filter_map(first_in)
        .reduce(f64::min)
    {
        runner.wait(delay);
        return Some(Ending::Violated);
    }
    let can_diverge = runner
        .delays(&[])
        .is_some_and(|delays| delays.last.is_infinite());
    match next {
        Some(next) if next.delay % Delays::GRAIN != 0.0 => Some(Ending::TooFine),
        Some(next) if runner.time() < MAX_TIME => {
            runner.wait(next.delay);
            runner.take(next.successor);
            None
        }
        _ if !is_stuck => Some(Ending::OutOfSteps),
        _ if can_diverge => Some(Ending::Idle),
        _ => Some(Ending::Timelock),
    }
}

/// Draws among the first move of the process `eager`, and the others' moves that come no later.
fn choose(
    runner: &Runner,
    eager: Option<usize>,
    opponent: Opponent,
    rng: &mut Rng,
) -> Option<Move> {
    let mut own = Vec::new();
    let mut others = Vec::new();
    for (successor, transition) in runner.successors.all().iter().enumerate() {
        let Some(window) = runner.delays(&transition.step.guard) else {
            continue;
        };
        if Some(transition.step.parts[0].process as usize) == eager {
            own.push(Move {
                successor,
                delay: window.early(OWN_STEP),
            });
        } else {
            others.push((successor, window));
        }
    }
    let first_own = own.into_iter().min_by(|a, b| a.delay.total_cmp(&b.delay));
    let latest = first_own.map_or(f64::INFINITY, |own| own.delay);
    let mut moves = Vec::from_iter(first_own);
    for (successor, window) in others {
        if let Some(window) = window.until(latest) {
            let delay = draw_time(window, opponent, rng);
            moves.push(Move { successor, delay });
        }
    }
    rng.choice(moves)
}

/// A hostile opponent takes an end of `window`, and a random one whole eighths after its start.
fn draw_time(window: Delays, opponent: Opponent, rng: &mut Rng) -> f64 {
    let first = window.early(STEP);
    let last = if window.last.is_finite() {
        window.late(STEP).max(first)
    } else {
        first + 8.0
    };
    match opponent {
        Opponent::Hostile if rng.bool() => first,
        Opponent::Hostile => last,
        Opponent::Random => {
            last.min(first + ((last - first + 0.125) * rng.f64() * 8.0).floor() / 8.0)
        }
    }
}
