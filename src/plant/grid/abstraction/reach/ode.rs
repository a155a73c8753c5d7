//! Chooses how to enclose the successors of a block of cells under an ODE.
//!
//! Every method is sound alone, so nothing here affects more than tightness and time.

use super::affine::AffineFlow;
use super::cover::Cover;
use super::field::Field;
use super::floors::OneWay;
use super::flow::{Attempt, Integrator};
use super::offsets::Offsets;
use super::plant::{Care, PerAxis, Plant};
use super::region::{Block, Indices, Region};
use super::{escape, faces};
use crate::base::error::Result;
use crate::base::progress::Watch;

/// The error, in cells, that sharing a Taylor model may cost: for large blocks, and at most.
const LEAST_TOLERANCE: f64 = 0.002;
const MOST_TOLERANCE: f64 = 0.15;
/// The tolerance rises for blocks so small that the grid's Taylor models would have more
/// coefficients than this.
const WORK_AFFORDED: f64 = 1.2e5;
/// Across a jump, a block this small is quicker to enclose by its cells' faces than to halve
/// further.
const ROUGH_BLOCK: usize = 32;
/// With no more reachable sets than this, every loose one gets a second opinion.
const FEW_SETS: f64 = 5000.0;

/// An ODE under one input.
pub struct Ode<'a> {
    field: Field<'a>,
    /// Its exact flow, if it is affine.
    affine: Option<AffineFlow>,
    one_way: Option<OneWay>,
}

impl<'a> Ode<'a> {
    pub fn new(plant: &'a Plant<'a>, input: usize) -> Self {
        let field = Field::new(plant, input);
        let affine = AffineFlow::new(&field);
        let one_way = OneWay::new(plant.model, &field.tape, &field.floors)
            .filter(|_| plant.care == Care::Quick);
        Self {
            field,
            affine,
            one_way,
        }
    }

    /// Fills `region` with the reachable sets of the cells of `block`.
    pub fn enclose(&self, block: &Block, region: &mut Region, watch: &Watch) -> Result<()> {
        let field = &self.field;
        let plant = field.plant;
        region.reset(block, plant.model.axes.len());
        let exact = self
            .affine
            .as_ref()
            .map(|affine| Cover::new(plant, block, &affine.on_block(field, block), 0.0));
        match exact.filter(Cover::is_finite) {
            Some(cover) => cover.fill(region),
            None => self.subdivide(&mut Integrator::new(field), block, region, watch)?,
        }
        for floor in &field.floors {
            floor.apply(&plant.read, block, region);
        }
        if let Some(one_way) = &self.one_way {
            one_way.apply(&plant.read, block, region);
        }
        Ok(())
    }

    /// Encloses `block` by one Taylor model if that is tight, and otherwise by smaller means.
    fn subdivide(
        &self,
        integrator: &mut Integrator,
        block: &Block,
        region: &mut Region,
        watch: &Watch,
    ) -> Result<()> {
        self.field.plant.check(watch)?;
        let is_quick = self.field.plant.care == Care::Quick;
        if is_quick && escape::seems_to_leave(&self.field, block) {
            block.each_cell(|cell| self.give_up(cell, region));
            return Ok(());
        }
        let tolerance = self.tolerance(block);
        let attempt = integrator.integrate(block, tolerance);
        let cover = attempt
            .flow
            .as_ref()
            .map(|flow| Cover::new(self.field.plant, block, flow, 0.5 * tolerance))
            .filter(Cover::is_finite);
        let excess = match &cover {
            None => f64::INFINITY,
            Some(cover) if cover.leaves_grid => 0.0,
            Some(cover) => attempt.excess + cover.excess,
        };
        let is_loose = excess > 2.0 * tolerance;
        if excess > tolerance && self.is_worth_halving(block, &attempt) {
            let fallback = block.longest().filter(|_| is_loose);
            if let Some(variable) = most_to_blame(block, &attempt.blame).or(fallback) {
                return block
                    .halves(variable)
                    .iter()
                    .try_for_each(|half| self.subdivide(integrator, half, region, watch));
            }
        }
        let Some(cover) = cover else {
            block.each_cell(|cell| self.enclose_by_faces(cell, region));
            return Ok(());
        };
        cover.fill(region);
        let is_worth_tightening = if is_quick { excess > 1.0 } else { is_loose };
        if is_worth_tightening || cover.doubt > self.doubt_allowed() {
            block.each_cell(|cell| self.tighten_by_faces(cell, region));
        }
        Ok(())
    }

    fn tolerance(&self, block: &Block) -> f64 {
        let plant = self.field.plant;
        if plant.care == Care::Quick {
            return MOST_TOLERANCE;
        }
        let coefficients = self.field.program().slots.len() * plant.basis.len();
        let work = plant.sets / block.cells() as f64 * coefficients as f64;
        let tolerance = LEAST_TOLERANCE * libm::pow(work / WORK_AFFORDED, 0.75);
        tolerance.clamp(LEAST_TOLERANCE, MOST_TOLERANCE)
    }

    /// The error, in cells, past which a cell gets a second opinion though its block is tight. A jump
    /// anywhere in a block leaves such an error in all its cells.
    fn doubt_allowed(&self) -> f64 {
        let plant = self.field.plant;
        if self.is_small_problem() {
            0.02
        } else if plant.care == Care::Full && plant.has_unbounded_side() {
            0.5
        } else {
            f64::INFINITY
        }
    }

    fn is_small_problem(&self) -> bool {
        self.field.plant.sets <= FEW_SETS && self.field.plant.care == Care::Full
    }

    fn is_worth_halving(&self, block: &Block, attempt: &Attempt) -> bool {
        self.is_small_problem() || !attempt.is_rough || block.cells() > ROUGH_BLOCK
    }

    /// Says that the cell's states may go anywhere.
    fn give_up(&self, cell: &Indices, region: &mut Region) {
        for axis in 0..self.field.plant.model.axes.len() {
            region.set(axis, region.index(cell), Offsets::ANY);
        }
    }

    /// Encloses a cell that has no enclosure yet, or bars it.
    fn enclose_by_faces(&self, cell: &Indices, region: &mut Region) {
        let index = region.index(cell);
        let Some(reach) = faces::offsets(&self.field, cell) else {
            return region.bar(index);
        };
        for (axis, offsets) in reach.into_iter().enumerate() {
            region.set(axis, index, offsets);
        }
    }

    /// Intersects a cell's enclosure with the one by its faces, if that is proved.
    fn tighten_by_faces(&self, cell: &Indices, region: &mut Region) {
        let index = region.index(cell);
        let Some(reach) = faces::offsets(&self.field, cell) else {
            return;
        };
        for (axis, offsets) in reach.into_iter().enumerate() {
            region.set(axis, index, offsets.meet(region.get(axis, index)));
        }
    }
}

/// The variable most to blame among those that can still be halved, unless it is hardly to blame at
/// all.
fn most_to_blame(block: &Block, blame: &PerAxis) -> Option<usize> {
    let worst = blame.iter().copied().fold(0.0, f64::max);
    let suspects = (0..block.rank)
        .filter(|&variable| block.len(variable) > 1 && blame[variable] > 0.05 * worst);
    suspects.max_by(|&a, &b| blame[a].total_cmp(&blame[b]))
}
