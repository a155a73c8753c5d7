//! Sets of clock valuations: zones, and finite unions of them.
//!
//! Clocks are numbered from 1. Clock 0 is the constant zero, so that `x ≤ 3` is `x − 0 ≤ 3`.

mod bound;
mod dbm;
mod federation;
mod ray;
#[cfg(test)]
mod tests;

pub use bound::{Bound, Constraint, Reset, largest_constant};
pub use dbm::{Ceiling, Zone};
pub use federation::Federation;
pub use ray::{Delays, Valuation};
