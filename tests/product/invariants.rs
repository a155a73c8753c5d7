//! Which parts of a formula `between_samples` keeps, and what is said of the others.

use crate::support::{Folder, LINE, shipped};

fn fault(name: &str, file: &str) -> String {
    shipped(&format!("tests/faults/{name}/{file}"))
}

#[test]
fn no_way_of_writing_an_invariant_lets_the_plant_through_a_wall() {
    for name in ["weak_until", "name_clash"] {
        Folder::new()
            .run(&["synth", &fault(name, "spec.toml")])
            .exits(1);
    }
    let formulas = [
        "!(wall M F !dock)",
        "X dock M !wall",
        "!(F !dock U wall)",
        "!(F wall | G !dock)",
        "F wall -> G !dock",
        "F wall xor F dock",
        "G !(F dock -> wall)",
        "G G[0:0] !wall",
    ];
    let read = |file| std::fs::read_to_string(fault("weak_until", file)).unwrap();
    for formula in formulas {
        let spec = read("spec.toml").replace("!wall W G dock", formula);
        for (flag, code) in [("samples = false", 0), ("samples = true", 1)] {
            let folder = Folder::with(&read("model.toml"), &spec.replace("samples = true", flag));
            assert_eq!(
                folder.line("synth spec.toml").code,
                code,
                "{formula}, {flag}"
            );
        }
    }
}

#[test]
fn a_stored_controller_that_crosses_a_wall_opens_and_is_rejected() {
    for name in ["weak_until", "name_clash"] {
        let folder = Folder::new();
        let stored = fault(name, "release1.ctl");
        folder.run(&["export", &stored, "-o", "c.h"]).exits(0);
        let verdict = folder.run(&["verify", &stored, "--json"]).exits(1).json();
        let failure = verdict["failure"].as_str().unwrap();
        assert!(failure.contains("the formula can be violated"), "{failure}");
        let run = folder.run(&["sim", &stored, "--from", "x=0.25"]).exits(1);
        assert!(
            run.stdout.contains("sample 2") && run.stdout.contains("breaks `!wall`"),
            "{}",
            run.stdout
        );
    }
}

#[test]
fn each_part_that_stays_about_the_samples_is_named() {
    let cases: [(&str, &[&str]); 8] = [
        ("G(near -> X slow) & F goal", &["near -> X slow"]),
        (
            "G(!wall & X !near) | G !(near U goal)",
            &["X !near", "!(near U goal)"],
        ),
        ("(wall -> F goal) U near", &["wall -> F goal"]),
        ("!F(near & X wall)", &["!(near & X wall)"]),
        ("G(!wall W goal)", &["!wall W goal"]),
        ("G !wall & G F goal & F G near", &[]),
        ("G(e -> X slow) & G(e -> G near)", &[]),
        ("F(near & X wall)", &[]),
    ];
    for (formula, named) in cases {
        let spec = format!(
            "model = 'model.toml'\nbetween_samples = true\nformula = '{formula}'\nenvironment = ['e']
            predicates = {{ goal = 'x >= 1.5', near = 'x >= 1', wall = 'x < 0.3', slow = 'u == 0' }}"
        );
        let report = Folder::with(LINE, &spec)
            .line("synth spec.toml --json")
            .json();
        let warnings = report["warnings"].as_array().unwrap().iter();
        let parts: Vec<&str> = warnings
            .filter_map(|warning| {
                warning
                    .as_str()?
                    .split_once("` is kept only at the samples")
            })
            .map(|(part, _)| &part[1..])
            .collect();
        assert_eq!(parts, named, "{formula}");
    }
}

#[test]
fn an_automaton_beside_the_formula_is_named_too() {
    let spec = "model = 'model.toml'\nbetween_samples = true\nformula = 'G a'\n\
        automaton = 'a.hoa'\npredicates.a = 'x < 1'";
    let folder = Folder::with(LINE, spec);
    folder.write(
        "a.hoa",
        folder.run(&["ltl", "G a", "--hoa"]).exits(0).stdout,
    );
    let output = folder.line("synth spec.toml").exits(0);
    output.complains(&["the automaton is kept only at the samples"]);
}

/// A walk along every path of the signals' diagram would take 2^60 steps.
#[test]
fn verify_takes_the_signals_together() {
    let signals: Vec<String> = (0..60).map(|number| format!("e{number}")).collect();
    let spec = format!(
        "model = 'model.toml'\nformula = 'G(({}) -> a)'\nenvironment = {signals:?}\n\
         predicates.a = 'x < 1.8'",
        signals.join(" xor ")
    );
    let folder = Folder::with(LINE, &spec);
    folder.line("synth spec.toml -o c.ctl").exits(0);
    assert_eq!(
        folder.line("verify c.ctl --json").exits(0).json()["positions"],
        18.0
    );
}
