//! The cells that reach to infinity against true runs, from near and from very far.

use super::tests::{flow, true_state};
use super::{Abstraction, Block, Geometry, Layout};
use crate::api::testing::read;
use crate::base::progress::Watch;
use crate::ltl::Hold;
use crate::plant::grid::problem::{Axis, Model};
use fastrand::Rng;

/// Two columns of 11 cells, and the other 20 of the top row.
const INFINITE_CELLS: usize = 42;

/// A true state of `cell`, which is up to 10^4 out if the cell is infinite.
fn start(rng: &mut Rng, axis: &Axis, cell: usize) -> f64 {
    let near = true_state(rng, &axis.with_finite_cells(), cell);
    let outwards = if cell == 0 { -1.0 } else { 1.0 };
    match axis.is_infinite(cell) && rng.bool() {
        true => near + outwards * 10_f64.powf(5.0 * rng.f64() - 1.0),
        false => near,
    }
}

fn step(rng: &mut Rng, model: &Model, state: Vec<f64>) -> Vec<f64> {
    let corner = rng.usize(..2);
    let Some(map) = &model.map else {
        return flow(rng, model, state, 0, 20, Some(corner));
    };
    let variables = [state[0], state[1], [-1.0, 1.0][corner]];
    map.on_numbers(&variables, &mut Vec::new())
        .skip(2)
        .collect()
}

/// The number of infinite cells that have a move of `samples`. Every move must hold its true runs.
fn infinite_cells_with_moves(kind: &str, [x, y]: [&str; 2], samples: usize) -> usize {
    let text = format!(
        "period = 0.1\ndisturbance.w.range = [-1, 1]\ndynamics = {{ x = '{x}', y = '{y}' }}
        state.x = {{ range = [-2, 2], cells = 20, noise = 0.01, unbounded = 'both' }}
        state.y = {{ range = [-1, 1], cells = 10, unbounded = 'above' }}"
    );
    let problem = read(kind, &text, "formula = 'true'", None).unwrap();
    let model = problem.to_grid().model;
    let geometry = Geometry::new(&model, Layout::best(&model));
    let moves =
        Abstraction::after(Hold::For(samples), &model, geometry, &Watch::default()).unwrap();
    let mut rng = Rng::with_seed(1);
    let mut count = 0;
    Block::new([0..22, 0..11]).each_cell(|cell| {
        let Some(offsets) = moves.offsets(cell, 0) else {
            return;
        };
        let axes = || model.axes.iter().zip(cell);
        count += usize::from(axes().any(|(axis, &at)| axis.is_infinite(at)));
        for _ in 0..12 {
            let from: Vec<f64> = axes()
                .map(|(axis, &at)| start(&mut rng, axis, at))
                .collect();
            let end = (0..samples).fold(from.clone(), |state, _| step(&mut rng, &model, state));
            for (at, (axis, &home)) in axes().enumerate() {
                let measured = end[at] + axis.noise * [-1.0, 1.0][rng.usize(..2)];
                let reached = axis.cell(measured).map_or(-1, |cell| cell as i32);
                let allowed = (home as i32 + offsets[at].lo).max(-1)..=home as i32 + offsets[at].hi;
                assert!(allowed.contains(&reached), "{x}, {y}: {from:?} to {end:?}");
            }
        }
    });
    count
}

#[test]
fn moves_hold_the_runs_from_infinite_cells() {
    for samples in [1, 4] {
        for rates in [
            ["3 * w - 1", "5 + w"],
            ["y + w", "1 - y"],
            ["w - x", "0.5 + sin(x) / 4"],
            ["x / 2 + 4 * w", "abs(x)"],
            ["-2 * atan(x)", "1 / (1 + x^2) + w / 8"],
            ["if(x > 50, -900, w)", "if(x < -30, 20, 1)"],
        ] {
            let count = infinite_cells_with_moves("ode", rates, samples);
            assert!(count >= INFINITE_CELLS - 4, "{rates:?}: {count}");
        }
        for next in [
            ["x + w - 0.3", "y + 0.5"],
            ["x / 2 + w / 4", "y / 2 + abs(x)"],
            ["-x", "if(x > 100, 0, y + 1)"],
        ] {
            let count = infinite_cells_with_moves("map", next, samples);
            assert_eq!(count, INFINITE_CELLS, "{next:?}");
        }
    }
}

#[test]
fn a_state_that_may_blow_up_or_be_undefined_has_no_move() {
    for (kind, dynamics) in [
        ("ode", ["x^3", "y^2"]),
        ("ode", ["x * abs(x)", "y * log(1 + abs(y))^2"]),
        ("ode", ["sqrt(1e6 - x^2 - y)", "0"]),
        ("map", ["x", "y + 1 / (1e6 - x^2 - y)"]),
    ] {
        assert_eq!(
            infinite_cells_with_moves(kind, dynamics, 1),
            0,
            "{dynamics:?}"
        );
    }
}
