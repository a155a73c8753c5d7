//! The choices in a grid's C header, and what it costs.

use std::fmt;

/// How a grid's C header stores its moves. Every form gives the same input for every state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Table {
    /// Whichever of the others takes fewer bytes.
    #[default]
    Smaller,
    /// A few bits for each cell.
    Flat,
    /// A decision diagram over runs of cells.
    Diagram,
}

/// The type in which a grid's C header takes the state and finds its cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lookup {
    /// Exactly as the library does.
    #[default]
    Double,
    /// In `float`. Each state's `noise` must cover the error.
    Float,
    /// In `int32_t`, with a binary scale for each state. Each state's `noise` must cover the error.
    Integer,
}

/// What a grid's C header costs.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Footprint {
    /// The form of its table: `Flat` or `Diagram`.
    pub table: Table,
    /// The bytes of all its constants, without the code.
    pub bytes: usize,
    /// The most tests of a signal or of the table that one step takes.
    pub steps: usize,
}

impl fmt::Display for Footprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let form = if self.table == Table::Flat {
            "flat table"
        } else {
            "decision diagram"
        };
        write!(
            f,
            "{} bytes as a {form}, with at most {} tests in a step",
            self.bytes, self.steps
        )
    }
}
