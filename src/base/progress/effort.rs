//! A count of work that is the same on every machine.
//!
//! The searches for holds and for a grid must give up somewhere. If a clock told them where, the
//! controller would depend on the machine. So they count operations, each weighted by about the
//! nanoseconds that it takes on one core. A piece of work always adds up to the same count, so
//! whether it passes a limit doesn't depend on the threads either.

use crate::base::error::{Error, Result};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// About a second's work for one core.
pub const CORE_SECOND: u64 = 1_000_000_000;

#[derive(Debug)]
pub struct Effort {
    spent: AtomicU64,
    limit: u64,
    has_refused: AtomicBool,
}

impl Effort {
    pub(super) fn up_to(limit: u64) -> Self {
        Self {
            spent: 0.into(),
            limit,
            has_refused: false.into(),
        }
    }

    pub(super) fn add(&self, work: u64) {
        self.spent.fetch_add(work, Relaxed);
    }

    /// Counts work that has been done, and fails past the limit.
    pub fn spend(&self, work: u64) -> Result<()> {
        self.add(work);
        self.afford(0)
    }

    /// Fails if `more` work would pass the limit.
    pub fn afford(&self, more: u64) -> Result<()> {
        if self.spent.load(Relaxed).saturating_add(more) <= self.limit {
            return Ok(());
        }
        self.has_refused.store(true, Relaxed);
        Err(Error::limit("this would take too long"))
    }

    /// At most the limit, since how far work runs past that depends on the threads.
    pub fn spent(&self) -> u64 {
        self.spent.load(Relaxed).min(self.limit)
    }

    pub fn left(&self) -> u64 {
        self.limit - self.spent()
    }

    pub(super) fn has_refused(&self) -> bool {
        self.has_refused.load(Relaxed)
    }
}
