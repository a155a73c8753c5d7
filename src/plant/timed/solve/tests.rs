//! The solvers, their strategies and their traces against the region graph, on seeded random
//! networks.

use super::random_networks::{Invariants, Network, Part, Point};
use super::regions::{Regions, Set};
use super::rule::Recording;
use super::solution::Solution;
use crate::base::progress::Watch;
use crate::plant::common::Options;
use crate::plant::timed::budget::Budget;
use crate::plant::timed::controller::Controller;
use crate::plant::timed::controller::strategy::{Act, Strategy};
use crate::plant::timed::explore::{Encoding, Graph, Precision, Purpose};
use crate::plant::timed::problem::game::Game;
use crate::plant::timed::problem::model::{Model, Query};
use crate::plant::timed::problem::non_zeno::is_strongly_non_zeno;
use crate::plant::timed::problem::task::Task;
use crate::plant::timed::sim::play::Ending;
use crate::zone::{Bound, Constraint, Strictness, Valuation};
use fastrand::Rng;
use std::sync::Arc;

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

fn key(task: &Task, encoding: &Encoding, places: [usize; 2]) -> Vec<u64> {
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
    let graph = &solution.graph;
    let task = solution.graph.task();
    for node in graph.nodes().filter(|&node| graph.is_expanded(node)) {
        let zone = graph.space.zone(node);
        let won = solution.winning_region[node as usize].inside(&zone);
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
        let point = valuation(task, state.point);
        let rules = strategy.rules_for(&key(task, &strategy.encoding, state.places));
        let is_here = |rule: &&_| {
            point
                .delays(strategy.zone(rule).iter().copied())
                .is_some_and(|delays| delays.contains(0.0))
        };
        let acts: Vec<Act> = rules.iter().filter(is_here).map(|rule| rule.act).collect();
        assert!(acts.len() <= 1, "rules overlap");
        let taken = |action: u32| {
            strategy.actions[action as usize].iter().map(|part| Part {
                process: part.process as usize,
                edge: part.edge as usize,
            })
        };
        state.moves.retain(|step| {
            let is_step = |action| taken(action).eq(step.parts.iter().copied());
            !step.is_controllable || matches!(acts[..], [Act::Take(action)] if is_step(action))
        });
        state.may_wait = acts == [Act::Wait];
        state.tick = state
            .tick
            .filter(|_| task.ticks.is_empty() || matches!(acts[..], [Act::Restart(_)]));
    }
    regions
}

fn game(network: &Network, objective: &str) -> Game {
    let model = Model::parse("random", &network.text()).unwrap();
    Game::new(&model, &Query::new(&format!("control: {objective}"))).unwrap()
}

/// A game on a random network, and how to solve it on regions.
struct Case<'a> {
    network: &'a Network,
    regions: &'a Regions,
    objective: &'a str,
    solve: &'a Solver<'a>,
}

impl Case<'_> {
    fn about(&self) -> String {
        format!("{}\ncontrol: {}", self.network.text(), self.objective)
    }

    /// Returns whether the game is won, with the task that `variant` makes of its own.
    fn check(&self, variant: fn(&Task) -> Task) -> bool {
        let about = self.about();
        let expected = (self.solve)(self.regions);
        let game = game(self.network, self.objective);
        let task = Arc::new(variant(&game.task));
        let watch = Watch::default();
        let budget = Budget::new(&watch, 1 << 30);
        for precision in [Precision::Invariants, Precision::Reachability] {
            let graph = Graph::new(&task, precision, Purpose::Game);
            let solution = Solution::whole(graph, Recording::Off, &budget).unwrap();
            compare(&solution, self.regions, &expected, &about);
        }
        let solution = Solution::new(&task, Recording::On, &budget).unwrap();
        assert_eq!(solution.is_won(), expected[0], "{about}");
        if expected[0] {
            let strategy = Strategy::new(&solution, &budget).unwrap();
            let controller = Controller {
                game,
                task: task.clone(),
                strategy,
            };
            self.check_controller(&controller, &budget);
        } else {
            let play = solution.losing_play(&budget).unwrap();
            let play = play.unwrap_or_else(|| panic!("no losing play\n{about}"));
            assert_ne!(play.ending, Ending::Reached, "{about}");
        }
        expected[0]
    }

    fn is_won_by(&self, controller: &Controller) -> bool {
        (self.solve)(&obey(self.network, &controller.task, &controller.strategy))[0]
    }

    fn check_controller(&self, good: &Controller, budget: &Budget) {
        let about = self.about();
        assert!(self.is_won_by(good), "the strategy loses\n{about}");
        let verdict = good.verify(&Options::default()).unwrap();
        assert_eq!(verdict.failure, None, "{about}");
        // The checker may refuse a change that happens to be harmless, but must pass none that
        // loses.
        let mut rng = Rng::with_seed(about.len() as u64);
        let actions = good.strategy.actions.len() as u32;
        for _ in 0..3 {
            let action = rng.u32(0..=actions);
            let act = if action < actions {
                Act::Take(action)
            } else {
                Act::Wait
            };
            let mut changed = good.clone();
            changed.strategy.rules[rng.usize(..good.strategy.rules.len())].act = act;
            let is_valid = changed.prove(budget).unwrap().failure.is_none();
            assert!(
                !is_valid || self.is_won_by(&changed),
                "a bad strategy passes\n{about}"
            );
        }
    }
}

#[test]
fn all_five_objectives_agree_with_the_region_graph() {
    let mut wins = [0; 7];
    for seed in rounds(150) {
        let mut rng = Rng::with_seed(seed);
        let network = Network::random(&mut rng, 2, Invariants::Weak);
        let regions = Regions::new(&network);
        let predicates = [3, 1, 3, 2, 3, 2].map(|share| network.predicate(&mut rng, share));
        let [p, q, a, b, c, d] = predicates.map(|predicate| predicate.text());
        let sets = predicates.map(|predicate| regions.of(predicate));
        let all = regions.set(|_| true);
        let none = regions.set(|_| false);
        let pair = |persists: &Set, recurs: &Set| (persists.clone(), recurs.clone());
        let games: [(String, &Solver); 7] = [
            (format!("A[] {p}"), &|regions| {
                regions.weak_until(&sets[0], &none)
            }),
            (format!("A<> {q}"), &|regions| regions.until(&all, &sets[1])),
            (format!("A[{p} U {q}]"), &|regions| {
                regions.until(&sets[0], &sets[1])
            }),
            (format!("A[{p} W {q}]"), &|regions| {
                regions.weak_until(&sets[0], &sets[1])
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
        for ((objective, solve), wins) in games.into_iter().zip(&mut wins) {
            let case = Case {
                network: &network,
                regions: &regions,
                objective: &objective,
                solve,
            };
            *wins += u64::from(case.check(Task::clone));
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
        let text = Network::random(&mut Rng::with_seed(seed), 1, Invariants::Weak).text();
        is_strongly_non_zeno(&Model::parse("random", &text).unwrap().compiler.network)
    };
    let mut changed = 0;
    for seed in rounds(150).chain((0..).filter(is_paced).take(rounds(50).count())) {
        let mut rng = Rng::with_seed(seed);
        let network = Network::random(&mut rng, 1, Invariants::Weak);
        let regions = Regions::new(&network);
        let [p, q] = [3, 2].map(|share| network.predicate(&mut rng, share));
        let safe = regions.of(p);
        let recurs = regions.of(q);
        let all = regions.set(|_| true);
        let check = |objective: &str, solve: &Solver| {
            let case = Case {
                network: &network,
                regions: &regions,
                objective,
                solve,
            };
            case.check(Task::without_zeno)
        };
        let is_won = check(&format!("A[] {}", p.text()), &|regions| {
            regions.without_zeno(&safe, &all)
        });
        check(&format!("A[] A<> {}", q.text()), &|regions| {
            regions.without_zeno(&all, &recurs)
        });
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

/// Queries, each with the states from which there is a run that decides it.
fn plain_queries(network: &Network, regions: &Regions, rng: &mut Rng) -> [(String, Set); 8] {
    let [p, q] = [3, 1].map(|share| network.predicate(rng, share));
    let safe = regions.of(p);
    let goal = regions.of(q);
    let dead = regions.deadlock();
    let [p, q] = [p.text(), q.text()];
    let reaches = |has: &dyn Fn(usize) -> bool| regions.possibly(&regions.set(has));
    let stays = |has: &dyn Fn(usize) -> bool| regions.potentially_always(&regions.set(has));
    let avoids = stays(&|at| !goal[at]);
    [
        (format!("E<> {q}"), reaches(&|at| goal[at])),
        (format!("A[] {p}"), reaches(&|at| !safe[at])),
        (
            format!("E<> deadlock && {p}"),
            reaches(&|at| dead[at] && safe[at]),
        ),
        (
            format!("E<> !deadlock && {q}"),
            reaches(&|at| !dead[at] && goal[at]),
        ),
        (format!("E[] {p}"), stays(&|at| safe[at])),
        (
            format!("{p} --> {q}"),
            reaches(&|at| safe[at] && avoids[at]),
        ),
        ("A<> deadlock".to_owned(), stays(&|at| !dead[at])),
        (format!("A<> {q}"), avoids),
    ]
}

#[test]
fn plain_queries_agree_with_the_region_graph() {
    let options = Options {
        trace: true,
        ..Options::default()
    };
    for seed in rounds(400) {
        let mut rng = Rng::with_seed(seed);
        let network = Network::random(&mut rng, 2, Invariants::Any);
        let regions = Regions::new(&network);
        let model = Model::parse("random", &network.text()).unwrap();
        for (query, has_run) in plain_queries(&network, &regions, &mut rng) {
            let is_existential = query.starts_with('E');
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
    let task = &game.task;
    let watch = Watch::default();
    let mut solution = Solution::whole(
        Graph::new(task, Precision::Invariants, Purpose::Game),
        Recording::Off,
        &Budget::new(&watch, 1 << 30),
    )
    .unwrap();
    let waiting = 1;
    let busy = 2;
    let mut tight = [false; 3];
    for node in solution.graph.nodes() {
        solution.graph.space.load(node);
        let place = |process: usize| {
            solution.graph.space.stepper.machine.memory[task.network.processes[process].cell]
        };
        let won = solution.winning_region[node as usize].inside(&solution.graph.space.zone(node));
        let [c1, d1, c2, d2] = [1, 2, 3, 4];
        // Each exclusion that applies here: its kind, and each difference of clocks with its limit.
        let mut exclusions = Vec::new();
        for (process, c, d) in [(0, c1, d1), (1, c2, d2)] {
            if place(process) == waiting {
                exclusions.push((0, vec![(c, 0, 4)]));
            } else if place(process) == busy {
                exclusions.push((1, vec![(c, d, 4)]));
            }
        }
        if place(0) == waiting && place(1) == waiting {
            exclusions.push((2, vec![(c1, 0, 2), (c2, 0, 2)]));
        }
        for (kind, differences) in exclusions {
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
