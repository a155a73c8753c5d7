//! What formulas, predicates and grids mean, on plants small enough to count by hand.

use crate::support::{Folder, LINE, controller};
use symsteer::Step;

/// The winning cells of the 20 on `model`'s line, and whether the problem is realizable.
fn solve(model: &str, formula: &str, rest: &str) -> (u64, bool) {
    let output = Folder::with(
        model,
        &format!("model = 'model.toml'\nformula = '{formula}'\n{rest}"),
    )
    .line("synth spec.toml --json");
    let report = output.json();
    assert_eq!(output.code == 0, report["realizable"] == true);
    (report["winning_cells"].as_u64().unwrap(), output.code == 0)
}

fn still() -> String {
    LINE.replace("speed = 0.25", "speed = 0")
}

#[test]
fn a_cut_cell_counts_against_a_predicate_and_its_negation() {
    for p in ["{ x = [0.55, 1.25] }", "'0.55 <= x <= 1.25'"] {
        let wins = |formula| solve(&still(), formula, &format!("predicates.p = {p}")).0;
        assert_eq!(
            ["G p", "G !p", "F p", "G p | G !p", "G(p -> X p)", "!p U p"].map(wins),
            [6, 12, 6, 18, 18, 6]
        );
    }
}

#[test]
fn a_side_on_a_grid_line_cuts_nothing() {
    for p in [
        "{ x = [0.3, 0.7] }",
        "{ x = ['0.1 * 3', '0.7 + 1e-12'] }",
        "'2 * x >= 0.6 & x < 0.7'",
    ] {
        assert_eq!(
            ["G p", "G !p"]
                .map(|formula| solve(&still(), formula, &format!("predicates.p = {p}")).0),
            [4, 16]
        );
    }
}

#[test]
fn noise_widens_what_a_cell_may_hold() {
    let noisy = still().replace("cells = 20", "cells = 20, noise = 0.01");
    let wins = |formula| solve(&noisy, formula, "predicates.p = { x = [0.3, 0.9] }").0;
    assert_eq!(["p", "!p"].map(wins), [4, 12]);
}

#[test]
fn leaving_the_grid_loses_unless_the_formula_is_settled() {
    let drifting = LINE.replace("[0, -1, 1]", "[1]");
    let wins = |formula| {
        solve(
            &drifting,
            formula,
            "predicates.p = { x = [1.5, 2] }\npredicates.q = 'x >= 0'",
        )
        .0
    };
    assert_eq!(
        ["F p", "G q", "X q", "F p & G q", "true"].map(wins),
        [20, 0, 17, 0, 20]
    );
}

#[test]
fn realizable_asks_every_initial_cell_or_else_any_cell() {
    let verdict = |initial| {
        solve(
            &still(),
            "G p",
            &format!("predicates.p = {{ x = [0.5, 1] }}\n{initial}"),
        )
    };
    let cases = [
        "",
        "initial.x = [0.5, 1]",
        "initial.x = 0.5",
        "initial.x = 1",
        "initial.x = [0.49, 1]",
        "[initial]",
    ];
    assert_eq!(
        cases.map(verdict),
        [true, true, true, false, false, false].map(|realizable| (5, realizable))
    );
}

#[test]
fn the_controller_sees_this_samples_signals_but_not_the_next() {
    let wins = |formula| {
        solve(
            LINE,
            formula,
            "environment = ['e']\npredicates.go = 'u != 0'",
        )
        .0
    };
    assert_eq!(
        ["G(e <-> go)", "G(X e <-> go)", "G(e <-> X go)", "F e"].map(wins),
        [20, 0, 20, 0]
    );
}

fn steps(formula: &str, states: &[f64]) -> Vec<Step> {
    let predicates = "predicates = { goal = { x = [1.5, 2] }, back = 'u == -1', safe = 'x < 1.9' }";
    let folder = Folder::with(
        LINE,
        &format!("model = 'model.toml'\nformula = '{formula}'\n{predicates}"),
    );
    let controller = controller(folder.path("spec.toml"));
    let mut feedback = controller.feedback();
    states.iter().map(|&x| feedback.step(&[x], &[])).collect()
}

#[test]
fn done_comes_with_an_input_only_if_it_matters() {
    use Step::{Apply, Done, Outside};
    assert_eq!(
        steps("F goal", &[1.3, 2.0, f64::NAN, 1.55, 7.0]),
        [Apply(vec![1.0]), Outside, Outside, Done(None), Done(None)]
    );
    assert_eq!(
        steps("F(goal & back)", &[1.55, 1.3]),
        [Done(Some(vec![-1.0])), Done(None)]
    );
    assert_eq!(
        steps("F goal & G safe", &[1.3, 1.55, 1.95]),
        [Apply(vec![1.0]), Apply(vec![0.0]), Outside]
    );
}

#[test]
fn a_goal_with_a_deadline_is_met_at_once() {
    assert_eq!(steps("F[0:50] goal", &[0.05]), [Step::Apply(vec![1.0])]);
}

#[test]
fn epsilon_sizes_the_axes_that_have_no_size() {
    let model = LINE
        .replace("period = 1", "period = 1\nepsilon = 0.03")
        .replace(", cells = 20", "");
    let report = Folder::with(&model, "model = 'model.toml'\nformula = 'true'")
        .line("synth spec.toml --json")
        .json();
    assert_eq!(
        (report["cells"].as_u64(), report["epsilon"].as_f64()),
        (Some(34), Some(1.0 / 34.0))
    );
}

#[test]
fn a_constant_expression_is_the_same_number_wherever_it_stands() {
    let model = LINE
        .replace("[0, -1, 1]", "['pi / 6']")
        .replace("speed * u", "if(u == pi / 6, 0, 100)");
    assert_eq!(
        solve(
            &model,
            "G p",
            "predicates.p = 'u == pi / 6 & abs(u) <= pi * (1 / 6)'"
        )
        .0,
        20
    );
}

fn ring(rate: &str) -> String {
    LINE.replace("cells = 20", "cells = 20, periodic = true")
        .replace("speed * u", rate)
}

#[test]
fn an_infinite_side_on_a_periodic_axis_is_the_axiss_own_end() {
    let wins = |side| {
        solve(
            &ring("0"),
            "G p",
            &format!("predicates.p = {{ x = {side} }}"),
        )
        .0
    };
    assert_eq!(
        ["[1.5, inf]", "[-inf, 0.3]", "[-inf, inf]", "[3, inf]"].map(wins),
        [5, 3, 20, 0]
    );
}

#[test]
fn dynamics_see_a_periodic_state_wrapped() {
    // From the last cell, a bump too narrow for sampling to find holds the state until the period
    // is over.
    let model = ring("0.55 - if(0.2 < x < 0.2005, 0.5499, 0)");
    let start = "initial.x = 1.95\npredicates.p = { x = ";
    assert!(!solve(&model, "X p", &format!("{start}[0.4, 0.6] }}")).1);
    let folder = Folder::with(
        &ring("if(x < 1, 0.5, 0.2)"),
        &format!("model = 'model.toml'\nformula = 'X p'\n{start}[0, 0.7] }}"),
    );
    folder.line("synth spec.toml -o c.ctl").exits(0);
    let end = folder.line("sim c.ctl --json").exits(0).json()["final_state"][0]
        .as_f64()
        .unwrap();
    assert!((end - 0.375).abs() < 1e-6, "{end}");
}

#[test]
fn a_level_that_sinks_to_zero_stays_on_the_grid() {
    let rates = [
        "-80 * x",
        "-x / (0.01 + x)",
        "-3 * tanh(10 * x)",
        "-sqrt(x)",
        "if(x > 0, -sqrt(x), 0)",
        "x^2.5 / (1 + x^2.5) - x",
    ];
    for rate in rates {
        let folder = Folder::with(
            &LINE.replace("speed * u", rate),
            "model = 'model.toml'\nformula = 'G p'\npredicates.p = 'x < 5'",
        );
        let report = folder.line("synth spec.toml -o c.ctl --json").json();
        assert_eq!(
            [&report["winning_cells"], &report["barred_pairs"]],
            [20, 0],
            "{rate}"
        );
        folder.line("sim c.ctl --from x=1.7 --steps 60").exits(0);
    }
}

#[test]
fn a_field_that_may_leak_through_the_grids_edge_is_not_taken_to_stop_there() {
    let others =
        "cells = 20 }\ny = { range = [-2.1, 2.1], cells = 21 }\nz = { range = [-10, 10], cells = 4";
    for rate in ["if(x == 0, 0, -1)", "-sqrt(abs(x))"] {
        let model = LINE
            .replace("cells = 20", others)
            .replace("speed * u", rate)
            + "y = 0\nz = '-z * sqrt(x + y^2)'";
        assert_eq!(
            solve(&model, "G p", "predicates.p = 'z < 20'").0,
            0,
            "{rate}"
        );
    }
}

#[test]
fn nested_guards_do_not_multiply() {
    let levels: String = (1..40)
        .map(|k| format!("d{k} = 'if(x > {k}, 0.9 * d{0}, d{0})'\n", k - 1))
        .collect();
    let model = format!(
        "{}[definitions]\nd0 = '1 / (1 + x^2)'\n{levels}",
        LINE.replace("speed * u", "u * d39")
    );
    assert_eq!(solve(&model, "G p", "predicates.p = 'x < 5'").0, 20);
}
