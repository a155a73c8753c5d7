//! States that may grow without bound, through the commands and every export.

use crate::header::{assert_same_choices, run_c};
use crate::support::{Folder, LINE, controller, shipped};
use symsteer::Controller;

/// The sun may fill a battery faster than any load drains it, and the load may be shed.
const BATTERY: &str = "kind = 'ode'\nperiod = 1
    state.charge = { range = [0, 10], cells = 50, noise = 0.01, unbounded = 'above' }
    input.load.values = [1, 0]
    disturbance.sun.range = [0.5, 3]
    dynamics.charge = 'sun - load'";
const CHARGED: &str = "model = 'model.toml'\nformula = 'G charged & G F on'
    predicates = { charged = 'charge >= 1', on = 'load > 0' }\ninitial.charge = [2, 1e6]";

#[test]
fn an_unbounded_side_wins_what_the_edge_loses() {
    let near = CHARGED.replace("1e6", "3");
    let bounded = Folder::with(&BATTERY.replace(", unbounded = 'above'", ""), &near);
    let refusal = bounded.line("synth spec.toml").exits(1).stdout;
    assert!(refusal.contains("`unbounded = \"above\"`"), "{refusal}");

    let leaking = BATTERY.replace("sun - load", "sun - load - charge / 100");
    let open_grid = BATTERY.replace(" cells = 50,", "");
    for model in [BATTERY, &leaking, &open_grid] {
        let folder = Folder::with(model, CHARGED);
        for engine in ["bdd", "explicit"] {
            let line = format!("synth spec.toml -o c.ctl --engine {engine}");
            folder.line(&line).exits(0);
            folder.line("verify c.ctl").exits(0);
        }
        for start in ["2", "10.1", "1e9"] {
            let line = format!("sim c.ctl --from charge={start} --steps 200 --plot run.svg");
            folder.line(&line).exits(0);
        }
        folder.line("sim c.ctl --from charge=-1").exits(1);
    }
}

#[test]
fn what_lies_far_out_still_counts() {
    let spec = CHARGED.replace("1e6", "3");
    let capped = spec.replace("charge >= 1", "charge >= 1 & charge < 1e9");
    Folder::with(BATTERY, &capped)
        .line("synth spec.toml")
        .exits(1);
    for (kind, dynamics) in [
        ("ode", "sun - load + sqrt(500 - charge) / 100"),
        ("ode", "sun - load + charge^2 / 1000"),
        ("map", "if(charge > 500, 0, charge + sun - load)"),
    ] {
        let model = BATTERY.replace("sun - load", dynamics).replace("ode", kind);
        Folder::with(&model, &spec).line("synth spec.toml").exits(1);
    }
}

#[test]
fn a_side_below_shifts_no_box_and_no_start() {
    for (side, cells) in [("below", 21), ("above", 21), ("both", 22)] {
        let model = LINE.replace("cells = 20", &format!("cells = 20, unbounded = '{side}'"));
        let spec = "model = 'model.toml'\nformula = 'goal'
            predicates.goal.x = [0.5, 0.8]\ninitial.x = [0.5, 0.8]";
        let folder = Folder::with(&model, spec);
        let report = folder.line("synth spec.toml --json").exits(0).json();
        assert_eq!([&report["cells"], &report["winning_cells"]], [cells, 3]);
        let problem = controller(folder.path("spec.toml")).problem().clone();
        let edges = &problem.grid().unwrap()[0].edges;
        assert_eq!(edges[0].is_infinite(), side != "above");
        assert_eq!(edges[cells].is_infinite(), side != "below");
    }
}

#[test]
fn every_header_finds_the_far_cells() {
    let model = LINE.replace("cells = 20", "cells = 20, noise = 0.01, unbounded = 'both'");
    let spec = "model = 'model.toml'\nformula = 'G(low -> up) & G(high -> down)'
        predicates = { low = 'x < 0.5', high = 'x > 1.5', up = 'u > 0', down = 'u < 0' }";
    let folder = Folder::with(&model, spec);
    folder.line("synth spec.toml -o c.ctl").exits(0);
    let loaded = Controller::load(folder.path("c.ctl")).unwrap();
    assert_same_choices(&loaded, |rng| vec![8.0 * rng.f64() - 3.0]);
    for (lookup, far) in [("float", "1e30f"), ("integer", "INT32_MAX")] {
        let line = format!("export c.ctl -o controller.h --lookup {lookup}");
        folder.line(&line).exits(0);
        let flags = [&format!("-DFAR={far}")[..]];
        assert_eq!(run_c(&folder, "far.c", &flags, ""), [[0.0, 21.0]]);
    }
}

#[test]
fn a_follower_keeps_its_headway_however_far_the_leader_gets() {
    let folder = Folder::new();
    let spec = shipped("tests/field/headway/spec.toml");
    folder.run(&["synth", &spec, "-o", "c.ctl"]).exits(0);
    folder
        .line("sim c.ctl --from h=79,v=10,l=20 --steps 500")
        .exits(0);
    // It stops behind a leader that stops, and no controller can where the gap is too short.
    folder
        .line("sim c.ctl --from h=30,v=5,l=0 --steps 500")
        .exits(0);
    folder.line("sim c.ctl --from h=4,v=5,l=0").exits(1);
}

#[test]
fn an_endless_hold_may_let_a_state_grow_for_ever() {
    let model = "kind = 'ode'\nperiod = 0.1\ninput.a.values = [0, -5]
        state.gap = { range = [0, 20], cells = 40, unbounded = 'above' }
        state.v = { range = [0, 5], cells = 25 }\ndisturbance.lead.range = [0, 3]
        dynamics = { gap = 'lead - v', v = 'if(v <= 0, 0, a)' }";
    let spec = "model = 'model.toml'\nformula = 'G apart'\npredicates.apart = 'gap > 1'
        initial = { gap = [15, inf], v = 3 }";
    let folder = Folder::with(model, spec);
    let report = folder
        .line("synth spec.toml -o c.ctl --json")
        .exits(0)
        .json();
    assert_eq!(report["endless_holds"], true);
    folder.line("verify c.ctl").exits(0);
    // A leader that may reverse closes any gap.
    let reversing = Folder::with(&model.replace("[0, 3]", "[-1e-6, 3]"), spec);
    reversing.line("synth spec.toml").exits(1);
}

#[test]
fn what_cannot_be_unbounded_is_refused_by_name() {
    let periodic = BATTERY.replace("noise = 0.01", "periodic = true");
    let between = format!("between_samples = true\n{CHARGED}");
    for (model, spec, words) in [
        (&periodic[..], CHARGED, "`periodic` and `unbounded`"),
        (&BATTERY.replace("'above'", "true"), CHARGED, "\"both\""),
        (BATTERY, &between, "`between_samples`"),
    ] {
        let output = Folder::with(model, spec).line("synth spec.toml");
        output.exits(2).complains(&[words, "unbounded"]);
    }
}
