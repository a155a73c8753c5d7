//! Finds threads for parallel work, where rayon would panic if the system refused one.

use super::{ambient, system};
use crate::base::error::{Error, Result};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::error::Error as _;
use std::num::NonZeroUsize;
use std::sync::LazyLock;

const MAX_THREADS: usize = 256;
const STACK_BYTES: u64 = 2 << 20;
/// A thread's stack, and the arena that glibc reserves for it.
const THREAD_ADDRESSES: u64 = STACK_BYTES + (64 << 20);

/// An error without a cause says that the pool was started before.
static HAS_GLOBAL_POOL: LazyLock<bool> = LazyLock::new(|| {
    let failure = ThreadPoolBuilder::new().build_global().err();
    failure.is_none_or(|failure| failure.source().is_none())
});

/// Runs `work`, under the current budget, on `threads` threads. By default there is one for each
/// core, or fewer if the system can't spare so many.
pub fn in_pool<T: Send>(
    threads: Option<NonZeroUsize>,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    check_threads(threads)?;
    let pool = match (threads, system::address_room()) {
        (Some(threads), _) => start(threads.get())?,
        _ if rayon::current_thread_index().is_some() => return work(),
        (None, None) if *HAS_GLOBAL_POOL => return work(),
        (None, room) => start_affordable(room.unwrap_or(u64::MAX))?,
    };
    let budget = ambient::current();
    pool.install(|| match budget {
        Some(budget) => budget.run(work),
        None => work(),
    })
}

pub fn check_threads(threads: Option<NonZeroUsize>) -> Result<()> {
    match threads {
        Some(threads) if threads.get() > MAX_THREADS => Err(Error::limit(format!(
            "{threads} threads is past the limit of {MAX_THREADS}"
        ))),
        _ => Ok(()),
    }
}

/// The threads may take a quarter of the address space `room`.
fn start_affordable(room: u64) -> Result<ThreadPool> {
    let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
    let threads = (room / 4 / THREAD_ADDRESSES).clamp(1, cores.min(MAX_THREADS) as u64);
    start(threads as usize).or_else(|_| start(1))
}

fn start(threads: usize) -> Result<ThreadPool> {
    // A thread that gets its stack but no more would abort as it starts.
    if system::address_room().is_some_and(|room| room / 2 < threads as u64 * STACK_BYTES) {
        return Err(Error::limit(format!(
            "cannot start {threads} threads within the memory limit that `ulimit` sets"
        )));
    }
    ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .map_err(|cause| Error::limit(format!("cannot start {threads} threads: {cause}")))
}
