//! Where each cell's bit lives.
//!
//! Axes are reordered into *positions*. Position 0, the lane, runs through the bits of a word: 64
//! cells make a column. Within a column, position 1 varies fastest. Bits past the lane's end are 0.

use super::reach::{Block, Indices};
use crate::plant::grid::problem::{CellRange, MAX_STATES, Model};

pub const LANES: usize = 64;

/// The bits `from..to` of a word.
pub fn bit_range(from: usize, to: usize) -> u64 {
    if to <= from {
        0
    } else {
        u64::MAX >> (LANES - (to - from)) << from
    }
}

#[derive(Clone, Debug)]
pub struct Layout {
    /// The axis at each position.
    pub order: Vec<usize>,
    pub cells: Indices,
    pub periodic: [bool; MAX_STATES],
    /// The distance in words between neighbouring columns, then between neighbouring cells.
    pub strides: Indices,
}

impl Layout {
    /// `order` must list every axis once.
    pub fn new(model: &Model, order: Vec<usize>) -> Self {
        let mut cells = [1; MAX_STATES];
        let mut periodic = [false; MAX_STATES];
        for (position, &axis) in order.iter().enumerate() {
            cells[position] = model.axes[axis].cells;
            periodic[position] = model.axes[axis].periodic;
        }
        Self {
            order,
            cells,
            periodic,
            strides: [0; MAX_STATES],
        }
        .resized(cells)
    }

    /// The order that lets the most cells share one word and one reachable set.
    pub fn best(model: &Model) -> Self {
        let is_read = |axis: usize| model.read_axes() >> axis & 1 == 1;
        let cells_per_step = |&axis: &usize| {
            let cells = model.axes[axis].cells;
            // Along an axis that is read, the set changes every few cells.
            (cells * 16 / cells.div_ceil(LANES)) / if is_read(axis) { 16 } else { 1 }
        };
        let mut order: Vec<usize> = (0..model.axes.len()).collect();
        let lane = order
            .iter()
            .copied()
            .rev()
            .max_by_key(cells_per_step)
            .unwrap_or(0);
        order.sort_by_key(|&axis| (axis != lane, is_read(axis), model.axes[axis].periodic));
        Self::new(model, order)
    }

    /// The same order of axes, with other numbers of cells.
    pub fn resized(&self, cells: Indices) -> Self {
        let stride = |position: usize| {
            cells[1..if position == 0 { MAX_STATES } else { position }]
                .iter()
                .product()
        };
        Self {
            cells,
            strides: std::array::from_fn(stride),
            ..self.clone()
        }
    }

    /// The layout for a set that varies only along the positions that `keep` accepts. Every word of
    /// this layout has a word there, at the same coordinates.
    pub fn projected(&self, keep: impl Fn(usize) -> bool) -> Self {
        let keep = |position: usize| position < self.rank() && keep(position);
        let mut layout = self.resized(std::array::from_fn(|position| {
            if keep(position) {
                self.cells[position]
            } else {
                1
            }
        }));
        (0..MAX_STATES)
            .filter(|&position| !keep(position))
            .for_each(|position| layout.strides[position] = 0);
        layout
    }

    pub fn rank(&self) -> usize {
        self.order.len()
    }

    pub fn columns(&self) -> usize {
        self.cells[0].div_ceil(LANES)
    }

    /// How many words lie along `position`.
    pub fn extent(&self, position: usize) -> usize {
        if position == 0 {
            self.columns()
        } else {
            self.cells[position]
        }
    }

    pub fn words(&self) -> usize {
        (0..self.rank())
            .map(|position| self.extent(position))
            .product()
    }

    /// The bits of `column` that are cells.
    pub fn lanes(&self, column: usize) -> u64 {
        bit_range(0, LANES.min(self.cells[0] - column * LANES))
    }

    /// The set of all cells.
    pub fn everything(&self) -> Vec<u64> {
        let rows = self.words() / self.columns();
        (0..self.columns())
            .flat_map(|column| std::iter::repeat_n(self.lanes(column), rows))
            .collect()
    }

    /// The word at a column and a cell for each other position.
    #[inline]
    pub fn word(&self, coordinates: &Indices) -> usize {
        (0..self.rank())
            .map(|position| coordinates[position] * self.strides[position])
            .sum()
    }

    #[inline]
    pub fn coordinates(&self, word: usize) -> Indices {
        let mut coordinates = [0; MAX_STATES];
        let mut rest = word;
        for (coordinate, cells) in coordinates[1..self.rank()].iter_mut().zip(&self.cells[1..]) {
            *coordinate = rest % cells;
            rest /= cells;
        }
        coordinates[0] = rest;
        coordinates
    }

    /// The word and the bit of a cell, given by its index along each axis of the model.
    pub fn locate(&self, cell: &[usize]) -> (usize, usize) {
        let lane = cell[self.order[0]];
        let rows: usize = (1..self.rank())
            .map(|position| cell[self.order[position]] * self.strides[position])
            .sum();
        (lane / LANES * self.strides[0] + rows, lane % LANES)
    }

    /// Visits each word that holds cells of `block`, with the bits of those cells.
    pub fn each_word(&self, block: &Block, mut visit: impl FnMut(usize, u64)) {
        block.each_row(|row| {
            let mut coordinates = *row;
            for column in block.first[0] / LANES..block.end[0].div_ceil(LANES) {
                coordinates[0] = column;
                let start = column * LANES;
                visit(
                    self.word(&coordinates),
                    bit_range(
                        block.first[0].saturating_sub(start),
                        LANES.min(block.end[0] - start),
                    ),
                );
            }
        });
    }

    /// The blocks that make up a box with a range for each axis of the model.
    pub fn blocks(&self, ranges: &[CellRange]) -> Vec<Block> {
        let mut blocks = vec![Block::new((0..self.rank()).map(|_| 0..1))];
        for (position, &axis) in self.order.iter().enumerate() {
            let first = ranges[axis].first;
            let end = ranges[axis].first + ranges[axis].count;
            let cells = self.cells[position];
            // Up to the end of the axis, and then what wraps around.
            let pieces = [[first, end.min(cells)], [0, end.saturating_sub(cells)]];
            let cut = |block: &Block, [first, end]: [usize; 2]| {
                let mut block = block.clone();
                block.first[position] = first;
                block.end[position] = end;
                (first < end).then_some(block)
            };
            blocks = blocks
                .iter()
                .flat_map(|block| pieces.map(|piece| cut(block, piece)))
                .flatten()
                .collect();
        }
        blocks
    }

    /// How many cells of a box, with a range for each axis of the model, are not in `set`.
    pub fn missing(&self, set: &[u64], ranges: &[CellRange]) -> u64 {
        let mut missing = 0;
        for block in self.blocks(ranges) {
            self.each_word(&block, |word, bits| {
                missing += u64::from((bits & !set[word]).count_ones())
            });
        }
        missing
    }
}

pub fn count(set: &[u64]) -> u64 {
    set.iter().map(|word| u64::from(word.count_ones())).sum()
}
