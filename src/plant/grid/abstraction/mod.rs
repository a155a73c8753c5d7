//! The grid as sets of bits, the reachable set of each cell, and the cells of each predicate.

mod geometry;
mod labels;
mod layout;
mod patch;
mod paths;
mod reach;
mod system;
#[cfg(test)]
pub(crate) mod tests;
mod tiling;

pub use geometry::Geometry;
pub use labels::{Label, Mask};
pub use layout::{LANES, Layout, bit_range, count};
pub use patch::Patch;
pub use paths::Paths;
pub use reach::{Block, Indices, Offsets};
pub use system::Abstraction;
pub use tiling::{MAX_TILE_WORDS, TileWords};
