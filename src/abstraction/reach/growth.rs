//! How fast two solutions can part: the growth bound of Reissig, Weber and Rungger (Feedback
//! Refinement Relations, 2017), derived from the interval Jacobian. Distances are in cells.

use super::{Field, PerAxis};
use crate::expr::Linearization;
use crate::problem::MAX_STATES;
use nalgebra::DMatrix;

/// Above this norm of `L * time`, a shorter step is cheaper than a longer series.
const MAX_NORM: f64 = 100.0;

/// The matrix `L` of `|e|' <= L |e| + defect`. Only its diagonal can be negative.
pub struct Growth(DMatrix<f64>);

impl Growth {
    pub fn new(field: &Field, linear: &Linearization) -> Self {
        let axes = &field.plant.model.axes;
        Self(DMatrix::from_fn(axes.len(), axes.len(), |i, j| {
            let slope = linear.gradient(field.tape.outputs()[i])[j];
            if i == j { slope.hi } else { slope.magnitude() * (axes[j].width / axes[i].width) }
        }))
    }

    /// The fastest rate at which an axis contracts.
    pub fn stiffness(&self) -> f64 {
        (0..self.0.nrows()).map(|i| -self.0[(i, i)]).fold(0.0, f64::max)
    }

    /// A bound on the distance after `time`.
    pub fn after(&self, time: f64, start: &PerAxis, defect: &PerAxis) -> Option<PerAxis> {
        let shift = self.stiffness();
        self.series(|diagonal| diagonal + shift, shift, time, start, defect)
    }

    /// A bound on the distance throughout `time`: without contraction, the bound only grows.
    pub fn during(&self, time: f64, start: &PerAxis, defect: &PerAxis) -> Option<PerAxis> {
        self.series(|diagonal| diagonal.max(0.0), 0.0, time, start, defect)
    }

    /// Sums `exp(-shift t) exp((L + shift) t)` on the vector `(start, 1)`. No term is negative, so
    /// nothing cancels, and one relative margin covers all rounding.
    fn series(
        &self,
        diagonal: impl Fn(f64) -> f64,
        shift: f64,
        time: f64,
        start: &PerAxis,
        defect: &PerAxis,
    ) -> Option<PerAxis> {
        let n = self.0.nrows();
        let step = self.0.map_with_location(|i, j, entry| time * if i == j { diagonal(entry) } else { entry });
        let norm = step.row_iter().map(|row| row.sum() + 1.0).fold(shift * time, f64::max);
        let push = time * defect[..n].iter().sum::<f64>();
        if !(norm <= MAX_NORM && push.is_finite()) {
            return None;
        }
        let decay = libm::exp(-shift * time);
        let (mut term, mut weight, mut sum) = (*start, 1.0, *start);
        for k in 1..=1000 {
            let mut next = [0.0; MAX_STATES];
            for i in 0..n {
                let coupled: f64 = (0..n).map(|j| step[(i, j)] * term[j]).sum();
                next[i] = (coupled + time * defect[i] * weight) / f64::from(k);
                sum[i] += next[i];
            }
            (term, weight) = (next, weight * shift * time / f64::from(k));
            // From here on each term is at most half the last, so together they are at most this one.
            let tail = term[..n].iter().sum::<f64>() + weight * push;
            if tail == 0.0 || (f64::from(k + 1) >= 2.0 * norm && tail * decay <= 1e-8) {
                sum[..n].iter_mut().for_each(|total| *total = (*total + tail) * decay * (1.0 + 1e-10) + 1e-200);
                return sum.iter().all(|total| total.is_finite()).then_some(sum);
            }
        }
        None
    }
}
