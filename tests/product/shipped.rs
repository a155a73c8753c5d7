//! The shipped problems: the benchmarks' winning sets, and the paper's studies.

use crate::support::{Folder, controller, shipped};
use fastrand::Rng;
use std::collections::HashMap;
use symsteer::{Perturbation, Setup, simulate};

#[test]
fn the_benchmarks_win_at_least_the_cells_that_scots_does() {
    let published = [
        "--set",
        "speeds=362",
        "--set",
        "angles=66",
        "--set",
        "heights=334",
    ];
    let problems: [(&str, &[&str], u64, u64); 5] = [
        ("vehicle", &[], 91_035, 48_018),
        ("dcdc", &[], 639_200, 593_089),
        ("pendulum", &[], 481_401, 409_468),
        ("aircraft", &[], 1_993_950, 186_888),
        ("aircraft", &published, 8_125_090, 2_135_056),
    ];
    for (name, settings, cells, least) in problems {
        let report = Folder::new()
            .run(
                &[
                    &["synth", &shipped(&format!("specs/{name}.toml")), "--json"],
                    settings,
                ]
                .concat(),
            )
            .exits(0)
            .json();
        assert_eq!(
            (report["cells"].as_u64(), report["barred_pairs"].as_u64()),
            (Some(cells), Some(0))
        );
        assert!(
            report["winning_cells"].as_u64().unwrap() >= least,
            "{name}: {report}"
        );
    }
}

#[test]
fn the_benchmarks_controllers_hold_from_random_starts_under_extreme_disturbances() {
    let problems: [(&str, &[[f64; 2]]); 4] = [
        ("vehicle", &[[0.0, 10.0], [0.0, 10.0], [-3.5, 3.5]]),
        ("dcdc", &[[1.15, 1.55], [5.45, 5.85]]),
        ("pendulum", &[[-4.0, 4.0], [-3.0, 3.0]]),
        ("aircraft", &[[58.0, 83.0], [-0.053, 0.0], [0.0, 56.0]]),
    ];
    let mut rng = Rng::with_seed(1);
    for (name, ranges) in problems {
        let controller = controller(shipped(&format!("specs/{name}.toml")));
        let mut runs = 0;
        for seed in 0..3000 {
            let mut setup = Setup::new(
                ranges
                    .iter()
                    .map(|[lo, hi]| lo + rng.f64() * (hi - lo))
                    .collect(),
            );
            (setup.seed, setup.disturbance, setup.noise) =
                (seed, Perturbation::Extreme, Perturbation::Extreme);
            let run = simulate(&controller, &setup).unwrap();
            if run.samples[0].status >= 0 {
                assert!(
                    run.succeeded() && run.goals_met_at.is_some(),
                    "{name} from {:?}: {run}",
                    setup.start
                );
                runs += 1;
            }
            if runs == 60 {
                break;
            }
        }
        assert_eq!(runs, 60, "{name}");
    }
}

#[test]
fn the_controller_is_the_same_on_any_number_of_threads() {
    let folder = Folder::new();
    for name in ["vehicle", "pendulum", "faults"] {
        let file = |threads: &str| {
            folder
                .run(&[
                    "synth",
                    &shipped(&format!("specs/{name}.toml")),
                    "--threads",
                    threads,
                    "-o",
                    "c.ctl",
                ])
                .exits(0);
            std::fs::read(folder.path("c.ctl")).unwrap()
        };
        assert!(file("1") == file("5"), "{name}");
    }
}

/// Runs a scenario, checks that it leaves every file, and returns its CSV.
pub fn scenario(name: &str) -> HashMap<String, Vec<f64>> {
    let folder = Folder::new();
    folder
        .run(&["run", &shipped(&format!("sims/{name}.toml"))])
        .exits(0);
    let file = |file: &str| format!("out/{name}/{file}");
    for plot in ["map.svg", "timeline.svg"] {
        let svg = folder.read(&file(plot));
        assert!(
            roxmltree::Document::parse(&svg)
                .unwrap()
                .descendants()
                .any(|node| node.has_tag_name("polyline"))
        );
    }
    assert!(folder.read(&file("controller.h")).contains("ctl_step"));
    symsteer::Controller::load(folder.path(&file("controller.ctl"))).unwrap();
    folder.columns(&file("run.csv"))
}

#[test]
fn the_goal_scenarios_finish() {
    for name in ["unicycle", "vehicle", "pendulum", "aircraft"] {
        assert_eq!(scenario(name)["status"].last(), Some(&1.0), "{name}");
    }
    assert_eq!(scenario("dcdc")["status"], [0.0; 101]);
}

#[test]
fn the_cart_pole_swings_up_on_a_coarser_grid() {
    let report = Folder::new()
        .run(&[
            "run",
            &shipped("sims/cartpole.toml"),
            "--set",
            "refine=0.5",
            "--json",
        ])
        .exits(0)
        .json();
    assert_eq!(report["stop"], "done");
    assert!(
        report["final_state"][2].as_f64().unwrap().abs() <= 0.2,
        "{report}"
    );
}

#[test]
fn the_truck_loads_and_is_planned_within_2_gib() {
    let scenario = symsteer::Scenario::load(shipped("sims/truck.toml"), &[]).unwrap();
    assert_eq!(scenario.problem.states().count(), 5);
    let plan = |memory| {
        Folder::new().run(&[
            "synth",
            &shipped("specs/truck.toml"),
            "--max-memory",
            memory,
            "--timeout",
            "1e-9",
        ])
    };
    plan("1GiB").exits(3).complains(&["would fit"]);
    plan("2GiB").exits(3).complains(&["time limit"]);
}

#[test]
fn the_robot_stops_and_slows_as_the_fault_formulas_demand() {
    for (name, must_slow) in [("faults_stop", false), ("faults", true)] {
        let run = scenario(name);
        assert_eq!(
            run["f"][..16],
            [1, 1, 1, 0, 0, 1, 1, 1, 1, 0, 1, 1, 1, 1, 1, 0].map(f64::from)
        );
        for (faults, &speed) in run["f"]
            .windows(3)
            .map(|window| window.iter().sum::<f64>())
            .zip(&run["v"][3..])
        {
            assert!(
                if faults >= 2.0 {
                    speed == 0.0
                } else {
                    !must_slow || faults == 0.0 || speed == 0.2
                },
                "{name}"
            );
        }
        assert!(run["v"].contains(&0.4));
    }
}

#[test]
fn the_robot_stays_in_the_chosen_goal_until_the_operator_switches() {
    let run = scenario("switching");
    for (scenario, [left, right]) in [(1.0, [4.4, 4.6]), (0.0, [4.6, 5.0])] {
        let samples = (0..run["x"].len()).filter(|&k| run["scen1"][k] == scenario);
        let inside: Vec<bool> = samples
            .map(|k| (left..right).contains(&run["x"][k]) && (1.0..1.6).contains(&run["y"][k]))
            .collect();
        assert!(
            inside.is_sorted() && inside.ends_with(&[true, true]),
            "{scenario}: {inside:?}"
        );
    }
}
