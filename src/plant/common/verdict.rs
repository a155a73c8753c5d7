//! What the independent check of a controller finds.

use crate::output::{Lines, counted};
use serde::Serialize;
use std::fmt;

/// The result of [`verify`](crate::verify). Its fields are the keys of `symsteer verify --json`,
/// and it prints as that command's summary.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Verdict {
    /// Whether the controller meets its specification.
    pub valid: bool,
    /// If not: what goes wrong, in which state, and under which input. If a simulation shows it,
    /// also the arguments with which `symsteer sim` repeats that run.
    pub failure: Option<String>,
    /// The pairs of a state of the controller and a cell, state or zone of the plant that were
    /// checked.
    pub positions: f64,
    /// The enclosures that the checker could not make tight enough, and took from the synthesizer.
    pub borrowed_enclosures: u64,
    /// The runs against a hostile environment.
    pub simulations: u64,
    /// The time taken.
    pub seconds: f64,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = Lines::default();
        match &self.failure {
            Some(failure) => lines.add("valid", format!("no: {failure}")),
            None => lines.add("valid", "yes"),
        }
        let work = format!(
            "{} positions and {} hostile runs",
            counted(self.positions),
            self.simulations
        );
        lines.add("checked", format!("{work}, {:.3} s", self.seconds));
        lines.fmt(f)
    }
}
