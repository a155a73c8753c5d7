//! Holds, through the commands and every export.

use crate::header::{assert_same_choices, run_c};
use crate::support::{Folder, LINE, REACH, controller, finish, has_tool, shipped};
use serde_json::Value;
use symsteer::{Controller, Format, Perturbation, Setup, simulate, write_file};

const FROM_LEFT: &str = "\n[initial]\nx = [0.1, 0.3]";

/// A step is a tenth of a cell, so a hold of 16 samples is the first that is sure to move on.
fn slow(more: &str) -> Folder {
    let model = LINE.replace("period = 1", &format!("period = 0.04\n{more}"));
    Folder::with(&model, &format!("{REACH}{FROM_LEFT}"))
}

fn version(folder: &Folder) -> u8 {
    std::fs::read(folder.path("c.ctl")).unwrap()[8]
}

#[test]
fn holds_are_used_only_where_single_samples_lose() {
    let folder = Folder::with(LINE, &format!("{REACH}{FROM_LEFT}"));
    let report = folder
        .line("synth spec.toml -o c.ctl --json")
        .exits(0)
        .json();
    assert_eq!(
        (&report["longest_hold"], version(&folder)),
        (&Value::from(1), 1)
    );

    let folder = slow("");
    for engine in ["explicit", "bdd"] {
        let line = format!("synth spec.toml -o c.ctl --json --engine {engine}");
        let report = folder.line(&line).exits(0).json();
        assert_eq!(report["period"], 0.04);
        assert_eq!(report["longest_hold"], 16);
        // The 15 cells before the goal take one hold each.
        assert_eq!(report["worst_case_steps"], 15 * 16);
        assert_eq!(version(&folder), 2);
        let verdict = folder.line("verify c.ctl --json").exits(0).json();
        assert_eq!(verdict["borrowed_enclosures"], 0);
    }
    folder.line("synth spec.toml -o c.ctl --compact").exits(0);
    folder.line("verify c.ctl").exits(0);
}

#[test]
fn the_model_limits_the_holds() {
    for (hold, code) in [(1, 1), (15, 1), (16, 0), (1000, 0)] {
        let folder = slow(&format!("hold = {hold}"));
        let report = folder.line("synth spec.toml --json").exits(code).json();
        assert!(report["longest_hold"].as_u64() <= Some(hold), "{report}");
    }
    let resting = |hold: &str| {
        let model = std::fs::read_to_string(shipped("tests/field/noisy_rest/model.toml")).unwrap();
        let spec = std::fs::read_to_string(shipped("tests/field/noisy_rest/spec.toml")).unwrap();
        Folder::with(&format!("{hold}\n{model}"), &spec).line("synth spec.toml --json")
    };
    assert_eq!(resting("").exits(0).json()["endless_holds"], true);
    resting("hold = 1024").exits(1);
}

#[test]
fn a_deadline_counts_the_samples_of_the_holds() {
    // From cell 1, the goal is 14 holds of 16 samples away, or 5 of 32, which are sure of 3 cells.
    for (deadline, code) in [(139, 1), (160, 0)] {
        let folder = slow("");
        let spec = folder.read("spec.toml");
        folder.write(
            "spec.toml",
            spec.replace("F goal", &format!("F[0:{deadline}] goal")),
        );
        folder.line("synth spec.toml -o c.ctl").exits(code);
        if code == 0 {
            folder.line("verify c.ctl").exits(0);
        }
    }
}

#[test]
fn no_hold_passes_through_a_wall() {
    for flag in ["", "between_samples = true"] {
        let folder = slow("");
        let spec = REACH.replace("F goal\"", &format!("!wall U goal\"\n{flag}"));
        folder.write(
            "spec.toml",
            format!("{spec}wall.x = [0.8, 0.85]{FROM_LEFT}"),
        );
        folder.line("synth spec.toml").exits(1);
    }
}

#[test]
fn a_state_that_creeps_while_another_slides_is_not_at_rest() {
    // `x` slides on 0, where `y` rises at half the rate that it has below.
    let spec = "model = 'model.toml'\nformula = 'G low'\npredicates.low = 'y <= 0.8'
        initial = { x = 0.15, y = 0.32 }";
    for cells in [", cells = 20", ""] {
        let model = format!(
            "kind = 'ode'\nperiod = 0.1
            state.x = {{ range = [-1, 1]{cells} }}\nstate.y = {{ range = [0, 1]{cells} }}
            dynamics = {{ x = 'if(x <= 0, 1, -1)', y = 'if(x < 0, 0.05, 0)' }}"
        );
        let folder = Folder::with(&model, spec);
        let code = folder.line("synth spec.toml --timeout 5").code;
        assert!([1, 3].contains(&code), "{cells}");
    }
}

#[test]
fn the_table_and_the_report_tell_of_the_holds() {
    let folder = slow("");
    folder.write("run.toml", "spec = 'spec.toml'");
    let printed = folder.line("run run.toml -o .").exits(0).stdout;
    assert!(printed.contains("kept for up to 16 samples"), "{printed}");
    assert!(folder.read("report.html").contains("without looking"));
    let table = folder
        .line("export controller.ctl --format csv")
        .exits(0)
        .stdout;
    let rows: Vec<&str> = table.lines().collect();
    assert_eq!(rows[0], "x,u,monitor,next_monitor,hold");
    assert!(rows[1].ends_with(",1,0,0,16"), "{table}");
}

#[test]
fn the_header_keeps_its_inputs_as_the_library_does() {
    let quadrotor = controller(shipped("tests/field/quadrotor/spec.toml"));
    assert_same_choices(&quadrotor, |rng| {
        vec![3.0 * rng.f64(), 4.0 * rng.f64() - 2.0]
    });
    let brake = controller(shipped("tests/field/brake/spec.toml"));
    assert_same_choices(&brake, |rng| vec![100.0 * rng.f64(), rng.f64().powi(4)]);
}

/// Asserts that runs from `start` against extreme noise and disturbances meet the formula, and that
/// the header, given the same measurements, sets the same inputs.
pub fn assert_header_keeps_promise(controller: &Controller, steps: usize) {
    let folder = Folder::new();
    for (name, file) in [("ctl", "controller.h"), ("other", "other.h")] {
        let format = Format::C(name.to_owned());
        write_file(folder.path(file), |out| controller.export(&format, out)).unwrap();
    }
    let mut measurements = String::new();
    let mut expected = Vec::new();
    for seed in 0..3 {
        let mut setup = Setup::new(controller.problem().parse_state("").unwrap());
        setup.seed = seed;
        setup.steps = Some(steps);
        setup.noise = Perturbation::Extreme;
        setup.disturbance = Perturbation::Extreme;
        let run = simulate(controller, &setup).unwrap();
        assert!(run.succeeded(), "{}: {run}", controller.problem().formula());
        for (step, sample) in run
            .samples
            .iter()
            .enumerate()
            .filter(|(_, sample)| sample.status == 0)
        {
            measurements += &format!("{} ", u8::from(step == 0));
            measurements.extend(sample.measured.iter().map(|x| format!("{x:e} ")));
            expected.push([&[0.0], &sample.input.as_ref().unwrap()[..]].concat());
        }
    }
    assert!(!expected.is_empty() && run_c(&folder, "replay.c", &[], &measurements) == expected);
}

#[test]
fn the_fmu_keeps_its_input_for_the_whole_hold() {
    if !has_tool("python3", &["-c", "import fmpy"]) {
        return;
    }
    let folder = slow("");
    folder.line("synth spec.toml -o c.ctl").exits(0);
    folder.line("export c.ctl -o c.fmu").exits(0);
    // The plant jumps into the goal at sample 3, which the controller sees when its hold is over.
    let script = "import fmpy, numpy
x = numpy.array([(0, 0.2), (0.1, 0.2), (0.1, 1.7), (2, 1.7)], dtype=[('time', float), ('x', float)])
result = fmpy.simulate_fmu('c.fmu', stop_time=1, output_interval=0.04, input=x)
print(round(result['time'][list(result['status']).index(1)] / 0.04))";
    let output = finish(folder.command("python3").args(["-c", script])).exits(0);
    // The outputs of the step that starts at sample 16 are recorded at its end.
    assert_eq!(output.stdout.trim(), "17");
}
