//! Solves the linear inclusion `d' = A d + E w + r` over one step, by the series of `exp(A t)`.

use super::matrix::{Matrix, Vector};
use crate::expr::Interval;
use crate::plant::grid::problem::Axis;

/// The distance `d` of a solution from one side of the polygon, during a step of `time`.
pub struct Inclusion<'a> {
    pub axes: &'a [Axis],
    pub time: f64,
    /// `A`.
    pub jacobian: Matrix,
    /// `E`.
    pub input: Matrix,
    /// The field at the middle of the side, and the side's own slope. `r` is about their
    /// difference.
    pub rates: Vector,
    pub slope: Vector,
}

/// Over the step, `d` becomes `transition * d + input * w + defect`.
pub struct Step {
    pub transition: Matrix,
    pub input: Matrix,
    pub defect: Vector,
}

impl Inclusion<'_> {
    /// `None` if the step is too long for the series.
    pub fn solve(&self) -> Option<Step> {
        let Self {
            jacobian,
            rates,
            slope,
            ..
        } = self;
        let time = self.time;
        let size = self.axes.len();
        let norm = self.norm();
        if !(norm.hi <= 1.0 && rates.iter().all(|rate| rate.is_finite())) {
            return None;
        }
        // For a norm up to 1, the terms from the second on sum to less than norm^2, and from the
        // third to norm^3 / 4.
        let square = jacobian.times(jacobian);
        let at_end = self.series(norm.powi(3) * 0.25, |i, k| {
            (jacobian.at(i, k) + square.at(i, k) * time * 0.5) * time
        });
        let during = self.series(norm.powi(2), |i, k| {
            jacobian.at(i, k) * Interval::new(0.0, time)
        });
        // The defect is its value in the middle plus `bend * (t - middle)`, whose two halves nearly
        // cancel.
        let bend: Vector = (0..size).map(|i| jacobian.dot(i, |k| slope[k])).collect();
        let defect = |i: usize| {
            let even = during.dot(i, |k| rates[k] - slope[k]);
            let odd = during.dot(i, |k| bend[k]);
            (even + Interval::symmetric(odd.radius()) * time * 0.25) * time
        };
        let mut input = during.times(&self.input);
        for entry in &mut input.entries {
            *entry = *entry * time;
        }
        Some(Step {
            transition: at_end,
            input,
            defect: (0..size).map(defect).collect(),
        })
    }

    fn width(&self, axis: usize) -> Interval {
        Interval::point(self.axes[axis].width)
    }

    /// With each axis in cells, this bounds the Jacobian times the step, and so the series' tails.
    fn norm(&self) -> Interval {
        let size = self.axes.len();
        let row_norm = |i: usize| {
            let add = |sum, k| sum + self.jacobian.at(i, k).abs() * self.width(k);
            (0..size).fold(Interval::ZERO, add) / self.width(i) * self.time
        };
        Interval::point((0..size).map(|i| row_norm(i).hi).fold(0.0, f64::max))
    }

    /// The identity plus `terms`, give or take `tail` cells for each cell. Where the Jacobian's row
    /// or column is zero, so is that of each of its powers.
    fn series(&self, tail: Interval, terms: impl Fn(usize, usize) -> Interval) -> Matrix {
        let size = self.axes.len();
        let is_linked = |i: usize, k: usize| {
            (0..size).any(|j| self.jacobian.at(i, j) != Interval::ZERO)
                && (0..size).any(|j| self.jacobian.at(j, k) != Interval::ZERO)
        };
        Matrix::new(size, size, |i, k| {
            let identity = Interval::point(f64::from(i == k));
            if is_linked(i, k) {
                (identity + terms(i, k)).widen((tail * self.width(i) / self.width(k)).hi)
            } else {
                identity
            }
        })
    }
}
