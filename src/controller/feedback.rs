//! The refinement of the strategy to the plant: measure, find the cell, apply the input, wait.

use super::{Controller, GridController, Kind};
use crate::game::Outcome;
use crate::problem::MAX_STATES;

/// What to do after a sample. These are the three statuses of the C header.
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    /// Hold this input for one period.
    Apply(Vec<f64>),
    /// The formula is true whatever follows, provided that the input, if there is one, is applied.
    Done(Option<Vec<f64>>),
    /// The state is not winning, off the grid or not finite, or the assumption is false. The loop is unchanged.
    Outside,
}

/// A running controller. Call [`step`](Self::step) once a period.
#[derive(Clone, Debug)]
pub struct Feedback<'a> {
    controller: &'a Controller,
    /// The controller's own state, or `None` once the formula is settled.
    memory: Option<usize>,
}

impl<'a> Feedback<'a> {
    pub(super) fn new(controller: &'a Controller) -> Self {
        let starts_done = match &controller.kind {
            Kind::Grid(grid) => grid.strategy.starts_done,
            Kind::Discrete(game) => game.policy.starts_done,
        };
        Self {
            controller,
            memory: (!starts_done).then_some(0),
        }
    }

    /// Chooses the input for a measured state and the environment's signals. Periodic states may be unwrapped.
    ///
    /// # Panics
    ///
    /// If `state` or `signals` has another length than the problem gives it.
    pub fn step(&mut self, state: &[f64], signals: &[bool]) -> Step {
        let lengths = match &self.controller.kind {
            Kind::Grid(grid) => (grid.problem.model.axes.len(), grid.problem.signals.len()),
            Kind::Discrete(game) => (game.problem.rules.variables.len(), 0),
        };
        assert_eq!(
            (state.len(), signals.len()),
            lengths,
            "lengths of state and signals"
        );
        let Some(memory) = self.memory else {
            return Step::Done(None);
        };
        let chosen = match &self.controller.kind {
            Kind::Grid(grid) => grid.decide(memory, state, signals),
            Kind::Discrete(game) => game.decide(memory, state),
        };
        let step;
        (self.memory, step) = match chosen {
            Some((Outcome::Next(next), input)) => (Some(next), Step::Apply(input)),
            Some((Outcome::DoneWithInput, input)) => (None, Step::Done(Some(input))),
            Some((Outcome::Done, _)) => (None, Step::Done(None)),
            Some((Outcome::Excused, _)) | None => return Step::Outside,
        };
        step
    }
}

impl GridController {
    fn decide(
        &self,
        memory: usize,
        state: &[f64],
        signals: &[bool],
    ) -> Option<(Outcome, Vec<f64>)> {
        let (Self { problem, strategy }, mut cell) = (self, [0; MAX_STATES]);
        for ((index, axis), &x) in cell.iter_mut().zip(&problem.model.axes).zip(state) {
            *index = axis.cell(x)?;
        }
        let chosen = strategy.find(strategy.case(memory, |signal| signals[signal]), &cell)?;
        Some((chosen.outcome, problem.model.input_vector(chosen.input)))
    }
}
