//! A controller in other programs' formats.

mod c;
mod fmu;
mod game;
mod header;
mod lookup;
mod packed;
mod table;
pub mod text;

pub use header::{Footprint, Lookup, Table};

use crate::abstraction::Block;
use crate::controller::{Controller, Kind};
use crate::error::{Error, Result};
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
    /// For a discrete game, the states that lose and the moves that are allowed, as conditions. For a timed
    /// game, when to wait and when to move.
    Guards,
    /// An FMI 2.0 co-simulation FMU with this name. Making it runs a C compiler: the one in `CC`, or `cc`.
    Fmu(String),
    /// An instance of a template or a clockless plan, composed with its plant as a UPPAAL model.
    Uppaal,
}

impl Format {
    /// Fails if no controller could be exported so, as when a name is not valid C.
    pub fn check(&self) -> Result<()> {
        if let Self::C(name) | Self::Fmu(name) = self {
            text::check_name(name)
        } else {
            Ok(())
        }
    }
}

impl Controller {
    /// Like [`export`](Self::export) with [`Format::C`], for a grid with a choice of forms. Says what a grid's header costs.
    pub fn export_c(
        &self,
        name: &str,
        table: Table,
        lookup: Lookup,
        out: &mut dyn Write,
    ) -> io::Result<Option<Footprint>> {
        text::check_name(name).map_err(io::Error::other)?;
        match &self.kind {
            Kind::Grid(grid) => {
                c::write(grid, self.problem(), name, (table, lookup), out).map(Some)
            }
            Kind::Discrete(_) if table == Table::Flat || lookup != Lookup::Double => {
                Err(io::Error::other(Error::input(
                    "a discrete game's header is a decision diagram over `double`s",
                )))
            }
            Kind::Discrete(game) => game::header(game, self.problem(), name, out).map(|()| None),
        }
    }

    /// Writes the controller in `format`. A refusal is an [`Error`] inside the `io::Error`, and comes
    /// before any output, unless a [`Budget`](crate::Budget) runs out on the way.
    pub fn export(&self, format: &Format, out: &mut dyn Write) -> io::Result<()> {
        crate::progress::metered(out, |out| self.write(format, out))
    }

    fn write(&self, format: &Format, out: &mut dyn Write) -> io::Result<()> {
        format.check().map_err(io::Error::other)?;
        let problem = self.problem();
        match (format, &self.kind) {
            (Format::C(name), _) => self
                .export_c(name, Table::Smaller, Lookup::Double, out)
                .map(drop),
            (Format::Fmu(name), _) => fmu::write(self, name, out),
            (Format::Csv, Kind::Grid(grid)) => table::write(grid, problem, out),
            (Format::Csv, Kind::Discrete(game)) => game::table(game, problem, out),
            (Format::Guards, Kind::Grid(_)) => Err(io::Error::other(Error::input(
                "only a discrete game has guards",
            ))),
            (Format::Guards, Kind::Discrete(game)) => game::guards(game, out),
            (Format::Uppaal, _) => Err(io::Error::other(Error::input(
                "only a timed controller has a UPPAAL model",
            ))),
            (Format::Dot, _) => {
                let dot = Automaton::of(problem.formula(), &problem.spec().requirement)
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
    let inert = |name: &&str| {
        format!(
            "{}{name}",
            if name.starts_with(['=', '+', '-', '@']) {
                "'"
            } else {
                ""
            }
        )
    };
    before
        .into_iter()
        .map(distinct)
        .chain(names.iter().map(inert))
        .chain(after.into_iter().map(distinct))
        .collect()
}
