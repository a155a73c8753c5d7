//! The closed loop: the network by its own rules, the controller by its feedback, and an opponent.

use super::environment::Environment;
use super::play::{Ending, Play, with_trace};
use super::runner::{MAX_TIME, Move, Runner};
use crate::base::error::Result;
use crate::plant::common::{Decision, MAX_STEPS, Setup};
use crate::plant::timed::controller::feedback::STEP;
use crate::plant::timed::controller::{Controller, Feedback};
use crate::plant::timed::pipeline::check_setup;
use crate::plant::timed::problem::task::Endless;
use crate::uppaal::network::Machine;
use crate::zone::{Delays, Federation, Zone};

const MAX_WAKES: usize = 16 * MAX_STEPS;
/// Where time can pass for ever, a play ends after so many wakes for each of its events.
const WAKES_PER_EVENT: usize = 4096;

impl Controller {
    /// Plays the controller against the model. The goal's invariant is checked along the way, at
    /// all times.
    pub fn simulate(&self, setup: &Setup) -> Result<Play> {
        check_setup(setup)?;
        self.play(setup, usize::MAX)
    }

    /// It ends early once it has looked at `work` transitions.
    pub(crate) fn play(&self, setup: &Setup, work: usize) -> Result<Play> {
        let must_end = matches!(self.task.endless, Endless::Lose);
        let steps = setup.steps_or(if must_end { MAX_STEPS } else { 200 })?;
        let network = &self.game.task.network;
        let mut simulation = Simulation {
            controller: self,
            runner: Runner::new(network)?,
            feedback: self.feedback(),
            machine: Machine::new(network, network.initial.clone()),
            steps,
            work_left: work,
            elapsed: 0.0,
            wakes: 0,
        };
        let mut environment = Environment::new(setup);
        loop {
            match simulation.round(&mut environment) {
                Ok(None) => {}
                Ok(Some(ending)) => return Ok(simulation.runner.finish(ending)),
                Err(error) => {
                    let play = simulation.runner.finish(Ending::Reached);
                    return Err(with_trace(error, Some(&play)));
                }
            }
        }
    }
}

struct Simulation<'a> {
    controller: &'a Controller,
    runner: Runner<'a>,
    feedback: Feedback<'a>,
    /// For the predicates.
    machine: Machine<'a>,
    steps: usize,
    work_left: usize,
    /// Since the controller was last asked.
    elapsed: f64,
    /// The times that a wait ended with no move by either player.
    wakes: usize,
}

impl Simulation<'_> {
    /// Asks the controller, and goes on until it must be asked again. Returns the ending, if the
    /// play has one now.
    fn round(&mut self, environment: &mut Environment) -> Result<Option<Ending>> {
        let state = self.observed(self.runner.memory());
        let decision = self
            .feedback
            .step(self.elapsed, &state, &self.runner.clocks.0[1..]);
        self.runner.look_ahead()?;
        let violation = self.first_violation()?;
        if violation.is_some_and(|delays| delays.contains(0.0)) {
            return Ok(Some(Ending::Violated));
        }
        let (wait, action) = match decision {
            Decision::Done => return Ok(Some(Ending::Reached)),
            Decision::Outside => return Ok(Some(Ending::Outside)),
            Decision::Act { delay, action } => (delay, Some(action)),
            Decision::Wait(delay) => (delay, None),
        };
        if let Some(ending) = self.meets_limit(wait) {
            return Ok(Some(ending));
        }
        let longest = self.runner.allowed_delays().last;
        if longest.is_infinite() && violation.is_none() && self.only_ticks_remain() {
            return Ok(Some(Ending::Idle));
        }
        let chosen = environment.choose(&self.runner, wait, |step| self.difficulty(step));
        self.elapsed = chosen.map_or(wait.min(longest), |chosen| chosen.delay);
        if let Some(ending) = self.let_time_pass(violation)? {
            return Ok(Some(ending));
        }
        Ok(match (chosen, action) {
            (Some(chosen), _) => {
                self.runner.take(chosen.successor);
                None
            }
            (None, _) if self.elapsed < wait => Some(Ending::Timelock),
            (None, Some(action)) => self.act(action),
            (None, None) => {
                let is_futile = self.wakes > WAKES_PER_EVENT * self.runner.play.events.len();
                self.wakes += 1;
                (is_futile && longest.is_infinite()).then_some(Ending::OutOfSteps)
            }
        })
    }

    /// Counts the work of a round in which the controller asks for `wait`.
    fn meets_limit(&mut self, wait: f64) -> Option<Ending> {
        let transitions = self.runner.successors.all().len();
        self.work_left = self.work_left.saturating_sub(1 + transitions);
        if self.runner.play.events.len() > self.steps
            || self.wakes > MAX_WAKES
            || self.work_left == 0
            || wait.is_finite() && self.runner.time() >= MAX_TIME
        {
            Some(Ending::OutOfSteps)
        } else if wait.is_finite() && wait % Delays::GRAIN != 0.0 {
            Some(Ending::TooFine)
        } else {
            None
        }
    }

    /// A controller with a clock of its own wakes at every unit of time, even with nothing left to
    /// do.
    fn only_ticks_remain(&self) -> bool {
        let task = &self.controller.task;
        self.runner.successors.all().is_empty()
            && !task.ticks.is_empty()
            && task.observer.is_none()
            && !task.goal.has_clocks()
    }

    /// Waits for `elapsed`, or until `violation` if that comes first.
    fn let_time_pass(&mut self, violation: Option<Delays>) -> Result<Option<Ending>> {
        if let Some(delays) = violation.and_then(|delays| delays.until(self.elapsed)) {
            self.runner.wait(delays.early(STEP));
            return Ok(Some(Ending::Violated));
        }
        if self.elapsed.is_infinite() {
            return Ok(Some(Ending::Idle));
        }
        self.runner.wait(self.elapsed);
        let faults = &self.runner.successors.faults;
        match faults.iter().find(|fault| self.runner.is_now(&fault.guard)) {
            Some(fault) => Err(fault.error.clone()),
            None => Ok(None),
        }
    }

    /// Makes the controller's move. The play ends if the network doesn't allow it.
    fn act(&mut self, action: usize) -> Option<Ending> {
        match self.runner.find(&self.controller.strategy.actions[action]) {
            Some(successor) if self.runner.successors.all()[successor].step.is_controllable => {
                self.runner.take(successor);
                None
            }
            _ => Some(Ending::Outside),
        }
    }

    /// What the controller reads of `memory`.
    fn observed(&self, memory: &[i32]) -> Vec<i32> {
        self.controller
            .fields()
            .iter()
            .map(|field| memory[field.cell])
            .collect()
    }

    /// The first delays after which the state is not safe.
    fn first_violation(&mut self) -> Result<Option<Delays>> {
        let task = &self.controller.game.task;
        self.machine.memory.copy_from_slice(self.runner.memory());
        if let Some(observer) = &task.observer {
            self.machine.memory[observer.cell] = self.feedback.memory.monitor;
        }
        let everything = Zone::everything(task.network.clocks.len());
        let zone = everything
            .with(&self.runner.mode().invariant)
            .unwrap_or(everything);
        let live = if task.safe.has_deadlock() {
            self.not_deadlocked(&zone)
        } else {
            Federation::default()
        };
        let safe = self.machine.restrict(&task.safe, &zone, &live)?;
        let unsafe_zones = Federation::from(zone).minus(&safe).into_iter();
        let windows = unsafe_zones.filter_map(|zone| self.runner.delays_into(&zone));
        Ok(windows.reduce(|best, other| {
            if other.starts_before(best, 0.0) {
                other
            } else {
                best
            }
        }))
    }

    fn not_deadlocked(&self, invariant: &Zone) -> Federation {
        let successors = self.runner.successors.all().iter();
        let enabled: Federation = successors
            .filter_map(|successor| invariant.with(&successor.step.guard))
            .collect();
        if self.runner.mode().can_delay() {
            enabled.past(invariant)
        } else {
            enabled
        }
    }

    /// Higher for a move that leaves the strategy, then for a higher rank, then for less time to
    /// act.
    fn difficulty(&self, step: Move) -> f64 {
        let successor = &self.runner.successors.all()[step.successor];
        let mut memory = self.runner.memory().to_vec();
        for &(cell, value) in &successor.writes {
            memory[cell] = value;
        }
        let mut clocks = self.runner.clocks.clone();
        clocks.wait(step.delay);
        clocks.reset(&successor.step.resets);
        let mut feedback = self.feedback.clone();
        let urgency = match feedback.step(step.delay, &self.observed(&memory), &clocks.0[1..]) {
            Decision::Outside => return f64::INFINITY,
            Decision::Done => return -1.0,
            Decision::Act { delay, .. } => 1.0 / (2.0 + delay),
            Decision::Wait(_) => 0.0,
        };
        let has_goal = !matches!(self.controller.task.endless, Endless::Win);
        let rank = match feedback.rule() {
            Some(rule) if has_goal => rule.rank,
            _ => 0,
        };
        f64::from(rank) + urgency
    }
}
