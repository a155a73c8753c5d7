//! The symbolic engine: plant, monitor and environment as binary decision diagrams.
//!
//! `grid` and `discrete` each encode a plant as a `product::Plant`, and read a controller off the solution.

mod dead_ends;
pub mod defeat;
pub mod discrete;
mod field;
mod free;
pub mod grid;
pub mod guards;
mod product;
mod relation;
pub mod rules;

pub use field::Field;
pub use free::can_win_with_any_plant;
