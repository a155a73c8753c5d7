//! Invariants in continuous time, against the plants' exact solutions.

use crate::support::{Folder, LINE, controller, shipped};
use fastrand::Rng;
use symsteer::{Controller, Setup, simulate};

/// How many of some random runs have a point that `is_bad`, where `flow` gives the state some time
/// into a period.
fn bad_runs(
    controller: &Controller,
    start: impl Fn(&mut Rng) -> Vec<f64>,
    flow: fn(&[f64], &[f64], f64) -> [f64; 2],
    is_bad: fn([f64; 2]) -> bool,
) -> usize {
    let mut rng = Rng::with_seed(1);
    let runs =
        std::iter::repeat_with(|| simulate(controller, &Setup::new(start(&mut rng))).unwrap());
    let runs = runs
        .take(3000)
        .filter(|run| run.samples[0].status == 0)
        .take(100)
        .inspect(|run| assert!(run.succeeded(), "{run}"));
    let is_hit = |sample: &symsteer::Sample| {
        sample.status == 0
            && (0..=100).any(|part| {
                is_bad(flow(
                    &sample.state,
                    sample.input.as_ref().unwrap(),
                    f64::from(part) / 100.0,
                ))
            })
    };
    let hits: Vec<bool> = runs.map(|run| run.samples.iter().any(is_hit)).collect();
    assert_eq!(hits.len(), 100);
    hits.into_iter().filter(|&hit| hit).count()
}

#[test]
fn the_robot_cuts_corners_only_without_it() {
    let arc = |x: &[f64], u: &[f64], t: f64| match (u[0], u[1]) {
        (v, 0.0) => [x[0] + v * t * x[2].cos(), x[1] + v * t * x[2].sin()],
        (v, w) => [
            x[0] + v / w * ((x[2] + w * t).sin() - x[2].sin()),
            x[1] - v / w * ((x[2] + w * t).cos() - x[2].cos()),
        ],
    };
    let in_wall = |[x, y]: [f64; 2]| {
        let walls = [
            [1.0, 1.5, 0.0, 3.4],
            [2.3, 2.8, 1.6, 5.0],
            [3.6, 4.1, 0.0, 3.4],
        ];
        walls.iter().any(|[left, right, bottom, top]| {
            (*left..*right).contains(&x) && (*bottom..*top).contains(&y)
        })
    };
    let text = std::fs::read_to_string(shipped("specs/unicycle.toml"))
        .unwrap()
        .replace("..", &shipped(""));
    let hits = [
        text.clone(),
        text.replace("samples = true", "samples = false"),
    ]
    .map(|spec| {
        let start = |rng: &mut Rng| vec![5.0 * rng.f64(), 5.0 * rng.f64(), 6.0 * rng.f64()];
        bad_runs(
            &controller(Folder::with("", &spec).path("spec.toml")),
            start,
            arc,
            in_wall,
        )
    });
    assert!(hits[0] == 0 && hits[1] > 5, "{hits:?}");
}

#[test]
fn a_ball_that_is_low_at_every_sample_can_be_high_between_them() {
    let model =
        "kind = 'ode'\nperiod = 1\nstate.h = { range = [-1, 3], cells = 60 }\nstate.v = { range = [-4, 4], cells = 80 }
        input.a = { range = [-6, 6], count = 13 }\ndynamics = { h = 'v', v = 'a' }";
    let hits = [true, false].map(|flag| {
        let spec =
            format!("model = 'model.toml'\nbetween_samples = {flag}\nformula = 'G low'\npredicates.low = 'h^2 < 1'");
        let folder = Folder::with(model, &spec);
let start = |rng: &mut Rng| vec![2.0 * rng.f64() - 1.0, 6.0 * rng.f64() - 3.0];
        let flow = |x: &[f64], u: &[f64], t: f64| [x[0] + x[1] * t + u[0] * t * t / 2.0, 0.0];
        bad_runs(&controller(folder.path("spec.toml")), start, flow, |[h, _]| h * h >= 1.0)
    });
    assert!(hits[0] == 0 && hits[1] > 5, "{hits:?}");
}

#[test]
fn a_thin_wall_is_warned_of_or_stops_the_plant_in_every_form_of_invariant() {
    let model = LINE.replace("[0, -1, 1]", "[0, 0.5, 1, 2]");
    let walls = ["{ x = [0.9, 1] }", "'abs(x - 0.95) < 0.04'"];
    for (formula, wall) in [
        "!wall U goal",
        "G !wall & F goal",
        "(!wall W goal) & F goal",
        "G[0:30] !wall & F[0:20] goal",
    ]
    .iter()
    .zip(walls.iter().cycle())
    {
        let solve = |flag: bool| {
            let spec = format!(
                "model = 'model.toml'\nbetween_samples = {flag}\nformula = '{formula}'\n\
                 predicates = {{ goal = 'x >= 1.5', wall = {wall} }}"
            );
            let output = Folder::with(&model, &spec)
                .line("synth spec.toml --json")
                .exits(0);
            (
                output.json()["winning_cells"].as_u64().unwrap(),
                output.stderr.contains("jump over `wall`"),
            )
        };
        assert_eq!(
            [solve(false), solve(true)],
            [(19, true), (10, false)],
            "{formula}"
        );
    }
    assert_eq!(
        Folder::new()
            .run(&["synth", &shipped("specs/patrol.toml")])
            .exits(0)
            .stderr,
        ""
    );
}

#[test]
fn it_is_refused_where_it_has_no_meaning() {
    let spec = "model = 'model.toml'\nbetween_samples = true\nformula = 'true'";
    Folder::with(&LINE.replace("ode", "map"), spec)
        .line("synth spec.toml")
        .exits(2)
        .complains(&["spec.toml:2", "nothing between"]);
}
