//! The true ODE, integrated by `ode_solvers`. It shares no integrator with the abstraction.

use crate::problem::Model;
use ode_solvers::dop_shared::OutputType;
use ode_solvers::{DVector, Dopri5, System};
use std::cell::RefCell;

/// Tolerances in cells, each with the steps it may take. Sliding along a switch needs the loose ones.
const ATTEMPTS: [(f64, u32); 3] = [(1e-10, 2_000), (1e-7, 5_000), (1e-5, 3_000_000)];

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
}

impl System<f64, DVector<f64>> for &Displacement<'_> {
    fn system(&self, _: f64, moved: &DVector<f64>, rate: &mut DVector<f64>) {
        let (variables, scratch) = &mut *self.memory.borrow_mut();
        variables.iter_mut().zip(self.states(moved)).for_each(|(variable, state)| *variable = state);
        for (axis, value) in self.model.dynamics.on_numbers(variables, scratch).enumerate() {
            rate[axis] = value / self.model.axes[axis].width;
        }
    }
}

/// The state after `time`, with `held` giving the disturbances and then the inputs.
pub fn advance(model: &Model, state: &[f64], held: &[f64], time: f64) -> Option<Vec<f64>> {
    let system = Displacement { model, origin: state, memory: RefCell::new(([state, held].concat(), Vec::new())) };
    ATTEMPTS.iter().find_map(|&(tolerance, steps)| {
        let start = DVector::zeros(state.len());
        // The step control is the crate's default, and its test for stiffness is off.
        let mut solver = Dopri5::from_param(
            &system,
            0.0,
            time,
            time,
            start,
            1e-12,
            tolerance,
            0.9,
            0.04,
            0.2,
            10.0,
            time,
            time / 4.0,
            steps,
            u32::MAX,
            OutputType::Sparse,
        );
        solver.integrate().ok()?;
        let end: Vec<f64> = system.states(solver.y_out().last()?).collect();
        end.iter().all(|x| x.is_finite()).then_some(end)
    })
}
