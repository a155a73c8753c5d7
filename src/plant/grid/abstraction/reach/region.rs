//! Boxes of cells along the axes that the dynamics read, and a table of their reachable sets.

use super::offsets::Offsets;
use crate::plant::grid::problem::MAX_STATES;

pub type Indices = [usize; MAX_STATES];

/// The cells from `first` up to `end`, in each of `rank` coordinates. The others are `0..1`.
#[derive(Clone, Debug)]
pub struct Block {
    pub first: Indices,
    pub end: Indices,
    pub rank: usize,
}

impl Block {
    pub fn new(ranges: impl IntoIterator<Item = std::ops::Range<usize>>) -> Self {
        let mut block = Self {
            first: [0; MAX_STATES],
            end: [1; MAX_STATES],
            rank: 0,
        };
        for range in ranges {
            block.first[block.rank] = range.start;
            block.end[block.rank] = range.end;
            block.rank += 1;
        }
        block
    }

    pub fn len(&self, coordinate: usize) -> usize {
        self.end[coordinate] - self.first[coordinate]
    }

    pub fn cells(&self) -> usize {
        (0..self.rank)
            .map(|coordinate| self.len(coordinate))
            .product()
    }

    /// The centre, in cells from the grid's first edge.
    pub fn middle(&self, coordinate: usize) -> f64 {
        0.5 * (self.first[coordinate] + self.end[coordinate]) as f64
    }

    /// The longest coordinate, unless the block is one cell.
    pub fn longest(&self) -> Option<usize> {
        (0..self.rank)
            .filter(|&coordinate| self.len(coordinate) > 1)
            .max_by_key(|&coordinate| self.len(coordinate))
    }

    pub fn halves(&self, coordinate: usize) -> [Self; 2] {
        let mut lower = self.clone();
        let mut upper = self.clone();
        lower.end[coordinate] = self.first[coordinate] + self.len(coordinate) / 2;
        upper.first[coordinate] = lower.end[coordinate];
        [lower, upper]
    }

    /// Moves `cell` to the next one in the coordinates from `fastest` on. Returns the highest that
    /// changed, or `None` after the last cell.
    #[inline(always)]
    pub fn advance(&self, cell: &mut Indices, fastest: usize) -> Option<usize> {
        let carry =
            (fastest..self.rank).find(|&coordinate| cell[coordinate] + 1 < self.end[coordinate])?;
        cell[fastest..carry].copy_from_slice(&self.first[fastest..carry]);
        cell[carry] += 1;
        Some(carry)
    }

    /// Visits the first cell of each row along coordinate 0.
    #[inline(always)]
    pub fn each_row(&self, mut visit: impl FnMut(&Indices)) {
        let mut cell = self.first;
        loop {
            visit(&cell);
            if self.advance(&mut cell, 1).is_none() {
                return;
            }
        }
    }

    pub fn each_cell(&self, mut visit: impl FnMut(&Indices)) {
        self.each_row(|row| {
            let mut cell = *row;
            for index in self.first[0]..self.end[0] {
                cell[0] = index;
                visit(&cell);
            }
        });
    }
}

/// The low and the high offset along two neighbouring axes: one vector register.
pub type Quad = [i32; 4];

/// The offsets of every cell of a block under one input.
#[derive(Debug, Default)]
pub struct Region {
    first: Indices,
    strides: Indices,
    rank: usize,
    /// An array for each pair of axes. A barred cell has `BARRED` in the first.
    pub quads: Vec<Vec<Quad>>,
}

const BARRED: Quad = [i32::MAX; 4];

impl Region {
    /// Makes room for `block`. Offsets are stale until written.
    pub fn reset(&mut self, block: &Block, axes: usize) {
        (self.first, self.rank) = (block.first, block.rank);
        self.strides = std::array::from_fn(|coordinate| {
            (0..coordinate).map(|lower| block.len(lower)).product()
        });
        self.quads.resize_with(axes.div_ceil(2), Vec::new);
        self.quads
            .iter_mut()
            .for_each(|quads| quads.resize(block.cells(), Quad::default()));
    }

    #[inline(always)]
    pub fn index(&self, cell: &Indices) -> usize {
        (0..self.rank)
            .map(|v| (cell[v] - self.first[v]) * self.strides[v])
            .sum()
    }

    #[inline(always)]
    pub fn get(&self, axis: usize, index: usize) -> Offsets {
        let quad = &self.quads[axis / 2][index];
        Offsets {
            lo: quad[axis % 2 * 2],
            hi: quad[axis % 2 * 2 + 1],
        }
    }

    pub fn set(&mut self, axis: usize, index: usize, offsets: Offsets) {
        self.quads[axis / 2][index][axis % 2 * 2..][..2].copy_from_slice(&[offsets.lo, offsets.hi]);
    }

    /// Whether no enclosure was proved for the cell.
    #[inline(always)]
    pub fn is_barred(&self, index: usize) -> bool {
        self.quads[0][index][0] == BARRED[0]
    }

    pub fn bar(&mut self, index: usize) {
        self.quads[0][index] = BARRED;
    }
}
