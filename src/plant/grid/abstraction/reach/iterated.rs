//! The images of cells under a map that is applied several times with the same input.
//!
//! A block of cells is followed as `centre + slopes * spread + error`, where `spread` is the start
//! less the block's centre. By the mean value theorem, each step multiplies the last two by the
//! interval Jacobian. That form is exact for an affine map. For others, blocks are halved until it
//! is tight.

use super::offsets::Offsets;
use super::plant::Plant;
use super::region::{Block, Indices, Region};
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::expr::{Interval, Linearization, Tape};
use nalgebra::{DMatrix, DVector};

/// The error, in cells, that sharing a form may cost.
const TOLERANCE: f64 = 0.1;
/// The effort of one step, for each node of the tape and each variable.
const STEP_EFFORT: usize = 30;

/// The map under one input.
pub struct Iterated<'a> {
    plant: &'a Plant<'a>,
    /// The displacements, then the next values.
    tape: Tape,
    times: usize,
}

/// The states reached from a block. An axis that is not read starts at 0.
struct Form {
    /// The block's centre at the start.
    origin: DVector<Interval>,
    /// A point.
    centre: DVector<Interval>,
    slopes: DMatrix<Interval>,
    error: DVector<Interval>,
    /// A box that holds the states, and one that holds their displacements.
    now: Vec<Interval>,
    moved: Vec<Interval>,
    /// Whether some step may have crossed a jump of the map.
    is_rough: bool,
}

impl<'a> Iterated<'a> {
    pub fn new(plant: &'a Plant<'a>, tape: Tape, times: usize) -> Self {
        Self { plant, tape, times }
    }

    /// Fills `region` with the reachable sets of the cells of `block`.
    pub fn enclose(&self, block: &Block, region: &mut Region, watch: &Watch) -> Result<()> {
        region.reset(block, self.plant.model.axes.len());
        self.subdivide(block, region, watch)
    }

    fn subdivide(&self, block: &Block, region: &mut Region, watch: &Watch) -> Result<()> {
        self.plant.check(watch)?;
        let start = self.plant.true_states(block);
        match (self.follow(&start, block), block.longest()) {
            (Some(form), _) => block.each_cell(|cell| self.fill(&form, cell, region)),
            (None, Some(variable)) => {
                for half in &block.halves(variable) {
                    self.subdivide(half, region, watch)?;
                }
            }
            (None, None) => region.bar(region.index(&block.first)),
        }
        Ok(())
    }

    /// `None` if the map may be undefined on the way, or if halving `block` would be tighter.
    fn follow(&self, start: &[Interval], block: &Block) -> Option<Form> {
        let size = start.len();
        let origin = DVector::from_fn(size, |axis, _| Interval::point(start[axis].mid()));
        let spread = DVector::from_fn(size, |axis, _| start[axis] - origin[axis]);
        let mut form = Form {
            centre: origin.clone(),
            origin,
            slopes: DMatrix::identity(size, size),
            error: DVector::zeros(size),
            now: start.to_vec(),
            moved: vec![Interval::ZERO; size],
            is_rough: false,
        };
        let mut linear = Linearization::default();
        for _ in 0..self.times {
            self.step(&mut form, &spread, &mut linear)?;
            if block.cells() > 1 && self.is_loose(&form, &spread) {
                return None;
            }
        }
        Some(form)
    }

    /// Advances the linear part of `form`.
    fn linearize(&self, form: &mut Form, linear: &mut Linearization) {
        let size = form.now.len();
        let outputs = self.tape.outputs();
        let around = form.now.iter().zip(&form.centre);
        let region = self
            .plant
            .variables(around.map(|(now, &centre)| now.hull(centre)));
        let mut point: Vec<Interval> = region
            .iter()
            .map(|side| side.mid())
            .map(Interval::point)
            .collect();
        point[..size].copy_from_slice(form.centre.as_slice());
        self.plant
            .count_work(STEP_EFFORT * self.tape.nodes().len() * region.len());

        // Across a jump there is no slope, and the whole range of the displacement counts as error.
        linear.update(&self.tape, &region, region.len());
        let is_rough = linear.frozen.contains(&true);
        let slope = |axis: usize, variable: usize| match is_rough {
            true => Interval::ZERO,
            false => linear.gradient(outputs[axis])[variable],
        };
        let mut scratch = Vec::new();
        let shifts: Vec<Interval> = self
            .tape
            .on_intervals(if is_rough { &region } else { &point }, &mut scratch)
            .collect();
        let jacobian = DMatrix::identity(size, size) + DMatrix::from_fn(size, size, slope);
        form.slopes = &jacobian * &form.slopes;
        form.error = &jacobian * &form.error;
        form.is_rough |= is_rough;
        for (axis, &shift) in shifts[..size].iter().enumerate() {
            let pushes = (size..region.len()).map(|at| slope(axis, at) * (region[at] - point[at]));
            let reached = pushes.fold(form.centre[axis] + shift, |sum, push| sum + push);
            form.centre[axis] = Interval::point(reached.mid());
            form.error[axis] += reached - form.centre[axis];
        }
    }

    fn step(
        &self,
        form: &mut Form,
        spread: &DVector<Interval>,
        linear: &mut Linearization,
    ) -> Option<()> {
        self.linearize(form, linear);
        let size = form.now.len();
        let linear_box = &form.centre + &form.slopes * spread + &form.error;
        let before = self.plant.variables(form.now.iter().copied());
        let ranges: Vec<Interval> = self
            .tape
            .on_intervals_exactly(&before, &mut Vec::new())
            .collect();
        if !ranges
            .iter()
            .chain(&linear_box)
            .all(|range| range.is_finite())
        {
            return None;
        }
        for (at, axis) in self.plant.model.axes.iter().enumerate() {
            form.moved[at] = form.moved[at].exact_add(ranges[at]);
            form.now[at] = form.now[at].exact_add(ranges[at]).meet(linear_box[at]);
            // A periodic axis's next value may be whole turns from this one.
            if !axis.periodic {
                form.now[at] = form.now[at].meet(ranges[size + at]);
            }
        }
        Some(())
    }

    fn is_loose(&self, form: &Form, spread: &DVector<Interval>) -> bool {
        let mut rows = self.plant.model.axes.iter().zip(form.slopes.row_iter());
        form.is_rough
            || rows.any(|(axis, slopes)| {
                let terms = slopes.iter().zip(spread);
                let doubt: f64 = terms.map(|(a, b)| a.radius() * b.magnitude()).sum();
                doubt > TOLERANCE * axis.width
            })
    }

    fn fill(&self, form: &Form, cell: &Indices, region: &mut Region) {
        let plant = self.plant;
        let index = region.index(cell);
        for (at, axis) in plant.model.axes.iter().enumerate() {
            let mut end = form.centre[at] + form.error[at];
            for (&read, &home) in plant.read.iter().zip(cell) {
                let start = plant.model.axes[read].true_values(home, home + 1);
                end += form.slopes[(at, read)] * (start - form.origin[read]);
            }
            let reached = plant.offsets_to(at, cell, end.meet(form.now[at]));
            region.set(
                at,
                index,
                reached.meet(Offsets::moving(axis, form.moved[at])),
            );
        }
    }
}
