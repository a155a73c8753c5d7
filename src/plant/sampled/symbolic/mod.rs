//! The symbolic engine: plant, monitor and environment as binary decision diagrams.
//!
//! A grid and a discrete game each encode their plant as a [`plant::Plant`], and read a controller
//! off the solution.

pub mod field;
mod free;
pub mod plant;
mod predecessor;
pub mod product;

pub use field::Field;
pub use free::can_win_with_any_plant;
