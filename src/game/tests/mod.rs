//! The engines against plain algorithms and brute force, on random problems.

mod discrete;
mod grid;
pub mod liveness;
