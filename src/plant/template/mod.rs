//! Template-based synthesis (Finkbeiner and Peter 2012): a small automaton of a given shape that
//! keeps a plant safe.

mod c;
mod executable;
mod feedback;
mod instance;
mod kind;
mod problem;
mod solve;

pub use instance::Instance;
pub use kind::Templates;
pub use problem::template::Template;
pub use solve::instantiation::Instantiation;
