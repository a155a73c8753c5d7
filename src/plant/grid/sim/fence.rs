//! Grid lines that no true solution crosses, though the integrator did.
//!
//! Under `x' = -1000 * abs(x - 1)` a state sinks towards 1 for ever. But just below 1 the field
//! points away, so the least overshoot grows without bound, and the end is nowhere near the line.

use crate::expr::Interval;
use crate::plant::grid::problem::Model;

/// On each side of a state, this many lines are looked at.
const MAX_LINES: usize = 1024;

/// For each axis, the values between the nearest such lines, if there is any between the states of
/// `variables` and `end`. Without an `end`, the integrator may have gone anywhere.
pub fn crossed(model: &Model, variables: &[f64], end: Option<&[f64]>) -> Option<Vec<Interval>> {
    // Solutions of any other field may pass through a point at which it is zero.
    if !model.dynamics.is_lipschitz(model.state_variables()) {
        return None;
    }
    let fence = |at: usize| {
        let passed = end.map_or(Interval::WHOLE, |end| {
            Interval::point(variables[at]).hull(Interval::point(end[at]))
        });
        around(model, variables, at, passed)
    };
    let fences: Vec<Interval> = (0..model.axes.len()).map(fence).collect();
    let is_fenced = fences.iter().any(|&fence| fence != Interval::WHOLE);
    is_fenced.then_some(fences)
}

/// The nearest lines below and above the state numbered `at` that are inside `passed`, and at which
/// the field doesn't point outward, whatever the other states are.
fn around(model: &Model, variables: &[f64], at: usize, passed: Interval) -> Interval {
    let axis = &model.axes[at];
    let start = variables[at];
    let Some(cell) = axis
        .cell(start)
        .filter(|_| (axis.lo..axis.hi).contains(&start))
    else {
        return Interval::WHOLE;
    };
    let mut ranges: Vec<Interval> = variables.iter().copied().map(Interval::point).collect();
    ranges[..model.axes.len()].fill(Interval::WHOLE);
    let mut scratch = Vec::new();
    let mut rate_on = |line: f64| {
        ranges[at] = Interval::point(line);
        let mut rates = model.dynamics.on_intervals_exactly(&ranges, &mut scratch);
        rates.nth(at).unwrap_or(Interval::WHOLE)
    };
    let lines_below = (0..=cell).rev().take(MAX_LINES).map(|k| axis.edge(k));
    let floor = lines_below
        .take_while(|&line| passed.lo < line)
        .find(|&line| rate_on(line).lo >= 0.0);
    let lines_above = (cell + 1..=axis.cells)
        .take(MAX_LINES)
        .map(|k| axis.edge(k));
    let ceiling = lines_above
        .take_while(|&line| line < passed.hi)
        .find(|&line| rate_on(line).hi <= 0.0);
    Interval::new(
        floor.unwrap_or(f64::NEG_INFINITY),
        ceiling.unwrap_or(f64::INFINITY),
    )
}
