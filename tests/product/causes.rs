//! A "no" names its true cause, and no other.

use crate::support::{Folder, LINE, REACH, shipped};

const CAUSES: [&str; 6] = [
    "noise is too large",
    "disturbances are too strong",
    "inputs are too weak",
    "goal is too small",
    "period is too short",
    "at its edge",
];

fn reasons(model: &str, spec: &str) -> String {
    let folder = Folder::with(model, &format!("model = 'model.toml'\n{spec}"));
    folder.line("synth spec.toml --json").exits(1).json()["reasons"].to_string()
}

#[track_caller]
fn assert_causes(model: &str, spec: &str, named: &[&str]) -> String {
    let reasons = reasons(model, spec);
    for cause in CAUSES {
        assert_eq!(
            reasons.contains(cause),
            named.contains(&cause),
            "{cause}: {reasons}"
        );
    }
    reasons
}

#[test]
fn noise_is_named() {
    let model = LINE.replace("cells = 20", "cells = 200, noise = 0.3");
    let spec = "formula = 'F goal'\npredicates.goal = 'abs(x - 1.2) < 0.2'\ninitial.x = 0.5";
    let reasons = assert_causes(&model, spec, &["noise is too large"]);
    assert!(reasons.contains("with no `noise` on `x`"), "{reasons}");
}

#[test]
fn the_edge_is_named_with_a_range_that_works() {
    // The cart can't stop before the end of its range, though nothing is wrong beyond it.
    let model = "kind = 'ode'\nperiod = 0.5\ninput.u.values = [0, -1, 1]
        state.x = { range = [0, 8], cells = 80 }\nstate.v = { range = [-4, 4], cells = 80 }
        dynamics = { x = 'v', v = 'u' }";
    let spec = "formula = 'G ahead'\npredicates.ahead = 'x >= 1'\ninitial = { x = 7.5, v = 2.5 }";
    let reasons = assert_causes(model, spec, &["at its edge"]);
    assert!(
        reasons.contains("`x` leaves the grid at its edge, 8") && reasons.contains("[0, 12]"),
        "{reasons}"
    );
    Folder::with(
        &model.replace("[0, 8], cells = 80", "[0, 12], cells = 120"),
        &format!("model = 'model.toml'\n{spec}"),
    )
    .line("synth spec.toml")
    .exits(0);
}

#[test]
fn weak_inputs_are_named() {
    let model = LINE.replace("speed * u", "u - x");
    let spec = "formula = 'F goal'\npredicates.goal = 'x >= 1.3'\ninitial.x = 0.5";
    let reasons = assert_causes(&model, spec, &["inputs are too weak"]);
    assert!(reasons.contains("`u` from -2 to 2"), "{reasons}");
}

#[test]
fn a_state_that_nothing_drives_is_not_blamed_on_the_period() {
    let model =
        LINE.replace("[input]", "y = { range = [0, 1], cells = 10 }\n[input]") + "y = '-y / 1000'";
    let spec = "formula = 'F goal'\npredicates.goal = 'y >= 0.8'\ninitial = { x = 1, y = 0.3 }";
    let reasons = assert_causes(&model, spec, &[]);
    assert!(reasons.contains("no one change"), "{reasons}");
}

#[test]
fn an_undefined_term_is_named_with_its_mending() {
    let read =
        |file| std::fs::read_to_string(shipped(&format!("tests/field/tanks/{file}.toml"))).unwrap();
    let model = read("model")
        .replace("max(h1, 0)", "h1")
        .replace("max(h2, 0)", "h2");
    let spec = read("spec").replace("model = \"model.toml\"", "");
    let reasons = reasons(
        &format!("hold = 1\n{}", model.replace("step = 0.1", "step = 0.2")),
        &spec,
    );
    for words in [
        "`sqrt(2 * g * h1)` is undefined",
        "sqrt(2 * g * max(h1, 0))",
        "sqrt(max(h1, 0))",
    ] {
        assert!(reasons.contains(words), "{reasons}");
    }
}

#[test]
fn a_win_of_little_more_than_the_target_is_warned_of() {
    let model = LINE
        .replace("speed * u", "if(x > 1.7, speed * u, 0)")
        .replace("cells = 20", "cells = 200");
    let spec = "model = 'model.toml'\nformula = 'F goal'\npredicates.goal.x = [1.75, 2]";
    let folder = Folder::with(&model.replace("period = 1", "period = 0.2"), spec);
    folder
        .line("synth spec.toml")
        .exits(0)
        .complains(&["little beyond `goal`"]);
    let everywhere = Folder::with(LINE, REACH).line("synth spec.toml").exits(0);
    assert_eq!(everywhere.stderr, "");
}

#[test]
fn a_refusal_for_memory_suggests_no_grid_that_loses_the_goal() {
    let spec = shipped("tests/field/balance/spec.toml");
    let refusal = Folder::new()
        .run(&["synth", &spec, "--max-memory", "200MiB"])
        .exits(3);
    assert!(!refusal.stderr.contains("would fit:"));
    refusal.complains(&["too coarse for the goal", "--auto"]);
}

#[test]
fn in_a_losing_play_the_controller_takes_every_chance() {
    let model = r#"kind = "discrete"
        environment = { hot = "bool", cold = "bool" }
        controller.fan = "bool"
        transitions.environment = "!(hot' & cold')"
        transitions.controller = ["hot -> fan'", "cold -> !fan'"]"#;
    let spec = "model = 'model.toml'\nformula = 'G F up & G F !up'\npredicates.up = \"fan'\"";
    let folder = Folder::with(model, spec);
    folder.write("run.toml", "spec = 'spec.toml'");
    let report = folder.line("run run.toml -o . --json").exits(1).json();
    // The last state repeats an earlier one, so it is on the cycle.
    let play = folder.columns("losing.csv");
    let is_forced = play["hot"].last() == Some(&1.0) || play["cold"].last() == Some(&1.0);
    assert!(is_forced, "{}", report["losing_play"]);
}
