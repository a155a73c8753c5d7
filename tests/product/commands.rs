//! The commands' outputs and exit codes.

use crate::support::{Folder, LINE, REACH, shipped};
use std::io::Read;
use std::process::Stdio;

#[test]
fn a_controller_file_needs_no_other_file() {
    let folder = Folder::with(LINE, REACH);
    folder
        .line("synth spec.toml -o deep/c.ctl --set speed=0.7/2")
        .exits(0);
    for name in ["model.toml", "spec.toml"] {
        std::fs::remove_file(folder.path(name)).unwrap();
    }
    let output = folder
        .line("sim deep/c.ctl --from x=0.05 --csv run.csv --plot run.svg")
        .exits(0);
    assert!(
        output.stdout.contains("the formula is satisfied"),
        "{}",
        output.stdout
    );
    let run = folder.columns("run.csv");
    assert_eq!(run["status"], [0.0, 0.0, 0.0, 0.0, 0.0, 1.0]);
    assert!(
        run["x"]
            .iter()
            .zip(&run["time"])
            .all(|(x, time)| (x - 0.05 - 0.35 * time).abs() < 1e-12)
    );
    roxmltree::Document::parse(&folder.read("run.svg")).unwrap();
}

#[test]
fn no_controller_exits_with_1_and_leaves_the_old_file() {
    let model = format!("hold = 1\n{LINE}");
    let folder = Folder::with(&model, &format!("{REACH}[initial]\nx = 0.1"));
    folder.write("c.ctl", "old");
    let output = folder
        .line("synth spec.toml -o c.ctl --set speed=0.05")
        .exits(1);
    assert!(output.stdout.contains("not on this grid"));
    assert_eq!(folder.read("c.ctl"), "old");
    output.complains(&["c.ctl is from an earlier run"]);
}

#[test]
fn a_simulation_says_why_it_stopped() {
    let folder = Folder::with(LINE, REACH);
    folder.line("synth spec.toml -o c.ctl").exits(0);
    for (arguments, code, stop) in [
        ("x=1", 0, "done"),
        ("x=0 --steps 2", 0, "out_of_steps"),
        ("x=-1", 1, "outside"),
    ] {
        assert_eq!(
            folder
                .line(&format!("sim c.ctl --json --plot p.svg --from {arguments}"))
                .exits(code)
                .json()["stop"],
            stop
        );
    }
}

#[test]
fn the_seed_decides_the_disturbances_and_the_noise() {
    let model = LINE
        .replace("speed * u", "speed * u + w")
        .replace("cells = 20", "cells = 80, noise = 0.002");
    let folder = Folder::with(
        &format!("{model}[disturbance]\nw = {{ range = [-0.02, 0.02] }}"),
        REACH,
    );
    folder.line("synth spec.toml -o c.ctl").exits(0);
    let run = |options: &str| {
        folder
            .line(&format!("sim c.ctl --from x=0.3 --csv run.csv {options}"))
            .exits(0);
        folder.columns("run.csv")
    };
    assert_eq!(run("--seed 1"), run("--seed 1"));
    assert_ne!(run("--seed 1"), run("--seed 2"));
    assert!((run("--disturbance none")["x"][1] - 0.55).abs() < 1e-12);
    let extreme = run("--disturbance extreme --noise extreme");
    assert!(((extreme["x"][1] - 0.55).abs() - 0.02).abs() < 1e-12);
    assert!(
        extreme["x"]
            .iter()
            .zip(&extreme["x_measured"])
            .all(|(x, seen)| ((x - seen).abs() - 0.002).abs() < 1e-12)
    );
}

#[test]
fn the_simulator_follows_stiff_sliding_and_draining_plants() {
    let cases = [
        (["-1e9 * (x^3 - 1.25^3)", "0"], [1.25, 0.0]),
        (["-1e6 * (x - 1.25)", "x"], [1.25, 1.25]),
        (["-x^2", "-1"], [0.3 / 1.3, 3.0]),
        (["0.1 - 3 * sign(x - 1.25)", "-1e-5"], [1.25, 4.0 - 1e-5]),
        (["0.5 - 2 * sign(x - 0.2 - y)", "0.2"], [0.4, 0.2]),
        (["if(1.03 < x < 1.04, -1, 1)", "0"], [1.03, 0.0]),
        (["-2 * sqrt(x)", "-1 + 0.5 * (1 < y < 3.5)"], [0.0, 3.25]),
    ];
    for (rates, expected) in cases {
        let model = LINE.replace(
            "cells = 20",
            "cells = 20 }\ny = { range = [0, 4], cells = 40, periodic = true",
        );
        let model = format!("{}y = '{}'", model.replace("speed * u", rates[0]), rates[1]);
        let folder = Folder::with(
            &model,
            "model = 'model.toml'\nformula = 'X p'\npredicates.p = 'x < 1.9'",
        );
        folder.line("synth spec.toml -o c.ctl").exits(0);
        let end = folder
            .line("sim c.ctl --from x=0.3,y=0 --json")
            .exits(0)
            .json()["final_state"]
            .clone();
        assert!(
            (0..2).all(|i| (end[i].as_f64().unwrap() - expected[i]).abs() < 2e-4),
            "{rates:?}: {end}"
        );
    }
}

#[test]
fn a_trace_drives_the_signals_and_its_last_row_stays() {
    let folder = Folder::with(
        LINE,
        "model = 'model.toml'\nformula = 'G(e <-> go)'\nenvironment = ['e']\n\
         predicates.go = 'u != 0'",
    );
    folder.line("synth spec.toml -o c.ctl").exits(0);
    folder.write("trace.csv", "e\r\n0\r\ntrue\r\n0\r\n1\r\n");
    for (steps, expected) in [
        ("", &[0.0, 1.0, 0.0, 1.0][..]),
        (" --steps 5", &[0.0, 1.0, 0.0, 1.0, 1.0, 1.0]),
    ] {
        folder
            .line(&format!(
                "sim c.ctl --from x=1 --env trace.csv --csv run.csv{steps}"
            ))
            .exits(0);
        assert_eq!(
            folder.columns("run.csv")["u"]
                .iter()
                .map(|u| u.abs())
                .collect::<Vec<_>>(),
            expected
        );
    }
}

#[test]
fn a_scenario_sets_constants_and_holds_disturbances() {
    let folder = Folder::with(
        &format!(
            "{}[disturbance]\nw = {{ range = [0, 0.02] }}",
            LINE.replace("* u", "* u + w")
        ),
        REACH,
    );
    folder.write(
        "s.toml",
        "spec = 'spec.toml'\nset.speed = 0.35\nstart.x = 'speed'\ndisturbance.w = 0.01\nsteps = 1",
    );
    folder.line("run s.toml -o results").exits(0);
    assert!((folder.columns("results/run.csv")["x"][1] - 0.71).abs() < 1e-12);
}

#[test]
fn the_csv_export_has_a_row_for_each_winning_cell() {
    let folder = Folder::with(LINE, REACH);
    folder.line("synth spec.toml -o c.ctl").exits(0);
    let table = folder.line("export c.ctl --format csv").exits(0).stdout;
    let rows: Vec<&str> = table.lines().collect();
    assert_eq!(
        (rows.len(), rows[0], rows[1], rows[20]),
        (21, "x,u,monitor,next_monitor", "0.05,1,0,0", "1.95,,0,done")
    );
    assert!(
        folder
            .line("export c.ctl --format dot")
            .exits(0)
            .stdout
            .contains("0 -> 1 [label=\"goal\"]")
    );
}

#[test]
fn ltl_prints_sizes_hoa_and_dot() {
    let folder = Folder::new();
    let formula = "G((f & X f | X f & XX f | f & XX f) -> XXX stop)";
    assert_eq!(
        folder.run(&["ltl", formula, "--json"]).exits(0).json()["states"],
        10
    );
    let hoa = folder.run(&["ltl", formula, "--hoa"]).exits(0).stdout;
    assert!(
        hoa.starts_with("HOA: v1\n") && hoa.contains("States: 10\n") && hoa.ends_with("--END--\n")
    );
    assert_eq!(
        folder.run(&["ltl", formula, "--hoa", "--json"]).json()["hoa"],
        hoa
    );
    assert!(
        folder
            .run(&["ltl", formula, "--dot"])
            .exits(0)
            .stdout
            .starts_with("digraph")
    );
}

#[test]
fn a_closed_pipe_ends_the_output_quietly() {
    let folder = Folder::new();
    folder
        .run(&["synth", &shipped("specs/unicycle.toml"), "-o", "c.ctl"])
        .exits(0);
    for format in ["csv", "c"] {
        let mut command = folder.command(env!("CARGO_BIN_EXE_symsteer"));
        let mut child = command
            .args(["export", "c.ctl", "--format", format])
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child
            .stdout
            .take()
            .unwrap()
            .read_exact(&mut [0; 10])
            .unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(
            output.status.success() && output.stderr.is_empty(),
            "{output:?}"
        );
    }
}

#[test]
fn the_manuals_example_files_run() {
    let folder = Folder::new();
    folder.write_examples("docs/formats.md");
    folder.write_examples("docs/discrete.md");
    folder.line("synth service.toml").exits(0);
    assert_eq!(
        folder.line("run scenario.toml --json").exits(0).json()["stop"],
        "done"
    );
}

#[test]
fn a_redirected_output_keeps_every_row() {
    let folder = Folder::with(LINE, REACH);
    folder.line("synth spec.toml -o c.ctl").exits(0);
    folder.line("sim c.ctl --from x=0.1 --csv run.csv").exits(0);
    let mut command = folder.command(env!("CARGO_BIN_EXE_symsteer"));
    command
        .args("sim c.ctl --from x=0.1 --csv /dev/stdout".split(' '))
        .stdout(std::fs::File::create(folder.path("out")).unwrap());
    assert!(
        command.status().unwrap().success() && folder.read("out").contains(&folder.read("run.csv"))
    );
}
