//! The cells that meet `[initial]`.

use super::axis::Axis;
use super::model::Model;
use crate::base::document::{Entry, Value};
use crate::base::error::Result;
use crate::expr::scope::Scope;

/// `count` cells of one axis from `first` on, wrapping if the axis does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CellRange {
    pub first: usize,
    pub count: usize,
}

impl CellRange {
    pub fn whole(axis: &Axis) -> Self {
        Self {
            first: 0,
            count: axis.cells,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Initial {
    pub cells: Vec<CellRange>,
    /// The cells in which noise may make such a state appear.
    pub measured: Vec<CellRange>,
    /// The middle of the set, where it bounds the axis.
    pub middle: Vec<Option<f64>>,
}

impl Initial {
    pub(super) fn read(entries: &[Entry], model: &Model, scope: &mut Scope) -> Result<Self> {
        let cells: Vec<CellRange> = model.axes.iter().map(CellRange::whole).collect();
        let mut initial = Self {
            measured: cells.clone(),
            cells,
            middle: vec![None; model.axes.len()],
        };
        for entry in entries {
            let at = entry.position("state", model.state_names())?;
            let axis = &model.axes[at];
            let [low, high] = axis.bounded(scope.side(&entry.value)?);
            initial.cells[at] =
                meeting(axis, low, high).ok_or_else(|| off_grid(&entry.value, axis))?;
            let mut from = low - axis.noise;
            let mut to = high + axis.noise;
            if !axis.periodic {
                from = from.max(axis.true_edge(0));
                to = to.min(axis.true_edge(axis.cells));
            }
            initial.measured[at] = meeting(axis, from, to).unwrap_or(initial.cells[at]);
            initial.middle[at] = Some(0.5 * low + 0.5 * high);
        }
        Ok(initial)
    }
}

fn off_grid(value: &Value, axis: &Axis) -> crate::Error {
    value.error(format!(
        "this is not within the grid, where `{}` is in [{}, {})",
        axis.name,
        axis.true_edge(0),
        axis.true_edge(axis.cells)
    ))
}

/// The cells that meet a value or a range, or `None` if part of it is off the grid.
fn meeting(axis: &Axis, low: f64, high: f64) -> Option<CellRange> {
    let is_ordered = low <= high;
    let [low, high] = [low, high].map(|end| axis.drawn_in(end));
    let cells = axis.cells as i64;
    let mut first = axis
        .edges_around_line(low)
        .map_or(axis.index(low), |[below, _]| below);
    let end = axis
        .edges_around_line(high)
        .map_or(axis.index(high) + 1, |[_, above]| above);
    // A side of no width is closed. If it is a rounding error below its grid line, it is measured
    // in the cell before.
    let is_flat = end <= first;
    let end = end.max(first + 1);
    if is_flat && axis.cell(low).is_some() {
        first = first.min(axis.index(low));
    }
    let on_grid = if axis.periodic {
        axis.wrap(low).and(axis.wrap(high)).is_some()
    } else {
        first >= 0 && end <= cells
    };
    (on_grid && is_ordered).then(|| CellRange {
        first: first.rem_euclid(cells) as usize,
        count: (end - first).clamp(1, cells) as usize,
    })
}
