//! The vector field under one input, and the form in which its flow is handed on.

use super::floors::{Floor, with_floors};
use super::plant::{PerAxis, Plant};
use super::program::Program;
use crate::expr::{Interval, Tape};
use std::sync::OnceLock;

/// The states after one period, as polynomials in a block's variables. An unread axis has its
/// displacement.
pub(super) struct Flow {
    /// The coefficients for each axis in turn.
    pub ends: Vec<f64>,
    /// The distance of the true states from `ends`, in cells.
    pub error: PerAxis,
    /// The range of displacements. It keeps a coordinate that doesn't move in its own cell.
    pub drift: Vec<Interval>,
}

/// The dynamics under one input. What only some methods need is made on first use.
pub struct Field<'a> {
    pub(super) plant: &'a Plant<'a>,
    pub(super) tape: Tape,
    pub(super) floors: Vec<Floor>,
    program: OnceLock<Program>,
    routes: OnceLock<Vec<Vec<usize>>>,
}

impl<'a> Field<'a> {
    pub fn new(plant: &'a Plant<'a>, input: usize) -> Self {
        let model = plant.model;
        let (tape, floors) = with_floors(
            model,
            model.with_input(&model.dynamics, input),
            plant.floor_search(),
        );
        Self {
            plant,
            tape,
            floors,
            program: OnceLock::new(),
            routes: OnceLock::new(),
        }
    }

    pub(super) fn is_disturbed(&self) -> bool {
        self.tape.reads() & !self.plant.model.state_variables() != 0
    }

    pub(super) fn program(&self) -> &Program {
        let plant = self.plant;
        self.program.get_or_init(|| {
            Program::new(
                &self.tape,
                &plant.anywhere(),
                plant.model.axes.len(),
                plant.basis.order,
            )
        })
    }

    pub(super) fn routes(&self) -> &[Vec<usize>] {
        self.routes.get_or_init(|| {
            (0..self.tape.outputs().len())
                .map(|axis| self.tape.route(axis, axis))
                .collect()
        })
    }
}
