//! Keeps the writing of long output within the budget.

use super::Extent;
use crate::base::error::Error;
use std::io::{self, Write};

/// The bytes between two checks. Shorter output is never refused, so a verdict's few lines get out.
const INTERVAL: u64 = 1 << 16;

struct Meter<'a> {
    out: &'a mut dyn Write,
    written: u64,
    next_check: u64,
    overrun: Option<Error>,
}

impl Write for Meter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.written >= self.next_check {
            super::reached(Extent::Written(self.written));
            if let Err(error) = super::check() {
                self.overrun = Some(error.clone());
                return Err(io::Error::other(error));
            }
            self.next_check = self.written + INTERVAL;
        }
        let count = self.out.write(bytes)?;
        self.written += count as u64;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// Runs `fill` on `out`. Passing a limit is an [`Error`] directly inside the `io::Error`, however
/// `fill` wraps it.
pub fn metered<T>(
    out: &mut dyn Write,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<T>,
) -> io::Result<T> {
    let mut meter = Meter {
        out,
        written: 0,
        next_check: INTERVAL,
        overrun: None,
    };
    let result = fill(&mut meter);
    meter
        .overrun
        .map_or(result, |error| Err(io::Error::other(error)))
}
