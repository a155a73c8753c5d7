//! The environment of a discrete game. It follows the trace, and draws the rest from its transition formula.

use super::controller::DiscreteController;
use super::problem::DiscreteProblem;
use super::problem::encoding as rules;
use crate::base::error::{Error, Result};
use crate::base::progress::free_memory;
use crate::bdd::{Bdd, Manager};
use crate::plant::common::Setup;
use crate::plant::sampled::run::{Run, Sample, Stop};
use crate::plant::sampled::symbolic::Field;
use crate::plant::sampled::trace::Column;
use crate::plant::sampled::world::World;
use fastrand::Rng;

pub struct Environment<'a> {
    game: &'a DiscreteProblem,
    fields: &'a [Field],
    setup: &'a Setup,
    manager: Manager,
    parts: Vec<Bdd>,
    /// The state at the coming sample. After the first, the environment's values are yet to be drawn
    /// from `answers`, a set of their next values.
    state: Vec<f64>,
    answers: Option<Bdd>,
}

impl<'a> Environment<'a> {
    pub fn new(controller: &'a DiscreteController, setup: &'a Setup) -> Result<Self> {
        let game = &*controller.problem;
        let policy = &controller.policy;
        let manager = Manager::new(policy.variables(), free_memory(), 1 << 16)?;
        let fields = &policy.fields[..];
        let parts = rules::environment(game, &manager, fields)?;
        let mut world = Self {
            game,
            fields,
            setup,
            manager,
            parts,
            state: setup.start.clone(),
            answers: None,
        };

        let given = world
            .assignment(setup.start.iter().copied().enumerate(), false)?
            .and(&world.traced(0, false)?)?;
        let mut starts = world
            .manager
            .all(
                fields
                    .iter()
                    .rev()
                    .map(|field| field.is_valid(&world.manager)),
            )?
            .and(&given)?;
        let (winning, roots) = policy.diagrams.part([policy.winning]);
        let winning = winning.thaw(&world.manager)?.swap_remove(roots[0] as usize);
        for wish in rules::conditions(game, &world.manager, fields, game.initial.as_slice())?
            .iter()
            .chain([&winning])
        {
            starts = Some(starts.and(wish)?)
                .filter(|narrowed| !narrowed.is(false))
                .unwrap_or(starts);
        }
        let path = starts
            .path(|_| false)
            .ok_or_else(|| Error::input("the start differs from the trace's first row"))?;
        for ((value, variable), field) in world
            .state
            .iter_mut()
            .zip(&game.rules.variables)
            .zip(fields)
        {
            *value = variable.value(field.read(|bit| path.contains(&(bit, true))));
        }
        Ok(world)
    }

    /// That the variables with these numbers have these values, now or next. NaN is any value.
    fn assignment(&self, values: impl Iterator<Item = (usize, f64)>, is_next: bool) -> Result<Bdd> {
        self.manager.all(
            values
                .filter(|(_, value)| !value.is_nan())
                .map(|(at, value)| {
                    let variable = &self.game.rules.variables[at];
                    let field = &self.fields[at];
                    let code = variable.code(value).ok_or_else(|| {
                        Error::input(format!("`{}` must be {}", variable.name, variable.domain()))
                    })?;
                    self.manager.spelling(
                        &if is_next {
                            field.next()
                        } else {
                            field.now.clone()
                        },
                        code,
                    )
                }),
        )
    }

    fn traced(&self, step: usize, is_next: bool) -> Result<Bdd> {
        let row = self
            .setup
            .environment
            .get(step)
            .into_iter()
            .flatten()
            .copied();
        self.assignment(
            self.game.rules.owned(false).map(|(at, _)| at).zip(row),
            is_next,
        )
    }

    /// The state of `sample`, with the controller's variables at the values of its input.
    fn moved(&self, sample: &Sample) -> Vec<f64> {
        let mut next = sample.state.clone();
        self.game
            .rules
            .owned(true)
            .zip(sample.input.iter().flatten())
            .for_each(|((at, _), &value)| next[at] = value);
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
            let mut bits: Vec<bool> =
                (0..self.fields.iter().map(|field| 2 * field.now.len()).sum())
                    .map(|_: usize| rng.f64() < bias)
                    .collect();
            answers
                .path(|bit| bits[bit])
                .into_iter()
                .flatten()
                .for_each(|(bit, value)| bits[bit] = value);
            for (at, variable) in self.game.rules.owned(false) {
                self.state[at] = variable.value(self.fields[at].read(|bit| bits[bit + 1]));
            }
        }
        let sample = Sample {
            state: self.state.clone(),
            measured: self.state.clone(),
            signals: Vec::new(),
            input: None,
            status: 0,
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
            .owned(true)
            .map(|(at, _)| (at, self.state[at]));
        let known = self
            .assignment(sample.state.iter().copied().enumerate(), false)?
            .and(&self.assignment(chosen, true)?)?;
        let fixed = self.manager.cube(known.support())?;
        let answers = self.manager.all(
            self.parts
                .iter()
                .map(|part| part.and_exists(&known, &fixed)),
        )?;
        if answers.is(false) || self.gates(sample)[self.game.rules.controller] == 0 {
            return Ok(Some(Stop::Violated));
        }
        let answers = answers.and(&self.traced(step, true)?)?;
        if answers.is(false) {
            return Err(Error::input(format!(
                "the trace's values for sample {step} are no move of the environment"
            )));
        }
        self.answers = Some(answers);
        Ok(None)
    }
}
