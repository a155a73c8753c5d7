//! A set of cells, seen along all but one or two axes.

use crate::plant::grid::abstraction::{Block, LANES, Layout};
use crate::plant::grid::problem::Axis;
use crate::plant::grid::problem::Model;

/// A finer grid is drawn with several cells to a pixel.
const MAX_PIXELS: usize = 400;

/// `[left, right]` and `[bottom, top]`, in the units of the axes.
pub type Rectangle = [[f64; 2]; 2];

pub struct Projection<'a> {
    model: &'a Model,
    /// Across, then up. Without an axis across, there is one column.
    axes: [Option<usize>; 2],
    /// The cells along each side of a pixel.
    scale: [usize; 2],
    /// By row, then column: whether some cell behind the pixel is in the set, and whether some is not.
    pixels: Vec<Vec<[bool; 2]>>,
}

impl<'a> Projection<'a> {
    /// `word` gives the set's word at a column and a cell for each other position of `layout`.
    pub fn new(
        model: &'a Model,
        layout: &Layout,
        axes: [Option<usize>; 2],
        word: impl Fn(&crate::plant::grid::abstraction::Indices) -> u64,
    ) -> Self {
        let cells = axes.map(|axis| axis.map_or(1, |axis| model.axes[axis].cells));
        let scale = cells.map(|cells| cells.div_ceil(MAX_PIXELS));
        let mut pixels =
            vec![vec![[false; 2]; cells[0].div_ceil(scale[0])]; cells[1].div_ceil(scale[1])];
        let positions = axes.map(|axis| layout.order.iter().position(|&other| Some(other) == axis));
        Block::new((0..layout.rank()).map(|position| 0..layout.extent(position))).each_cell(|at| {
            let (bits, lanes) = (word(at), layout.lanes(at[0]));
            let mut mark = |lane: usize, group: u64| {
                let index = |position| {
                    if position == 0 {
                        at[0] * LANES + lane
                    } else {
                        at[position]
                    }
                };
                let [column, row] =
                    [0, 1].map(|side| positions[side].map_or(0, index) / scale[side]);
                let [inside, outside] = &mut pixels[row][column];
                *inside |= bits & group != 0;
                *outside |= !bits & group != 0;
            };
            if positions.contains(&Some(0)) {
                (0..lanes.count_ones() as usize).for_each(|lane| mark(lane, 1 << lane));
            } else {
                mark(0, lanes);
            }
        });
        Self {
            model,
            axes,
            scale,
            pixels,
        }
    }

    /// Few rectangles that cover the pixels with only cells of the set behind them, if `full`, or else
    /// those with cells both in and out of it.
    pub fn rectangles(&self, full: bool) -> Vec<Rectangle> {
        let mut found: Vec<[[usize; 2]; 2]> = Vec::new();
        let mut open: Vec<usize> = Vec::new();
        for (row, pixels) in self.pixels.iter().enumerate() {
            let (mut column, mut still_open) = (0, Vec::new());
            for run in pixels.chunk_by(|a, b| a == b) {
                let columns = [column, column + run.len()];
                column += run.len();
                if run[0] == [true, !full] {
                    let below = open
                        .iter()
                        .copied()
                        .find(|&at| found[at][0] == columns)
                        .unwrap_or_else(|| {
                            found.push([columns, [row; 2]]);
                            found.len() - 1
                        });
                    found[below][1][1] = row + 1;
                    still_open.push(below);
                }
            }
            open = still_open;
        }
        found
            .into_iter()
            .map(|sides| self.in_units(sides))
            .collect()
    }

    /// The pixels' sides, as flat rectangles, that part those with some cell of the set from those with none.
    pub fn outline(&self) -> Vec<Rectangle> {
        let mut found = Vec::new();
        for (row, pixels) in self.pixels.iter().enumerate() {
            for (column, pixel) in pixels.iter().enumerate() {
                if column > 0 && pixels[column - 1][0] != pixel[0] {
                    found.push(self.in_units([[column; 2], [row, row + 1]]));
                }
                if row > 0 && self.pixels[row - 1][column][0] != pixel[0] {
                    found.push(self.in_units([[column, column + 1], [row; 2]]));
                }
            }
        }
        found
    }

    fn in_units(&self, sides: [[usize; 2]; 2]) -> Rectangle {
        let edge =
            |side: usize, pixel: usize| match self.axes[side].map(|axis| &self.model.axes[axis]) {
                Some(axis) => axis.edge((pixel * self.scale[side]).min(axis.cells)),
                None => [f64::NEG_INFINITY, f64::INFINITY][pixel],
            };
        [0, 1].map(|side| sides[side].map(|pixel| edge(side, pixel)))
    }
}

/// The length after which an axis repeats.
pub fn turn(axis: &Axis) -> f64 {
    if axis.periodic {
        axis.span()
    } else {
        f64::INFINITY
    }
}
