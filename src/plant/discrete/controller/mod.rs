//! A discrete game's policy: how it runs, its file, and its words.

pub mod file;
pub mod guards;
mod policy;

pub use policy::DiscreteController;
