//! The true ODE, integrated by `ode_solvers`. It shares no integrator with the abstraction.

use super::stiff;
use crate::expr::Interval;
use crate::problem::Model;
use ode_solvers::dop_shared::OutputType;
use ode_solvers::{DVector, Dopri5, System};
use std::cell::RefCell;

/// A method, with its tolerance in cells and the steps it may take.
#[derive(Clone, Copy)]
enum Attempt {
    /// The last number is the fewest steps to take.
    Explicit(f64, u32, u32),
    Implicit(f64, u32),
}

/// Tried in turn where the field is continuous.
const SMOOTH: [Attempt; 3] = [
    Attempt::Explicit(1e-10, 300, 1),
    Attempt::Implicit(1e-8, 150),
    Attempt::Explicit(1e-8, 1_000_000, 1),
];
/// Where it may jump, short steps keep from leaping over a thin region. Sliding needs the loose tolerance.
const ROUGH: [Attempt; 2] = [
    Attempt::Explicit(1e-10, 1_000, 256),
    Attempt::Explicit(1e-5, 1_000_000, 256),
];

/// The most, in cells, by which the loosest attempt may err.
const WORST_ERROR: f64 = 1e-3;

/// The unknown is the displacement from `origin` in cells, so a state that doesn't move stays exact.
struct Displacement<'a> {
    model: &'a Model,
    origin: &'a [f64],
    /// The variables, and the tape's scratch space.
    memory: RefCell<(Vec<f64>, Vec<f64>)>,
}

impl Displacement<'_> {
    fn states(&self, moved: &DVector<f64>) -> impl Iterator<Item = f64> {
        self.model
            .axes
            .iter()
            .zip(self.origin)
            .zip(moved)
            .map(|((axis, origin), moved)| origin + moved * axis.width)
    }

    /// The displacements along the way, ending with the last.
    fn integrate(&self, time: f64, attempt: Attempt) -> Option<Vec<DVector<f64>>> {
        let start = DVector::zeros(self.origin.len());
        let path = match attempt {
            Attempt::Implicit(tolerance, steps) => {
                vec![stiff::integrate(
                    |moved| self.rate(moved),
                    start.len(),
                    time,
                    tolerance,
                    steps,
                )?]
            }
            Attempt::Explicit(tolerance, steps, fewest) => {
                // The step control is the crate's default, and its test for stiffness is off.
                let (safety, beta, shrink, grow, never, longest) =
                    (0.9, 0.04, 0.2, 10.0, u32::MAX, time / f64::from(fewest));
                let mut solver = Dopri5::from_param(
                    self,
                    0.0,
                    time,
                    time,
                    start,
                    1e-12,
                    tolerance,
                    safety,
                    beta,
                    shrink,
                    grow,
                    longest,
                    longest / 4.0,
                    steps,
                    never,
                    OutputType::Sparse,
                );
                solver.integrate().ok()?;
                solver.y_out().clone()
            }
        };
        path.last()?
            .iter()
            .all(|moved| moved.is_finite())
            .then_some(path)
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
            .0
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

    /// The states at `moved`. One that sinks to zero or to the grid's edge, where the field doesn't
    /// point further down, is not carried through by the integrator's own error.
    fn settle(&self, moved: &DVector<f64>) -> Vec<f64> {
        let settle = |(i, end): (usize, f64)| {
            let (axis, start) = (&self.model.axes[i], self.origin[i]);
            let rests_on = |line: f64| {
                let mut variables = self.memory.borrow().0.clone();
                variables
                    .iter_mut()
                    .zip(self.states(moved))
                    .for_each(|(variable, state)| *variable = state);
                variables[i] = line;
                self.rates_at(&mut variables, &mut Vec::new())
                    .nth(i)
                    .is_some_and(|rate| rate >= 0.0)
            };
            let just_crossed =
                |&line: &f64| start >= line && end < line && line - end <= WORST_ERROR * axis.width;
            [0.0, axis.lo]
                .into_iter()
                .filter(just_crossed)
                .find(|&line| rests_on(line))
                .unwrap_or(end)
        };
        self.states(moved).enumerate().map(settle).collect()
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
                .for_each(|(variable, axis)| *variable = variable.max(axis.lo));
            drop(dynamics.on_numbers(variables, scratch));
        }
        dynamics.outputs().iter().map(|&node| scratch[node])
    }
}

impl System<f64, DVector<f64>> for &Displacement<'_> {
    fn system(&self, _: f64, moved: &DVector<f64>, rate: &mut DVector<f64>) {
        let (variables, scratch) = &mut *self.memory.borrow_mut();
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
    let system = Displacement {
        model,
        origin: state,
        memory: RefCell::new(([state, held].concat(), Vec::new())),
    };
    let first = |attempts: &[Attempt]| {
        attempts
            .iter()
            .find_map(|&attempt| system.integrate(time, attempt))
    };
    // The last smooth attempt would be wasted on a slide.
    let can_slide = !model.dynamics.is_lipschitz(model.state_variables());
    let smooth = if system.may_jump(&[]) {
        None
    } else {
        first(&SMOOTH[..SMOOTH.len() - usize::from(can_slide)])
    };
    let path = smooth
        .filter(|path| !system.may_jump(path))
        .or_else(|| first(&ROUGH))?;
    Some(system.settle(path.last()?))
}
