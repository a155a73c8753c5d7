//! A discrete game with its specification.
//!
//! In each step the controller picks the next values of its variables, knowing the state, and the
//! environment picks those of its own (Asarin, Maler and Pnueli 1995). A letter is made of the
//! state and the controller's pick.

mod circuit;
mod declarations;
pub mod encoding;
mod model;
mod names;
mod parse;
mod read;
mod reference;
mod sampled;
mod variable;

pub use circuit::{Gate, Operator, Wire};
pub use read::DiscreteProblem;
pub use variable::Variable;
