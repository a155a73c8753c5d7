//! The true state under a map, on a periodic axis, and as it is measured.
//!
//! The proof is about real numbers, and allows for rounding only where it has to. So here a
//! rounding never carries a state into a cell that the proof can exclude.

use crate::expr::{Interval, Tape};
use crate::plant::grid::problem::{Axis, Model};

pub fn wrapped(model: &Model, state: &[f64]) -> Vec<f64> {
    model
        .axes
        .iter()
        .zip(state)
        .map(|(axis, &x)| axis.wrap(x).unwrap_or(x))
        .collect()
}

/// `x + error`, rounded towards `x` so that it errs by no more than `error`.
pub fn displaced(x: f64, error: f64) -> f64 {
    if !x.is_finite() {
        return x;
    }
    let sum = Interval::point(x).exact_add(Interval::point(error));
    if error > 0.0 { sum.lo } else { sum.hi }
}

/// The image of a point under a map, or `None` if it has none.
pub fn image(model: &Model, map: &Tape, variables: &[f64]) -> Option<Vec<f64>> {
    let next: Vec<f64> = map
        .on_numbers(variables, &mut Vec::new())
        .skip(model.axes.len())
        .collect();
    let point: Vec<Interval> = variables.iter().copied().map(Interval::point).collect();
    let displacements: Vec<Interval> = model
        .dynamics
        .on_intervals_exactly(&point, &mut Vec::new())
        .collect();
    let settled =
        |(at, axis): (usize, &Axis)| settle(axis, variables[at], displacements[at], next[at]);
    next.iter()
        .all(|value| value.is_finite())
        .then(|| model.axes.iter().enumerate().map(settled).collect())
}

/// `next`, or the nearest value in a cell that a real `displacement` from the cell of `from` can
/// reach.
fn settle(axis: &Axis, from: f64, displacement: Interval, next: f64) -> f64 {
    if !displacement.is_finite() {
        return next;
    }
    let mut travel = displacement.exact_div(Interval::point(axis.width));
    if !axis.is_even() {
        travel = travel.widen(2.0 * axis.slack);
        // However uneven the edges, a value that doesn't fall never enters a lower cell.
        if displacement.lo >= 0.0 {
            travel.lo = travel.lo.max(0.0);
        }
        if displacement.hi <= 0.0 {
            travel.hi = travel.hi.min(0.0);
        }
    }
    let home = axis.index(from);
    let reached = axis.index(next);
    let allowed = reached
        .max(home.saturating_add(travel.lo.floor() as i64))
        .min(home.saturating_add(travel.hi.ceil() as i64));
    axis.entry(reached, allowed).unwrap_or(next)
}
