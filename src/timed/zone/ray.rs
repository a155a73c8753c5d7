//! One valuation of the clocks, and the delays that take it into a zone.
//!
//! Values are doubles. Every delay that this crate picks has a short binary fraction, so sums are exact.

use super::{Constraint, Reset, Zone};

/// The value of each clock, after a zero for clock 0.
#[derive(Clone, Debug, PartialEq)]
pub struct Valuation(pub Vec<f64>);

/// An interval of delays that isn't empty. `last` may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Delays {
    pub first: f64,
    pub last: f64,
    pub lacks_first: bool,
    pub lacks_last: bool,
}

impl Valuation {
    pub fn origin(clocks: usize) -> Self {
        Self(vec![0.0; clocks + 1])
    }

    pub fn wait(&mut self, delay: f64) {
        self.0[1..].iter_mut().for_each(|value| *value += delay);
    }

    pub fn reset(&mut self, resets: &[Reset]) {
        resets.iter().for_each(|reset| self.0[usize::from(reset.clock)] = reset.value.into());
    }

    pub fn is_in(&self, zone: &Zone) -> bool {
        self.delays(zone.constraints()).is_some_and(|delays| delays.contains(0.0))
    }

    /// The delays after which all of `constraints` hold. The C header repeats this operation for operation.
    pub fn delays(&self, constraints: impl IntoIterator<Item = Constraint>) -> Option<Delays> {
        let mut delays = Delays::ANY;
        for constraint in constraints {
            let ((left, right), is_strict) = (constraint.clocks(), constraint.bound.is_strict());
            let slack = f64::from(constraint.bound.value()) - (self.0[left] - self.0[right]);
            if (left == 0) == (right == 0) {
                if slack < 0.0 || slack == 0.0 && is_strict {
                    return None;
                }
            } else if right == 0 {
                if slack < delays.last || slack == delays.last && is_strict {
                    (delays.last, delays.lacks_last) = (slack, is_strict);
                }
            } else if -slack > delays.first || -slack == delays.first && is_strict {
                (delays.first, delays.lacks_first) = (0.0 - slack, is_strict);
            }
        }
        delays.checked()
    }
}

impl Delays {
    pub const ANY: Self = Self { first: 0.0, last: f64::INFINITY, lacks_first: false, lacks_last: true };
    /// The finest fraction that is picked, which leaves 28 bits for the whole part.
    pub const GRAIN: f64 = 1.0 / (1 << 25) as f64;

    fn checked(self) -> Option<Self> {
        (self.first < self.last || self.first == self.last && !self.lacks_first && !self.lacks_last).then_some(self)
    }

    pub fn contains(self, delay: f64) -> bool {
        (delay > self.first || delay == self.first && !self.lacks_first)
            && (delay < self.last || delay == self.last && !self.lacks_last)
    }

    /// The part up to and including `last`.
    pub fn until(self, last: f64) -> Option<Self> {
        if last < self.last { Self { last, lacks_last: false, ..self }.checked() } else { Some(self) }
    }

    pub fn starts_before(self, other: Self) -> bool {
        self.first < other.first || self.first == other.first && !self.lacks_first && other.lacks_first
    }

    /// The first delay or, if there is no first, one at most `step` later. `step` is a power of two.
    pub fn early(self, mut step: f64) -> f64 {
        if !self.lacks_first {
            return self.first;
        }
        while step > 0.0 && self.first + step >= self.last {
            step /= 2.0;
        }
        self.first + step
    }

    /// The last delay of a bounded interval or, if there is no last, one shortly before.
    pub fn late(self, step: f64) -> f64 {
        let mirrored =
            Self { first: -self.last, last: -self.first, lacks_first: self.lacks_last, lacks_last: self.lacks_first };
        if self.first == self.last { self.last } else { -mirrored.early(step) }
    }
}
