//! What a controller on a grid chooses: an input vector, and for how long to keep it.

use crate::ltl::Hold;
use crate::plant::grid::abstraction::{Abstraction, Reach};
use std::sync::Arc;

/// The successors under each hold that ends, in the order of [`Actions::holds`].
pub type Levels = [Arc<Abstraction>];

/// The box of `cell` under `action`; `None` if it has no end, is barred or is sure to leave the
/// grid.
pub fn offsets(levels: &Levels, cell: &[usize], action: usize) -> Option<Reach> {
    let inputs = levels[0].inputs;
    levels.get(action / inputs)?.offsets(cell, action % inputs)
}

/// Every input vector with every hold. They are numbered by hold and then by input, so without
/// holds an action's number is its input's, and a solver that prefers the first prefers the
/// shortest.
#[derive(Clone, Debug)]
pub struct Actions {
    pub inputs: usize,
    /// In ascending order. The first is one sample.
    pub holds: Vec<Hold>,
}

impl Actions {
    pub fn without_holds(inputs: usize) -> Self {
        Self {
            inputs,
            holds: vec![Hold::ONE],
        }
    }

    pub fn count(&self) -> usize {
        self.inputs * self.holds.len()
    }

    pub fn has_holds(&self) -> bool {
        self.holds.len() > 1
    }

    /// `hold` must be one of its own.
    pub fn number(&self, input: usize, hold: Hold) -> usize {
        self.holds.partition_point(|&own| own < hold) * self.inputs + input
    }

    pub fn input(&self, action: usize) -> usize {
        action % self.inputs
    }

    /// The position of its hold.
    pub fn level(&self, action: usize) -> usize {
        action / self.inputs
    }

    pub fn hold(&self, action: usize) -> Hold {
        self.holds[self.level(action)]
    }
}
