//! A budget together with the user's callback for progress, and a count of the work done.

use super::effort::Effort;
use super::{Budget, Extent};
use crate::base::error::{Error, ErrorKind, Result};
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

/// The share of the time left that optional work may take. The rest is for giving the answer.
const OPTIONAL_SHARE: f64 = 0.75;

/// A phase of synthesis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Enclosing reachable sets, counted in batches.
    Abstraction,
    /// Solving the safety game, counted in rounds.
    Safety,
    /// Solving the reachability game, counted in rounds.
    Reachability,
    /// Solving nested fixpoints, for goals that recur or persist, counted in rounds.
    Liveness,
    /// Exploring a timed model, counted in zones stored.
    Zones,
    /// Looking for a grid, counted in tries. The other stages are reported within each.
    Search,
}

type Report = dyn Fn(Stage, u64, Option<u64>) + Send + Sync;

/// A callback for progress: the stage, the work done, and the total if it is known.
#[derive(Clone)]
pub struct Observer(Arc<Report>);

impl Observer {
    /// `report` is called often, from any thread.
    pub fn new(report: impl Fn(Stage, u64, Option<u64>) + Send + Sync + 'static) -> Self {
        Self(Arc::new(report))
    }
}

impl fmt::Debug for Observer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Observer")
    }
}

#[derive(Debug)]
pub struct Watch {
    observer: Option<Observer>,
    budget: Budget,
    effort: Effort,
}

/// A watch that never fails.
impl Default for Watch {
    fn default() -> Self {
        Self::new(None, Budget::unlimited())
    }
}

impl Watch {
    pub fn new(observer: Option<Observer>, budget: Budget) -> Self {
        Self {
            observer,
            budget,
            effort: Effort::up_to(u64::MAX),
        }
    }

    pub fn budget(&self) -> &Budget {
        &self.budget
    }

    pub fn effort(&self) -> &Effort {
        &self.effort
    }

    /// Runs `work`, unless it takes more effort than `limit` or than is left. Then it gives `None`.
    pub fn within_effort<T>(
        &self,
        limit: u64,
        work: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<Option<T>> {
        let watch = Self {
            effort: Effort::up_to(limit.min(self.effort.left())),
            ..Self::new(self.observer.clone(), self.budget.clone())
        };
        let found = work(&watch);
        self.effort.add(watch.effort.spent());
        match found {
            Err(_) if watch.effort.has_refused() => Ok(None),
            found => found.map(Some),
        }
    }

    /// Fails once the time or the memory is used up.
    pub fn check(&self) -> Result<()> {
        self.budget.check()
    }

    pub fn report(&self, stage: Stage, done: u64, total: Option<u64>) -> Result<()> {
        if let Some(Observer(report)) = &self.observer {
            report(stage, done, total);
        }
        self.budget.reached(match stage {
            Stage::Search => Extent::Enclosed(0),
            Stage::Abstraction => Extent::Enclosed(100 * done / total.unwrap_or(done).max(1)),
            Stage::Safety | Stage::Reachability | Stage::Liveness => Extent::Round(done),
            Stage::Zones => Extent::Zones(done),
        });
        self.check()
    }

    /// Runs work that a verdict can do without. `None` if it meets a limit of any kind.
    pub fn optional<T>(
        &self,
        doing: &'static str,
        work: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<Option<T>> {
        let share = |left: Duration| left.mul_f64(OPTIONAL_SHARE);
        let budget = self.budget.part(None, self.budget.time_left().map(share));
        let watch = Self::new(self.observer.clone(), budget);
        let is_limit = |error: &Error| error.kind() == ErrorKind::Limit;
        match watch.budget.run(|| super::during(doing, || work(&watch))) {
            Err(error) if is_limit(&error) => Ok(None),
            found => found.map(Some),
        }
    }
}
