//! Template synthesis through the commands: the shipped problems, the rules of conduct, and the
//! exports.

use crate::header::STRICT;
use crate::support::{Folder, Output, finish, shipped};
use std::fmt::Write;
use symsteer::timed::{Controller, Ending, Opponent, Options, Setup};

fn synth(folder: &Folder, name: &str, settings: &[&str]) -> Output {
    let spec = shipped(&format!("specs/{name}.toml"));
    let settings = settings.iter().flat_map(|setting| ["--set", setting]);
    folder.run(
        &["synth", &spec, "--json", "-o", "a.ctl"]
            .into_iter()
            .chain(settings)
            .collect::<Vec<_>>(),
    )
}

fn holds(folder: &Folder, model: &str, query: &str) -> bool {
    folder
        .run(&["query", model, "--query", query, "--json"])
        .exits(0)
        .json()["satisfied"]
        == true
}

fn with(plant: &str, spec: &str) -> Folder {
    let folder = Folder::new();
    folder.write("plant.xta", plant);
    folder.write("spec.toml", format!("model = 'plant.xta'\n{spec}"));
    folder
}

#[test]
fn the_juggler_needs_a_location_for_each_plate_and_enough_time() {
    let folder = Folder::new();
    assert_eq!(
        synth(&folder, "juggler", &["plates=7"]).exits(0).json()["locations"],
        7
    );
    folder.line("export a.ctl -o closed.xta").exits(0);
    assert!(holds(
        &folder,
        "closed.xta",
        "A[] forall (i : plate_t) !Plate(i).fallen"
    ));
    assert!(
        holds(&folder, "closed.xta", "E<> Plate(6).wobbling")
            && holds(&folder, "closed.xta", "A[] !deadlock")
    );
    assert_eq!(
        synth(&folder, "juggler", &["patience=1"]).exits(1).json()["locations"],
        6
    );
    // With less patience the smallest plate needs two turns in a round.
    assert_eq!(
        synth(&folder, "juggler", &["plates=5", "patience=3"])
            .exits(0)
            .json()["locations"],
        6
    );
}

#[test]
fn the_dam_needs_both_speeds() {
    let folder = Folder::new();
    for precision in [5, 6, 24, 25, 60, 200] {
        let setting = format!("precision={precision}");
        let found = &synth(&folder, "dam", &[&setting]).exits(0).json()["parameters"];
        assert_eq!([&found["first"], &found["second"]], [2, 1]);
        folder.line("export a.ctl -o closed.xta").exits(0);
        assert!(holds(
            &folder,
            "closed.xta",
            "A<> Controller.full && level >= precision && level <= brim"
        ));
        let spec = std::fs::read_to_string(shipped("specs/dam.toml"))
            .unwrap()
            .replace("inflow[second]", "inflow[first]");
        folder.write(
            "one.toml",
            spec.replace("../models/dam.xta", &shipped("models/dam.xta")),
        );
        folder
            .run(&["synth", "one.toml", "--set", &setting])
            .exits(1);
    }
}

#[test]
fn the_shipped_instances_run_verify_and_stay_safe() {
    for name in ["juggler", "dam"] {
        let folder = Folder::new();
        folder
            .run(&["run", &shipped(&format!("sims/{name}.toml")), "-o", "out"])
            .exits(0);
        assert!(
            folder
                .line("export out/controller.ctl --format dot")
                .exits(0)
                .stdout
                .starts_with("digraph")
        );
        let controller = Controller::load(folder.path("out/controller.ctl")).unwrap();
        assert_eq!(
            controller.verify(&Options::default()).unwrap().failure,
            None
        );
        for (seed, opponent) in
            (0..20).zip([Opponent::Random, Opponent::Hostile].into_iter().cycle())
        {
            let mut setup = Setup::default();
            (setup.seed, setup.opponent) = (seed, opponent);
            let play = controller.simulate(&setup).unwrap();
            assert!(
                play.ending == Ending::OutOfSteps && play.duration() > 20.0,
                "{play}"
            );
        }
    }
}

/// It must be fed within 3 units of each ring, but not at once. It rings 5 to 6 units after a meal.
const PET: &str = "chan feed, ring; int[0, 1] mood; clock age;
process Pet() { clock x; state calm { x <= 6 }, hungry, sick; init calm; trans
    calm -> hungry { guard x >= 5; sync ring!; assign x = 0; },
    hungry -> calm { guard x >= 2; sync feed?; assign x = 0; }, hungry -> sick { guard x > 3; }; }
system /* a system of one */ Pet;";

const KEEPER: &str = "safe = '!Pet.sick'
[template]
controls = ['feed']
observes = ['ring']
clocks = ['z']
parameters = { delay = [0, 3] }
locations = { idle = {}, due = { invariant = 'z <= 3' } }
edges = [
    { from = 'idle', to = 'due', sync = 'ring?', reset = ['z'] },
    { from = 'due', to = 'idle', sync = 'feed!', guard = 'z > delay' },
]";

#[test]
fn an_instance_may_not_block_the_plant_or_stop_time() {
    for method in ["focus", "forward", "backward"] {
        let spec = KEEPER.replace("[template]", &format!("[template]\nmethod = '{method}'"));
        assert_eq!(
            with(PET, &spec)
                .line("synth spec.toml --json")
                .exits(0)
                .json()["parameters"]["delay"],
            2
        );
        let cheats = [
            (
                "sync = 'ring?'",
                "sync = 'ring?', guard = 'z > 5'",
                "blocks",
            ),
            ("[0, 3]", "[0, 1]", "doesn't allow"),
            ("[0, 3]", "[3, 3]", "time can't go on"),
            (
                "to = 'idle', sync = 'feed!'",
                "to = 'due'",
                "cycle of its own moves",
            ),
        ];
        for (old, new, reason) in cheats {
            let report = with(PET, &spec.replace(old, new))
                .line("synth spec.toml --json")
                .exits(1)
                .json();
            assert!(
                report["reason"].as_str().unwrap().contains(reason),
                "{report}"
            );
        }
    }
}

#[test]
fn an_instance_may_not_count_on_a_move_that_the_plant_can_leave_out() {
    let spec = |bound: &str| {
        format!(
            "safe = '!P.dead'\n[template]\ncontrols = ['feed']\nobserves = ['ring']\nclocks = ['z']
             locations = {{ idle = {{ invariant = 'z {bound}' }}, done = {{}} }}\nedges = [{{ from = 'idle', to = 'done', sync = 'ring?' }}]"
        )
    };
    let cases = [
        ("true", "<= 3", 1),
        ("true", "< 3", 1),
        ("x <= 3", "<= 3", 0),
        ("x <= 3", "< 3", 1),
        ("x <= 2", "< 3", 0),
    ];
    for (invariant, bound, code) in cases {
        let plant = format!(
            "chan ring, feed; clock x; process P() {{ state a {{ {invariant} }}, b, dead; init a;
             trans a -> b {{ sync ring!; }}, a -> dead {{ guard x >= 10; }}, b -> b {{ sync feed?; }}; }} system P;"
        );
        with(&plant, &spec(bound))
            .line("synth spec.toml")
            .exits(code);
    }
}

#[test]
fn a_committed_plant_does_not_pick_the_command_for_the_controller() {
    let plant = "chan ask, left, right; process P() { state s, l, r, ok; commit l, r; init s;
        trans s -> l { sync ask!; }, s -> r { sync ask!; }, l -> ok { sync left?; }, r -> ok { sync right?; }; } system P;";
    let spec = "safe = 'true'\n[template]\ncontrols = ['left', 'right']\nobserves = ['ask']
        locations = { idle = {}, pick = { urgent = true }, done = {} }
        edges = [{ from = 'idle', to = 'pick', sync = 'ask?' },
            { from = 'pick', to = 'done', sync = 'left!' }, { from = 'pick', to = 'done', sync = 'right!' }]";
    assert!(
        with(plant, spec)
            .line("synth spec.toml")
            .exits(1)
            .stdout
            .contains("doesn't allow")
    );
}

#[test]
fn the_families_hear_an_event_at_time_zero() {
    let plant = "chan req, go; clock x; process P() { state idle, asked, rest, boom; init idle;
        trans idle -> asked { sync req!; assign x = 0; }, asked -> boom { guard x > 2; },
        asked -> rest { sync go?; assign x = 0; }, rest -> idle { guard x >= 1; }; } system P;";
    for (family, locations) in [("cyclic", 1), ("full", 2)] {
        let spec = format!(
            "safe = '!P.boom'\n[template]\nfamily = '{family}'\ncontrols = ['go']\n\
             observes = ['req']"
        );
        let found = with(plant, &spec)
            .line("synth spec.toml --json")
            .exits(0)
            .json();
        assert_eq!(found["locations"], locations);
    }
}

#[test]
fn hysteresis_needs_no_clock() {
    let plant =
        "chan on, off; clock x; int[0, 10] heat = 5; bool is_on; process P() { state s { x <= 1 }; init s; trans
        s -> s { guard x == 1; assign x = 0, heat = is_on ? heat + 1 <? 10 : heat - 1 >? 0; },
        s -> s { sync on?; assign is_on = true; }, s -> s { sync off?; assign is_on = false; }; } system P;";
    for (high, code) in [(7, 0), (3, 1)] {
        let spec = format!(
            "safe = 'true'\n[template]\ncontrols = ['on', 'off']\nobserves = ['heat']\nlocations = {{ cold = {{}}, hot = {{}} }}
             edges = [{{ from = 'cold', to = 'hot', sync = 'on!', guard = 'heat <= 3' }},
                 {{ from = 'hot', to = 'cold', sync = 'off!', guard = 'heat >= {high}' }}]"
        );
        with(plant, &spec).line("synth spec.toml").exits(code);
    }
}

#[test]
fn a_template_touches_only_what_its_spec_lists() {
    let changes = [
        ("z > delay", "mood == 1", "doesn't see `mood`"),
        ("z > delay", "age > 1", "doesn't see `age`"),
        ("z > delay", "Pet.hungry", "unknown name `Pet`"),
        ("z > delay", "(z = 0)", "can't call, assign"),
        ("z > delay", "z > 1; assign age = 0", "expected"),
        ("reset = ['z']", "reset = ['age']", "only its own"),
        ("z <= 3", "z <= delay", "can't be in an invariant"),
        ("z <= 3", "mood == 0", "could block"),
        ("ring?", "ring!", "`controls`"),
        ("['feed']", "['ring']", "the plant sends on it"),
        ("['feed']", "['fed']", "did you mean `feed`"),
        ("['ring']", "['feed']", "listed twice"),
        ("['z']\np", "['age']\np", "already has"),
        ("to = 'due'", "to = 'do'", "unknown location"),
        ("[0, 3]", "[3, 0]", "empty"),
        ("!Pet.sick", "!deadlock", "can't test `deadlock`"),
    ];
    for (old, new, complaint) in changes {
        with(PET, &KEEPER.replace(old, new))
            .line("synth spec.toml")
            .exits(2)
            .complains(&[complaint, "spec.toml:"]);
    }
    with(PET, &KEEPER.replace("[0, 3]", "[0, 99999]"))
        .line("synth spec.toml")
        .exits(3);
}

#[test]
fn the_full_family_grows_until_it_can_count_and_an_xml_plant_stays_xml() {
    let plant = r#"<nta><declaration>const int n = 1 &lt;&lt; 0; int[0, 9] heard; chan tick, clear;</declaration>
<template><name>P</name><declaration>clock x;</declaration>
<location id="a"><label kind="invariant">x &lt;= 1</label></location><init ref="a"/>
<transition><source ref="a"/><target ref="a"/><label kind="guard">x == 1</label>
<label kind="synchronisation">tick!</label><label kind="assignment">x = 0, heard++</label></transition>
<transition><source ref="a"/><target ref="a"/><label kind="guard">heard == n</label>
<label kind="synchronisation">clear?</label><label kind="assignment">heard = 0</label></transition>
</template><system>system P;</system></nta>"#;
    let folder = with(
        plant,
        "safe = 'heard <= n'\n[template]\nfamily = 'full'\ncontrols = ['clear']\n\
         observes = ['tick']",
    );
    assert_eq!(
        folder
            .line("synth spec.toml --set n=3 --json -o a.ctl")
            .exits(0)
            .json()["locations"],
        4
    );
    folder.line("export a.ctl -o closed.xml").exits(0);
    assert_eq!(
        folder.line("query closed.xml --json").exits(0).json()["satisfied"],
        true
    );
    assert!(holds(&folder, "closed.xml", "E<> heard == 3"));
}

const REPLAY: &str = r#"#include "a.h"
#include <stdio.h>
int main(void) {
    ctl_t c;
    double now = 0, due = 0, time, wait;
    int event, level, command;
    ctl_init(&c);
    while (scanf("%lf %d %d", &time, &event, &level) == 3) {
        int32_t state[1] = {level};
        for (; due <= time; now = due, due += wait) {
            if (ctl_step(&c, due - now, CTL_NONE, state, 0, &command, &wait) != CTL_OK) return 1;
            if (command != CTL_NONE) printf("%.12f %d\n", due, command);
        }
        if (ctl_step(&c, time - now, event, state, 0, &command, &wait) != CTL_OK) return 1;
        now = time, due = time + wait;
    }
    return ctl_step(&c, -1, CTL_NONE, 0, 0, &command, &wait) != CTL_OUTSIDE;
}"#;

#[test]
fn the_header_gives_the_commands_of_the_simulation_at_the_same_times() {
    let folder = with(PET, KEEPER);
    folder.write("replay.c", REPLAY);
    let specs = [
        ("spec.toml".to_owned(), "ring!"),
        (shipped("specs/dam.toml"), "measured!"),
        (shipped("specs/juggler.toml"), "done!"),
    ];
    for ((spec, event), compiler) in specs
        .into_iter()
        .zip([["cc", "-std=c99"], ["c++", "-xc++"]].into_iter().cycle())
    {
        folder.run(&["synth", &spec, "-o", "a.ctl"]).exits(0);
        folder.line("export a.ctl -o a.h").exits(0);
        let flags = [
            compiler[1],
            "-Wall",
            "-Wextra",
            "-Werror",
            "-pedantic",
            "replay.c",
            "-o",
            "replay",
        ];
        finish(folder.command(compiler[0]).args(flags)).exits(0);
        for seed in 0..5 {
            let mut setup = Setup::default();
            setup.seed = seed;
            let play = Controller::load(folder.path("a.ctl"))
                .unwrap()
                .simulate(&setup)
                .unwrap();
            let level = play.variables.iter().position(|name| name == "level");
            let last = play
                .events
                .iter()
                .rposition(|each| each.action.starts_with(event))
                .unwrap();
            let mut script = String::new();
            let mut expected = String::new();
            for each in &play.events[..=last] {
                match each.action.split_once("! Controller") {
                    Some((channel, _)) => {
                        let index = channel.split(['[', ']']).nth(1).unwrap_or("0");
                        writeln!(expected, "{:.12} {index}", each.time).unwrap();
                    }
                    None if each.action.starts_with(event) => {
                        writeln!(
                            script,
                            "{} 0 {}",
                            each.time,
                            level.map_or(0, |at| each.values[at])
                        )
                        .unwrap();
                    }
                    None => {}
                }
            }
            folder.write("script", script);
            let script = std::fs::File::open(folder.path("script")).unwrap();
            assert!(expected.lines().count() >= 3);
            assert_eq!(
                finish(folder.command(folder.path("replay")).stdin(script))
                    .exits(0)
                    .stdout,
                expected
            );
        }
    }
}

/// Synthesizes the instance, and runs `body` as a C program's `main`, which has the header and a
/// fresh `c`.
fn in_c(plant: &str, spec: &str, body: &str) -> String {
    let folder = with(plant, spec);
    folder.line("synth spec.toml -o a.ctl").exits(0);
    folder.line("export a.ctl -o a.h").exits(0);
    let start = "#include \"a.h\"\n#include <stdio.h>\n\
        int main(void) { ctl_t c; int command; double wait; ctl_init(&c);";
    folder.write("main.c", format!("{start}\n{body}\nreturn 0; }}\n"));
    finish(folder.command("cc").args(STRICT).arg("main.c")).exits(0);
    finish(&mut folder.command(folder.path("a.out")))
        .exits(0)
        .stdout
}

#[test]
fn rounding_does_not_cost_the_header_a_command_that_is_due_at_one_instant() {
    let plant = "chan go, tick; clock g; process P() { state s, bad; init s;
        trans s -> s { sync tick!; }, s -> s { sync go?; assign g = 0; }, s -> bad { guard g > 3; }; } system P;";
    let spec = "safe = '!P.bad'\n[template]\ncontrols = ['go']\nobserves = ['tick', 'g']\nclocks = ['z']
        locations = { a = { invariant = 'z <= 3' } }
        edges = [{ from = 'a', to = 'a', sync = 'tick?' }, { from = 'a', to = 'a', sync = 'go!', guard = 'g >= 3 && z >= 1', reset = ['z'] }]";
    // Events come at each set of tenths that the bits of a number spell, so the two clocks are
    // rounded differently.
    let body = r#"for (unsigned ticks = 0; ticks < 1u << 30; ticks += 1000003) {
        double g = 0, elapsed;
        int status = CTL_OK;
        ctl_init(&c);
        for (int tenth = 0; tenth < 30; tenth++) {
            if (!(ticks >> tenth & 1)) continue;
            elapsed = 0.1 * (tenth - (int)(10 * g + 0.5)), g = tenth / 10.0;
            status |= ctl_step(&c, elapsed, CTL_EVENT_TICK, 0, &g, &command, &wait);
        }
        status |= ctl_step(&c, 0, CTL_NONE, 0, &g, &command, &wait);
        g += wait;
        status |= ctl_step(&c, wait, CTL_NONE, 0, &g, &command, &wait);
        printf("%d %d %.9g\n", status, command, g);
    }"#;
    assert_eq!(in_c(plant, spec, body), "0 0 3\n".repeat(1074));
}

#[test]
fn the_header_acts_right_after_a_strict_bound() {
    // The controller can't tell how little time the plant's invariant leaves it.
    let plant =
        "chan go, ask; process P() { clock x; state s { x < 1 }, asked { x <= 2 }, ok; init s;
        trans s -> asked { sync ask!; }, asked -> ok { sync go?; }; } system P;";
    let spec = "safe = 'true'\n[template]\ncontrols = ['go']\nobserves = ['ask']\nclocks = ['z']
        locations = { a = {}, b = {}, done = {} }
        edges = [{ from = 'a', to = 'b', sync = 'ask?', reset = ['z'] }, { from = 'b', to = 'done', sync = 'go!', guard = 'z > 1' }]";
    let body = r#"ctl_step(&c, 0.999, CTL_EVENT_ASK, 0, 0, &command, &wait);
        ctl_step(&c, 0, CTL_NONE, 0, 0, &command, &wait);
        printf("%d ", wait > 1 && 0.999 + wait <= 2);
        ctl_step(&c, wait, CTL_NONE, 0, 0, &command, &wait);
        printf("%d", command == CTL_COMMAND_GO);"#;
    assert_eq!(in_c(plant, spec, body), "1 1");
}

#[test]
fn a_guard_in_c_reads_the_element_that_the_state_picks() {
    let plant = "chan go; int[0, 1] i; int[0, 2] j; int spare, w, a[2][3]; const int limit[3] = { 2, 7, 11 };
        typedef struct { int low, high; } band_t; const band_t band[int[1, 2]] = { { 0, 4 }, { 5, 9 } };
        process P() { state s; init s; trans s -> s { sync go?; }; } system P;";
    type Meaning = fn(usize, usize) -> bool;
    let guards: [(&str, Meaning); 4] = [
        ("(j > 0 ? a[1][0] : w) == 3", |_, j| j > 0),
        ("a[i][j] * 2 > limit[j]", |i, j| {
            (3 * i + j) * 2 > [2, 7, 11][j]
        }),
        ("a[1][j] <= band[i + 1].high", |i, j| 3 + j <= [4, 9][i]),
        ("a[1][a[0][j]] == 4 + i", |i, j| 3 + j == 4 + i),
    ];
    let body = r#"for (int at = 0; at < 6; at++) {
        int32_t state[CTL_STATES] = {0};
        for (int cell = 0; cell < 6; cell++) state[CTL_STATE_A_0_0 + cell] = cell;
        state[CTL_STATE_I] = at / 3, state[CTL_STATE_J] = at % 3, state[CTL_STATE_W] = 8;
        ctl_init(&c);
        ctl_step(&c, 0, CTL_NONE, state, 0, &command, &wait);
        printf("%d", command == CTL_COMMAND_GO);
    }"#;
    for (guard, meaning) in guards {
        let spec = format!(
            "safe = 'true'\n[template]\ncontrols = ['go']\nobserves = ['w', 'a', 'j', 'i']\nlocations = {{ a0 = {{}}, a1 = {{}} }}
             edges = [{{ from = 'a0', to = 'a1', sync = 'go!', guard = '{guard}' }}]"
        );
        let expected: String = (0..6)
            .map(|at| if meaning(at / 3, at % 3) { '1' } else { '0' })
            .collect();
        assert_eq!(in_c(plant, &spec, body), expected, "{guard}");
    }
}
