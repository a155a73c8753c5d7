//! The game on the product of a plant and a monitor, and the engines that solve it.
//!
//! A position is a mode of the monitor and a state of the plant. The environment sets its signals, the
//! controller picks an input, the monitor reads the letter that those make with the state, and the
//! environment picks any successor. The controller wins if the monitor accepts.

mod alphabet;
mod arena;
pub mod compact;
pub mod explicit;
pub mod fixpoint;
mod objective;
mod solution;
pub mod symbolic;
#[cfg(test)]
pub(crate) mod tests;
pub mod tree;

pub use alphabet::Alphabet;
pub use arena::{Arena, Case, Choice, Outcome};
pub use objective::Objective;
pub use solution::{Solution, code_bits, outcome_bits};
