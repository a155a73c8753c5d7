//! Limits of time and memory, and the one check that all work makes against them.

use super::memory::{Bytes, MemoryLimit};
use super::position::{Extent, Position};
use super::system;
use crate::base::error::{Error, Result};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{fmt, thread};

/// Measuring memory takes system calls, so it is done at most this often.
const LOOK_EVERY: Duration = Duration::from_millis(1);
const LONGEST_NAP: Duration = Duration::from_millis(50);
/// No work touches more fresh bytes in a second.
const FASTEST_GROWTH: f64 = 16e9;
/// The address space that is kept for stopping.
const SPARE_ADDRESSES: u64 = 2 << 20;

/// Limits of time and memory for any calls into this crate, including those that take no options.
///
/// A call that passes one fails with [`ErrorKind::Limit`](crate::ErrorKind::Limit), and says how
/// far it got. Memory is the growth of the whole process's resident memory, so other threads' work
/// counts too.
///
/// ```
/// use symsteer::{Automaton, Budget, ErrorKind};
///
/// let budget = Budget::new(Some(64 << 20), Some(std::time::Duration::from_millis(1)));
/// let error = budget.run(|| Automaton::new("G(a -> X[16] b)")).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Limit);
/// ```
#[derive(Clone, Debug)]
pub struct Budget {
    deadline: Option<Deadline>,
    memory: Option<MemoryLimit>,
    shared: Arc<Shared>,
    cancellation: Arc<Cancellation>,
}

#[derive(Debug, Default)]
struct Cancellation {
    is_asked: AtomicBool,
    /// That of the budget which this one is a part of.
    outer: Option<Arc<Cancellation>>,
}

impl Cancellation {
    fn is_asked(&self) -> bool {
        self.is_asked.load(Relaxed) || self.outer.as_ref().is_some_and(|outer| outer.is_asked())
    }
}

#[derive(Clone, Copy, Debug)]
struct Deadline {
    at: Instant,
    /// As the user gave it.
    timeout: Duration,
}

/// What a budget has in common with its parts.
#[derive(Debug)]
struct Shared {
    start: Instant,
    /// When memory is next measured, in microseconds from `start`.
    next_look: AtomicU64,
    position: Mutex<Position>,
}

impl Budget {
    /// A budget that is no part of another.
    pub(super) fn outermost(max_memory: Option<u64>, timeout: Option<Duration>) -> Self {
        Self {
            memory: Some(MemoryLimit::within_system(max_memory)),
            ..Self::unlimited().part(None, timeout)
        }
    }

    /// Makes the calls that run under this budget, or a clone of it, fail with
    /// [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled), from now on. Any thread may ask.
    ///
    /// ```
    /// use symsteer::{Budget, ErrorKind, Observer, Options, Problem, synthesize};
    ///
    /// let problem = Problem::load("specs/unicycle.toml")?;
    /// let budget = Budget::new(None, None);
    /// let handle = budget.clone();
    /// let mut options = Options::default();
    /// options.observer = Some(Observer::new(move |_, _, _| handle.cancel()));
    /// let error = budget.run(|| synthesize(&problem, &options)).unwrap_err();
    /// assert_eq!(error.kind(), ErrorKind::Cancelled);
    /// # Ok::<(), symsteer::Error>(())
    /// ```
    pub fn cancel(&self) {
        self.cancellation.is_asked.store(true, Relaxed);
    }

    /// Runs `work` while another thread watches the limits, as [`enforce`](Self::enforce) says.
    pub(super) fn patrolled<T>(
        &self,
        grace: Duration,
        exit: fn(&Error) -> !,
        work: impl FnOnce() -> T,
    ) -> T {
        let lenient = Self {
            deadline: self.deadline.and_then(|deadline| {
                let at = deadline.at.checked_add(grace)?;
                Some(Deadline { at, ..deadline })
            }),
            memory: self.memory.map(MemoryLimit::with_slack),
            ..self.clone()
        };
        let (working, finished) = channel::<()>();
        thread::scope(|scope| {
            let guard = move || {
                if let Err(error) = lenient.patrol(&finished) {
                    lenient.abandon();
                    exit(&error);
                }
            };
            // If the system has no thread to spare, the work's own checks still hold.
            drop(
                thread::Builder::new()
                    .stack_size(256 << 10)
                    .spawn_scoped(scope, guard),
            );
            let _working = working;
            work()
        })
    }

    /// For a process that is about to exit in the middle of the work: removes half-written files,
    /// and blocks all writing of files from then on.
    ///
    /// Returns how far the work got, such as " while solving the game, in round 7". It allocates
    /// nothing, so it may be called when memory has run out.
    pub fn abandon(&self) -> impl fmt::Display + use<> {
        crate::base::drafts::discard_drafts();
        self.position()
    }

    pub(crate) fn unlimited() -> Self {
        Self {
            deadline: None,
            memory: None,
            shared: Arc::new(Shared {
                start: Instant::now(),
                next_look: AtomicU64::new(0),
                position: Mutex::default(),
            }),
            cancellation: Arc::default(),
        }
    }

    /// A budget for a part of the work, which has these limits as well.
    pub(crate) fn part(&self, max_memory: Option<u64>, timeout: Option<Duration>) -> Self {
        let deadline = timeout.and_then(|timeout| {
            let at = Instant::now().checked_add(timeout)?;
            Some(Deadline { at, timeout })
        });
        let deadlines = self.deadline.into_iter().chain(deadline);
        let limits = self
            .memory
            .into_iter()
            .chain(max_memory.map(MemoryLimit::chosen));
        Self {
            deadline: deadlines.min_by_key(|deadline| deadline.at),
            memory: limits.reduce(MemoryLimit::tighter),
            shared: self.shared.clone(),
            cancellation: Arc::new(Cancellation {
                is_asked: false.into(),
                outer: Some(self.cancellation.clone()),
            }),
        }
    }

    /// The time that it was given, if any.
    pub(crate) fn timeout(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.timeout)
    }

    pub(crate) fn time_left(&self) -> Option<Duration> {
        Some(self.deadline?.at.saturating_duration_since(Instant::now()))
    }

    pub(crate) fn max_memory(&self) -> u64 {
        self.memory.map_or(u64::MAX, |limit| limit.bytes)
    }

    pub(crate) fn memory_left(&self) -> u64 {
        self.memory
            .map_or(u64::MAX, |limit| limit.left().unwrap_or(0))
    }

    /// Fails once the time or the memory is used up, or the work is cancelled.
    pub(crate) fn check(&self) -> Result<()> {
        if self.cancellation.is_asked() {
            return Err(Error::cancelled(format!("cancelled{}", self.position())));
        }
        let now = Instant::now();
        self.check_time(now)?;
        let elapsed = now.duration_since(self.shared.start);
        if (elapsed.as_micros() as u64) < self.shared.next_look.load(Relaxed) {
            return Ok(());
        }
        let next_look = (elapsed + LOOK_EVERY).as_micros() as u64;
        self.shared.next_look.store(next_look, Relaxed);
        self.reserve(0)
    }

    fn check_time(&self, now: Instant) -> Result<()> {
        match self.deadline {
            Some(Deadline { at, timeout }) if now > at => Err(Error::overrun(format!(
                "stopped at the time limit of {} s{}",
                timeout.as_secs_f64(),
                self.position()
            ))),
            _ => Ok(()),
        }
    }

    /// Fails unless `bytes` more can be taken.
    pub(crate) fn reserve(&self, bytes: u64) -> Result<()> {
        let Some(limit) = self.memory else {
            return Ok(());
        };
        let is_mappable = |room| room >= bytes.saturating_add(SPARE_ADDRESSES);
        if limit.has_room_for(bytes) && system::address_room().is_none_or(is_mappable) {
            Ok(())
        } else {
            Err(self.out_of_memory())
        }
    }

    pub(crate) fn out_of_memory(&self) -> Error {
        let error = Error::overrun(format!(
            "stopped at the memory limit of {}{}",
            Bytes(self.max_memory()),
            self.position()
        ));
        match self.memory {
            Some(limit) => error.help(limit.advice()),
            None => error,
        }
    }

    /// Checks the limits until `finished` hangs up, more often the nearer the memory is to its own.
    fn patrol(&self, finished: &Receiver<()>) -> Result<()> {
        loop {
            let safe = Duration::from_secs_f64(self.memory_left() as f64 / FASTEST_GROWTH);
            let nap = safe.clamp(LOOK_EVERY, LONGEST_NAP);
            if finished.recv_timeout(nap) != Err(RecvTimeoutError::Timeout) {
                return Ok(());
            }
            self.check_time(Instant::now())?;
            if self.memory.is_some_and(|limit| !limit.has_room_for(0)) {
                return Err(self.out_of_memory());
            }
        }
    }

    fn lock_position(&self) -> MutexGuard<'_, Position> {
        let locked = self.shared.position.lock();
        locked.unwrap_or_else(PoisonError::into_inner)
    }

    fn position(&self) -> Position {
        *self.lock_position()
    }

    /// Returns the position before.
    pub(super) fn move_to(&self, position: Position) -> Position {
        std::mem::replace(&mut self.lock_position(), position)
    }

    pub(crate) fn reached(&self, extent: Extent) {
        // Another thread's figure is as good.
        if let Ok(mut position) = self.shared.position.try_lock() {
            position.extent = Some(extent);
        }
    }
}
