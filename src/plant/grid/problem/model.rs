//! A plant: a sampled ODE or a map, on a grid.
//!
//! Expressions number their variables as the states, then the disturbances, then the inputs.

use super::axis::Axis;
use crate::expr::{Interval, Tape, VariableSet};

pub const MAX_STATES: usize = 12;
pub const MAX_HOLD: usize = 1 << 20;

#[derive(Clone, Debug)]
pub struct Input {
    pub name: String,
    /// Those that the controller picks from.
    pub values: Vec<f64>,
    pub allowed: Allowed,
}

/// The values of an input that the model allows.
#[derive(Clone, Debug)]
pub enum Allowed {
    Listed(Vec<f64>),
    Range([f64; 2]),
}

impl Allowed {
    pub fn contains(&self, value: f64) -> bool {
        match self {
            Self::Listed(values) => values.contains(&value),
            Self::Range([lo, hi]) => (*lo..=*hi).contains(&value),
        }
    }

    /// The least and the greatest.
    pub fn ends(&self) -> [f64; 2] {
        match self {
            Self::Listed(values) => {
                [f64::min, f64::max].map(|pick| values.iter().copied().fold(values[0], pick))
            }
            Self::Range(ends) => *ends,
        }
    }

    pub fn nearest(&self, wanted: f64) -> f64 {
        let distance = |value: &f64| (value - wanted).abs();
        match self {
            Self::Listed(values) => values
                .iter()
                .copied()
                .min_by(|a, b| distance(a).total_cmp(&distance(b)))
                .expect("an input has a value"),
            Self::Range([lo, hi]) => wanted.clamp(*lo, *hi),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Disturbance {
    pub name: String,
    pub range: Interval,
}

#[derive(Clone, Debug)]
pub struct Model {
    pub period: f64,
    /// The longest hold, in samples, if the model sets one.
    pub hold: Option<usize>,
    pub axes: Vec<Axis>,
    /// The axes whose cells are still to be chosen. Until then each has one.
    pub unsized_axes: VariableSet,
    /// Whether some input is a bare range, whose values are still to be chosen.
    pub has_bare_inputs: bool,
    /// Whether a search chose its cells and its inputs' values.
    pub is_chosen: bool,
    pub disturbances: Vec<Disturbance>,
    pub inputs: Vec<Input>,
    /// Each axis's derivative, or for a map its displacement. It repeats along the periodic axes.
    pub dynamics: Tape,
    /// For a map: each axis's displacement, and then each one's next value.
    pub map: Option<Tape>,
}

impl Model {
    /// Whether it can't be solved until its grid or its inputs' values are chosen.
    pub fn leaves_choices(&self) -> bool {
        self.unsized_axes != 0 || self.has_bare_inputs
    }

    /// Whether the controller picks from every input that the model allows.
    pub fn has_all_inputs(&self) -> bool {
        self.inputs.iter().all(|input| match &input.allowed {
            Allowed::Listed(values) => values.len() == input.values.len(),
            Allowed::Range(_) => false,
        })
    }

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

    pub fn unbounded_axes(&self) -> VariableSet {
        let axes = self.axes.iter().rev();
        axes.fold(0, |set, axis| set << 1 | u64::from(axis.is_unbounded()))
    }

    /// The axes along which cells differ in their moves. On the others a cell only shifts them.
    pub fn read_axes(&self) -> VariableSet {
        self.dynamics.reads() & self.state_variables() | self.unbounded_axes()
    }

    /// The axes whose motion depends on `axes`, directly or through others.
    pub fn driven_by(&self, axes: VariableSet) -> VariableSet {
        let mut driven = 0;
        for _ in &self.axes {
            for (at, &node) in self.dynamics.outputs().iter().enumerate() {
                let is_driven = self.dynamics.node_reads(node) & (axes | driven) != 0;
                driven |= u64::from(is_driven) << at;
            }
        }
        driven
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
