//! Seeded random worlds, against trying every plan and against the general verifier, and loops
//! against every short loop.

use super::compile::compile;
use super::lookahead::Aim;
use super::pinwheel::{Loop, arrange};
use super::planner::{Effort, Outcome, plan};
use super::trace::End;
use super::verifier::{AtHaven, verify};
use super::worlds::{Choice, Choices, Worlds};
use crate::base::files::Source;
use crate::plant::circa::controller::network;
use crate::plant::circa::controller::pair::{Pair, meets};
use crate::plant::circa::problem::domain::{Domain, holds};
use crate::plant::circa::problem::planning::{Planning, Sources};
use crate::plant::common::Options;
use crate::plant::timed::budget::Budget;
use crate::plant::timed::problem::model::{Model, Query};
use fastrand::Rng;

const WORLDS: [[u8; 2]; 6] = [[0, 0], [0, 1], [1, 0], [1, 1], [2, 0], [2, 1]];

fn within<T>(work: impl FnOnce(&Budget) -> crate::Result<T>) -> T {
    Options::default().timed(work).unwrap().0
}

fn random(seed: u64) -> Planning {
    let rng = &mut Rng::with_seed(seed);
    let cube = |rng: &mut Rng| match rng.u8(0..6) {
        0 | 1 => format!("{{ a = {} }}", rng.u8(0..3)),
        2 => format!("{{ b = {} }}", rng.u8(0..2)),
        3 => format!("{{ a = [{}, {}] }}", rng.u8(0..3), rng.u8(0..3)),
        _ => format!("{{ a = {}, b = {} }}", rng.u8(0..3), rng.u8(0..2)),
    };
    let mut text = format!(
        "kind = 'circa'\nfeatures = {{ a = [0, 1, 2], b = [0, 1] }}\ninitial = {}\n",
        cube(rng)
    );
    for (at, kind) in [
        "action", "action", "action", "event", "temporal", "reliable", "temporal", "temporal",
    ]
    .into_iter()
    .enumerate()
    {
        let pre = if at < 3 && rng.u8(0..4) == 0 {
            "{}".to_owned()
        } else {
            cube(rng)
        };
        let post = if at < 6 {
            cube(rng)
        } else {
            "'failure'".to_owned()
        };
        let least = rng.u8(0..6);
        let delay = match kind {
            "action" => format!("delay = {}", rng.u8(0..3)),
            "temporal" => format!("delay = {}", 3 + 2 * least),
            "reliable" => format!("delay = [{least}, {}]", least + rng.u8(1..4)),
            _ => String::new(),
        };
        text += &format!("[{kind}.t{at}]\npre = {pre}\npost = {post}\n{delay}\n");
    }
    let source = |text: String| Source {
        name: format!("seed {seed}"),
        text,
    };
    let spec = rng.bool().then(|| source(format!("goal = {}", cube(rng))));
    Planning::new(Sources {
        model: source(text),
        spec,
        settings: Vec::new(),
    })
    .unwrap()
}

fn is_safe(domain: &Domain, pairs: &[Pair], executive: &str) -> bool {
    let model = Model::parse("closed", &network::model(domain, pairs, executive))
        .unwrap_or_else(|error| panic!("{error}"));
    model
        .answer(&Query::new("A[] !failed"), &Options::default())
        .unwrap()
        .satisfied
}

/// Whether a plan does nothing in the worlds that it can't reach even with no regard to time. Every
/// plan behaves like one that does.
fn is_trim(domain: &Domain, table: &[Choice]) -> bool {
    let place = |world: &[u8]| WORLDS.iter().position(|own| own == world).unwrap();
    let mut reached: Vec<usize> = domain.initial.iter().map(|world| place(world)).collect();
    loop {
        // An action may end in another world than the one where it started.
        let moves = reached
            .iter()
            .filter_map(|&at| Some(&domain.actions[table[at]?]))
            .chain(&domain.processes);
        let taken = moves.flat_map(|own| reached.iter().map(move |&at| (own, &WORLDS[at])));
        let results = taken
            .filter(|(own, world)| holds(&own.pre, *world))
            .flat_map(|(own, world)| own.results(world));
        let Some(new) = results
            .flatten()
            .map(|world| place(&world))
            .find(|at| !reached.contains(at))
        else {
            return (0..WORLDS.len()).all(|at| reached.contains(&at) || table[at].is_none());
        };
        reached.push(new);
    }
}

fn every_plan(domain: &Domain) -> Vec<Vec<Choice>> {
    WORLDS.iter().fold(vec![Vec::new()], |all, world| {
        let choices = (0..3)
            .filter(|&at| holds(&domain.actions[at].pre, world))
            .map(Some)
            .chain([None]);
        choices
            .flat_map(|choice| {
                all.iter()
                    .map(move |start| [&start[..], &[choice]].concat())
            })
            .collect()
    })
}

/// How a choice for each of `WORLDS` fails, by the lazy verifier.
fn lazily(domain: &Domain, table: &[Choice]) -> Option<End> {
    let mut worlds = Worlds::new(domain);
    let mut choices = Choices::default();
    loop {
        let verdict =
            within(|budget| verify(&mut worlds, &choices, &[Some(1); 3], AtHaven::GoOn, budget));
        if verdict.failure.is_some() || verdict.havens.is_empty() {
            return verdict.failure.map(|trace| trace.end);
        }
        let choice = |world| {
            table[WORLDS
                .iter()
                .position(|own| own == worlds.get(world))
                .unwrap()]
        };
        choices.extend(verdict.havens.iter().map(|&world| (world, choice(world))));
    }
}

fn scaled(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("SYMSTEER_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

/// Compiles a choice for each of `WORLDS`, and checks that just the chosen action's test is true in
/// each.
fn compiled(domain: &Domain, table: &[Choice]) -> Vec<Pair> {
    let worlds = WORLDS.iter().map(|world| &world[..]);
    let rows: Vec<(&[u8], Choice)> = worlds.zip(table.iter().copied()).collect();
    let pairs = within(|budget| compile(domain, &rows, budget));
    for (world, choice) in &rows {
        let fired = pairs.iter().filter(|pair| pair.fires(world));
        assert_eq!(
            Vec::from_iter(fired.map(|pair| pair.action)),
            Vec::from_iter(*choice)
        );
    }
    pairs
}

#[test]
fn the_planner_agrees_with_trying_every_plan_and_its_verifier_with_the_general_one() {
    let mut verdicts = [0, 0];
    let mut races = 0;
    let mut recovered = 0;
    for planning in scaled(120).map(random) {
        let domain = &*planning.domain;
        let text = &planning.sources.model.text;
        let mut is_feasible = false;
        let tables = every_plan(domain)
            .into_iter()
            .filter(|table| is_trim(domain, table));
        for (at, table) in tables.enumerate() {
            let mut pairs = compiled(domain, &table);
            pairs.iter_mut().for_each(|pair| pair.period = Some(1));
            // Building a network is slow, so past the first plans it is done for a sample, and for
            // the first safe one.
            let failure = lazily(domain, &table);
            if at < 16 || at % 16 == 0 || failure.is_none() && !is_feasible {
                let expected = is_safe(domain, &pairs, &network::executive(domain, &pairs));
                assert_eq!(failure.is_none(), expected, "{table:?} {text}");
            }
            is_feasible |= failure.is_none();
            races += usize::from(failure == Some(End::Race));
        }
        for aim in [Aim::Safety, Aim::SafetyAndGoal] {
            let mut effort = Effort::default();
            let found =
                within(|budget| plan(&mut Worlds::new(domain), 1, aim, &mut effort, budget));
            assert_eq!(matches!(found, Outcome::Safe(_)), is_feasible, "{text}");
            recovered += usize::from(is_feasible && effort.backjumps > 0);
        }
        verdicts[usize::from(is_feasible)] += 1;
    }
    assert!(
        verdicts.iter().all(|&count| count > 10) && races > 10 && recovered > 3,
        "{verdicts:?} {races} {recovered}"
    );
}

/// An executive that goes through the slots as the C header does.
fn literal_loop(domain: &Domain, pairs: &[Pair], order: &[usize]) -> String {
    let mut states = Vec::new();
    let mut edges = Vec::new();
    for (slot, &pair) in order.iter().enumerate() {
        let run = format!("run{slot}");
        let next = (slot + 1) % order.len();
        let (state, ends) = network::running(
            domain,
            &domain.actions[pairs[pair].action],
            &run,
            &format!("read{next}"),
        );
        states.extend([
            format!("read{slot} {{ x <= 0 }}"),
            format!("pass{slot} {{ x <= {} }}", domain.test_time),
            state,
        ]);
        edges.push(format!(
            "read{slot} -> {run} {{ guard planned() == {pair}; }}"
        ));
        edges.push(format!(
            "read{slot} -> pass{slot} {{ guard planned() != {pair}; }}"
        ));
        edges.push(format!("pass{slot} -> read{next} {{ assign x = 0; }}"));
        edges.extend(ends);
    }
    format!(
        "clock x; state {}; init read0; trans {};",
        states.join(", "),
        edges.join(", ")
    )
}

#[test]
fn the_loop_itself_is_safe_slot_by_slot() {
    let mut timely = 0;
    let mut late = 0;
    for planning in scaled(1500).map(random) {
        let found = planning
            .solve(&Options::default())
            .unwrap_or_else(|error| panic!("{error}"));
        late += usize::from(found.has_plan && !found.realizable);
        let Some((pairs, order)) = found
            .plan
            .as_ref()
            .map(|plan| (&plan.pairs[..], &plan.order[..]))
            .filter(|parts| !parts.1.is_empty())
        else {
            continue;
        };
        let executive = literal_loop(&planning.domain, pairs, order);
        assert!(
            is_safe(&planning.domain, pairs, &executive),
            "{}",
            planning.sources.model.text
        );
        timely += usize::from(pairs.len() > 1 && pairs.iter().any(|pair| pair.period.is_some()));
    }
    assert!(timely > 10 && late > 0, "{timely} {late}");
}

#[test]
fn a_loop_is_found_exactly_if_some_short_one_meets_the_periods() {
    let loops = |length: u32| {
        (0..3_usize.pow(length))
            .map(move |code| Vec::from_iter((0..length).map(|at| code / 3_usize.pow(at) % 3)))
    };
    let all: Vec<_> = (3..=7).flat_map(loops).collect();
    let bounds = [Some(1), Some(2), Some(3), Some(4), Some(5), None];
    let is_met = |order: &[usize], periods: &[Option<u32>; 3]| {
        let window = |pair: usize, start: usize| {
            order
                .iter()
                .cycle()
                .skip(start)
                .take(periods[pair].unwrap_or(4096) as usize)
                .any(|&own| own == pair)
        };
        (0..3)
            .all(|pair| order.contains(&pair) && (0..order.len()).all(|start| window(pair, start)))
    };
    for periods in (0..216).map(|code| [code % 6, code / 6 % 6, code / 36].map(|at| bounds[at])) {
        match within(|budget| arrange(&periods, budget)) {
            Loop::Found(order) => assert!(
                is_met(&order, &periods) && meets(&order, &periods),
                "{periods:?}"
            ),
            Loop::Unknown => panic!("{periods:?} is small"),
            Loop::Impossible => assert!(
                !all.iter().any(|order| is_met(order, &periods)),
                "{periods:?}"
            ),
        }
    }
}
