//! The explicit engine: winning regions as sets of bits, one for each mode of the monitor.
//!
//! From the outside in: `engine` offers the game to the nested fixpoints of [`crate::game`],
//! `rounds` runs one fixpoint, `visit` applies the controllable predecessor to one tile, and
//! `tile`, `strip` and `window` do so for one input.

mod cells;
mod engine;
mod frontier;
mod iteration;
mod regions;
mod rounds;
mod setting;
mod strip;
mod table;
mod tile;
mod visit;
mod window;
mod words;

pub use engine::{bytes, solve};
pub use tile::keep_predecessors;
