//! Recurring goals, assumptions, automata from files, maps, and the two engines side by side.

use crate::shipped::scenario;
use crate::support::{Folder, LINE, controller, shipped};
use symsteer::{Setup, Stop, simulate};

fn spec(rest: &str) -> String {
    format!(
        "model = 'model.toml'\nenvironment = ['f']\n{rest}\n[predicates]\nleft = 'x < 0.5'\n\
         right = 'x >= 1.5'\nstop = 'u == 0'"
    )
}

#[test]
fn both_engines_write_the_same_controller_for_the_shipped_problems() {
    let folder = Folder::new();
    let coarse: [(&str, &[&str]); 2] = [
        ("dcdc", &[]),
        (
            "aircraft",
            &[
                "--set",
                "speeds=60",
                "--set",
                "angles=30",
                "--set",
                "heights=60",
            ],
        ),
    ];
    let whole = [
        "vehicle",
        "unicycle",
        "faults_stop",
        "switching",
        "patrol",
        "errand",
        "stock",
    ]
    .map(|name| (name, &[][..]));
    for (name, settings) in whole.into_iter().chain(coarse) {
        let solve = |engine: &str| {
            let arguments = [
                "synth",
                &shipped(&format!("specs/{name}.toml")),
                "--engine",
                engine,
                "-o",
                engine,
                "--json",
            ];
            let report = folder.run(&[&arguments, settings].concat()).json();
            assert_eq!(
                (&report["engine"], report["bdd_library"].is_string()),
                (&engine.into(), engine == "bdd")
            );
            (
                report["winning_cells"].as_u64().unwrap(),
                std::fs::read(folder.path(engine)).ok(),
            )
        };
        let explicit = solve("explicit");
        let bdd = solve("bdd");
        assert!(
            explicit.0 > 0 && explicit == bdd,
            "{name}: {} and {}",
            explicit.0,
            bdd.0
        );
    }
}

#[test]
fn the_report_names_the_library_that_was_built_in() {
    let report = Folder::with(LINE, &spec("formula = 'GF left'"))
        .line("synth spec.toml --engine bdd --json")
        .exits(0)
        .json();
    assert_eq!(
        report["bdd_library"],
        if cfg!(feature = "cudd") {
            "CUDD"
        } else {
            "OxiDD"
        }
    );
}

fn samples_in(
    run: &std::collections::HashMap<String, Vec<f64>>,
    [left, right, bottom, top]: [f64; 4],
) -> Vec<usize> {
    (0..run["x"].len())
        .filter(|&k| (left..right).contains(&run["x"][k]) && (bottom..top).contains(&run["y"][k]))
        .collect()
}

#[test]
fn the_robot_patrols() {
    for name in ["patrol", "errand"] {
        let run = scenario(name);
        let [west, east] =
            [[0.1, 0.9, 0.1, 0.9], [4.2, 5.0, 0.9, 1.7]].map(|station| samples_in(&run, station));
        let mut visits: Vec<(usize, bool)> = west
            .iter()
            .map(|&k| (k, false))
            .chain(east.iter().map(|&k| (k, true)))
            .collect();
        visits.sort_unstable();
        visits.dedup_by_key(|visit| visit.1);
        assert!(visits.len() >= 4, "{name}: {visits:?}");
    }
}

#[test]
fn the_robot_drives_to_the_selected_goal_and_stays() {
    let run = scenario("dispatch");
    for (goal, last) in [([4.4, 5.0, 1.0, 1.6], 89), ([1.6, 2.2, 4.2, 4.8], 170)] {
        let inside: Vec<usize> = samples_in(&run, goal)
            .into_iter()
            .filter(|k| (last - 79..=last).contains(k))
            .collect();
        assert!(
            inside.len() > 1 && inside.iter().copied().eq(inside[0]..=last),
            "{inside:?}"
        );
    }
}

#[test]
fn the_robot_reaches_its_target_under_the_worst_fair_faults_and_not_without_fairness() {
    let controller = controller(shipped("specs/faults_fair.toml"));
    let mut setup = Setup::new(vec![0.55, 0.55, 0.0]);
    setup.environment = (0..1500).map(|k| vec![f64::from(k % 9 < 7)]).collect();
    let run = simulate(&controller, &setup).unwrap();
    assert!(
        run.stop == Stop::OutOfSteps && run.goals_met_at.is_some_and(|at| at > 150),
        "{run}"
    );

    let text = std::fs::read_to_string(shipped("specs/faults_fair.toml"))
        .unwrap()
        .replace("..", &shipped(""));
    for weaker in ["G F !f", "true"] {
        Folder::with("", &text.replace("G F (!f & X !f)", weaker))
            .line("synth spec.toml")
            .exits(1);
    }
}

#[test]
fn a_win_by_falsifying_the_assumption_is_avoided_or_warned_of() {
    let warns = |rest: &str| {
        let folder = Folder::with(LINE, &spec(rest));
        (
            folder
                .line("synth spec.toml -o c.ctl")
                .exits(0)
                .stderr
                .contains("assumption"),
            folder,
        )
    };
    for assume in [
        "GF !stop",
        "G !stop",
        "G !right",
        "GF f & FG !f",
        "GF !f & GF left",
    ] {
        assert!(
            warns(&format!("assume = '{assume}'\nformula = 'GF(f & left)'")).0,
            "{assume}"
        );
    }
    // Standing still would falsify this one, but there is an honest way.
    let (is_warned, folder) =
        warns("assume = 'GF !f & G !stop | GF !f & GF !stop'\nformula = 'GF left & GF right'");
    assert!(!is_warned);
    folder.line("sim c.ctl --from x=1 --csv run.csv").exits(0);
    assert!(
        folder.columns("run.csv")["x"][100..]
            .iter()
            .any(|&x| x < 0.5)
    );
    assert!(!warns("assume = 'GF !f & GF !stop'\nformula = 'GF left & GF right & G(f -> stop)'").0);
}

#[test]
fn a_broken_assumption_ends_the_run_and_random_signals_keep_to_it() {
    let folder = Folder::with(
        LINE,
        &spec("assume = 'G(f -> X !f)'\nformula = 'G(f -> stop) & GF left & GF right'"),
    );
    folder.line("synth spec.toml -o c.ctl").exits(0);
    assert_eq!(
        folder.line("sim c.ctl --from x=1 --json").exits(0).json()["stop"],
        "out_of_steps"
    );
    folder.write("trace.csv", "f\n0\n1\n1\n0");
    let report = folder
        .line("sim c.ctl --from x=1 --env trace.csv --json")
        .exits(1)
        .json();
    assert_eq!(
        (&report["stop"], &report["steps"]),
        (&"assumption_broken".into(), &2.into())
    );
}

#[test]
fn safety_is_not_given_up_for_an_assumption_that_fails_later() {
    let folder = Folder::with(LINE, &spec("assume = 'GF left'\nformula = 'G right'"));
    assert_eq!(
        folder.line("synth spec.toml --json").exits(0).json()["winning_cells"],
        5
    );
}

#[test]
fn an_automaton_never_counts_a_cut_cell_for_the_controller() {
    let automaton = |acceptance| {
        format!(
            "HOA: v1 Start: 0 AP: 1 \"p\" Acceptance: 2 {acceptance} --BODY-- State: 0 [0] 0 \
             {{0}} [!0] 0 {{1}} --END--"
        )
    };
    // No cell lies wholly in the thin band, and only one wholly in the wider.
    for (acceptance, formula) in [
        ("Inf(0)", "GF p"),
        ("Fin(0)", "FG !p"),
        ("Inf(0) & Inf(1)", "GF p & GF !p"),
        ("Fin(0) | Fin(1)", "FG p | FG !p"),
    ] {
        for band in [
            "x > 1.02 & x < 1.18",
            "x > 0.75 & x < 1.25",
            "x < 1.02 | x > 1.08",
        ] {
            let winning = |demand: &str| {
                let folder = Folder::with(
                    LINE,
                    &format!("model = 'model.toml'\n{demand}\npredicates.p = '{band}'"),
                );
                folder.write("it.hoa", automaton(acceptance));
                folder.line("synth spec.toml --json").json()["winning_cells"]
                    .as_u64()
                    .unwrap()
            };
            assert_eq!(
                winning("automaton = 'it.hoa'"),
                winning(&format!("formula = '{formula}'")),
                "{formula}, {band}"
            );
        }
    }
}

#[test]
fn a_stored_controller_needs_no_automaton_file() {
    let folder = Folder::with(LINE, &spec("automaton = 'it.hoa'\nformula = 'G !left'"));
    folder
        .line("synth spec.toml")
        .exits(2)
        .complains(&["it.hoa"]);
    let text = "HOA: v1\nStart: 0\nAP: 1 \"right\"\nAcceptance: 1 Inf(0)\n--BODY--\n\
        State: 0 [0] 0 {0} [!0] 0\n--END--";
    folder.write("it.hoa", text.replace("right", "rigth"));
    folder
        .line("synth spec.toml")
        .exits(2)
        .complains(&["it.hoa:3:7", "did you mean `right`"]);
    folder.write("it.hoa", text);
    assert_eq!(
        folder
            .line("synth spec.toml -o c.ctl --json")
            .exits(0)
            .json()["winning_cells"],
        15
    );
    std::fs::remove_file(folder.path("it.hoa")).unwrap();
    assert!(
        folder.line("sim c.ctl --from x=0.6 --json").exits(0).json()["final_state"][0]
            .as_f64()
            .unwrap()
            >= 1.5
    );
}

#[test]
fn a_grid_world_moves_by_exact_cells() {
    for (range, step) in [
        ("[0, 8]", "x + u"),
        ("[-0.5, 7.5]", "if(x + u < 7.5, x + u, x)"),
    ] {
        let model = format!(
            "kind = 'map'\nstate.x = {{ range = {range}, step = 1 }}\nstate.y = {{ range = [0, 5], step = 1 }}
            input.u.values = [0, 1, -1]\ninput.v.values = [0, 1, -1]\ndynamics = {{ x = '{step}', y = 'v + y' }}"
        );
        let folder = Folder::with(
            &model,
            "model = 'model.toml'\nformula = '!wall U goal'
            predicates = { wall = { x = [3.1, 3.4], y = [0, 4] }, goal = { x = [5.5, 8], y = [0, 1] } }",
        );
        assert_eq!(
            folder
                .line("synth spec.toml -o c.ctl --json")
                .exits(0)
                .json()["winning_cells"],
            36
        );
        for start in [
            "x=0,y=0",
            "x=0.49999999999999994,y=0.9999999999999999",
            "x=0.9999999999999999,y=0.5",
        ] {
            let report = folder
                .line(&format!("sim c.ctl --from {start} --json"))
                .exits(0)
                .json();
            assert_eq!(
                (&report["stop"], &report["steps"]),
                (&"done".into(), &8.into()),
                "{start}"
            );
        }
    }
}

#[test]
fn the_warehouse_settles_in_its_band() {
    let stock = &scenario("stock")["stock"];
    assert!(
        stock.iter().all(|&level| level >= 5.0)
            && stock[20..].iter().all(|level| (40.0..80.0).contains(level)),
        "{stock:?}"
    );
}

#[test]
fn a_controller_with_an_honest_way_never_breaks_a_safe_assumption() {
    // Going left while `f` holds, or on into `left` after it, would void each of these.
    for (assume, engine) in ["G(f -> !back)", "G(f -> X !left)"]
        .iter()
        .flat_map(|assume| [(assume, "explicit"), (assume, "bdd")])
    {
        let folder = Folder::with(
            LINE,
            &format!(
                "{}\nback = 'u < 0'",
                spec(&format!(
                    "assume = '{assume}'\nformula = 'GF right'\ninitial.x = 0.55"
                ))
            ),
        );
        assert_eq!(
            folder
                .line(&format!("synth spec.toml -o c.ctl --engine {engine}"))
                .exits(0)
                .stderr,
            ""
        );
        folder.write("trace.csv", "f\n1");
        let report = folder
            .line("sim c.ctl --from x=0.55 --env trace.csv --steps 20 --json")
            .exits(0)
            .json();
        assert!(
            report["stop"] == "out_of_steps" && report["final_state"][0].as_f64().unwrap() >= 1.5,
            "{assume}: {report}"
        );
    }
}

#[test]
fn a_false_assumption_is_never_reported_as_done() {
    for assume in ["G !stop", "false"] {
        let folder = Folder::with(
            LINE,
            &spec(&format!("assume = '{assume}'\nformula = 'GF f'")),
        );
        folder
            .line("synth spec.toml -o c.ctl")
            .exits(0)
            .complains(&["assumption"]);
        let controller = symsteer::Controller::load(folder.path("c.ctl")).unwrap();
        let mut feedback = controller.feedback();
        let steps = [0; 2].map(|_| feedback.step(&[1.0], &[false]));
        assert!(
            !matches!(steps[0], symsteer::Step::Done(_)) && steps[1] == symsteer::Step::Outside,
            "{steps:?}"
        );
    }
}
