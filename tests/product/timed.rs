//! Timed models through the commands, and their controllers in closed loop and in C.

use crate::support::{Folder, finish, shipped};
use serde_json::Value;
use std::fmt::Write;
use symsteer::Format;
use symsteer::timed::{
    Decision, Ending, Game, Model, Opponent, Options, Play, Player, Query, Setup, ZoneController,
};

/// The lamp must go off in an open interval, and a delay alone makes it `warm`.
const LAMP: &str = "int[0, 3] uses; int spare; process Lamp() { clock x; state off, on { x <= 9 }, burnt; init off; trans
    off -u-> on { guard x > 1; assign x = 0, spare = uses, uses = (spare + 1) % 4; }, on -> off { guard x > 2; assign x = 0; },
    on -u-> burnt { guard x >= 3; }; } system Lamp;";

/// Only the second loop lets time pass.
const LOOPS: &str = "process P() { clock x; state a { x <= 2 }; init a; trans a -> a {}, a -> a { assign x = 0; }; } system P;";

fn controller(game: &Game) -> ZoneController {
    game.solve(&Options::default())
        .unwrap()
        .controller
        .expect("realizable")
}

fn by_query(model: &str, query: &str) -> ZoneController {
    controller(&Game::new(&Model::parse("model", model).unwrap(), &Query::new(query)).unwrap())
}

fn by_formula(model: &str, formula: &str, predicates: &str) -> Result<Game, symsteer::Error> {
    let folder = Folder::new();
    folder.write("model.xta", model);
    folder.write(
        "spec.toml",
        format!("model = 'model.xta'\nformula = '{formula}'\n[predicates]\n{predicates}"),
    );
    Game::load(folder.path("spec.toml"), &[])
}

fn plays(controller: &ZoneController) -> impl Iterator<Item = Play> {
    (0..24).map(|seed| {
        let mut setup = Setup::default();
        (setup.seed, setup.opponent) = (
            seed,
            if seed % 2 == 0 {
                Opponent::Random
            } else {
                Opponent::Hostile
            },
        );
        controller.simulate(&setup).unwrap()
    })
}

fn column(names: &[String], name: &str) -> usize {
    names
        .iter()
        .position(|known| known == name)
        .unwrap_or_else(|| panic!("no {name} in {names:?}"))
}

#[test]
fn query_answers_in_order_and_past_a_refusal() {
    let folder = Folder::new();
    let gate = shipped("models/train_gate.xml");
    let lines = |text: &str| {
        text.lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect::<Vec<Value>>()
    };
    let embedded = folder.run(&["query", &gate, "--json"]).exits(0);
    assert_eq!(embedded.stderr, "");
    assert!(
        lines(&embedded.stdout)
            .iter()
            .all(|line| line["stored_zones"].as_u64() > Some(0))
    );
    assert_eq!(
        lines(&embedded.stdout)
            .iter()
            .map(|line| line["satisfied"] == true)
            .collect::<Vec<_>>(),
        [true, true, true, true]
    );

    folder.write("a.q", "/* two\nlines */\nA[] \\\n  near < 2 // no\n//NO_QUERY\nPr[<=5](<> crash())\nE<> Gate.down");
    let mixed = folder
        .run(&[
            "query",
            &gate,
            "a.q",
            "--query",
            "A[] near <= TRACKS",
            "--json",
        ])
        .exits(2);
    let verdicts: Vec<_> = lines(&mixed.stdout)
        .iter()
        .map(|line| {
            (
                line["query"].as_str().unwrap().to_owned(),
                line["satisfied"].as_bool(),
            )
        })
        .collect();
    let expected = [
        ("A[] near < 2", Some(false)),
        ("Pr[<=5](<> crash())", None),
        ("E<> Gate.down", Some(true)),
        ("A[] near <= TRACKS", Some(true)),
    ];
    assert_eq!(
        verdicts,
        expected.map(|(query, verdict)| (query.to_owned(), verdict))
    );
    mixed.complains(&["statistical queries", "a.q:6:1", "no answer to 1 of 4"]);

    let fischer = shipped("models/fischer.xta");
    folder
        .run(&["query", &fischer, "--set", "N=12", "--max-memory", "1MiB"])
        .exits(3)
        .complains(&["memory limit"]);
    folder
        .run(&["query", &fischer, "--set", "N=14", "--timeout", "50ms"])
        .exits(3)
        .complains(&["time limit"]);
    folder
        .run(&["query", &fischer, "--set", "M=1"])
        .exits(2)
        .complains(&["unknown constant `M`"]);
}

#[test]
fn fischer_stores_no_more_zones_than_tchecker() {
    let model = Model::load_with(
        shipped("models/fischer.xta"),
        &[("N".to_owned(), "9".to_owned())],
    )
    .unwrap();
    let answer = model
        .answer(&model.queries()[0], &Options::default())
        .unwrap();
    assert!(
        answer.satisfied && answer.stored_zones <= 81_035,
        "{answer:?}"
    );
}

#[test]
fn xml_is_read_however_it_was_saved_and_errors_have_their_line() {
    let folder = Folder::new();
    let text = std::fs::read_to_string(shipped("models/train_gate.xml")).unwrap();
    let windows = format!(
        "\u{FEFF}{}",
        text.replace('\n', "\r\n").replace("near", "θ")
    );
    let latin: Vec<u8> = text
        .replace("level crossing", "passage \u{1} niveau")
        .bytes()
        .map(|byte| if byte == 1 { 0xE0 } else { byte })
        .collect();
    let quoted = text.replace("x &gt;= WARNING", "<![CDATA[x >= WARNING]]>");
    for bytes in [
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.into_bytes(),
        latin,
        quoted.into_bytes(),
    ] {
        folder.write("gate.xml", bytes);
        assert_eq!(
            folder
                .line("query gate.xml --no-trace")
                .exits(0)
                .stdout
                .matches("satisfied")
                .count(),
            4
        );
    }
    let line = text[..text.find("x &gt;= WARNING").unwrap()]
        .lines()
        .count();
    let changes = [
        (
            "x &gt;= WARNING",
            "x &gt;= 1 &amp;&amp; nothing",
            "unknown name `nothing`",
        ),
        (
            "kind=\"guard\" x=\"170\"",
            "kind=\"probability\" x=\"170\"",
            "probability weights",
        ),
    ];
    for (old, new, message) in changes {
        folder.write("gate.xml", text.replace(old, new));
        folder.line("query gate.xml").exits(2).complains(&[
            message,
            "template `Train`",
            &format!("gate.xml:{line}:"),
        ]);
    }
    for (broken, code) in [
        (text[..text.len() / 2].to_owned(), 2),
        ("<a>".repeat(99_999), 3),
        (String::new(), 2),
    ] {
        folder.write("gate.xml", broken);
        folder
            .line("query gate.xml")
            .exits(code)
            .complains(&["gate.xml"]);
    }
    // The DOCTYPE tells which precedence the words have.
    for (version, verdict) in [("flat-1_1", "violated"), ("flat-1_2", "satisfied")] {
        folder.write("gate.xml", text.replace("flat-1_2", version));
        let output = folder
            .run(&["query", "gate.xml", "--query", "A[] not true || true"])
            .exits(0);
        assert!(output.stdout.starts_with(verdict));
        output.complains(&["add brackets"]);
    }
}

#[test]
fn the_commands_make_run_and_export_a_controller() {
    let folder = Folder::new();
    for name in ["scheduler_timed", "train_gate", "production_cell"] {
        let output = folder
            .run(&[
                "run",
                &shipped(&format!("sims/{name}.toml")),
                "-o",
                name,
                "--json",
            ])
            .exits(0);
        assert_eq!(
            (
                &output.json()["realizable"],
                &output.json()["engine"],
                &*output.stderr
            ),
            (&true.into(), &"zones".into(), "")
        );
        roxmltree::Document::parse(&folder.read(&format!("{name}/timeline.svg"))).unwrap();
        assert!(
            folder
                .read(&format!("{name}/run.csv"))
                .starts_with("time,player,action,")
        );
        assert_eq!(
            folder
                .line(&format!("export {name}/controller.ctl"))
                .exits(0)
                .stdout,
            folder.read(&format!("{name}/controller.h"))
        );
    }
    folder.write("lamp.xta", LAMP);
    folder
        .run(&[
            "synth",
            "lamp.xta",
            "--query",
            "control: A[] !Lamp.burnt",
            "-o",
            "lamp.ctl",
        ])
        .exits(0);
    let rules = folder
        .line("export lamp.ctl --format guards")
        .exits(0)
        .stdout;
    assert!(
        rules.contains("in Lamp.on, uses = 1\n  take Lamp: on -> off\n    when 2 < Lamp.x < 3\n  otherwise wait\n"),
        "{rules}"
    );
    assert!(
        folder
            .line("export lamp.ctl --format csv")
            .exits(0)
            .stdout
            .contains("2 < Lamp.x < 3,take Lamp: on -> off")
    );
    assert_eq!(
        folder
            .line("sim lamp.ctl --opponent hostile --steps 9 --json --csv a.csv --plot a.svg")
            .exits(0)
            .json()["steps"],
        9
    );
    folder
        .line("sim lamp.ctl --from x=1")
        .exits(2)
        .complains(&["initial state"]);
    folder
        .line("synth lamp.xta")
        .exits(2)
        .complains(&["--query"]);
    folder
        .run(&["synth", "lamp.xta", "--query", "E<> Lamp.on"])
        .exits(2)
        .complains(&["control:"]);
    let lost = folder
        .run(&[
            "synth",
            &shipped("models/train_gate.xml"),
            "--set",
            "WARNING=3",
        ])
        .exits(1);
    let story = [
        "the environment wins",
        "away -> approaching",
        "Gate: up -> lowering",
        "approaching -> passing",
        "unsafe",
    ];
    assert!(
        story
            .map(|part| lost.stdout.find(part).expect(part))
            .is_sorted(),
        "{}",
        lost.stdout
    );
}

#[test]
fn the_shipped_controllers_keep_their_promises() {
    let load =
        |name: &str| controller(&Game::load(shipped(&format!("specs/{name}.toml")), &[]).unwrap());
    for play in plays(&load("scheduler_timed")) {
        assert_eq!(play.ending, Ending::OutOfSteps);
        for (task, pair) in
            (1..=2).flat_map(|task| play.events.windows(2).map(move |pair| (task, pair)))
        {
            let is_idle = pair[0].values[column(&play.variables, &format!("Task({task})"))] == 0;
            assert!(
                is_idle
                    || pair[0].clocks[column(&play.clocks, &format!("Task({task}).c"))]
                        + pair[1].time
                        - pair[0].time
                        <= 6.0
            );
        }
    }
    for play in plays(&load("train_gate")) {
        let [crossing, is_down] = ["crossing", "isDown"].map(|name| column(&play.variables, name));
        assert!(
            play.ending == Ending::OutOfSteps
                && play.events.iter().any(|event| event.values[crossing] > 0)
        );
        assert!(
            play.events
                .iter()
                .all(|event| event.values[crossing] == 0 || event.values[is_down] == 1)
        );
    }
    for play in plays(&load("production_cell")) {
        assert_eq!(
            (
                play.ending,
                play.events.last().unwrap().values[column(&play.variables, "delivered")]
            ),
            (Ending::Reached, 4)
        );
    }
}

#[test]
fn a_formula_sees_what_holds_only_between_moves() {
    let model = "process P() { clock x; state a, b, c; init a; trans a -> b { guard x <= LAST; \
        }, b -> c {}; } system P;";
    let predicates = "warm = 'P.a && P.x > 1 && P.x < 2'\nb = 'P.b'\nc = 'P.c'";
    let wins = |last: &str, formula| {
        by_formula(&model.replace("LAST", last), formula, predicates)
            .unwrap()
            .solve(&Options::default())
            .unwrap()
            .realizable
    };
    assert!(
        wins("9", "F(warm & F(!warm & !b & !c & F c))")
            && wins("2", "F warm & F b & G !c")
            && wins("1", "G !warm")
    );
    assert!(!wins("1", "F warm & F b") && !wins("9", "F(b & F warm)") && !wins("9", "F c & G !b"));
    for (formula, message) in [
        ("G(b -> X c)", "counts steps"),
        ("G F b", "as a `query`"),
        ("F d", "unknown predicate `d`"),
    ] {
        let error = by_formula(&model.replace("LAST", "1"), formula, predicates)
            .unwrap_err()
            .to_string();
        assert!(
            error.contains(message) && error.contains("spec.toml:2:"),
            "{error}"
        );
    }
}

#[test]
fn a_controller_lets_time_pass_if_it_can() {
    assert!(plays(&by_query(LOOPS, "control: A[] true")).all(|play| play.duration() > 10.0));
}

#[test]
fn a_strategy_whose_windows_shrink_is_avoided_or_warned_of() {
    let folder = Folder::new();
    folder.write(
        "dog.xta",
        "const int LIMIT = 1; process P() { clock x; state a, bad; init a;
         trans a -> a { assign x = 0; }, a -u-> bad { guard x >= LIMIT; }; } system P;",
    );
    let cases: [(&[&str], _, _); 3] = [
        (&[], Some("that is not proved"), "out_of_steps"),
        (&["--non-zeno"], Some("shrank towards zero"), "too_fine"),
        (&["--non-zeno", "--set", "LIMIT=2"], None, "out_of_steps"),
    ];
    for (options, warning, stop) in cases {
        let command = [
            "synth",
            "dog.xta",
            "--query",
            "control: A[] !P.bad",
            "-o",
            "a.ctl",
        ];
        let said = folder.run(&[&command, options].concat()).exits(0).stderr;
        assert!(
            said.lines().count() == warning.iter().len() && said.contains(warning.unwrap_or("")),
            "{said}"
        );
        let play = folder.line("sim a.ctl --json").exits(0).json();
        assert!(
            play["stop"] == stop && play["time"].as_f64() > Some(20.0),
            "{play}"
        );
        folder.line("verify a.ctl").exits(0);
    }
    folder.write("dog.xta", folder.read("dog.xta").replace(">=", ">"));
    assert_eq!(
        folder
            .run(&[
                "synth",
                "dog.xta",
                "--query",
                "control: A[] !P.bad",
                "--non-zeno"
            ])
            .exits(0)
            .stderr,
        ""
    );
}

/// Reads calls, and prints what the header says to each.
const REPLAY: &str = r#"#include "ctl.h"
#include <stdio.h>
int main(void) {
    ctl_t c; int fresh, i; double elapsed, clocks[CTL_CLOCKS + 1]; int32_t state[CTL_STATES];
    ctl_init(&c);
    while (scanf("%d %lf", &fresh, &elapsed) == 2) {
        int32_t action = -1; double wait = 0; int status;
        if (fresh) ctl_init(&c);
        for (i = 0; i < CTL_STATES; i++) if (scanf("%d", &state[i]) != 1) return 1;
        for (i = 0; i < CTL_CLOCKS; i++) if (scanf("%lf", &clocks[i]) != 1) return 1;
        status = ctl_step(&c, elapsed, state, clocks, &action, &wait);
        printf("%d %d %.12f\n", status, action, wait == CTL_FOREVER ? -1.0 : wait);
    }
    return 0;
}
"#;

/// The calls that a play needs, with some stray ones, and what the library says to them. Each time
/// that is passed has a relative error of up to `error`, as if it had been rounded.
fn calls(
    controller: &ZoneController,
    (play, error): (&Play, f64),
    script: &mut String,
    expected: &mut String,
) {
    let mut feedback = controller.feedback();
    let actions = controller.actions().collect::<Vec<_>>();
    let columns: Vec<usize> = controller
        .variables()
        .map(|name| column(&play.variables, name))
        .collect();
    let mut is_fresh = true;
    let mut rng = fastrand::Rng::with_seed(0);
    let exact = |delay: f64| {
        if error == 0.0 {
            delay
        } else {
            (delay * 2_f64.powi(25)).round() / 2_f64.powi(25)
        }
    };
    let mut call = |elapsed: f64, state: &[i32], clocks: &[f64]| {
        let mut rounded = |time: &f64| time * (1.0 + error * f64::from(rng.i8(-1..=1)));
        let elapsed = rounded(&elapsed);
        let clocks = Vec::from_iter(clocks.iter().map(rounded));
        let numbers = state
            .iter()
            .map(i32::to_string)
            .chain(clocks.iter().map(f64::to_string));
        writeln!(
            script,
            "{} {elapsed} {}",
            u8::from(std::mem::take(&mut is_fresh)),
            numbers.collect::<Vec<_>>().join(" ")
        )
        .unwrap();
        let decision = feedback.step(elapsed, state, &clocks);
        let (status, action, wait) = match decision {
            Decision::Act { delay, action } => (0, action as i32, delay),
            Decision::Wait(delay) => (0, -1, if delay.is_finite() { delay } else { -1.0 }),
            other => (if other == Decision::Done { 1 } else { -1 }, -1, 0.0),
        };
        writeln!(expected, "{status} {action} {wait:.12}").unwrap();
        decision
    };
    let mut last_call = 0.0;
    for pair in play.events.windows(2) {
        let state: Vec<i32> = columns.iter().map(|&at| pair[0].values[at]).collect();
        let mut now = pair[0].time;
        assert_eq!(
            call(0.0, &vec![-9; state.len()], &pair[0].clocks),
            Decision::Outside
        );
        assert_eq!(
            call(0.0, &state, &vec![f64::NAN; pair[0].clocks.len()]),
            Decision::Outside
        );
        loop {
            let clocks: Vec<f64> = pair[0]
                .clocks
                .iter()
                .map(|clock| clock + now - pair[0].time)
                .collect();
            match call(
                now - std::mem::replace(&mut last_call, now),
                &state,
                &clocks,
            ) {
                Decision::Wait(delay)
                    if now + exact(delay) < pair[1].time
                        || pair[1].player == Some(Player::Controller) =>
                {
                    now += exact(delay)
                }
                Decision::Act { delay, action } if pair[1].player == Some(Player::Controller) => {
                    break assert_eq!(
                        (now + exact(delay), &actions[action]),
                        (pair[1].time, &pair[1].action)
                    );
                }
                decision => break assert_ne!(decision, Decision::Outside),
            }
        }
    }
}

#[test]
fn the_header_makes_the_simulators_moves_even_on_rounded_times() {
    let load =
        |name: &str| controller(&Game::load(shipped(&format!("specs/{name}.toml")), &[]).unwrap());
    let warming = by_formula(
        LAMP,
        "G !burnt & G(warm -> warm W off)",
        "burnt = 'Lamp.burnt'\nwarm = 'Lamp.on && Lamp.x > 1'\noff = 'Lamp.off'",
    );
    let hostile_names = LAMP
        .replace("uses", "θ")
        .replace("burnt", "char")
        .replace("Lamp", "register");
    let controllers = [
        load("scheduler_timed"),
        load("production_cell"),
        controller(&warming.unwrap()),
        by_query(
            &hostile_names,
            "control: A[] (!register.char && A<> register.off)",
        ),
        by_query(LOOPS, "control: A[] true"),
    ];
    for (at, original) in controllers.iter().enumerate() {
        let folder = Folder::new();
        let mut header = Vec::new();
        let mut script = String::new();
        let mut expected = String::new();
        original.save(folder.path("a.ctl")).unwrap();
        let controller = ZoneController::load(folder.path("a.ctl")).unwrap();
        assert_eq!(controller.to_string(), original.to_string());
        controller
            .export(&Format::C("ctl".to_owned()), &mut header)
            .unwrap();
        for play in plays(&controller) {
            for error in [0.0, 4.0 * f64::EPSILON] {
                calls(&controller, (&play, error), &mut script, &mut expected);
            }
        }
        [
            ("ctl.h", &header[..]),
            ("replay.c", REPLAY.as_bytes()),
            ("calls", script.as_bytes()),
        ]
        .into_iter()
        .for_each(|(name, bytes)| folder.write(name, bytes));
        let (compiler, language) = if at % 2 == 0 {
            ("cc", ["-std=c99", "-O2"])
        } else {
            ("c++", ["-xc++", "-O0"])
        };
        finish(folder.command(compiler).args(language).args([
            "-Wall",
            "-Wextra",
            "-pedantic",
            "-Werror",
            "replay.c",
            "-o",
            "replay",
        ]))
        .exits(0);
        let output = finish(
            folder
                .command(folder.path("replay"))
                .stdin(std::fs::File::open(folder.path("calls")).unwrap()),
        )
        .exits(0);
        assert!(
            output.stdout == expected && expected.lines().count() > 1000,
            "controller {at}"
        );
    }
}
