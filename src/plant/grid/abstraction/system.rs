//! The finite system: for each cell and input, a box that holds every successor.
//!
//! No transition is stored. An axis that no right-hand side reads only shifts a reachable set, so
//! sets are kept as offsets from their cell, and only for the axes that are read.

use super::geometry::Geometry;
use super::layout::LANES;
use super::patch::{Patch, Reach, prune};
use super::reach::{Block, Field, Indices, Map, Offsets, Plant, Region};
use crate::base::error::Result;
use crate::base::progress::{Stage, Watch};
use crate::plant::grid::problem::Model;
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering};

/// Bounds the memory that the inputs' compiled dynamics take.
const FIELDS_AT_ONCE: usize = 128;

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

/// Fills a region with the reachable sets of a block's cells, under one input.
type Encloser<'a> = Box<dyn Fn(&Block, &mut Region, &Watch) -> Result<()> + Send + Sync + 'a>;

fn encloser<'a>(model: &Model, plant: &'a Plant<'a>, input: usize) -> Encloser<'a> {
    if let Some(tape) = &model.map {
        let map = Map::new(plant, model.with_input(tape, input));
        return Box::new(move |block, region, _| {
            map.enclose(block, region);
            Ok(())
        });
    }
    let field = Field::new(plant, input);
    Box::new(move |block, region, watch| field.enclose(block, region, watch))
}

impl Abstraction {
    pub fn new(model: &Model, geometry: Geometry, watch: &Watch) -> Result<Self> {
        let read_axes = geometry
            .read_positions()
            .iter()
            .map(|&position| geometry.layout.order[position])
            .collect();
        let plant = Plant::new(model, read_axes);
        let inputs = model.input_count();
        let regions = geometry.regions(model.input_count());
        let rank = geometry.layout.rank();
        let tiles = geometry.profile.words();
        let done = AtomicU64::new(0);
        let mut patches = vec![Patch::default(); tiles * inputs];
        let mut hulls = vec![Offsets::default(); tiles * rank];
        let mut reach = Reach::default();
        let mut barred = 0;
        for first in (0..inputs).step_by(FIELDS_AT_ONCE) {
            let batch = first..inputs.min(first + FIELDS_AT_ONCE);
            let fields: Vec<Encloser> = batch
                .into_par_iter()
                .map(|input| encloser(model, &plant, input))
                .collect();
            let enclose = |region: &mut Region, task: usize| {
                let block = &regions[task / fields.len()];
                fields[task % fields.len()](block, region, watch)?;
                watch.report(
                    Stage::Abstraction,
                    done.fetch_add(1, Ordering::Relaxed) + 1,
                    Some((regions.len() * inputs) as u64),
                )?;
                Ok(geometry.pack(block, region))
            };
            let tasks = (0..regions.len() * fields.len()).into_par_iter();
            let results: Vec<_> = tasks
                .map_init(Region::default, enclose)
                .collect::<Result<_>>()?;
            for (task, (made, count)) in results.into_iter().enumerate() {
                barred += count * (model.cells() / geometry.distinct_cells()) as u64;
                for (tile, patch) in made {
                    for hull in [&mut reach[..], &mut hulls[tile * rank..]] {
                        hull.iter_mut()
                            .zip(&patch.hull)
                            .for_each(|(all, &own)| *all = all.hull(own));
                    }
                    patches[tile * inputs + first + task % fields.len()] = patch;
                }
            }
        }
        Ok(Self {
            geometry,
            inputs,
            patches,
            hulls,
            reach,
            barred,
        })
    }

    /// Drops the moves that a solver which prefers earlier inputs would never take. Inputs with the
    /// same entry in `classes` must differ in nothing but their successors.
    pub fn prune(&mut self, classes: &[usize]) {
        if !self.geometry.read[0] {
            self.patches
                .par_chunks_mut(self.inputs)
                .for_each(|patches| prune(patches, classes));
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
    pub fn offsets(&self, cell: &[usize], input: usize) -> Option<Reach> {
        let Geometry {
            layout,
            tiling,
            patch_rows,
            ..
        } = &self.geometry;
        let mut tile = Indices::default();
        let mut member = 0;
        let lane = cell[layout.order[0]] % LANES;
        tile[0] = cell[layout.order[0]] / LANES;
        for position in (1..layout.rank()).rev() {
            let index = cell[layout.order[position]];
            let shift = tiling.shifts[position];
            (tile[position], member) = (index >> shift, (member << shift) | (index % (1 << shift)));
        }
        let patch = &self.patches(&tile)[input];
        let row = Some(patch_rows[member]).filter(|&row| patch.usable(row) >> lane & 1 == 1)?;
        let mut by_position = Reach::default();
        let mut by_axis = Reach::default();
        patch.run(row, lane as u32, &mut by_position[..layout.rank()]);
        layout
            .order
            .iter()
            .zip(by_position)
            .for_each(|(&axis, offsets)| by_axis[axis] = offsets);
        Some(by_axis)
    }
}
