//! Checks a stored controller without the solver.
//!
//! The closed loop is followed from every start, beside the formula's exact monitor. It must stay where
//! the controller has a move, never violate the formula, and have no cycle that the monitor rejects,
//! which is to say that a ranking falls. The readers, the expressions and the monitor are trusted.

#[cfg(test)]
mod between_tests;
mod borrowed;
mod closed_loop;
mod cycles;
mod discrete;
mod flow;
mod grid;
mod hostile;
mod images;
mod labels;
mod letters;
mod moves;
mod successors;
#[cfg(test)]
mod tests;

pub(crate) use cycles::components;

use crate::controller::{Controller, Kind};
use crate::error::Result;
use crate::synthesis::Options;
use serde::Serialize;
use std::time::Instant;

const SIMULATIONS: usize = 64;

/// The result of [`verify`]. Its fields are the keys of `symsteer verify --json`.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Verdict {
    /// Whether the controller meets its specification.
    pub valid: bool,
    /// If not: what goes wrong, in which state, and under which input. If a simulation shows it, also the
    /// arguments with which `symsteer sim` repeats that run.
    pub failure: Option<String>,
    /// The pairs of a state of the controller and a cell, state or zone of the plant that were checked.
    pub positions: f64,
    /// The enclosures that the checker could not make tight enough, and took from the synthesizer.
    pub borrowed_enclosures: u64,
    /// The runs against a hostile environment.
    pub simulations: u64,
    /// The time taken.
    pub seconds: f64,
}

/// What the check of one kind of plant finds.
struct Found {
    verdict: Verdict,
    /// Some winning states to simulate from.
    starts: Vec<Vec<f64>>,
}

/// Checks that `controller` meets the specification that it carries. The engine in `options` plays no part.
pub fn verify(controller: &Controller, options: &Options) -> Result<Verdict> {
    let start = Instant::now();
    let watch = options.watch();
    let Found {
        mut verdict,
        starts,
    } = options.in_pool(|| match &controller.kind {
        Kind::Grid(grid) => grid::check(grid, options.memory(), &watch),
        Kind::Discrete(game) => discrete::check(game, options.memory(), &watch),
    })?;
    hostile::simulate_from(starts, controller, &mut verdict, &watch)?;
    Ok(Verdict {
        valid: verdict.failure.is_none(),
        seconds: start.elapsed().as_secs_f64(),
        ..verdict
    })
}
