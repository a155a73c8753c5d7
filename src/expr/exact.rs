//! Interval arithmetic that widens only a result that was rounded, and by one step.
//!
//! Constants and predicates use it, so that `4 / 2` is a whole exponent and `2 * x >= 4` cuts no cell.

use super::Interval;

/// Below this magnitude a product's rounding error may itself underflow.
pub const UNDERFLOW: f64 = 1e-280;

fn add_down(a: f64, b: f64) -> f64 {
    let sum = a + b;
    let b_part = sum - a;
    let error = (a - (sum - b_part)) + (b - b_part);
    if error >= 0.0 { sum } else { sum.next_down() }
}

/// One step down from a result that underflowed, but not past zero if the true one is positive.
fn underflow_down(rounded: f64) -> f64 {
    if rounded.is_sign_positive() {
        rounded.next_down().max(0.0)
    } else {
        rounded.next_down()
    }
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
