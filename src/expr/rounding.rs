//! Operations on doubles that round towards minus infinity, and only if the result is inexact.
//!
//! Each finds the sign of its rounding error by an error-free transformation. Negating the
//! operands and the result rounds upwards.

/// Below this magnitude a product's rounding error may itself underflow.
pub const UNDERFLOW: f64 = 1e-280;

pub fn add_down(a: f64, b: f64) -> f64 {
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

pub fn mul_down(a: f64, b: f64) -> f64 {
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
pub fn div_down(a: f64, b: f64) -> f64 {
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
