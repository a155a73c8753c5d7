//! Which cell an integrated state is in, when a grid line lies within the integrator's error of it.
//!
//! The integrator can't tell. If the controller has no move on one side and has one on the other,
//! the run shows no fault of the controller, and goes on from the other side.

use super::map::{displaced, wrapped};
use crate::plant::grid::problem::{Axis, Model};
use crate::plant::sampled::run::Sample;

/// `sample` moved just across each combination of the grid lines that are within `errors` of its
/// measured state.
pub fn alternatives(model: &Model, sample: &Sample, errors: &[f64]) -> Vec<Sample> {
    let mut found = vec![sample.clone()];
    for (at, (axis, &error)) in model.axes.iter().zip(errors).enumerate() {
        let Some(measured) = across_line(axis, sample.measured[at], error) else {
            continue;
        };
        let noise = (sample.measured[at] - sample.state[at]).clamp(-axis.noise, axis.noise);
        for mut moved in found.clone() {
            moved.measured[at] = measured;
            moved.state[at] = displaced(measured, -noise);
            moved.state = wrapped(model, &moved.state);
            found.push(moved);
        }
    }
    found.split_off(1)
}

/// The nearest value in another cell, if it is within `error` of `x`.
fn across_line(axis: &Axis, x: f64, error: f64) -> Option<f64> {
    let home = axis.index(x);
    [x - error, x + error]
        .into_iter()
        .find_map(|other| axis.entry(home, axis.index(other)))
}
