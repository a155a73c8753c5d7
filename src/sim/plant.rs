//! The true ODE, integrated by `ode_solvers`. It shares no integrator with the abstraction.

use super::stiff;
use crate::problem::{Axis, Model};
use ode_solvers::dop_shared::OutputType;
use ode_solvers::{DVector, Dopri5, System};
use std::cell::RefCell;

#[derive(Clone, Copy)]
enum Method {
    Explicit,
    Implicit,
}

/// Tried in turn, each with a tolerance in cells and the steps it may take. Sliding along a switch
/// needs the last.
const ATTEMPTS: [(Method, f64, u32); 4] = [
    (Method::Explicit, 1e-10, 300),
    (Method::Implicit, 1e-8, 150),
    (Method::Explicit, 1e-8, 1_500),
    (Method::Explicit, 1e-5, 1_000_000),
];

/// The unknown is the displacement from `origin` in cells, so a state that doesn't move stays exact.
struct Displacement<'a> {
    model: &'a Model,
    origin: &'a [f64],
    /// The variables, and the tape's scratch space.
    memory: RefCell<(Vec<f64>, Vec<f64>)>,
}

impl Displacement<'_> {
    fn states(&self, moved: &DVector<f64>) -> impl Iterator<Item = f64> {
        self.model.axes.iter().zip(self.origin).zip(moved).map(|((axis, origin), moved)| origin + moved * axis.width)
    }

    fn integrate(&self, time: f64, (method, tolerance, steps): (Method, f64, u32)) -> Option<DVector<f64>> {
        let start = DVector::zeros(self.origin.len());
        if let Method::Implicit = method {
            let rate = |moved: &DVector<f64>| {
                let mut rate = start.clone();
                System::system(&self, 0.0, moved, &mut rate);
                rate
            };
            return stiff::integrate(rate, start.len(), time, tolerance, steps);
        }
        // The step control is the crate's default, and its test for stiffness is off.
        let (safety, beta, shrink, grow, never) = (0.9, 0.04, 0.2, 10.0, u32::MAX);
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
            time,
            time / 4.0,
            steps,
            never,
            OutputType::Sparse,
        );
        solver.integrate().ok()?;
        solver.y_out().last().cloned()
    }
}

impl System<f64, DVector<f64>> for &Displacement<'_> {
    fn system(&self, _: f64, moved: &DVector<f64>, rate: &mut DVector<f64>) {
        let (variables, scratch) = &mut *self.memory.borrow_mut();
        variables.iter_mut().zip(self.states(moved)).for_each(|(variable, state)| *variable = state);
        // A trial point may overshoot an edge that the solution only touches, as an empty tank's does.
        for _ in 0..2 {
            for (axis, value) in self.model.dynamics.on_numbers(variables, scratch).enumerate() {
                rate[axis] = value / self.model.axes[axis].width;
            }
            if !rate.iter().any(|rate| rate.is_nan()) {
                return;
            }
            variables.iter_mut().zip(&self.model.axes).for_each(|(variable, axis)| *variable = variable.max(axis.lo));
        }
    }
}

/// A state that sinks to zero or to the grid's edge is not carried through by the integrator's own error.
fn settle(axis: &Axis, start: f64, end: f64, error: f64) -> f64 {
    [0.0, axis.lo]
        .into_iter()
        .find(|&line| start >= line && end < line && line - end <= error * axis.width)
        .unwrap_or(end)
}

/// The state after `time`, with `held` giving the disturbances and then the inputs.
pub fn advance(model: &Model, state: &[f64], held: &[f64], time: f64) -> Option<Vec<f64>> {
    let system = Displacement { model, origin: state, memory: RefCell::new(([state, held].concat(), Vec::new())) };
    ATTEMPTS.iter().find_map(|&attempt| {
        let moved = system.integrate(time, attempt)?;
        let ends = model.axes.iter().zip(state).zip(system.states(&moved));
        let end: Vec<f64> = ends.map(|((axis, &start), end)| settle(axis, start, end, 100.0 * attempt.1)).collect();
        end.iter().all(|x| x.is_finite()).then_some(end)
    })
}
