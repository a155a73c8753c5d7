//! A discrete game's policy: how it runs, its file, and its words.

pub mod file;
pub mod guards;
mod lookup;
mod policy;

pub use lookup::DiscreteController;
pub use policy::Policy;
