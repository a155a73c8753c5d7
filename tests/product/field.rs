//! Problems as engineers first wrote them, at their devices' own sampling rates.
//!
//! Those of `tests/field/` that take more than a second or two are left to the benchmark.

use crate::holds::assert_header_keeps_promise;
use crate::support::{Folder, LINE, REACH, shipped};
use serde_json::Value;
use symsteer::Controller;

fn copy_of(name: &str) -> Folder {
    let read = |file| std::fs::read_to_string(shipped(&format!("tests/field/{name}/{file}.toml")));
    Folder::with(&read("model").unwrap(), &read("spec").unwrap())
}

/// With no state's `cells` or `step`.
fn without_grid(name: &str) -> Folder {
    let folder = copy_of(name);
    let mut model = folder.read("model.toml");
    let end = model.find("[input]").unwrap();
    let rest = model.split_off(end);
    while let Some(at) = model.find(", step = ").or(model.find(", cells = ")) {
        let length = model[at + 1..].find([',', '}']).unwrap() + 1;
        model.replace_range(at..at + length, "");
    }
    folder.write("model.toml", model + &rest);
    folder
}

#[track_caller]
fn assert_solved(folder: &Folder, flags: &str, steps: usize) -> Value {
    let line = format!("synth spec.toml -o c.ctl --json --timeout 600{flags}");
    let report = folder.line(&line).exits(0).json();
    assert!(
        !report["warnings"]
            .to_string()
            .contains("period was changed"),
        "{report}"
    );
    folder.line("verify c.ctl").exits(0);
    assert_header_keeps_promise(&Controller::load(folder.path("c.ctl")).unwrap(), steps);
    report
}

#[test]
fn devices_are_solved_on_their_own_grids_with_holds() {
    for name in ["quadrotor", "brake", "noisy_rest", "noisy_reach"] {
        let report = assert_solved(&copy_of(name), "", 400);
        assert!(report["settings"].is_null(), "{name}");
    }
}

#[test]
fn devices_are_solved_with_no_grid() {
    for name in [
        "servo",
        "quadrotor",
        "battery",
        "brake",
        "noisy_rest",
        "noisy_reach",
        "lane",
        "reservoir",
    ] {
        assert_solved(&without_grid(name), "", 2000);
    }
}

#[test]
fn auto_refines_a_grid_that_is_too_coarse_for_its_goal() {
    let folder = copy_of("hyperbolas");
    folder.line("synth spec.toml").exits(1);
    let report = assert_solved(&folder, " --auto", 100);
    // It may use fewer of the listed values, and no others.
    let settings = report["settings"].as_str().unwrap();
    let (_, values) = settings.split_once("v.values = [").unwrap();
    let listed = ["-1", "-0.7", "-0.4", "-0.1", "0.2", "0.5", "0.8"];
    let mut values = values.split(']').next().unwrap().split(", ");
    assert!(values.all(|value| listed.contains(&value)), "{settings}");
}

#[test]
fn the_search_finds_the_same_on_any_number_of_threads() {
    let folder = without_grid("quadrotor");
    let [one, three] = [1, 3].map(|threads| {
        folder
            .line(&format!("synth spec.toml -o c.ctl --threads {threads}"))
            .exits(0);
        std::fs::read(folder.path("c.ctl")).unwrap()
    });
    assert!(one == three);
}

#[test]
fn the_settings_can_be_copied_into_the_model() {
    let open = LINE
        .replace(", cells = 20", "")
        .replace("values = [0, -1, 1]", "range = [-1, 1]");
    let spec = format!(
        "{}\n[initial]\nx = 0.1",
        REACH.replace("1.5, 2", "1.52, 1.6")
    );
    let folder = Folder::with(&open, &spec);
    let found = assert_solved(&folder, "", 500);
    let settings = found["settings"].as_str().unwrap();
    let (cells, values) = settings
        .split_once(", x.")
        .unwrap()
        .1
        .split_once(", u.")
        .unwrap();
    folder.write(
        "model.toml",
        LINE.replace("cells = 20", cells)
            .replace("values = [0, -1, 1]", values),
    );
    let again = folder.line("synth spec.toml --json").exits(0).json();
    assert_eq!(
        (&again["cells"], &again["inputs"]),
        (&found["cells"], &found["inputs"])
    );
}

#[test]
fn only_what_the_model_leaves_open_is_chosen() {
    let model = LINE
        .replace("[input]", "y = { range = [0, 1] }\n[input]")
        .replace("values = [0, -1, 1]", "range = [-1, 1], step = 0.5")
        + "y = 0";
    let folder = Folder::with(&model, REACH);
    let report = folder.line("synth spec.toml --json").exits(0).json();
    assert!(
        report["settings"]
            .as_str()
            .unwrap()
            .contains("x.cells = 20, y.cells"),
        "{report}"
    );
    assert_eq!(report["inputs"], 5);
}

#[test]
fn a_few_values_of_a_range_prove_nothing_impossible() {
    // Only inputs near 0.37 keep the formula at the start.
    let model = LINE.replace("values = [0, -1, 1]", "range = [-1, 1]");
    let spec = "model = 'model.toml'\nformula = 'tuned'\ninitial.x = 1
        predicates.tuned = 'abs(u - 0.37) < 1e-6'";
    let report = Folder::with(&model, spec)
        .line("synth spec.toml --json")
        .json();
    assert_eq!(report["impossible"], false);
}
