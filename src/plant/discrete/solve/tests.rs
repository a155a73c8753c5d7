//! Small discrete games, given as tables, against trying every memoryless strategy.

use crate::api::testing::game;
use crate::plant::discrete::controller::DiscreteController;
use crate::plant::discrete::controller::guards::Guards;
use crate::plant::sampled::outcome::Outcome;
use crate::{Options, Sizes, synthesize};
use fastrand::Rng;

/// State `s` has the controller's `x` at `s / 2`, and the environment's `y` at `s % 2`.
const STATES: usize = 6;
type States = u8;

/// A formula over `a` to `f`, its assumption, whether the controller or else the environment needs
/// no memory, and its truth given which of the predicates recur and which persist.
type Objective = (
    &'static str,
    &'static str,
    bool,
    fn([bool; 6], [bool; 6]) -> bool,
);

const OBJECTIVES: [Objective; 8] = [
    ("GF a", "true", true, |gf, _| gf[0]),
    ("FG a", "true", true, |_, fg| fg[0]),
    ("FG a & GF b", "true", true, |gf, fg| fg[0] && gf[1]),
    ("FG a & GF b | FG c & GF d", "true", true, |gf, fg| {
        fg[0] && gf[1] || fg[2] && gf[3]
    }),
    (
        "FG a & GF b | FG c & GF d | FG e & GF f",
        "true",
        true,
        |gf, fg| (0..3).any(|k| fg[2 * k] && gf[2 * k + 1]),
    ),
    ("GF a & GF b & GF c", "true", false, |gf, _| {
        gf[0] && gf[1] && gf[2]
    }),
    ("(GF a -> GF b) & (GF c -> GF d)", "true", false, |gf, _| {
        (!gf[0] || gf[1]) && (!gf[2] || gf[3])
    }),
    ("GF a & GF b", "GF c & GF d", false, |gf, _| {
        gf[0] && gf[1] || !gf[2] || !gf[3]
    }),
];

fn members(set: States) -> impl Iterator<Item = usize> + Clone {
    (0..STATES).filter(move |state| set >> state & 1 == 1)
}

fn condition(set: States, prime: &str) -> String {
    let state = |state: usize| {
        format!(
            "x{prime} == {} & {}y{prime} | ",
            state / 2,
            ["!", ""][state % 2]
        )
    };
    format!("({}false)", members(set).map(state).collect::<String>())
}

/// The nodes that `edges` reach from `from`, in one step or more, within the nodes that `allowed`
/// accepts.
fn reached(edges: &[Vec<usize>], from: usize, allowed: impl Fn(usize) -> bool) -> Vec<usize> {
    let mut found = Vec::new();
    let mut stack = vec![from];
    while let Some(node) = stack.pop() {
        let new: Vec<usize> = edges[node]
            .iter()
            .copied()
            .filter(|&to| allowed(to) && !found.contains(&to))
            .collect();
        found.extend(&new);
        stack.extend(new);
    }
    found
}

/// The nodes from which a path can make a set of states recur that `wanted` accepts. Node `n` has
/// the state `n % STATES`.
fn can_make_recur(edges: &[Vec<usize>], wanted: impl Fn(States) -> bool) -> Vec<bool> {
    let recurs = |node: usize, set: States| {
        let within = |node: usize| set >> (node % STATES) & 1 == 1;
        let component = reached(edges, node, within)
            .into_iter()
            .filter(|&other| reached(edges, other, within).contains(&node));
        within(node) && component.fold(0, |all, other| all | 1 << (other % STATES)) == set
    };
    let good: Vec<usize> = (0..edges.len())
        .filter(|&node| (1..1 << STATES).any(|set| wanted(set) && recurs(node, set)))
        .collect();
    (0..edges.len())
        .map(|node| {
            reached(edges, node, |_| true)
                .iter()
                .any(|to| good.contains(to))
        })
        .collect()
}

struct Table {
    /// For each state and legal move, its successors.
    moves: Vec<Vec<States>>,
    predicates: [States; 6],
}

impl Table {
    fn random(rng: &mut Rng) -> Self {
        let mut moves = |_| {
            let first = rng.usize(..3);
            (first..=first + rng.usize(..2))
                .map(|x| rng.choice([1, 1, 2, 2, 3]).unwrap() << (x % 3 * 2))
                .collect()
        };
        Self {
            moves: (0..STATES).map(&mut moves).collect(),
            predicates: [0; 6].map(|_| rng.u8(..64)),
        }
    }

    fn texts(&self, formula: &str, assume: &str) -> (String, String) {
        let rule = |answer: &dyn Fn(States) -> String| {
            let line = |(state, moves): (usize, &Vec<States>)| {
                format!(
                    "\"{} -> {}\",",
                    condition(1 << state, ""),
                    answer(moves.iter().fold(0, |all, own| all | own))
                )
            };
            self.moves.iter().enumerate().map(line).collect::<String>()
        };
        let legal = rule(&|all| {
            format!(
                "x' in {{{}}}",
                members(all)
                    .map(|to| (to / 2).to_string())
                    .collect::<Vec<_>>()
                    .join(",")
            )
        });
        let answers = rule(&|all| condition(all, "'"));
        let named = "abcdef"
            .chars()
            .zip(self.predicates)
            .map(|(name, set)| format!("{name} = '{}'\n", condition(set, "")));
        (
            format!(
                "controller.x.range = [0, 2]\nenvironment.y = 'bool'\n[transitions]\n\
                 controller = [{legal}]\nenvironment = [{answers}]"
            ),
            format!(
                "formula = '{formula}'\nassume = '{assume}'\n[predicates]\n{}",
                named.collect::<String>()
            ),
        )
    }

    fn holds(&self, objective: &Objective, recurring: States) -> bool {
        objective.3(
            self.predicates.map(|set| set & recurring != 0),
            self.predicates.map(|set| recurring & !set == 0),
        )
    }

    /// Tries every memoryless strategy of the player who needs no memory.
    fn winning(&self, objective: &Objective) -> Vec<bool> {
        let is_controller = objective.2;
        let options = |moves: &Vec<States>| match is_controller {
            true => moves.clone(),
            false => moves.iter().fold(vec![0], |all: Vec<States>, &own| {
                all.iter()
                    .flat_map(|rest| members(own).map(move |to| rest | 1 << to))
                    .collect()
            }),
        };
        let options: Vec<Vec<States>> = self.moves.iter().map(options).collect();
        let mut wins = vec![false; STATES];
        for mut number in 0..options.iter().map(Vec::len).product() {
            let pick = |options: &Vec<States>| {
                let picked = options[number % options.len()];
                number /= options.len();
                members(picked).collect()
            };
            let beaten = can_make_recur(&options.iter().map(pick).collect::<Vec<_>>(), |set| {
                self.holds(objective, set) != is_controller
            });
            wins.iter_mut()
                .zip(beaten)
                .for_each(|(wins, beaten)| *wins |= !beaten);
        }
        wins.into_iter().map(|wins| wins == is_controller).collect()
    }

    /// The successors of each memory and state under `controller`, where it has a move.
    fn closed_loop(&self, controller: &DiscreteController) -> Vec<Vec<usize>> {
        let memories: u64 = controller.policy.fields[2..]
            .iter()
            .map(|field| field.size)
            .product();
        let successors = |node: usize| {
            let state = node % STATES;
            let (Outcome::Next(memory), input) =
                controller.look_up(node / STATES, &[(state / 2) as f64, (state % 2) as f64])?
            else {
                panic!("no liveness objective is ever settled")
            };
            let chosen = self.moves[state]
                .iter()
                .find(|&&own| own >> (2 * input[0] as usize) & 3 != 0)
                .expect("a legal move");
            Some(members(*chosen).map(|to| memory * STATES + to).collect())
        };
        (0..memories as usize * STATES)
            .map(|node| successors(node).unwrap_or_default())
            .collect()
    }
}

#[test]
fn small_games_agree_with_brute_force_and_their_closed_loops_have_no_bad_cycle() {
    let mut rng = Rng::with_seed(1);
    for objective in &OBJECTIVES {
        let mut partly_winning = 0;
        for _ in 0..150 {
            let table = Table::random(&mut rng);
            let (model, spec) = table.texts(objective.0, objective.1);
            let expected = table.winning(objective);
            let found = synthesize(&game(&model, &spec), &Options::default()).unwrap();
            let context = format!("{model}\n{spec}");
            let count = expected.iter().filter(|&&wins| wins).count();
            assert!(
                matches!(
                    found.report.sizes,
                    Sizes::Discrete { winning_states, .. } if winning_states == count as f64
                ),
                "{context}"
            );
            partly_winning += usize::from(0 < count && count < STATES);
            if count == 0 {
                let defeat = found.defeat.expect(&context);
                let play: Vec<usize> = defeat
                    .run()
                    .samples
                    .iter()
                    .map(|at| (2.0 * at.state[0] + at.state[1]) as usize)
                    .collect();
                let is_move = |pair: &[usize]| {
                    table.moves[pair[0]]
                        .iter()
                        .any(|answers| answers >> pair[1] & 1 == 1)
                };
                let ending = defeat.lines().pop().unwrap();
                let cycle = &play[ending.split(' ').nth(3).unwrap().parse().expect(&ending)..];
                assert!(
                    play.windows(2).all(is_move)
                        && cycle.len() > 1
                        && cycle.first() == cycle.last(),
                    "{context}"
                );
                assert!(
                    !table.holds(
                        objective,
                        cycle.iter().fold(0, |all, state| all | 1 << state)
                    ),
                    "{context}"
                );
            }
            let Some(controller) = found.controller.map(|found| found.as_game().clone()) else {
                continue;
            };
            let edges = table.closed_loop(&controller);
            let can_fail = can_make_recur(&edges, |set| !table.holds(objective, set));
            for state in 0..STATES {
                let is_closed = reached(&edges, state, |_| true)
                    .into_iter()
                    .chain([state])
                    .all(|node| !edges[node].is_empty());
                assert_eq!(is_closed && !can_fail[state], expected[state], "{context}");
            }
        }
        assert!(partly_winning > 3, "{}: {partly_winning}", objective.0);
    }
}

/// The truth of `text` in the game of `model`, when the variables have the values `now` and `next`.
fn evaluator(model: &str, text: &str) -> impl Fn(&[i64], &[i64]) -> bool + use<> {
    let game = game(
        model,
        &format!("formula = 'it'\npredicates.it = \"{text}\""),
    )
    .to_game();
    move |now, next| game.circuit().evaluate(now, next)[game.atoms[0]] == 1
}

/// A random condition, and its truth at each of `points`, which are values of `x`, `y` and the
/// position of `m`.
fn random_condition(rng: &mut Rng, points: &[[i64; 3]]) -> (String, Vec<i64>) {
    fn number(rng: &mut Rng, points: &[[i64; 3]], depth: u32) -> (String, Vec<i64>) {
        let each = |value: &dyn Fn(usize) -> i64| (0..points.len()).map(value).collect();
        let constant = rng.i64(-5..9);
        if depth == 0 {
            let leaves = [
                ("x".to_owned(), each(&|at| points[at][0])),
                ("y".to_owned(), each(&|at| points[at][1])),
            ];
            return rng
                .choice(
                    leaves
                        .into_iter()
                        .chain([(format!("({constant})"), each(&|_| constant))])
                        .collect::<Vec<_>>(),
                )
                .unwrap();
        }
        let (s, a) = number(rng, points, depth - 1);
        let (t, b) = number(&mut rng.fork(), points, depth / 2);
        match rng.u8(..9) {
            0 => (format!("({s} + {t})"), each(&|at| a[at] + b[at])),
            1 => (format!("({s} - {t})"), each(&|at| a[at] - b[at])),
            2 => (format!("{s} * ({t})"), each(&|at| a[at] * b[at])),
            3 => (
                format!("({s} / max(1, {t}))"),
                each(&|at| a[at].div_euclid(b[at].max(1))),
            ),
            4 => (
                format!("({s} % (abs({t}) + 1))"),
                each(&|at| a[at].rem_euclid(b[at].abs() + 1)),
            ),
            5 => (format!("min({s}, {t})"), each(&|at| a[at].min(b[at]))),
            6 => (
                format!("if(m in {{low, high}}, {s}, -({t}))"),
                each(&|at| if points[at][2] != 1 { a[at] } else { -b[at] }),
            ),
            7 => (
                format!("({s} != {t} <-> m == mid)"),
                each(&|at| ((a[at] != b[at]) == (points[at][2] == 1)).into()),
            ),
            _ => (
                format!("(-3 <= {s} < {t} -> x > y)"),
                each(&|at| (!(-3..b[at]).contains(&a[at]) || points[at][0] > points[at][1]).into()),
            ),
        }
    }
    let (s, a) = number(rng, points, 3);
    let (t, b) = number(rng, points, 2);
    (
        format!("{s} >= {t}"),
        a.iter().zip(b).map(|(&a, b)| (a >= b).into()).collect(),
    )
}

#[test]
fn expressions_mean_what_integers_do_and_guards_read_back_as_the_strategy() {
    let model = "controller.x.range = [-3, 3]\nenvironment.y.range = [-2, 38]\n\
         environment.m.values = ['low', 'mid', 'high']
        transitions.environment = \"y' == y & m' == m\"";
    let points: Vec<[i64; 3]> = (-3..=3)
        .flat_map(|x| (-2..=38).flat_map(move |y| (0..3).map(move |m| [x, y, m])))
        .collect();
    let mut rng = Rng::with_seed(2);
    let mut mixed = 0;
    for _ in 0..120 {
        let (text, truth) = random_condition(&mut rng, &points);
        let holds = |point: &[i64; 3]| truth[points.binary_search(point).unwrap()] == 1;
        let safe = evaluator(model, &text);
        assert!(
            points
                .iter()
                .all(|point| safe(point, point) == holds(point)),
            "{text}"
        );
        let found = synthesize(
            &game(
                model,
                &format!("formula = 'G it'\npredicates.it = '{text}'"),
            ),
            &Options::default(),
        )
        .unwrap();
        let Some(DiscreteController { problem, policy }) =
            found.controller.map(|found| found.as_game().clone())
        else {
            assert!(!truth.contains(&1), "{text}");
            continue;
        };
        mixed += usize::from(truth.contains(&0));
        let guards = Guards::new(&problem, &policy, 1 << 28).unwrap();
        let loses = evaluator(
            model,
            &[guards.losing(999).unwrap().lines, vec!["false".into()]]
                .concat()
                .join(" | "),
        );
        let allows = evaluator(
            model,
            &format!(
                "({})",
                [guards.moves(999).unwrap().lines, vec!["true".into()]]
                    .concat()
                    .join(") & (")
            ),
        );
        for point @ &[_, y, m] in &points {
            assert_eq!(loses(point, point), !holds(point), "{text}");
            assert!(
                !holds(point) || (-3..=3).all(|x| allows(point, &[x, y, m]) == holds(&[x, y, m])),
                "{text}"
            );
        }
    }
    assert!(mixed > 50, "{mixed}");
}
