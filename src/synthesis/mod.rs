//! From a problem to a controller: label, build the monitor, abstract, solve.

mod memory;

use crate::abstraction::{Abstraction, Geometry, Layout, count};
use crate::controller::{Controller, Strategy};
use crate::error::{Error, Result};
use crate::game::{Alphabet, Arena, explicit};
use crate::ltl::{Monitor, Standing};
use crate::problem::Problem;
use crate::progress::{Observer, Watch};
use serde::Serialize;
use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

const MAX_THREADS: usize = 256;

/// How to run a synthesis. No option changes the controller.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// By default, one for each core.
    pub threads: Option<NonZeroUsize>,
    /// In bytes. By default, what the machine has free.
    pub max_memory: Option<u64>,
    /// By default, none.
    pub timeout: Option<Duration>,
    /// Told of progress.
    pub observer: Option<Observer>,
}

/// The figures of a synthesis. They are the keys of `symsteer synth --json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// Whether every cell that meets `[initial]` wins or, without `[initial]`, some cell does.
    pub realizable: bool,
    /// The engine that solved the game.
    pub engine: &'static str,
    /// The time taken.
    pub seconds: f64,
    /// The cells of the grid.
    pub cells: u64,
    /// The cells from which a run may start.
    pub winning_cells: u64,
    /// The cells that meet `[initial]`, if there is one.
    pub initial_cells: Option<u64>,
    /// Those of them that don't win.
    pub losing_initial_cells: Option<u64>,
    /// The input vectors.
    pub inputs: u64,
    /// The precision of the alternating simulation, in the maximum norm.
    pub epsilon: f64,
    /// The reachable sets computed. Cells share them along axes that the dynamics don't read.
    pub reachable_sets: u64,
    /// The pairs of a cell and an input that are barred because no enclosure was proved.
    pub barred_pairs: u64,
    /// The states of the formula's monitor.
    pub monitor_states: u64,
    /// If the formula has a goal: the last sample at which a run from a winning cell may meet it.
    pub worst_case_steps: Option<u64>,
    /// Things that the user should know, none of which weakens the guarantee.
    pub warnings: Vec<String>,
}

/// The result of [`synthesize`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Synthesis {
    /// The figures.
    pub report: Report,
    /// The controller, if the problem is realizable on its grid.
    pub controller: Option<Controller>,
}

/// Finds a controller for `problem`, or finds that its grid has none.
pub fn synthesize(problem: &Problem, options: &Options) -> Result<Synthesis> {
    let Some(threads) = options.threads else { return run(problem, options) };
    if threads.get() > MAX_THREADS {
        return Err(Error::limit(format!("{threads} threads is past the limit of {MAX_THREADS}")));
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.get()).build();
    pool.map_err(|cause| Error::limit(format!("cannot start {threads} threads: {cause}")))?
        .install(|| run(problem, options))
}

fn run(problem: &Problem, options: &Options) -> Result<Synthesis> {
    let (start, watch) = (Instant::now(), Watch::new(options.observer.clone(), options.timeout));
    let (model, layout) = (&problem.model, Layout::best(&problem.model));
    memory::check(problem, &layout, None, options.max_memory)?;
    let arena = arena(problem, &layout)?;
    memory::check(problem, &layout, Some(&arena), options.max_memory)?;
    let mut abstraction = Abstraction::new(model, Geometry::new(model, layout.clone()), &watch)?;
    abstraction.prune(&arena.alphabet.classes);
    // Entering the pool once spares each round a hand-over between threads.
    let solution = rayon::scope(|_| explicit::solve(&abstraction, &arena, &watch))?;

    let winning_cells = count(&solution.winning);
    let losing_initial_cells =
        problem.initial.as_ref().map(|initial| layout.missing(&solution.winning, &initial.cells));
    let realizable = losing_initial_cells.map_or(winning_cells > 0, |losing| losing == 0);
    let report = Report {
        realizable,
        engine: "explicit",
        cells: model.cells() as u64,
        winning_cells,
        initial_cells: problem
            .initial
            .as_ref()
            .map(|initial| initial.cells.iter().map(|range| range.count as u64).product()),
        losing_initial_cells,
        inputs: abstraction.inputs as u64,
        epsilon: model.epsilon(),
        reachable_sets: (abstraction.geometry.distinct_cells() * abstraction.inputs) as u64,
        barred_pairs: abstraction.barred,
        monitor_states: arena.states.len() as u64,
        worst_case_steps: solution.steps.map(|steps| steps as u64),
        warnings: warnings(problem, &arena, &layout, realizable.then_some(&solution.winning)),
        seconds: start.elapsed().as_secs_f64(),
    };
    let controller = realizable.then(|| Controller {
        problem: problem.clone(),
        strategy: Strategy::new(layout, abstraction.inputs, &arena, solution),
    });
    Ok(Synthesis { report, controller })
}

fn arena(problem: &Problem, layout: &Layout) -> Result<Arena> {
    let alphabet = Alphabet::new(problem, layout);
    let arena = Monitor::new(&problem.formula, &alphabet.readings).and_then(|monitor| Arena::new(monitor, alphabet));
    arena.map_err(|error| problem.blame_formula(error))
}

fn warnings(problem: &Problem, arena: &Arena, layout: &Layout, winning: Option<&[u64]>) -> Vec<String> {
    let mut warnings: Vec<String> = arena.alphabet.warnings.clone();
    match arena.standing(0) {
        Standing::Lost => warnings.push("the formula is false whatever happens".to_owned()),
        Standing::Done => warnings.push("the formula is true whatever happens".to_owned()),
        Standing::Pending | Standing::Holding => {}
    }
    if let (Some(initial), Some(winning)) = (&problem.initial, winning)
        && layout.missing(winning, &initial.measured) > 0
    {
        warnings.push(
            "noise can make an initial state appear in a losing cell, where the controller refuses to start".to_owned(),
        );
    }
    warnings
}
