//! Template-based synthesis (Finkbeiner and Peter 2012): a small automaton of a given shape that
//! keeps a plant safe.

mod controller;
mod export;
mod kind;
mod problem;
mod solve;

pub use controller::instance::Instance;
pub use kind::Templates;
pub use problem::template::Template;
pub use solve::instantiation::Instantiation;
