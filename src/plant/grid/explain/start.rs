//! Picks the cell from which to show a losing play.

use crate::plant::grid::abstraction::{Indices, LANES, Layout};
use crate::plant::grid::problem::{CellRange, GridProblem};

const LANDMARKS: usize = 32;

/// Where a lost game stands at its start.
pub struct LosingStart {
    /// A losing initial cell, the nearest to the middle of them all.
    pub cell: Indices,
    /// The first and the last losing initial cell along each axis.
    pub bounds: Vec<[usize; 2]>,
    /// Some of the winning cells.
    pub landmarks: Vec<Indices>,
}

impl LosingStart {
    pub fn new(problem: &GridProblem, layout: &Layout, winning: &[u64]) -> Self {
        let axes = &problem.model.axes;
        let ranges = match &problem.initial {
            Some(initial) => initial.cells.clone(),
            None => axes.iter().map(CellRange::whole).collect(),
        };
        let off_centre = |cell: &Indices| -> usize {
            let along = |(range, &index): (&CellRange, &usize)| {
                index.abs_diff(range.first + range.count / 2)
            };
            ranges.iter().zip(cell).map(along).sum()
        };
        let mut bounds = vec![[usize::MAX, 0]; axes.len()];
        let mut nearest = None;
        for block in layout.blocks(&ranges) {
            layout.each_word(&block, |word, initial| {
                for lane in ends_and_middle(initial & !winning[word]) {
                    let cell = cell_at(layout, word, lane);
                    for ([first, last], index) in bounds.iter_mut().zip(cell) {
                        *first = index.min(*first);
                        *last = index.max(*last);
                    }
                    nearest = nearest.into_iter().chain([cell]).min_by_key(off_centre);
                }
            });
        }
        Self {
            cell: nearest.unwrap_or_default(),
            bounds,
            landmarks: landmarks(layout, winning),
        }
    }
}

/// The lowest and the highest of `lanes`, and the one halfway if it is among them.
fn ends_and_middle(lanes: u64) -> impl Iterator<Item = u32> {
    let lowest = lanes.trailing_zeros();
    let candidates = lanes
        .checked_ilog2()
        .map(|highest| [lowest, highest, (lowest + highest) / 2]);
    candidates
        .into_iter()
        .flatten()
        .filter(move |lane| lanes >> lane & 1 == 1)
}

/// Some evenly spread cells of `set`.
fn landmarks(layout: &Layout, set: &[u64]) -> Vec<Indices> {
    let words = set.iter().enumerate().filter(|&(_, &cells)| cells != 0);
    let stride = words.clone().count().div_ceil(LANDMARKS).max(1);
    words
        .step_by(stride)
        .map(|(word, cells)| cell_at(layout, word, cells.trailing_zeros()))
        .collect()
}

/// A cell's index along each axis of the model.
fn cell_at(layout: &Layout, word: usize, lane: u32) -> Indices {
    let mut by_position = layout.coordinates(word);
    by_position[0] = by_position[0] * LANES + lane as usize;
    let mut by_axis = Indices::default();
    for (&axis, index) in layout.order.iter().zip(by_position) {
        by_axis[axis] = index;
    }
    by_axis
}
