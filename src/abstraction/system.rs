//! The finite system: for each cell and input, a box that holds every successor.
//!
//! No transition is stored. An axis that no right-hand side reads only shifts a reachable set, so
//! sets are kept as offsets from their cell, and only for the axes that are read.

use super::layout::{LANES, Layout};
use super::patch::{Patch, PatchBuilder, Reach, prune};
use super::reach::{Block, Field, Indices, Offsets, Plant, Region};
use super::tiling::Tiling;
use crate::error::Result;
use crate::problem::{MAX_STATES, Model};
use crate::progress::{Stage, Watch};
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering};

/// About how many sets one task encloses. It also bounds the blocks that share a Taylor model.
const REGION_CELLS: usize = 1 << 14;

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
    profile: Layout,
    /// The row of a patch that serves each word of a tile.
    pub patch_rows: Vec<usize>,
    /// The word of a tile that stands for each row of a patch.
    representatives: Vec<usize>,
}

impl Geometry {
    pub fn new(model: &Model, layout: Layout) -> Self {
        let read: [bool; MAX_STATES] = std::array::from_fn(|position| {
            layout.order.get(position).is_some_and(|axis| model.dynamics.reads() >> axis & 1 == 1)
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
        let row_of = |member| representatives.iter().position(|&other| tiling.members[other] == shadow(member));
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

    fn read_positions(&self) -> Vec<usize> {
        (0..self.layout.rank()).filter(|&position| self.read[position]).collect()
    }

    /// How many cells have a reachable set of their own.
    pub fn distinct_cells(&self) -> usize {
        self.read_positions().iter().map(|&position| self.layout.cells[position]).product()
    }

    /// The bytes of the abstraction if no two cells of a word share a box.
    pub fn bytes(&self, inputs: usize) -> f64 {
        let (rank, words) = (self.layout.rank(), self.representatives.len());
        let (rows, runs) = if self.read[0] { (words, words * LANES.min(self.layout.cells[0])) } else { (0, words) };
        self.profile.words() as f64 * (Patch::bytes(rank, rows, runs) * inputs + rank * size_of::<Offsets>()) as f64
    }

    /// The cells of a tile along `position`.
    fn tile_cells(&self, position: usize) -> usize {
        if position == 0 { LANES } else { 1 << self.tiling.shifts[position] }
    }

    /// Cuts the read axes into blocks of whole tiles.
    fn regions(&self) -> Vec<Block> {
        let positions = self.read_positions();
        let cells = |variable: usize| self.layout.cells[positions[variable]];
        let mut sides: Vec<usize> = positions.iter().map(|&position| self.tile_cells(position)).collect();
        while (0..sides.len()).map(|variable| sides[variable].min(cells(variable))).product::<usize>() < REGION_CELLS {
            match (0..sides.len())
                .filter(|&variable| sides[variable] < cells(variable))
                .min_by_key(|&variable| sides[variable])
            {
                Some(variable) => sides[variable] *= 2,
                None => break,
            }
        }
        let mut regions = Vec::new();
        Block::new((0..sides.len()).map(|variable| 0..cells(variable).div_ceil(sides[variable]))).each_cell(|at| {
            regions.push(Block::new((0..sides.len()).map(|v| at[v] * sides[v]..cells(v).min((at[v] + 1) * sides[v]))));
        });
        regions
    }

    /// Packs the sets of `block` into a patch for each of its tiles, and counts the barred ones.
    fn pack(&self, block: &Block, region: &Region) -> (Vec<(usize, Patch)>, u64) {
        let positions = self.read_positions();
        let tiles = |(v, &position): (usize, &usize)| {
            block.first[v] / self.tile_cells(position)..block.end[v].div_ceil(self.tile_cells(position))
        };
        let (mut patches, mut barred, mut builder) = (Vec::new(), 0, PatchBuilder::new(&self.layout, &self.read));
        Block::new(positions.iter().enumerate().map(tiles)).each_cell(|at| {
            let mut tile = [0; MAX_STATES];
            positions.iter().zip(at).for_each(|(&position, &index)| tile[position] = index);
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

#[derive(Debug)]
pub struct Abstraction {
    pub geometry: Geometry,
    pub inputs: usize,
    /// By tile of the profile, then by input.
    patches: Vec<Patch>,
    /// The hull of each such tile's boxes, by position.
    hulls: Vec<Offsets>,
    /// The hull of every box.
    pub reach: Reach,
    /// The pairs of a cell and an input for which no enclosure was proved.
    pub barred: u64,
}

impl Abstraction {
    pub fn new(model: &Model, geometry: Geometry, watch: &Watch) -> Result<Self> {
        let read_axes = geometry.read_positions().iter().map(|&position| geometry.layout.order[position]).collect();
        let (plant, inputs, regions) = (Plant::new(model, read_axes), model.input_count(), geometry.regions());
        let fields: Vec<Field> = (0..inputs).into_par_iter().map(|input| Field::new(&plant, input)).collect();
        let (tasks, done) = (regions.len() * inputs, AtomicU64::new(0));
        let enclose = |region: &mut Region, task: usize| {
            let block = &regions[task / inputs];
            fields[task % inputs].enclose(block, region);
            watch.report(Stage::Abstraction, done.fetch_add(1, Ordering::Relaxed) + 1, Some(tasks as u64))?;
            Ok(geometry.pack(block, region))
        };
        let results: Vec<_> = (0..tasks).into_par_iter().map_init(Region::default, enclose).collect::<Result<_>>()?;

        let mut patches = vec![Patch::default(); geometry.profile.words() * inputs];
        let (rank, mut reach, mut barred) = (geometry.layout.rank(), Reach::default(), 0);
        let mut hulls = vec![Offsets::default(); geometry.profile.words() * rank];
        for (task, (made, count)) in results.into_iter().enumerate() {
            barred += count * (model.cells() / geometry.distinct_cells()) as u64;
            for (tile, patch) in made {
                for hull in [&mut reach[..], &mut hulls[tile * rank..]] {
                    hull.iter_mut().zip(&patch.hull).for_each(|(all, &own)| *all = all.hull(own));
                }
                patches[tile * inputs + task % inputs] = patch;
            }
        }
        Ok(Self { geometry, inputs, patches, hulls, reach, barred })
    }

    /// Drops the moves that a solver which prefers earlier inputs would never take. Inputs with the
    /// same entry in `classes` must differ in nothing but their successors.
    pub fn prune(&mut self, classes: &[usize]) {
        if !self.geometry.read[0] {
            self.patches.par_chunks_mut(self.inputs).for_each(|patches| prune(patches, classes));
        }
    }

    /// A box that holds the offsets of every input, for the tile at `coordinates`.
    #[inline]
    pub fn hull(&self, coordinates: &Indices) -> &[Offsets] {
        let rank = self.geometry.layout.rank();
        &self.hulls[self.geometry.profile.word(coordinates) * rank..][..rank]
    }

    /// The patch for each input, of the tile at `coordinates`.
    #[inline]
    pub fn patches(&self, coordinates: &Indices) -> &[Patch] {
        &self.patches[self.geometry.profile.word(coordinates) * self.inputs..][..self.inputs]
    }

    /// The box of one cell, by axis of the model; `None` if barred or sure to leave the grid.
    #[cfg(test)]
    pub fn offsets(&self, cell: &[usize], input: usize) -> Option<Vec<Offsets>> {
        let Geometry { layout, tiling, patch_rows, .. } = &self.geometry;
        let (word, lane) = layout.locate(cell);
        let coordinates = layout.coordinates(word);
        let tile = std::array::from_fn(|position| coordinates[position] >> tiling.shifts[position]);
        let origin = tiling.origin(&tile);
        let member =
            (0..patch_rows.len()).position(|member| tiling.member(layout, &origin, member) == Some(coordinates))?;
        let patch = &self.patches(&tile)[input];
        let row = Some(patch_rows[member]).filter(|&row| patch.usable(row) >> lane & 1 == 1)?;
        let mut reach = vec![Offsets::default(); layout.rank()];
        patch.run(row, lane as u32, &mut reach);
        (0..layout.rank()).map(|axis| Some(reach[layout.order.iter().position(|&other| other == axis)?])).collect()
    }
}
