//! The formats of an export, the choices in a grid's C header, and what that header costs.

use super::text::check_name;
use crate::base::error::{Error, Result};
use std::{fmt, io};

/// A format that a controller can be exported in.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A C99 header, with this name as the prefix of all that it declares.
    C(String),
    /// A row for each move.
    Csv,
    /// The formula's automaton, for Graphviz.
    Dot,
    /// For a discrete game, the states that lose and the moves that are allowed, as conditions.
    /// For a timed game, when to wait and when to move.
    Guards,
    /// An FMI 2.0 co-simulation FMU with this name. Making it runs a C compiler: the one in `CC`,
    /// or `cc`.
    Fmu(String),
    /// An instance of a template or a clockless plan, composed with its plant as a UPPAAL model.
    Uppaal,
}

impl Format {
    /// Fails if no controller could be exported so, as when a name is not valid C.
    pub fn check(&self) -> Result<()> {
        match self {
            Self::C(name) | Self::Fmu(name) => check_name(name),
            _ => Ok(()),
        }
    }

    /// Says that `controller` can't be exported so, and which formats are `offered`.
    pub(crate) fn refusal(&self, controller: &str, offered: &str) -> io::Error {
        let form = match self {
            Self::C(_) => "C header",
            Self::Csv => "table",
            Self::Dot => "automaton",
            Self::Guards => "guards",
            Self::Fmu(_) => "period for an FMU",
            Self::Uppaal => "UPPAAL model",
        };
        let error = Error::input(format!("{controller} has no {form}"));
        error.help(format!("export it as {offered}")).into()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct HeaderStyle {
    pub table: Table,
    pub lookup: Lookup,
}

impl HeaderStyle {
    /// For a controller whose header has only one form.
    pub fn require_default(self) -> Result<()> {
        if self == Self::default() {
            return Ok(());
        }
        Err(Error::input(
            "`--table` and `--lookup` are for a grid's C header",
        ))
    }
}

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
