//! A plant: a sampled ODE or a map, on a grid.
//!
//! Expressions number their variables as the states, then the disturbances, then the inputs.

use super::axis::Axis;
use crate::expr::{Interval, Tape, VariableSet};

pub const MAX_STATES: usize = 12;

#[derive(Clone, Debug)]
pub struct Input {
    pub name: String,
    pub values: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Disturbance {
    pub name: String,
    pub range: Interval,
}

#[derive(Clone, Debug)]
pub struct Model {
    pub period: f64,
    pub axes: Vec<Axis>,
    pub disturbances: Vec<Disturbance>,
    pub inputs: Vec<Input>,
    /// Each axis's derivative, or for a map its displacement. It repeats along the periodic axes.
    pub dynamics: Tape,
    /// For a map: each axis's displacement, and then each one's next value.
    pub map: Option<Tape>,
}

impl Model {
    pub fn cells(&self) -> usize {
        self.axes.iter().map(|axis| axis.cells).product()
    }

    /// The largest distance, along any axis, from a true state to the centre of its measured cell.
    pub fn epsilon(&self) -> f64 {
        self.axes
            .iter()
            .map(|axis| axis.width / 2.0 + axis.noise)
            .fold(0.0, f64::max)
    }

    pub fn state_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.axes.iter().map(|axis| axis.name.as_str())
    }

    pub fn input_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.inputs.iter().map(|input| input.name.as_str())
    }

    pub fn disturbance_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.disturbances
            .iter()
            .map(|disturbance| disturbance.name.as_str())
    }

    pub fn state_variables(&self) -> VariableSet {
        (1 << self.axes.len()) - 1
    }

    pub fn first_input(&self) -> usize {
        self.axes.len() + self.disturbances.len()
    }

    /// The number of input vectors: every combination of the inputs' values.
    pub fn input_count(&self) -> usize {
        self.inputs.iter().map(|input| input.values.len()).product()
    }

    /// The input vector numbered `index`. The last input varies fastest.
    pub fn input_vector(&self, mut index: usize) -> Vec<f64> {
        let mut vector = vec![0.0; self.inputs.len()];
        for (value, input) in vector.iter_mut().zip(&self.inputs).rev() {
            *value = input.values[index % input.values.len()];
            index /= input.values.len();
        }
        vector
    }

    /// `tape` with the inputs fixed to the vector numbered `index`.
    pub fn with_input(&self, tape: &Tape, index: usize) -> Tape {
        tape.bind(self.first_input(), &self.input_vector(index))
    }
}
