//! Which tiles share their reachable sets, and how the others are cut into tasks.

use super::layout::{LANES, Layout};
use super::reach::{Block, Indices, Offsets, Region};
use super::successors::{SuccessorsBuilder, TileSuccessors};
use super::tiling::{TileShape, Tiling};
use crate::plant::grid::problem::{MAX_STATES, Model};

/// About how many sets one task encloses. It also bounds the blocks that share a Taylor model.
const TASK_CELLS: usize = 1 << 14;

/// Keeps the cores busy on a small grid. It is fixed, because the blocks affect the result.
const FEWEST_TASKS: usize = 16;

/// How a grid is laid out, tiled and shared. It costs nothing to make.
#[derive(Clone, Debug)]
pub struct Geometry {
    pub layout: Layout,
    pub tiling: Tiling,
    /// Whether the dynamics read each position.
    pub read: [bool; MAX_STATES],
    /// Whether the words of a tile all share a box, and only shift it without wrapping.
    pub has_strips: bool,
    /// Numbers the tiles that have successors of their own.
    pub(super) profile: Layout,
    /// The row of a [`TileSuccessors`] that serves each word of a tile.
    pub successor_rows: Vec<usize>,
    /// The word of a tile that stands for each row of a [`TileSuccessors`].
    representatives: Vec<usize>,
}

/// The reachable sets of one block under one input.
pub(super) struct Packed {
    /// Each tile's number in the profile, with its successors.
    pub tiles: Vec<(usize, TileSuccessors)>,
    /// How many of the sets have no enclosure.
    pub barred: u64,
}

impl Geometry {
    pub fn new(model: &Model, layout: Layout) -> Self {
        let read: [bool; MAX_STATES] = std::array::from_fn(|position| {
            layout
                .order
                .get(position)
                .is_some_and(|axis| model.read_axes() >> axis & 1 == 1)
        });
        let shifts_plainly = |position: usize| !read[position] && !layout.periodic[position];
        let has_strips = shifts_plainly(0) && shifts_plainly(1) && layout.cells[1] > 4;
        let shape = if has_strips {
            TileShape::Strip
        } else {
            TileShape::Box
        };
        let tiling = Tiling::new(&layout, shape);
        // Words that differ only along unread positions share a row.
        let along_read = |member: &Indices| -> Indices {
            std::array::from_fn(|position| member[position] * usize::from(read[position]))
        };
        let representatives: Vec<usize> = (0..tiling.members.len())
            .filter(|&member| along_read(&tiling.members[member]) == tiling.members[member])
            .collect();
        let row_of = |member| {
            representatives
                .iter()
                .position(|&other| tiling.members[other] == along_read(member))
        };
        let successor_rows = tiling.members.iter().filter_map(row_of).collect();
        Self {
            profile: tiling.coarse.projected(|position| read[position]),
            layout,
            tiling,
            read,
            has_strips,
            successor_rows,
            representatives,
        }
    }

    pub(super) fn read_positions(&self) -> Vec<usize> {
        (0..self.layout.rank())
            .filter(|&position| self.read[position])
            .collect()
    }

    /// The number that the tile at `coordinates` shares with all that have the same successors.
    #[inline(always)]
    pub fn profile_of(&self, coordinates: &Indices) -> usize {
        self.profile.word(coordinates)
    }

    /// How many cells have a reachable set of their own.
    pub fn distinct_cells(&self) -> usize {
        self.read_positions()
            .iter()
            .map(|&position| self.layout.cells[position])
            .product()
    }

    /// The bytes of the abstraction if no two cells of a word share a box.
    pub fn bytes(&self, inputs: usize) -> f64 {
        let rank = self.layout.rank();
        let words = self.representatives.len();
        let (rows, runs) = if self.read[0] {
            (words, words * LANES.min(self.layout.cells[0]))
        } else {
            (0, words)
        };
        self.profile.words() as f64
            * (TileSuccessors::bytes(rank, rows, runs) * inputs + rank * size_of::<Offsets>())
                as f64
    }

    /// The cells of a tile along `position`.
    fn tile_cells(&self, position: usize) -> usize {
        if position == 0 {
            LANES
        } else {
            1 << self.tiling.shifts[position]
        }
    }

    /// Cuts the read axes into blocks of whole tiles.
    pub(super) fn blocks(&self, inputs: usize) -> Vec<Block> {
        let positions = self.read_positions();
        let cells = |variable: usize| self.layout.cells[positions[variable]];
        let size = TASK_CELLS.min(self.distinct_cells() * inputs / FEWEST_TASKS);
        let mut sides: Vec<usize> = positions
            .iter()
            .map(|&position| self.tile_cells(position))
            .collect();
        let variables = 0..sides.len();
        let volume = |sides: &[usize]| -> usize {
            variables
                .clone()
                .map(|variable| sides[variable].min(cells(variable)))
                .product()
        };
        while volume(&sides) < size {
            let growing = variables
                .clone()
                .filter(|&variable| sides[variable] < cells(variable));
            match growing.min_by_key(|&variable| sides[variable]) {
                Some(shortest) => sides[shortest] *= 2,
                None => break,
            }
        }
        let count = |variable| 0..cells(variable).div_ceil(sides[variable]);
        let mut blocks = Vec::new();
        Block::new(variables.clone().map(count)).each_cell(|at| {
            blocks.push(Block::new(variables.clone().map(|variable| {
                let first = at[variable] * sides[variable];
                first..cells(variable).min(first + sides[variable])
            })));
        });
        blocks
    }

    /// Sorts the sets that `region` has for `block` by tile.
    pub(super) fn pack(&self, block: &Block, region: &Region) -> Packed {
        let positions = self.read_positions();
        let tile_range = |(variable, &position): (usize, &usize)| {
            let side = self.tile_cells(position);
            block.first[variable] / side..block.end[variable].div_ceil(side)
        };
        let mut tiles = Vec::new();
        let mut barred = 0;
        let mut builder = SuccessorsBuilder::new(&self.layout, &self.read);
        Block::new(positions.iter().enumerate().map(tile_range)).each_cell(|at| {
            let mut tile = [0; MAX_STATES];
            positions
                .iter()
                .zip(at)
                .for_each(|(&position, &index)| tile[position] = index);
            let origin = self.tiling.origin(&tile);
            for &member in &self.representatives {
                let Some(word) = self.tiling.member(&self.layout, &origin, member) else {
                    builder.skip_row();
                    continue;
                };
                let mut cell = [0; MAX_STATES];
                for (index, &position) in cell.iter_mut().zip(&positions) {
                    *index = word[position] * if position == 0 { LANES } else { 1 };
                }
                barred += u64::from(builder.add_row(&word, region, region.index(&cell)));
            }
            tiles.push((self.profile.word(&tile), builder.finish(region)));
        });
        Packed { tiles, barred }
    }
}
