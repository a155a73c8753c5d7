//! The command's dealings with the system's allocator, and all of its `unsafe` code.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

/// The system's allocator, but a refusal ends the command with its own message instead of an abort.
struct Exiting;

#[global_allocator]
static ALLOCATOR: Exiting = Exiting;

#[inline]
fn granted(block: *mut u8, bytes: usize) -> *mut u8 {
    if block.is_null() {
        super::limits::refused(bytes);
    }
    block
}

// SAFETY: each call goes to `System` unchanged, so the caller's promises are the ones that it
// needs. `refused` exits, and never unwinds.
unsafe impl GlobalAlloc for Exiting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

/// Keeps libraries from reserving address space that they won't use. `main` calls it first.
pub fn economize() {
    // OxiDD gives each manager a worker with a stack of 1 GiB. Ours never has work.
    // SAFETY: there is no other thread yet to read the environment.
    unsafe { std::env::set_var("OXIDD_STACK_SIZE", "262144") };

    // glibc reserves 64 MiB for each thread's arena. Under `ulimit -v` they get a sixteenth in all.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if let Some(limit) = rustix::process::getrlimit(rustix::process::Resource::As).current {
        // SAFETY: the call only sets a parameter, and no other thread is allocating.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, (limit >> 30).clamp(1, 1024) as i32) };
    }
}
