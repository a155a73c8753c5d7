//! A controller that `synth` proves is one that `verify`, `sim` and the header accept, however the
//! state rounds.

use crate::header::assert_same_choices;
use crate::support::Folder;
use fastrand::Rng;
use std::f64::consts::PI;
use symsteer::{Controller, Options, Perturbation, Problem, Setup, simulate, synthesize, verify};

#[derive(Clone, Copy)]
struct Range {
    lo: f64,
    hi: f64,
    cells: u32,
}

const fn range(lo: f64, hi: f64, cells: u32) -> Range {
    Range { lo, hi, cells }
}

/// Some have cells that are exactly equal, and some don't.
const RANGES: [Range; 10] = [
    range(0.0, 8.0, 8),
    range(-0.5, 5.5, 6),
    range(-3.0, 9.0, 12),
    range(100.0, 106.0, 12),
    range(-15.0, -3.0, 4),
    range(-PI, PI, 4),
    range(0.0, 0.2, 2),
    range(-0.2, 0.2, 4),
    range(0.1, 0.7, 6),
    range(0.0, 2.0, 20),
];

impl Range {
    fn width(self) -> f64 {
        (self.hi - self.lo) / f64::from(self.cells)
    }

    /// A grid line, as a person would type it.
    fn line(self, k: u32) -> f64 {
        let line = self.lo + f64::from(k) * self.width();
        let short = (line * 1e3).round() / 1e3;
        if (short - line).abs() < 1e-12 {
            short
        } else {
            line
        }
    }

    fn corner(self, rng: &mut Rng) -> f64 {
        let line = self.line(rng.u32(..=self.cells));
        let corners = [line, line.next_down(), line.next_up()];
        rng.choice(corners).unwrap()
    }

    fn state(self, name: &str, extra: &str) -> String {
        let Self { lo, hi, cells } = self;
        format!("state.{name} = {{ range = [{lo:?}, {hi:?}], cells = {cells}{extra} }}\n")
    }

    /// A union of the cells that `keeps`.
    fn cells_where(self, name: &str, mut keeps: impl FnMut(u32) -> bool) -> String {
        let boxes: Vec<String> = (0..self.cells)
            .filter(|&k| keeps(k))
            .map(|k| {
                format!(
                    "{{ {name} = [{:?}, {:?}] }}",
                    self.line(k),
                    self.line(k + 1)
                )
            })
            .collect();
        format!("[{}]", boxes.join(", "))
    }
}

struct Case {
    model: String,
    spec: String,
    ranges: Vec<Range>,
}

impl Case {
    fn solve(&self) -> Option<Controller> {
        let folder = Folder::with(&self.model, &format!("model = 'model.toml'\n{}", self.spec));
        let problem = Problem::load(folder.path("spec.toml")).unwrap();
        synthesize(&problem, &Options::default())
            .unwrap()
            .controller
    }

    fn corner(&self, rng: &mut Rng) -> Vec<f64> {
        self.ranges.iter().map(|range| range.corner(rng)).collect()
    }

    /// Returns the number of runs that started in a winning cell.
    fn assert_accepted(&self, controller: &Controller, rng: &mut Rng) -> usize {
        let Self { model, spec, .. } = self;
        let verdict = verify(controller, &Options::default()).unwrap();
        assert!(verdict.valid, "{model}\n{spec}\n{verdict:?}");
        let mut started = 0;
        for seed in 0..24 {
            let mut setup = Setup::new(self.corner(rng));
            setup.steps = Some(12);
            setup.seed = seed;
            setup.disturbance = Perturbation::Extreme;
            setup.noise = Perturbation::Extreme;
            let run = simulate(controller, &setup).unwrap();
            if run.samples[0].status >= 0 {
                assert!(run.succeeded(), "{model}\n{spec}\n{setup:?}\n{run}");
                started += 1;
            }
        }
        started
    }

    /// At corners, some of them many turns away.
    fn assert_header_agrees(&self, controller: &Controller) {
        assert_same_choices(controller, |rng| {
            let mut state = self.corner(rng);
            for (x, range) in state.iter_mut().zip(&self.ranges) {
                let turns = rng.i32(-3..4) << rng.choice([0, 0, 0, 5, 21]).unwrap();
                let far = *x + f64::from(turns) * (range.hi - range.lo);
                *x = rng
                    .choice([*x, far, far.next_down(), far.next_up()])
                    .unwrap();
            }
            state
        });
    }
}

fn check_random(draw: fn(&mut Rng) -> Case, rounds: usize, fewest_solved: usize) {
    let mut rng = Rng::with_seed(1);
    let mut solved = 0;
    let mut started = 0;
    for _ in 0..rounds {
        let case = draw(&mut rng);
        let Some(controller) = case.solve() else {
            continue;
        };
        started += case.assert_accepted(&controller, &mut rng);
        // Compiling is slow.
        if solved % 40 == 0 {
            case.assert_header_agrees(&controller);
        }
        solved += 1;
    }
    assert!(
        solved >= fewest_solved && started >= 4 * solved,
        "{solved} solved, {started} runs"
    );
}

/// Two states that are copied, swapped, negated or shifted by whole cells.
fn random_map(rng: &mut Rng) -> Case {
    let range = rng.choice(RANGES).unwrap();
    let width = range.width();
    let mut model = "kind = 'map'\n".to_owned();
    for name in ["a", "b"] {
        let periodic = [", periodic = true", ""][usize::from(rng.u8(..3) == 0)];
        let noise = format!(", noise = {:?}", width / 2.0);
        let noise = [&noise, ""][usize::from(rng.u8(..8) > 0)];
        model += &range.state(name, &format!("{periodic}{noise}"));
    }
    let step = f64::from(rng.i32(-5..6) << rng.choice([0, 0, 0, 12]).unwrap()) * width;
    model += &format!(
        "constants = {{ h = {width:?}, s = {step:?}, lo = {:?}, hi = {:?} }}\n",
        range.lo, range.hi
    );
    model += "input.u.values = [0, -1, 1, 2]\ndisturbance.w.range = [-1, 0]\n";
    for (own, other) in [("a", "b"), ("b", "a")] {
        let next = rng.choice([
            "@",
            "#",
            "# + s",
            "-@",
            "lo + hi - @",
            "lo + hi - #",
            "@ + s",
            "@ + u * h",
            "@ + u * h + s",
            "@ + h - h",
            "@ + u * h + w * h",
            "@ + 0.9999999999999999 * h",
            "max(@ - h, lo)",
            "min(@ + u * h, hi - h)",
            "if(# < lo + h, @ + h, @ - h)",
            "@ + floor((# - lo) / h) * h",
        ]);
        let next = next.unwrap().replace('@', own).replace('#', other);
        model += &format!("dynamics.{own} = '{next}'\n");
    }
    let formula = rng.choice([
        "G p",
        "G (p | q)",
        "X p",
        "X X (p & q)",
        "G F p",
        "F (p & q)",
    ]);
    let spec = format!(
        "formula = '{}'\npredicates.p = {}\npredicates.q = {}",
        formula.unwrap(),
        range.cells_where("a", |k| k % 2 == 0 || rng.u8(..3) == 0),
        range.cells_where("b", |_| rng.u8(..4) > 0),
    );
    Case {
        model,
        spec,
        ranges: vec![range; 2],
    }
}

/// A state that comes to rest at `c`, from above or below.
fn random_rest(rng: &mut Rng) -> Case {
    let range = rng.choice(RANGES).unwrap();
    let line = range.line(rng.u32(..range.cells));
    let offset = rng.choice([0.0, 0.0, 0.0, 0.37, -1e-12]).unwrap();
    let rest = line + offset * range.width();
    let (gap, sign) = rng.choice([("(x - c)", "-"), ("(c - x)", "")]).unwrap();
    let speed = rng.choice([
        "k * sqrt(max(@, 0))",
        "k * max(@, 0)^0.7",
        "k * if(@ > 0, sqrt(@), 0)",
        "k * if(@ > 0, 1, 0)",
        "k * sign(@)",
        "k * @",
        "k * abs(@)",
        "k * max(@, 0)",
        "k * tanh(5 * @)",
        "k * (1 + y) * sqrt(max(@, 0))",
        "k * (2 + w) * @",
        "k * max(y - 0.5, 0) * max(@, 0)",
    ]);
    let other = self::range(0.0, 1.0, 2);
    let model = format!(
        "kind = 'ode'\nperiod = 1\nconstants = {{ c = {rest:?}, k = {:?} }}\n{}{}\
         disturbance.w.range = [-1, 1]\ndynamics = {{ x = '{sign}{}', y = '-y' }}",
        rng.choice([0.3, 1.0, 7.0, 30.0, 400.0]).unwrap(),
        range.state(
            "x",
            ["", ", periodic = true"][usize::from(rng.u8(..6) == 0)]
        ),
        other.state("y", ""),
        speed.unwrap().replace('@', gap),
    );
    let side = rng.choice([
        "'x >= c'",
        "'x >= c'",
        "'x < c'",
        "{ x = ['c', inf] }",
        "{ x = [-inf, 'c'] }",
    ]);
    let formula = rng.choice(["G p", "G p", "X p", "G[0:3] p"]).unwrap();
    Case {
        model,
        spec: format!("formula = '{formula}'\npredicates.p = {}", side.unwrap()),
        ranges: vec![range, other],
    }
}

#[test]
fn random_maps_of_whole_cells_are_accepted() {
    check_random(random_map, 500, 150);
}

#[test]
fn random_plants_that_come_to_rest_are_accepted() {
    check_random(random_rest, 80, 20);
}

#[test]
fn the_header_wraps_into_the_cell_that_the_library_does() {
    for range in [RANGES[2], RANGES[5], RANGES[6], RANGES[8]] {
        let case = Case {
            model: format!(
                "kind = 'map'\n{}input.u.values = [0, 1]\ndynamics.x = 'x'",
                range.state("x", ", periodic = true")
            ),
            spec: format!(
                "formula = 'G(even <-> on)'\npredicates.on = 'u == 1'\npredicates.even = {}",
                range.cells_where("x", |k| k % 2 == 0)
            ),
            ranges: vec![range],
        };
        case.assert_header_agrees(&case.solve().unwrap());
    }
}

/// `verify` passes, and the run from `start` ends as given.
fn assert_run(model: &str, spec: &str, start: &str, end: &[f64]) {
    let folder = Folder::with(model, &format!("model = 'model.toml'\n{spec}"));
    folder.line("synth spec.toml -o c.ctl").exits(0);
    folder.line("verify c.ctl").exits(0);
    let run = folder.line(&format!("sim c.ctl --from {start} --steps 8 --json"));
    assert_eq!(run.exits(0).json()["final_state"], serde_json::json!(end));
}

#[test]
fn wrapping_rounds_down_into_the_cell_of_the_real_value() {
    let range = RANGES[0];
    assert_run(
        &format!(
            "kind = 'map'\n{}dynamics.x = 'x - 2'",
            range.state("x", ", periodic = true")
        ),
        &format!(
            "formula = 'G even'\npredicates.even = {}",
            range.cells_where("x", |k| k % 2 == 0)
        ),
        "x=-1.0000000000000002",
        &[7.0_f64.next_down()],
    );
}

#[test]
fn a_copied_state_is_copied_exactly() {
    let range = range(-0.5, 1.5, 2);
    let states = range.state("a", "") + &range.state("b", "");
    assert_run(
        &format!("kind = 'map'\n{states}dynamics = {{ a = 'a', b = 'a' }}"),
        "formula = 'G ok'\npredicates.ok = { b = [-0.5, 1.5] }",
        "a=-0.5,b=0.49999999999999994",
        &[-0.5, -0.5],
    );
}

#[test]
fn a_state_stops_where_its_field_does() {
    let state = RANGES[9].state("x", "");
    for (rate, ok, start, end) in [
        ("-sqrt(max(x - 1, 0))", "x >= 1", "x=1.05", 1.0),
        ("-sqrt(max(x - 1.03, 0))", "x >= 1", "x=1.7", 1.03),
        ("-1000 * abs(x - 1)", "x >= 1", "x=1.05", 1.0),
        ("-5000 * abs(x - 1)", "x >= 1", "x=1.05", 1.0),
        ("sqrt(max(1.27 - x, 0))", "x < 1.5", "x=0.2", 1.27),
    ] {
        assert_run(
            &format!("kind = 'ode'\nperiod = 1\n{state}dynamics.x = '{rate}'"),
            &format!("formula = 'G ok'\npredicates.ok = '{ok}'"),
            start,
            &[end],
        );
    }
}

#[test]
fn an_end_closer_to_a_line_than_the_integrator_can_tell_is_no_violation() {
    // From the edge of its cell, the state ends 4e-10 below the line `x = -1`. The proof can see
    // that, but over these turns the integrator errs by more.
    let model = "kind = 'ode'\nperiod = '9 * pi'\nstate.x = { range = [-4, 4], cells = 8 }
        state.y = { range = [-4.5, 4.5], cells = 9 }\ndynamics = { x = 'y', y = '-(x + 2e-10)' }";
    let spec = "model = 'model.toml'\nformula = 'X p'\npredicates.p = 'x < -1'";
    let folder = Folder::with(model, spec);
    folder.line("synth spec.toml -o c.ctl").exits(0);
    folder.line("verify c.ctl").exits(0);
    let run = folder.line("sim c.ctl --from x=1,y=0 --json").exits(0);
    let end = run.json()["final_state"][0].as_f64().unwrap();
    assert!(end < -1.0 && end > -1.0 - 1e-8, "{end}");
}
