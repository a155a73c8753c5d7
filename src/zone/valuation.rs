//! One valuation of the clocks, and the delays that take it into a zone.
//!
//! Values are doubles. Every delay that this crate picks has a short binary fraction, so sums are
//! exact. A caller's times may have been rounded, so for those there is a `tolerance`, within which
//! two times are the same. `times.h.in` repeats that arithmetic operation for operation.

use super::bound::{Constraint, Reset, Strictness};
use super::dbm::Zone;

/// The value of each clock, after a zero for clock 0.
#[derive(Clone, Debug, PartialEq)]
pub struct Valuation(pub Vec<f64>);

/// An interval of delays that isn't empty. `last` may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Delays {
    pub first: f64,
    pub last: f64,
    pub excludes_first: bool,
    pub excludes_last: bool,
}

impl Valuation {
    pub fn origin(clocks: usize) -> Self {
        Self(vec![0.0; clocks + 1])
    }

    pub fn wait(&mut self, delay: f64) {
        self.0[1..].iter_mut().for_each(|value| *value += delay);
    }

    pub fn reset(&mut self, resets: &[Reset]) {
        resets
            .iter()
            .for_each(|reset| self.0[usize::from(reset.clock)] = reset.value.into());
    }

    pub fn is_in(&self, zone: &Zone) -> bool {
        self.delays(zone.constraints())
            .is_some_and(|delays| delays.contains(0.0))
    }

    /// The delays after which all of `constraints` hold.
    pub fn delays(&self, constraints: impl IntoIterator<Item = Constraint>) -> Option<Delays> {
        self.delays_within(constraints, 0.0)
    }

    pub fn delays_within(
        &self,
        constraints: impl IntoIterator<Item = Constraint>,
        tolerance: f64,
    ) -> Option<Delays> {
        let mut delays = Delays::ANY;
        for constraint in constraints {
            let (left, right) = constraint.clocks();
            // How fast `left − right` grows with time: clock 0 stands still.
            let slope = i8::from(left != 0) - i8::from(right != 0);
            let slack = f64::from(constraint.bound.value()) - (self.0[left] - self.0[right]);
            delays = delays.narrow(slope, slack, constraint.bound.strictness(), tolerance)?;
        }
        Some(delays)
    }
}

/// `other` if it is within `tolerance` of `time`, or else `time`.
fn snap(time: f64, other: f64, tolerance: f64) -> f64 {
    if (time - other).abs() <= tolerance {
        other
    } else {
        time
    }
}

impl Delays {
    pub const ANY: Self = Self {
        first: 0.0,
        last: f64::INFINITY,
        excludes_first: false,
        excludes_last: true,
    };
    /// The finest fraction that is picked, which leaves 28 bits for the whole part.
    pub const GRAIN: f64 = 1.0 / (1 << 25) as f64;
    /// The tolerance of a running controller. It is below `GRAIN`, so it changes no simulation.
    pub const ROUNDING: f64 = 1.0 / (1 << 30) as f64;

    /// Keeps the delays whose product with `slope` is at most `slack`, or below it.
    pub fn narrow(
        mut self,
        slope: i8,
        slack: f64,
        strictness: Strictness,
        tolerance: f64,
    ) -> Option<Self> {
        let is_strict = strictness.is_strict();
        let end = snap(if slope < 0 { 0.0 - slack } else { slack }, 0.0, tolerance);
        if slope == 0 {
            return (end > 0.0 || end == 0.0 && !is_strict).then_some(self);
        }
        let end = snap(snap(end, self.last, tolerance), self.first, tolerance);
        if slope > 0 && (end < self.last || end == self.last && is_strict) {
            self.last = end;
            self.excludes_last = is_strict;
        } else if slope < 0 && (end > self.first || end == self.first && is_strict) {
            self.first = end;
            self.excludes_first = is_strict;
        }
        let is_closed = !self.excludes_first && !self.excludes_last;
        (self.first < self.last || self.first == self.last && is_closed).then_some(self)
    }

    pub fn contains(self, delay: f64) -> bool {
        (delay > self.first || delay == self.first && !self.excludes_first)
            && (delay < self.last || delay == self.last && !self.excludes_last)
    }

    /// The part up to and including `last`.
    pub fn until(self, last: f64) -> Option<Self> {
        self.until_within(last, 0.0)
    }

    pub fn until_within(self, last: f64, tolerance: f64) -> Option<Self> {
        self.narrow(1, last, Strictness::Weak, tolerance)
    }

    pub fn starts_before(self, other: Self, tolerance: f64) -> bool {
        let first = snap(self.first, other.first, tolerance);
        first < other.first || first == other.first && !self.excludes_first && other.excludes_first
    }

    /// The first delay or, if there is no first, one at most `step` later. `step` is a power of
    /// two.
    pub fn early(self, step: f64) -> f64 {
        self.early_within(step, 0.0)
    }

    pub fn early_within(self, mut step: f64, tolerance: f64) -> f64 {
        if !self.excludes_first {
            return self.first;
        }
        while step > 0.0 && snap(self.first + step, self.last, tolerance) >= self.last {
            step /= 2.0;
        }
        self.first + step
    }

    /// The last delay of a bounded interval or, if there is no last, one shortly before.
    pub fn late(self, step: f64) -> f64 {
        let mirrored = Self {
            first: -self.last,
            last: -self.first,
            excludes_first: self.excludes_last,
            excludes_last: self.excludes_first,
        };
        if self.first == self.last {
            self.last
        } else {
            -mirrored.early(step)
        }
    }
}
