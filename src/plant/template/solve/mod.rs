//! The search for a feasible instance.
//!
//! `parametric` composes all instances with the plant at once, and `product` explores that network.
//! `focus` and `exact` find the instances that reach a violation. `search` chooses among the rest,
//! with `feasibility` as the last test, and `instantiation` tries each size in turn.

mod exact;
pub mod exits;
mod expansion;
pub mod feasibility;
mod focus;
pub mod instantiation;
pub mod parametric;
pub mod product;
pub mod search;
mod stall;
#[cfg(test)]
mod tests;
mod triples;
