//! The closed loop on the true plant, with the formula checked on the true states.

use super::controller::SampledController;
use super::feedback::Memory;
use super::run::{Run, Sample, Stop, status};
use super::staging;
use super::world::World;
use crate::base::error::Result;
use crate::base::progress::{self, Extent};
use crate::ltl::{Acceptance, Monitor, Standing};
use crate::plant::common::{Setup, Step};
use fastrand::Rng;
use std::cell::Cell;

const DEFAULT_STEPS: usize = 200;
/// How long a run goes on by default for a goal that no bound is known for.
const PATIENCE: usize = 10_000;
/// How often a random environment draws again to keep to the assumption.
const ATTEMPTS: usize = 1000;

pub fn simulate(controller: &dyn SampledController, setup: &Setup) -> Result<Run> {
    staging::check(controller.problem(), setup)?;
    let traced = setup.environment.len().checked_sub(1);
    let default_steps = traced
        .unwrap_or(DEFAULT_STEPS)
        .max(controller.steps().unwrap_or(0));
    let steps = setup.steps_or(default_steps)?;
    let monitor = controller.monitor()?;
    let mut simulation = Simulation {
        world: controller.world(setup)?,
        controller,
        feedback: Memory::new(controller),
        rng: Rng::with_seed(setup.seed),
        monitor_state: 0,
        run: Run {
            samples: Vec::new(),
            stop: Stop::OutOfSteps,
            goals_met_at: None,
            has_goal: monitor.standings()[0] == Standing::Pending,
            is_endless: monitor.acceptance_while(Standing::Holding) != Acceptance::ALWAYS,
            period: controller.problem().period(),
            path: Vec::new(),
            broken_invariant: None,
        },
        monitor,
    };
    for step in 0.. {
        progress::reached(Extent::Step(step));
        progress::check()?;
        let before = simulation.monitor_state;
        let letter = simulation.sample(step)?;
        let mut stop = simulation.judge(step);
        let is_waiting =
            setup.steps.is_none() && simulation.standing() == Standing::Pending && step < PATIENCE;
        if stop.is_none() && step >= steps && !is_waiting {
            stop = Some(Stop::OutOfSteps);
        }
        if stop.is_none() {
            stop = simulation
                .world
                .advance(&mut simulation.run, &mut simulation.rng)?;
        }
        if let Some(stop) = stop {
            simulation.run.stop = stop;
            break;
        }
        simulation.read_path(before, &letter);
    }
    Ok(simulation.run)
}

struct Simulation<'a> {
    world: Box<dyn World + 'a>,
    controller: &'a dyn SampledController,
    feedback: Memory,
    rng: Rng,
    /// It reads the true states, where the controller reads the measured ones.
    monitor: Monitor,
    monitor_state: usize,
    run: Run,
}

impl Simulation<'_> {
    fn standing(&self) -> Standing {
        self.monitor.standings()[self.monitor_state]
    }

    /// Adds a sample to the run, and steps the controller and the monitor. Returns its letter.
    fn sample(&mut self, step: usize) -> Result<Vec<bool>> {
        let mut attempt = 0;
        loop {
            attempt += 1;
            let bias = if attempt == 1 { 0.5 } else { self.rng.f64() };
            let (drawn, is_random) = self.world.draw(step, bias, &mut self.rng)?;
            let has_move = |sample: &Sample| {
                let mut feedback = self.feedback.clone();
                feedback.step(self.controller, &sample.measured, &sample.signals) != Step::Outside
            };
            let mut sample = self.world.resolve(drawn, &has_move);
            let feedback = self.respond(&mut sample);
            let letter = self.world.letter(&sample);
            let next = self.monitor.step(self.monitor_state, |atom| letter[atom]);
            let breaks_assumption = self.monitor.standings()[next] == Standing::AssumptionViolated;
            if breaks_assumption && is_random && attempt < ATTEMPTS {
                continue;
            }
            if step == 0 {
                self.run.path.push((0.0, sample.state.clone()));
            }
            self.feedback = feedback;
            self.monitor_state = next;
            self.run.samples.push(sample);
            return Ok(letter);
        }
    }

    /// Gives `sample` the controller's status and input. Returns the controller's next memory.
    fn respond(&self, sample: &mut Sample) -> Memory {
        let mut feedback = self.feedback.clone();
        let step = feedback.step(self.controller, &sample.measured, &sample.signals);
        let (status, input) = match step {
            Step::Apply(input) => (status::APPLY, Some(input)),
            Step::Done(input) => (status::DONE, input),
            Step::Outside => (status::OUTSIDE, None),
        };
        sample.status = status;
        sample.input = input.or_else(|| self.run.samples.last()?.input.clone());
        feedback
    }

    /// Notes whether the goals are met at `step`, and says why the run can't go on, if so.
    fn judge(&mut self, step: usize) -> Option<Stop> {
        let status = self.run.samples[step].status;
        let standing = self.standing();
        let has_met_goals = match standing {
            Standing::Holding => status != status::OUTSIDE,
            Standing::Done => status != status::OUTSIDE || step > 0,
            _ => false,
        };
        if has_met_goals {
            self.run.goals_met_at.get_or_insert(step);
        }
        match (status, standing) {
            (_, Standing::AssumptionViolated) => Some(Stop::AssumptionBroken),
            (status::OUTSIDE, _) if step == 0 => Some(Stop::Outside),
            (_, Standing::Lost) => Some(Stop::Violated),
            // The assumption may break once the formula is settled, before the controller can know
            // that it is.
            (status::OUTSIDE | status::DONE, Standing::Done) => Some(Stop::Done),
            (status::OUTSIDE, _) => Some(Stop::Outside),
            (status::DONE, _) => Some(Stop::Violated),
            _ => None,
        }
    }

    /// Steps the monitor from the state `before` again, now that the period's path is known.
    fn read_path(&mut self, before: usize, letter: &[bool]) {
        let broken = Cell::new(None);
        self.monitor_state = self.monitor.step(before, |atom| {
            let found = letter[atom]
                .then(|| self.world.broken_invariant(atom))
                .flatten();
            broken.set(found.or(broken.get()));
            letter[atom] && found.is_none()
        });
        if self.standing() == Standing::Lost {
            self.run.broken_invariant = broken.get().map(str::to_owned);
        }
    }
}
