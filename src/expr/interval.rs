//! Closed intervals of reals, rounded outwards.
//!
//! Each operation recovers its rounding error exactly and widens only if there is one, so exact
//! results stay exact: a zero displacement must not grow into the neighbouring cells.
//! Ends may be infinite. NaN ends mean "undefined somewhere", and spread to every result.

use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub lo: f64,
    pub hi: f64,
}

/// Below this magnitude a product's rounding error may itself underflow.
const UNDERFLOW: f64 = 1e-280;

fn add_down(a: f64, b: f64) -> f64 {
    let sum = a + b;
    let b_part = sum - a;
    let error = (a - (sum - b_part)) + (b - b_part);
    if error >= 0.0 { sum } else { sum.next_down() }
}

/// One step down from a result that underflowed, but not past zero if the true one is positive.
fn underflow_down(rounded: f64) -> f64 {
    if rounded.is_sign_positive() { rounded.next_down().max(0.0) } else { rounded.next_down() }
}

fn mul_down(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 {
        return 0.0;
    }
    let product = a * b;
    if product.abs() < UNDERFLOW {
        underflow_down(product)
    } else if a.mul_add(b, -product) >= 0.0 {
        product
    } else {
        product.next_down()
    }
}

/// `b` must be positive.
fn div_down(a: f64, b: f64) -> f64 {
    let quotient = a / b;
    if a == 0.0 {
        0.0
    } else if quotient.abs().min(a.abs()) < UNDERFLOW {
        underflow_down(quotient)
    } else if (-quotient).mul_add(b, a) >= 0.0 {
        quotient
    } else {
        quotient.next_down()
    }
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

    pub fn is_defined(self) -> bool {
        self.lo <= self.hi
    }

    pub fn is_finite(self) -> bool {
        self.lo.is_finite() && self.hi.is_finite()
    }

    pub fn as_point(self) -> Option<f64> {
        (self.lo == self.hi).then_some(self.lo)
    }

    pub fn contains(self, x: f64) -> bool {
        self.lo <= x && x <= self.hi
    }

    pub fn covers(self, other: Self) -> bool {
        self.lo <= other.lo && other.hi <= self.hi
    }

    pub fn mid(self) -> f64 {
        0.5 * self.lo + 0.5 * self.hi
    }

    /// An upper bound on the distance from [`mid`](Self::mid) to any member.
    pub fn radius(self) -> f64 {
        (self - Self::point(self.mid())).magnitude()
    }

    /// The largest absolute value; NaN if undefined.
    pub fn magnitude(self) -> f64 {
        if -self.lo > self.hi || self.lo.is_nan() { -self.lo } else { self.hi }
    }

    pub fn widen(self, radius: f64) -> Self {
        self + Self::symmetric(radius)
    }

    /// Combines two defined intervals by `combine`.
    pub(super) fn with(self, other: Self, combine: impl FnOnce(Self, Self) -> Self) -> Self {
        if self.is_defined() && other.is_defined() { combine(self, other) } else { Self::UNDEFINED }
    }

    pub fn hull(self, other: Self) -> Self {
        self.with(other, |a, b| Self::new(a.lo.min(b.lo), a.hi.max(b.hi)))
    }

    /// The common part of two enclosures of the same quantity.
    pub fn meet(self, other: Self) -> Self {
        self.with(other, |a, b| Self::new(a.lo.max(b.lo), a.hi.min(b.hi)))
    }

    pub fn abs(self) -> Self {
        self.with(self, |a, _| Self::new(a.lo.max(-a.hi).max(0.0), a.magnitude()))
    }

    pub fn powi(self, exponent: i32) -> Self {
        let by_squaring = |mut base: Self| {
            let (mut result, mut left) = (Self::ONE, exponent.unsigned_abs());
            while left > 1 {
                if left & 1 == 1 {
                    result *= base;
                }
                base *= base;
                left >>= 1;
            }
            if left == 1 { result * base } else { result }
        };
        let power = if !self.is_defined() {
            Self::UNDEFINED
        } else if exponent % 2 == 0 {
            by_squaring(self.abs())
        } else if self.contains(0.0) {
            Self::new(-by_squaring(Self::new(0.0, -self.lo)).hi, by_squaring(Self::new(0.0, self.hi)).hi)
        } else {
            by_squaring(self)
        };
        if exponent < 0 { Self::ONE / power } else { power }
    }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Self::new(-self.hi, -self.lo)
    }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(add_down(self.lo, other.lo), -add_down(-self.hi, -other.hi))
    }
}

impl Sub for Interval {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let least = |a: Self, b: Self| match (a.lo >= 0.0, a.hi <= 0.0) {
            (true, _) => mul_down(if b.lo >= 0.0 { a.lo } else { a.hi }, b.lo),
            (_, true) => mul_down(if b.hi >= 0.0 { a.lo } else { a.hi }, b.hi),
            _ => mul_down(a.lo, b.hi).min(mul_down(a.hi, b.lo)),
        };
        self.with(other, |a, b| Self::new(least(a, b), -least(-a, b)))
    }
}

impl Mul<f64> for Interval {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        self * Self::point(factor)
    }
}

impl Div for Interval {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let least = |a: Self, b: Self| div_down(a.lo, if a.lo >= 0.0 { b.hi } else { b.lo });
        self.with(other, |a, b| {
            let (a, b) = if b.hi < 0.0 { (-a, -b) } else { (a, b) };
            if b.lo > 0.0 { Self::new(least(a, b), -least(-a, b)) } else { Self::UNDEFINED }
        })
    }
}

impl Div<f64> for Interval {
    type Output = Self;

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
