//! Memory is estimated before it is taken.

use crate::abstraction::{Geometry, Layout};
use crate::error::{Error, Result};
use crate::game::{Alphabet, Arena, explicit};
use crate::problem::Problem;

/// The program itself, and each thread's working memory.
const FIXED_BYTES: f64 = 8e6;
const THREAD_BYTES: f64 = 2e6;

fn free_memory() -> Option<u64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    let container = system.cgroup_limits().map(|limits| limits.total_memory.saturating_sub(limits.rss));
    Some(system.available_memory().min(container.unwrap_or(u64::MAX))).filter(|&free| free > 0)
}

/// The peak, erring high. Without the arena it leaves out the solver.
fn estimate(problem: &Problem, layout: &Layout, arena: Option<&Arena>) -> f64 {
    let (geometry, inputs) = (Geometry::new(&problem.model, layout.clone()), problem.model.input_count());
    let solver = arena.map_or(0.0, |arena| explicit::bytes(&geometry, inputs, arena));
    let fixed = FIXED_BYTES + THREAD_BYTES * rayon::current_num_threads() as f64;
    fixed + geometry.bytes(inputs) + Alphabet::bytes(problem, layout) + solver
}

fn size(bytes: f64) -> String {
    match bytes / f64::from(1 << 20) {
        mebibytes if mebibytes < 1024.0 => format!("{mebibytes:.1} MiB"),
        mebibytes => format!("{:.1} GiB", mebibytes / 1024.0),
    }
}

/// Fails if the estimate is past `limit`, which is by default what the machine has free.
pub fn check(problem: &Problem, layout: &Layout, arena: Option<&Arena>, limit: Option<u64>) -> Result<()> {
    let needed = estimate(problem, layout, arena);
    let Some(limit) = limit.or_else(free_memory).map(|limit| limit as f64).filter(|&limit| needed > limit) else {
        return Ok(());
    };
    let error = Error::limit(format!("this needs up to {} of memory, past the limit of {}", size(needed), size(limit)));
    let coarser = (1..400)
        .map(|step| layout.resized(layout.cells.map(|cells| (cells as f64 * 0.95_f64.powi(step)).ceil() as usize)));
    // Room for the solver is left by halving the limit while its size is unknown.
    let room = if arena.is_some() { limit } else { limit / 2.0 };
    let Some(fitting) = coarser.into_iter().find(|layout| estimate(problem, layout, arena) <= room) else {
        return Err(error.help("no grid fits in so little: allow more memory"));
    };
    let mut cells: Vec<(usize, usize)> = fitting.order.iter().copied().zip(fitting.cells).collect();
    cells.sort_unstable();
    let cells: Vec<String> =
        cells.iter().map(|&(axis, cells)| format!("{} = {cells}", problem.model.axes[axis].name)).collect();
    Err(error.help(format!("a grid with these numbers of cells would fit: {}", cells.join(", "))))
}
