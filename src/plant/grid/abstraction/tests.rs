//! Enclosures and labels against the true ODE, integrated here by plain Runge-Kutta steps.

use super::*;
use crate::api::testing::{problem, read};
use crate::base::progress::Watch;
use crate::plant::grid::problem::{Axis, Model};
use fastrand::Rng;

fn model(text: &str) -> Model {
    problem(text, "formula = 'true'").to_grid().model
}

pub fn abstraction(model: &Model, layout: Layout) -> Abstraction {
    Abstraction::new(model, Geometry::new(model, layout), &Watch::default()).unwrap()
}

pub fn random_layout(rng: &mut Rng, model: &Model) -> Layout {
    let mut order: Vec<usize> = (0..model.axes.len()).collect();
    rng.shuffle(&mut order);
    Layout::new(model, order)
}

/// An end of the range more often than not, since that is where enclosures fail.
fn extreme(rng: &mut Rng, lo: f64, hi: f64) -> f64 {
    let inside = (lo + rng.f64() * (hi - lo)).clamp(lo, hi);
    rng.choice([lo, hi, inside]).unwrap()
}

pub fn true_state(rng: &mut Rng, axis: &Axis, cell: usize) -> f64 {
    extreme(rng, axis.edge(cell), axis.edge(cell + 1).next_down())
        + extreme(rng, -axis.noise, axis.noise)
}

/// The state after one period, under disturbances at the ends that the bits of `corner` pick, or
/// else under ones that jump at random times.
pub fn flow(
    rng: &mut Rng,
    model: &Model,
    mut x: Vec<f64>,
    input: usize,
    steps: usize,
    corner: Option<usize>,
) -> Vec<f64> {
    let h = model.period / steps as f64;
    let mut scratch = Vec::new();
    let jumps = rng.usize(..4);
    let mut variables = [
        x.clone(),
        vec![0.0; model.disturbances.len()],
        model.input_vector(input),
    ]
    .concat();
    for step in 0..steps {
        if step == 0 || rng.usize(..steps) < jumps {
            for (at, disturbance) in model.disturbances.iter().enumerate() {
                let lo = disturbance.range.lo;
                let hi = disturbance.range.hi;
                variables[x.len() + at] = corner
                    .map_or_else(|| extreme(rng, lo, hi), |corner| [lo, hi][corner >> at & 1]);
            }
        }
        let mut slope = vec![0.0; x.len()];
        let mut sum = vec![0.0; x.len()];
        for (ahead, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
            (0..x.len()).for_each(|i| variables[i] = x[i] + ahead * h * slope[i]);
            slope
                .iter_mut()
                .zip(model.dynamics.on_numbers(&variables, &mut scratch))
                .for_each(|(slope, rate)| *slope = rate);
            (0..x.len()).for_each(|i| sum[i] += weight * slope[i]);
        }
        (0..x.len()).for_each(|i| x[i] += h / 6.0 * sum[i]);
    }
    x
}

/// How the boxes of some random pairs compare with the true successors.
#[derive(Debug, Default)]
struct Tally {
    /// Pairs with a box, and pairs without one though every successor was well inside the grid.
    enclosed: usize,
    missing: usize,
    /// The sides of those boxes, and the cells by which they overshoot every sampled successor.
    sides: usize,
    overshoot: i64,
}

/// For each axis, the range of the measured successors, in cells from the lower edge of `cell`.
fn measured_successors(
    rng: &mut Rng,
    model: &Model,
    cell: &[usize],
    input: usize,
    steps: usize,
) -> Vec<(f64, f64)> {
    let mut seen = vec![(f64::MAX, f64::MIN); cell.len()];
    let corners = (0..1 << (cell.len() + model.disturbances.len())).map(Some);
    for corner in corners.chain([None; 4]) {
        let start = |(i, axis): (usize, &Axis)| match corner {
            Some(corner) => [
                axis.edge(cell[i]) - axis.noise,
                axis.edge(cell[i] + 1) + axis.noise,
            ][corner >> i & 1],
            None => true_state(rng, axis, cell[i]),
        };
        let start = model.axes.iter().enumerate().map(start).collect();
        let pushed = corner.map(|corner: usize| corner >> cell.len());
        for (i, end) in flow(rng, model, start, input, steps, pushed)
            .into_iter()
            .enumerate()
        {
            let axis = &model.axes[i];
            let position = (end - axis.edge(cell[i])) / axis.width;
            let noise = axis.noise / axis.width;
            let position = if position.is_finite() { position } else { 1e9 };
            seen[i] = (
                seen[i].0.min(position - noise),
                seen[i].1.max(position + noise),
            );
        }
    }
    seen
}

/// Asserts that successors land in their boxes, give or take `error` cells of integration error.
fn check(rng: &mut Rng, text: &str, pairs: usize, steps: usize, error: f64) -> Tally {
    let model = model(text);
    let mut tally = Tally::default();
    let system = abstraction(&model, random_layout(rng, &model));
    for _ in 0..pairs {
        let cell: Vec<usize> = model
            .axes
            .iter()
            .map(|axis| rng.usize(..axis.cells))
            .collect();
        let input = rng.usize(..model.input_count());
        let seen = measured_successors(rng, &model, &cell, input, steps);
        let Some(offsets) = system.offsets(&cell, input) else {
            let inside = |i: usize| {
                cell[i] as f64 + seen[i].0 > 2.0
                    && cell[i] as f64 + seen[i].1 < model.axes[i].cells as f64 - 2.0
            };
            tally.missing += usize::from((0..cell.len()).all(inside));
            continue;
        };
        tally.enclosed += 1;
        for ((axis, offsets), (lo, hi)) in model.axes.iter().zip(offsets).zip(seen) {
            let first = (lo + error).floor() as i64;
            let last = (hi - error).floor() as i64;
            let cells = axis.cells as i64;
            let turns = if axis.periodic {
                (first - i64::from(offsets.lo)).div_euclid(cells) * cells
            } else {
                0
            };
            let below = first - turns - i64::from(offsets.lo);
            let above = i64::from(offsets.hi) - (last - turns);
            let whole_circle = axis.periodic && i64::from(offsets.hi - offsets.lo) + 1 == cells;
            assert!(
                whole_circle || below.min(above) >= 0,
                "{text}\n{cell:?} {input}: {} in {lo}..{hi}, not {offsets:?}",
                axis.name
            );
            tally.sides += 2;
            tally.overshoot += if whole_circle { 0 } else { below + above };
        }
    }
    tally
}

fn plant(period: f64, states: &[(&str, &str, &str)], rest: &str) -> String {
    let state = |(name, axis, rate): &(&str, &str, &str)| {
        format!("state.{name} = {{ range = {axis} }}\ndynamics.{name} = '{rate}'\n")
    };
    format!(
        "period = {period}\n{}input.u = {{ values = [-1, 0, 0.7] }}\n{rest}",
        states.iter().map(state).collect::<String>()
    )
}

const WIDE: &str = "[-2, 2], cells = 70";
const NARROW: &str = "[-2, 2], cells = 21";
const GUST: &str = "disturbance.w = { range = [-0.1, 0.2] }";

/// Every box is sound, few are missing, and a side overshoots by at most `looseness` cells on
/// average.
fn assert_tight(text: &str, steps: usize, error: f64, looseness: f64) {
    let tally = check(
        &mut Rng::with_seed(1),
        text,
        60_000 / steps.max(300),
        steps,
        error,
    );
    assert!(
        tally.enclosed > 10 && tally.missing * 20 <= tally.enclosed,
        "{text}\n{tally:?}"
    );
    assert!(
        tally.overshoot as f64 <= looseness * tally.sides as f64,
        "{text}\n{tally:?}"
    );
}

#[test]
fn smooth_plants_are_enclosed_tightly() {
    let circle = "['-pi', 'pi'], cells = 48, periodic = true";
    for text in [
        plant(
            0.5,
            &[("x", WIDE, "9 * cos(a)"), ("a", circle, "30 * u")],
            "",
        ),
        plant(
            0.3,
            &[("x", WIDE, "y"), ("y", WIDE, "(1 - x^2) * y - x + u")],
            "",
        ),
        plant(
            0.4,
            &[
                ("a", circle, "r"),
                (
                    "r",
                    "[-4, 4], cells = 90, noise = 0.02",
                    "u - 3 * sin(a) - 0.1 * r + w",
                ),
            ],
            GUST,
        ),
        plant(
            0.5,
            &[
                ("x", WIDE, "(1 + w) * u * cos(a)"),
                ("y", WIDE, "u * sin(a)"),
                ("a", circle, "u"),
            ],
            GUST,
        ),
        plant(
            0.1,
            &[
                ("x", NARROW, "3 * (y - x)"),
                ("y", NARROW, "x * (2 - z) - y + u"),
                ("z", NARROW, "x * y - z"),
            ],
            "",
        ),
        plant(
            0.2,
            &[
                (
                    "x",
                    "[0.5, 3], cells = 99",
                    "log(x) - sqrt(x) / y + x^y / 9",
                ),
                ("y", "[1, 2], cells = 40", "atan2(u + 0.5, x - 9) / 9"),
            ],
            "",
        ),
        plant(
            0.3,
            &[
                ("x", WIDE, "tanh(y) + asin(x / 4) - tan(y / 3)"),
                ("y", WIDE, "atan2(y + 5, x) - cosh(x / 2) + u * exp(-y^2)"),
            ],
            "",
        ),
    ] {
        assert_tight(&text, 200, 1e-5, 0.2);
    }
}

#[test]
fn affine_plants_are_enclosed_tightly_however_fast_they_turn() {
    assert_tight(
        &plant(
            1.0,
            &[("x", WIDE, "40 * y - x"), ("y", WIDE, "u - 40 * x - y")],
            "",
        ),
        2000,
        1e-4,
        0.1,
    );
    assert_tight(
        &plant(
            0.7,
            &[("x", WIDE, "y + 1 / 3"), ("y", WIDE, "u - 5 * x + w")],
            GUST,
        ),
        200,
        1e-5,
        0.3,
    );
}

#[test]
fn boxes_that_differ_widely_within_a_tile_stay_tight() {
    assert_tight(
        &plant(
            1.0,
            &[
                ("x", "[-2, 2], cells = 3000", "9.137 * y + u"),
                ("y", "[-0.1, 0.1], cells = 20", "0"),
            ],
            "",
        ),
        200,
        1e-5,
        0.1,
    );
}

#[test]
fn stiff_plants_are_enclosed_tightly() {
    assert_tight(
        &plant(
            0.5,
            &[("x", WIDE, "y"), ("y", WIDE, "-4000 * (y - u + x) + w")],
            GUST,
        ),
        2000,
        1e-4,
        0.2,
    );
    assert_tight(
        &plant(
            0.5,
            &[
                ("x", WIDE, "y * cos(x)"),
                ("y", WIDE, "-300 * (y + y^3 / 4 - u - sin(x))"),
            ],
            "",
        ),
        2000,
        1e-4,
        0.2,
    );
    assert_tight(
        &plant(
            0.4,
            &[
                ("x", NARROW, "u - y^2"),
                ("y", NARROW, "-12000 * (y - sin(x))"),
            ],
            "",
        ),
        4000,
        1e-3,
        0.2,
    );
}

#[test]
fn rough_plants_are_enclosed_tightly() {
    for text in [
        plant(
            0.3,
            &[
                ("x", WIDE, "y"),
                ("y", WIDE, "u - y * abs(y) + min(1, max(-1, -3 * x))"),
            ],
            "",
        ),
        plant(
            0.3,
            &[("x", NARROW, "y"), ("y", NARROW, "u - x - 0.9 * sign(y)")],
            "",
        ),
        plant(
            0.4,
            &[(
                "x",
                "[0, 3], cells = 40, periodic = true, noise = 0.02",
                "x + 1 + u",
            )],
            "",
        ),
        plant(0.4, &[("x", WIDE, "if(x < 0.3, 1 + w, -2) + u / 2")], GUST),
        plant(
            0.5,
            &[
                ("x", NARROW, "u - sign(x - y) * sqrt(abs(x - y))"),
                ("y", NARROW, "floor(x) / 3"),
            ],
            "",
        ),
    ] {
        assert_tight(&text, 2000, 0.02, 0.35);
    }
}

fn random_rate(rng: &mut Rng, depth: u32, states: &[&str], rough: bool) -> String {
    if depth == 0 {
        let other = *rng.choice(&["u", "w", "0.7", "2"]).unwrap();
        return if rng.u32(..4) == 0 {
            other
        } else {
            rng.choice(states).unwrap()
        }
        .to_owned();
    }
    let [a, b] = [depth - 1, rng.u32(..depth)].map(|depth| random_rate(rng, depth, states, rough));
    let smooth = [
        "(A + B)",
        "(A - B)",
        "(A * B)",
        "sin(A)",
        "cos(A + B)",
        "tanh(A)",
        "(A / (3 + B))",
        "atan(A)",
        "exp(-A^2)",
    ];
    let kinked = [
        "abs(A)",
        "min(A, B)",
        "max(A, B)",
        "sign(A)",
        "if(A < 0.4, B, -0.5)",
        "sqrt(abs(A))",
        "atan2(A, B)",
    ];
    let forms = if rough && rng.bool() {
        &kinked[..]
    } else {
        &smooth[..]
    };
    rng.choice(forms).unwrap().replace('A', &a).replace('B', &b)
}

#[test]
fn long_sums_land_inside_their_enclosures() {
    // The steep terms are better off as constants.
    let term = |at: usize| format!("sin({} * x + {at}e-3) / 600", [1, 1, 1, 60][at % 4]);
    let sum = (0..600).map(term).collect::<Vec<_>>().join(" + ");
    let text = plant(0.5, &[("x", NARROW, &format!("u - x + 2 * ({sum})"))], "");
    let tally = check(&mut Rng::with_seed(1), &text, 20, 60, 1e-3);
    assert!(tally.enclosed > 10, "{tally:?}");
}

#[test]
fn random_plants_land_inside_their_enclosures() {
    let mut rng = Rng::with_seed(2);
    let mut enclosed = 0;
    for round in 0..90 {
        let names = &["x", "y", "z"][..1 + round % 3];
        let rough = round % 5 < 2;
        let most = [0, 150, 30, 9][names.len()] / if rough { 2 } else { 1 };
        let axis = |_| {
            format!(
                "[-2, 2.5], cells = {}, noise = {}",
                rng.usize(3..most),
                rng.choice([0.0, 0.0, 0.03]).unwrap()
            )
        };
        let axes: Vec<String> = names.iter().map(axis).collect();
        let rates: Vec<String> = names
            .iter()
            .map(|_| random_rate(&mut rng, 3, names, rough))
            .collect();
        let states: Vec<_> = (0..names.len())
            .map(|i| (names[i], &*axes[i], &*rates[i]))
            .collect();
        let text = plant(rng.choice([0.05, 0.2, 0.6]).unwrap(), &states, GUST);
        enclosed += if rough {
            check(&mut rng, &text, 12, 1500, 0.05)
        } else {
            check(&mut rng, &text, 40, 200, 1e-4)
        }
        .enclosed;
    }
    assert!(enclosed > 1500, "{enclosed}");
}

#[test]
fn a_coordinate_that_does_not_move_keeps_its_cell() {
    let circle = "['-pi', 'pi'], cells = 48, periodic = true";
    let states = [
        ("x", WIDE, "u * cos(a) / (3 + y)"),
        ("y", "[0, 1], cells = 10", "u * log(y + 1)"),
        ("a", circle, "u * w"),
    ];
    let model = model(&plant(0.3, &states, GUST));
    let system = abstraction(&model, Layout::best(&model));
    Block::new([0..70, 0..10, 0..48])
        .each_cell(|cell| assert_eq!(system.offsets(cell, 1), Some(Default::default())));
}

#[test]
fn a_state_that_decays_to_the_grids_edge_stays_on_the_grid() {
    for rate in ["-x", "-x * (1 + x * y)"] {
        let model = model(&plant(
            0.5,
            &[
                ("x", "[0, 1], cells = 30", rate),
                ("y", "[0, 1], cells = 9", "x - y"),
            ],
            "",
        ));
        let offsets = abstraction(&model, Layout::best(&model))
            .offsets(&[0, 0], 0)
            .unwrap();
        assert_eq!([offsets[0].lo, offsets[1].lo], [0, 0]);
    }
}

#[test]
fn pairs_without_a_solution_are_barred_and_counted() {
    // The root is undefined below 0, which meets 11 cells of x, times 7 of y, times 3 inputs.
    let states = [
        (
            "x",
            "[-1.05, 1.95], cells = 30",
            "u^2 * sqrt(x - 0.01) / 100",
        ),
        ("y", "[0, 1], cells = 7", "0"),
    ];
    let undefined = model(&plant(0.1, &states, ""));
    assert_eq!(
        abstraction(&undefined, Layout::best(&undefined)).barred,
        11 * 7 * 3
    );
    // From 1 / period on, the solution escapes to infinity within the period.
    let escaping = model(&plant(0.5, &[("x", "[0, 4], cells = 40", "x^2")], ""));
    let system = abstraction(&escaping, Layout::best(&escaping));
    assert!(system.barred >= 20 * 3 && system.offsets(&[9], 0).is_some());
}

#[test]
fn labels_hold_at_every_point_and_cut_few_cells() {
    let mut rng = Rng::with_seed(3);
    let axes = [
        ("x", "[-2, 2], cells = 80, noise = 0.01", "0"),
        (
            "a",
            "[0, 6], cells = 30, periodic = true, noise = 0.05",
            "0",
        ),
    ];
    let shapes = [
        "{ x = [-0.52, 1] }",
        "{ a = [5, 7.1], x = [-inf, 0] }",
        "[{ x = [0, 0.52], a = [1, 2] }, { x = [0.52, 1.5], a = [-1, 3] }]",
        "'x^2 + (a - 3)^2 <= 2'",
        "'x * (1 - x) > a / 30 | a < 0.3'",
        "'sqrt(x) < 1'",
    ];
    for shape in shapes {
        let problem = problem(
            &plant(1.0, &axes, ""),
            &format!("formula = 'p'\npredicates.p = {shape}"),
        )
        .to_grid();
        let model = &problem.model;
        let (_, predicate) = problem.predicates().next().unwrap();
        let label = Label::new(model, &random_layout(&mut rng, model), &predicate.shape);
        let mut needlessly_cut = 0;
        Block::new([0..80, 0..30]).each_cell(|cell| {
            let mut truth = |_| {
                let point: Vec<f64> = model
                    .axes
                    .iter()
                    .zip(cell)
                    .map(|(axis, &cell)| true_state(&mut rng, axis, cell))
                    .collect();
                predicate.holds(&[point[0], model.axes[1].wrap(point[1]).unwrap(), 0.0])
            };
            let values: Vec<Option<bool>> = (0..60).map(&mut truth).collect();
            for (mask, value) in [(&label.holds, true), (&label.fails, false)] {
                let always = values.iter().all(|&seen| seen == Some(value));
                assert!(always || !mask.contains(cell), "{shape} at {cell:?}");
                needlessly_cut += usize::from(always && !mask.contains(cell));
            }
        });
        assert!(needlessly_cut <= 6, "{shape}: {needlessly_cut}");
    }
}

#[test]
fn boxes_that_meet_inside_a_cell_do_not_cut_it() {
    let plant = plant(1.0, &[("x", "[0, 1], cells = 10", "0")], "");
    let problem = problem(
        &plant,
        "formula = 'p'\npredicates.p = [{ x = [0.2, 0.45] }, { x = [0.45, 0.7] }]",
    )
    .to_grid();
    let label = Label::new(
        &problem.model,
        &Layout::best(&problem.model),
        &problem.predicates().next().unwrap().1.shape,
    );
    assert_eq!(
        (label.holds.words[0], label.has_cut_cells()),
        (0b111_1100, false)
    );
}

#[test]
fn maps_are_enclosed_tightly() {
    type Next = fn(f64, f64, f64, f64) -> [f64; 2];
    let ring = "[0, 4], cells = 16, periodic = true";
    let maps: [(&str, &str, &str, Next); 6] = [
        (WIDE, "x + 0.1 * y", "y + 0.3 * u + w", |x, y, u, w| {
            [x + 0.1 * y, y + 0.3 * u + w]
        }),
        (
            WIDE,
            "x * (1 - x / 2) - x^2 * 0.1",
            "0.5 * y - 0.2 * y + sin(x) * u",
            |x, y, u, _| {
                [
                    x * (1.0 - x / 2.0) - x * x * 0.1,
                    0.5 * y - 0.2 * y + x.sin() * u,
                ]
            },
        ),
        (
            WIDE,
            "min(1.5, max(-1, u + x))",
            "if(x > y, y - 0.3, 1 + w)",
            |x, y, u, w| {
                [
                    (u + x).clamp(-1.0, 1.5),
                    if x > y { y - 0.3 } else { 1.0 + w },
                ]
            },
        ),
        (
            "[-2, 2], cells = 40, noise = 0.03",
            "u",
            "x * y",
            |x, y, u, _| [u, x * y],
        ),
        (ring, "x + 1.3 * u + y", "0.1 * x", |x, y, u, _| {
            [x + 1.3 * u + y, 0.1 * x]
        }),
        (
            &format!("{ring}, noise = 0.1"),
            "0.5 * x + 3",
            "y",
            |x, y, _, _| [0.5 * x + 3.0, y],
        ),
    ];
    let mut rng = Rng::with_seed(1);
    for (axis, x, y, next) in maps {
        let text = plant(1.0, &[("x", axis, x), ("y", NARROW, y)], GUST);
        let model = read("map", &text, "formula = 'true'", None)
            .unwrap()
            .to_grid()
            .model;
        let system = abstraction(&model, random_layout(&mut rng, &model));
        let mut enclosed = 0;
        let mut spare = 0;
        for _ in 0..1500 {
            let cell = [0, 1].map(|at| rng.usize(..model.axes[at].cells));
            let input = rng.usize(..3);
            let Some(reach) = system.offsets(&cell, input) else {
                continue;
            };
            let mut seen = [Vec::new(), Vec::new()];
            for _ in 0..60 {
                let [x, y] = [0, 1].map(|at| {
                    Some(true_state(&mut rng, &model.axes[at], cell[at]))
                        .map(|x| model.axes[at].wrap(x).unwrap_or(x))
                        .unwrap()
                });
                for (at, end) in next(
                    x,
                    y,
                    model.input_vector(input)[0],
                    extreme(&mut rng, -0.1, 0.2),
                )
                .into_iter()
                .enumerate()
                {
                    let axis = &model.axes[at];
                    let first = cell[at] as i32 + reach[at].lo;
                    let Some(to) = axis.cell(end + extreme(&mut rng, -axis.noise, axis.noise))
                    else {
                        assert!(
                            first < 0 || cell[at] as i32 + reach[at].hi >= axis.cells as i32,
                            "{text}\n{cell:?}"
                        );
                        continue;
                    };
                    let step = if axis.periodic {
                        (to as i32 - first).rem_euclid(axis.cells as i32)
                    } else {
                        to as i32 - first
                    };
                    assert!(
                        (0..=reach[at].hi - reach[at].lo).contains(&step),
                        "{text}\n{cell:?} {input}: {end}"
                    );
                    seen[at].push(step);
                }
            }
            enclosed += 1;
            spare += (0..2)
                .map(|at| {
                    reach[at].hi - reach[at].lo - seen[at].iter().max().unwrap_or(&0)
                        + seen[at].iter().min().unwrap_or(&0)
                })
                .sum::<i32>();
        }
        assert!(
            enclosed > 500 && spare < enclosed,
            "{text}\n{spare} spare cells in {enclosed} boxes"
        );
    }
}

#[test]
fn a_masks_runs_are_those_of_its_cells() {
    let mut rng = Rng::with_seed(1);
    for cells in [1, 63, 64, 65, 128, 150] {
        let model = format!(
            "period = 1\nstate.x = {{ range = [0, 1], cells = {cells} }}\n\
                state.y = {{ range = [0, 1], cells = 70 }}
             input.u.values = [0]\ndynamics = {{ x = 'u', y = 'u' }}"
        );
        let layout = random_layout(
            &mut rng,
            &problem(&model, "formula = 'true'").to_grid().model,
        );
        let words = (0..layout.words())
            .map(|_| [0, u64::MAX, rng.u64(..)][rng.usize(..3)])
            .collect();
        let mask = super::Mask {
            layout: layout.clone(),
            words,
        };
        for (position, is_in) in [(0, false), (0, true), (1, false), (1, true)] {
            let mut found = Vec::new();
            let mut expected = Vec::new();
            let visit = |run: Run| found.push((run.length, run.is_at_edge));
            if is_in {
                mask.runs(position, visit);
            } else {
                mask.gaps(position, visit);
            }
            for other in 0..layout.cells[1 - position] {
                let cell = |index| {
                    if layout.order[position] == 0 {
                        [index, other]
                    } else {
                        [other, index]
                    }
                };
                let line = Vec::from_iter(
                    (0..layout.cells[position]).map(|index| mask.contains(&cell(index))),
                );
                let runs = Vec::from_iter(line.chunk_by(|a, b| a == b).enumerate());
                let own = runs.iter().filter(|(_, run)| run[0] == is_in);
                expected.extend(own.map(|&(at, run)| (run.len(), at == 0 || at + 1 == runs.len())));
            }
            found.sort_unstable();
            expected.sort_unstable();
            assert_eq!(found, expected);
        }
    }
}
