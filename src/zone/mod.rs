//! Sets of clock valuations: zones, and finite unions of them.
//!
//! Clocks are numbered from 1. Clock 0 is the constant zero, so that `x ≤ 3` is `x − 0 ≤ 3`.

mod bound;
mod dbm;
mod extrapolation;
mod federation;
#[cfg(test)]
mod tests;
mod valuation;

pub use bound::{Bound, Constraint, Reset, Strictness, largest_constant};
pub use dbm::Zone;
pub use extrapolation::{Extrapolation, LuBounds};
pub use federation::Federation;
pub use valuation::{Delays, Valuation};
