//! Checks a stored controller without the solver.
//!
//! The closed loop is followed from every start, beside the formula's exact monitor. It must stay where
//! the controller has a move, never violate the formula, and have no cycle that the monitor rejects,
//! which is to say that a ranking falls. The readers, the expressions and the monitor are trusted.

mod borrowed;
mod cycles;
mod discrete;
mod flow;
mod grid;
mod labels;
mod moves;
mod successors;
#[cfg(test)]
mod tests;

pub(crate) use cycles::components;

use crate::controller::{Controller, Kind};
use crate::error::Result;
use crate::problem::{Perturbation, Setup};
use crate::sim::{Stop, simulate};
use crate::synthesis::Options;
use serde::Serialize;
use std::time::{Duration, Instant};

const SIMULATIONS: usize = 64;
/// A plant that is slow to simulate gets fewer runs. The proof does not rest on them.
const SIMULATING: Duration = Duration::from_secs(1);

/// The result of [`verify`]. Its fields are the keys of `symsteer verify --json`.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Verdict {
    /// Whether the controller meets its specification.
    pub valid: bool,
    /// If not: what goes wrong, in which state, and under which input.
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
    let checked = Instant::now();
    for (seed, state) in (0..).zip(starts) {
        if verdict.failure.is_some() || (seed >= 2 && checked.elapsed() > SIMULATING) {
            break;
        }
        watch.check()?;
        let mut setup = Setup::new(state);
        (setup.seed, setup.disturbance, setup.noise) =
            (seed, Perturbation::Extreme, Perturbation::Extreme);
        setup.steps = Some(controller.steps().unwrap_or(0).clamp(50, 500));
        let run = simulate(controller, &setup)?;
        verdict.simulations += 1;
        if run.stop == Stop::Violated || (run.stop == Stop::Outside && run.samples.len() > 1) {
            let (problem, last) = (
                controller.problem(),
                &run.samples[run.samples.len().max(2) - 2],
            );
            let place = problem.describe(&last.state, last.input.as_deref());
            verdict.failure = Some(format!(
                "{place}: a simulation from {} {run}",
                problem.describe(&setup.start, None)
            ));
        }
    }
    Ok(Verdict {
        valid: verdict.failure.is_none(),
        seconds: start.elapsed().as_secs_f64(),
        ..verdict
    })
}
