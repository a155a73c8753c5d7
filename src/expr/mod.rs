//! Expressions: parsing, and evaluation on numbers, intervals and gradients.
//!
//! Variables are numbered by the caller. A condition is a number, 0 or 1. A value that doesn't
//! exist (`log(-1)`, `1 / 0`) is NaN as a number and [`Interval::UNDEFINED`] as an interval.

mod elementary;
mod gradient;
mod graph;
mod growth;
mod guards;
mod hints;
mod interval;
mod node;
mod operator;
mod parse;
mod rewrite;
mod rounding;
pub mod scope;
mod series;
mod specialize;
mod tape;
#[cfg(test)]
mod tests;

pub use gradient::Linearization;
pub use graph::{Graph, Term};
pub use hints::{Numbers, unknown_function, unknown_name};
pub use interval::Interval;
pub use node::Node;
pub use operator::{Binary, Unary};
pub use parse::{Expression, is_reserved};
pub use rewrite::Seam;
pub use series::{MAX_ORDER, Smooth};
pub use tape::{Tape, VariableSet};
