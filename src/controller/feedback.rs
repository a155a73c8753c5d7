//! The refinement of the strategy to the plant: measure, find the cell, apply the input, wait.

use super::Controller;
use crate::game::Outcome;
use crate::problem::MAX_STATES;

/// What to do after a sample. These are the three statuses of the C header.
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    /// Hold this input for one period.
    Apply(Vec<f64>),
    /// The formula is true whatever follows, provided that the input, if there is one, is applied.
    Done(Option<Vec<f64>>),
    /// The state is not winning, off the grid or not finite. The loop is unchanged.
    Outside,
}

/// A running controller. Call [`step`](Self::step) once a period.
#[derive(Clone, Debug)]
pub struct Feedback<'a> {
    controller: &'a Controller,
    /// The monitor's state, or `None` once the formula is settled.
    memory: Option<usize>,
}

impl<'a> Feedback<'a> {
    pub(super) fn new(controller: &'a Controller) -> Self {
        Self { controller, memory: (!controller.strategy.starts_done).then_some(0) }
    }

    /// Chooses the input for a measured state and the environment's signals. Periodic states may be unwrapped.
    ///
    /// # Panics
    ///
    /// If `state` or `signals` has another length than the problem gives it.
    pub fn step(&mut self, state: &[f64], signals: &[bool]) -> Step {
        let Controller { problem, strategy } = self.controller;
        assert_eq!(
            (state.len(), signals.len()),
            (problem.model.axes.len(), problem.signals.len()),
            "lengths of state and signals"
        );
        let Some(memory) = self.memory else { return Step::Done(None) };
        let mut cell = [0; MAX_STATES];
        for ((index, axis), &x) in cell.iter_mut().zip(&problem.model.axes).zip(state) {
            let Some(found) = axis.cell(x) else { return Step::Outside };
            *index = found;
        }
        let Some(chosen) = strategy.find(strategy.case(memory, |signal| signals[signal]), &cell) else {
            return Step::Outside;
        };
        let input = problem.model.input_vector(chosen.input);
        let step;
        (self.memory, step) = match chosen.outcome {
            Outcome::Next(next) => (Some(next), Step::Apply(input)),
            Outcome::DoneWithInput => (None, Step::Done(Some(input))),
            Outcome::Done => (None, Step::Done(None)),
        };
        step
    }
}
