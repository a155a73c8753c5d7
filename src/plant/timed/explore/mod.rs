//! Forward exploration of a network's symbolic states.
//!
//! `space` stores them and steps from one to the next. On it stand `search`, for plain
//! reachability, and `graph`, which keeps the transitions too, for games and liveness.
//!
//! Extrapolation here only ever adds valuations. What is found unreachable is so, and what is found
//! reachable is checked again by exact predecessors. So no verdict rests on the choice of
//! extrapolation.

mod clock_bounds;
mod encoding;
mod expansion;
mod graph;
mod live_variables;
mod search;
mod space;
mod subset;
mod table;

pub use clock_bounds::{BoundsKind, ClockBounds, initial_variable_bounds};
pub use encoding::{Encoding, Field};
pub use graph::{ColourClass, FixedStrategy, Graph, Link, LinkKind, NodeFault, Purpose};
pub use search::{Found, search};
pub use space::Precision;
pub use subset::{Side, Subset};
pub use table::{NONE, Numbered, Table};
