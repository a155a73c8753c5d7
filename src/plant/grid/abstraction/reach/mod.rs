//! Rigorous enclosures of the states reachable from a cell in one period.
//!
//! Affine dynamics are solved exactly (`affine`). Otherwise one Taylor model serves a block of cells
//! (`flow`), and blocks are halved until it is tight. Where that fails or stays loose, each cell is
//! enclosed by differential inequalities (`faces`). Every method is sound alone, so results are
//! intersected, and the choice between them affects only tightness and time. A discrete-time plant
//! needs no integration (`map`).

mod affine;
mod basis;
mod cover;
mod expansion;
mod faces;
mod floors;
mod flow;
mod growth;
mod map;
mod offsets;
mod plant;
mod program;
mod region;
mod remainder;

pub use map::Map;
pub use offsets::Offsets;
pub use plant::Plant;
pub use region::{Block, Indices, Region};

use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::expr::{Interval, Tape};
use crate::plant::grid::problem::MAX_STATES;
use affine::AffineFlow;
use cover::Cover;
use floors::{Floor, with_floors};
use flow::Integrator;
use program::Program;
use std::sync::OnceLock;

/// A box around part of a path, by axis of the model.
pub type Sweep = [Offsets; MAX_STATES];

type PerAxis = [f64; MAX_STATES];

/// The error, in cells, that sharing a Taylor model may cost: for large blocks, and at most.
const TOLERANCE: [f64; 2] = [0.002, 0.15];
/// The tolerance rises for blocks so small that the grid's Taylor models would have more coefficients than this.
const WORK_AFFORDED: f64 = 1.2e5;
/// Across a jump, a block this small is quicker to enclose by its cells' faces than to halve further.
const ROUGH_BLOCK: usize = 32;
/// With no more reachable sets than this, every loose one gets a second opinion.
const FEW_SETS: f64 = 5000.0;

/// The states after one period, as polynomials in a block's variables. An unread axis has its displacement.
struct Flow {
    ends: Vec<f64>,
    /// The distance of the true states from `ends`, in cells.
    error: PerAxis,
    /// The range of displacements. It keeps a coordinate that doesn't move in its own cell.
    drift: Vec<Interval>,
}

/// The dynamics under one input.
pub struct Field<'a> {
    plant: &'a Plant<'a>,
    tape: Tape,
    floors: Vec<Floor>,
    affine: Option<AffineFlow>,
    program: OnceLock<Program>,
    routes: OnceLock<Vec<Vec<usize>>>,
}

impl<'a> Field<'a> {
    pub fn new(plant: &'a Plant<'a>, input: usize) -> Self {
        let (tape, floors) = with_floors(
            plant.model,
            plant.model.with_input(&plant.model.dynamics, input),
        );
        let field = Self {
            plant,
            tape,
            floors,
            affine: None,
            program: OnceLock::new(),
            routes: OnceLock::new(),
        };
        Self {
            affine: AffineFlow::new(&field),
            ..field
        }
    }

    fn is_disturbed(&self) -> bool {
        self.tape.reads() & !self.plant.model.state_variables() != 0
    }

    fn program(&self) -> &Program {
        let plant = self.plant;
        self.program.get_or_init(|| {
            Program::new(
                &self.tape,
                &plant.anywhere(),
                plant.model.axes.len(),
                plant.basis.order,
            )
        })
    }

    fn tolerance(&self, block: &Block) -> f64 {
        let work = self.plant.sets / block.cells() as f64
            * (self.program().slots.len() * self.plant.basis.len()) as f64;
        (TOLERANCE[0] * libm::pow(work / WORK_AFFORDED, 0.75)).clamp(TOLERANCE[0], TOLERANCE[1])
    }

    fn routes(&self) -> &[Vec<usize>] {
        self.routes.get_or_init(|| {
            (0..self.tape.outputs().len())
                .map(|axis| self.tape.route(axis, axis))
                .collect()
        })
    }

    /// Fills `region` with the reachable sets of the cells of `block`.
    pub fn enclose(&self, block: &Block, region: &mut Region, watch: &Watch) -> Result<()> {
        region.reset(block, self.plant.model.axes.len());
        let exact = self
            .affine
            .as_ref()
            .map(|affine| Cover::new(self.plant, block, &affine.on_block(self, block), 0.0));
        match exact.filter(Cover::is_finite) {
            Some(cover) => cover.fill(region),
            None => self.subdivide(&mut Integrator::new(self), block, region, watch)?,
        }
        self.floors
            .iter()
            .for_each(|floor| floor.apply(&self.plant.read, block, region));
        Ok(())
    }

    /// Boxes that hold the whole paths from the cells of `block`, if any are proved.
    pub fn sweeps(&self, block: &Block) -> Option<Vec<Sweep>> {
        faces::sweeps(self, block)
    }

    fn subdivide(
        &self,
        integrator: &mut Integrator,
        block: &Block,
        region: &mut Region,
        watch: &Watch,
    ) -> Result<()> {
        watch.check()?;
        let tolerance = self.tolerance(block);
        let attempt = integrator.integrate(block, tolerance);
        let cover = attempt
            .flow
            .map(|flow| Cover::new(self.plant, block, &flow, 0.5 * tolerance))
            .filter(Cover::is_finite);
        let excess = cover.as_ref().map_or(f64::INFINITY, |cover| {
            if cover.leaves_grid {
                0.0
            } else {
                attempt.excess + cover.excess
            }
        });
        let is_small_problem = self.plant.sets <= FEW_SETS;
        if excess > tolerance
            && (is_small_problem || !attempt.is_rough || block.cells() > ROUGH_BLOCK)
        {
            let fallback = block.longest().filter(|_| excess > 2.0 * tolerance);
            if let Some(variable) = culprit(block, &attempt.blame).or(fallback) {
                return block
                    .halves(variable)
                    .iter()
                    .try_for_each(|half| self.subdivide(integrator, half, region, watch));
            }
        }
        if let Some(cover) = &cover {
            cover.fill(region);
        }
        let is_loose =
            |cover: &Cover| excess > 2.0 * tolerance || (is_small_problem && cover.doubt > 0.02);
        if cover.as_ref().is_none_or(is_loose) {
            block.each_cell(|cell| self.tighten(cell, cover.is_some(), region));
        }
        Ok(())
    }

    /// Encloses one cell by its faces. If it is `enclosed` already, the two results are intersected.
    fn tighten(&self, cell: &Indices, enclosed: bool, region: &mut Region) {
        let index = region.index(cell);
        match faces::offsets(self, cell) {
            Some(offsets) => {
                for (axis, offsets) in offsets.into_iter().enumerate() {
                    region.set(
                        axis,
                        index,
                        if enclosed {
                            offsets.meet(region.get(axis, index))
                        } else {
                            offsets
                        },
                    );
                }
            }
            None if enclosed => {}
            None => region.bar(index),
        }
    }
}

/// The variable most to blame among those that can still be halved, unless it is hardly to blame at all.
fn culprit(block: &Block, blame: &PerAxis) -> Option<usize> {
    let worst = blame.iter().copied().fold(0.0, f64::max);
    let suspects = (0..block.rank)
        .filter(|&variable| block.len(variable) > 1 && blame[variable] > 0.05 * worst);
    suspects.max_by(|&a, &b| blame[a].total_cmp(&blame[b]))
}
