//! Reporting on long work, and keeping it within time and memory.
//!
//! A [`Budget`] is in force on the thread that runs it, so deep code calls [`tick`] and needs no
//! parameter. Code that runs on several threads carries a [`Watch`] instead.

mod ambient;
mod budget;
mod cgroup;
mod effort;
mod memory;
mod metered;
mod position;
mod system;
#[cfg(test)]
mod tests;
mod threads;
mod watch;

pub use ambient::{check, during, free_memory, reached, reserve, tick};
pub use budget::Budget;
pub use effort::CORE_SECOND;
pub use memory::Bytes;
pub use metered::metered;
pub use position::Extent;
#[cfg(not(feature = "cudd"))]
pub use system::{address_room, available_memory};
pub use threads::{check_threads, in_pool};
pub use watch::{Observer, Stage, Watch};
