//! Clockless plans through the commands: the shipped problem, preemption, races, loops and the
//! exports.

use crate::support::{Folder, Output, finish, shipped};
use symsteer::timed::{Controller, Ending, Opponent, Options, Setup};

fn synth(model: &str) -> Output {
    let folder = Folder::new();
    folder.write("model.toml", model);
    folder.line("synth model.toml --json")
}

fn reason(model: &str) -> String {
    synth(model).exits(1).json()["reason"]
        .as_str()
        .unwrap()
        .to_owned()
}

#[test]
fn saturn_is_reached_safely_among_millions_of_states() {
    let folder = Folder::new();
    let spec = shipped("specs/saturn_orbit.toml");
    let report = folder
        .run(&["synth", &spec, "--set", "units=7", "--json", "-o", "a.ctl"])
        .exits(0)
        .json();
    assert!(
        report["potential_states"].as_f64().unwrap() > 3e6
            && report["planned_states"].as_u64().unwrap() < 1000
    );
    assert_eq!(report["reaches_goal"], true);
    assert!(
        folder
            .line("export a.ctl --format guards")
            .exits(0)
            .stdout
            .contains("select_IRU7")
    );
    folder.line("export a.ctl -o closed.xta").exits(0);
    for query in [
        "A[] !failed",
        "E<> f_orbit == 1 && f_IRU1 == 3",
        "E<> f_engine == 1 && f_guidance == 0",
    ] {
        assert_eq!(
            folder
                .run(&["query", "closed.xta", "--json", "--query", query])
                .exits(0)
                .json()["satisfied"],
            true
        );
    }
    let controller = Controller::load(folder.path("a.ctl")).unwrap();
    assert_eq!(
        controller.verify(&Options::default()).unwrap().failure,
        None
    );
    for (seed, opponent) in (0..10).zip([Opponent::Random, Opponent::Hostile].into_iter().cycle()) {
        let mut setup = Setup::default();
        (setup.seed, setup.opponent) = (seed, opponent);
        let play = controller.simulate(&setup).unwrap();
        assert!(
            play.ending != Ending::Violated && play.duration() >= 4500.0,
            "{play}"
        );
    }
    folder
        .run(&["run", &shipped("sims/saturn_orbit.toml"), "-o", "out"])
        .exits(0);
    assert!(
        folder
            .read("out/run.csv")
            .contains("environment,warm_up_IRU1,off,approaching,lost,ready")
    );
    // No action is quick enough to end an unguided burn, so the only safe plan never starts one.
    folder
        .run(&["synth", &spec, "--set", "drift=100"])
        .exits(0)
        .complains(&["no state that it reaches meets the goal"]);
}

/// The fire's clock runs on while the extinguisher is fetched. Each action takes a test's latency,
/// a test and its delay.
pub const FIRE: &str = "kind = 'circa'
features = { fire = [false, true], holding = [false, true] }
initial = { fire = true, holding = false }
[action.fetch]
pre = { holding = false }
post = { holding = true }
delay = 10
[action.spray]
pre = { holding = true }
post = { fire = false }
delay = 10
[temporal.burn_down]
pre = { fire = true }
post = 'failure'
delay = 27
";

#[test]
fn a_threat_is_timed_across_states_and_wins_a_tie() {
    assert_eq!(synth(FIRE).exits(0).json()["pairs"], 2);
    assert!(reason(&FIRE.replace("27", "24")).contains("burn_down, which is a failure"));
    // It is safe if both pairs are tested in every slot, which no loop can do.
    let late = reason(&FIRE.replace("27", "25"));
    assert!(
        late.contains("this plan is safe, but") && late.contains("in one of every 1"),
        "{late}"
    );
}

#[test]
fn an_action_that_can_lose_a_race_is_not_planned() {
    let slips = format!(
        "{}[temporal.slip]\npre = {{ holding = true }}\npost = {{ holding = false }}\n",
        FIRE.replace("27", "99")
    );
    // Once the fire is out, nothing is under way when the extinguisher slips.
    synth(&format!("{slips}delay = 14")).exits(0);
    synth(&format!("{slips}delay = 5")).exits(1);
    let forgiving = slips.replace(
        "pre = { holding = true }\npost = { fire = false }",
        "post = { fire = false }",
    );
    synth(&format!("{forgiving}delay = 5")).exits(0);
}

/// Only the first alarm is pressing. One rings at a time, and it is answered with the first or the
/// second outcome.
const ALARMS: &str = "kind = 'circa'
indices = { i = [2, 5] }
features = { alarm = ['none', 'a1', 'a{i}'], odd = [0, 1] }
initial = { alarm = 'none' }
event.ring = { pre = { alarm = 'none' }, post = { alarm = ['a1', 'a{i}'] } }
action.answer1 = { pre = { alarm = 'a1' }, post = [{ alarm = 'none' }, { alarm = 'none', odd = 1 }], delay = 1 }
action.'answer{i}' = { pre = { alarm = 'a{i}' }, post = { alarm = 'none' }, delay = 1 }
temporal.missed1 = { pre = { alarm = 'a1' }, post = 'failure', delay = 5 }
temporal.'missed{i}' = { pre = { alarm = 'a{i}' }, post = 'failure', delay = 40 }
";

const DRIVER: &str = r#"#include "a.h"
#include <stdio.h>
int main(void) {
    uint8_t features[CTL_FEATURES] = {0};
    int alarm, turn, action;
    ctl_t c;
    for (alarm = CTL_VALUE_ALARM_NONE; alarm <= CTL_VALUE_ALARM_A5; alarm++, puts("")) {
        features[CTL_FEATURE_ALARM] = (uint8_t)alarm;
        for (ctl_init(&c), turn = 0; turn < 3 * CTL_SLOTS; turn++) {
            if (ctl_step(&c, features, &action) != CTL_OK) return 1;
            putchar(action == CTL_NONE ? '.' : action == CTL_ACTION_ANSWER1 + alarm - 1 ? 'x' : '?');
        }
    }
    features[CTL_FEATURE_ODD] = 2;
    return ctl_step(&c, features, &action) != CTL_OUTSIDE;
}"#;

#[test]
fn a_pressing_pair_comes_more_than_once_and_the_header_keeps_every_deadline() {
    let folder = Folder::new();
    folder.write("model.toml", ALARMS);
    folder.write("driver.c", DRIVER);
    let report = folder
        .line("synth model.toml --json -o a.ctl")
        .exits(0)
        .json();
    assert!(
        report["pairs"] == 5 && report["slots"].as_u64().unwrap() >= 8,
        "{report}"
    );
    let text = folder.line("export a.ctl --format guards").exits(0).stdout;
    assert!(
        text.contains("answer1, tested within 2\n  when alarm = a1\n") && !text.contains("odd"),
        "{text}"
    );
    assert!(
        folder
            .line("export a.ctl --format dot")
            .exits(0)
            .stdout
            .contains("answer5")
    );
    folder.line("export a.ctl -o a.h").exits(0);
    for [compiler, language] in [["cc", "-std=c99"], ["c++", "-xc++"]] {
        let flags = [
            language,
            "-Wall",
            "-Wextra",
            "-Werror",
            "-pedantic",
            "driver.c",
            "-o",
            "driver",
        ];
        finish(folder.command(compiler).args(flags)).exits(0);
        let output = finish(&mut folder.command(folder.path("driver")))
            .exits(0)
            .stdout;
        let rows: Vec<&str> = output.lines().collect();
        assert!(
            rows.len() == 6 && !output.contains('?') && !rows[0].contains('x'),
            "{output}"
        );
        for (row, period) in rows[1..].iter().zip([2, 37, 37, 37, 37]) {
            assert!(
                row.contains('x') && row.split('x').all(|gap| gap.len() < period),
                "{output}"
            );
        }
    }
    assert!(reason(&ALARMS.replace("delay = 40", "delay = 8")).contains("too few slots"));
}

#[test]
fn a_bad_model_gets_a_located_error() {
    let changes = [
        (
            "pre = { fire = true }",
            "pre = { fyre = true }",
            "did you mean `fire`",
        ),
        (
            "post = { fire = false }",
            "post = { fire = 'out' }",
            "no value `out`",
        ),
        (
            "post = 'failure'",
            "post = { failure = true }",
            "\"failure\"",
        ),
        ("post = 'failure'", "post = []", "empty"),
        ("delay = 27", "delay = 2.5", "whole number"),
        ("delay = 27", "", "`delay` is missing"),
        (
            "temporal.burn_down",
            "event.burn_down",
            "unknown key `delay`",
        ),
        ("temporal.burn_down", "reliable.burn_down", "[least, most]"),
        (
            "temporal.burn_down",
            "temporal.spray",
            "already a transition",
        ),
        ("action.spray", "action.'a*/{j}'", "not a name"),
        ("[false, true], holding", "[false, false], holding", "twice"),
        (
            "kind = 'circa'",
            "kind = 'circa'\ntest_time = 0",
            "1 or more",
        ),
    ];
    for (old, new, complaint) in changes {
        synth(&FIRE.replace(old, new))
            .exits(2)
            .complains(&[complaint, "model.toml:"]);
    }
    synth(&FIRE.replace("27", "1e12")).exits(3);
    synth(&ALARMS.replace("[2, 5]", "[2, 999]")).exits(3);
}

#[test]
fn the_manual_s_example_meets_its_goal() {
    let folder = Folder::new();
    folder.write_examples("docs/circa.md");
    assert_eq!(
        folder.line("synth warm.toml --json").exits(0).json()["reaches_goal"],
        true
    );
    assert_eq!(
        folder.line("synth furnace.toml --json").exits(0).json()["pairs"],
        0
    );
}

#[test]
fn a_hopeless_world_is_refused_without_trying_each_order_of_its_units() {
    let model = std::fs::read_to_string(shipped("models/saturn_orbit.toml"))
        .unwrap()
        .replace("units = 2", "units = 5");
    // The burn must be made and can't be broken off, but every unit may fail in it.
    let model = model.replace(
        "pre = { engine = \"on\" }",
        "pre = { engine = \"on\", orbit = \"captured\" }",
    );
    let flyby =
        "[temporal.flyby]\npre = { orbit = 'approaching' }\npost = 'failure'\ndelay = 60000";
    let report = synth(&format!("{model}{flyby}")).exits(1).json();
    assert!(
        report["has_plan"] == false && report["backjumps"].as_u64().unwrap() < 1000,
        "{report}"
    );
}

#[test]
fn a_crowded_loop_does_not_end_the_search() {
    let folder = Folder::new();
    folder.write_examples("docs/circa.md");
    for burners in [5, 6] {
        let report = folder
            .line(&format!(
                "synth warm.toml --set burners={burners} -o a.ctl --json"
            ))
            .exits(0)
            .json();
        assert!(
            report["reaches_goal"] == true && report["backjumps"] == 0,
            "{report}"
        );
        folder.line("verify a.ctl").exits(0);
    }
}

#[test]
fn a_macro_never_has_two_meanings() {
    let folder = Folder::new();
    folder.write(
        "model.toml",
        "kind = 'circa'\nfeatures.valve = ['on', 'ON', 'on_1']\ninitial.valve = 'on'",
    );
    folder.line("synth model.toml -o a.ctl").exits(0);
    let header = folder.line("export a.ctl --format c").exits(0).stdout;
    assert!(header.contains("CTL_VALUE_VALVE_ON_1 2 ") && !header.contains("CTL_VALUE_VALVE_ON "));
}
