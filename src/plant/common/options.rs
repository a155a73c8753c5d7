//! How to run a synthesis, a check or a query.

use crate::base::error::Result;
use crate::base::progress::{self, Budget, Observer, Watch};
use std::num::NonZeroUsize;
use std::time::Duration;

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

/// How to run a synthesis, a check or a query. The first four fields can change the controller, and
/// a synthesis refuses one that its kind of plant has no use for.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The game solver of a sampled plant.
    pub engine: Engine,
    /// Whether to search for other cells, fewer input values and at last another period, if the
    /// model's give no controller. It takes up to `timeout`, or else a minute. Cells and values
    /// that the model leaves open are searched for in any case.
    pub search: bool,
    /// Whether to choose among a grid's equally good inputs so that the C header gets small. It
    /// takes longer.
    pub compact: bool,
    /// A timed controller may not win by stopping time.
    pub non_zeno: bool,
    /// A query's [`Answer`](crate::timed::Answer) comes with a run that shows it, where one can.
    pub trace: bool,
    /// The most threads to use. By default, one for each core.
    pub threads: Option<NonZeroUsize>,
    /// In bytes, as in [`Budget::new`].
    pub max_memory: Option<u64>,
    /// For each call. By default, none.
    pub timeout: Option<Duration>,
    /// Told of progress.
    pub observer: Option<Observer>,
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
