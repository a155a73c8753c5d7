//! Rigorous enclosures of the states reachable from a cell in one period.
//!
//! Affine dynamics are solved exactly (`affine`). Otherwise one Taylor model serves a block of
//! cells (`flow`), and blocks are halved until it is tight. Where that fails or stays loose, each
//! cell is enclosed by differential inequalities (`faces`). Every method is sound alone, so results
//! are intersected, and the choice between them affects only tightness and time. A discrete-time
//! plant needs no integration (`map`).
//!
//! `ode` makes that choice, for the dynamics under one input (`field`).
//!
//! A hold of an ODE is just a longer period. A map is `iterated`, and an endless hold needs a
//! `trap`. Cells that reach to infinity are corrected afterwards (`unbounded`).

mod affine;
mod basis;
mod cover;
mod escape;
mod expansion;
mod faces;
mod field;
mod floors;
mod flow;
mod growth;
mod iterated;
mod map;
mod ode;
mod offsets;
mod plant;
mod program;
mod region;
mod remainder;
mod trap;
mod unbounded;

pub use faces::{Sweep, sweeps};
pub use field::Field;
pub use iterated::Iterated;
pub use map::Map;
pub use ode::Ode;
pub use offsets::Offsets;
pub use plant::{Care, Plant};
pub use region::{Block, Indices, Region};
pub use trap::{Trap, Trapper};
pub use unbounded::{Unbounded, with_finite_cells};
