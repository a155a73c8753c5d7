//! A strategy on a grid, and its file.

pub mod file;
mod lookup;
mod strategy;

pub use lookup::GridController;
pub use strategy::{Move, Strategy};
