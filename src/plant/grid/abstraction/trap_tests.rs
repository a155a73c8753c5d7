//! Endless holds against long true runs.

use super::tests::{flow, true_state};
use super::{Abstraction, Block, Geometry, Layout};
use crate::api::testing::read;
use crate::base::progress::Watch;
use crate::ltl::Hold;
use fastrand::Rng;

/// The number of cells that have a trap. No run of 300 samples from one of them may leave it.
fn trapped_cells(kind: &str, x: &str, v: &str) -> usize {
    let text = format!(
        "period = 0.1\ndisturbance.w.range = [-1, 1]\ndynamics = {{ x = '{x}', v = '{v}' }}
        state.x = {{ range = [-4, 4], cells = 16, noise = 0.01 }}
        state.v = {{ range = [-2, 2], cells = 16 }}"
    );
    let model = read(kind, &text, "formula = 'true'", None)
        .unwrap()
        .to_grid()
        .model;
    let geometry = Geometry::new(&model, Layout::best(&model));
    let traps = Abstraction::after(Hold::Endless, &model, geometry, &Watch::default()).unwrap();
    let mut rng = Rng::with_seed(1);
    let mut count = 0;
    Block::new([0..16, 0..16]).each_cell(|cell| {
        let Some(offsets) = traps.offsets(cell, 0) else {
            return;
        };
        count += 1;
        let start = model.axes.iter().zip(cell);
        let mut state: Vec<f64> = start
            .map(|(axis, &at)| true_state(&mut rng, axis, at))
            .collect();
        let corner = rng.usize(..2);
        for _ in 0..300 {
            state = match &model.map {
                None => flow(&mut rng, &model, state, 0, 40, Some(corner)),
                Some(map) => {
                    let variables = [state[0], state[1], [-1.0, 1.0][corner]];
                    map.on_numbers(&variables, &mut Vec::new())
                        .skip(2)
                        .collect()
                }
            };
            for (at, axis) in model.axes.iter().enumerate() {
                let moved = (state[at] - axis.edge(cell[at])) / axis.width;
                // Runge-Kutta steps chatter across a switch.
                let room = f64::from(offsets[at].lo) - 0.1..f64::from(offsets[at].hi) + 1.1;
                assert!(
                    room.contains(&moved),
                    "{x}, {v}: {:?} {state:?}",
                    &cell[..2]
                );
            }
        }
    });
    count
}

#[test]
fn plants_that_come_to_rest_stay_in_their_traps() {
    for (x, v) in [
        ("0", "0"),
        ("0", "w / 4 - v"),
        ("v", "-v"),
        ("-3 * v", "-v * (1 + w / 2)"),
        ("v * cos(x)", "-2 * v - v^3"),
        ("v", "-sign(v)"),
        ("v * (1 + w / 2)", "w / 2 - sign(v)"),
        ("max(v, 0)", "if(v <= 0, 0, -1)"),
        ("v - x", "-v"),
    ] {
        assert!(trapped_cells("ode", x, v) >= 8, "{x}, {v}");
    }
    for (x, v) in [("x", "v / 2 + w / 8"), ("x + max(v, 0)", "max(v - 0.2, 0)")] {
        assert!(trapped_cells("map", x, v) >= 8, "{x}, {v}");
    }
}

#[test]
fn plants_that_creep_have_no_trap() {
    for (x, v) in [
        ("1e-9", "0"),
        ("w * 1e-9", "-v"),
        ("v", "0"),
        ("v", "w / 100 - v"),
        ("v", "1e-9 - v"),
        // The speed falls as 1 / t or more slowly, so the distance has no bound.
        ("v", "-v * abs(v)"),
        ("v", "-v^3"),
        ("sign(v)", "-v"),
        // The speed slides on 0, where the position feels the field on both sides.
        ("if(v < 0, 0.05, 0)", "if(v <= 0, 1, -1)"),
        ("if(v > 0, -0.05, 0)", "if(v < 0, 1, -1)"),
    ] {
        assert_eq!(trapped_cells("ode", x, v), 0, "{x}, {v}");
    }
    assert_eq!(trapped_cells("map", "x + 1e-9", "v / 2"), 0);
}
