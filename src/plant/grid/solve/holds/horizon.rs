//! How long a hold may have to be. It is an estimate, and affects only when the search gives up.

use crate::plant::grid::problem::{MAX_HOLD, Model};
use fastrand::Rng;

/// The states and, in each, the inputs that are looked at.
const STATES: usize = 128;
const INPUTS: usize = 8;
/// A hold beats the rounding well once it moves each state by this many cells.
const CELLS_TO_MOVE: f64 = 8.0;
const AT_LEAST: f64 = 4.0;

/// Lengths of holds, in samples.
pub struct Horizon {
    /// With less, the slowest axis may not leave its cell in much of the grid. Noise counts as part
    /// of a cell.
    pub needed: usize,
    /// More is unlikely to help.
    pub useful: usize,
}

pub fn horizon(model: &Model) -> Horizon {
    let mut rng = Rng::with_seed(0);
    let mut speeds = vec![Vec::new(); model.axes.len()];
    for _ in 0..STATES {
        let state = model
            .axes
            .iter()
            .map(|axis| axis.lo + rng.f64() * axis.span());
        let fastest = fastest_rates(model, &state.collect::<Vec<_>>(), &mut rng);
        for (speeds, rate) in speeds.iter_mut().zip(fastest) {
            speeds.extend((rate > 0.0 && rate.is_finite()).then_some(rate));
        }
    }
    let time = if model.map.is_some() {
        1.0
    } else {
        model.period
    };
    let mut samples = 1.0_f64 / CELLS_TO_MOVE;
    for (axis, mut speeds) in model.axes.iter().zip(speeds) {
        speeds.sort_by(f64::total_cmp);
        if let Some(slow) = speeds.get(speeds.len() / 4) {
            samples = samples.max((axis.width + 2.0 * axis.noise) / (slow * time));
        }
    }
    let rounded = |samples: f64| (samples.ceil().min(MAX_HOLD as f64) as usize).next_power_of_two();
    Horizon {
        needed: rounded(samples),
        useful: rounded(AT_LEAST.max(CELLS_TO_MOVE * samples)),
    }
}

/// By axis, over some inputs.
fn fastest_rates(model: &Model, state: &[f64], rng: &mut Rng) -> Vec<f64> {
    let calm: Vec<f64> = model
        .disturbances
        .iter()
        .map(|own| own.range.mid())
        .collect();
    let mut fastest = vec![0.0_f64; state.len()];
    let mut scratch = Vec::new();
    for _ in 0..INPUTS {
        let input = model.input_vector(rng.u32(..model.input_count() as u32) as usize);
        let variables = [state, &calm, &input].concat();
        for (fastest, rate) in fastest
            .iter_mut()
            .zip(model.dynamics.on_numbers(&variables, &mut scratch))
        {
            *fastest = fastest.max(rate.abs());
        }
    }
    fastest
}
