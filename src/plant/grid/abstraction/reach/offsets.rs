//! A reachable set along one axis, as a range of cells counted from the cell of departure.

use crate::expr::Interval;
use crate::plant::grid::problem::Axis;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Offsets {
    pub lo: i32,
    pub hi: i32,
}

impl Offsets {
    /// Farther than any grid is long. An offset of this size stands for every larger one.
    pub const FAR: i32 = 1 << 29;
    pub const ANY: Self = Self {
        lo: -Self::FAR,
        hi: Self::FAR,
    };

    fn saturating(lo: f64, hi: f64) -> Self {
        let clamp = |x: f64| (x as i32).clamp(-Self::FAR, Self::FAR);
        if lo.is_nan() || hi.is_nan() {
            Self::ANY
        } else {
            Self {
                lo: clamp(lo),
                hi: clamp(hi),
            }
        }
    }

    /// Where any cell's states are measured after moving by `displacement`.
    pub fn moving(axis: &Axis, displacement: Interval) -> Self {
        let travel = displacement.widen(2.0 * axis.noise) / axis.width;
        let blurred = travel.widen(2.0 * axis.slack);
        // However uneven the edges, a value that doesn't fall never enters a lower cell.
        Self::saturating(
            if travel.lo >= 0.0 {
                blurred.lo.max(0.0)
            } else {
                blurred.lo
            }
            .floor(),
            if travel.hi <= 0.0 {
                blurred.hi.min(0.0)
            } else {
                blurred.hi
            }
            .ceil(),
        )
    }

    /// The same for an axis that [is even](Axis::is_even) and has no noise, where a whole number of
    /// cells moves a cell onto another.
    pub fn shifting(axis: &Axis, displacement: Interval) -> Self {
        let travel = displacement.exact_div(Interval::point(axis.width));
        Self::saturating(travel.lo.floor(), travel.hi.ceil())
    }

    /// Where the states `end`, reached from the cell `home`, are measured.
    pub fn landing(axis: &Axis, home: usize, end: Interval) -> Self {
        let measured = end.widen(axis.noise);
        let position = ((measured - Interval::point(axis.lo)) / axis.width).widen(axis.slack);
        let cell = |x: f64, estimate: f64| {
            let exact = (axis.lo..axis.hi)
                .contains(&x)
                .then(|| axis.cell(x))
                .flatten();
            exact.map_or(estimate.floor(), |cell| cell as f64) - home as f64
        };
        Self::saturating(
            cell(measured.lo, position.lo),
            cell(measured.hi, position.hi),
        )
    }

    /// Counted from the cell `home`, with all that is past an unbounded side in the cell there.
    pub fn saturated(self, axis: &Axis, home: usize) -> Self {
        let [below, above] = axis.unbounded;
        let home = home as i32;
        let least = if below { -home } else { i32::MIN };
        let most = if above {
            axis.cells as i32 - 1 - home
        } else {
            i32::MAX
        };
        Self {
            lo: self.lo.clamp(least, most),
            hi: self.hi.clamp(least, most),
        }
    }

    /// The common part of two enclosures of the same set.
    pub fn meet(self, other: Self) -> Self {
        Self {
            lo: self.lo.max(other.lo),
            hi: self.hi.min(other.hi),
        }
    }

    pub fn covers(self, other: Self) -> bool {
        (self.lo <= other.lo) & (other.hi <= self.hi)
    }

    pub fn hull(self, other: Self) -> Self {
        Self {
            lo: self.lo.min(other.lo),
            hi: self.hi.max(other.hi),
        }
    }

    /// The same cells of a periodic axis, with `lo` within one turn of zero and at most one turn in
    /// all.
    pub fn wrapped(self, cells: i32) -> Self {
        if self.hi - self.lo >= cells - 1 || self.lo == -Self::FAR || self.hi == Self::FAR {
            return Self {
                lo: 0,
                hi: cells - 1,
            };
        }
        let turns = if self.lo.abs() < cells {
            0
        } else {
            self.lo / cells
        };
        Self {
            lo: self.lo - turns * cells,
            hi: self.hi - turns * cells,
        }
    }
}
