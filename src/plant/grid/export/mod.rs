//! A grid's controller as a C header and as a table.

pub mod c;
mod cells;
mod diagram;
mod flat;
mod lookup;
mod packed;
pub mod table;
