//! A discrete game with its specification.
//!
//! In each step the controller picks the next values of its variables, knowing the state, and the
//! environment picks those of its own (Asarin, Maler and Pnueli 1995). A letter is made of the state
//! and the controller's pick.

mod circuit;
pub mod encoding;
mod model;
mod names;
mod parse;
mod read;
mod sampled;

pub use circuit::{Gate, Operator, Wire};
pub use model::Variable;
pub use read::DiscreteProblem;
