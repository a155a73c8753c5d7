//! Ranges of the elementary functions over intervals.
//!
//! The `libm` crate gives the same bits on every platform, within 2 units in the last place of the
//! true value. Results are widened by 8 units, except at the one argument where each is exact.

use super::Interval;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

const ANY_ANGLE: Interval = Interval::new(-PI.next_up(), PI.next_up());

/// Encloses the real number that `libm` rounded to `value`. Overflow keeps a finite inner end.
fn around(value: f64) -> Interval {
    let value = value.clamp(f64::MIN, f64::MAX);
    let error = value.abs() * (8.0 * f64::EPSILON) + f64::MIN_POSITIVE;
    Interval::new(value - error, value + error)
}

/// The hull of `f` at both ends, which is its range where it is monotone. `f(exact_at)` is exact.
fn at_ends(x: Interval, f: fn(f64) -> f64, exact_at: f64) -> Interval {
    let at = |x: f64| {
        if x == exact_at {
            Interval::point(f(x))
        } else {
            around(f(x))
        }
    };
    if x.lo == x.hi {
        at(x.lo)
    } else {
        at(x.lo).hull(at(x.hi))
    }
}

/// Whether `x` may hold `phase + k * period` for an integer `k`. Errs towards yes.
fn may_hold(x: Interval, phase: f64, period: f64) -> bool {
    let margin = 1e-14 * (1.0 + x.magnitude());
    let first = (x.lo - phase) / period - margin;
    let last = (x.hi - phase) / period + margin;
    // Truncation is the cheap rounding. An integer in the range is one of these two.
    last - first >= 1.0
        || [first, last]
            .iter()
            .any(|&end| (first..=last).contains(&(end as i64 as f64)))
}

/// The range of the sine or the cosine, `f`, which is 1 at `crest`.
fn wave(x: Interval, f: fn(f64) -> f64, crest: f64) -> Interval {
    if !x.is_finite() {
        return x.with(x, |_, _| Interval::symmetric(1.0));
    }
    let ends = at_ends(x, f, 0.0);
    let reaches = |phase| x.lo < x.hi && may_hold(x, phase, TAU);
    let lo = if reaches(crest + PI) {
        -1.0
    } else {
        ends.lo.max(-1.0)
    };
    let hi = if reaches(crest) {
        1.0
    } else {
        ends.hi.min(1.0)
    };
    Interval::new(lo, hi)
}

impl Interval {
    /// `self` if `condition` holds, which is how a function states its domain.
    fn provided(self, condition: bool) -> Self {
        if condition { self } else { Self::UNDEFINED }
    }

    pub fn sin(self) -> Self {
        wave(self, libm::sin, FRAC_PI_2)
    }

    pub fn cos(self) -> Self {
        wave(self, libm::cos, 0.0)
    }

    pub fn tan(self) -> Self {
        at_ends(self, libm::tan, 0.0).provided(self.is_finite() && !may_hold(self, FRAC_PI_2, PI))
    }

    pub fn asin(self) -> Self {
        at_ends(self, libm::asin, 0.0)
    }

    pub fn acos(self) -> Self {
        at_ends(self, libm::acos, 1.0)
    }

    pub fn atan(self) -> Self {
        at_ends(self, libm::atan, 0.0)
    }

    pub fn sinh(self) -> Self {
        at_ends(self, libm::sinh, 0.0)
    }

    pub fn cosh(self) -> Self {
        at_ends(self.abs(), libm::cosh, 0.0)
    }

    pub fn tanh(self) -> Self {
        at_ends(self, libm::tanh, 0.0).meet(Self::symmetric(1.0))
    }

    pub fn exp(self) -> Self {
        at_ends(self, libm::exp, 0.0).non_negative()
    }

    pub fn log(self) -> Self {
        at_ends(self, libm::log, 1.0).provided(self.lo > 0.0)
    }

    pub fn sqrt(self) -> Self {
        // The square root is correctly rounded, so one step outwards suffices.
        let root = |x: f64| match x.sqrt() {
            r if r.is_finite() && Self::point(r).exact_mul(Self::point(r)) == Self::point(x) => {
                Self::point(r)
            }
            r => Self::new(r.next_down(), r.next_up()),
        };
        Self::new(root(self.lo).lo, root(self.hi).hi).provided(self.lo >= 0.0)
    }

    /// A real power. A negative base needs one whole exponent, and zero a positive one.
    pub fn pow(self, exponent: Self) -> Self {
        if let Some(whole) = exponent.as_integer() {
            return self.powi(whole);
        }
        let at = |base: f64, power: f64| {
            if base == 0.0 {
                Self::ZERO
            } else {
                around(libm::pow(base, power))
            }
        };
        let along = |base| at(base, exponent.lo).hull(at(base, exponent.hi));
        let defined =
            exponent.is_defined() && (self.lo > 0.0 || (self.lo == 0.0 && exponent.lo > 0.0));
        along(self.lo)
            .hull(along(self.hi))
            .non_negative()
            .provided(defined)
    }

    pub fn atan2(self, x: Self) -> Self {
        self.with(x, |y, x| {
            if Self::meets_branch_cut(y, x) {
                return ANY_ANGLE;
            }
            // A box off the cut is seen from the origin between two of its corners.
            let along = |y| around(libm::atan2(y, x.lo)).hull(around(libm::atan2(y, x.hi)));
            along(y.lo).hull(along(y.hi))
        })
    }

    /// Whether `atan2` may jump within the box.
    pub fn meets_branch_cut(y: Self, x: Self) -> bool {
        y.contains(0.0) && x.lo <= 0.0
    }

    pub fn as_integer(self) -> Option<i32> {
        self.as_point()
            .filter(|x| x.fract() == 0.0 && x.abs() < 1e9)
            .map(|x| x as i32)
    }

    fn non_negative(self) -> Self {
        self.meet(Self::new(0.0, f64::INFINITY))
    }
}
