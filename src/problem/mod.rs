//! Models, specifications and scenarios, from files to checked types.

mod any;
mod atom;
mod axis;
mod between;
pub mod discrete;
mod document;
mod grid;
mod initial;
mod model;
mod predicate;
mod scenario;
mod scope;
mod setup;
mod spec;
#[cfg(test)]
pub(crate) mod tests;
mod trace;

pub use any::{Kind, Problem};
pub use atom::Atom;
pub use axis::{Axis, MAX_TURNS};
pub use discrete::DiscreteProblem;
pub use document::{Data, Source, Value};
pub use grid::GridProblem;
pub use initial::{CellRange, Initial};
pub use model::{MAX_STATES, Model};
pub use predicate::{Predicate, Shape, Sides};
pub use scenario::Scenario;
pub use scope::Scope;
pub use setup::{Perturbation, Setup};
pub use spec::{Sources, Tuning};
