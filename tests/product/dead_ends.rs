//! A controller that runs out of legal moves loses, however little the formula asks.

use crate::support::{Folder, LINE, Output, shipped};
use fastrand::Rng;
use serde_json::Value;

/// Formulas that every word meets.
const VALID: [&str; 6] = [
    "true",
    "X true",
    "one | !one",
    "F one | G !one",
    "G(one -> F one)",
    "GF one | FG !one",
];

const COUNTER: &str = include_str!("../faults/no_legal_move/model.toml");

fn spec(lines: &str) -> String {
    format!("model = 'model.toml'\n{lines}\n[predicates]\nok = 'c >= 0'\none = 'c == 1'")
}

fn synth(model: &str, lines: &str) -> Output {
    Folder::with(model, &spec(lines)).line("synth spec.toml")
}

#[test]
fn a_formula_that_asks_for_nothing_is_lost_without_legal_moves() {
    let no_move_at_all = COUNTER.replace("c' == c + 1", "false");
    let no_answer = COUNTER.replace("controller = \"c'", "environment = \"c'");
    for model in [COUNTER, &no_move_at_all, &no_answer] {
        for formula in VALID.into_iter().chain(["G ok", "ok & G ok"]) {
            let output = synth(model, &format!("formula = '{formula}'\ninitial.c = 0")).exits(1);
            assert!(output.stdout.contains("no legal move"), "{}", output.stdout);
        }
    }
    let folder = Folder::with(COUNTER, &spec("automaton = 'all.hoa'"));
    let all = "HOA: v1 Start: 0 Acceptance: 0 t --BODY-- State: 0 [t] 0 --END--";
    folder.write("all.hoa", all);
    folder.line("synth spec.toml").exits(1);
}

#[test]
fn a_false_assumption_excuses_a_dead_end_only_if_it_comes_first() {
    for (assume, code) in [("false", 0), ("G !one", 0), ("G !e", 1), ("GF e", 1)] {
        for formula in ["true", "G ok"] {
            let lines = format!("formula = '{formula}'\nassume = '{assume}'\ninitial.c = 0");
            let folder = Folder::with(COUNTER, &spec(&lines));
            let output = folder.line("synth spec.toml -o c.ctl").exits(code);
            if code == 0 {
                output.complains(&["assumption"]);
                folder.line("verify c.ctl").exits(0);
            }
        }
    }
}

/// For each value of `c`, its legal next values as a set of bits.
type Moves = [u8; 6];

/// The values from which a path of any length starts.
fn endless(moves: &Moves) -> u8 {
    let sources = |targets: u8| (0..6).map(|c| u8::from(moves[c] & targets != 0) << c).sum();
    (0..6).fold(u8::MAX, |targets, _| sources(targets))
}

#[test]
fn true_wins_exactly_where_a_play_can_go_on_for_ever() {
    let mut rng = Rng::with_seed(1);
    let mut mixed = 0;
    for formula in VALID.into_iter().cycle().take(24) {
        let moves: Moves = std::array::from_fn(|_| rng.u8(..64) & rng.u8(..));
        let moves = moves.map(|set| if rng.u8(..4) == 0 { 0 } else { set });
        let edges: String = (0..36)
            .filter(|edge| moves[edge / 6] >> (edge % 6) & 1 == 1)
            .map(|edge| format!("c == {} & c' == {} | ", edge / 6, edge % 6))
            .collect();
        let model = format!(
            "kind = 'discrete'\ncontroller.c.range = [0, 5]\n\
             transitions.controller = \"{edges}false\""
        );
        let folder = Folder::with(&model, &spec(&format!("formula = '{formula}'")));
        let report = folder.line("synth spec.toml -o c.ctl --json").json();
        let expected = endless(&moves).count_ones();
        assert_eq!(report["winning_states"], expected, "{formula}\n{model}");
        if expected > 0 {
            folder.line("verify c.ctl").exits(0);
            let run = folder.line("sim c.ctl --steps 20 --json").exits(0).json();
            // Where no state is a dead end, no choice matters.
            let stop = if expected == 6 {
                "done"
            } else {
                "out_of_steps"
            };
            assert_eq!(run["stop"], stop, "{model}");
            mixed += usize::from(expected < 6);
        }
    }
    assert!(mixed > 10, "{mixed}");
}

#[test]
fn a_settled_formula_ends_the_play_with_a_warning_if_a_dead_end_can_follow() {
    // Counting up is forced from 1 on, and one may stay at 0.
    let model = COUNTER.replace("c' == c + 1", "c' == c + 1 | c + c' == 0");
    let cases = [
        ("F one", true),
        ("!one U one", true),
        ("X one", true),
        ("!one", false),
        ("G[0:5] !one", false),
        ("G !one", false),
    ];
    for (formula, warns) in cases {
        let folder = Folder::with(
            &model,
            &spec(&format!("formula = '{formula}'\ninitial.c = 0")),
        );
        let output = folder.line("synth spec.toml -o c.ctl").exits(0);
        assert_eq!(
            output.stderr.contains("run out of legal moves"),
            warns,
            "{formula}"
        );
        folder.line("verify c.ctl").exits(0);
    }
}

#[test]
fn a_wide_counter_gets_the_warning_without_being_counted_through() {
    let model = COUNTER.replace("[0, 3]", "[0, 2000000000]");
    // The goal is met at once or never, so the game itself takes no time.
    synth(&model, "formula = 'one'\ninitial.c = 1")
        .exits(0)
        .complains(&["run out of legal moves"]);
}

#[test]
fn the_controller_that_release_1_stored_opens_and_is_rejected() {
    let stored = shipped("tests/faults/no_legal_move/release1.ctl");
    let folder = Folder::new();
    folder.run(&["export", &stored, "-o", "c.h"]).exits(0);
    let verdict: Value = folder.run(&["verify", &stored, "--json"]).exits(1).json();
    let failure = verdict["failure"].as_str().unwrap();
    assert!(
        failure.contains("c=3") && failure.contains("no legal move"),
        "{failure}"
    );
}

#[test]
fn a_grid_may_be_left_once_the_formula_is_true() {
    let model = LINE.replace("[0, -1, 1]", "[1]");
    for (formula, code) in [("true", 0), ("G ok", 1)] {
        let spec = format!("model = 'model.toml'\nformula = '{formula}'\npredicates.ok = 'x > -1'");
        let folder = Folder::with(&model, &spec);
        folder.line("synth spec.toml -o c.ctl").exits(code);
        if code == 0 {
            folder.line("verify c.ctl").exits(0);
        }
    }
}
