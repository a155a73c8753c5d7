//! One axis of the grid, and the one definition of which cell holds a value.
//!
//! Cell `k` is the doubles in `[edge(k), edge(k + 1))`. The exported C repeats [`Axis::edge`] and
//! [`Axis::cell`] operation for operation, so a change here is a change to stored controllers.

use crate::expr::Interval;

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
}

impl Axis {
    pub fn new(name: String, [lo, hi]: [f64; 2], cells: usize, periodic: bool, noise: f64) -> Self {
        let width = (hi - lo) / cells as f64;
        let ruler = Ruler::new([lo, hi], cells);
        let reach = lo.abs().max(hi.abs())
            + if periodic {
                MAX_TURNS * (hi - lo) / 4.0
            } else {
                0.0
            };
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
        }
    }

    pub fn span(&self) -> f64 {
        self.hi - self.lo
    }

    pub fn edge(&self, k: usize) -> f64 {
        self.ruler.point(k)
    }

    /// Whether every cell is exactly as wide as every other, as with whole or half numbers for edges.
    pub fn is_even(&self) -> bool {
        let width = |k| Interval::point(self.edge(k + 1)).exact_add(Interval::point(-self.edge(k)));
        (0..self.cells).all(|k| width(k).as_point() == Some(self.width))
    }

    pub fn centre(&self, cell: usize) -> f64 {
        0.5 * (self.edge(cell) + self.edge(cell + 1))
    }

    /// `x` moved by whole turns into `[lo, hi)`, or `None` if it is off the grid or not finite.
    pub fn wrap(&self, x: f64) -> Option<f64> {
        if self.lo <= x && x < self.hi {
            return Some(x);
        }
        let turns = (x - self.lo) / self.span();
        (self.periodic && turns.abs() < MAX_TURNS)
            .then(|| (x - turns.floor() * self.span()).clamp(self.lo, self.hi.next_down()))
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

    /// The grid line that `x` lies on, counted from `lo`. It may be past either end.
    pub fn line(&self, x: f64) -> Option<i64> {
        let position = (x - self.lo) / self.width;
        let nearest = position.round();
        let exactly_on =
            (0.0..=self.cells as f64).contains(&nearest) && self.edge(nearest as usize) == x;
        (exactly_on || (position - nearest).abs() <= SNAP).then_some(nearest as i64)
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
    pub fn pieces(&self, [low, high]: [f64; 2]) -> Vec<[f64; 2]> {
        let snapped = |x: f64, off_line: f64| match self.line(x).map(usize::try_from) {
            Some(Ok(k)) if k <= self.cells => self.edge(k),
            _ => off_line,
        };
        let half_open = |low: f64, high: f64| [snapped(low, low), snapped(high, high.next_up())];
        if !self.periodic {
            return vec![half_open(low, high)];
        }
        let ([low, high], tolerance) = (self.bounded([low, high]), SNAP * self.width);
        if low > high {
            return Vec::new();
        }
        if high - low >= self.span() - tolerance {
            return vec![[self.lo, self.hi]];
        }
        let turns = ((low - self.lo + tolerance) / self.span()).floor();
        let unwound = |x: f64, turns: f64| x - turns * self.span();
        if unwound(high, turns) <= self.hi + tolerance {
            vec![half_open(unwound(low, turns), unwound(high, turns))]
        } else {
            vec![
                half_open(unwound(low, turns), self.hi),
                half_open(self.lo, unwound(high, turns + 1.0)),
            ]
        }
    }
}
