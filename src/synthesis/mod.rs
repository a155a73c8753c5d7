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
use crate::error::Result;
use crate::game::Objective;
use crate::ltl::Standing;
use crate::problem::{Kind, Problem};
use crate::progress::{self, Budget, Observer, Watch};
use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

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
    /// In bytes, as in [`Budget::new`].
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
            // The search plans by the time that is left, which an outer budget may have set.
            let timeout = Budget::new(None, None).time_left();
            search::search(
                problem,
                &Options {
                    timeout,
                    ..options.clone()
                },
            )
        } else {
            run(problem, options, true)
        }
    })
}

impl Options {
    /// The bytes that the work may take.
    pub(crate) fn memory(&self) -> u64 {
        Budget::new(self.max_memory, None).max_memory()
    }

    /// Starts the clock.
    pub(crate) fn watch(&self) -> Watch {
        Watch::new(
            self.observer.clone(),
            Budget::new(self.max_memory, self.timeout),
        )
    }

    /// Runs `work` within the limits, on as many threads as were asked for.
    pub(crate) fn in_pool<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        Budget::new(self.max_memory, self.timeout).run(|| progress::in_pool(self.threads, work))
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
    let start = Instant::now();
    let watch = options.watch();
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
    } = watch.budget().run(|| match &problem.0 {
        Kind::Grid(grid) => grid::synthesize(grid, options, explains, &watch),
        Kind::Discrete(game) => discrete::synthesize(game, options, &watch),
    })?;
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
