//! Closed intervals of reals, rounded outwards.
//!
//! The operators widen by a relative margin, so zero stays zero and signs are kept: a coordinate
//! that doesn't move must not grow into the neighbouring cells. The `exact_` methods are tighter
//! and slower. Ends may be infinite. NaN ends mean "undefined somewhere", and spread to every
//! result.

use super::rounding::{UNDERFLOW, add_down, div_down, mul_down};
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub lo: f64,
    pub hi: f64,
}

/// Past the real numbers that one operation rounded to `lo` and `hi`. Zero and the sign are kept,
/// so neither may be the result of an underflow.
#[inline(always)]
fn outward(lo: f64, hi: f64) -> Interval {
    Interval::new(lo - lo.abs() * f64::EPSILON, hi + hi.abs() * f64::EPSILON)
}

/// The hull of four products or quotients, unless one is undefined, overflows, or may have
/// underflowed.
#[inline(always)]
fn corners([a, b, c, d]: [f64; 4]) -> Option<Interval> {
    // Unlike `f64::min` and `max`, these are one instruction each. The sum below catches NaN.
    let least = |x: f64, y: f64| if x < y { x } else { y };
    let most = |x: f64, y: f64| if x > y { x } else { y };
    let lo = least(least(a, b), least(c, d));
    let hi = most(most(a, b), most(c, d));
    (least(lo.abs(), hi.abs()) > UNDERFLOW && ((a + b) + (c + d)).is_finite())
        .then(|| outward(lo, hi))
}

impl Interval {
    pub const ZERO: Self = Self::point(0.0);
    pub const ONE: Self = Self::point(1.0);
    pub const UNDEFINED: Self = Self::point(f64::NAN);
    pub const WHOLE: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);

    pub const fn new(lo: f64, hi: f64) -> Self {
        Self { lo, hi }
    }

    pub const fn point(x: f64) -> Self {
        Self { lo: x, hi: x }
    }

    pub fn symmetric(radius: f64) -> Self {
        Self::new(-radius, radius)
    }

    #[inline]
    pub fn is_defined(self) -> bool {
        self.lo <= self.hi
    }

    #[inline]
    pub fn is_finite(self) -> bool {
        self.lo.is_finite() && self.hi.is_finite()
    }

    pub fn as_point(self) -> Option<f64> {
        (self.lo == self.hi).then_some(self.lo)
    }

    #[inline]
    pub fn contains(self, x: f64) -> bool {
        self.lo <= x && x <= self.hi
    }

    pub fn covers(self, other: Self) -> bool {
        self.lo <= other.lo && other.hi <= self.hi
    }

    #[inline]
    pub fn mid(self) -> f64 {
        0.5 * self.lo + 0.5 * self.hi
    }

    /// An upper bound on the distance from [`mid`](Self::mid) to any member.
    #[inline]
    pub fn radius(self) -> f64 {
        (self - Self::point(self.mid())).magnitude()
    }

    /// The largest absolute value; NaN if undefined.
    #[inline]
    pub fn magnitude(self) -> f64 {
        if -self.lo > self.hi || self.lo.is_nan() {
            -self.lo
        } else {
            self.hi
        }
    }

    #[inline]
    pub fn widen(self, radius: f64) -> Self {
        if radius == 0.0 {
            self
        } else {
            self + Self::symmetric(radius)
        }
    }

    /// Combines two defined intervals by `combine`.
    #[inline]
    pub(super) fn with(self, other: Self, combine: impl FnOnce(Self, Self) -> Self) -> Self {
        if self.is_defined() && other.is_defined() {
            combine(self, other)
        } else {
            Self::UNDEFINED
        }
    }

    #[inline]
    pub fn hull(self, other: Self) -> Self {
        self.with(other, |a, b| Self::new(a.lo.min(b.lo), a.hi.max(b.hi)))
    }

    /// The common part of two enclosures of the same quantity.
    #[inline]
    pub fn meet(self, other: Self) -> Self {
        self.with(other, |a, b| Self::new(a.lo.max(b.lo), a.hi.min(b.hi)))
    }

    #[inline]
    pub fn abs(self) -> Self {
        self.with(self, |a, _| {
            Self::new(a.lo.max(-a.hi).max(0.0), a.magnitude())
        })
    }

    pub fn powi(self, exponent: i32) -> Self {
        self.power_with(exponent, Self::mul)
    }

    pub(super) fn power_with(self, exponent: i32, times: impl Fn(Self, Self) -> Self) -> Self {
        let by_squaring = |mut base: Self| {
            let mut result = None;
            let mut left = exponent.unsigned_abs();
            while left > 0 {
                if left & 1 == 1 {
                    result = Some(result.map_or(base, |result| times(result, base)));
                }
                left >>= 1;
                base = if left > 0 { times(base, base) } else { base };
            }
            result.unwrap_or(Self::ONE)
        };
        let power = if !self.is_defined() {
            Self::UNDEFINED
        } else if exponent % 2 == 0 {
            by_squaring(self.abs())
        } else if self.contains(0.0) {
            Self::new(
                -by_squaring(Self::new(0.0, -self.lo)).hi,
                by_squaring(Self::new(0.0, self.hi)).hi,
            )
        } else {
            by_squaring(self)
        };
        if exponent < 0 {
            Self::ONE.exact_div(power)
        } else {
            power
        }
    }
}

/// Arithmetic that widens only a result that was rounded, and by one step. Constants and predicates
/// use it, so that `4 / 2` is a whole exponent and `2 * x >= 4` cuts no cell.
impl Interval {
    #[cold]
    pub fn exact_add(self, other: Self) -> Self {
        self.with(other, |a, b| {
            Self::new(add_down(a.lo, b.lo), -add_down(-a.hi, -b.hi))
        })
    }

    pub(super) fn exact_mul(self, other: Self) -> Self {
        let least = |a: Self, b: Self| match (a.lo >= 0.0, a.hi <= 0.0) {
            (true, _) => mul_down(if b.lo >= 0.0 { a.lo } else { a.hi }, b.lo),
            (_, true) => mul_down(if b.hi >= 0.0 { a.lo } else { a.hi }, b.hi),
            _ => mul_down(a.lo, b.hi).min(mul_down(a.hi, b.lo)),
        };
        self.with(other, |a, b| Self::new(least(a, b), -least(-a, b)))
    }

    pub fn exact_div(self, other: Self) -> Self {
        let least = |a: Self, b: Self| div_down(a.lo, if a.lo >= 0.0 { b.hi } else { b.lo });
        self.with(other, |a, b| {
            let (a, b) = if b.hi < 0.0 { (-a, -b) } else { (a, b) };
            if b.lo > 0.0 {
                Self::new(least(a, b), -least(-a, b))
            } else {
                Self::UNDEFINED
            }
        })
    }
}

impl Neg for Interval {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self::new(-self.hi, -self.lo)
    }
}

impl Add for Interval {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let sum = outward(self.lo + other.lo, self.hi + other.hi);
        if sum.is_defined() {
            sum
        } else {
            self.exact_add(other)
        }
    }
}

impl Sub for Interval {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        corners([
            self.lo * other.lo,
            self.lo * other.hi,
            self.hi * other.lo,
            self.hi * other.hi,
        ])
        .unwrap_or_else(|| self.exact_mul(other))
    }
}

impl Mul<f64> for Interval {
    type Output = Self;

    #[inline]
    fn mul(self, factor: f64) -> Self {
        self * Self::point(factor)
    }
}

impl Div for Interval {
    type Output = Self;

    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let quotient = corners([
            self.lo / other.lo,
            self.lo / other.hi,
            self.hi / other.lo,
            self.hi / other.hi,
        ]);
        quotient
            .filter(|_| !other.contains(0.0))
            .unwrap_or_else(|| self.exact_div(other))
    }
}

impl Div<f64> for Interval {
    type Output = Self;

    #[inline]
    fn div(self, divisor: f64) -> Self {
        self / Self::point(divisor)
    }
}

impl AddAssign for Interval {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl MulAssign for Interval {
    fn mul_assign(&mut self, other: Self) {
        *self = *self * other;
    }
}

impl num_traits::Zero for Interval {
    fn zero() -> Self {
        Self::ZERO
    }

    fn is_zero(&self) -> bool {
        *self == Self::ZERO
    }
}

impl num_traits::One for Interval {
    fn one() -> Self {
        Self::ONE
    }
}
