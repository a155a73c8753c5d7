//! Template-based synthesis (Finkbeiner and Peter 2012): a small automaton of a given shape that keeps a plant safe.

mod automaton;
mod c;
mod compose;
mod conduct;
mod exact;
mod family;
mod focus;
mod instance;
mod kind;
mod parametric;
mod problem;
mod product;
mod search;
mod solve;
mod spec;
mod stall;
#[cfg(test)]
mod tests;

pub use instance::Instance;
pub use kind::Templates;
pub use problem::Template;
pub use solve::Instantiation;
