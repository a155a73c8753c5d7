//! The formats that a strategy on zones has.

use super::c;
use crate::output::Format;
use crate::plant::timed::controller::Controller;
use std::io::{self, Write};

impl Controller {
    /// Writes the controller as C, as a row for each rule, or as the text that it prints. A refusal
    /// is an [`Error`](crate::Error) inside the `io::Error`, and comes before any output.
    pub fn export(&self, format: &Format, out: &mut dyn Write) -> io::Result<()> {
        format.check()?;
        match format {
            Format::C(name) => c::write(self, name, out),
            Format::Csv => self.write_csv(out),
            Format::Guards => write!(out, "{self}"),
            _ => Err(format.refusal("a strategy on zones", "`c`, `csv` or `guards`")),
        }
    }
}
