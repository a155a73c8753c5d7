//! The environment of a discrete game. It follows the trace, and draws the rest from its transition
//! formula.

use super::controller::{DiscreteController, Policy};
use super::problem::DiscreteProblem;
use super::problem::encoding;
use crate::base::error::{Error, Result};
use crate::base::progress::free_memory;
use crate::bdd::{Bdd, Manager};
use crate::plant::common::Setup;
use crate::plant::sampled::run::{Run, Sample, Stop, status};
use crate::plant::sampled::symbolic::field::{Field, Time, all_valid};
use crate::plant::sampled::world::World;
use fastrand::Rng;

pub struct Environment<'a> {
    game: &'a DiscreteProblem,
    fields: &'a [Field],
    setup: &'a Setup,
    manager: Manager,
    parts: Vec<Bdd>,
    /// The state at the coming sample. After the first, the environment's values are yet to be
    /// drawn from `answers`, a set of their next values.
    state: Vec<f64>,
    answers: Option<Bdd>,
}

impl<'a> Environment<'a> {
    pub fn new(controller: &'a DiscreteController, setup: &'a Setup) -> Result<Self> {
        let game = &*controller.problem;
        let policy = &controller.policy;
        let manager = Manager::new(policy.variables(), free_memory(), 1 << 16)?;
        let fields = &policy.fields[..];
        let parts = encoding::environment(game, &manager, fields)?;
        let mut world = Self {
            game,
            fields,
            setup,
            manager,
            parts,
            state: setup.start.clone(),
            answers: None,
        };
        world.state = world.complete_start(policy)?;
        Ok(world)
    }

    /// The start, with the values that it leaves open filled in: from the trace, and then so that
    /// it is initial and winning, if it can be.
    fn complete_start(&self, policy: &Policy) -> Result<Vec<f64>> {
        let manager = &self.manager;
        let given = self.setup.start.iter().copied().enumerate();
        let given = self
            .assignment(given, Time::Now)?
            .and(&self.traced(0, Time::Now)?)?;
        let mut starts = all_valid(manager, self.fields)?.and(&given)?;
        let (nodes, roots) = policy.diagrams.part([policy.winning]);
        let winning = nodes.thaw(manager)?.swap_remove(roots[0] as usize);
        let initial = encoding::conditions(
            self.game,
            manager,
            self.fields,
            self.game.initial.as_slice(),
        )?;
        for wish in initial.iter().chain([&winning]) {
            let narrowed = starts.and(wish)?;
            if !narrowed.is(false) {
                starts = narrowed;
            }
        }
        let path = starts
            .path(|_| false)
            .ok_or_else(|| Error::input("the start differs from the trace's first row"))?;
        Ok(self.game.rules.state_on(self.fields, &path))
    }

    /// That the variables with these numbers have these values. NaN is any value.
    fn assignment(&self, values: impl Iterator<Item = (usize, f64)>, time: Time) -> Result<Bdd> {
        let given = values.filter(|(_, value)| !value.is_nan());
        self.manager.all(given.map(|(at, value)| {
            let variable = &self.game.rules.variables[at];
            let code = variable
                .code(value)
                .ok_or_else(|| variable.out_of_range())?;
            self.manager.spelling(&self.fields[at].at(time).now, code)
        }))
    }

    /// That the environment's variables have the trace's values for sample `step`.
    fn traced(&self, step: usize, time: Time) -> Result<Bdd> {
        let row = self.setup.environment.get(step).into_iter().flatten();
        let variables = self.game.rules.uncontrolled().map(|(at, _)| at);
        self.assignment(variables.zip(row.copied()), time)
    }

    /// The state of `sample`, with the controller's variables at the values of its input.
    fn moved(&self, sample: &Sample) -> Vec<f64> {
        let mut next = sample.state.clone();
        let input = sample.input.iter().flatten();
        for ((at, _), &value) in self.game.rules.controlled().zip(input) {
            next[at] = value;
        }
        next
    }

    /// The value of every gate at `sample`.
    fn gates(&self, sample: &Sample) -> Vec<i64> {
        let [now, next] = [&sample.state, &self.moved(sample)]
            .map(|values| values.iter().map(|&value| value as i64).collect::<Vec<_>>());
        self.game.circuit().evaluate(&now, &next)
    }
}

impl World for Environment<'_> {
    fn draw(&mut self, _: usize, bias: f64, rng: &mut Rng) -> Result<(Sample, bool)> {
        if let Some(answers) = &self.answers {
            // Draw every bit, and then change those that the transition formula doesn't allow.
            let count = self.fields.iter().map(|field| 2 * field.now.len()).sum();
            let mut bits: Vec<bool> = (0..count).map(|_: usize| rng.f64() < bias).collect();
            for (bit, value) in answers.path(|bit| bits[bit]).unwrap_or_default() {
                bits[bit] = value;
            }
            for (at, variable) in self.game.rules.uncontrolled() {
                self.state[at] = variable.value(self.fields[at].read(|bit| bits[bit + 1]));
            }
        }
        let sample = Sample {
            state: self.state.clone(),
            measured: self.state.clone(),
            signals: Vec::new(),
            input: None,
            status: status::APPLY,
        };
        Ok((sample, self.answers.is_some()))
    }

    fn letter(&self, sample: &Sample) -> Vec<bool> {
        let gates = self.gates(sample);
        self.game
            .atoms
            .iter()
            .map(|&wire| gates[wire] == 1)
            .collect()
    }

    fn advance(&mut self, run: &mut Run, _: &mut Rng) -> Result<Option<Stop>> {
        let step = run.samples.len();
        let sample = &run.samples[run.samples.len() - 1];
        self.state = self.moved(sample);
        let chosen = self
            .game
            .rules
            .controlled()
            .map(|(at, _)| (at, self.state[at]));
        let known = self
            .assignment(sample.state.iter().copied().enumerate(), Time::Now)?
            .and(&self.assignment(chosen, Time::Next)?)?;
        let fixed = self.manager.cube(known.support())?;
        let answers = self.manager.all(
            self.parts
                .iter()
                .map(|part| part.and_exists(&known, &fixed)),
        )?;
        if answers.is(false) || self.gates(sample)[self.game.rules.controller] == 0 {
            return Ok(Some(Stop::Violated));
        }
        let answers = answers.and(&self.traced(step, Time::Next)?)?;
        if answers.is(false) {
            return Err(Error::input(format!(
                "the trace's values for sample {step} are no move of the environment"
            )));
        }
        self.answers = Some(answers);
        Ok(None)
    }
}
