//! A model and a specification on a grid, from files to checked types.

mod atom;
mod axis;
mod between;
mod initial;
mod model;
mod predicate;
mod read;
mod read_model;
mod sampled;
mod sides;
#[cfg(test)]
mod tests;

pub use atom::Atom;
pub use axis::{Axis, MAX_TURNS};
pub use initial::{CellRange, Initial};
pub use model::{Allowed, Input, MAX_HOLD, MAX_STATES, Model};
pub use predicate::{Predicate, Shape, Sides};
pub use read::GridProblem;
