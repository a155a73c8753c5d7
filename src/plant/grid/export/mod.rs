//! A grid's controller as a C header and as a table.

pub mod c;
mod cells;
mod lookup;
mod packed;
pub mod table;
