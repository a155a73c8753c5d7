//! The finite system: for each cell and input, a box that holds every successor.
//!
//! No transition is stored. An axis that no right-hand side reads only shifts a reachable set, so
//! sets are kept as offsets from their cell, and only for the axes that are read.

use super::geometry::{Geometry, Packed};
use super::layout::LANES;
use super::reach::{Block, Indices, Map, Ode, Offsets, Plant, Region};
use super::successors::{Reach, TileSuccessors, prune};
use crate::base::error::Result;
use crate::base::progress::{Stage, Watch};
use crate::plant::grid::problem::Model;
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering};

/// Bounds the memory that the inputs' compiled dynamics take.
const INPUTS_AT_ONCE: usize = 128;

#[derive(Debug)]
pub struct Abstraction {
    pub geometry: Geometry,
    pub inputs: usize,
    /// By tile of the profile, then by input.
    successors: Vec<TileSuccessors>,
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
    let ode = Ode::new(plant, input);
    Box::new(move |block, region, watch| ode.enclose(block, region, watch))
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
        let blocks = geometry.blocks(inputs);
        let total = (blocks.len() * inputs) as u64;
        let done = AtomicU64::new(0);
        let cells_per_set = (model.cells() / geometry.distinct_cells()) as u64;
        let mut abstraction = Self::empty(geometry, inputs);
        for first in (0..inputs).step_by(INPUTS_AT_ONCE) {
            let enclosers: Vec<Encloser> = (first..inputs.min(first + INPUTS_AT_ONCE))
                .into_par_iter()
                .map(|input| encloser(model, &plant, input))
                .collect();
            // A task is one block under one input of the batch.
            let batch = enclosers.len();
            let enclose = |region: &mut Region, task: usize| {
                let block = &blocks[task / batch];
                enclosers[task % batch](block, region, watch)?;
                let done = done.fetch_add(1, Ordering::Relaxed) + 1;
                watch.report(Stage::Abstraction, done, Some(total))?;
                Ok(abstraction.geometry.pack(block, region))
            };
            let results: Vec<Packed> = (0..blocks.len() * batch)
                .into_par_iter()
                .map_init(Region::default, enclose)
                .collect::<Result<_>>()?;
            for (task, packed) in results.into_iter().enumerate() {
                abstraction.barred += packed.barred * cells_per_set;
                for (tile, successors) in packed.tiles {
                    abstraction.store(tile, first + task % batch, successors);
                }
            }
        }
        Ok(abstraction)
    }

    fn empty(geometry: Geometry, inputs: usize) -> Self {
        let tiles = geometry.profile.words();
        Self {
            successors: vec![TileSuccessors::default(); tiles * inputs],
            hulls: vec![Offsets::default(); tiles * geometry.layout.rank()],
            reach: Reach::default(),
            barred: 0,
            geometry,
            inputs,
        }
    }

    fn store(&mut self, tile: usize, input: usize, successors: TileSuccessors) {
        let rank = self.geometry.layout.rank();
        for hull in [&mut self.reach[..], &mut self.hulls[tile * rank..]] {
            for (all, &own) in hull.iter_mut().zip(&successors.hull) {
                *all = all.hull(own);
            }
        }
        self.successors[tile * self.inputs + input] = successors;
    }

    /// Drops the moves that a solver which prefers earlier inputs would never take. Inputs with the
    /// same entry in `classes` must differ in nothing but their successors.
    pub fn prune(&mut self, classes: &[usize]) {
        if !self.geometry.read[0] {
            self.successors
                .par_chunks_mut(self.inputs)
                .for_each(|by_input| prune(by_input, classes));
        }
    }

    /// A box that holds the offsets of every input, for the tile at `coordinates`.
    #[inline]
    pub fn hull(&self, coordinates: &Indices) -> &[Offsets] {
        let rank = self.geometry.layout.rank();
        &self.hulls[self.geometry.profile.word(coordinates) * rank..][..rank]
    }

    /// The successors under each input, of the tile at `coordinates`.
    #[inline]
    pub fn successors(&self, coordinates: &Indices) -> &[TileSuccessors] {
        &self.successors[self.geometry.profile.word(coordinates) * self.inputs..][..self.inputs]
    }

    /// The box of one cell, by axis of the model; `None` if barred or sure to leave the grid.
    pub fn offsets(&self, cell: &[usize], input: usize) -> Option<Reach> {
        let Geometry {
            layout,
            tiling,
            successor_rows,
            ..
        } = &self.geometry;
        let mut tile = Indices::default();
        let mut member = 0;
        let lane = cell[layout.order[0]] % LANES;
        tile[0] = cell[layout.order[0]] / LANES;
        for position in (1..layout.rank()).rev() {
            let index = cell[layout.order[position]];
            let shift = tiling.shifts[position];
            tile[position] = index >> shift;
            member = (member << shift) | (index % (1 << shift));
        }
        let successors = &self.successors(&tile)[input];
        let row = successor_rows[member];
        if successors.usable(row) >> lane & 1 == 0 {
            return None;
        }
        let mut by_position = Reach::default();
        let mut by_axis = Reach::default();
        successors.run(row, lane as u32, &mut by_position[..layout.rank()]);
        for (&axis, offsets) in layout.order.iter().zip(by_position) {
            by_axis[axis] = offsets;
        }
        Some(by_axis)
    }
}
