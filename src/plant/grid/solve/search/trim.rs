//! A state in the target, and an input, at which the plant is as near to rest as it gets.

use crate::expr::Interval;
use crate::plant::grid::problem::Model;
use nalgebra::{DMatrix, DVector};

const ROUNDS: usize = 60;
/// The plant is at rest if its rates are below this share of what they are nearby.
const AT_REST: f64 = 1e-3;

pub struct Trim {
    pub state: Vec<f64>,
    pub input: Vec<f64>,
    pub is_at_rest: bool,
}

/// The rates, or a map's displacements, with the disturbances at `pushes`. One that is not finite
/// counts as 0.
pub fn rates(model: &Model, state: &[f64], pushes: &[f64], input: &[f64]) -> DVector<f64> {
    let mut scratch = Vec::new();
    let rates = model
        .dynamics
        .on_numbers(&[state, pushes, input].concat(), &mut scratch);
    DVector::from_iterator(
        state.len(),
        rates.map(|rate| if rate.is_finite() { rate } else { 0.0 }),
    )
}

pub fn calm(model: &Model) -> Vec<f64> {
    model
        .disturbances
        .iter()
        .map(|own| own.range.mid())
        .collect()
}

impl Trim {
    /// Levenberg and Marquardt's method, on variables that run from -1 to 1 across `target` and the
    /// inputs' ranges. It starts from the target's centre and the inputs nearest 0, and takes the
    /// shortest steps.
    pub fn new(model: &Model, target: &[Interval]) -> Self {
        let inputs = model.inputs.iter().map(|input| input.allowed.ends());
        let ranges: Vec<Interval> = target
            .iter()
            .copied()
            .chain(inputs.map(|[lo, hi]| Interval::new(lo, hi)))
            .collect();
        let values = |point: &DVector<f64>| -> Vec<f64> {
            let scaled = ranges.iter().zip(point);
            scaled
                .map(|(range, at)| range.mid() + 0.5 * (range.hi - range.lo) * at)
                .collect()
        };
        let pushes = calm(model);
        let rates_at = |point: &DVector<f64>| {
            let values = values(point);
            rates(
                model,
                &values[..target.len()],
                &pushes,
                &values[target.len()..],
            )
        };
        let mut point = DVector::from_fn(ranges.len(), |at, _| match ranges[at] {
            range if at < target.len() || range.lo == range.hi => 0.0,
            range => (-2.0 * range.mid() / (range.hi - range.lo)).clamp(-1.0, 1.0),
        });

        let slopes = jacobian(&point, &rates_at);
        let sizes = rates_at(&point).abs() + slopes.abs().column_sum();
        let sizes = sizes.map(|size| if size > 0.0 { size } else { 1.0 });
        let residual = |point: &DVector<f64>| rates_at(point).component_div(&sizes);
        let mut damping = 1e-3;
        for _ in 0..ROUNDS {
            let slopes = jacobian(&point, &residual);
            let normal =
                slopes.tr_mul(&slopes) + DMatrix::identity(point.len(), point.len()) * damping;
            let step = normal.lu().solve(&slopes.tr_mul(&residual(&point)));
            let next = step.map(|step| (&point - step).map(|at| at.clamp(-1.0, 1.0)));
            match next.filter(|next| residual(next).norm() < residual(&point).norm()) {
                Some(next) => {
                    point = next;
                    damping /= 3.0;
                }
                None => damping *= 4.0,
            }
        }
        let mut state = values(&point);
        Self {
            input: state.split_off(target.len()),
            state,
            is_at_rest: residual(&point).norm() < AT_REST,
        }
    }
}

/// By central differences, for variables of about unit size.
pub fn jacobian(
    point: &DVector<f64>,
    function: &dyn Fn(&DVector<f64>) -> DVector<f64>,
) -> DMatrix<f64> {
    const STEP: f64 = 1.0 / 1024.0;
    let column = |at: usize| {
        let [below, above] = [-STEP, STEP].map(|step| {
            let mut moved = point.clone();
            moved[at] += step;
            function(&moved)
        });
        (above - below) / (2.0 * STEP)
    };
    DMatrix::from_columns(&(0..point.len()).map(column).collect::<Vec<_>>())
}
