//! From a discrete game to a policy, or to a play that loses.

mod dead_ends;
pub mod defeat;
pub mod engine;
pub mod pipeline;
#[cfg(test)]
mod tests;
