//! The true state under a map, and on a periodic axis.

use crate::expr::{Interval, Tape};
use crate::problem::{Axis, Model};

pub fn wrapped(model: &Model, state: &[f64]) -> Vec<f64> {
    model
        .axes
        .iter()
        .zip(state)
        .map(|(axis, &x)| axis.wrap(x).unwrap_or(x))
        .collect()
}

/// The image of a point under a map, or `None` if it has none.
pub fn image(model: &Model, map: &Tape, variables: &[f64]) -> Option<Vec<f64>> {
    let outputs: Vec<f64> = map.on_numbers(variables, &mut Vec::new()).collect();
    let (displacements, next) = outputs.split_at(model.axes.len());
    // A step of whole cells is exact. Rounding it down keeps the state in the cell that the real sum is in.
    let settle = |(at, axis): (usize, &Axis)| match displacements[at] {
        by if (by / axis.width).fract() == 0.0 && variables[at] + by == next[at] => {
            Interval::point(variables[at])
                .exact_add(Interval::point(by))
                .lo
        }
        _ => next[at],
    };
    next.iter()
        .all(|value| value.is_finite())
        .then(|| model.axes.iter().enumerate().map(settle).collect())
}
