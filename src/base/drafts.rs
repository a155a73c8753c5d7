//! The half-written files, which a process that ends early must remove.

use std::fs;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// Those that have names. It is locked whenever one gets its name.
static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

pub fn drafts() -> MutexGuard<'static, Vec<PathBuf>> {
    DRAFTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the half-written files, and keeps any more from being made. The process must then exit.
pub fn discard_drafts() {
    // The lock may never come free: its holder may be this thread, which has run out of memory.
    for _ in 0..100 {
        if let Ok(drafts) = DRAFTS.try_lock() {
            drafts.iter().for_each(|draft| drop(fs::remove_file(draft)));
            return std::mem::forget(drafts);
        }
        std::thread::sleep(Duration::from_millis(5));
    }
}
