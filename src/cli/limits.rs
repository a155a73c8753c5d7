//! Holds a command to `--max-memory` and `--timeout`, whatever the library is doing.

use super::arguments::Limits;
use super::failure::LIMIT;
use std::fmt;
use std::io::{self, IsTerminal, Write};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use symsteer::{Budget, Error};

/// How long the library has to stop by itself, before the process is ended.
const GRACE: Duration = Duration::from_millis(400);
/// Ending the process would lose the later queries, so a query gets time to free its zones.
const QUERY_GRACE: Duration = Duration::from_secs(2);

/// The whole command's budget, which knows how far the work has got.
static BUDGET: OnceLock<Budget> = OnceLock::new();

/// Runs a whole command.
pub fn within<T>(limits: Limits, command: impl FnOnce() -> T) -> T {
    BUDGET
        .get_or_init(|| Budget::new(limits.max_memory, limits.timeout))
        .enforce(GRACE, overran, || {
            Budget::during("reading the files", command)
        })
}

/// Runs a part of `query`, which has a time limit of its own.
pub fn per_query<T>(timeout: Option<Duration>, work: impl FnOnce() -> T) -> T {
    let Some(timeout) = timeout else {
        return work();
    };
    Budget::new(None, Some(timeout)).enforce(QUERY_GRACE + timeout / 10, overran, work)
}

fn overran(error: &Error) -> ! {
    exit(format_args!("{error}"))
}

/// The system has no block of `bytes` to give, so nothing here may allocate.
pub fn refused(bytes: usize) -> ! {
    let limit = "stopped at the system's memory limit";
    match BUDGET.get().map(Budget::abandon) {
        Some(position) => exit(format_args!(
            "{limit}{position}: it refused {bytes} bytes more"
        )),
        None => exit(format_args!("{limit}")),
    }
}

fn exit(message: fmt::Arguments) -> ! {
    static IS_EXITING: AtomicBool = AtomicBool::new(false);
    // Only the first thread to get here speaks.
    while IS_EXITING.swap(true, Ordering::Relaxed) {
        std::thread::sleep(GRACE);
    }
    let mut out = io::stderr().lock();
    let erase_progress = if out.is_terminal() { "\r\x1b[2K" } else { "" };
    // If even this can't be written, the exit code still tells.
    let _ = writeln!(out, "{erase_progress}error: {message}");
    std::process::exit(LIMIT.into())
}
