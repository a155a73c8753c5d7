mod error;
mod expr;
mod files;
mod ltl;
mod problem;
mod syntax;
pub use error::Error;
pub use ltl::Automaton;
