//! What the operating system says about memory.

use sysinfo::{MemoryRefreshKind, ProcessRefreshKind, ProcessesToUpdate, System};

/// The bytes that this process has resident.
#[derive(Clone, Copy, Debug)]
pub struct Usage {
    /// Heap and stacks.
    pub private: u64,
    /// Pages of files: mostly the program's code.
    pub shared: u64,
}

/// The bytes that the machine has free, or no limit if it doesn't say.
pub fn available_memory() -> u64 {
    let mut system = System::new();
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    match system.available_memory() {
        0 => u64::MAX,
        free => free,
    }
}

pub fn usage() -> Option<Usage> {
    #[cfg(target_os = "linux")]
    if let Some(pages) = linux::Statm::read() {
        return Some(Usage {
            private: pages.resident.saturating_sub(pages.shared),
            shared: pages.shared,
        });
    }
    let pid = sysinfo::get_current_pid().ok()?;
    let mut system = System::new();
    let memory = ProcessRefreshKind::nothing().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, memory);
    Some(Usage {
        private: system.process(pid)?.memory(),
        shared: 0,
    })
}

#[cfg(target_os = "linux")]
pub use linux::address_room;

/// Only Linux enforces a limit on the address space.
#[cfg(not(target_os = "linux"))]
pub fn address_room() -> Option<u64> {
    None
}

/// glibc keeps freed pages resident, where they would count against the next piece of work.
#[allow(unsafe_code)]
pub fn return_freed_pages() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the call has no preconditions, and takes the allocator's own locks.
    unsafe {
        libc::malloc_trim(0);
    }
}

#[cfg(target_os = "linux")]
mod linux {
    use rustix::process::{Resource, getrlimit};

    /// The fields of `/proc/self/statm`, in bytes.
    #[derive(Default)]
    pub struct Statm {
        size: u64,
        pub resident: u64,
        pub shared: u64,
        data: u64,
    }

    impl Statm {
        pub fn read() -> Option<Self> {
            let text = std::fs::read_to_string("/proc/self/statm").ok()?;
            let page = rustix::param::page_size() as u64;
            let field = |at| Some(page * text.split(' ').nth(at)?.parse::<u64>().ok()?);
            Some(Self {
                size: field(0)?,
                resident: field(1)?,
                shared: field(2)?,
                data: field(5)?,
            })
        }
    }

    /// The bytes that may still be mapped, touched or not, if `ulimit -v` or `ulimit -d` is set.
    pub fn address_room() -> Option<u64> {
        let size = getrlimit(Resource::As).current;
        let data = getrlimit(Resource::Data).current;
        size.or(data)?;
        let taken = Statm::read().unwrap_or_default();
        [(size, taken.size), (data, taken.data)]
            .into_iter()
            .filter_map(|(limit, taken)| Some(limit?.saturating_sub(taken)))
            .min()
    }
}
