//! The grid as the enclosures see it: blocks of cells as boxes of true states.

use super::basis::Basis;
use super::floors::Search;
use super::offsets::Offsets;
use super::region::{Block, Indices};
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::expr::Interval;
use crate::plant::grid::problem::{MAX_STATES, Model};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub type PerAxis = [f64; MAX_STATES];

/// How much work a tighter enclosure is worth.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Care {
    /// On a grid that the user chose, a fraction of a cell may decide the answer.
    Full,
    /// Holds, and the grids of a search, are many, and another can be tried.
    Quick,
}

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
    pub care: Care,
    /// By axis: whether a move past its first cell may still be of use, and one past its last.
    pub unbounded: Vec<[bool; 2]>,
    /// The effort that has not been reported yet.
    work: AtomicU64,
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
            care: Care::Full,
            unbounded: model.axes.iter().map(|axis| axis.unbounded).collect(),
            work: 0.into(),
        }
    }

    /// Whether every move past an end of `axis` loses.
    pub(super) fn has_edges(&self, axis: usize) -> bool {
        !self.model.axes[axis].periodic && self.unbounded[axis] == [false; 2]
    }

    pub(super) fn has_unbounded_side(&self) -> bool {
        self.unbounded.iter().any(|sides| sides.contains(&true))
    }

    /// Release 1's controllers on the model's own grid are checked against the enclosures that they
    /// were made with. So only other grids get the sharper search for floors.
    pub(super) fn floor_search(&self) -> Search {
        match self.care == Care::Full && !self.has_unbounded_side() {
            true => Search::Plain,
            false => Search::Sharp,
        }
    }

    pub(super) fn count_work(&self, effort: usize) {
        self.work.fetch_add(effort as u64, Relaxed);
    }

    /// Reports the work so far, and fails past any limit.
    pub fn check(&self, watch: &Watch) -> Result<()> {
        watch.effort().spend(self.work.swap(0, Relaxed))?;
        watch.check()
    }

    /// The true states of `block`, by axis. An axis that is not read is at 0.
    pub fn true_states(&self, block: &Block) -> Vec<Interval> {
        let mut states = vec![Interval::ZERO; self.model.axes.len()];
        for (variable, &axis) in self.read.iter().enumerate() {
            states[axis] =
                self.model.axes[axis].true_values(block.first[variable], block.end[variable]);
        }
        states
    }

    /// Where `end` is measured, counted from `cell`. It is a displacement if `axis` is not read.
    pub(super) fn offsets_to(&self, axis: usize, cell: &Indices, end: Interval) -> Offsets {
        let own = &self.model.axes[axis];
        match self.read.iter().position(|&read| read == axis) {
            Some(variable) => Offsets::landing(own, cell[variable], end),
            None => Offsets::moving(own, end),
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
