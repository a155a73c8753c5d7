//! The true ODE, integrated by `ode_solvers`. It shares no integrator with the abstraction.

use super::{fence, stiff};
use crate::expr::Interval;
use crate::plant::grid::problem::{Axis, Model};
use ode_solvers::dop_shared::OutputType;
use ode_solvers::{DVector, Dopri5, System};
use std::cell::RefCell;

#[derive(Clone, Copy)]
enum Method {
    /// Dormand and Prince's, in at least this many steps.
    Explicit {
        fewest_steps: u32,
    },
    Implicit,
}

#[derive(Clone, Copy)]
struct Attempt {
    method: Method,
    /// In cells.
    tolerance: f64,
    most_steps: u32,
}

const FREE_STEPS: Method = Method::Explicit { fewest_steps: 1 };
const SHORT_STEPS: Method = Method::Explicit { fewest_steps: 256 };

/// Tried in turn where the field is continuous.
const SMOOTH: [Attempt; 3] = [
    Attempt {
        method: FREE_STEPS,
        tolerance: 1e-10,
        most_steps: 300,
    },
    Attempt {
        method: Method::Implicit,
        tolerance: 1e-8,
        most_steps: 150,
    },
    Attempt {
        method: FREE_STEPS,
        tolerance: 1e-8,
        most_steps: 1_000_000,
    },
];
/// Where it may jump, short steps keep from leaping over a thin region. Sliding needs the loose
/// tolerance.
const ROUGH: [Attempt; 2] = [
    Attempt {
        method: SHORT_STEPS,
        tolerance: 1e-10,
        most_steps: 1_000,
    },
    Attempt {
        method: SHORT_STEPS,
        tolerance: 1e-5,
        most_steps: 1_000_000,
    },
];

/// The most, in cells, by which the loosest attempt may err.
const WORST_ERROR: f64 = 1e-3;
/// A tolerance is for one step, and at a kink even that is only an estimate. The whole error is
/// within this many.
const TOLERANCES: f64 = 1e4;
/// Nor is the error more than this share of the farthest that a state moves, so a slow drift is
/// still seen.
const SHARE_OF_TRAVEL: f64 = 0.01;
/// At about this many points of a path, the field must point back for a state to be at rest.
const WITNESSES: usize = 8;

/// Where the integrator ends.
pub struct End {
    pub state: Vec<f64>,
    /// For each axis, how far the true solution may be from that. It is an estimate, and no proof.
    pub errors: Vec<f64>,
}

struct Path {
    /// The displacements along the way, ending with the last.
    points: Vec<DVector<f64>>,
    /// In cells.
    tolerance: f64,
}

/// The unknown is the displacement from `origin` in cells, so a state that doesn't move stays
/// exact.
struct Displacement<'a> {
    model: &'a Model,
    origin: &'a [f64],
    /// For each axis, values that the true solution is known to stay within.
    fences: Vec<Interval>,
    memory: RefCell<Memory>,
}

struct Memory {
    /// The states at which the field was read last, then the disturbances and the inputs.
    variables: Vec<f64>,
    /// For the tape's nodes.
    scratch: Vec<f64>,
}

impl Displacement<'_> {
    fn states(&self, moved: &DVector<f64>) -> impl Iterator<Item = f64> {
        self.model
            .axes
            .iter()
            .zip(self.origin)
            .zip(moved)
            .map(|((axis, origin), moved)| origin + moved * axis.width)
            .zip(&self.fences)
            .map(|(state, fence)| state.clamp(fence.lo, fence.hi))
    }

    fn integrate(&self, time: f64, attempt: Attempt) -> Option<Path> {
        let Attempt {
            method,
            tolerance,
            most_steps,
        } = attempt;
        let points = match method {
            Method::Implicit => {
                let rate = |moved: &DVector<f64>| self.rate(moved);
                let size = self.origin.len();
                vec![stiff::integrate(rate, size, time, tolerance, most_steps)?]
            }
            Method::Explicit { fewest_steps } => {
                self.dormand_prince(time, attempt, time / f64::from(fewest_steps))?
            }
        };
        let is_finite = points.last()?.iter().all(|moved| moved.is_finite());
        is_finite.then_some(Path { points, tolerance })
    }

    /// The step control is the crate's default, and its test for stiffness is off.
    fn dormand_prince(
        &self,
        time: f64,
        attempt: Attempt,
        longest_step: f64,
    ) -> Option<Vec<DVector<f64>>> {
        const RELATIVE_TOLERANCE: f64 = 1e-12;
        const SAFETY_FACTOR: f64 = 0.9;
        const BETA: f64 = 0.04;
        const LEAST_FACTOR: f64 = 0.2;
        const MOST_FACTOR: f64 = 10.0;
        const STEPS_BETWEEN_STIFFNESS_TESTS: u32 = u32::MAX;
        let first_step = longest_step / 4.0;
        let mut solver = Dopri5::from_param(
            self,
            0.0,
            time,
            time,
            DVector::zeros(self.origin.len()),
            RELATIVE_TOLERANCE,
            attempt.tolerance,
            SAFETY_FACTOR,
            BETA,
            LEAST_FACTOR,
            MOST_FACTOR,
            longest_step,
            first_step,
            attempt.most_steps,
            STEPS_BETWEEN_STIFFNESS_TESTS,
            OutputType::Sparse,
        );
        solver.integrate().ok()?;
        Some(solver.y_out().clone())
    }

    fn rate(&self, moved: &DVector<f64>) -> DVector<f64> {
        let mut rate = moved.clone();
        System::system(&self, 0.0, moved, &mut rate);
        rate
    }

    /// Whether the field may jump in the box around the origin and `path`.
    fn may_jump(&self, path: &[DVector<f64>]) -> bool {
        let mut ranges: Vec<Interval> = self
            .memory
            .borrow()
            .variables
            .iter()
            .map(|&value| Interval::point(value))
            .collect();
        for (i, axis) in self.model.axes.iter().enumerate() {
            let moved = path.iter().fold(Interval::ZERO, |range, moved| {
                range.hull(Interval::point(moved[i]))
            });
            ranges[i] = Interval::point(self.origin[i]) + moved.widen(WORST_ERROR) * axis.width;
        }
        self.model.dynamics.may_jump(&ranges)
    }

    fn solve(&self, time: f64) -> Option<End> {
        let first = |attempts: &[Attempt]| {
            attempts
                .iter()
                .find_map(|&attempt| self.integrate(time, attempt))
        };
        // The last smooth attempt would be wasted on a slide.
        let can_slide = !self
            .model
            .dynamics
            .is_lipschitz(self.model.state_variables());
        let smooth = if self.may_jump(&[]) {
            None
        } else if can_slide {
            first(&SMOOTH[..SMOOTH.len() - 1])
        } else {
            first(&SMOOTH)
        };
        let path = smooth
            .filter(|path| !self.may_jump(&path.points))
            .or_else(|| first(&ROUGH))?;
        self.end(&path)
    }

    fn end(&self, path: &Path) -> Option<End> {
        let error = |(i, axis): (usize, &Axis)| {
            let travel = path.points.iter().map(|moved| moved[i].abs());
            let cells = (SHARE_OF_TRAVEL * travel.fold(0.0, f64::max))
                .min(TOLERANCES * path.tolerance)
                .min(WORST_ERROR);
            cells * axis.width
        };
        let ends = self.states(path.points.last()?).enumerate();
        Some(End {
            state: ends.map(|(i, end)| self.settle(i, end, path)).collect(),
            errors: self.model.axes.iter().enumerate().map(error).collect(),
        })
    }

    /// The rate of the state numbered `i`, if it is `value` and the others are displaced by
    /// `moved`.
    fn rate_of(&self, i: usize, value: f64, moved: &DVector<f64>) -> f64 {
        let Memory { variables, scratch } = &mut *self.memory.borrow_mut();
        variables
            .iter_mut()
            .zip(self.states(moved))
            .for_each(|(variable, state)| *variable = state);
        variables[i] = value;
        self.rates_at(variables, scratch).nth(i).unwrap_or(f64::NAN)
    }

    /// `end`, unless the integrator's own error carried the state numbered `i` there through a
    /// *rest point*: a value at which the field, all along the path, doesn't point onward. The
    /// state then stops at that.
    fn settle(&self, i: usize, end: f64, path: &Path) -> f64 {
        let axis = &self.model.axes[i];
        let start = self.origin[i];
        let direction = (end - start).signum();
        let at_origin = DVector::zeros(self.origin.len());
        let is_rest_point = |value: f64| {
            let stride = path.points.len().div_ceil(WITNESSES);
            let mut witnesses = path.points.iter().rev().step_by(stride).chain([&at_origin]);
            witnesses.all(|moved| self.rate_of(i, value, moved) * direction <= 0.0)
        };
        let margin = WORST_ERROR * axis.width;
        let before = start.clamp(end - margin, end + margin);
        if is_rest_point(before) {
            return if before == start { start } else { end };
        }
        // A field may stop at one value only, which halving would miss. The proof can only use a
        // grid line.
        let line = ((end - axis.lo) / axis.width).round() as usize;
        let passed = before.min(end)..=before.max(end);
        [axis.edge(line.min(axis.cells)), 0.0, end]
            .into_iter()
            .find(|&value| passed.contains(&value) && is_rest_point(value))
            .map_or(end, |rest| first_between(before, rest, is_rest_point))
    }

    /// A trial point may overshoot an edge that the solution only touches, as an empty tank's does.
    /// If the field is undefined there, it is read on the edge.
    fn rates_at<'b>(
        &'b self,
        variables: &mut [f64],
        scratch: &'b mut Vec<f64>,
    ) -> impl Iterator<Item = f64> + 'b {
        let Model { axes, dynamics, .. } = self.model;
        if dynamics.on_numbers(variables, scratch).any(f64::is_nan) {
            variables
                .iter_mut()
                .zip(axes)
                .filter(|(_, axis)| !axis.periodic)
                .for_each(|(variable, axis)| *variable = variable.max(axis.true_edge(0)));
            drop(dynamics.on_numbers(variables, scratch));
        }
        dynamics.outputs().iter().map(|&node| scratch[node])
    }
}

/// Where `holds` begins to, on the way from `outside` to `inside`. It holds at the result.
fn first_between(mut outside: f64, mut inside: f64, holds: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = outside.midpoint(inside);
        if holds(middle) {
            inside = middle;
        } else {
            outside = middle;
        }
    }
    inside
}

impl System<f64, DVector<f64>> for &Displacement<'_> {
    fn system(&self, _: f64, moved: &DVector<f64>, rate: &mut DVector<f64>) {
        let Memory { variables, scratch } = &mut *self.memory.borrow_mut();
        variables
            .iter_mut()
            .zip(self.states(moved))
            .for_each(|(variable, state)| *variable = state);
        for (axis, value) in self.rates_at(variables, scratch).enumerate() {
            rate[axis] = value / self.model.axes[axis].width;
        }
    }
}

/// The state after `time`, with `held` giving the disturbances and then the inputs.
pub fn advance(model: &Model, state: &[f64], held: &[f64], time: f64) -> Option<Vec<f64>> {
    follow(model, state, held, time).map(|end| end.state)
}

/// Like [`advance`], with the error.
pub fn follow(model: &Model, state: &[f64], held: &[f64], time: f64) -> Option<End> {
    let variables = [state, held].concat();
    let within = |fences| {
        let system = Displacement {
            model,
            origin: state,
            fences,
            memory: RefCell::new(Memory {
                variables: variables.clone(),
                scratch: Vec::new(),
            }),
        };
        system.solve(time)
    };
    let end = within(vec![Interval::WHOLE; state.len()]);
    let reached = end.as_ref().map(|end| &end.state[..]);
    match fence::crossed(model, &variables, reached) {
        Some(fences) => within(fences),
        None => end,
    }
}
