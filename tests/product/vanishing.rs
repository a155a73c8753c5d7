//! Nothing that a specification asks for is dropped silently: a flat side, an empty box, or a
//! deadline.

use crate::support::{Folder, Output};

const TRACK: &str = "kind = 'ode'\nperiod = 1\nstate.x = { range = [0, 10], cells = 100 }
    input.u.values = [2, 0]\ndynamics.x = 'u'";

fn synth(model: &str, spec: &str, options: &str) -> Output {
    Folder::with(model, &format!("model = 'model.toml'\n{spec}"))
        .line(&format!("synth spec.toml --json{options}"))
}

fn ring() -> String {
    TRACK.replace("cells = 100", "cells = 100, periodic = true")
}

fn crossing(wall: &str, start: f64, dock: &str) -> String {
    format!(
        "formula = '!wall U dock'\npredicates.wall = {{ x = {wall} }}\npredicates.dock = {{ x = {dock} }}
        initial.x = {start}\n"
    )
}

#[test]
fn a_wall_of_no_width_is_a_wall() {
    let ring = ring();
    let on_a_line = ["[3, 3]", "3", "[2.99999999999, 3.00000000001]", "3.04"];
    let on_the_seam = ["0", "10", "[-10, -10]", "9.99999999999", "[10, inf]", "1e6"];
    let cases = on_a_line
        .map(|wall| (TRACK, crossing(wall, 0.25, "[7, 9.5]")))
        .into_iter()
        .chain(on_the_seam.map(|wall| (&*ring, crossing(wall, 7.25, "[2, 4.5]"))));
    for (model, spec) in cases {
        synth(model, &format!("between_samples = true\n{spec}"), "").exits(1);
        synth(model, &spec, "")
            .exits(0)
            .complains(&["jump over `wall`"]);
    }
}

#[test]
fn a_flat_side_takes_the_cell_that_holds_it() {
    for (side, winning) in [("0", 99), ("[3, 3]", 99), ("9.9", 99), ("10", 100)] {
        let spec = format!("formula = 'G !wall'\npredicates.wall = {{ x = {side} }}");
        let report = synth(TRACK, &spec, "").exits(0).json();
        assert_eq!(report["winning_cells"], winning, "{side}");
    }
    let spec = "formula = 'G !wall'\npredicates.wall = { x = [2.9, 3] }\ninitial.x = ";
    synth(TRACK, &format!("{spec}[3, 3]"), "").exits(0);
    synth(TRACK, &format!("{spec}[2.99999999999, 3]"), "").exits(1);
}

#[test]
fn a_flat_wall_is_drawn() {
    let lines = |wall: &str| {
        let spec = format!("model = 'model.toml'\nformula = 'G !wall'\npredicates.wall.x = {wall}");
        let folder = Folder::with(TRACK, &spec);
        folder.line("synth spec.toml -o c.ctl").exits(0);
        folder.line("sim c.ctl --from x=1 --plot p.svg").exits(0);
        folder.read("p.svg").matches("<polyline").count()
    };
    assert_eq!(lines("[3, 3]"), lines("[3, 4]") + 1);
}

#[test]
fn a_box_that_adds_nothing_to_its_union_is_named() {
    let ring = ring();
    for (model, vacant, cause) in [
        (TRACK, "x = [11, 12]", "`x = [11, 12]` misses the range"),
        (TRACK, "x = [-1, 0]", "`x = [-1, 0]` misses the range"),
        (TRACK, "x = 10", "`x = [10, 10]` misses the range"),
        (TRACK, "x = 5, u = [0.5, 1]", "none of the input's values"),
        (&ring, "x = [11, inf]", "`x = [11, inf]` misses the range"),
    ] {
        let spec =
            format!("formula = 'G !wall'\npredicates.wall = [{{ x = [1, 2] }}, {{ {vacant} }}]");
        let output = synth(model, &spec, "").exits(0);
        assert!(!output.stderr.contains("box 1"));
        output.complains(&["box 2 of the predicate `wall`", cause]);
    }
}

/// Its goal is 5 s away.
const SLOW: &str = "kind = 'ode'\nperiod = 0.1\nstate.x = { range = [0, 10], step = 0.02 }
    input.u.values = [0, 1]\ndynamics.x = 'u'";

#[test]
fn auto_does_not_stretch_a_deadline() {
    let spec = "formula = 'F[0:20] goal'\npredicates.goal = 'x >= 6'\ninitial.x = 1";
    let report = synth(SLOW, spec, " --auto").exits(1).json();
    assert!(report["reasons"].to_string().contains("counts samples"));
}

/// Each step is too long to stop in the goal, on any grid.
const HASTY: &str = "kind = 'ode'\nperiod = 1\nstate.x = { range = [0, 4], cells = 40 }
    input.u.values = [0, 1]\ndynamics.x = 'u'";

#[test]
fn auto_changes_the_period_only_if_nothing_counts_samples_and_then_warns() {
    let automaton = |states: &str| {
        format!(
            "HOA: v1\nStart: 0\nAP: 1 \"goal\"\nAcceptance: 1 Inf(0)\n--BODY--\n{states}\n--END--"
        )
    };
    let cases = [
        ("formula = 'F goal'", true),
        ("formula = 'F goal'\nassume = 'G F e'", true),
        ("automaton = 'once.hoa'", true),
        ("formula = 'X F goal'", false),
        ("formula = 'F[0:30] goal'", false),
        ("formula = 'F G[0:2] goal'", false),
        ("formula = 'F goal'\nassume = 'G(e -> X !e)'", false),
        ("automaton = 'twice.hoa'", false),
    ];
    for (requirement, may_change) in cases {
        let spec = format!(
            "model = 'model.toml'\n{requirement}\nenvironment = ['e']\n\
             predicates.goal.x = [1.4, 1.9]\ninitial.x = 0.05"
        );
        let folder = Folder::with(HASTY, &spec);
        let first = "State: 0 [!0] 0 [0] 1";
        folder.write(
            "once.hoa",
            automaton(&format!("{first} State: 1 {{0}} [t] 1")),
        );
        folder.write(
            "twice.hoa",
            automaton(&format!(
                "{first} State: 1 [!0] 0 [0] 2 State: 2 {{0}} [t] 2"
            )),
        );
        let output = folder.line("synth spec.toml --auto --json");
        if may_change {
            output.exits(0).complains(&["period was changed from 1 to"]);
        } else {
            assert!(output.exits(1).stdout.contains("counts samples"), "{spec}");
        }
    }
}

#[test]
fn auto_prefers_a_finer_grid_to_another_period() {
    let model = HASTY.replace("period = 1", "period = 0.08\nhold = 1");
    let spec = "formula = 'F goal'\npredicates.goal.x = [1, 2]\ninitial.x = 0.05";
    let report = synth(&model, spec, " --auto").exits(0).json();
    assert!(
        report["period"] == 0.08 && report["cells"].as_u64() > Some(50),
        "{report}"
    );
}

#[test]
fn a_finer_grid_does_not_open_a_closed_side() {
    // Halving the cells puts a line at 2.5, where the plant ends. As written, the wall includes it.
    let model = "kind = 'map'\nstate.x = { range = [0, 4], cells = 4 }\ndynamics.x = 'END'";
    let spec = "formula = 'X !wall'\npredicates.wall.x = [1, 2.5]\ninitial.x = 0";
    synth(&model.replace("END", "2.5"), spec, " --auto").exits(1);
    synth(&model.replace("END", "2.6"), spec, " --auto").exits(0);
    // And the initial set includes 0.5, from where the plant meets the wall.
    let model = model.replace("END", "x + 1");
    let spec = "formula = 'X !wall'\npredicates.wall.x = [1.5, 2]\ninitial.x = [0, TOP]";
    synth(&model, &spec.replace("TOP", "0.5"), " --auto").exits(1);
    synth(&model, &spec.replace("TOP", "0.4"), " --auto").exits(0);
}
