//! One validated Taylor model of the flow from a whole block of cells.
//!
//! Each time step first expands a polynomial path `p`, then proves how far the
//! true solutions `x` stay from it. With `e = x - p`,
//!
//! ```text
//! e' = (f(x, w) - f(p, w)) + (f(p, w) - p')
//! ```
//!
//! The second bracket, the defect, is the remainder of the right-hand sides' slots. The first is
//! bounded by the Jacobian over a tube around `p`. If the resulting bound on `e` stays strictly
//! inside the tube, no solution can leave the tube, so the bound holds. Only that check matters for
//! soundness: step sizes and the advice on splitting are heuristics.

use super::basis::{linear_term, norm};
use super::expansion::Expansion;
use super::field::{Field, Flow};
use super::growth::Growth;
use super::plant::PerAxis;
use super::program::{Operation, Slot};
use super::region::Block;
use super::remainder::{Domain, Remainders};
use crate::expr::{Interval, Linearization};
use crate::plant::grid::problem::MAX_STATES;

/// Steps are whole numbers of ticks, so that they add up to the period exactly.
const TICKS: f64 = (1_u64 << 32) as f64;

/// A block whose size alone would use more of the tolerance leaves room for only short time steps.
const FORECAST_SHARE: f64 = 0.25;

/// Making one function a constant may mend those that use it, so they are taken one at a time. That
/// costs an expansion each, so after this many, the rest are taken together.
const SINGLE_CONSTANTS: usize = 32;

/// The effort of expanding or proving a step: in all, and for each coefficient.
const PASS_EFFORT: usize = 2000;
const COEFFICIENT_EFFORT: usize = 8;

/// The ticks left of the period and in the next step, and the steps tried so far.
struct Clock {
    left: f64,
    step: f64,
    trials: usize,
    budget: usize,
}

impl Clock {
    /// Evens the step out over what is left, and gives its share of the period; `None` if progress
    /// is too slow.
    fn next_trial(&mut self) -> Option<f64> {
        self.trials += 1;
        let has_stalled = self.trials > 64.max(self.budget / 4) && self.left > TICKS * 15.0 / 16.0;
        if self.trials > self.budget || self.step < 1.0 || has_stalled {
            return None;
        }
        self.step = (self.left / (self.left / self.step).ceil()).ceil();
        Some(self.step / TICKS)
    }
}

/// A flow, if one was proved, with advice on whether and where to split the block.
pub struct Attempt {
    pub(super) flow: Option<Flow>,
    /// How many cells of the error a smaller block would save.
    pub excess: f64,
    /// Each variable's share in that.
    pub blame: PerAxis,
    /// Whether the field jumps, or is infinitely steep, somewhere along the way.
    pub is_rough: bool,
}

/// Working memory for the blocks of one field. Errors are in cells, and defects in cells per unit
/// of time.
pub struct Integrator<'a> {
    field: &'a Field<'a>,
    expansion: Expansion<'a>,
    remainders: Remainders,
    linear: Linearization,
    growth: Growth,
    /// The growth for the middle of the Jacobian's range.
    typical_growth: Growth,
    /// The box that `linear` is over.
    variables: Vec<Interval>,
    /// The slots to take as constants in this step.
    constant: Vec<bool>,
    /// The first step that the last block took, as a guess for the next.
    first_ticks: f64,
    tolerance: f64,
    /// The polynomial states at the current time. An unread axis holds its displacement.
    states: Vec<f64>,
    /// The distance of the true states from those.
    error: PerAxis,
    /// An estimate of `error` for the block's centre alone.
    inherent: PerAxis,
    /// The radius of one cell's image, but at least a cell. Errors are judged against it.
    scale: PerAxis,
    blame: PerAxis,
    is_rough: bool,
    /// The range of each right-hand side so far.
    speeds: Vec<Interval>,
}

impl<'a> Integrator<'a> {
    pub fn new(field: &'a Field<'a>) -> Self {
        let plant = field.plant;
        let program = field.program();
        let axes = plant.model.axes.len();
        Self {
            field,
            expansion: Expansion::new(&plant.basis, program, plant.model.period),
            remainders: Remainders::default(),
            linear: Linearization::default(),
            growth: Growth::new(axes),
            typical_growth: Growth::new(axes),
            variables: plant.anywhere(),
            constant: vec![false; program.slots.len()],
            first_ticks: TICKS,
            tolerance: 0.0,
            states: vec![0.0; axes * plant.basis.len()],
            error: [0.0; MAX_STATES],
            inherent: [0.0; MAX_STATES],
            scale: [1.0; MAX_STATES],
            blame: [0.0; MAX_STATES],
            is_rough: false,
            speeds: Vec::new(),
        }
    }

    pub fn integrate(&mut self, block: &Block, tolerance: f64) -> Attempt {
        let plant = self.field.plant;
        self.tolerance = tolerance;
        self.is_rough = false;
        self.error = [0.0; MAX_STATES];
        self.inherent = [0.0; MAX_STATES];
        self.blame = [0.0; MAX_STATES];
        self.speeds.clear();
        self.states.fill(0.0);
        for (variable, &axis) in plant.read.iter().enumerate() {
            let (centre, radius) = plant.extent(block, variable);
            let state = &mut self.states[axis * plant.basis.len()..];
            state[0] = centre.mid();
            state[linear_term(variable)] = radius.mid();
            self.error[axis] = self.in_cells(axis, centre.radius() + radius.radius());
        }
        let flow = self.advance(block).map(|()| Flow {
            ends: self.states.clone(),
            error: self.error,
            drift: self
                .speeds
                .iter()
                .map(|&speed| speed * plant.model.period)
                .collect(),
        });
        Attempt {
            flow,
            excess: self.excess(),
            blame: self.blame,
            is_rough: self.is_rough,
        }
    }

    /// Counts one pass over all coefficients.
    fn count_work(&self) {
        let coefficients = self.expansion.program.slots.len() * self.expansion.basis.len();
        self.field
            .plant
            .count_work(PASS_EFFORT + COEFFICIENT_EFFORT * coefficients);
    }

    fn axes(&self) -> std::ops::Range<usize> {
        0..self.field.plant.model.axes.len()
    }

    fn in_cells(&self, axis: usize, length: f64) -> f64 {
        length / self.field.plant.model.axes[axis].width * (1.0 + 1e-14)
    }

    /// The error that is due to the size of the block, against `scale`.
    fn excess(&self) -> f64 {
        self.axes()
            .map(|axis| (self.error[axis] - 1.1 * self.inherent[axis]) / self.scale[axis])
            .fold(0.0, f64::max)
    }

    /// Integrates over one period, within an effort that suits the size of `block`.
    fn advance(&mut self, block: &Block) -> Option<()> {
        let period = self.field.plant.model.period;
        let can_split = block.cells() > 1;
        let budget = (64 + 2 * block.cells()).min(20_000);
        let mut clock = Clock {
            left: TICKS,
            step: (2.0 * self.first_ticks).min(TICKS),
            trials: 0,
            budget,
        };
        self.rescale(block);
        while clock.left > 0.0 {
            let time_left = period * clock.left / TICKS;
            let Some(floor) = self.expand(budget as f64 / time_left) else {
                return self.give_up();
            };
            let gain = self.gain_at_centre(&floor);
            if can_split
                && self.forecast(&floor, &gain, time_left) > FORECAST_SHARE * self.tolerance
            {
                return self.give_up();
            }
            let Some((share, defect)) = self.find_step(&mut clock, &floor) else {
                return self.give_up();
            };
            let unavoidable =
                std::array::from_fn(|axis| gain[axis] + (defect[axis] - floor[axis]).max(0.0));
            self.accept(share, &defect, &unavoidable)?;
            self.rescale(block);
            // A stiff field may yet contract the error away.
            let allowance = if self.growth.stiffness() * period > 2.0 {
                2.0
            } else {
                0.0
            };
            if can_split && self.excess() > 4.0 * self.tolerance + allowance {
                return None;
            }
        }
        Some(())
    }

    /// What the block's size will cost if the defect stays at `floor`. A kink or a jump is soon
    /// passed.
    fn forecast(&self, floor: &PerAxis, gain: &PerAxis, time_left: f64) -> f64 {
        if self.linear.rough != 0 || self.expansion.straddles_kink() {
            return 0.0;
        }
        let cost = |axis| {
            (floor[axis] - 1.1 * gain[axis]) * time_left.min(self.growth.memory(axis))
                / self.scale[axis]
        };
        self.axes().map(cost).fold(0.0, f64::max)
    }

    /// Shortens the step until it is proved and accurate. Returns its share of the period, and its
    /// defect.
    fn find_step(&mut self, clock: &mut Clock, floor: &PerAxis) -> Option<(f64, PerAxis)> {
        let was_rough = self.linear.rough != 0;
        loop {
            let share = clock.next_trial()?;
            let Some(defect) = self.prove(share, floor) else {
                clock.step /= 3.0;
                continue;
            };
            // Crossing a switch costs about a block's width anyway, so meeting it closely gains
            // little.
            let meets_switch = self.linear.rough != 0 && !was_rough;
            let allowed = if meets_switch {
                0.1
            } else {
                0.6 * self.tolerance * share.max(1.0 / 8.0)
            };
            let time = self.field.plant.model.period * share;
            let overshoot = |axis: usize| {
                time * (defect[axis] - floor[axis])
                    / (allowed * self.scale[axis] + 0.1 * time * floor[axis])
            };
            let overshoot = self.axes().map(overshoot).fold(1e-9, f64::max);
            let change = 0.9 * libm::pow(overshoot, -1.0 / self.expansion.basis.order as f64);
            if overshoot <= 1.0 {
                if clock.left == TICKS {
                    self.first_ticks = clock.step;
                }
                clock.left -= clock.step;
                clock.step *= change.clamp(1.0, 3.0);
                return Some((share, defect));
            }
            clock.step *= change.clamp(0.125, 0.75);
        }
    }

    /// Brings `scale` up to date.
    fn rescale(&mut self, block: &Block) {
        let plant = self.field.plant;
        for (axis, state) in self.states.chunks_exact(plant.basis.len()).enumerate() {
            let radius = (0..block.rank)
                .map(|variable| {
                    state[linear_term(variable)].abs() * plant.cell_radius(block, variable)
                })
                .sum();
            self.scale[axis] = self.in_cells(axis, radius).max(1.0);
        }
    }

    fn give_up(&mut self) -> Option<()> {
        self.assign_blame(1.0);
        None
    }

    /// Linearizes over `variables` widened by `margin`, and says whether the field is bounded
    /// there.
    fn linearize(&mut self, margin: &PerAxis) -> bool {
        let axes = &self.field.plant.model.axes;
        let tape = &self.field.tape;
        for ((range, axis), margin) in self.variables.iter_mut().zip(axes).zip(margin) {
            *range = range.widen((margin * axis.width).next_up());
        }
        self.linear.update(tape, &self.variables, axes.len());
        tape.outputs()
            .iter()
            .all(|&node| self.linear.values[node].is_finite())
    }

    fn defect(&mut self, domain: Domain, linear: Option<&Linearization>) -> PerAxis {
        self.remainders
            .finish(&self.expansion, domain, linear.unwrap_or(&self.linear));
        let mut defect = [0.0; MAX_STATES];
        for (axis, &output) in self.expansion.program.outputs.iter().enumerate() {
            defect[axis] = self.in_cells(axis, self.remainders.of(output));
        }
        defect
    }

    /// Expands the path, unless the field is unbounded or contracts faster than `stiffest`. Returns
    /// the defect that no shorter step would remove, which is due to the block's size and the
    /// disturbances.
    fn expand(&mut self, stiffest: f64) -> Option<PerAxis> {
        self.count_work();
        let length = self.expansion.basis.len();
        let slots = &self.expansion.program.slots;
        for (range, state) in self
            .variables
            .iter_mut()
            .zip(self.states.chunks_exact(length))
        {
            *range = Interval::point(state[0]).widen(norm(&state[1..]));
        }
        let is_bounded = self.linearize(&{ self.error });
        self.growth.update(self.field, &self.linear, |slope| slope);
        if !is_bounded || self.growth.stiffness() > stiffest {
            return None;
        }
        for (constant, slot) in self.constant.iter_mut().zip(slots) {
            *constant = slot.node.is_some_and(|node| self.linear.frozen[node]);
        }
        let mut made_constant = 0;
        loop {
            self.expansion
                .expand(&self.states, &self.linear.values, &self.constant);
            drop(self.remainders.begin(&self.expansion, Domain::Block(0.0)));
            let floor = self.defect(Domain::Block(0.0), None);
            let most = if made_constant < SINGLE_CONSTANTS {
                1
            } else {
                slots.len()
            };
            let loose: Vec<usize> = (0..slots.len())
                .filter(|&slot| self.is_better_constant(slot))
                .take(most)
                .collect();
            if loose.is_empty() {
                return Some(floor);
            }
            made_constant += loose.len();
            for slot in loose {
                self.constant[slot] = true;
            }
        }
    }

    /// A function that turns sharply within the block has a remainder wider than its whole range.
    fn is_better_constant(&self, slot: usize) -> bool {
        let Slot {
            node, operation, ..
        } = &self.expansion.program.slots[slot];
        let range = node.map_or(Interval::WHOLE, |node| self.linear.values[node]);
        let is_function = matches!(
            operation,
            Operation::Function { .. } | Operation::Quotient(..)
        );
        is_function
            && !self.constant[slot]
            && self.remainders.of(slot) > range.hi - range.lo + 1e-9 * range.magnitude()
    }

    /// The part of `floor` that the disturbances would cause at the block's centre alone.
    fn gain_at_centre(&mut self, floor: &PerAxis) -> PerAxis {
        if !self.field.is_disturbed() {
            return [0.0; MAX_STATES];
        }
        let mut variables = self.variables.clone();
        variables
            .iter_mut()
            .zip(self.remainders.begin(&self.expansion, Domain::Centre))
            .for_each(|(to, range)| *to = range);
        let mut linear = Linearization::default();
        linear.update(&self.field.tape, &variables, 0);
        let gain = self.defect(Domain::Centre, Some(&linear));
        std::array::from_fn(|axis| gain[axis].min(floor[axis]))
    }

    /// Tries a step of `share` of the period. On success `linear` and `growth` are over its tube.
    fn prove(&mut self, share: f64, floor: &PerAxis) -> Option<PerAxis> {
        self.count_work();
        let time = self.field.plant.model.period * share;
        let domain = Domain::Block(share);
        // The tube need not hold an axis that nothing reads.
        let read = &self.field.plant.read;
        let mut bound = self.growth.guess_during(time, &self.error, floor);
        for _ in 0..3 {
            let margin = bound.map(|bound| 1.25 * bound + 2.0 * self.tolerance);
            self.variables
                .iter_mut()
                .zip(self.remainders.begin(&self.expansion, domain))
                .for_each(|(to, range)| *to = range);
            if !self.linearize(&margin) {
                return None;
            }
            let defect = self.defect(domain, None);
            self.growth.update(self.field, &self.linear, |slope| slope);
            if self
                .growth
                .confines(time, &self.error, &defect, &margin, read)
            {
                return Some(defect);
            }
            bound = self.growth.during(time, &self.error, &defect)?;
            if read.iter().all(|&axis| bound[axis] < margin[axis]) {
                return Some(defect);
            }
        }
        None
    }

    /// Takes the step that was proved last. `unavoidable` is the part of `defect` that a smaller
    /// block would have too.
    fn accept(&mut self, share: f64, defect: &PerAxis, unavoidable: &PerAxis) -> Option<()> {
        let model = self.field.plant.model;
        let outputs = self.field.tape.outputs();
        let time = model.period * share;
        self.assign_blame(share);
        self.error = self.growth.after(time, &self.error, defect)?;
        self.typical_growth
            .update(self.field, &self.linear, |slope| {
                Interval::point(slope.mid())
            });
        self.inherent = self
            .typical_growth
            .after(time, &self.inherent, unavoidable)
            .unwrap_or(self.inherent);
        for (axis, rounding) in self.expansion.advance(&mut self.states, share).enumerate() {
            self.error[axis] = (self.error[axis] + rounding / model.axes[axis].width).next_up();
            let speed = self.linear.values[outputs[axis]];
            match self.speeds.get_mut(axis) {
                Some(all) => *all = all.hull(speed),
                None => self.speeds.push(speed),
            }
        }
        Some(())
    }

    /// Blames each variable for the spread of the Jacobian along the states that it moves.
    fn assign_blame(&mut self, share: f64) {
        let plant = self.field.plant;
        let outputs = self.field.tape.outputs();
        self.is_rough |= self.linear.rough != 0;
        for &axis in &plant.read {
            let spread = |(i, &node): (usize, &usize)| {
                let slope = self.linear.gradient(node)[axis];
                self.in_cells(i, 0.5 * (slope.hi - slope.lo))
            };
            let rough = self.in_cells(axis, (self.linear.rough >> axis & 1) as f64);
            let weight = share
                * (plant.model.period * outputs.iter().enumerate().map(spread).sum::<f64>()
                    + rough);
            for variable in 0..plant.read.len() {
                self.blame[variable] +=
                    weight * self.states[axis * plant.basis.len() + linear_term(variable)].abs();
            }
        }
    }
}
