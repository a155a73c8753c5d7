//! Discrete games: the paper's scheduler, the arbiter, and bad models.

use crate::header::assert_same_choices;
use crate::support::{Folder, controller, shipped};
use symsteer::Step;

#[test]
fn the_schedulers_winning_set_is_the_papers() {
    let controller = controller(shipped("specs/scheduler_discrete.toml"));
    for state in 0..256 {
        let waits = [0, 1].map(|i| state >> i & 1);
        let age = [2, 4].map(|i| state >> i & 3);
        let grant = [6, 7].map(|i| state >> i & 1);
        let is = |i: usize, old| waits[i] == 1 && age[i] == old;
        let alone = |i: usize| is(i, 2) || (is(i, 1) && grant[i] == 0);
        let loses =
            alone(0) || alone(1) || grant == [1, 1] || (is(0, 0) && is(1, 0) && grant == [0, 0]);
        let values: Vec<f64> = [waits, age, grant]
            .concat()
            .into_iter()
            .map(f64::from)
            .collect();
        assert_eq!(
            controller.feedback().step(&values, &[]) == Step::Outside,
            loses,
            "{values:?}"
        );
    }
    let printed = Folder::new()
        .run(&["synth", &shipped("specs/scheduler_discrete.toml")])
        .exits(0)
        .stdout;
    for guard in [
        "119 of 256",
        "!grant[1]' | !grant[2]'",
        "state[1] == waiting & age[1] <= 2 & !grant[1] -> grant[1]'",
    ] {
        assert!(printed.contains(guard), "{printed}");
    }
}

#[test]
fn a_family_of_over_a_million_million_states_is_solved_and_too_short_a_gap_is_not() {
    let folder = Folder::new();
    let spec = shipped("specs/scheduler_discrete.toml");
    let report = folder
        .run(&["synth", &spec, "--set", "n=8", "-o", "c.ctl", "--json"])
        .exits(0)
        .json();
    assert_eq!(report["states"], 40_u64.pow(8));
    folder.line("sim c.ctl --steps 300 --csv run.csv").exits(0);
    assert!(folder.read("run.csv").matches("waiting").count() > 300);
    // With a gap shorter than their number, not all of the processes that ask at once can be
    // served.
    folder
        .run(&["synth", &spec, "--set", "n=4", "--set", "gap=3"])
        .exits(1);
    folder
        .run(&["synth", &spec, "--set", "n=8", "--max-memory", "2MiB"])
        .exits(3)
        .complains(&["memory"]);
}

#[test]
fn the_arbiter_answers_every_client_and_needs_its_assumption() {
    let folder = Folder::new();
    folder
        .run(&["run", &shipped("sims/arbiter.toml"), "-o", "."])
        .exits(0);
    roxmltree::Document::parse(&folder.read("timeline.svg")).unwrap();
    folder
        .line("sim controller.ctl --steps 400 --csv run.csv")
        .exits(0);
    let run = folder.columns("run.csv");
    let grants = [1, 2, 3].map(|client| &run[&format!("grant[{client}]")]);
    assert!((0..=400).all(|k| grants.iter().map(|grant| grant[k]).sum::<f64>() <= 1.0));
    assert!(
        grants
            .iter()
            .all(|grant| grant.chunks(100).take(4).all(|part| part.contains(&1.0)))
    );
    let text = std::fs::read_to_string(shipped("specs/arbiter.toml"))
        .unwrap()
        .replace("..", &shipped(""));
    Folder::with("", &text.replace("assume", "#"))
        .line("synth spec.toml")
        .exits(1);
}

const COUNTER: &str = r#"kind = "discrete"
[constants]
n = 3
[families]
slot = "n"
[controller]
level = { range = [-2, 5] }
"full[slot]" = "bool"
[environment]
pick = { range = [1, "n"] }
mood = { values = ["calm", "cross"] }
[definitions]
"follows[i in slot]" = "i > 1 -> full[i]' == full[i - 1]"
[transitions]
controller = ["abs(level' - level) <= 1", "forall(i in slot: follows[i])"]
"#;

const CLIMB: &str = r#"model = "model.toml"
formula = "F(top & served)"
initial = { level = [-2, 0], "full[i in slot]" = "i == 2" }
[predicates]
top = "level' == 5"
served = "full[pick]"
"#;

#[test]
fn goals_indices_and_traces_work() {
    let folder = Folder::with(COUNTER, CLIMB);
    let report = folder
        .line("synth spec.toml -o c.ctl --json")
        .exits(0)
        .json();
    assert_eq!(
        (&report["initial_states"], &report["worst_case_steps"]),
        (&18.into(), &6.into())
    );
    folder.write("trace.csv", "mood;pick\ncross;2\ncalm;\ncross;3");
    let report = folder
        .line("sim c.ctl --from level=n-5,full=0 --env trace.csv --csv run.csv --json")
        .exits(0)
        .json();
    assert_eq!(
        (&report["stop"], &report["steps"]),
        (&"done".into(), &6.into())
    );
    let run = folder.read("run.csv");
    assert!(
        run.starts_with("step,time,level,full[1],full[2],full[3],pick,mood,level',")
            && run.contains("\n0,0,-2,0,0,0,2,cross,-1,"),
        "{run}"
    );
    folder.line("sim c.ctl --env run.csv").exits(0);
    folder
        .line("sim c.ctl --from mood=3")
        .exits(2)
        .complains(&["one of calm, cross"]);
    folder
        .line("sim c.ctl --from pick=1 --env trace.csv")
        .exits(2)
        .complains(&["first row"]);
    assert_eq!(
        folder
            .line("export c.ctl --format csv")
            .exits(0)
            .stdout
            .lines()
            .count(),
        1 + 8 * 8 * 3 * 2
    );
    assert!(
        folder
            .line("export c.ctl --format guards")
            .exits(0)
            .stdout
            .contains("level'")
    );
}

#[test]
fn a_trace_must_obey_the_environments_formula() {
    let folder = Folder::new();
    folder
        .run(&[
            "synth",
            &shipped("specs/scheduler_discrete.toml"),
            "-o",
            "c.ctl",
        ])
        .exits(0);
    folder.write("trace.csv", "age[1]\n3\n1");
    folder
        .line("sim c.ctl --env trace.csv")
        .exits(2)
        .complains(&["sample 1", "no move"]);
}

#[test]
fn an_environment_with_no_answer_is_no_win() {
    let model = "kind = 'discrete'\nenvironment.count.range = [0, 3]\n\
        transitions.environment = \"count' == count + 1\"";
    let output = Folder::with(
        model,
        "model = 'model.toml'\nformula = 'G small'\npredicates.small = 'count < 9'",
    )
    .line("synth spec.toml");
    output.exits(1).complains(&["no answer", "count=3"]);
}

#[test]
fn a_move_with_no_answer_does_not_settle_the_formula() {
    let model = "kind = 'discrete'\ncontroller.push = 'bool'\nenvironment.n.range = [0, 3]\n\
        transitions.environment = \"n' == n + push'\"";
    let spec = "model = 'model.toml'\nformula = 'F pushes'\npredicates.pushes = \"push'\"";
    assert_eq!(
        Folder::with(model, spec)
            .line("synth spec.toml --json")
            .exits(0)
            .json()["winning_states"],
        6
    );
}

#[test]
fn only_an_assumption_that_the_controller_can_falsify_is_warned_of() {
    let model = "kind = 'discrete'\ncontroller.ask = 'bool'\n\
        environment = { ack = 'bool', jam = 'bool' }\n";
    let cases = [
        ("true", "G !(ack & jam)", "G(ack -> !jam)", false),
        ("true", "G(ask -> X ack)", "GF ack", false),
        ("ack' == ask", "G(ask -> X !ack)", "GF jam", true),
        (
            "(jam -> jam') & (jam -> ack' == ask)",
            "GF ack",
            "GF !jam",
            true,
        ),
    ];
    for (rules, assume, formula, warns) in cases {
        let initial = if formula == "GF !jam" {
            "initial.jam = false"
        } else {
            ""
        };
        let spec =
            format!("model = 'model.toml'\nassume = '{assume}'\nformula = '{formula}'\n{initial}");
        let output = Folder::with(
            &format!("{model}transitions.environment = \"{rules}\""),
            &spec,
        )
        .line("synth spec.toml")
        .exits(0);
        assert_eq!(output.stderr.contains("assumption"), warns, "{assume}");
    }
}

#[test]
fn wide_counters_are_interleaved() {
    let model = "kind = 'discrete'\ncontroller.a.range = [-2000000000, 2000000000]\nenvironment.b.range = [-2000000000, 2000000000]
        transitions = { controller = \"abs(a' - a) <= 3\", environment = \"abs(b' - b) <= 2\" }";
    let folder = Folder::with(
        model,
        "model = 'model.toml'\nformula = 'G near'\npredicates.near = 'abs(a - b) <= 100'",
    );
    let report = folder
        .line("synth spec.toml -o c.ctl --json --max-memory 256MiB")
        .exits(0)
        .json();
    assert_eq!(
        report["winning_states"],
        201 * 4_000_000_001_u64 - 100 * 101
    );
    let near = |rng: &mut fastrand::Rng| {
        let a = f64::from(rng.i32(..));
        vec![a, a + f64::from(rng.i32(-110..110))]
    };
    assert_same_choices(
        &symsteer::Controller::load(folder.path("c.ctl")).unwrap(),
        near,
    );
}

#[test]
fn the_header_and_the_library_choose_alike() {
    let folder = Folder::with(COUNTER, CLIMB);
    let cases = [
        (
            shipped("specs/scheduler_discrete.toml").into(),
            vec![0..2, 0..2, 0..4, 0..4, 0..2, 0..2],
        ),
        (shipped("specs/arbiter.toml").into(), vec![0..2; 6]),
        (
            folder.path("spec.toml"),
            vec![-3..7, 0..2, 0..2, 0..2, 1..4, 0..2],
        ),
    ];
    for (spec, ranges) in cases {
        assert_same_choices(&controller(spec), |rng| {
            ranges
                .iter()
                .map(|range| rng.i32(range.clone()).into())
                .collect()
        });
    }
}

#[test]
fn mistakes_are_named_where_they_are() {
    let in_the_model = [
        (
            "abs(level' - level)",
            "abs(level' - pick')",
            "can't see `pick'`",
        ),
        ("i > 1 -> ", "", "can be 0"),
        ("abs(level' - level) <= 1", "level", "expected a condition"),
        ("abs(level' - level) <= 1", "mood == 1", "never be equal"),
        (
            "abs(level' - level) <= 1",
            "mood < cross",
            "expected a number",
        ),
        ("abs(level' - level) <= 1", "level / level == 1", "divisor"),
        ("abs(level' - level) <= 1", "n' == 1", "no next value"),
        ("abs(level' - level) <= 1", "full", "takes 1 indices"),
        ("abs(level' - level) <= 1", "level < 1.5", "whole numbers"),
        (
            "abs(level' - level) <= 1",
            "levle == 1",
            "did you mean `level`",
        ),
        (
            "forall(i in slot",
            "forall(i in slots",
            "did you mean `slot`",
        ),
        (
            "\"calm\", \"cross\"",
            "\"calm\", \"level\"",
            "declared twice",
        ),
        ("\"bool\"", "\"int\"", "a variable is"),
        ("[-2, 5]", "[-2, 5.5]", "whole numbers"),
    ];
    for (old, new, cause) in in_the_model {
        Folder::with(&COUNTER.replace(old, new), CLIMB)
            .line("synth spec.toml")
            .exits(2)
            .complains(&[cause, "model.toml:"]);
    }
    let in_the_spec = [
        ("F(top", "F(level", "expected a condition"),
        ("F(top", "F(full[4]", "run from 1 to 3"),
        ("level' == 5", "pick' == 1", "next step"),
        ("full[i in slot]", "full[n]", "unknown state"),
        ("[-2, 0]", "9", "from -2 to 5"),
        (
            "[predicates]",
            "environment = ['f']\n[predicates]",
            "no signals",
        ),
    ];
    for (old, new, cause) in in_the_spec {
        Folder::with(COUNTER, &CLIMB.replace(old, new))
            .line("synth spec.toml")
            .exits(2)
            .complains(&[cause, "spec.toml:"]);
    }
    Folder::with(COUNTER, CLIMB)
        .line("synth spec.toml --engine explicit")
        .exits(2)
        .complains(&["needs a grid"]);
    Folder::with(COUNTER, CLIMB)
        .line("synth spec.toml --set n=1000")
        .exits(3)
        .complains(&["1000 bits"]);
}
