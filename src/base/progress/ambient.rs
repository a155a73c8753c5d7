//! The budget in force on this thread. With none, nothing here fails.
//!
//! The tasks of a parallel loop must not rely on it: their thread may have no budget, or another
//! call's.

use super::position::Position;
use super::{Budget, Extent};
use crate::base::error::{Error, Result};
use std::cell::{Cell, RefCell};
use std::time::Duration;

/// The work between two checks.
const INTERVAL: usize = 1 << 12;

thread_local! {
    static CURRENT: RefCell<Option<Budget>> = const { RefCell::new(None) };
    static UNCHECKED_WORK: Cell<usize> = const { Cell::new(0) };
}

impl Budget {
    /// Starts the clock. `max_memory` is in bytes, and by default what the machine has free. It is
    /// lowered to fit `ulimit -v`, `ulimit -d` and the process's cgroup.
    ///
    /// A budget that is made within another's [`run`](Self::run) keeps to that one's limits too.
    pub fn new(max_memory: Option<u64>, timeout: Option<Duration>) -> Self {
        match current() {
            Some(outer) => outer.part(max_memory, timeout),
            None => Self::outermost(max_memory, timeout),
        }
    }

    /// Runs `work` with the budget in force.
    pub fn run<T>(&self, work: impl FnOnce() -> T) -> T {
        enter(self, work)
    }

    /// Runs `work`, and has a limit's message say that it came while `doing` that, such as
    /// "plotting".
    pub fn during<T>(doing: &'static str, work: impl FnOnce() -> T) -> T {
        during(doing, work)
    }

    /// Like [`run`](Self::run), for a program that would rather end than pass a limit.
    ///
    /// Work looks at the limits only between its steps. If it is still going `grace` after its
    /// time, or an eighth past its memory, another thread calls [`abandon`](Self::abandon) and then
    /// `exit`.
    pub fn enforce<T>(
        &self,
        grace: Duration,
        exit: fn(&Error) -> !,
        work: impl FnOnce() -> T,
    ) -> T {
        self.patrolled(grace, exit, || self.run(work))
    }
}

/// Puts the outer budget back, even after a panic.
struct Outer(Option<Budget>);

impl Drop for Outer {
    fn drop(&mut self) {
        CURRENT.set(self.0.take());
    }
}

pub(super) fn enter<T>(budget: &Budget, work: impl FnOnce() -> T) -> T {
    let _outer = Outer(CURRENT.replace(Some(budget.clone())));
    UNCHECKED_WORK.set(0);
    work()
}

pub(super) fn current() -> Option<Budget> {
    CURRENT.with_borrow(Clone::clone)
}

fn with<T>(ask: impl FnOnce(&Budget) -> T) -> Option<T> {
    CURRENT.with_borrow(|budget| budget.as_ref().map(ask))
}

/// Fails once the time or the memory is used up.
pub fn check() -> Result<()> {
    with(Budget::check).unwrap_or(Ok(()))
}

/// Counts `work`, in units of about one look-up in a hash table, and now and then checks the
/// budget.
#[inline]
pub fn tick(work: usize) -> Result<()> {
    let unchecked = UNCHECKED_WORK.get() + work;
    if unchecked < INTERVAL {
        UNCHECKED_WORK.set(unchecked);
        return Ok(());
    }
    UNCHECKED_WORK.set(0);
    check()
}

/// Fails unless `bytes` more can be taken. It goes before a step that takes much at once.
pub fn reserve(bytes: u64) -> Result<()> {
    with(|budget| budget.reserve(bytes)).unwrap_or(Ok(()))
}

/// The bytes that can still be taken: of the budget, or else of what the system allows.
pub fn free_memory() -> u64 {
    Budget::new(None, None).memory_left()
}

/// Says how far the current stage has got.
pub fn reached(extent: Extent) {
    with(|budget| budget.reached(extent));
}

/// Runs `work` as a stage, which a limit's message names.
pub fn during<T>(doing: &'static str, work: impl FnOnce() -> T) -> T {
    let Some(budget) = current() else {
        return work();
    };
    let outer = budget.move_to(Position {
        doing: Some(doing),
        extent: None,
    });
    let value = work();
    budget.move_to(outer);
    value
}
