//! The grid as the enclosures see it: blocks of cells as boxes of true states.

use super::basis::Basis;
use super::region::Block;
use crate::expr::Interval;
use crate::plant::grid::problem::{MAX_STATES, Model};

pub type PerAxis = [f64; MAX_STATES];

/// What the enclosures of all inputs share.
pub struct Plant<'a> {
    pub(super) model: &'a Model,
    /// The axes that the dynamics read. Variable `v` of a block runs along `read[v]`.
    pub(super) read: Vec<usize>,
    pub(super) basis: Basis,
    /// How far, in cells, a true state may lie outside the ideal extent of its measured cell.
    pub(super) blur: PerAxis,
    /// How many reachable sets the whole grid has, over all inputs.
    pub(super) sets: f64,
    /// For a map, whether each axis is even and has no noise.
    pub(super) is_exact: Vec<bool>,
}

impl<'a> Plant<'a> {
    pub fn new(model: &'a Model, read: Vec<usize>) -> Self {
        let order = match read.len() {
            0..=2 => 5,
            3 | 4 => 4,
            _ => 3,
        };
        let mut blur = [0.0; MAX_STATES];
        for (blur, axis) in blur.iter_mut().zip(&model.axes) {
            *blur = (Interval::point(axis.noise) / axis.width)
                .widen(axis.slack)
                .hi;
        }
        let sets = read
            .iter()
            .map(|&axis| model.axes[axis].cells)
            .product::<usize>() as f64
            * model.input_count() as f64;
        let is_exact = model
            .axes
            .iter()
            .map(|axis| model.map.is_some() && axis.noise == 0.0 && axis.is_even())
            .collect();
        Self {
            model,
            basis: Basis::new(read.len(), order),
            read,
            blur,
            sets,
            is_exact,
        }
    }

    /// Half the length of a block's true states along `variable`, in cells.
    pub(super) fn half_length(&self, block: &Block, variable: usize) -> f64 {
        (0.5 * block.len(variable) as f64 + self.blur[self.read[variable]]).next_up()
    }

    /// The radius of one cell's true states, in units of `variable`.
    pub(super) fn cell_radius(&self, block: &Block, variable: usize) -> f64 {
        (0.5 + self.blur[self.read[variable]]) / self.half_length(block, variable)
    }

    /// The centre and the radius of a block's true states: `variable` runs from -1 to 1 across
    /// them.
    pub(super) fn extent(&self, block: &Block, variable: usize) -> (Interval, Interval) {
        let axis = &self.model.axes[self.read[variable]];
        let width = Interval::point(axis.width);
        (
            Interval::point(axis.lo) + width * block.middle(variable),
            width * self.half_length(block, variable),
        )
    }

    /// The box of `states` and every disturbance.
    pub(super) fn variables(&self, states: impl Iterator<Item = Interval>) -> Vec<Interval> {
        states
            .chain(
                self.model
                    .disturbances
                    .iter()
                    .map(|disturbance| disturbance.range),
            )
            .collect()
    }

    /// Every state, and every disturbance.
    pub(super) fn anywhere(&self) -> Vec<Interval> {
        self.variables(self.model.axes.iter().map(|_| Interval::WHOLE))
    }
}
