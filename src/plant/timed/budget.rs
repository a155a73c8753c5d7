//! The limits on one answer: time, memory and, for checks that may be skipped, work.

use crate::base::error::{Error, Result};
use crate::base::progress;
use crate::base::progress::{Extent, Stage, Watch};
use crate::plant::common::Options;
use std::cell::Cell;
use std::time::Instant;

const MAX_ZONES: usize = 1 << 30;
const WORK_BETWEEN_LOOKS: u64 = 1 << 18;

pub struct Budget<'a> {
    watch: &'a Watch,
    max_bytes: u64,
    /// Roughly the entries of zones that have been looked at. It doesn't depend on the machine.
    work: Cell<u64>,
    max_work: u64,
    /// The work at which the limits are looked at again.
    next_look: Cell<u64>,
}

impl<'a> Budget<'a> {
    pub fn new(watch: &'a Watch, max_bytes: u64) -> Self {
        Self {
            watch,
            max_bytes,
            work: Cell::new(0),
            max_work: u64::MAX,
            next_look: Cell::new(0),
        }
    }

    pub fn watch(&self) -> &Watch {
        self.watch
    }

    pub fn max_bytes(&self) -> u64 {
        self.max_bytes
    }

    /// Runs a check that may be skipped. `None` if it needs more than `work`, or fails for any
    /// other reason than the user's time limit.
    pub fn attempt<T>(
        &self,
        work: u64,
        check: impl FnOnce(&Budget) -> Result<T>,
    ) -> Result<Option<T>> {
        let budget = Self {
            max_work: work.min(self.max_work),
            ..Self::new(self.watch, self.max_bytes)
        };
        let found = check(&budget);
        self.work.set(self.work.get() + budget.work.get());
        match found {
            Ok(found) => Ok(Some(found)),
            Err(_) => self.watch.check().map(|()| None),
        }
    }

    /// Runs work that the verdict can do without. `None` if it meets any limit, the user's too.
    pub fn optional<T>(
        &self,
        doing: &'static str,
        work: impl FnOnce(&Budget) -> Result<T>,
    ) -> Result<Option<T>> {
        self.watch
            .optional(doing, |watch| work(&Budget::new(watch, self.max_bytes)))
    }

    /// Counts `work`, and now and then looks at the limits. `size` gives the zones and bytes in
    /// use.
    #[inline]
    pub fn spend(&self, work: usize, size: impl FnOnce() -> (usize, usize)) -> Result<()> {
        self.work.set(self.work.get() + work as u64);
        if self.work.get() < self.next_look.get() {
            return Ok(());
        }
        self.next_look.set(self.work.get() + WORK_BETWEEN_LOOKS);
        let (zones, bytes) = size();
        if self.work.get() > self.max_work {
            return Err(Error::limit("the check takes too much work"));
        } else if zones >= MAX_ZONES {
            return Err(Error::limit(format!(
                "this is past the limit of {MAX_ZONES} zones"
            )));
        } else if bytes as u64 > self.max_bytes {
            self.watch.budget().reached(Extent::Zones(zones as u64));
            return Err(self.watch.budget().out_of_memory());
        }
        self.watch.report(Stage::Zones, zones as u64, None)
    }
}

impl Options {
    /// Runs `work` within the limits. Also returns the seconds that it took.
    pub(crate) fn timed<T>(&self, work: impl FnOnce(&Budget) -> Result<T>) -> Result<(T, f64)> {
        let start = Instant::now();
        let limits = progress::Budget::new(self.max_memory, self.timeout);
        let watch = Watch::new(self.observer.clone(), limits.clone());
        let value = limits.run(|| work(&Budget::new(&watch, limits.max_memory())))?;
        Ok((value, start.elapsed().as_secs_f64()))
    }
}
