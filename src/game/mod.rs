//! Winning conditions, and the fixpoints that solve them over any representation of sets.

pub mod delays;
pub mod fixpoint;
mod objective;
pub mod tree;

pub use objective::{Objective, Winning};
