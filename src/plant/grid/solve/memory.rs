//! Memory is estimated before it is taken.

use super::{Alphabet, Arena, compact, explicit};
use crate::base::error::{Error, Result};
use crate::base::progress::Watch;
use crate::plant::grid::abstraction::{Geometry, Layout};
use crate::plant::grid::problem::GridProblem;

/// The program itself, and each thread's working memory.
const FIXED_BYTES: f64 = 8e6;
const THREAD_BYTES: f64 = 2e6;
/// What building the monitor leaves taken, for each of its states and cases.
const CASE_BYTES: f64 = 600.0;

/// The peak, erring high. Without the arena it leaves out the solver.
fn estimate(problem: &GridProblem, layout: &Layout, arena: Option<&Arena>) -> f64 {
    let geometry = Geometry::new(&problem.model, layout.clone());
    let inputs = problem.model.input_count();
    let solver = arena.map_or(0.0, |arena| {
        let choosing = if arena.lists_inputs {
            compact::bytes(layout, inputs, arena)
        } else {
            0.0
        };
        explicit::bytes(&geometry, inputs, arena)
            + choosing
            + CASE_BYTES * (arena.modes.len() + arena.cases.len()) as f64
    });
    let fixed = FIXED_BYTES + THREAD_BYTES * rayon::current_num_threads() as f64;
    fixed + geometry.bytes(inputs) + Alphabet::bytes(problem, layout) + solver
}

/// The arena on a grid of one cell, which cuts every predicate: no finer grid needs a larger
/// monitor.
fn coarsest_arena(problem: &GridProblem) -> Result<Arena> {
    let mut problem = problem.clone();
    for axis in &mut problem.model.axes {
        *axis = axis.with_cells(1);
    }
    let alphabet = Alphabet::new(&problem, &Layout::best(&problem.model), &Watch::default())?;
    Arena::new(&problem.spec.requirement, alphabet.into())
        .map_err(|error| problem.spec.blame(error))
}

fn size(bytes: f64) -> String {
    match bytes / f64::from(1 << 20) {
        mebibytes if mebibytes < 1024.0 => format!("{mebibytes:.1} MiB"),
        mebibytes => format!("{:.1} GiB", mebibytes / 1024.0),
    }
}

/// Fails if the estimate is past `limit`, and otherwise gives what is left.
pub fn check(
    problem: &GridProblem,
    layout: &Layout,
    arena: Option<&Arena>,
    limit: u64,
) -> Result<u64> {
    let needed = estimate(problem, layout, arena);
    let limit = limit as f64;
    if needed <= limit {
        return Ok((limit - needed) as u64);
    }
    // The message should count the solver too, or the grid that it suggests would not fit.
    let stand_in = if arena.is_none() {
        Some(coarsest_arena(problem)?)
    } else {
        None
    };
    let arena = arena.or(stand_in.as_ref());
    let needed = estimate(problem, layout, arena);
    let error = Error::limit(format!(
        "this needs up to {} of memory, past the limit of {}",
        size(needed),
        size(limit)
    ));
    let fits = |layout: &Layout| estimate(problem, layout, arena) <= limit;
    Err(match coarser_layouts(layout).find(fits) {
        Some(fitting) => error.help(format!(
            "a grid with these numbers of cells would fit: {}",
            describe_cells(problem, &fitting)
        )),
        None => error.help("no grid fits in so little: allow more memory"),
    })
}

/// Each has 5% fewer cells along every axis than the one before.
fn coarser_layouts(layout: &Layout) -> impl Iterator<Item = Layout> {
    (1..400).map(|step| {
        let shrink = |cells| (cells as f64 * 0.95_f64.powi(step)).ceil() as usize;
        layout.resized(layout.cells.map(shrink))
    })
}

fn describe_cells(problem: &GridProblem, layout: &Layout) -> String {
    let mut by_axis: Vec<(usize, usize)> = layout.order.iter().copied().zip(layout.cells).collect();
    by_axis.sort_unstable();
    let sizes: Vec<String> = by_axis
        .iter()
        .map(|&(axis, cells)| format!("{} = {cells}", problem.model.axes[axis].name))
        .collect();
    sizes.join(", ")
}
