//! A quick look at whether a cell's solutions leave the grid, to spare the work of enclosing them.
//!
//! It is not validated. A wrong guess can only take a move away from the controller.

use super::field::Field;
use super::region::{Block, Indices};

const MAX_STEPS: usize = 200;
/// The error allowed in one step, in cells.
const TOLERANCE: f64 = 0.05;
/// A solution that is this share of a range beyond its end is not followed further.
const FAR: f64 = 0.25;
/// The effort of one step, for each node of the tape.
const STEP_EFFORT: usize = 15;

/// Whether the solutions from the centres of all the corner cells of `block` end off the grid.
pub fn seems_to_leave(field: &Field, block: &Block) -> bool {
    let long: Vec<usize> = (0..block.rank)
        .filter(|&variable| block.len(variable) > 1)
        .collect();
    (0..1_usize << long.len()).all(|corner| {
        let mut cell = block.first;
        for (bit, &variable) in long.iter().enumerate() {
            cell[variable] += (corner >> bit & 1) * (block.len(variable) - 1);
        }
        leaves(field, &cell)
    })
}

/// By Heun's method, with Euler's for the estimate of its error.
fn leaves(field: &Field, cell: &Indices) -> bool {
    let plant = field.plant;
    let axes = &plant.model.axes;
    let mut state: Vec<f64> = vec![0.0; axes.len()];
    for (&axis, &index) in plant.read.iter().zip(cell) {
        state[axis] = axes[axis].centre(index);
    }
    state.extend(plant.model.disturbances.iter().map(|own| own.range.mid()));
    let is_beyond = |state: &[f64], margin: f64| {
        let mut bounded = plant.read.iter().filter(|&&at| plant.has_edges(at));
        bounded.any(|&at| {
            (axes[at].lo - state[at]).max(state[at] - axes[at].hi)
                > margin * axes[at].span() + axes[at].width
        })
    };
    let mut scratch = Vec::new();
    let mut left = plant.model.period;
    let mut step = left;
    for _ in 0..MAX_STEPS {
        plant.count_work(STEP_EFFORT * field.tape.nodes().len());
        let first: Vec<f64> = field.tape.on_numbers(&state, &mut scratch).collect();
        let mut next = state.clone();
        next.iter_mut()
            .zip(&first)
            .for_each(|(x, rate)| *x += step * rate);
        let mut is_accurate = true;
        for (at, second) in field.tape.on_numbers(&next, &mut scratch).enumerate() {
            let correction = 0.5 * step * (second - first[at]);
            is_accurate &= correction.abs() <= TOLERANCE * axes[at].width;
            next[at] += correction;
        }
        if !is_accurate {
            step /= 3.0;
            continue;
        }
        state = next;
        left -= step;
        if left <= 0.0 || is_beyond(&state, FAR) {
            return is_beyond(&state, 0.0);
        }
        step = left.min(1.5 * step);
    }
    false
}
