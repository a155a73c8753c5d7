//! The refinement of the strategy to the plant: find the measured state's cell, and take its move.

use super::strategy::Strategy;
use crate::base::error::Result;
use crate::plant::common::WinningSet;
use crate::plant::grid::problem::{GridProblem, MAX_STATES};
use crate::plant::sampled::outcome::Reply;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct GridController {
    pub problem: Arc<GridProblem>,
    pub strategy: Strategy,
}

impl GridController {
    /// The move, when the controller's own state is `memory`.
    pub fn look_up(&self, memory: usize, state: &[f64], signals: &[bool]) -> Option<Reply> {
        let model = &self.problem.model;
        let mut cell = [0; MAX_STATES];
        for ((index, axis), &x) in cell.iter_mut().zip(&model.axes).zip(state) {
            *index = axis.cell(x)?;
        }
        let case = self.strategy.case(memory, |signal| signals[signal]);
        let chosen = self.strategy.find(case, &cell)?;
        Some(Reply {
            outcome: chosen.outcome,
            input: model.input_vector(chosen.input),
            hold: chosen.hold,
        })
    }

    pub fn is_on_grid(&self, state: &[f64]) -> bool {
        let mut axes = self.problem.model.axes.iter().zip(state);
        axes.all(|(axis, &x)| axis.cell(x).is_some())
    }

    pub fn winning_cells(&self) -> Result<WinningSet> {
        let winning = self.strategy.winning();
        let shape = self
            .problem
            .model
            .axes
            .iter()
            .map(|axis| axis.cells)
            .collect();
        WinningSet::tabulate(shape, |cell| {
            let (word, lane) = self.strategy.layout.locate(cell);
            winning[word] >> lane & 1 == 1
        })
    }
}
