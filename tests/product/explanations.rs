//! Every "no" says why, and `--auto` looks for a grid that works.

use crate::support::{Folder, LINE, REACH, shipped};
use serde_json::Value;

const FROM_LEFT: &str = "\n[initial]\nx = [0.1, 0.3]";

/// Its steps are half a cell long, and it may not hold its input.
fn slow() -> String {
    LINE.replace("period = 1", "period = 0.2\nhold = 1")
}

fn lost(model: &str, spec: &str) -> (Value, String) {
    let report = Folder::with(model, spec)
        .line("synth spec.toml --json")
        .exits(1)
        .json();
    let reasons = report["reasons"].to_string();
    (report, reasons)
}

#[test]
fn the_usual_causes_are_named_with_numbers() {
    let windy = LINE
        .replace(
            "[dynamics]",
            "[disturbance]\nw.range = [-1.5, 1.5]\n[dynamics]",
        )
        .replace("* u", "* (u + w)");
    let cases = [
        (
            slow(),
            REACH.to_owned(),
            "at most about 0.05 and cells are 0.1 wide",
        ),
        (
            LINE.to_owned(),
            REACH.replace("1.5, 2", "1.52, 1.65"),
            "`goal` holds no whole cell, which with its noise spans 0.1 along `x`",
        ),
        (
            LINE.to_owned(),
            REACH.replace("1.5, 2", "1.5, 1.6"),
            "it holds 1 whole cells, and a move spreads over at least 2",
        ),
        (
            windy,
            REACH.to_owned(),
            "vary the motion of `x` by 0.75, and the inputs by 0.5",
        ),
    ];
    for (at, (model, spec, cause)) in cases.iter().enumerate() {
        let (report, reasons) = lost(model, &format!("{spec}{FROM_LEFT}"));
        assert!(
            report["impossible"] == false && reasons.contains("x in [0.1, 0.3)"),
            "{report}"
        );
        assert!(
            cases
                .iter()
                .enumerate()
                .all(|(other, case)| reasons.contains(case.2) == (other == at)),
            "{cause}: {reasons}"
        );
    }
    for model in [slow(), slow().replace("hold = 1", "")] {
        let printed = Folder::with(&model, REACH)
            .line("synth spec.toml")
            .exits(0)
            .stdout;
        assert!(
            printed.contains("no larger than the target: only the 5 cells")
                && printed.contains("too short"),
            "{printed}"
        );
    }
}

#[test]
fn the_lost_parts_of_the_formula_are_named() {
    let spec = |formula: &str| {
        format!(
            "model = 'model.toml'\nformula = '{formula}'\n\
             predicates = {{ goal = 'x >= 1.5', wall.x = [0.8, 1.3], far = 'x > 9', slow = 'u < \
             2' }}{FROM_LEFT}"
        )
    };
    assert!(
        lost(LINE, &spec("G slow & G !wall & F goal"))
            .1
            .contains("the parts `G !wall` and `F goal` are lost together from 2 of 2")
    );
    assert!(
        lost(LINE, &spec("G !wall & !G !far"))
            .1
            .contains("the part `!G !far` is lost")
    );
    let game = Folder::new()
        .run(&[
            "synth",
            &shipped("specs/scheduler_discrete.toml"),
            "--set",
            "n=4",
            "--set",
            "gap=3",
        ])
        .exits(1);
    assert!(
        game.stdout
            .contains("one initial state that loses is state[1]=idle"),
        "{}",
        game.stdout
    );
}

#[test]
fn none_at_all_is_claimed_only_with_a_proof() {
    let spec = |formula: &str| {
        format!(
            "model = 'model.toml'\nenvironment = ['f']\nformula = '{formula}'\n\
             predicates.p = 'x >= 1'{FROM_LEFT}"
        )
    };
    let drifting = LINE.replace("* u", "* (u + 1.2)");
    let cases = [
        (LINE, "F p & G(f -> !p)", "whatever the plant"),
        (LINE, "G p", "x=0.2 violates"),
        (&drifting, "GF p", "rises at a rate of at least 0.05"),
    ];
    for (model, formula, proof) in cases {
        let (report, reasons) = lost(model, &spec(formula));
        assert!(
            report["impossible"] == true && reasons.contains(proof),
            "{formula}: {reasons}"
        );
    }
    // Lost here, but won with a longer period.
    assert_eq!(lost(LINE, &spec("X p")).0["impossible"], false);
}

#[test]
fn a_losing_play_is_a_path_of_the_plant_to_a_violation() {
    let folder = Folder::with(
        &LINE.replace("[0, -1, 1]", "[1]"),
        &format!(
            "model = 'model.toml'\nformula = 'G !wall'\npredicates.wall.x = [1, 1.5]{FROM_LEFT}"
        ),
    );
    folder.write("run.toml", "spec = 'spec.toml'");
    let printed = folder.line("run run.toml -o .").exits(1).stdout;
    assert!(printed.contains("can be violated here"), "{printed}");
    let x = &folder.columns("losing.csv")["x"];
    assert!(
        x[0] < 0.3
            && (1.0..1.5).contains(&x[x.len() - 1])
            && x.windows(2)
                .all(|pair| (0.19..0.31).contains(&(pair[1] - pair[0]))),
        "{x:?}"
    );
    roxmltree::Document::parse(&folder.read("losing.svg")).unwrap();

    let slow = Folder::with(&slow(), &format!("{REACH}{FROM_LEFT}"));
    assert!(
        slow.line("synth spec.toml --plot no.svg")
            .exits(1)
            .stdout
            .contains("come back here for ever")
    );
    assert!(slow.path("no.svg").exists());
}

#[test]
fn auto_finds_settings_that_the_saved_controller_keeps() {
    let folder = Folder::with(
        &LINE.replace("period = 1", "period = 0.2"),
        &format!("{}{FROM_LEFT}", REACH.replace("1.5, 2", "1.52, 1.65")),
    );
    let settings = folder
        .line("synth spec.toml --auto -o c.ctl --json")
        .exits(0)
        .json()["settings"]
        .as_str()
        .unwrap()
        .to_owned();
    let (period, cells) = settings.split_once(", x.").unwrap();
    assert_eq!(
        folder.line("sim c.ctl --json").exits(0).json()["stop"],
        "done"
    );
    folder.line("verify c.ctl").exits(0);
    folder.write(
        "model.toml",
        LINE.replace("period = 1", period)
            .replace("cells = 20", cells),
    );
    folder.line("synth spec.toml").exits(0);

    let hopeless = Folder::with(
        LINE,
        &format!("{}{FROM_LEFT}", REACH.replace("1.5, 2", "5, 6")),
    );
    assert!(
        hopeless
            .line("synth spec.toml --auto --timeout 2")
            .exits(1)
            .stdout
            .contains("settings of the grid and the period")
    );
}

#[test]
fn in_a_lost_discrete_game_the_controller_holds_out_as_long_as_it_can() {
    let model = r#"kind = "discrete"
        controller.pump = "bool"
        environment.level.range = [0, 9]
        transitions.environment = "level' <= level + 2 - pump' & level' >= level - 1"
    "#;
    let spec = "model = 'model.toml'\nformula = 'G !full'\npredicates.full = 'level >= 5'\n\
        initial = { level = 0, pump = false }";
    let folder = Folder::with(model, spec);
    folder.write("run.toml", "spec = 'spec.toml'");
    assert!(
        folder
            .line("run run.toml -o .")
            .exits(1)
            .stdout
            .contains("no move that keeps the formula")
    );
    let mut play = csv::Reader::from_path(folder.path("losing.csv")).unwrap();
    let level = play
        .headers()
        .unwrap()
        .iter()
        .position(|name| name == "level")
        .unwrap();
    assert_eq!(
        play.records()
            .map(|row| row.unwrap()[level].to_owned())
            .collect::<String>(),
        "012345"
    );
    roxmltree::Document::parse(&folder.read("losing.svg")).unwrap();
}
