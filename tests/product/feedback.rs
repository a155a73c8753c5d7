//! The library's loops for an instance of a template and for a clockless plan, against their C
//! headers on random walks.

use crate::header::run_c;
use crate::support::{Folder, controller, shipped};
use fastrand::Rng;
use std::fmt::Write;
use symsteer::{Controller, Decision, Format, Observation, Signature, write_file};

const WALKS: usize = 200;
const CALLS_IN_A_WALK: usize = 40;

/// It takes every command at any time, so any template keeps it safe.
const PLANT: &str = "chan go[2]; broadcast chan tick, tock;
int[0, 2] i; int a[3]; const int limit[3] = { 1, 2, 4 };
clock g, h;
process P() { state s; init s; trans s -> s { sync go[0]?; }, s -> s { sync go[1]?; },
    s -> s { sync tick!; assign i = (i + 1) % 3, g = 0; }, s -> s { sync tock!; }; }
system P;";

/// It has strict and weak bounds, a difference of clocks, an element that the state picks, an
/// edge without a channel, an invariant and an urgent location.
const TEMPLATE: &str = "model = 'plant.xta'
safe = 'true'
[template]
controls = ['go']
observes = ['tick', 'tock', 'a', 'g', 'i', 'h']
clocks = ['y', 'z']
locations = { idle = {}, armed = { invariant = 'z <= 3' }, due = { urgent = true }, rest = {} }
edges = [
    { from = 'idle', to = 'armed', sync = 'tick?', guard = 'a[i] < limit[i]', reset = ['z'] },
    { from = 'idle', to = 'rest', sync = 'tock?', guard = 'y > 1 && y - z <= 0', reset = ['y'] },
    { from = 'armed', to = 'due', sync = 'go[0]!', guard = 'z > 1 && g >= 2', reset = ['y'] },
    { from = 'armed', to = 'due', guard = 'z >= 3' },
    { from = 'due', to = 'rest', sync = 'go[1]!', reset = ['y', 'z'] },
    { from = 'rest', to = 'idle', sync = 'go[0]!', guard = 'y > 2 && (i == 0 || h < 3)' },
]";

/// The instance of a template for `PLANT`.
fn instance(template: &str) -> Controller {
    let folder = Folder::new();
    folder.write("plant.xta", PLANT);
    folder.write("spec.toml", template);
    controller(folder.path("spec.toml"))
}

struct Call {
    elapsed: f64,
    event: Option<usize>,
    state: Vec<i32>,
    clocks: Vec<f64>,
}

impl Call {
    /// Many calls come when the last `wait` is over or within rounding of that, and some are wrong.
    fn random(rng: &mut Rng, names: &Signature, largest_value: i32, wait: f64) -> Self {
        let elapsed = match rng.u32(..20) {
            0 => rng.choice([-1.0, f64::NAN, f64::INFINITY]).unwrap(),
            1..10 if wait.is_finite() => wait + rng.choice([0.0, 0.0, 1e-12, 1e-8]).unwrap(),
            10..14 => 0.0,
            _ => 0.1 * f64::from(rng.u32(..20)),
        };
        let clock = |rng: &mut Rng| match rng.u32(..50) {
            0 => f64::NAN,
            _ => 0.1 * f64::from(rng.u32(..50)),
        };
        Self {
            elapsed,
            event: rng.choice(0..names.events.len()).filter(|_| rng.bool()),
            state: names
                .states
                .iter()
                .map(|_| rng.i32(0..=largest_value))
                .collect(),
            clocks: names.clocks.iter().map(|_| clock(rng)).collect(),
        }
    }

    fn observation(&self) -> Observation<'_> {
        let mut observation = Observation::new(self.elapsed, &self.state, &self.clocks);
        observation.event = self.event;
        observation
    }

    /// As `walk.c` reads it, after the first number.
    fn line(&self) -> String {
        let event = self.event.map_or(-1, |event| event as i64);
        let state = self.state.iter().map(|value| format!(" {value}"));
        let clocks = self.clocks.iter().map(|value| format!(" {value:?}"));
        format!(
            "{:?} {event}{}",
            self.elapsed,
            String::from_iter(state.chain(clocks))
        )
    }
}

/// What a line of `walk.c` means.
fn decision_in_c(line: &[f64]) -> Decision {
    match *line {
        [-1.0, ..] => Decision::Outside,
        [0.0, -1.0, 1e300] => Decision::Wait(f64::INFINITY),
        [0.0, -1.0, wait] => Decision::Wait(wait),
        [0.0, action, delay] => Decision::Act {
            delay,
            action: action as usize,
        },
        _ => panic!("{line:?}"),
    }
}

/// Returns the decisions, so that a test can see what the walks have covered.
fn assert_same_decisions(
    controller: &Controller,
    flags: &[&str],
    largest_value: i32,
) -> Vec<Decision> {
    let names = controller.signature();
    let mut rng = Rng::with_seed(1);
    let mut script = String::new();
    let mut decisions = Vec::new();
    for _ in 0..WALKS {
        let mut feedback = controller.feedback();
        let mut wait = 0.0;
        for number in 0..CALLS_IN_A_WALK {
            let call = Call::random(&mut rng, &names, largest_value, wait);
            writeln!(script, "{} {}", u8::from(number == 0), call.line()).unwrap();
            let decision = feedback.decide(&call.observation()).unwrap();
            wait = match decision {
                Decision::Wait(wait) => wait,
                _ => 0.0,
            };
            decisions.push(decision);
        }
    }
    let folder = Folder::new();
    let format = Format::C("ctl".to_owned());
    write_file(folder.path("a.h"), |out| controller.export(&format, out)).unwrap();
    let lines = run_c(&folder, "walk.c", flags, &script);
    assert_eq!(lines.len(), decisions.len());
    for (at, call) in script.lines().enumerate() {
        assert_eq!(
            decisions[at],
            decision_in_c(&lines[at]),
            "call {at}: {call}"
        );
    }
    decisions
}

fn acts(decisions: &[Decision]) -> usize {
    let is_act = |decision: &&Decision| matches!(decision, Decision::Act { .. });
    decisions.iter().filter(is_act).count()
}

#[test]
fn an_instance_decides_as_its_header_does() {
    let decisions = assert_same_decisions(&instance(TEMPLATE), &[], 2);
    let wanted = [
        Decision::Act {
            delay: 0.0,
            action: 0,
        },
        Decision::Act {
            delay: 0.0,
            action: 1,
        },
        Decision::Wait(0.0),
        Decision::Wait(2.0 + 0.5_f64.powi(20)),
        Decision::Wait(f64::INFINITY),
        Decision::Outside,
    ];
    for decision in wanted {
        assert!(decisions.contains(&decision), "no {decision:?}");
    }
}

#[test]
fn the_shipped_instances_decide_as_their_headers_do() {
    for name in ["dam", "juggler"] {
        let controller = controller(shipped(&format!("specs/{name}.toml")));
        let decisions = assert_same_decisions(&controller, &[], 150);
        assert!(acts(&decisions) > WALKS, "{name}");
    }
}

#[test]
fn a_plan_decides_as_its_header_does() {
    let folder = Folder::new();
    folder.write_examples("docs/circa.md");
    let controller = controller(folder.path("warm.toml"));
    let within_range = assert_same_decisions(&controller, &["-DPLAN"], 2);
    assert!(acts(&within_range) > WALKS && within_range.contains(&Decision::Wait(0.0)));
    let beyond_range = assert_same_decisions(&controller, &["-DPLAN"], 3);
    assert!(acts(&beyond_range) > 0 && beyond_range.contains(&Decision::Outside));
}

#[test]
fn an_instance_names_what_it_reads_and_refuses_what_does_not_fit() {
    let controller = instance(TEMPLATE);
    let names = controller.signature();
    assert_eq!(names.states, ["a[0]", "a[1]", "a[2]", "i"]);
    assert_eq!(names.clocks, ["g", "h"]);
    assert_eq!(names.events, ["tick", "tock"]);
    assert_eq!(names.actions, ["go[0]", "go[1]"]);

    let mut feedback = controller.feedback();
    let mut decide = |state: &[i32], clocks: &[f64], event| {
        let mut observation = Observation::new(0.0, state, clocks);
        observation.event = event;
        feedback.decide(&observation)
    };
    let refusals = [
        (decide(&[0; 3], &[0.0; 2], Some(0)), "length 4, not 3"),
        (decide(&[0; 4], &[0.0; 3], Some(0)), "length 2, not 3"),
        (decide(&[0; 4], &[0.0; 2], Some(2)), "no event 2"),
    ];
    for (result, complaint) in refusals {
        assert!(result.unwrap_err().to_string().contains(complaint));
    }
    let bad_index = decide(&[0, 0, 0, 7], &[0.0; 2], Some(0));
    assert_eq!(bad_index.unwrap(), Decision::Outside);
    // None of those calls has left `idle`, where only an event can move it.
    let idle = decide(&[0; 4], &[0.0; 2], None);
    assert_eq!(idle.unwrap(), Decision::Wait(f64::INFINITY));
    assert!(feedback.try_step(&[0.0; 4], &[]).is_err());
}
