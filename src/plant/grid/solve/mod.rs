//! The game on the product of a grid and a monitor, and the two engines that solve it.
//!
//! A position is a mode of the monitor and a cell. The environment sets its signals, the controller
//! picks an action, the monitor reads the letter that those make with the cell, and the environment
//! picks any successor. The controller wins if the monitor accepts.
//!
//! Start reading at `pipeline`. The engines are `explicit` and `symbolic`.

pub mod actions;
mod alphabet;
mod arena;
mod compact;
mod diagnosis;
mod explanation;
mod explicit;
mod game;
mod holds;
mod memory;
pub mod pipeline;
pub mod search;
mod solution;
mod summary;
mod symbolic;
#[cfg(test)]
pub mod tests;

pub use actions::{Actions, Levels};
pub use alphabet::Alphabet;
pub use arena::{Arena, Case, Choice};
pub use solution::{Solution, code_bits, outcome_bits};
