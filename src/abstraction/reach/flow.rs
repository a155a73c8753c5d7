//! One validated Taylor model of the flow from a whole block of cells.
//!
//! Each time step first guesses a polynomial path `p` by Picard iteration, then proves how far the
//! true solutions `x` stay from it. With `e = x - p`,
//!
//! ```text
//! e' = (f(x, w) - f(p, w)) + (f(p, w) - p')
//! ```
//!
//! The second bracket, the defect, is bounded in Taylor arithmetic. The first is bounded by the
//! Jacobian over a tube around `p`. If the resulting bound on `e` stays strictly inside the tube, no
//! solution can leave the tube, so the bound holds. Only that check matters for soundness: step
//! sizes, the guess and the advice on splitting are heuristics.

use super::evaluate::evaluate;
use super::growth::Growth;
use super::taylor::{Algebra, Taylor, norm};
use super::{Block, Field, Flow, PerAxis};
use crate::expr::{Interval, Linearization};
use crate::problem::MAX_STATES;

/// Steps are whole numbers of ticks, so that they add up to the period exactly.
const TICKS: f64 = (1_u64 << 32) as f64;

/// A flow, if one was proved, with advice on whether and where to split the block.
pub struct Attempt {
    pub flow: Option<Flow>,
    /// How many cells of the error a smaller block would save.
    pub excess: f64,
    /// Each variable's share in that.
    pub blame: PerAxis,
}

pub fn integrate(field: &Field, block: &Block, tolerance: f64) -> Attempt {
    let algebra = Algebra { basis: &field.plant.basis, order: field.plant.basis.order, rigorous: true };
    let mut run = Run {
        field,
        algebra,
        tolerance,
        linear: Linearization::default(),
        start: vec![algebra.constant(Interval::ZERO); field.plant.model.axes.len()],
        error: [0.0; MAX_STATES],
        inherent: [0.0; MAX_STATES],
        blame: [0.0; MAX_STATES],
        speeds: Vec::new(),
    };
    for (variable, &axis) in field.plant.read.iter().enumerate() {
        let (centre, radius) = field.plant.extent(block, variable);
        run.start[axis].terms[0] = centre.mid();
        run.start[axis].terms[2 + variable] = radius.mid();
        run.error[axis] = run.in_cells(axis, centre.radius() + radius.radius());
    }
    let finished = run.advance(block.cells()).is_some();
    let (excess, blame) = (run.excess(), run.blame);
    let drift = run.speeds.iter().map(|&speed| speed * field.plant.model.period).collect();
    Attempt { flow: finished.then_some(Flow { ends: run.start, error: run.error, drift }), excess, blame }
}

struct Run<'a> {
    field: &'a Field<'a>,
    algebra: Algebra<'a>,
    tolerance: f64,
    linear: Linearization,
    /// The polynomial state at the current time. An unread axis holds its displacement.
    start: Vec<Taylor>,
    /// The distance of the true state from `start`, in cells.
    error: PerAxis,
    /// An estimate of `error` for the block's centre alone.
    inherent: PerAxis,
    blame: PerAxis,
    /// The range of each right-hand side so far.
    speeds: Vec<Interval>,
}

/// A proved time step. Defects are in cells per unit of time.
struct Step {
    path: Vec<Taylor>,
    defect: PerAxis,
    error: PerAxis,
}

impl Run<'_> {
    fn in_cells(&self, axis: usize, length: f64) -> f64 {
        length / self.field.plant.model.axes[axis].width * (1.0 + 1e-14)
    }

    fn excess(&self) -> f64 {
        self.error.iter().zip(&self.inherent).map(|(error, inherent)| error - 1.1 * inherent).fold(0.0, f64::max)
    }

    /// Integrates over one period, within an effort that suits a block of `cells`.
    fn advance(&mut self, cells: usize) -> Option<()> {
        let period = self.field.plant.model.period;
        let budget = (96 + 4 * cells).min(20_000);
        let (mut left, mut ticks, mut trials) = (TICKS, TICKS, 0);
        while left > 0.0 {
            let defined = linearize(self.field, &mut self.linear, self.algebra, &self.start, &self.error);
            let growth = Growth::new(self.field, &self.linear);
            if !defined || growth.stiffness() * period * left / TICKS > 2.0 * budget as f64 {
                self.assign_blame(1.0);
                return None;
            }
            let (path, floor) = (self.guess_path(), self.defect_at_start());
            let was_rough = self.linear.rough != 0;
            let step = loop {
                trials += 1;
                if trials > budget || ticks < 1.0 || (trials > 96.max(budget / 4) && left > TICKS * 15.0 / 16.0) {
                    self.assign_blame(1.0);
                    return None;
                }
                ticks = (left / (left / ticks).ceil()).ceil();
                let share = ticks / TICKS;
                let Some(step) = self.prove(&path, share, &growth, &floor) else {
                    ticks /= 3.0;
                    continue;
                };
                // Crossing a switch costs about a block's width anyway, so meeting it closely gains little.
                let meets_switch = self.linear.rough != 0 && !was_rough;
                let allowed = if meets_switch { 0.1 } else { 0.5 * self.tolerance * share.max(1.0 / 16.0) };
                let time = period * share;
                let overshoot = (step.defect.iter().zip(&floor))
                    .map(|(defect, floor)| time * (defect - floor) / (allowed + 0.1 * time * floor))
                    .fold(1e-9, f64::max);
                let change = 0.9 * libm::pow(overshoot, -1.0 / self.algebra.order as f64);
                if overshoot <= 1.0 {
                    self.estimate_inherent(&step, time, &floor);
                    left -= ticks;
                    ticks *= change.clamp(1.0, 3.0);
                    self.assign_blame(share);
                    break step;
                }
                ticks *= change.clamp(0.125, 0.75);
            };
            self.accept(step);
            if self.excess() > 20.0 * self.tolerance + 2.0 {
                return None;
            }
        }
        Some(())
    }

    /// The Taylor polynomial of the flow, with time in periods. Each pass fixes one more degree.
    fn guess_path(&self) -> Vec<Taylor> {
        let basis = self.algebra.basis;
        let mut path = self.start.clone();
        for order in 0..basis.order {
            let rates = evaluate(Algebra { basis, order, rigorous: false }, &self.field.tape, &self.linear, &path);
            for (state, rate) in path.iter_mut().zip(&rates) {
                for (index, term) in rate.terms.iter().enumerate() {
                    let power = f64::from(basis.exponents[index][0] + 1);
                    state.terms[basis.times_time(index)] = self.field.plant.model.period * term / power;
                }
            }
        }
        path
    }

    /// The defect that no shorter step would remove: the block's size and the disturbances.
    fn defect_at_start(&self) -> PerAxis {
        let matched = self.algebra.basis.len(self.algebra.order - 1);
        let mut floor = [0.0; MAX_STATES];
        for (axis, rate) in evaluate(self.algebra, &self.field.tape, &self.linear, &self.start).iter().enumerate() {
            floor[axis] = self.in_cells(axis, norm(&rate.terms[matched..]) + rate.remainder);
        }
        floor
    }

    /// Tries a step of `share` of the period along `path`. On success `linear` is over its tube.
    fn prove(&mut self, path: &[Taylor], share: f64, growth: &Growth, floor: &PerAxis) -> Option<Step> {
        let (algebra, basis) = (self.algebra, self.algebra.basis);
        let time = Interval::point(self.field.plant.model.period) * share;
        let mut path = path.to_vec();
        for state in &mut path {
            state
                .terms
                .iter_mut()
                .zip(&basis.exponents)
                .for_each(|(term, powers)| *term *= share.powi(powers[0].into()));
        }
        let mut bound = growth.during(time.hi, &self.error, floor)?;
        for _ in 0..3 {
            let margin = bound.map(|bound| 1.25 * bound + 2.0 * self.tolerance);
            if !linearize(self.field, &mut self.linear, algebra, &path, &margin) {
                return None;
            }
            let mut defect = [0.0; MAX_STATES];
            for (axis, mut rate) in evaluate(algebra, &self.field.tape, &self.linear, &path).into_iter().enumerate() {
                let mut slope = algebra.constant(Interval::ZERO);
                for (index, term) in slope.terms[..basis.len(basis.order - 1)].iter_mut().enumerate() {
                    *term = path[axis].terms[basis.times_time(index)] * f64::from(basis.exponents[index][0] + 1);
                }
                slope.remainder = f64::EPSILON * norm(&slope.terms);
                algebra.add_scaled(&mut rate, -(Interval::ONE / time), &slope);
                defect[axis] = self.in_cells(axis, algebra.range(&rate).magnitude());
            }
            let growth = Growth::new(self.field, &self.linear);
            bound = growth.during(time.hi, &self.error, &defect)?;
            // The tube need not hold an axis that nothing reads.
            if self.field.plant.read.iter().all(|&axis| bound[axis] < margin[axis]) {
                return Some(Step { path, defect, error: growth.after(time.hi, &self.error, &defect)? });
            }
        }
        None
    }

    fn accept(&mut self, step: Step) {
        for (axis, &node) in self.field.tape.outputs().iter().enumerate() {
            let mut end = self.algebra.at_end(&step.path[axis]);
            self.error[axis] = (step.error[axis] + self.in_cells(axis, end.remainder)).next_up();
            end.remainder = 0.0;
            self.start[axis] = end;
            match self.speeds.get_mut(axis) {
                Some(speed) => *speed = speed.hull(self.linear.values[node]),
                None => self.speeds.push(self.linear.values[node]),
            }
        }
    }

    /// Repeats the step's error estimate for the path of the block's centre.
    fn estimate_inherent(&mut self, step: &Step, time: f64, floor: &PerAxis) {
        let mut centre = step.path.clone();
        for state in &mut centre {
            let terms = state.terms.iter_mut().zip(&self.algebra.basis.exponents);
            terms.filter(|(_, powers)| powers[1..].iter().any(|&power| power > 0)).for_each(|(term, _)| *term = 0.0);
        }
        let mut linear = Linearization::default();
        linearize(self.field, &mut linear, self.algebra, &centre, &self.inherent);
        let mut defect: PerAxis = std::array::from_fn(|axis| (step.defect[axis] - floor[axis]).max(0.0));
        if self.field.is_disturbed() && linear.rough == 0 {
            for (axis, rate) in evaluate(self.algebra, &self.field.tape, &linear, &centre).iter().enumerate() {
                defect[axis] += self.in_cells(axis, rate.remainder).min(floor[axis]);
            }
        }
        self.inherent = Growth::new(self.field, &linear).after(time, &self.inherent, &defect).unwrap_or(self.inherent);
    }

    /// Blames each variable for the spread of the Jacobian along the states that it moves.
    fn assign_blame(&mut self, share: f64) {
        let (plant, outputs) = (self.field.plant, self.field.tape.outputs());
        for &axis in &plant.read {
            let spread = |(i, &node): (usize, &usize)| self.in_cells(i, self.linear.gradient(node)[axis].radius());
            let rough = self.in_cells(axis, (self.linear.rough >> axis & 1) as f64);
            let weight = share * (plant.model.period * outputs.iter().enumerate().map(spread).sum::<f64>() + rough);
            for variable in 0..plant.read.len() {
                self.blame[variable] += weight * self.start[axis].terms[2 + variable].abs();
            }
        }
    }
}

/// Linearizes over the tube of `margin` cells around `path`, and says whether the field is bounded there.
fn linearize(field: &Field, linear: &mut Linearization, algebra: Algebra, path: &[Taylor], margin: &PerAxis) -> bool {
    let axes = &field.plant.model.axes;
    let tube = (0..axes.len()).map(|i| algebra.range(&path[i]) + Interval::symmetric(margin[i]) * axes[i].width);
    linear.update(&field.tape, &field.plant.variables(tube), axes.len());
    field.tape.outputs().iter().all(|&node| linear.values[node].is_finite())
}
