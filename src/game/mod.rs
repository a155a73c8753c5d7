//! The game on the product of the abstraction and the monitor, and the engines that solve it.
//!
//! A position is a monitor state and a cell. The environment sets its signals, the controller picks
//! an input, the monitor reads the letter that those make with the cell, and the environment picks
//! any successor cell. The controller wins if the monitor reaches `Holding` or `Done`, and never `Lost`.

mod alphabet;
mod arena;
pub mod explicit;
pub mod fixpoint;
#[cfg(test)]
mod tests;
pub mod tree;

pub use alphabet::Alphabet;
pub use arena::{Arena, Case, Choice, Outcome};
