//! One axis of the grid, and the one definition of which cell holds a value.
//!
//! Cell `k` is the doubles in `[edge(k), edge(k + 1))`. The exported C repeats [`Axis::edge`],
//! [`Axis::wrap`] and [`Axis::cell`] operation for operation, so a change here is a change to
//! stored controllers.

use crate::expr::Interval;
use std::sync::OnceLock;

/// How far a periodic value may be unwrapped. Farther out, rounding would blur its cell.
pub const MAX_TURNS: f64 = 16_777_216.0;

/// A value this many cells from a grid line lies on it.
const SNAP: f64 = 1e-9;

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
    /// A bound on the measurement error.
    pub noise: f64,
    pub ruler: Ruler,
    pub width: f64,
    /// A bound, in cells, on the distance from any edge `k` to the real number `lo + k * width`.
    /// It also covers rounding a real state to a double, and wrapping it.
    pub slack: f64,
    /// The cells that `--auto` made of each of the model's. Sides snap only to the model's own
    /// lines, so that a finer grid leaves every box the same set.
    pub refinement: usize,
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
            noise,
            ruler,
            width,
            slack,
            refinement: 1,
            is_even: OnceLock::new(),
        }
    }

    /// The same range, cut into another number of cells.
    pub fn with_cells(&self, cells: usize) -> Self {
        Self::new(AxisSpec {
            name: self.name.clone(),
            range: [self.lo, self.hi],
            cells,
            periodic: self.periodic,
            noise: self.noise,
        })
    }

    pub fn span(&self) -> f64 {
        self.hi - self.lo
    }

    pub fn edge(&self, k: usize) -> f64 {
        self.ruler.point(k)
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
    fn unwound(&self, x: f64, turns: f64) -> f64 {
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
        if range.contains(&x) {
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
        if let Some((wrapped, cell)) = self.wrap(x).zip(self.cell(x)) {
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

    /// How far from a line a side may be and still lie on it.
    fn snap_distance(&self) -> f64 {
        SNAP * self.width * self.refinement as f64
    }

    /// The line of the model's grid that `x` lies on, in cells from `lo`. It may be past either
    /// end.
    pub fn line(&self, x: f64) -> Option<i64> {
        let refinement = self.refinement as f64;
        let position = (x - self.lo) / self.width;
        let nearest = (position / refinement).round() * refinement;
        let exactly_on =
            (0.0..=self.cells as f64).contains(&nearest) && self.edge(nearest as usize) == x;
        (exactly_on || (position - nearest).abs() <= SNAP * refinement).then_some(nearest as i64)
    }

    /// The true values that may be measured in the cells `first..end`: `[lo, hi)`, open above.
    pub fn true_values(&self, first: usize, end: usize) -> Interval {
        Interval::new(self.edge(first), self.edge(end)).widen(self.noise)
    }

    /// A range with each infinite end replaced by the axis's own.
    pub fn bounded(&self, [low, high]: [f64; 2]) -> [f64; 2] {
        [
            if low.is_finite() { low } else { self.lo },
            if high.is_finite() { high } else { self.hi },
        ]
    }

    /// The half-open `[low, high)` that a box's side denotes, as one piece or two around the seam.
    pub fn pieces(&self, side: [f64; 2]) -> Vec<[f64; 2]> {
        if !self.periodic {
            return vec![self.half_open(side)];
        }
        let [low, high] = self.bounded(side);
        let tolerance = self.snap_distance();
        if low > high {
            return Vec::new();
        }
        if high - low >= self.span() - tolerance {
            return vec![[self.lo, self.hi]];
        }
        let turns = ((low - self.lo + tolerance) / self.span()).floor();
        let first = self.unwound(low, turns);
        let last = self.unwound(high, turns);
        if last > self.hi + tolerance {
            return vec![
                self.half_open([first, self.hi]),
                self.half_open([self.lo, self.unwound(high, turns + 1.0)]),
            ];
        }
        match self.half_open([first, last]) {
            // No wrapped value is `hi`: that point of the circle is called `lo`.
            [start, _] if start >= self.hi => vec![self.half_open([self.lo; 2])],
            piece => vec![piece],
        }
    }

    /// A side is closed, unless it ends on a grid line that it doesn't start on. So it is never
    /// empty.
    fn half_open(&self, [low, high]: [f64; 2]) -> [f64; 2] {
        let snapped = |x: f64| match usize::try_from(self.line(x)?) {
            Ok(line) if line <= self.cells => Some(self.edge(line)),
            _ => None,
        };
        let start = snapped(low).unwrap_or(low);
        let end = snapped(high).unwrap_or(high.next_up());
        [start, end.max(start.next_up())]
    }
}
