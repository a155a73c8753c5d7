//! Upper bounds on differences of clocks.
//!
//! `< c` is stored as `2c` and `≤ c` as `2c + 1`, so the tighter bound is the smaller integer.

use serde::{Deserialize, Serialize};

/// The largest constant for zones over `clocks` clocks. A bound is a sum of at most one constant
/// for each clock, and three bounds must add up to less than [`Bound::NONE`].
pub fn largest_constant(clocks: usize) -> i32 {
    (1 << 27) / (clocks as i32 + 1)
}

/// Whether a bound excludes its own value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strictness {
    /// `<`
    Strict,
    /// `≤`
    Weak,
}

impl Strictness {
    /// That of the negated comparison: `x < c` fails exactly where `c ≤ x`.
    pub fn negated(self) -> Self {
        match self {
            Self::Strict => Self::Weak,
            Self::Weak => Self::Strict,
        }
    }

    pub fn is_strict(self) -> bool {
        self == Self::Strict
    }
}

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Bound(i32);

impl Bound {
    /// Infinity: looser than every finite bound.
    pub const NONE: Self = Self(1 << 30);
    pub const ZERO: Self = Self::at_most(0);

    pub const fn new(value: i32, strictness: Strictness) -> Self {
        match strictness {
            Strictness::Strict => Self::below(value),
            Strictness::Weak => Self::at_most(value),
        }
    }

    pub const fn at_most(value: i32) -> Self {
        Self(2 * value + 1)
    }

    pub const fn below(value: i32) -> Self {
        Self(2 * value)
    }

    pub fn value(self) -> i32 {
        self.0 >> 1
    }

    pub fn is_strict(self) -> bool {
        self.0 & 1 == 0
    }

    pub fn strictness(self) -> Strictness {
        if self.is_strict() {
            Strictness::Strict
        } else {
            Strictness::Weak
        }
    }

    /// `self` must be finite. This has no branch, so that loops over rows vectorize.
    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        // The sum is weak only if both are. It may wrap only if `other` is infinite, and is then
        // dropped.
        let either_is_weak = (self.0 | other.0) & 1;
        let sum = Self(self.0.wrapping_add(other.0).wrapping_sub(either_is_weak));
        if other == Self::NONE { Self::NONE } else { sum }
    }
}

/// `left − right` is within `bound`, which is finite.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(from = "(u16, u16, Bound)", into = "(u16, u16, Bound)")]
pub struct Constraint {
    pub left: u16,
    pub right: u16,
    pub bound: Bound,
}

impl Constraint {
    pub fn new(left: usize, right: usize, bound: Bound) -> Self {
        Self {
            left: left as u16,
            right: right as u16,
            bound,
        }
    }

    pub fn clocks(self) -> (usize, usize) {
        (self.left.into(), self.right.into())
    }

    pub fn negated(self) -> Self {
        Self {
            left: self.right,
            right: self.left,
            bound: Bound(1 - self.bound.0),
        }
    }

    /// Whether it holds for all values of the clocks.
    pub fn is_trivial(self) -> bool {
        (self.left == self.right || self.left == 0) && self.bound >= Bound::ZERO
    }

    /// What must hold before `resets` for this to hold after. It may compare clock 0 with itself.
    pub fn before(mut self, resets: &[Reset]) -> Self {
        let value = |clock: u16| {
            resets
                .iter()
                .find(|reset| reset.clock == clock)
                .map(|reset| reset.value)
        };
        if let Some(value) = value(self.left) {
            self.left = 0;
            self.bound.0 -= 2 * value;
        }
        if let Some(value) = value(self.right) {
            self.right = 0;
            self.bound.0 += 2 * value;
        }
        self
    }
}

impl From<(u16, u16, Bound)> for Constraint {
    fn from((left, right, bound): (u16, u16, Bound)) -> Self {
        Self { left, right, bound }
    }
}

impl From<Constraint> for (u16, u16, Bound) {
    fn from(Constraint { left, right, bound }: Constraint) -> Self {
        (left, right, bound)
    }
}

/// Sets a clock to a value that isn't negative. A list of resets names no clock twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Reset {
    pub clock: u16,
    pub value: i32,
}
