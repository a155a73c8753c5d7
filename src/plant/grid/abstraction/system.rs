//! The finite system: for each cell and input, a box that holds every successor.
//!
//! No transition is stored. An axis that no right-hand side reads only shifts a reachable set, so
//! sets are kept as offsets from their cell, and only for the axes that are read.

use super::geometry::{Geometry, Packed};
use super::layout::LANES;
use super::reach::{
    Block, Care, Indices, Iterated, Map, Ode, Offsets, Plant, Region, Trapper, Unbounded,
    with_finite_cells,
};
use super::successors::{Reach, TileSuccessors, prune};
use crate::base::error::Result;
use crate::base::progress::{Stage, Watch};
use crate::ltl::Hold;
use crate::plant::grid::problem::Model;
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering};

/// Bounds the memory that the inputs' compiled dynamics take.
const INPUTS_AT_ONCE: usize = 128;
/// One in so many tasks is done first, to forecast the effort of the rest. It is a prime, so that
/// those tasks have different inputs and blocks.
const PROBE_STRIDE: usize = 31;
/// The effort of any task, and of rounding and storing one side of a reachable set.
const TASK_EFFORT: usize = 30_000;
const SIDE_EFFORT: usize = 3;

#[derive(Debug)]
pub struct Abstraction {
    pub geometry: Geometry,
    pub inputs: usize,
    /// For how long each input is kept. For an endless hold, a box has all the cells ever reached.
    pub hold: Hold,
    /// By tile of the profile, then by input.
    successors: Vec<TileSuccessors>,
    /// The hull of each such tile's boxes, by position.
    hulls: Vec<Offsets>,
    /// The hull of every box.
    pub reach: Reach,
    /// The pairs of a cell and an input for which no enclosure was proved.
    pub barred: u64,
    pub is_pruned: bool,
    /// What it took to make.
    pub effort: u64,
}

/// Fills a region with the reachable sets of a block's cells, under one input.
type Encloser<'a> = Box<dyn Fn(&Block, &mut Region, &Watch) -> Result<()> + Send + Sync + 'a>;

/// An ODE's `model` has the whole hold as its period.
fn encloser<'a>(model: &Model, plant: &'a Plant<'a>, input: usize, hold: Hold) -> Encloser<'a> {
    match (hold, &model.map) {
        (Hold::Endless, _) => {
            let trapper = Trapper::new(plant, input);
            Box::new(move |block, region, watch| trapper.enclose(block, region, watch))
        }
        (Hold::ONE, Some(tape)) => {
            let map = Map::new(plant, model.with_input(tape, input));
            Box::new(move |block, region, _| {
                map.enclose(block, region);
                Ok(())
            })
        }
        (Hold::For(times), Some(tape)) => {
            let map = Iterated::new(plant, model.with_input(tape, input), times);
            Box::new(move |block, region, watch| map.enclose(block, region, watch))
        }
        (Hold::For(_), None) => {
            let ode = Ode::new(plant, input);
            Box::new(move |block, region, watch| ode.enclose(block, region, watch))
        }
    }
}

/// Extends `finite`, which serves the axes that the dynamics read, to the unbounded ones.
fn with_unbounded<'a>(finite: Encloser<'a>, unbounded: Unbounded<'a>) -> Encloser<'a> {
    Box::new(move |block, region, watch| {
        let mut shared = Region::default();
        finite(&unbounded.projected(block), &mut shared, watch)?;
        unbounded.enclose(block, &shared, region, watch)
    })
}

/// Runs the tasks `0..count`, and fails early if a sample of them shows that these and `later` more
/// would take too much effort.
fn run_tasks(
    count: usize,
    later: usize,
    watch: &Watch,
    run: impl Fn(&mut Region, usize) -> Result<Packed> + Sync,
) -> Result<Vec<(usize, Packed)>> {
    let run_all = |tasks: Vec<usize>| -> Result<Vec<_>> {
        let numbered = |region: &mut Region, task| Ok((task, run(region, task)?));
        tasks
            .into_par_iter()
            .map_init(Region::default, numbered)
            .collect()
    };
    let is_probe =
        |task: &usize| count >= 4 * PROBE_STRIDE && task % PROBE_STRIDE == PROBE_STRIDE / 2;
    let (probes, rest): (Vec<usize>, Vec<usize>) = (0..count).partition(is_probe);
    let before = watch.effort().spent();
    let mut results = run_all(probes)?;
    let each = (watch.effort().spent() - before) / results.len().max(1) as u64;
    watch.effort().afford(each * (rest.len() + later) as u64)?;
    results.extend(run_all(rest)?);
    Ok(results)
}

impl Abstraction {
    /// The successors after one sample.
    pub fn new(model: &Model, geometry: Geometry, watch: &Watch) -> Result<Self> {
        Self::after(Hold::ONE, model, geometry, watch)
    }

    pub fn after(hold: Hold, whole: &Model, geometry: Geometry, watch: &Watch) -> Result<Self> {
        let model = &Model {
            period: whole.period * hold.samples().unwrap_or(1) as f64,
            ..with_finite_cells(whole)
        };
        let read_axes: Vec<usize> = geometry
            .read_positions()
            .iter()
            .map(|&position| geometry.layout.order[position])
            .collect();
        let is_in_dynamics = |axis: &usize| model.dynamics.reads() >> axis & 1 == 1;
        let in_dynamics = read_axes.iter().copied().filter(is_in_dynamics);
        let mut plant = Plant::new(model, in_dynamics.collect());
        plant.unbounded = whole.axes.iter().map(|axis| axis.unbounded).collect();
        if hold != Hold::ONE || model.is_chosen {
            plant.care = Care::Quick;
        }
        let inputs = model.input_count();
        let blocks = geometry.blocks(inputs);
        let total = (blocks.len() * inputs) as u64;
        let done = AtomicU64::new(0);
        let cells_per_set = (model.cells() / geometry.distinct_cells()) as u64;
        let effort_before = watch.effort().spent();
        let mut abstraction = Self::empty(geometry, inputs, hold);
        for first in (0..inputs).step_by(INPUTS_AT_ONCE) {
            let enclosers: Vec<Encloser> = (first..inputs.min(first + INPUTS_AT_ONCE))
                .into_par_iter()
                .map(|input| {
                    let finite = encloser(model, &plant, input, hold);
                    if whole.unbounded_axes() == 0 {
                        return finite;
                    }
                    with_unbounded(
                        finite,
                        Unbounded::new(&plant, &whole.axes, &read_axes, input, hold),
                    )
                })
                .collect();
            // A task is one block under one input of the batch.
            let batch = enclosers.len();
            let enclose = |region: &mut Region, task: usize| {
                let block = &blocks[task / batch];
                enclosers[task % batch](block, region, watch)?;
                let sides = 2 * model.axes.len() * block.cells();
                watch
                    .effort()
                    .spend((TASK_EFFORT + SIDE_EFFORT * sides) as u64)?;
                plant.check(watch)?;
                let done = done.fetch_add(1, Ordering::Relaxed) + 1;
                watch.report(Stage::Abstraction, done, Some(total))?;
                Ok(abstraction.geometry.pack(block, region))
            };
            let later = blocks.len() * (inputs - first - batch);
            for (task, packed) in run_tasks(blocks.len() * batch, later, watch, enclose)? {
                abstraction.barred += packed.barred * cells_per_set;
                for (tile, successors) in packed.tiles {
                    abstraction.store(tile, first + task % batch, successors);
                }
            }
        }
        abstraction.effort = watch.effort().spent() - effort_before;
        Ok(abstraction)
    }

    fn empty(geometry: Geometry, inputs: usize, hold: Hold) -> Self {
        let tiles = geometry.profile.words();
        Self {
            successors: vec![TileSuccessors::default(); tiles * inputs],
            hulls: vec![Offsets::default(); tiles * geometry.layout.rank()],
            reach: Reach::default(),
            barred: 0,
            geometry,
            inputs,
            hold,
            is_pruned: false,
            effort: 0,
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
            self.is_pruned = true;
            self.successors
                .par_chunks_mut(self.inputs)
                .for_each(|by_input| prune(by_input, classes));
        }
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> u64 {
        let successors: usize = self.successors.iter().map(TileSuccessors::own_bytes).sum();
        (successors + size_of_val(&self.hulls[..])) as u64
    }

    /// Whether no cell has a successor on the grid.
    pub fn is_empty(&self) -> bool {
        self.successors.iter().all(TileSuccessors::is_empty)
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
        self.successors_in(self.geometry.profile_of(coordinates))
    }

    #[inline]
    pub fn successors_in(&self, profile: usize) -> &[TileSuccessors] {
        &self.successors[profile * self.inputs..][..self.inputs]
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
