//! Reporting on long work, and keeping it within time and memory.

use crate::error::{Error, Result};
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The bytes that the machine has free, or no limit if it doesn't say.
pub fn free_memory() -> u64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    let container = system
        .cgroup_limits()
        .map(|limits| limits.total_memory.saturating_sub(limits.rss));
    Some(system.available_memory().min(container.unwrap_or(u64::MAX)))
        .filter(|&free| free > 0)
        .unwrap_or(u64::MAX)
}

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

#[derive(Debug, Default)]
pub struct Watch {
    observer: Option<Observer>,
    deadline: Option<(Instant, Duration)>,
}

impl Watch {
    pub fn new(observer: Option<Observer>, timeout: Option<Duration>) -> Self {
        Self {
            observer,
            deadline: timeout.map(|timeout| (Instant::now(), timeout)),
        }
    }

    /// Fails once the time is up.
    pub fn check(&self) -> Result<()> {
        match self.deadline {
            Some((start, timeout)) if start.elapsed() > timeout => Err(Error::limit(format!(
                "stopped at the time limit of {} s",
                timeout.as_secs_f64()
            ))),
            _ => Ok(()),
        }
    }

    pub fn report(&self, stage: Stage, done: u64, total: Option<u64>) -> Result<()> {
        if let Some(Observer(report)) = &self.observer {
            report(stage, done, total);
        }
        self.check()
    }
}
