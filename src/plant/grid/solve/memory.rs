//! Memory is estimated before it is taken.

use super::alphabet::Doubt;
use super::{Alphabet, Arena, compact, explicit};
use crate::base::error::{Error, Result};
use crate::base::progress::Watch;
use crate::plant::grid::abstraction::{Geometry, Layout};
use crate::plant::grid::problem::{GridProblem, Shape};

/// The program itself, and each thread's working memory.
const FIXED_BYTES: f64 = 8e6;
const THREAD_BYTES: f64 = 2e6;
/// What building the monitor leaves taken, for each of its states and cases.
const CASE_BYTES: f64 = 600.0;

/// The peak, erring high. Without the arena it leaves out the solver.
pub fn estimate(problem: &GridProblem, layout: &Layout, arena: Option<&Arena>) -> f64 {
    let geometry = Geometry::new(&problem.model, layout.clone());
    let inputs = problem.model.input_count();
    let solver = arena.map_or(0.0, |arena| {
        let choosing = if arena.lists_inputs {
            compact::bytes(layout, arena.alphabet.actions.count(), arena)
        } else {
            0.0
        };
        explicit::bytes(&geometry, arena)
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
    let alphabet = Alphabet::new(
        &problem,
        &Layout::best(&problem.model),
        Doubt::InCutCells,
        &Watch::default(),
    )?;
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
        Some(fitting) if !can_hold_targets(problem, &fitting) => error.help(
            "an even grid that fits would be too coarse for the goal: `--auto` sizes each axis by \
             itself, and picks among the inputs",
        ),
        Some(fitting) => error.help(format!(
            "a grid with these numbers of cells would fit: {}",
            describe_cells(problem, &fitting)
        )),
        None => error.help("no grid fits in so little: allow more memory"),
    })
}

/// Whether each region that the plant should be in has a box of several cells along each side. A
/// reachable set is two or three cells wide.
fn can_hold_targets(problem: &GridProblem, layout: &Layout) -> bool {
    const FEWEST_CELLS: f64 = 3.0;
    let is_wide = |&(variable, [low, high]): &(usize, [f64; 2])| {
        let position = layout.order.iter().position(|&axis| axis == variable);
        position.is_none_or(|position| {
            let axis = &problem.model.axes[variable];
            let cells_in =
                |cells: usize| (high - low - 2.0 * axis.noise) / axis.span() * cells as f64;
            cells_in(layout.cells[position]) >= FEWEST_CELLS.min(cells_in(axis.cells))
        })
    };
    let polarities = problem.spec.requirement.polarities();
    problem
        .predicates()
        .all(|(atom, predicate)| match &predicate.shape {
            Shape::Boxes(boxes) if polarities[atom].positive => {
                boxes.iter().any(|sides| sides.iter().all(is_wide))
            }
            _ => true,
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
        .map(|&(at, cells)| {
            let axis = &problem.model.axes[at];
            let finite = cells.saturating_sub(axis.cells - axis.finite_cells());
            format!("{} = {}", axis.name, finite.max(1))
        })
        .collect();
    sizes.join(", ")
}
