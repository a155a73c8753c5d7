//! A controller in other programs' formats.

mod c;
mod table;

use crate::abstraction::Block;
use crate::controller::Controller;
use crate::error::Result;
use crate::ltl::Automaton;
use crate::problem::Model;
use std::io::{self, Write};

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
}

impl Format {
    /// Fails if no controller could be exported so, as when a name is not valid C.
    pub fn check(&self) -> Result<()> {
        if let Self::C(name) = self { c::check_name(name) } else { Ok(()) }
    }
}

impl Controller {
    /// Writes the controller in `format`. A refusal is an [`Error`](crate::Error) inside the `io::Error`, and comes
    /// before any output.
    pub fn export(&self, format: &Format, out: &mut dyn Write) -> io::Result<()> {
        format.check().map_err(io::Error::other)?;
        match format {
            Format::C(name) => c::write(self, name, out),
            Format::Csv => table::write(self, out),
            Format::Dot => {
                let dot = Automaton::of(self.problem.formula(), &self.problem.formula)
                    .and_then(|automaton| automaton.to_dot());
                out.write_all(dot.map_err(io::Error::other)?.as_bytes())
            }
        }
    }
}

/// Visits every cell, with the first axis varying fastest, until `visit` fails.
fn each_cell(model: &Model, mut visit: impl FnMut(&[usize]) -> io::Result<()>) -> io::Result<()> {
    let grid = Block::new(model.axes.iter().map(|axis| 0..axis.cells));
    let mut cell = grid.first;
    loop {
        visit(&cell[..grid.rank])?;
        if grid.advance(&mut cell, 0).is_none() {
            return Ok(());
        }
    }
}

/// The user's names between columns of our own, which give way where they clash.
pub fn csv_header(
    before: impl IntoIterator<Item = String>,
    names: &[&str],
    after: impl IntoIterator<Item = String>,
) -> Vec<String> {
    let distinct = |mut own: String| {
        while names.contains(&own.as_str()) {
            own.push('_');
        }
        own
    };
    // A spreadsheet would run a cell that starts like a formula.
    let inert = |name: &&str| format!("{}{name}", if name.starts_with(['=', '+', '-', '@']) { "'" } else { "" });
    before.into_iter().map(distinct).chain(names.iter().map(inert)).chain(after.into_iter().map(distinct)).collect()
}
