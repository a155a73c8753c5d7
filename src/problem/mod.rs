//! Models, specifications and scenarios, from files to checked types.

mod axis;
mod document;
mod initial;
mod model;
mod predicate;
mod scenario;
mod scope;
mod spec;
#[cfg(test)]
pub(crate) mod tests;
mod trace;

pub use axis::{Axis, MAX_TURNS};
pub use initial::CellRange;
pub use model::{MAX_STATES, Model};
pub use predicate::{Predicate, Shape, Sides};
pub use scenario::{Perturbation, Scenario, Setup};
pub use spec::{Atom, Problem, Sources};
