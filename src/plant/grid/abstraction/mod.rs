//! The grid as sets of bits, the reachable set of each cell, and the cells of each predicate.
//!
//! `layout` packs cells into words, and `tiling` groups words into tiles. `reach` encloses the
//! successors of cells, `successors` stores them by tile, and `system` does both for the whole
//! grid. `labels` and `paths` find where a predicate holds, at the samples and between them.

mod geometry;
mod labels;
mod layout;
mod paths;
mod reach;
mod successors;
mod system;
#[cfg(test)]
pub(crate) mod tests;
mod tiling;
#[cfg(test)]
mod trap_tests;
#[cfg(test)]
mod unbounded_tests;

pub use geometry::Geometry;
pub use labels::{Label, Mask, Run};
pub use layout::{LANES, Layout, bit_range, count};
pub use paths::Paths;
pub use reach::{Block, Indices, Offsets, Plant, Trap, Trapper};
pub use successors::{Reach, TileSuccessors};
pub use system::Abstraction;
pub use tiling::{MAX_TILE_WORDS, TileWords};
