//! The closed loop: the network by its own rules, the controller by its feedback, and an opponent.

use super::play::{Ending, Play, with_trace};
use super::runner::Runner;
use crate::base::error::Result;
use crate::plant::common::Decision;
use crate::plant::common::{MAX_STEPS, Opponent, Setup};
use crate::plant::timed::controller::feedback::STEP;
use crate::plant::timed::controller::{Controller, Feedback};
use crate::plant::timed::pipeline::check_setup;
use crate::plant::timed::problem::task::Endless;
use crate::uppaal::network::Machine;
use crate::zone::{Delays, Federation, Zone};
use fastrand::Rng;

/// Unless it must, the environment moves only at multiples of this, which leaves the controller finer times.
const COARSE: f64 = 1.0 / 64.0;

/// A move of the environment's: a successor, and the delay before it.
type Move = (usize, f64);

struct Simulation<'a> {
    controller: &'a Controller,
    runner: Runner<'a>,
    feedback: Feedback<'a>,
    /// For the predicates.
    machine: Machine<'a>,
    rng: Rng,
    opponent: Opponent,
}

impl Controller {
    /// Plays the controller against the model. The goal's invariant is checked along the way, at all times.
    pub fn simulate(&self, setup: &Setup) -> Result<Play> {
        check_setup(setup)?;
        self.play(setup, usize::MAX)
    }

    /// It ends early once it has looked at `work` transitions.
    pub(crate) fn play(&self, setup: &Setup, work: usize) -> Result<Play> {
        let steps = setup.steps_or(if matches!(self.task.endless, Endless::Lose) {
            MAX_STEPS
        } else {
            200
        })?;
        let (network, rng) = (&self.game.task.network, Rng::with_seed(setup.seed));
        let (runner, machine) = (
            Runner::new(network)?,
            Machine::new(network, network.initial.clone()),
        );
        let mut simulation = Simulation {
            controller: self,
            runner,
            feedback: self.feedback(),
            machine,
            rng,
            opponent: setup.opponent,
        };
        match simulation.run(steps, work) {
            Ok(ending) => Ok(simulation.runner.finish(ending)),
            Err(error) => Err(with_trace(
                error,
                Some(&simulation.runner.finish(Ending::Reached)),
            )),
        }
    }
}

impl Simulation<'_> {
    fn state(&self, memory: &[i32]) -> Vec<i32> {
        self.controller
            .fields()
            .iter()
            .map(|field| memory[field.cell])
            .collect()
    }

    fn run(&mut self, steps: usize, mut work: usize) -> Result<Ending> {
        let (mut elapsed, mut wakes) = (0.0, 0);
        loop {
            let decision = self.feedback.step(
                elapsed,
                &self.state(self.runner.memory()),
                &self.runner.clocks.0[1..],
            );
            self.runner.look_ahead()?;
            let harm = self.harm()?;
            let (wait, action) = match decision {
                _ if harm.is_some_and(|delays| delays.contains(0.0)) => {
                    return Ok(Ending::Violated);
                }
                Decision::Done => return Ok(Ending::Reached),
                Decision::Outside => return Ok(Ending::Outside),
                Decision::Act { delay, action } => (delay, Some(action)),
                Decision::Wait(delay) => (delay, None),
            };
            let allowed = self.runner.delays(&[]).unwrap_or(Delays::ANY);
            let is_late = wait.is_finite() && self.runner.time() >= 1e8;
            work = work.saturating_sub(1 + self.runner.successors.all().len());
            if self.runner.play.events.len() > steps
                || wakes > 16 * MAX_STEPS
                || work == 0
                || is_late
            {
                return Ok(Ending::OutOfSteps);
            } else if wait.is_finite() && wait % Delays::GRAIN != 0.0 {
                return Ok(Ending::TooFine);
            }
            // A controller with a clock of its own wakes at every unit of time, even with nothing left to do.
            let is_over = allowed.last.is_infinite()
                && self.runner.successors.all().is_empty()
                && harm.is_none();
            if is_over
                && !self.controller.task.ticks.is_empty()
                && self.controller.task.observer.is_none()
                && !self.controller.task.goal.has_clocks()
            {
                return Ok(Ending::Idle);
            }
            let chosen = self.choose(wait, allowed.contains(wait));
            elapsed = chosen.map_or(wait.min(allowed.last), |chosen| chosen.1);
            if let Some(delays) = harm.and_then(|delays| delays.until(elapsed)) {
                self.runner.wait(delays.early(STEP));
                return Ok(Ending::Violated);
            } else if elapsed.is_infinite() {
                return Ok(Ending::Idle);
            }
            self.runner.wait(elapsed);
            if let Some(fault) = self
                .runner
                .successors
                .faults
                .iter()
                .find(|fault| self.runner.is_now(&fault.guard))
            {
                return Err(fault.error.clone());
            }
            match (chosen, action) {
                (Some((successor, _)), _) => self.runner.take(successor),
                (None, _) if elapsed < wait => return Ok(Ending::Timelock),
                (None, Some(action)) => {
                    match self.runner.find(&self.controller.strategy.actions[action]) {
                        Some(successor)
                            if self.runner.successors.all()[successor].step.is_controllable =>
                        {
                            self.runner.take(successor)
                        }
                        _ => return Ok(Ending::Outside),
                    }
                }
                (None, None)
                    if wakes > 4096 * self.runner.play.events.len()
                        && allowed.last.is_infinite() =>
                {
                    return Ok(Ending::OutOfSteps);
                }
                (None, None) => wakes += 1,
            }
        }
    }

    /// The first delays after which the state is not safe.
    fn harm(&mut self) -> Result<Option<Delays>> {
        let (task, runner) = (&self.controller.game.task, &self.runner);
        self.machine.memory.copy_from_slice(runner.memory());
        task.observer
            .iter()
            .for_each(|observer| self.machine.memory[observer.cell] = self.feedback.memory.monitor);
        let everything = Zone::everything(task.network.clocks.len());
        let zone = everything
            .with(&runner.mode().invariant)
            .unwrap_or(everything);
        let enabled = runner
            .successors
            .all()
            .iter()
            .filter(|_| task.safe.has_deadlock())
            .filter_map(|successor| zone.with(&successor.step.guard));
        let live = if runner.mode().can_delay() {
            enabled.collect::<Federation>().past(&zone)
        } else {
            enabled.collect()
        };
        let safe = self.machine.restrict(&task.safe, &zone, &live)?;
        let spans = Federation::from(zone)
            .minus(&safe)
            .into_iter()
            .filter_map(|zone| runner.delays(&zone.constraints().collect::<Vec<_>>()));
        Ok(spans.reduce(|best, other| {
            if other.starts_before(best, 0.0) {
                other
            } else {
                best
            }
        }))
    }

    /// The environment's move within `wait`, if it makes one. It may pass only if the controller will act or wake.
    fn choose(&mut self, wait: f64, may_pass: bool) -> Option<Move> {
        let own = self
            .runner
            .successors
            .all()
            .iter()
            .enumerate()
            .filter(|entry| !entry.1.step.is_controllable);
        let spans = own.filter_map(|(at, successor)| {
            Some((at, self.runner.delays(&successor.step.guard)?.until(wait)?))
        });
        let mut moves = Vec::new();
        for (at, delays) in spans.collect::<Vec<_>>() {
            let (first, is_hostile) = (delays.early(STEP), self.opponent == Opponent::Hostile);
            let last = if delays.last.is_finite() {
                delays.late(STEP)
            } else {
                first + (first + 8.0).min(1e4).floor()
            };
            let inside = (0..if is_hostile { 0 } else { 4 })
                .map(|_| first + ((last - first) * self.rng.f64() * 8.0).floor() / 8.0);
            moves.extend(
                [first, last]
                    .into_iter()
                    .chain(inside)
                    .map(|delay| (at, delay)),
            );
        }
        let is_coarse = |&(_, delay): &Move| (self.runner.time() + delay) % COARSE == 0.0;
        if may_pass || moves.iter().any(is_coarse) {
            moves.retain(is_coarse);
        }
        // Without passing now and then, an environment that can loop in no time would show nothing else.
        if may_pass
            && self.rng.u8(0..4)
                < if self.opponent == Opponent::Hostile {
                    1
                } else {
                    2
                }
        {
            return None;
        }
        self.rng.shuffle(&mut moves);
        match self.opponent {
            Opponent::Random => moves.pop(),
            Opponent::Hostile => moves
                .into_iter()
                .take(256)
                .map(|step| (self.trouble(step), step))
                .max_by(|a, b| a.0.total_cmp(&b.0))
                .map(|best| best.1),
        }
    }

    /// Higher for a move that leaves the strategy, then for a higher rank, then for less time to act.
    fn trouble(&self, (successor, delay): Move) -> f64 {
        let (successor, mut memory, mut clocks) = (
            &self.runner.successors.all()[successor],
            self.runner.memory().to_vec(),
            self.runner.clocks.clone(),
        );
        successor
            .writes
            .iter()
            .for_each(|&(cell, value)| memory[cell] = value);
        clocks.wait(delay);
        clocks.reset(&successor.step.resets);
        let mut feedback = self.feedback.clone();
        let haste = match feedback.step(delay, &self.state(&memory), &clocks.0[1..]) {
            Decision::Outside => return f64::INFINITY,
            Decision::Done => return -1.0,
            Decision::Act { delay, .. } => 1.0 / (2.0 + delay),
            Decision::Wait(_) => 0.0,
        };
        let has_goal = !matches!(self.controller.task.endless, Endless::Win);
        feedback
            .rule()
            .filter(|_| has_goal)
            .map_or(0.0, |rule| rule.rank.into())
            + haste
    }
}
