//! Widens zones past the constants that matter, so that a search meets only finitely many
//! (Behrmann, Bouyer, Larsen and Pelánek 2006). A zone only ever grows by it.

use super::bound::Bound;
use super::dbm::Zone;

/// The largest constants that a clock may yet be compared with from below (L) and from above (U),
/// or -1 for none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LuBounds {
    pub lower: i32,
    pub upper: i32,
}

impl LuBounds {
    pub const UNUSED: Self = Self {
        lower: -1,
        upper: -1,
    };

    pub fn both(value: i32) -> Self {
        Self {
            lower: value,
            upper: value,
        }
    }

    pub fn max(self, other: Self) -> Self {
        Self {
            lower: self.lower.max(other.lower),
            upper: self.upper.max(other.upper),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extrapolation {
    /// `Extra LU`, which keeps more of the differences between clocks.
    Lu,
    /// `Extra⁺ LU`, which also drops the differences of a clock that has passed its bounds.
    LuPlus,
}

impl Zone {
    /// `bounds` has an entry for each clock, after one for clock 0 that isn't read.
    pub fn extrapolate(&mut self, bounds: &[LuBounds], extrapolation: Extrapolation) {
        let size = self.clocks() + 1;
        let is_plus = extrapolation == Extrapolation::LuPlus;
        let mut is_changed = false;
        // Row 0 goes last, since the other rows read the lower bounds.
        for i in (1..size).chain([0]) {
            let lower = if i == 0 { 0 } else { bounds[i].lower };
            let is_past_lower =
                i != 0 && (lower < 0 || is_plus && self.get(0, i) < Bound::at_most(-lower));
            for j in (0..size).filter(|&j| j != i) {
                let old = self.get(i, j);
                let upper = if j == 0 { 0 } else { bounds[j].upper };
                let tested = if is_plus { self.get(0, j) } else { old };
                let new = if is_past_lower || old > Bound::at_most(lower) {
                    Bound::NONE
                } else if j == 0 || upper >= 0 && tested >= Bound::at_most(-upper) {
                    old
                } else if upper >= 0 && (i == 0 || !is_plus) {
                    Bound::below(-upper)
                } else if i == 0 {
                    Bound::ZERO
                } else {
                    Bound::NONE
                };
                is_changed |= new != old;
                self.set(i, j, new);
            }
        }
        if is_changed {
            self.close();
        }
    }
}
