//! Headers for a microcontroller: their forms, their sizes, and lookups without `double`. And the FMU.

use crate::header::{STRICT, run_c};
use crate::support::{Folder, LINE, REACH, finish, has_tool, shipped};
use fastrand::Rng;
use symsteer::{Controller, Step};

#[test]
fn the_benchmarks_fit_a_cortex_m() {
    let folder = Folder::new();
    folder.write(
        "use.c",
        "#include \"c.h\"\nint step(ctl_t *c, const double *x, double *u) { return ctl_step(c, x, 0, u); }\n",
    );
    for (name, most) in [("dcdc", 2 << 10), ("vehicle", 32 << 10)] {
        folder
            .run(&[
                "synth",
                &shipped(&format!("specs/{name}.toml")),
                "-o",
                "c.ctl",
            ])
            .exits(0);
        let [flat, small] = [" --table flat", ""].map(|form| {
            folder
                .line(&format!("export c.ctl -o c.h --json{form}"))
                .exits(0)
                .json()
        });
        let bytes = small["bytes"].as_u64().unwrap();
        assert!(
            small["table"] == "diagram" && bytes < most && flat["bytes"].as_u64().unwrap() > most,
            "{small} {flat}"
        );
        if has_tool("arm-none-eabi-gcc", &["--version"]) {
            finish(folder.command("arm-none-eabi-gcc").args(STRICT).args([
                "-mcpu=cortex-m4",
                "-mthumb",
                "-Os",
                "-ffreestanding",
                "-c",
                "use.c",
            ]))
            .exits(0);
            let sizes = finish(folder.command("arm-none-eabi-size").arg("use.o"))
                .exits(0)
                .stdout;
            let with_code: u64 = sizes
                .lines()
                .nth(1)
                .unwrap()
                .split_whitespace()
                .nth(3)
                .unwrap()
                .parse()
                .unwrap();
            assert!(
                (bytes..most).contains(&with_code),
                "{name}: {bytes} bytes reported, but {sizes}"
            );
        }
    }
}

#[test]
fn a_compact_controller_has_a_smaller_header_and_the_same_guarantee() {
    let folder = Folder::new();
    // The second has more inputs than a word has bits.
    folder.write(
        "model.toml",
        "kind = 'ode'\nperiod = 1\nstate.x = { range = [0, 2], cells = 400 }
        input.u = { range = [-1, 1], count = 101 }\ndynamics.x = 'u'",
    );
    folder.write("spec.toml", REACH);
    for spec in [&shipped("specs/vehicle.toml"), "spec.toml"] {
        let [first, compact] = [&[][..], &["--compact"]].map(|option| {
            let report = folder
                .run(&[&["synth", spec, "-o", "c.ctl", "--json"], option].concat())
                .exits(0)
                .json();
            let bytes = folder.line("export c.ctl -o c.h --json").exits(0).json()["bytes"]
                .as_u64()
                .unwrap();
            (
                bytes,
                ["winning_cells", "worst_case_steps"].map(|key| report[key].as_u64().unwrap()),
            )
        });
        assert!(
            compact.0 < first.0 && compact.1 == first.1,
            "{first:?} {compact:?}"
        );
        folder.line("verify c.ctl").exits(0);
    }
    for other in ["arbiter", "train_gate"] {
        folder
            .run(&[
                "synth",
                &shipped(&format!("specs/{other}.toml")),
                "--compact",
            ])
            .exits(2)
            .complains(&["grid"]);
    }
}

#[test]
fn the_flat_table_and_the_diagram_agree_with_the_library_in_every_cell() {
    let folder = Folder::new();
    folder
        .run(&["synth", &shipped("specs/vehicle.toml"), "-o", "c.ctl"])
        .exits(0);
    let centre = |at: usize| {
        vec![
            (at % 51) as f64 * 0.2,
            (at / 51 % 51) as f64 * 0.2,
            (at / 2601) as f64 * 0.2 - 3.4,
        ]
    };
    let states: Vec<Vec<f64>> = (0..91_035).map(centre).collect();
    let controller = Controller::load(folder.path("c.ctl")).unwrap();
    for form in ["flat", "diagram"] {
        folder
            .line(&format!("export c.ctl -o controller.h --table {form}"))
            .exits(0);
        let lines = run_c(
            &folder,
            "cells.c",
            &["-DSCALAR=double", "-DCTL_NOISES={0,0,0}", "-Wconversion"],
            &text(&states),
        );
        assert!(
            lines[3..]
                .iter()
                .cloned()
                .eq(states.iter().map(|state| first_step(&controller, state))),
            "{form}"
        );
    }
}

fn text(states: &[Vec<f64>]) -> String {
    states
        .iter()
        .flatten()
        .map(|value| format!("{value:e} "))
        .collect()
}

fn first_step(controller: &Controller, state: &[f64]) -> Vec<f64> {
    match controller.feedback().step(state, &[]) {
        Step::Apply(input) => vec![0.0, input[0]],
        Step::Done(_) => vec![1.0, 99.0],
        Step::Outside => vec![-1.0, 99.0],
    }
}

#[test]
fn an_inexact_lookup_errs_only_by_the_noise_that_it_claims() {
    let model = "kind = 'ode'\nperiod = 1\nstate.x = { range = [100.1, 103.3], cells = 37, noise = 0.001 }
        state.a = { range = ['-pi', 'pi'], cells = 29, periodic = true, noise = 0.001 }
        input.u.values = [0, -1, 1, 0.5]\ndynamics = { x = '0.3 * u * (1.5 + sin(3 * a))', a = 'u' }";
    let folder = Folder::with(model, &REACH.replace("1.5, 2", "101.5, 102"));
    folder.line("synth spec.toml -o c.ctl").exits(0);
    let (controller, mut rng) = (
        Controller::load(folder.path("c.ctl")).unwrap(),
        Rng::with_seed(1),
    );
    let turn = std::f64::consts::TAU;
    let mut near_edges = || {
        let edges = [
            100.1 + 3.2 * f64::from(rng.i32(-1..39)) / 37.0,
            turn * (f64::from(rng.i32(-110..140)) / 29.0 - 0.5),
        ];
        edges
            .map(|edge| edge + (rng.f64() - 0.5) * 10.0_f64.powi(-rng.i32(1..8)))
            .to_vec()
    };
    let states: Vec<Vec<f64>> = (0..20_000).map(|_| near_edges()).collect();
    for (lookup, scalar) in [("float", "-DSCALAR=float"), ("integer", "-DSCALAR=int32_t")] {
        folder
            .line(&format!("export c.ctl -o controller.h --lookup {lookup}"))
            .exits(0);
        let lines = run_c(
            &folder,
            "cells.c",
            &[scalar, "-O2", "-Wconversion", "-Wdouble-promotion"],
            &text(&states),
        );
        let errors = [0, 1].map(|at| 0.001 - lines[at][0]);
        assert!(
            errors.iter().all(|error| (1e-9..2e-4).contains(error))
                && lines.len() == 2 + states.len()
        );
        for (state, line) in states.iter().zip(&lines[2..]) {
            let corner = |signs: [f64; 2]| {
                first_step(
                    &controller,
                    &[0, 1].map(|at| state[at] + signs[at] * errors[at]),
                )
            };
            assert!(
                [[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]]
                    .map(corner)
                    .contains(line),
                "{lookup} at {state:?}"
            );
        }
    }
    let exact = Folder::with(LINE, REACH);
    exact.line("synth spec.toml -o c.ctl").exits(0);
    exact
        .line("export c.ctl --lookup float")
        .exits(2)
        .complains(&["`x`", "noise"]);
}

#[test]
fn the_fmu_is_valid_and_closes_the_loop_as_the_manual_shows() {
    let folder = Folder::new();
    for name in ["unicycle", "dispatch", "scheduler_discrete"] {
        folder
            .run(&[
                "synth",
                &shipped(&format!("specs/{name}.toml")),
                "-o",
                "c.ctl",
            ])
            .exits(0);
        folder.line(&format!("export c.ctl -o {name}.fmu")).exits(0);
    }
    let without_compiler = finish(
        folder
            .command(env!("CARGO_BIN_EXE_symsteer"))
            .args(["export", "c.ctl", "-o", "no.fmu"])
            .env("CC", "no-such-cc"),
    );
    without_compiler
        .exits(2)
        .complains(&["no-such-cc", "C compiler"]);
    if !has_tool("python3", &["-c", "import fmpy"]) {
        return;
    }
    std::fs::copy(folder.path("unicycle.fmu"), folder.path("robot.fmu")).unwrap();
    let manual = std::fs::read_to_string(shipped("docs/controllers.md")).unwrap();
    let example = manual
        .split("```python\n")
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap();
    let checks = "
import glob
from fmpy.validation import validate_fmu
assert [validate_fmu(name) for name in glob.glob('*.fmu')] == [[]] * 4
assert 4.4 <= x < 5 and 1 <= y < 1.6 and status == 1
result = fmpy.simulate_fmu('dispatch.fmu', stop_time=3, output_interval=0.25, start_values={'x': 0.55, 'y': 0.55, 'theta': 1.6, 'scen1': True})
assert set(result['status']) == {0} and result['v'][0] == 0.4, result
try:
    fmpy.simulate_fmu('dispatch.fmu', stop_time=3, output_interval=1.5)
except Exception:
    print('a step past a sample is refused')";
    assert!(
        finish(
            folder
                .command("python3")
                .args(["-c", &format!("{example}{checks}")])
        )
        .exits(0)
        .stdout
        .contains("is refused")
    );
}
