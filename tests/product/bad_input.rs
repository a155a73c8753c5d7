//! Mistakes get exit code 2 with their place and cause, and limits get exit code 3.

use crate::support::{Folder, LINE, Output, REACH, shipped};

fn synth(model: &str, spec: &str) -> Output {
    let folder = Folder::with(model, spec);
    let output = folder.line("synth spec.toml -o c.ctl --json");
    assert!(
        output.stdout.is_empty() && !folder.path("c.ctl").exists(),
        "{model}\n{spec}\n{}",
        output.stdout
    );
    output
}

#[test]
fn mistakes_in_a_model() {
    let cases: &[(&str, &str, &[&str])] = &[
        (
            "period",
            "peroid",
            &[
                "model.toml:2:1",
                "unknown key `peroid`",
                "did you mean `period`",
            ],
        ),
        ("period = 1", "period = 0", &["model.toml:2:10", "positive"]),
        ("period = 1", "period = nan", &["model.toml:2:10", "finite"]),
        (
            "period = 1",
            "period = = 1",
            &["model.toml:2:", "not valid TOML"],
        ),
        ("kind = \"ode\"", "", &["model.toml", "`kind` is missing"]),
        (
            "\"ode\"",
            "\"mpa\"",
            &["model.toml:1:8", "did you mean `map`"],
        ),
        (
            "cells",
            "cell",
            &["model.toml:8:23", "did you mean `cells`"],
        ),
        (
            "cells = 20",
            "cells = 2.5",
            &["model.toml:8:", "whole number"],
        ),
        (
            "cells = 20",
            "cells = 20, step = 1",
            &["model.toml:8:", "not both"],
        ),
        (
            "cells = 20",
            "cells = 20, noise = -1",
            &["model.toml:8:", "noise"],
        ),
        ("period = 1", "period = 1\nhold = 0", &["model.toml:3:8"]),
        (
            "values = [0, -1, 1]",
            "range = [0, 1], step = 0.3",
            &["doesn't divide"],
        ),
        ("[0, 2]", "[2, 0]", &["model.toml:8:15", "empty"]),
        (
            "[0, 2]",
            "[0, \"x\"]",
            &["model.toml:8:", "must be constant"],
        ),
        (
            "[0, -1, 1]",
            "[]",
            &["model.toml:11:", "at least one value"],
        ),
        ("u = {", "x = {", &["model.toml:11:1", "declared twice"]),
        (
            "speed * u",
            "sped * u",
            &["model.toml:14:6", "did you mean `speed`"],
        ),
        (
            "speed * u",
            "speed * (u",
            &["model.toml:14:16", "expected `)`"],
        ),
        (
            "speed * u",
            "u > 0",
            &["model.toml:14:", "found a condition"],
        ),
        (
            "x = \"speed * u\"",
            "",
            &["model.toml:13:", "`x` has no dynamics"],
        ),
        (
            "x = \"speed",
            "X = \"speed",
            &["model.toml:14:1", "did you mean `x`"],
        ),
        (
            "speed = 0.25",
            "speed = \"1 / 0\"",
            &["model.toml:5:", "no finite value"],
        ),
        (
            "[dynamics]",
            "[definitions]\na = \"b\"\nb = \"a\"\n[dynamics]",
            &["model.toml:14:1", "cycle"],
        ),
    ];
    for (right, wrong, parts) in cases {
        synth(&LINE.replace(right, wrong), REACH)
            .exits(2)
            .complains(parts);
    }
}

#[test]
fn mistakes_in_a_specification() {
    let cases: &[(&str, &str, &[&str])] = &[
        (
            "model.toml",
            "missing.toml",
            &["spec.toml:1:9", "cannot read missing.toml"],
        ),
        (
            "formula",
            "formulas",
            &["spec.toml:2:1", "did you mean `formula`"],
        ),
        (
            "F goal",
            "F gaol",
            &["spec.toml:2:14", "did you mean `goal`"],
        ),
        (
            "F goal",
            "F Goal",
            &["spec.toml:2:14", "`Goal` is neither", "did you mean `goal`"],
        ),
        (
            "2] }",
            "2] }\n[initial]\nx = [-inf, -1]",
            &["spec.toml:7:5", "not within the grid"],
        ),
        (
            "F goal",
            "F goal & G(goal U G !goal)",
            &["spec.toml:2:21", "automaton ="],
        ),
        (
            "F goal\"",
            "F goal\"\nassume = \"GF gaol\"",
            &["spec.toml:3:14", "did you mean `goal`"],
        ),
        (
            "F goal\"",
            "F goal\"\nbetween_samples = 1",
            &["spec.toml:3:", "`true` or `false`"],
        ),
        (
            "F goal\"",
            "F goal\"\nenvironment = [\"goal\"]",
            &["spec.toml:6:1", "both a predicate and"],
        ),
        ("{ x =", "{ xx =", &["spec.toml:5:10", "did you mean `x`"]),
        (
            "{ x = [1.5, 2] }",
            "\"x + 1\"",
            &["spec.toml:5:", "expected a condition"],
        ),
        (
            "2] }",
            "2] }\nunused = \"y > 0\"",
            &["spec.toml:6:11", "unknown name `y`"],
        ),
        (
            "2] }",
            "2] }\n[initial]\nx = 2",
            &["spec.toml:7:5", "not within the grid"],
        ),
    ];
    for (right, wrong, parts) in cases {
        synth(LINE, &REACH.replace(right, wrong))
            .exits(2)
            .complains(parts);
    }
    synth(LINE, LINE).exits(2).complains(&["this is a model"]);
}

#[test]
fn mistakes_in_a_scenario() {
    let cases: &[(&str, &[&str])] = &[
        (
            "start.x = 1\nstep = 3",
            &["s.toml:3:1", "did you mean `steps`"],
        ),
        ("", &["s.toml", "no value for `x`"]),
        (
            "start.x = 1\nnoise = 'randon'",
            &["s.toml:3:", "did you mean `random`"],
        ),
        (
            "start.x = 1\ndisturbance.w = 1",
            &["s.toml:3:", "unknown disturbance"],
        ),
        (
            "start.x = 1\nenvironment.f = [1]",
            &["s.toml:3:", "unknown environment signal"],
        ),
        (
            "start.x = 1\nset.sped = 1",
            &["s.toml:3:", "did you mean `speed`"],
        ),
    ];
    for (rest, parts) in cases {
        let folder = Folder::with(LINE, REACH);
        folder.write("s.toml", format!("spec = 'spec.toml'\n{rest}"));
        folder.line("run s.toml").exits(2).complains(parts);
        assert!(!folder.path("out").exists());
    }
}

#[test]
fn mistakes_in_arguments() {
    let folder = Folder::with(LINE, REACH);
    folder.line("synth spec.toml -o c.ctl").exits(0);
    let cases = [
        ("synth spec.toml --set sped=1", "did you mean `speed`"),
        ("synth spec.toml --set speed=fast", "unknown name `fast`"),
        ("synth spec.toml --threads 0", "--threads"),
        ("synth spec.toml -o model.toml", "already reads or writes"),
        ("synth spec.toml -o .", "is a folder"),
        ("export c.ctl -o c.slx", "names no format"),
        ("sim c.ctl --from x=1 --plot c.png", "plots are SVG"),
        ("sim c.ctl", "no value for `x`"),
        ("sim c.ctl --from x=1,x=2", "twice"),
        ("sim c.ctl --from x=1,y=2", "unknown state `y`"),
        (
            "sim c.ctl --from x=1 --csv a --plot a",
            "already reads or writes",
        ),
        ("sim spec.toml --from x=1", "not a controller file"),
        ("export c.ctl --name 9lives -o c.h", "C name"),
        ("export c.ctl --name uint8 -o c.h", "uint8_t"),
    ];
    for (line, cause) in cases {
        folder.line(line).exits(2).complains(&[cause]);
    }
    assert!(folder.read("model.toml") == LINE && !folder.path("c.h").exists());
}

#[test]
fn limits_are_stated() {
    let plane = "cells = 1e6 }\ny = { range = [0, 1], cells = 1e6";
    for (right, wrong) in [
        ("cells = 20", "cells = 1e12"),
        ("cells = 20", "step = 1e-300"),
        ("cells = 20", plane),
    ] {
        synth(&LINE.replace(right, wrong), REACH)
            .exits(3)
            .complains(&["model.toml:", "limit"]);
    }
    synth(
        &LINE.replace("values = [0, -1, 1]", "range = [0, 1], count = 1e9"),
        REACH,
    )
    .exits(3)
    .complains(&["limit"]);
    synth(&LINE.replace("speed * u", &"(".repeat(5000)), REACH)
        .exits(3)
        .complains(&["model.toml:14:", "limit of 200"]);
    synth(&LINE.replace("0.25", &"[".repeat(5000)), REACH)
        .exits(3)
        .complains(&["model.toml:5:", "limit"]);
    synth(
        LINE,
        &REACH.replace("F goal", "G(goal -> X[40] goal | X[41] !goal)"),
    )
    .exits(3)
    .complains(&["spec.toml:2:", "limit"]);
    Folder::new()
        .run(&[
            "synth",
            &shipped("specs/pendulum.toml"),
            "--timeout",
            "1e-9",
        ])
        .exits(3)
        .complains(&["time limit"]);
}

#[test]
fn a_problem_past_the_memory_limit_names_a_grid_that_fits() {
    let model = |[x, y]: [&str; 2]| {
        LINE.replace(
            "cells = 20",
            &format!("cells = {x} }}\ny = {{ range = [0, 1], cells = {y}"),
        ) + "y = 0"
    };
    for (formula, cells) in [
        ("F goal", "40000"),
        ("F[0:200] goal", "4000"),
        ("F[0:200] goal", "40000"),
    ] {
        let spec = REACH.replace("F goal", formula);
        let synth = |cells: [&str; 2]| {
            Folder::with(&model(cells), &spec)
                .line("synth spec.toml --threads 2 --max-memory 24MiB")
        };
        let refusal = synth([cells; 2]).exits(3).stderr;
        let fitting = refusal
            .trim_end()
            .split_once("would fit: x = ")
            .and_then(|(_, grid)| grid.split_once(", y = "));
        synth(fitting.expect(&refusal).into()).exits(0);
    }
}
