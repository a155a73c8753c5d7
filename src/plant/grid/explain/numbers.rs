//! Numbers as an explanation shows them.

/// A number to three digits.
pub fn short(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}
