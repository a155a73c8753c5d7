//! Which part of a grid the map shows.

use super::projection::Rectangle;
use crate::expr::VariableSet;
use crate::plant::grid::controller::GridController;

pub struct View<'a> {
    pub controller: &'a GridController,
    /// The states across and up. Time runs across if there is none.
    pub axes: [Option<usize>; 2],
    pub bounds: Rectangle,
}

impl<'a> View<'a> {
    pub fn new(controller: &'a GridController, plane: Option<[usize; 2]>, duration: f64) -> Self {
        let states = &controller.problem.model.axes;
        let axes = plane.map_or([None, Some(0)], |plane| plane.map(Some));
        let bounds = axes.map(|axis| match axis {
            Some(axis) => [states[axis].lo, states[axis].hi],
            None => [0.0, duration],
        });
        Self {
            controller,
            axes,
            bounds,
        }
    }

    pub fn shown_states(&self) -> VariableSet {
        self.axes
            .iter()
            .flatten()
            .fold(0, |set, axis| set | 1 << axis)
    }

    /// The share of the map's width and of its height that `rectangle` takes. It is negative for
    /// one that is off the map.
    fn shares(&self, rectangle: &Rectangle) -> [f64; 2] {
        [0, 1].map(|side| {
            let [lo, hi] = rectangle[side];
            let [first, last] = self.bounds[side];
            (hi.min(last) - lo.max(first)) / (last - first)
        })
    }

    /// The share of the map that `rectangles` cover.
    pub fn coverage(&self, rectangles: &[Rectangle]) -> f64 {
        let area = |rectangle| {
            let [across, up] = self.shares(rectangle);
            across.max(0.0) * up.max(0.0)
        };
        rectangles.iter().map(area).sum()
    }

    /// Whether `rectangle` is on the map, but narrower than a line.
    pub fn is_thin(&self, rectangle: &Rectangle) -> bool {
        let shares = self.shares(rectangle);
        shares.iter().all(|&share| share >= 0.0) && shares.iter().any(|&share| share < 1e-3)
    }

    /// The nearest point on the map.
    pub fn clamp(&self, (x, y): (f64, f64)) -> (f64, f64) {
        let [[left, right], [bottom, top]] = self.bounds;
        (x.clamp(left, right), y.clamp(bottom, top))
    }
}
