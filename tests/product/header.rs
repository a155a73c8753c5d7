//! The exported C, compiled strictly and run.

use crate::support::{Folder, LINE, controller, finish, has_tool, shipped};
use fastrand::Rng;
use std::f64::consts::PI;
use symsteer::{Controller, Format, Setup, Step, simulate, write_file};

pub const STRICT: [&str; 5] = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"];

fn export(folder: &Folder, controller: &Controller, name: &str, file: &str) {
    write_file(folder.path(file), |out| {
        controller.export(&Format::C(name.to_owned()), out)
    })
    .unwrap();
}

/// Compiles a program of this folder, runs it on `input`, and returns its lines of numbers.
pub fn run_c(folder: &Folder, program: &str, flags: &[&str], input: &str) -> Vec<Vec<f64>> {
    let source = shipped(&format!("tests/product/{program}"));
    finish(
        folder
            .command("cc")
            .args(STRICT)
            .args(flags)
            .args(["-I.", &source, "-o", "program", "-lm"]),
    )
    .exits(0);
    folder.write("input", input);
    let output = finish(
        folder
            .command(folder.path("program"))
            .stdin(std::fs::File::open(folder.path("input")).unwrap()),
    )
    .exits(0);
    output
        .stdout
        .lines()
        .map(|line| {
            line.split(' ')
                .map(|number| number.parse().unwrap())
                .collect()
        })
        .collect()
}

/// An edge of a cell, one of the doubles beside it, or any point.
fn coordinate(rng: &mut Rng, (lo, hi, cells): (f64, f64, u32)) -> f64 {
    let k = f64::from(rng.u32(..=cells));
    let edge = if rng.bool() {
        lo + k * ((hi - lo) / f64::from(cells))
    } else {
        lo + k * (hi - lo) / f64::from(cells)
    };
    let anywhere = lo + rng.f64() * (hi - lo);
    rng.choice([edge, edge, edge.next_down(), edge.next_up(), anywhere])
        .unwrap()
}

const FLOOR: [(f64, f64, u32); 3] = [(0.0, 5.0, 50), (0.0, 5.0, 50), (-PI, PI, 64)];

#[test]
fn the_header_drives_the_robot_as_the_simulator_does() {
    let folder = Folder::new();
    let controller = controller(shipped("specs/unicycle.toml"));
    let mut rng = Rng::with_seed(1);
    export(&folder, &controller, "ctl", "controller.h");
    let starts: Vec<[f64; 3]> = (0..600)
        .map(|_| FLOOR.map(|axis| coordinate(&mut rng, axis)))
        .collect();
    let input: String = starts
        .iter()
        .map(|[x, y, theta]| format!("{x:e} {y:e} {theta:e}\n"))
        .collect();
    let lines = run_c(&folder, "robot.c", &["-O2"], &input);
    let runs: Vec<&[Vec<f64>]> = lines.split_inclusive(|line| line[0] != 0.0).collect();
    assert_eq!(runs.len(), starts.len());

    let inside = |line: &[f64], [left, right, bottom, top]: [f64; 4]| {
        (left..right).contains(&line[1]) && (bottom..top).contains(&line[2])
    };
    let walls = [
        [1.0, 1.5, 0.0, 3.4],
        [2.3, 2.8, 1.6, 5.0],
        [3.6, 4.1, 0.0, 3.4],
    ];
    let is_free = |line: &Vec<f64>| {
        inside(line, [0.0, 5.0, 0.0, 5.0]) && !walls.iter().any(|&wall| inside(line, wall))
    };
    for (run, start) in runs.into_iter().zip(starts) {
        // The simulator's controller gives the same input for each state that the header saw.
        let mut feedback = controller.feedback();
        for line in run {
            let expected = [
                Step::Outside,
                Step::Apply(line[4..].to_vec()),
                Step::Done(None),
            ];
            assert_eq!(
                feedback.step(&line[1..4], &[]),
                expected[(line[0] + 1.0) as usize],
                "{start:?}"
            );
        }
        // The whole runs agree too, unless turning back onto an edge leaves the cell to the
        // integrators' rounding.
        let sector = start[2] * 32.0 / PI;
        if (sector - sector.round()).abs() > 1e-9 {
            let simulated = simulate(&controller, &Setup::new(start.to_vec()))
                .unwrap()
                .samples;
            let inputs = simulated
                .iter()
                .map(|sample| sample.input.as_deref().unwrap_or(&[0.0; 2]));
            assert!(inputs.eq(run.iter().map(|line| &line[4..])), "{start:?}");
        }
        // Every free start wins, stays free, and ends in the target.
        let last = run.last().unwrap();
        assert_eq!(
            last[0],
            if is_free(&run[0]) { 1.0 } else { -1.0 },
            "{start:?}"
        );
        assert!(
            last[0] < 0.0 || (run.iter().all(is_free) && inside(last, [4.4, 5.0, 1.0, 1.6])),
            "{start:?}"
        );
    }
}

/// Checks the header against the library on random samples, however the compiler treats arithmetic.
fn assert_same_steps(controller: &Controller, axes: &[(f64, f64, u32)]) {
    assert_same_choices(controller, |rng| {
        let mut state: Vec<f64> = axes.iter().map(|&axis| coordinate(rng, axis)).collect();
        let at = rng.usize(..axes.len());
        let turns = f64::from(rng.i32(-9..9) << rng.u32(..24));
        if rng.u8(..4) == 0 {
            state[at] += turns * (axes[at].1 - axes[at].0);
        }
        state
    });
}

/// The same on the states that `draw` gives, a few of them spoilt.
pub fn assert_same_choices(controller: &Controller, draw: impl Fn(&mut Rng) -> Vec<f64>) {
    let folder = Folder::new();
    let mut rng = Rng::with_seed(2);
    let mut feedback = controller.feedback();
    export(&folder, controller, "ctl", "controller.h");
    export(&folder, controller, "other", "other.h");
    let mut input = String::new();
    let mut expected = Vec::new();
    for _ in 0..6000 {
        let mut state = draw(&mut rng);
        if rng.u8(..16) == 0 {
            *rng.choice(&mut state).unwrap() = rng
                .choice([f64::NAN, f64::INFINITY, -1e300, 1e18, 0.5, -1.0])
                .unwrap();
        }
        let signals: Vec<bool> = controller.problem().signals().map(|_| rng.bool()).collect();
        let afresh = rng.u8(..6) == 0;
        if afresh {
            feedback = controller.feedback();
        }
        let numbers = [f64::from(afresh)]
            .into_iter()
            .chain(state.iter().copied())
            .chain(signals.iter().map(|&on| f64::from(on)));
        input.extend(numbers.map(|number| format!("{number:e} ")));
        let (status, chosen) = match feedback.step(&state, &signals) {
            Step::Apply(chosen) => (0.0, Some(chosen)),
            Step::Done(chosen) => (1.0, chosen),
            Step::Outside => (-1.0, None),
        };
        expected.push(
            [
                vec![status],
                chosen.unwrap_or(vec![99.0; controller.problem().inputs().count()]),
            ]
            .concat(),
        );
    }
    let native = if cfg!(target_arch = "x86_64") {
        "-march=native"
    } else {
        "-O3"
    };
    for flags in [
        &["-O0", "-Wconversion", "-Wshadow"][..],
        &["-O3", native, "-ffp-contract=fast"],
    ] {
        assert!(
            run_c(&folder, "replay.c", flags, &input) == expected,
            "{} with {flags:?}",
            controller.problem().formula()
        );
    }
    if has_tool("c++", &["--version"]) {
        folder.write("use.cpp", "#include \"other.h\"\n");
        finish(
            folder
                .command("c++")
                .args(&STRICT[1..])
                .args(["-std=c++11", "-c", "use.cpp"]),
        )
        .exits(0);
    }
}

#[test]
fn the_header_and_the_library_choose_alike_at_every_edge() {
    assert_same_steps(&controller(shipped("specs/faults.toml")), &FLOOR);
    assert_same_steps(
        &controller(shipped("specs/vehicle.toml")),
        &[(-0.1, 10.1, 51), (-0.1, 10.1, 51), (-3.5, 3.5, 35)],
    );
}

#[test]
fn the_header_keeps_turns_and_assumptions_as_the_library_does() {
    assert_same_steps(&controller(shipped("specs/dispatch.toml")), &FLOOR);
    let spec = "model = 'model.toml'\nenvironment = ['f']\nassume = 'G(f -> X !f)'\n\
        formula = 'GF a & GF !a'\npredicates.a = 'x > 1'";
    assert_same_steps(
        &controller(Folder::with(LINE, spec).path("spec.toml")),
        &[(0.0, 2.0, 20)],
    );
}

#[test]
fn unusual_problems_and_names_give_a_valid_header() {
    let no_input = LINE
        .replace("u = { values = [0, -1, 1] }", "")
        .replace("* u", "* (1 - x)");
    let ring = LINE.replace(
        "[0, 2], cells = 20",
        "['-1 / 3', 'sqrt(3)'], cells = 23, periodic = true",
    );
    let hostile = "formula = 'F(\"*/ ??/\" & \"/*<b>\")'\nenvironment = ['*/\\']\n\
        predicates = { '*/ ??/' = 'x > 1', '/*<b>' = 'u < 0' }";
    let cases = [
        (
            no_input.as_str(),
            "formula = 'G p'\npredicates.p = 'x < 1.5'",
            (0.0, 2.0, 20),
        ),
        (LINE, "formula = 'true'", (0.0, 2.0, 20)),
        (&ring, hostile, (-1.0 / 3.0, 3.0_f64.sqrt(), 23)),
    ];
    for (model, spec, axis) in cases {
        let folder = Folder::with(model, &format!("model = 'model.toml'\n{spec}"));
        assert_same_steps(&controller(folder.path("spec.toml")), &[axis]);
        folder.line("synth spec.toml -o c.ctl").exits(0);
        folder
            .line("sim c.ctl --from x=0.5 --plot run.svg")
            .exits(0);
        roxmltree::Document::parse(&folder.read("run.svg")).unwrap();
    }
}
