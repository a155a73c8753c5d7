//! The set that a side of a box denotes on an axis: which grid lines it lies on, and how it wraps.

use super::axis::{Axis, Ruler};

/// A value this many cells from a grid line lies on it.
const SNAP: f64 = 1e-9;

impl Axis {
    /// How far from a line a side may be and still lie on it.
    fn snap_distance(&self) -> f64 {
        SNAP * self.width * self.refinement()
    }

    /// The cells in each of the model's own.
    fn refinement(&self) -> f64 {
        self.finite_cells() as f64 / self.written_cells as f64
    }

    /// The number of the line of the model's grid that `x` lies on. It may be past either end.
    fn written_line(&self, x: f64) -> Option<i64> {
        let position = (x - self.range[0]) / self.width / self.refinement();
        let nearest = position.round();
        let is_exactly_on = self.written_edge(nearest as i64) == Some(x);
        (is_exactly_on || (position - nearest).abs() <= SNAP).then_some(nearest as i64)
    }

    /// Where that line is, unless it is past an end.
    fn written_edge(&self, line: i64) -> Option<f64> {
        let line = usize::try_from(line)
            .ok()
            .filter(|&line| line <= self.written_cells)?;
        let first = usize::from(self.unbounded[0]);
        let cells = self.finite_cells();
        Some(match cells.is_multiple_of(self.written_cells) {
            true => self.edge(first + line * (cells / self.written_cells)),
            false => Ruler::new(self.range, self.written_cells).point(line),
        })
    }

    /// If `x` lies on a line of the model's grid: the edges at or next to it, below and above. They
    /// are counted from `lo`, and may be past either end.
    pub fn edges_around_line(&self, x: f64) -> Option<[i64; 2]> {
        let scaled = i128::from(self.written_line(x)?) * self.finite_cells() as i128;
        let written = self.written_cells as i128;
        let edges = [scaled, scaled + written - 1].map(|scaled| scaled.div_euclid(written));
        let first = i64::from(self.unbounded[0]);
        Some(edges.map(|edge| first + edge.clamp(-(1 << 60), 1 << 60) as i64))
    }

    /// A range with each infinite end replaced by the axis's own.
    pub fn bounded(&self, [low, high]: [f64; 2]) -> [f64; 2] {
        let [below, above] = self.unbounded;
        let least = if below { self.lo.min(high) } else { self.lo };
        let most = if above { self.hi.max(low) } else { self.hi };
        [
            if low.is_finite() { low } else { least },
            if high.is_finite() { high } else { most },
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
        let snapped = |x: f64| self.written_edge(self.written_line(x)?);
        let start = snapped(low).unwrap_or(low);
        let end = snapped(high).unwrap_or(high.next_up());
        [start, end.max(start.next_up())]
    }
}
