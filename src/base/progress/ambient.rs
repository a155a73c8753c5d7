//! The budget in force on this thread. With none, nothing here fails.
//!
//! The tasks of a parallel loop must not rely on it: their thread may have no budget, or another
//! call's.

use super::position::Position;
use super::{Budget, Extent};
use crate::base::error::Result;
use std::cell::{Cell, RefCell};

/// The work between two checks.
const INTERVAL: usize = 1 << 12;

thread_local! {
    static CURRENT: RefCell<Option<Budget>> = const { RefCell::new(None) };
    static UNCHECKED_WORK: Cell<usize> = const { Cell::new(0) };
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
