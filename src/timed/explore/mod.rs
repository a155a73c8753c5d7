//! Forward exploration of a network's symbolic states.
//!
//! Extrapolation here only ever adds valuations. What is found unreachable is so, and what is found
//! reachable is checked again by exact predecessors. So no verdict rests on the choice of extrapolation.

mod ceilings;
mod encoding;
mod graph;
mod search;
mod share;
mod space;
mod table;

pub use ceilings::{Ceilings, first_values};
pub use encoding::{Encoding, Field};
pub use graph::{Graph, Link, LinkKind, NONE, Orders};
pub use search::{Found, search};
pub use share::Share;
pub use space::Precision;
pub use table::{Numbered, Table};
