//! How fast two solutions can part: the growth bound of Reissig, Weber and Rungger (Feedback
//! Refinement Relations, 2017), derived from the interval Jacobian. Distances are in cells.

use super::field::Field;
use super::plant::PerAxis;
use crate::expr::{Interval, Linearization};
use crate::plant::grid::problem::MAX_STATES;
use nalgebra::DMatrix;

/// Above this norm of `L * time`, a shorter step is cheaper than a longer series.
const MAX_NORM: f64 = 100.0;

/// The matrix `L` of `|e|' <= L |e| + defect`. Only its diagonal can be negative.
pub struct Growth(DMatrix<f64>);

impl Growth {
    pub fn new(axes: usize) -> Self {
        Self(DMatrix::zeros(axes, axes))
    }

    /// Takes the Jacobian of `linear`, with each entry passed through `entry`.
    pub fn update(
        &mut self,
        field: &Field,
        linear: &Linearization,
        entry: impl Fn(Interval) -> Interval,
    ) {
        let axes = &field.plant.model.axes;
        for (i, &node) in field.tape.outputs().iter().enumerate() {
            for (j, slope) in linear
                .gradient(node)
                .iter()
                .map(|&slope| entry(slope))
                .enumerate()
            {
                self.0[(i, j)] = if i == j {
                    slope.hi
                } else {
                    slope.magnitude() * (axes[j].width / axes[i].width)
                };
            }
        }
    }

    /// The fastest rate at which an axis contracts.
    pub fn stiffness(&self) -> f64 {
        (0..self.0.nrows())
            .map(|i| -self.0[(i, i)])
            .fold(0.0, f64::max)
    }

    /// About how long an error along `axis` lasts.
    pub fn memory(&self, axis: usize) -> f64 {
        1.0 / (-self.0[(axis, axis)]).max(f64::MIN_POSITIVE)
    }

    /// `start`, plus `time` at the fastest rate possible while the distance is within `bound`.
    fn picard(&self, time: f64, start: &PerAxis, defect: &PerAxis, bound: &PerAxis) -> PerAxis {
        let mut next = [0.0; MAX_STATES];
        for (i, row) in self.0.row_iter().enumerate() {
            let coupled: f64 = row
                .iter()
                .zip(bound)
                .map(|(entry, bound)| entry.max(0.0) * bound)
                .sum();
            next[i] = (start[i] + time * (defect[i] + coupled)) * (1.0 + 1e-10);
        }
        next
    }

    /// A quick, low estimate of [`during`](Self::during).
    pub fn guess_during(&self, time: f64, start: &PerAxis, defect: &PerAxis) -> PerAxis {
        self.picard(
            time,
            start,
            defect,
            &self.picard(time, start, defect, start),
        )
    }

    /// A quick sufficient test that the distance along `axes` stays below `bound` throughout
    /// `time`.
    pub fn confines(
        &self,
        time: f64,
        start: &PerAxis,
        defect: &PerAxis,
        bound: &PerAxis,
        axes: &[usize],
    ) -> bool {
        let farthest = self.picard(time, start, defect, bound);
        axes.iter().all(|&axis| farthest[axis] < bound[axis])
    }

    /// A bound on the distance after `time`.
    pub fn after(&self, time: f64, start: &PerAxis, defect: &PerAxis) -> Option<PerAxis> {
        self.series(self.stiffness(), time, start, defect)
    }

    /// A bound on the distance throughout `time`: without contraction, the bound only grows.
    pub fn during(&self, time: f64, start: &PerAxis, defect: &PerAxis) -> Option<PerAxis> {
        self.series(0.0, time, start, defect)
    }

    /// Sums `exp(-shift t) exp((L + shift) t)` on the vector `(start, 1)`, with negative entries
    /// raised to zero. Nothing cancels, so one relative margin covers all rounding.
    fn series(&self, shift: f64, time: f64, start: &PerAxis, defect: &PerAxis) -> Option<PerAxis> {
        let n = self.0.nrows();
        let mut step = [0.0; MAX_STATES * MAX_STATES];
        let mut norm = shift * time;
        for (i, row) in step.chunks_exact_mut(n).take(n).enumerate() {
            (0..n).for_each(|j| {
                row[j] = time * (self.0[(i, j)] + if i == j { shift } else { 0.0 }).max(0.0)
            });
            norm = norm.max(row.iter().sum::<f64>() + 1.0);
        }
        let push = time * defect[..n].iter().sum::<f64>();
        if !(norm <= MAX_NORM && push.is_finite()) {
            return None;
        }
        let decay = libm::exp(-shift * time);
        let mut term = *start;
        let mut weight = 1.0;
        let mut sum = *start;
        for k in 1..=1000 {
            let last = term;
            let scale = 1.0 / f64::from(k);
            let mut tail = 0.0;
            for (i, row) in step.chunks_exact(n).take(n).enumerate() {
                let coupled: f64 = row
                    .iter()
                    .zip(&last)
                    .map(|(entry, term)| entry * term)
                    .sum();
                term[i] = (coupled + time * defect[i] * weight) * scale;
                sum[i] += term[i];
                tail += term[i];
            }
            weight *= shift * time * scale;
            tail += weight * push;
            // From here on each term is at most half the last, so together they are at most this
            // one.
            if tail == 0.0 || (f64::from(k + 1) >= 2.0 * norm && tail * decay <= 1e-6) {
                sum[..n]
                    .iter_mut()
                    .for_each(|total| *total = (*total + tail) * decay * (1.0 + 1e-10) + 1e-200);
                return sum.iter().all(|total| total.is_finite()).then_some(sum);
            }
        }
        None
    }
}
