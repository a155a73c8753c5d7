//! One axis of the grid, and the one definition of which cell holds a value.
//!
//! Cell `k` is the doubles in `[edge(k), edge(k + 1))`. The exported C repeats [`Axis::edge`],
//! [`Axis::wrap`] and [`Axis::cell`] operation for operation, so a change here is a change to
//! stored controllers.
//!
//! An unbounded side adds a cell that reaches to infinity. In `lo`, `hi` and [`Axis::edge`], it has
//! the width of the others.

use crate::expr::Interval;
use std::sync::OnceLock;

/// How far a periodic value may be unwrapped. Farther out, rounding would blur its cell.
pub const MAX_TURNS: f64 = 16_777_216.0;

/// Equally spaced points: point `k` is `(start + k * step) / divisor`.
///
/// For short decimal ends all three are integers, so each point is the double nearest its decimal.
#[derive(Clone, Copy, Debug)]
pub struct Ruler {
    pub start: f64,
    pub step: f64,
    pub divisor: f64,
    ends: [f64; 2],
    parts: usize,
}

impl Ruler {
    pub fn new([lo, hi]: [f64; 2], parts: usize) -> Self {
        let n = parts as f64;
        let makes_whole = |scale: &f64| {
            [lo, hi, 1.0]
                .iter()
                .all(|end| (end * scale).round() / scale == *end && (end * scale).abs() * n < 4e15)
        };
        let decimal = std::iter::successors(Some(1.0), |scale| Some(scale * 10.0))
            .take(13)
            .find(makes_whole);
        let (low, high, scale) =
            decimal.map_or((lo, hi, 1.0), |s| ((lo * s).round(), (hi * s).round(), s));
        Self {
            start: low * n,
            step: high - low,
            divisor: scale * n,
            ends: [lo, hi],
            parts,
        }
    }

    pub fn point(&self, k: usize) -> f64 {
        match k {
            0 => self.ends[0],
            _ if k == self.parts => self.ends[1],
            _ => (self.start + k as f64 * self.step) / self.divisor,
        }
    }
}

/// What the model file says of an axis. An [`Axis`] derives the rest.
pub struct AxisSpec {
    pub name: String,
    pub range: [f64; 2],
    pub cells: usize,
    pub periodic: bool,
    pub noise: f64,
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub name: String,
    pub lo: f64,
    pub hi: f64,
    pub cells: usize,
    pub periodic: bool,
    /// Whether the first cell reaches to infinity, and whether the last does.
    pub unbounded: [bool; 2],
    /// The range in the model, which leaves those cells out.
    pub range: [f64; 2],
    /// A bound on the measurement error.
    pub noise: f64,
    pub ruler: Ruler,
    pub width: f64,
    /// A bound, in cells, on the distance from any edge `k` to the real number `lo + k * width`.
    /// It also covers rounding a real state to a double, and wrapping it.
    pub slack: f64,
    /// The cells that the model gives it, or 1 if it gives none. Sides snap only to those lines, so
    /// that a search for a grid leaves every box the same set.
    pub written_cells: usize,
    is_even: OnceLock<bool>,
}

/// `a + b` as it is rounded, and exactly what the rounding lost (Knuth).
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let b_part = sum - a;
    let a_part = sum - b_part;
    (sum, (a - a_part) + (b - b_part))
}

impl Axis {
    pub fn new(spec: AxisSpec) -> Self {
        let AxisSpec {
            name,
            range: [lo, hi],
            cells,
            periodic,
            noise,
        } = spec;
        let width = (hi - lo) / cells as f64;
        let ruler = Ruler::new([lo, hi], cells);
        let unwrapped = if periodic {
            MAX_TURNS * (hi - lo) / 4.0
        } else {
            0.0
        };
        let reach = lo.abs().max(hi.abs()) + unwrapped;
        let slack = 16.0 * f64::EPSILON * reach / width;
        Self {
            name,
            lo,
            hi,
            cells,
            periodic,
            unbounded: [false; 2],
            range: [lo, hi],
            noise,
            ruler,
            width,
            slack,
            written_cells: cells,
            is_even: OnceLock::new(),
        }
    }

    /// The same range, cut into another number of cells.
    pub fn with_cells(&self, cells: usize) -> Self {
        self.with_range(self.range, cells)
    }

    pub fn with_range(&self, range: [f64; 2], cells: usize) -> Self {
        self.bounded_by(range, cells).opened(self.unbounded)
    }

    fn bounded_by(&self, range: [f64; 2], cells: usize) -> Self {
        Self::new(AxisSpec {
            name: self.name.clone(),
            range,
            cells,
            periodic: self.periodic,
            noise: self.noise,
        })
    }

    /// The same range and cells, with just these sides unbounded.
    pub fn opened(&self, unbounded: [bool; 2]) -> Self {
        let finite = self.finite_cells();
        let Ruler {
            start,
            step,
            divisor,
            ..
        } = Ruler::new(self.range, finite);
        let [below, above] = unbounded;
        let mut ends = self.range;
        if below {
            ends[0] = (start - step) / divisor;
        }
        if above {
            ends[1] = (start + (finite + 1) as f64 * step) / divisor;
        }
        Self {
            unbounded,
            range: self.range,
            written_cells: self.written_cells,
            ..self.bounded_by(ends, finite + usize::from(below) + usize::from(above))
        }
    }

    /// The same edges, with nothing beyond `lo` and `hi`.
    pub fn with_finite_cells(&self) -> Self {
        match self.is_unbounded() {
            true => self.bounded_by([self.lo, self.hi], self.cells),
            false => self.clone(),
        }
    }

    pub fn is_unbounded(&self) -> bool {
        self.unbounded.contains(&true)
    }

    pub fn is_infinite(&self, cell: usize) -> bool {
        (self.unbounded[0] && cell == 0) || (self.unbounded[1] && cell + 1 == self.cells)
    }

    /// The cells within the model's range.
    pub fn finite_cells(&self) -> usize {
        self.cells - self.unbounded.iter().filter(|&&side| side).count()
    }

    /// Whether `x` is past `lo` or `hi`, and still on the grid.
    fn is_far_out(&self, x: f64) -> bool {
        let [below, above] = self.unbounded;
        ((below && x < self.lo) || (above && x >= self.hi)) && x.is_finite()
    }

    /// `x`, or the centre of its cell if that is infinite and `x` is farther out.
    pub fn drawn_in(&self, mut x: f64) -> f64 {
        if self.unbounded[0] {
            x = x.max(self.centre(0));
        }
        if self.unbounded[1] {
            x = x.min(self.centre(self.cells - 1));
        }
        x
    }

    pub fn span(&self) -> f64 {
        self.hi - self.lo
    }

    pub fn edge(&self, k: usize) -> f64 {
        self.ruler.point(k)
    }

    /// The same, but infinite on an unbounded side.
    pub fn true_edge(&self, k: usize) -> f64 {
        match self.unbounded {
            [true, _] if k == 0 => f64::NEG_INFINITY,
            [_, true] if k == self.cells => f64::INFINITY,
            _ => self.edge(k),
        }
    }

    /// Whether every cell is exactly as wide as every other, as with whole or half numbers for
    /// edges. On a periodic axis, a turn must also be exactly as long as all the cells.
    pub fn is_even(&self) -> bool {
        let is_apart = |low: f64, high: f64, by: f64| two_sum(high, -low) == (by, 0.0);
        *self.is_even.get_or_init(|| {
            (!self.periodic || is_apart(self.lo, self.hi, self.span()))
                && (0..self.cells).all(|k| is_apart(self.edge(k), self.edge(k + 1), self.width))
        })
    }

    pub fn centre(&self, cell: usize) -> f64 {
        0.5 * (self.edge(cell) + self.edge(cell + 1))
    }

    /// The real number `x - turns * span`, rounded down. Edges are doubles, so that keeps it in its
    /// cell, whereas the nearest double may be the next cell's edge.
    pub(super) fn unwound(&self, x: f64, turns: f64) -> f64 {
        // Veltkamp's split: each part has so few bits that its product with `turns` is exact.
        let scaled = self.span() * 134_217_729.0;
        let high = scaled - (scaled - self.span());
        let low = self.span() - high;
        let (rough, first_loss) = two_sum(x, -turns * high);
        let (fine, second_loss) = two_sum(rough, -turns * low);
        let (loss, loss_left) = two_sum(first_loss, second_loss);
        let (value, left) = two_sum(fine, loss);
        if left + loss_left < 0.0 {
            value.next_down()
        } else {
            value
        }
    }

    /// `x` moved by whole turns into `[lo, hi)`, or `None` if it is off the grid or not finite.
    pub fn wrap(&self, x: f64) -> Option<f64> {
        let range = self.lo..self.hi;
        if range.contains(&x) || self.is_far_out(x) {
            return Some(x);
        }
        let turns = (x - self.lo) / self.span();
        if !(self.periodic && turns.abs() < MAX_TURNS) {
            return None;
        }
        let turns = turns.floor();
        let first = self.unwound(x, turns);
        if range.contains(&first) {
            return Some(first);
        }
        // Next to the seam, the rounded quotient may be a turn off. And if `span` is rounded up, no
        // turn may fit.
        let second = self.unwound(x, turns + if first < self.lo { -1.0 } else { 1.0 });
        Some(if range.contains(&second) {
            second
        } else {
            first.clamp(self.lo, self.hi.next_down())
        })
    }

    pub fn cell(&self, x: f64) -> Option<usize> {
        let x = self.wrap(x)?;
        if self.is_far_out(x) {
            return Some(if x < self.lo { 0 } else { self.cells - 1 });
        }
        // The estimate is at most one cell off; the edges decide.
        let k = (((x - self.lo) / self.width) as usize).min(self.cells - 1);
        Some(if x < self.edge(k) {
            k - 1
        } else {
            k + usize::from(x >= self.edge(k + 1))
        })
    }

    /// The cell of `x`, as if the cells went on past either end. Off the grid it is only an
    /// estimate.
    pub fn index(&self, x: f64) -> i64 {
        let cells = self.cells as i64;
        if let Some((wrapped, cell)) = self.wrap(x).zip(self.cell(x))
            && !self.is_far_out(x)
        {
            let turns = ((x - wrapped) / self.span()).round() as i64;
            return turns * cells + cell as i64;
        }
        let estimate = ((x - self.lo) / self.width).floor().clamp(-1e18, 1e18) as i64;
        if x < self.lo {
            estimate.min(-1)
        } else {
            estimate.max(cells)
        }
    }

    /// The first value met in the cell with the [index](Self::index) `to`, coming from the one with
    /// `from`. `None` if they are the same, or `to` is off the grid.
    pub fn entry(&self, from: i64, to: i64) -> Option<f64> {
        let cells = self.cells as i64;
        if from == to || !(self.periodic || (0..cells).contains(&to)) {
            return None;
        }
        let cell = to.rem_euclid(cells) as usize;
        Some(if from < to {
            self.edge(cell)
        } else {
            self.edge(cell + 1).next_down()
        })
    }

    /// The true values that may be measured in the cells `first..end`: `[lo, hi)`, open above.
    pub fn true_values(&self, first: usize, end: usize) -> Interval {
        Interval::new(self.true_edge(first), self.true_edge(end)).widen(self.noise)
    }

    /// The same, as if every cell had the usual width.
    pub fn near_values(&self, first: usize, end: usize) -> Interval {
        Interval::new(self.edge(first), self.edge(end)).widen(self.noise)
    }
}
