//! From a problem to a controller.

mod assumption;
mod discrete;
mod explain;
mod grid;
mod memory;
mod report;
mod search;

pub use explain::defeat::Defeat;
pub use report::{Report, Sizes};

use crate::bdd::LIBRARY;
use crate::controller::Controller;
use crate::error::{Error, Result};
use crate::game::Objective;
use crate::ltl::Standing;
use crate::problem::{Kind, Problem};
use crate::progress::{Observer, Watch, free_memory};
use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

const MAX_THREADS: usize = 256;

/// How sets of states are represented. Both ways find the same winning set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// `Explicit` on a grid, where it is far faster, and `Bdd` for a discrete game.
    #[default]
    Auto,
    /// A bit for each cell of a grid.
    Explicit,
    /// Binary decision diagrams.
    Bdd,
}

/// How to run a synthesis. Only `engine`, `search` and `compact` can change the controller.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The game solver.
    pub engine: Engine,
    /// Whether to try finer grids and other periods if the model's give no controller, for `timeout` or else a minute.
    pub search: bool,
    /// Whether to choose among a grid's equally good inputs so that the C header gets small. It takes longer.
    pub compact: bool,
    /// By default, one for each core.
    pub threads: Option<NonZeroUsize>,
    /// In bytes. By default, what the machine has free.
    pub max_memory: Option<u64>,
    /// By default, none.
    pub timeout: Option<Duration>,
    /// Told of progress.
    pub observer: Option<Observer>,
}

/// The result of [`synthesize`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Synthesis {
    /// The figures.
    pub report: Report,
    /// The controller, if the problem is realizable.
    pub controller: Option<Controller>,
    /// Otherwise a play that loses, if a short search finds one.
    pub defeat: Option<Defeat>,
}

/// Finds a controller for `problem`, or finds that there is none: on a grid, none on that grid.
pub fn synthesize(problem: &Problem, options: &Options) -> Result<Synthesis> {
    options.in_pool(|| {
        if options.search {
            search::search(problem, options)
        } else {
            run(problem, options, true)
        }
    })
}

impl Options {
    /// The bytes that the work may take.
    pub(crate) fn memory(&self) -> u64 {
        self.max_memory.unwrap_or_else(free_memory)
    }

    /// Runs `work` on as many threads as were asked for.
    pub(crate) fn in_pool<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let Some(threads) = self.threads else {
            return work();
        };
        if threads.get() > MAX_THREADS {
            return Err(Error::limit(format!(
                "{threads} threads is past the limit of {MAX_THREADS}"
            )));
        }
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads.get())
            .build();
        pool.map_err(|cause| Error::limit(format!("cannot start {threads} threads: {cause}")))?
            .install(work)
    }
}

/// What the pipeline of one kind of plant finds.
struct Found {
    controller: Option<Controller>,
    uses_bdd: bool,
    sizes: Sizes,
    objective: Objective,
    steps: Option<usize>,
    /// Whether some start wins only by falsifying the assumption.
    is_vacuous: bool,
    is_impossible: bool,
    reasons: Vec<String>,
    defeat: Option<Defeat>,
    warnings: Vec<String>,
}

fn run(problem: &Problem, options: &Options, explains: bool) -> Result<Synthesis> {
    let (start, watch) = (
        Instant::now(),
        Watch::new(options.observer.clone(), options.timeout),
    );
    let Found {
        controller,
        uses_bdd,
        sizes,
        objective,
        steps,
        is_vacuous,
        is_impossible,
        reasons,
        defeat,
        mut warnings,
    } = match &problem.0 {
        Kind::Grid(grid) => grid::synthesize(grid, options, explains, &watch)?,
        Kind::Discrete(game) => discrete::synthesize(game, options, &watch)?,
    };
    let remark = match objective.standing(0) {
        Standing::Lost => Some("the formula is false whatever happens"),
        Standing::Done => Some("the formula is true whatever happens"),
        Standing::Excused => Some("the assumption is false whatever happens, so nothing is guaranteed"),
        _ => (is_vacuous && controller.is_some()).then_some(
            "the controller can falsify the assumption by itself, and some runs win only that way: they may never \
             meet the formula",
        ),
    };
    warnings.extend(remark.map(str::to_owned));
    let report = Report {
        realizable: controller.is_some(),
        engine: if uses_bdd { "bdd" } else { "explicit" },
        bdd_library: uses_bdd.then_some(LIBRARY),
        seconds: start.elapsed().as_secs_f64(),
        sizes,
        monitor_states: objective.modes.len() as u64,
        worst_case_steps: steps.map(|steps| steps as u64),
        impossible: is_impossible,
        reasons,
        settings: None,
        warnings,
    };
    Ok(Synthesis {
        report,
        controller,
        defeat,
    })
}
