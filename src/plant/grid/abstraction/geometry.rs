//! Which tiles share their reachable sets, and how the others are cut into tasks.

use super::layout::{LANES, Layout};
use super::patch::{Patch, PatchBuilder};
use super::reach::{Block, Indices, Offsets, Region};
use super::tiling::Tiling;
use crate::plant::grid::problem::{MAX_STATES, Model};

/// About how many sets one task encloses. It also bounds the blocks that share a Taylor model.
const REGION_CELLS: usize = 1 << 14;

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
    /// Numbers the tiles that have patches of their own.
    pub(super) profile: Layout,
    /// The row of a patch that serves each word of a tile.
    pub patch_rows: Vec<usize>,
    /// The word of a tile that stands for each row of a patch.
    representatives: Vec<usize>,
}

impl Geometry {
    pub fn new(model: &Model, layout: Layout) -> Self {
        let read: [bool; MAX_STATES] = std::array::from_fn(|position| {
            layout
                .order
                .get(position)
                .is_some_and(|axis| model.dynamics.reads() >> axis & 1 == 1)
        });
        let shifts_plainly = |position: usize| !read[position] && !layout.periodic[position];
        let has_strips = shifts_plainly(0) && shifts_plainly(1) && layout.cells[1] > 4;
        let tiling = Tiling::new(&layout, has_strips);
        let shadow = |member: &Indices| -> Indices {
            std::array::from_fn(|position| member[position] * usize::from(read[position]))
        };
        let representatives: Vec<usize> = (0..tiling.members.len())
            .filter(|&member| shadow(&tiling.members[member]) == tiling.members[member])
            .collect();
        let row_of = |member| {
            representatives
                .iter()
                .position(|&other| tiling.members[other] == shadow(member))
        };
        let patch_rows = tiling.members.iter().filter_map(row_of).collect();
        Self {
            profile: tiling.coarse.projected(|position| read[position]),
            layout,
            tiling,
            read,
            has_strips,
            patch_rows,
            representatives,
        }
    }

    pub(super) fn read_positions(&self) -> Vec<usize> {
        (0..self.layout.rank())
            .filter(|&position| self.read[position])
            .collect()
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
            * (Patch::bytes(rank, rows, runs) * inputs + rank * size_of::<Offsets>()) as f64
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
    pub(super) fn regions(&self, inputs: usize) -> Vec<Block> {
        let positions = self.read_positions();
        let cells = |variable: usize| self.layout.cells[positions[variable]];
        let size = REGION_CELLS.min(self.distinct_cells() * inputs / FEWEST_TASKS);
        let mut sides: Vec<usize> = positions
            .iter()
            .map(|&position| self.tile_cells(position))
            .collect();
        while (0..sides.len())
            .map(|variable| sides[variable].min(cells(variable)))
            .product::<usize>()
            < size
        {
            match (0..sides.len())
                .filter(|&variable| sides[variable] < cells(variable))
                .min_by_key(|&variable| sides[variable])
            {
                Some(variable) => sides[variable] *= 2,
                None => break,
            }
        }
        let mut regions = Vec::new();
        Block::new((0..sides.len()).map(|variable| 0..cells(variable).div_ceil(sides[variable])))
            .each_cell(|at| {
                regions
                    .push(Block::new((0..sides.len()).map(|v| {
                        at[v] * sides[v]..cells(v).min((at[v] + 1) * sides[v])
                    })));
            });
        regions
    }

    /// Packs the sets of `block` into a patch for each of its tiles, and counts the barred ones.
    pub(super) fn pack(&self, block: &Block, region: &Region) -> (Vec<(usize, Patch)>, u64) {
        let positions = self.read_positions();
        let tiles = |(v, &position): (usize, &usize)| {
            block.first[v] / self.tile_cells(position)
                ..block.end[v].div_ceil(self.tile_cells(position))
        };
        let mut patches = Vec::new();
        let mut barred = 0;
        let mut builder = PatchBuilder::new(&self.layout, &self.read);
        Block::new(positions.iter().enumerate().map(tiles)).each_cell(|at| {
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
            patches.push((self.profile.word(&tile), builder.finish(region)));
        });
        (patches, barred)
    }
}
