//! The solvers, their strategies and their traces against the region graph, on seeded random networks.

use super::Solution;
use super::regions::{Network, Point, Regions, Set};
use crate::progress::Watch;
use crate::timed::budget::Budget;
use crate::timed::controller::Controller;
use crate::timed::explore::{Graph, Precision};
use crate::timed::pace::is_strongly_non_zeno;
use crate::timed::strategy::{Act, Strategy};
use crate::timed::task::Task;
use crate::timed::zone::{Bound, Constraint, Strictness, Valuation};
use crate::timed::{Ending, Game, Model, Options, Query};
use fastrand::Rng;

type Solver<'a> = dyn Fn(&Regions) -> Set + 'a;

fn rounds(usual: u64) -> std::ops::Range<u64> {
    0..usual * std::env::var("SYMSTEER_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

fn valuation(task: &Task, [x, y]: Point) -> Valuation {
    Valuation(
        [0, x, y][..=task.network.clocks.len()]
            .iter()
            .map(|&eighths| f64::from(eighths) / 8.0)
            .collect(),
    )
}

fn key(task: &Task, encoding: &crate::timed::explore::Encoding, places: [usize; 2]) -> Vec<u64> {
    let mut memory = task.network.initial.clone();
    task.network
        .processes
        .iter()
        .zip(places)
        .for_each(|(process, at)| memory[process.cell] = at as i32);
    encoding.pack(&memory)
}

/// Compares the winning set in every region of every node.
fn compare(solution: &Solution, regions: &Regions, expected: &Set, about: &str) {
    let (graph, task) = (&solution.graph, solution.graph.task());
    for node in graph.nodes().filter(|&node| graph.is_expanded(node)) {
        let zone = graph.space.zone(node);
        let won = solution.won[node as usize].inside(&zone);
        for (state, &wins) in regions.0.iter().zip(expected) {
            let point = valuation(task, state.point);
            if point.is_in(&zone)
                && key(task, &graph.space.encoding, state.places) == graph.space.key(node)
            {
                assert_eq!(
                    won.zones().iter().any(|zone| point.is_in(zone)),
                    wins,
                    "{:?} {point:?}\n{about}",
                    state.places
                );
            }
        }
    }
}

/// Leaves the controller no choice but the strategy's.
fn obey(network: &Network, task: &Task, strategy: &Strategy) -> Regions {
    let mut regions = Regions::new(network);
    for state in &mut regions.0 {
        let (point, rules) = (
            valuation(task, state.point),
            strategy.rules_for(&key(task, &strategy.encoding, state.places)),
        );
        let is_here = |rule: &&_| {
            point
                .delays(strategy.zone(rule).iter().copied())
                .is_some_and(|delays| delays.contains(0.0))
        };
        let acts: Vec<Act> = rules.iter().filter(is_here).map(|rule| rule.act).collect();
        assert!(acts.len() <= 1, "rules overlap");
        let taken = |action: u32| {
            strategy.actions[action as usize]
                .iter()
                .map(|part| (part.process as usize, part.edge as usize))
        };
        state.moves.retain(|step| {
            !step.is_controllable
                || matches!(acts[..], [Act::Take(action)] if taken(action).eq(step.parts.iter().copied()))
        });
        state.may_wait = acts == [Act::Wait];
        state.tick = state
            .tick
            .filter(|_| task.ticks.is_empty() || matches!(acts[..], [Act::Restart(_)]));
    }
    regions
}

/// Returns whether the game is won.
fn check_game(
    network: &Network,
    regions: &Regions,
    query: &str,
    is_non_zeno: bool,
    solve: impl Fn(&Regions) -> Set,
) -> bool {
    let (about, expected, watch) = (
        format!("{}\n{query}", network.text()),
        solve(regions),
        Watch::default(),
    );
    let game = Game::new(
        &Model::parse("random", &network.text()).unwrap(),
        &Query::new(query),
    )
    .expect(&about);
    let task = if is_non_zeno {
        game.task.without_zeno().into()
    } else {
        game.task.clone()
    };
    let budget = Budget::new(&watch, 1 << 30);
    for precision in [Precision::Invariants, Precision::Reachability] {
        compare(
            &Solution::whole(Graph::new(&task, precision, true), false, &budget).unwrap(),
            regions,
            &expected,
            &about,
        );
    }
    let solution = Solution::new(&task, true, &budget).unwrap();
    assert_eq!(solution.is_won(), expected[0], "{about}");
    if expected[0] {
        let strategy = Strategy::new(&solution, &budget).unwrap();
        assert!(
            solve(&obey(network, &task, &strategy))[0],
            "the strategy loses\n{about}"
        );
        let good = Controller {
            game,
            task: task.clone(),
            strategy,
        };
        assert_eq!(
            good.verify(&Options::default()).unwrap().failure,
            None,
            "{about}"
        );
        // The checker may refuse a change that happens to be harmless, but must pass none that loses.
        let mut rng = Rng::with_seed(about.len() as u64);
        for _ in 0..3 {
            let (mut changed, actions) = (good.clone(), good.strategy.actions.len() as u32);
            let act = Some(rng.u32(0..=actions))
                .filter(|&action| action < actions)
                .map_or(Act::Wait, Act::Take);
            changed.strategy.rules[rng.usize(..good.strategy.rules.len())].act = act;
            let is_valid = changed.prove(&budget).unwrap().failure.is_none();
            assert!(
                !is_valid || solve(&obey(network, &task, &changed.strategy))[0],
                "a bad strategy passes\n{about}"
            );
        }
    } else {
        let play = solution
            .losing_play(&budget)
            .unwrap()
            .unwrap_or_else(|| panic!("no losing play\n{about}"));
        assert_ne!(play.ending, Ending::Reached, "{about}");
    }
    expected[0]
}

#[test]
fn all_five_objectives_agree_with_the_region_graph() {
    let mut wins = [0; 7];
    for seed in rounds(150) {
        let mut rng = Rng::with_seed(seed);
        let network = Network::random(&mut rng, 2, true);
        let regions = Regions::new(&network);
        let predicates = [3, 1, 3, 2, 3, 2].map(|share| network.predicate(&mut rng, share));
        let ([p, q, a, b, c, d], sets) = (
            predicates.map(|predicate| predicate.text()),
            predicates.map(|predicate| regions.of(predicate)),
        );
        let (all, none) = (regions.set(|_| true), regions.set(|_| false));
        let pair = |persists: &Set, recurs: &Set| (persists.clone(), recurs.clone());
        let games: [(String, &Solver); 7] = [
            (format!("A[] {p}"), &|regions| {
                regions.until(&sets[0], &none, true)
            }),
            (format!("A<> {q}"), &|regions| {
                regions.until(&all, &sets[1], false)
            }),
            (format!("A[{p} U {q}]"), &|regions| {
                regions.until(&sets[0], &sets[1], false)
            }),
            (format!("A[{p} W {q}]"), &|regions| {
                regions.until(&sets[0], &sets[1], true)
            }),
            (format!("A[] ({p} && A<> {b})"), &|regions| {
                regions.rabin(&sets[0], &[pair(&all, &sets[3])])
            }),
            (format!("A<> A[] {a}"), &|regions| {
                regions.rabin(&all, &[pair(&sets[2], &all)])
            }),
            (
                format!("(A<> A[] {a} && A[] A<> {b}) || (A[] A<> {d} && A<> A[] {c})"),
                &|regions| {
                    regions.rabin(&all, &[pair(&sets[2], &sets[3]), pair(&sets[4], &sets[5])])
                },
            ),
        ];
        for ((query, solve), wins) in games.into_iter().zip(&mut wins) {
            *wins += u64::from(check_game(
                &network,
                &regions,
                &format!("control: {query}"),
                false,
                solve,
            ));
        }
    }
    assert!(
        wins.iter()
            .all(|wins| (rounds(15).end..rounds(135).end).contains(wins)),
        "{wins:?}"
    );
}

#[test]
fn games_without_zeno_agree_with_the_region_graph() {
    // Few random networks pass the test that spares the extra clock, so more of those are sought.
    let is_paced = |&seed: &u64| {
        let text = Network::random(&mut Rng::with_seed(seed), 1, true).text();
        is_strongly_non_zeno(&Model::parse("random", &text).unwrap().compiler.network)
    };
    let mut changed = 0;
    for seed in rounds(150).chain((0..).filter(is_paced).take(rounds(50).count())) {
        let mut rng = Rng::with_seed(seed);
        let network = Network::random(&mut rng, 1, true);
        let (regions, [p, q]) = (
            Regions::new(&network),
            [3, 2].map(|share| network.predicate(&mut rng, share)),
        );
        let (safe, recurs, all) = (regions.of(p), regions.of(q), regions.set(|_| true));
        let is_won = check_game(
            &network,
            &regions,
            &format!("control: A[] {}", p.text()),
            true,
            |regions| regions.without_zeno(&safe, &all),
        );
        check_game(
            &network,
            &regions,
            &format!("control: A[] A<> {}", q.text()),
            true,
            |regions| regions.without_zeno(&all, &recurs),
        );
        let query = Query::new(&format!("control: A[] {}", p.text()));
        let answer = Model::parse("random", &network.text())
            .unwrap()
            .answer(&query, &Options::default())
            .unwrap();
        assert_eq!(
            answer
                .warnings
                .iter()
                .any(|warning| warning.contains("stopping time")),
            answer.satisfied && !is_won
        );
        changed += u64::from(answer.satisfied != is_won);
    }
    assert!(changed >= rounds(5).end, "{changed}");
}

#[test]
fn plain_queries_agree_with_the_region_graph() {
    let options = Options {
        trace: true,
        ..Options::default()
    };
    for seed in rounds(400) {
        let mut rng = Rng::with_seed(seed);
        let network = Network::random(&mut rng, 2, false);
        let (regions, model) = (
            Regions::new(&network),
            Model::parse("random", &network.text()).unwrap(),
        );
        let [p, q] = [3, 1].map(|share| network.predicate(&mut rng, share));
        let (safe, goal, dead, p, q) = (
            regions.of(p),
            regions.of(q),
            regions.deadlock(),
            p.text(),
            q.text(),
        );
        let avoids = regions.potentially_always(&regions.set(|at| !goal[at]));
        let cases = [
            (format!("E<> {q}"), regions.possibly(&goal), true),
            (
                format!("A[] {p}"),
                regions.possibly(&regions.set(|at| !safe[at])),
                false,
            ),
            (
                format!("E<> deadlock && {p}"),
                regions.possibly(&regions.set(|at| dead[at] && safe[at])),
                true,
            ),
            (
                format!("E<> !deadlock && {q}"),
                regions.possibly(&regions.set(|at| !dead[at] && goal[at])),
                true,
            ),
            (format!("E[] {p}"), regions.potentially_always(&safe), true),
            (
                format!("{p} --> {q}"),
                regions.possibly(&regions.set(|at| safe[at] && avoids[at])),
                false,
            ),
            (
                "A<> deadlock".to_owned(),
                regions.potentially_always(&regions.set(|at| !dead[at])),
                false,
            ),
            (format!("A<> {q}"), avoids, false),
        ];
        for (query, has_run, is_existential) in cases {
            let answer = model.answer(&Query::new(&query), &options).unwrap();
            // A trace is replayed by the network's own rules before it is given.
            assert_eq!(
                (answer.satisfied, answer.trace.is_some()),
                (has_run[0] == is_existential, has_run[0]),
                "{}\n{query}",
                network.text()
            );
        }
    }
}

/// The unit of time is half the paper's.
#[test]
fn the_scheduler_loses_where_the_paper_says() {
    let game = Game::load(
        concat!(env!("CARGO_MANIFEST_DIR"), "/specs/scheduler_timed.toml"),
        &[],
    )
    .unwrap();
    let (task, watch) = (&game.task, Watch::default());
    let mut solution = Solution::whole(
        Graph::new(task, Precision::Invariants, true),
        false,
        &Budget::new(&watch, 1 << 30),
    )
    .unwrap();
    let (waiting, busy, mut tight) = (1, 2, [false; 3]);
    for node in solution.graph.nodes() {
        solution.graph.space.load(node);
        let place = |process: usize| {
            solution.graph.space.stepper.machine.memory[task.network.processes[process].cell]
        };
        let won = solution.won[node as usize].inside(&solution.graph.space.zone(node));
        // The clocks are c1, d1, c2, d2 and z.
        let exclusions = [
            (0, place(0) == waiting, vec![(1, 0, 4)]),
            (0, place(1) == waiting, vec![(3, 0, 4)]),
            (1, place(0) == busy, vec![(1, 2, 4)]),
            (1, place(1) == busy, vec![(3, 4, 4)]),
            (
                2,
                place(0) == waiting && place(1) == waiting,
                vec![(1, 0, 2), (3, 0, 2)],
            ),
        ];
        for (kind, _, differences) in exclusions.into_iter().filter(|exclusion| exclusion.1) {
            let wins_from = |strictness| {
                let beyond: Vec<_> = differences
                    .iter()
                    .map(|&(a, b, least)| Constraint::new(b, a, Bound::new(-least, strictness)))
                    .collect();
                won.zones().iter().any(|zone| zone.with(&beyond).is_some())
            };
            assert!(!wins_from(Strictness::Strict), "exclusion {kind}");
            tight[kind] |= wins_from(Strictness::Weak);
        }
    }
    assert!(solution.is_won() && tight == [true; 3], "{tight:?}");
}
