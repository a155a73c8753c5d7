//! An integrator for plants too stiff for `ode_solvers`, whose methods are all explicit.
//!
//! It extrapolates the linearly implicit Euler method, with the Jacobian from differences. The
//! field must not jump: a jump looks like enormous stiffness, and fools the estimate of the error.

use nalgebra::{DMatrix, DVector};

type Vector = DVector<f64>;

/// The order: a step is made in 1, 2, and so on up to this many parts.
const PARTS: usize = 6;

/// The solution of `y' = rate(y)` from zero after `time`, or `None` if `steps` don't meet
/// `tolerance`.
pub fn integrate(
    rate: impl Fn(&Vector) -> Vector,
    size: usize,
    time: f64,
    tolerance: f64,
    steps: u32,
) -> Option<Vector> {
    let mut y = Vector::zeros(size);
    let mut left = time;
    let mut step = time;
    for _ in 0..steps {
        step = step.min(left);
        let (next, error) = extrapolate(&rate, &y, step).unwrap_or((y.clone(), f64::INFINITY));
        if error <= tolerance {
            y = next;
            left -= step;
        }
        if left <= 0.0 {
            return Some(y);
        }
        step *= (0.8 * (tolerance / error).powf(1.0 / PARTS as f64)).clamp(0.1, 5.0);
    }
    None
}

/// By forward differences.
fn jacobian(rate: &impl Fn(&Vector) -> Vector, y: &Vector) -> DMatrix<f64> {
    const NUDGE: f64 = 1e-5;
    let here = rate(y);
    let column = |j: usize| {
        let mut nudged = y.clone();
        nudged[j] += NUDGE;
        (rate(&nudged) - &here) / NUDGE
    };
    DMatrix::from_columns(&(0..y.len()).map(column).collect::<Vec<_>>())
}

/// One step, with an estimate of its error.
fn extrapolate(rate: &impl Fn(&Vector) -> Vector, y: &Vector, step: f64) -> Option<(Vector, f64)> {
    let size = y.len();
    let jacobian = jacobian(rate, y);
    let mut table = Vec::<Vector>::new();
    let mut error = 0.0;
    for parts in 1..=PARTS {
        let h = step / parts as f64;
        let mut value = y.clone();
        let solver = (DMatrix::identity(size, size) - &jacobian * h).lu();
        for _ in 0..parts {
            value += solver.solve(&(rate(&value) * h))?;
        }
        // Neville's scheme: each entry of the last row cancels one more power of `h`.
        for (order, earlier) in (1..).zip(&mut table) {
            let correction = (&value - &*earlier) * ((parts - order) as f64 / order as f64);
            error = correction.norm();
            *earlier = value.clone();
            value += correction;
        }
        table.push(value);
    }
    table
        .pop()
        .filter(|_| error.is_finite())
        .map(|end| (end, error))
}
