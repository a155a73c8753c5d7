//! The engines against plain algorithms and brute force, on random problems.

mod grid;
pub mod liveness;
