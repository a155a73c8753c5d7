//! `--max-memory`, `--timeout` and the system's own limits, in every command.
//!
//! These tests are a program of their own, since Linux counts a parent's peak memory towards its
//! child's.

#![cfg(target_os = "linux")]

#[allow(dead_code)]
#[path = "product/support.rs"]
mod support;

use std::fs::{self, File};
use std::time::Duration;
use support::{Folder, LINE, Output, REACH, finish, shipped};
use symsteer::{Automaton, Budget, ErrorKind, Setup, simulate};
use wait4::Wait4;

const PROGRAM: &str = env!("CARGO_BIN_EXE_symsteer");

impl Folder {
    /// Also asserts that the command's resident memory stays under `mebibytes`.
    #[track_caller]
    fn run_within(&self, mebibytes: u64, arguments: &[&str]) -> Output {
        let mut command = self.command(PROGRAM);
        command.stdout(File::create(self.path("stdout")).unwrap());
        command.stderr(File::create(self.path("stderr")).unwrap());
        #[allow(clippy::zombie_processes, reason = "`wait4` waits")]
        let usage = command.args(arguments).spawn().unwrap().wait4().unwrap();
        let peak = usage.rusage.maxrss >> 20;
        assert!(peak < mebibytes, "{arguments:?} took {peak} MiB");
        Output {
            code: usage.status.code().expect("no signal"),
            stdout: self.read("stdout"),
            stderr: self.read("stderr"),
        }
    }

    /// Runs a command line after `ulimit` with the arguments `limit`.
    fn line_under(&self, limit: &str, arguments: &str) -> Output {
        let script = format!("ulimit {limit} && exec \"$0\" {arguments}");
        finish(self.command("sh").args(["-c", &script, PROGRAM]))
    }
}

fn joined(count: usize, separator: &str, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect::<Vec<_>>().join(separator)
}

/// Its automaton has a state for each set of open requests.
fn responses(count: usize) -> String {
    joined(count, " & ", |at| format!("G(r{at} -> F a{at})"))
}

/// A point on ten cells, with `formula` over the predicate `a` and any more in `predicates`.
fn point(rate: &str, definitions: &str, formula: &str, predicates: &str) -> Folder {
    Folder::with(
        &format!(
            "kind = 'ode'\nperiod = 0.5\nstate.x = {{ range = [0, 10], cells = 10 }}\n\
             dynamics.x = '{rate}'\n[definitions]\n{definitions}"
        ),
        &format!(
            "model = 'model.toml'\nformula = '{formula}'\n[predicates]\na.x = [0, 9]\n{predicates}"
        ),
    )
}

fn many_responses() -> Folder {
    let pair = |at: usize| format!("r{at}.x = [{}, 7]\na{at}.x = [3, {}]", at % 7, 4 + at % 6);
    point("5 - x", "", &responses(24), &joined(24, "\n", pair))
}

#[test]
fn translating_a_formula_keeps_to_the_limits() {
    let folder = many_responses();
    let formula = responses(24);
    for command in [["synth", "spec.toml"], ["ltl", &formula]] {
        folder
            .run_within(76, &[&command[..], &["--max-memory", "64MiB"]].concat())
            .exits(3)
            .complains(&["memory limit of 64 MiB while translating the formula"]);
        folder
            .run(&[&command[..], &["--timeout", "1e-9"]].concat())
            .exits(3)
            .complains(&["time limit"]);
    }
}

#[test]
fn the_library_stops_by_itself() {
    let translate = || Automaton::new(&responses(24));
    let error = Budget::new(Some(4 << 20), None).run(translate).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
    assert!(
        error.to_string().contains("memory limit of 4 MiB"),
        "{error}"
    );

    let folder = Folder::with(LINE, REACH);
    let controller = support::controller(folder.path("spec.toml"));
    let no_time = Budget::new(None, Some(Duration::ZERO));
    let run = no_time.run(|| simulate(&controller, &Setup::new(vec![0.5])));
    assert!(run.unwrap_err().to_string().contains("at step 0"));
}

#[test]
fn small_problems_are_answered_in_a_small_address_space() {
    let lost = point("1", "", "G a", "");
    let folder = Folder::with(LINE, REACH);
    let arbiter = shipped("specs/arbiter.toml");
    let dam = shipped("specs/dam.toml");
    for limit in ["-v 4000000", "-v 1000000", "-v 200000", "-d 200000"] {
        lost.line_under(limit, "synth spec.toml").exits(1);
        for line in [
            "synth spec.toml --engine bdd -o grid.ctl",
            "verify grid.ctl",
            "export grid.ctl -o grid.h",
            &format!("synth '{arbiter}' -o game.ctl"),
            "verify game.ctl",
            "sim game.ctl",
            "export game.ctl --format guards",
            &format!("synth '{dam}'"),
        ] {
            folder.line_under(limit, line).exits(0);
        }
    }
}

#[test]
fn large_problems_stop_in_a_small_address_space() {
    let folder = many_responses();
    // The reader of TOML takes this in one step, so only the refusal of an allocation can stop it.
    folder.write("long.toml", format!("list = [{}]", "1,".repeat(4 << 20)));
    let fischer = shipped("models/fischer.xta");
    for limit in ["-v 100000", "-d 60000"] {
        for line in [
            "synth spec.toml",
            "synth long.toml",
            &format!("query '{fischer}' --set N=16"),
        ] {
            folder
                .line_under(limit, line)
                .exits(3)
                .complains(&["memory limit", "while"]);
        }
    }
    folder
        .line_under("-v 100000", "synth spec.toml --threads 256")
        .exits(3)
        .complains(&["cannot start 256 threads"]);
    folder
        .run_within(100, &["synth", "long.toml", "--max-memory", "64MiB"])
        .exits(3)
        .complains(&["memory limit of 64 MiB while reading the files"]);
}

#[test]
fn a_command_that_waits_for_its_input_stops_at_the_time_limit() {
    let folder = Folder::new();
    finish(folder.command("mkfifo").arg("pipe")).exits(0);
    for command in ["run", "synth", "verify", "sim", "export", "query"] {
        folder
            .line(&format!("{command} pipe --timeout 10ms"))
            .exits(3)
            .complains(&["time limit of 0.01 s while reading the files"]);
    }
}

#[test]
fn simulating_and_exporting_stop_and_leave_no_file() {
    let fine = LINE.replace("cells = 20", "cells = 200000");
    let folder = Folder::with(&fine, &REACH.replace("F goal", "G goal"));
    folder.line("synth spec.toml -o c.ctl").exits(0);
    let files = || fs::read_dir(folder.path(".")).unwrap().count();
    let before = files();
    folder
        .line("sim c.ctl --from x=1.7 --steps 1000000 --csv run.csv --max-memory 16MiB")
        .exits(3)
        .complains(&["memory limit of 16 MiB while simulating, at step"]);
    for output in ["c.csv", "c.h", "c.fmu"] {
        folder
            .line(&format!("export c.ctl -o {output} --timeout 1e-9"))
            .exits(3)
            .complains(&["time limit"]);
    }
    assert_eq!(files(), before);
}

#[test]
fn a_query_past_the_limit_leaves_the_next_its_own() {
    let fischer = shipped("models/fischer.xta");
    let queries = ["--query", "A[] not deadlock", "--query", "E<> true"];
    let arguments = ["query", &fischer, "--set", "N=16", "--max-memory", "32MiB"];
    let output = Folder::new().run_within(48, &[&arguments[..], &queries].concat());
    assert!(
        output.stdout.contains("satisfied   E<> true"),
        "{}",
        output.stdout
    );
    output
        .exits(3)
        .complains(&["zones stored", "no answer to 1 of 2"]);
}

#[test]
fn a_verdict_stands_when_its_explanation_is_past_the_limit() {
    // `G !s` keeps the automaton small, until the search for the lost part leaves it out.
    let formula = "G a & G(s -> X[18] t) & G !s & G(a -> X b)";
    let folder = point(
        "1",
        "",
        formula,
        "b.x = [0, 9]\ns.x = [9, 10]\nt.x = [0, 5]",
    );
    let output = folder.run_within(
        40,
        &[
            "synth",
            "spec.toml",
            "--threads",
            "1",
            "--max-memory",
            "24MiB",
        ],
    );
    assert!(output.exits(1).stdout.contains("cut the explanation short"));
}

#[test]
fn verifying_many_states_and_disturbances_takes_little_memory() {
    let states = joined(6, "\n", |at| {
        format!("x{at} = {{ range = [0, 1], cells = 1 }}")
    });
    let disturbances = joined(24, "\n", |at| format!("w{at}.range = [0, 1]"));
    let rates = joined(6, "\n", |at| {
        format!("x{at} = '0.5 - x{at} + 0.01 * w{at}'")
    });
    let folder = Folder::with(
        &format!(
            "kind = 'ode'\nperiod = 1\n[state]\n{states}\n[disturbance]\n{disturbances}\n\
             [dynamics]\n{rates}"
        ),
        "model = 'model.toml'\nformula = 'G a'\npredicates.a.x0 = [0, 1]",
    );
    folder.line("synth spec.toml -o c.ctl").exits(0);
    let output = folder.run_within(50, &["verify", "c.ctl", "--json"]);
    assert_eq!(output.exits(0).json()["borrowed_enclosures"], 0);
}

#[test]
fn long_expressions_take_little_memory() {
    const TERMS: usize = 8000;
    let sum = joined(TERMS, " + ", |at| format!("1e-5 * sin(x + {at})"));
    let chain = joined(TERMS, "\n", |at| {
        format!("d{} = '0.9 * d{at} + 1e-5 * sin(d{at})'", at + 1)
    });
    for folder in [
        point(&format!("5 - x + {sum}"), "", "G a", ""),
        point(
            &format!("5 - x + d{TERMS}"),
            &format!("d0 = 'x / 100'\n{chain}"),
            "G a",
            "",
        ),
    ] {
        let output = folder.run_within(200, &["synth", "spec.toml", "--threads", "1", "--json"]);
        assert_eq!(output.exits(0).json()["winning_cells"], 9);
    }
}
