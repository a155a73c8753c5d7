//! A set of cells, seen along all but one or two axes.

use crate::plant::grid::abstraction::{Block, Indices, LANES, Layout};
use crate::plant::grid::problem::{Axis, Model};

/// A finer grid is drawn with several cells to a pixel.
const MAX_PIXELS: usize = 400;

/// `[left, right]` and `[bottom, top]`, in the units of the axes.
pub type Rectangle = [[f64; 2]; 2];

/// Whether some cell behind a pixel is in the set, and whether some is not.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Pixel {
    has_inside: bool,
    has_outside: bool,
}

impl Pixel {
    pub const FULL: Self = Self {
        has_inside: true,
        has_outside: false,
    };
    pub const MIXED: Self = Self {
        has_inside: true,
        has_outside: true,
    };
}

/// A rectangle of pixels, with the first column and row after it.
struct PixelBox {
    columns: [usize; 2],
    rows: [usize; 2],
}

pub struct Projection<'a> {
    model: &'a Model,
    /// Across, then up. Without an axis across, there is one column.
    axes: [Option<usize>; 2],
    /// The cells along each side of a pixel.
    scale: [usize; 2],
    /// By row, then column.
    pixels: Vec<Vec<Pixel>>,
}

impl<'a> Projection<'a> {
    /// `word` gives the set's word at a column and a cell for each other position of `layout`.
    pub fn new(
        model: &'a Model,
        layout: &Layout,
        axes: [Option<usize>; 2],
        word: impl Fn(&Indices) -> u64,
    ) -> Self {
        let cells = axes.map(|axis| axis.map_or(1, |axis| model.axes[axis].cells));
        let scale = cells.map(|cells| cells.div_ceil(MAX_PIXELS));
        let [columns, rows] = [0, 1].map(|side| cells[side].div_ceil(scale[side]));
        let mut pixels = vec![vec![Pixel::default(); columns]; rows];
        let positions = axes.map(|axis| layout.order.iter().position(|&other| Some(other) == axis));
        let words = Block::new((0..layout.rank()).map(|position| 0..layout.extent(position)));
        words.each_cell(|at| {
            let bits = word(at);
            let lanes = layout.lanes(at[0]);
            // The lanes of `group` all lie behind the pixel of `lane`.
            let mut mark = |lane: usize, group: u64| {
                let index = |position| match position {
                    0 => at[0] * LANES + lane,
                    _ => at[position],
                };
                let [column, row] =
                    [0, 1].map(|side| positions[side].map_or(0, index) / scale[side]);
                let pixel = &mut pixels[row][column];
                pixel.has_inside |= bits & group != 0;
                pixel.has_outside |= !bits & group != 0;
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

    /// Few rectangles that cover the pixels of one `kind`. A run of them in a row extends the
    /// rectangle below it, if that has the same columns.
    pub fn rectangles(&self, kind: Pixel) -> Vec<Rectangle> {
        let mut found: Vec<PixelBox> = Vec::new();
        // Those of `found` that reach the row below.
        let mut open: Vec<usize> = Vec::new();
        for (row, pixels) in self.pixels.iter().enumerate() {
            let mut column = 0;
            let mut still_open = Vec::new();
            for run in pixels.chunk_by(|a, b| a == b) {
                let columns = [column, column + run.len()];
                column += run.len();
                if run[0] != kind {
                    continue;
                }
                let rows = [row, row + 1];
                if let Some(&below) = open.iter().find(|&&at| found[at].columns == columns) {
                    found[below].rows[1] = row + 1;
                    still_open.push(below);
                } else {
                    still_open.push(found.len());
                    found.push(PixelBox { columns, rows });
                }
            }
            open = still_open;
        }
        let in_units = |PixelBox { columns, rows }| self.in_units(columns, rows);
        found.into_iter().map(in_units).collect()
    }

    /// The sides, as flat rectangles, that part the pixels with some cell of the set from those
    /// with none.
    pub fn outline(&self) -> Vec<Rectangle> {
        let mut found = Vec::new();
        for (row, pixels) in self.pixels.iter().enumerate() {
            for (column, pixel) in pixels.iter().enumerate() {
                if column > 0 && pixels[column - 1].has_inside != pixel.has_inside {
                    found.push(self.in_units([column, column], [row, row + 1]));
                }
                if row > 0 && self.pixels[row - 1][column].has_inside != pixel.has_inside {
                    found.push(self.in_units([column, column + 1], [row, row]));
                }
            }
        }
        found
    }

    fn in_units(&self, columns: [usize; 2], rows: [usize; 2]) -> Rectangle {
        [
            columns.map(|column| self.edge(0, column)),
            rows.map(|row| self.edge(1, row)),
        ]
    }

    /// Where a pixel starts, across for `side` 0 and up for 1.
    fn edge(&self, side: usize, pixel: usize) -> f64 {
        let Some(axis) = self.axes[side] else {
            return [f64::NEG_INFINITY, f64::INFINITY][pixel];
        };
        let axis = &self.model.axes[axis];
        axis.edge((pixel * self.scale[side]).min(axis.cells))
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
