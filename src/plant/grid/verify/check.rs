//! Checks a controller on a grid: its starts here, and all that follows them in [`ClosedLoop`].

use super::borrowed::Borrowed;
use super::closed_loop::ClosedLoop;
use super::images::{Images, indices};
use super::letters::Letters;
use super::moves::{Cause, Fault, Moves};
use super::successors::Plant;
use crate::base::error::{Error, Result};
use crate::base::progress::Watch;
use crate::ltl::Standing;
use crate::plant::common::Verdict;
use crate::plant::grid::abstraction::{Block, count};
use crate::plant::grid::controller::GridController;
use crate::plant::grid::problem::{Axis, Model};
use crate::plant::sampled::controller::{Checked, SIMULATIONS};
use crate::plant::sampled::problem::SampledProblem;

/// A position, its move, and its share of the boxes and of the search for cycles.
const POSITION_BYTES: f64 = 300.0;

pub fn check(controller: &GridController, bytes: u64, watch: &Watch) -> Result<Checked> {
    let model = &controller.problem.model;
    let starts = starts(controller, bytes)?;
    let actions = &controller.strategy.actions;
    let plants: Vec<Plant> = (0..actions.count())
        .map(|action| Plant::new(model, actions.input(action), actions.hold(action)))
        .collect();
    let borrowed = Borrowed::new(model, watch);
    let moves = Moves::new(controller, Letters::new(controller, &plants, &borrowed))?;
    let standing = moves.monitor().standings()[0];
    let images = Images::new(model, &plants, &borrowed, watch);
    let mut closed_loop = ClosedLoop::new(model, moves, images, watch);

    let blame = |(cell, fault)| describe(controller, cell, fault);
    let mut initial = initial_cells(controller);
    let failure = if standing == Standing::AssumptionViolated {
        None
    } else if let Some(cell) = initial.find(|cell| starts.binary_search(cell).is_err()) {
        Some(blame((cell, Cause::NoInitialMove.into())))
    } else if starts.is_empty() {
        Some("the controller has no move in any cell".to_owned())
    } else if controller.strategy.starts_done {
        (standing != Standing::Done).then(|| blame((0, Cause::StopsEarly.into())))
    } else {
        let fault = closed_loop.fault(&starts, controller.strategy.steps)?;
        fault.map(blame)
    };
    Ok(Checked {
        verdict: Verdict {
            failure,
            positions: closed_loop.positions() as f64,
            borrowed_enclosures: borrowed.uses(),
            ..Verdict::default()
        },
        starts: corners(model, &starts),
    })
}

/// The numbers of the cells from which the controller claims to win, in order.
fn starts(controller: &GridController, bytes: u64) -> Result<Vec<usize>> {
    let strategy = &controller.strategy;
    let model = &controller.problem.model;
    let winning = strategy.winning();
    let layer_bytes = count(&winning) as f64 * POSITION_BYTES + 4.0 * model.cells() as f64;
    let layers = strategy.roots.len().saturating_sub(2).max(1);
    if layer_bytes * layers as f64 > bytes as f64 {
        let error = Error::limit("checking this controller needs more memory than the limit");
        return Err(error.help("allow more with `--max-memory`"));
    }
    let mut starts = Vec::new();
    let mut number = 0;
    Block::new(model.axes.iter().map(|axis| 0..axis.cells)).each_cell(|cell| {
        let (word, lane) = strategy.layout.locate(cell);
        if winning[word] >> lane & 1 == 1 {
            starts.push(number);
        }
        number += 1;
    });
    Ok(starts)
}

/// The numbers of the cells that meet `[initial]`.
fn initial_cells(controller: &GridController) -> impl Iterator<Item = usize> {
    let axes = &controller.problem.model.axes;
    controller.problem.initial.iter().flat_map(move |initial| {
        let count = initial.cells.iter().map(|range| range.count).product();
        (0..count).map(move |mut rest: usize| {
            let mut number = 0;
            let mut stride = 1;
            for (axis, range) in axes.iter().zip(&initial.cells) {
                number += (range.first + rest % range.count) % axis.cells * stride;
                rest /= range.count;
                stride *= axis.cells;
            }
            number
        })
    })
}

fn describe(controller: &GridController, cell: usize, fault: Fault) -> String {
    let model = &controller.problem.model;
    let sides = model.axes.iter().zip(indices(model, cell));
    let centre: Vec<f64> = sides.map(|(axis, index)| axis.centre(index)).collect();
    let input = fault.input.map(|input| model.input_vector(input));
    let place = controller.problem.describe(&centre, input.as_deref());
    format!("in the cell around {place}: {}", fault.cause)
}

/// A corner of each of some evenly spread `cells`, to simulate from.
fn corners(model: &Model, cells: &[usize]) -> Vec<Vec<f64>> {
    let mut rng = fastrand::Rng::with_seed(0);
    let mut side = |(axis, index): (&Axis, usize)| {
        if rng.bool() {
            axis.edge(index)
        } else {
            axis.edge(index + 1).next_down()
        }
    };
    let spread = cells
        .iter()
        .step_by(cells.len().div_ceil(SIMULATIONS).max(1));
    spread
        .map(|&cell| {
            model
                .axes
                .iter()
                .zip(indices(model, cell))
                .map(&mut side)
                .collect()
        })
        .collect()
}
