//! Text, plots and the report page, all made from plain data.

pub mod automaton;
pub mod canvas;
pub mod filters;
mod format;
pub mod initializer;
mod lines;
pub mod page;
pub mod text;
pub mod timeline;

pub use format::{Footprint, Format, HeaderStyle, Lookup, Table};
pub use lines::{Lines, counted, grouped};
