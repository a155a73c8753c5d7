//! `between_samples` on random formulas, against the definition on densely sampled exact paths.
//!
//! The plant runs round a ring in steps that floating point adds exactly, so each run is a lasso.

use crate::Controller;
use crate::api::testing::read;
use crate::ltl::tests::Tree;
use crate::verify;
use crate::{Options, Problem, Setup, Step, Stop, simulate, synthesize};
use fastrand::Rng;

const RING: &str = "period = 1\nstate.x = { range = [0, 8], cells = 32, periodic = true }
    input.u.values = [1.375, -1.375, 0.625, -0.625, 0]\ndynamics.x = 'u'";
/// The last is a signal.
const NAMES: [&str; 4] = ["wall", "dock", "zone", "e"];
const REGIONS: [[f64; 2]; 3] = [[3.0, 3.25], [4.5, 6.5], [0.0, 5.0]];
const STEPS: usize = 600;
/// Several of a period's points fall in any cell that it crosses.
const POINTS: u32 = 22;

fn problem(formula: &str, between_samples: bool) -> Option<Problem> {
    let [wall, dock, zone] = REGIONS;
    let spec = format!(
        "formula = '{formula}'\nbetween_samples = {between_samples}\nenvironment = ['e']
        predicates = {{ wall.x = {wall:?}, dock.x = {dock:?}, zone.x = {zone:?} }}"
    );
    read("ode", RING, &spec, None).ok()
}

#[derive(Clone, Copy, PartialEq)]
struct Period {
    x: f64,
    u: f64,
    signal: bool,
}

impl Period {
    /// A formula without temporal operators, some share of the way through.
    fn satisfies(self, tree: &Tree, time: f64) -> bool {
        match tree {
            Tree::Atom(atom) => REGIONS.get(*atom).map_or(self.signal, |&[low, high]| {
                (low..high).contains(&(self.x + self.u * time).rem_euclid(8.0))
            }),
            Tree::Not(a) => !self.satisfies(a, time),
            Tree::Window(_, _, _, a) => self.satisfies(a, time),
            Tree::Binary(operator, a, b) => {
                let a = self.satisfies(a, time);
                let b = self.satisfies(b, time);
                match *operator {
                    "&" => a && b,
                    "|" => a || b,
                    "->" => !a || b,
                    "<->" => a == b,
                    _ => a != b,
                }
            }
        }
    }
}

fn is_temporal(tree: &Tree) -> bool {
    match tree {
        Tree::Atom(_) => false,
        Tree::Not(a) | Tree::Window(_, 0, Some(0), a) => is_temporal(a),
        Tree::Window(..) | Tree::Binary("U" | "W" | "R" | "M", ..) => true,
        Tree::Binary(_, a, b) => is_temporal(a) || is_temporal(b),
    }
}

/// After its last period the run goes on at `loops_to`.
struct Lasso {
    periods: Vec<Period>,
    loops_to: usize,
}

impl Lasso {
    /// The run from `x`. Once the controller is done, the plant races round the ring.
    fn of(controller: &Controller, mut x: f64, signals: [bool; 3]) -> Option<Self> {
        let mut feedback = controller.feedback();
        let mut periods = Vec::new();
        for signal in signals.into_iter().cycle().take(STEPS) {
            let u = match feedback.step(&[x], &[signal]) {
                Step::Apply(input) | Step::Done(Some(input)) => input[0],
                Step::Done(None) => 2.0,
                Step::Outside if periods.is_empty() => return None,
                Step::Outside => panic!("the run left the winning set"),
            };
            periods.push(Period { x, u, signal });
            x = (x + u).rem_euclid(8.0);
        }
        let repeats = |from: usize, length: usize| {
            (from..STEPS - length).all(|at| periods[at] == periods[at + length])
        };
        let length = (1..STEPS / 4).find(|&length| repeats(STEPS / 2, length))?;
        let loops_to = (0..=STEPS / 2).find(|&from| repeats(from, length))?;
        periods.truncate(loops_to + length);
        Some(Self { periods, loops_to })
    }

    fn after(&self, at: usize) -> usize {
        if at + 1 == self.periods.len() {
            self.loops_to
        } else {
            at + 1
        }
    }

    fn each(&self, holds: impl Fn(usize) -> bool) -> Vec<bool> {
        (0..self.periods.len()).map(holds).collect()
    }

    /// For each period, whether the invariants of `tree`, or of its negation, hold all along it.
    fn keeps(&self, tree: &Tree, value: bool) -> Vec<bool> {
        let (a, b) = match (tree, value) {
            _ if !is_temporal(tree) => {
                let times = || (0..POINTS).map(|point| f64::from(point) / f64::from(POINTS));
                return self.each(|at| {
                    times().all(|time| self.periods[at].satisfies(tree, time) == value)
                });
            }
            (Tree::Not(a), _) => return self.keeps(a, !value),
            (Tree::Window(_, 0, Some(0), a), _) => return self.keeps(a, value),
            (Tree::Binary("&", a, b), true) | (Tree::Binary("|", a, b), false) => {
                (self.keeps(a, value), self.keeps(b, value))
            }
            (Tree::Binary("->", a, b), false) => (self.keeps(a, true), self.keeps(b, false)),
            _ => return self.each(|_| true),
        };
        self.each(|at| a[at] && b[at])
    }

    /// Where a run that `waits` sooner or later `ends`, or else waits for ever if that `will_do`.
    fn until(&self, waits: &[bool], ends: &[bool], will_do: bool) -> Vec<bool> {
        let mut holds = self.each(|_| will_do);
        for at in (0..2).flat_map(|_| (0..self.periods.len()).rev()) {
            holds[at] = ends[at] || (waits[at] && holds[self.after(at)]);
        }
        holds
    }

    /// For each sample, whether `tree` or else its negation holds, as the manual defines it.
    fn truth(&self, tree: &Tree, value: bool) -> Vec<bool> {
        match tree {
            Tree::Atom(_) => self.each(|at| self.periods[at].satisfies(tree, 0.0) == value),
            Tree::Not(a) => self.truth(a, !value),
            Tree::Window(operator, first, last, a) => {
                let holds = self.truth(a, value);
                let keeps = self.keeps(a, value);
                let length = last.map_or(self.periods.len(), |last| last - first);
                let window =
                    |at| std::iter::successors(Some(at), |&at| Some(self.after(at))).skip(*first);
                self.each(|at| match (*operator == 'G') == value {
                    true => {
                        window(at).take(length + 1).all(|at| holds[at])
                            && window(at).take(length).all(|at| keeps[at])
                    }
                    false => window(at).take(length + 1).any(|at| holds[at]),
                })
            }
            Tree::Binary(operator @ ("U" | "W" | "R" | "M"), a, b) => {
                let [left, right] = [a, b].map(|operand| self.truth(operand, value));
                let is_weak = matches!(*operator, "W" | "R") == value;
                if matches!(*operator, "U" | "W") == value {
                    let keeps = self.keeps(a, value);
                    self.until(&self.each(|at| left[at] && keeps[at]), &right, is_weak)
                } else {
                    let keeps = self.keeps(b, value);
                    let waits = self.each(|at| right[at] && keeps[at]);
                    self.until(&waits, &self.each(|at| left[at] && right[at]), is_weak)
                }
            }
            Tree::Binary(operator, a, b) => {
                let [a, b] =
                    [a, b].map(|operand| [false, true].map(|value| self.truth(operand, value)));
                let [no, yes] = [0, 1];
                self.each(|at| match (*operator, value) {
                    ("&", true) => a[yes][at] && b[yes][at],
                    ("&", false) => a[no][at] || b[no][at],
                    ("|", true) => a[yes][at] || b[yes][at],
                    ("|", false) => a[no][at] && b[no][at],
                    ("->", true) => a[no][at] || b[yes][at],
                    ("->", false) => a[yes][at] && b[no][at],
                    ("<->", true) | ("xor", false) => (0..2).any(|v| a[v][at] && b[v][at]),
                    _ => (0..2).any(|v| a[v][at] && b[1 - v][at]),
                })
            }
        }
    }
}

/// A start and signals from which `controller` violates `tree`, if there is one among many.
fn counterexample(controller: &Controller, tree: &Tree, rng: &mut Rng) -> Option<Setup> {
    (0..32).find_map(|cell| {
        let x = f64::from(cell) / 4.0 + 0.0625;
        let signals = [(); 3].map(|()| rng.bool());
        let lasso = Lasso::of(controller, x, signals)?;
        let mut setup = Setup::new(vec![x]);
        let rows = signals.into_iter().cycle().take(lasso.periods.len() + 8);
        setup.environment = rows.map(|signal| vec![f64::from(signal)]).collect();
        setup.steps = Some(setup.environment.len() - 1);
        (!lasso.truth(tree, true)[0]).then_some(setup)
    })
}

/// A random formula, often with a goal that makes the plant move.
fn random_tree(rng: &mut Rng) -> Tree {
    let depth = rng.u32(1..4);
    let tree = Tree::random(rng, depth, NAMES.len());
    let eventually_dock = Tree::Window('F', 0, None, Tree::Atom(1).into());
    match rng.bool() {
        true => Tree::Binary("&", tree.into(), eventually_dock.into()),
        false => tree,
    }
}

fn controller(problem: &Problem) -> Option<Controller> {
    synthesize(problem, &Options::default()).unwrap().controller
}

#[test]
fn controllers_keep_random_formulas_along_true_paths_and_the_checkers_agree() {
    let mut rng = Rng::with_seed(1);
    let mut solved = 0;
    for _ in 0..300 {
        let tree = random_tree(&mut rng);
        let text = tree.text(&NAMES);
        let is_supported = problem(&text, false).is_some();
        let strict = is_supported.then(|| problem(&text, true).expect(&text));
        let Some(controller) = strict.as_ref().and_then(controller) else {
            continue;
        };
        solved += 1;
        let found = counterexample(&controller, &tree, &mut rng);
        assert!(found.is_none(), "{text}: {found:?}");
        let verdict = verify(&controller, &Options::default()).unwrap();
        assert!(verdict.valid, "{text}: {verdict:?}");
    }
    assert!(solved > 100, "{solved}");
}

#[test]
fn the_checkers_find_the_walls_that_controllers_made_for_the_samples_cross() {
    let mut rng = Rng::with_seed(2);
    let mut crossing = 0;
    let mut seen_by_sim = 0;
    for _ in 0..800 {
        let tree = random_tree(&mut rng);
        let text = tree.text(&NAMES);
        let Some(lax) = problem(&text, false).as_ref().and_then(controller) else {
            continue;
        };
        let Some(setup) = counterexample(&lax, &tree, &mut rng) else {
            continue;
        };
        let lax = lax.as_grid().clone();
        let strict = problem(&text, true).unwrap().to_grid();
        let carrier = Controller::of_grid(strict.into(), lax.strategy);
        assert!(
            !verify(&carrier, &Options::default()).unwrap().valid,
            "{text}"
        );
        crossing += 1;
        seen_by_sim += usize::from(simulate(&carrier, &setup).unwrap().stop == Stop::Violated);
    }
    // A finite run can't show that something fails to persist.
    assert!(
        crossing > 20 && 3 * seen_by_sim > 2 * crossing,
        "{seen_by_sim} of {crossing}"
    );
}

#[test]
fn sim_sees_a_wall_however_thin_but_not_a_path_that_only_touches_one() {
    let model = "period = 1\nstate.x = { range = [-4, 4], cells = 16 }\n\
        state.y = { range = [-4, 4], cells = 16 }
        dynamics = { x = '-pi * y', y = 'pi * x' }";
    let solved = |spec: &str| read("ode", model, spec, None).unwrap();
    let drifting = "formula = 'G[0:1] inside'\npredicates.inside = 'x^2 + y^2 < 15'";
    let lax = controller(&solved(drifting)).unwrap().as_grid().clone();
    // The path is the upper half of the unit circle.
    let walls = [
        ("{ x = [0, 0], y = [0, 4] }", true),
        ("{ x = [0.3, 0.3], y = [0.9, 1] }", true),
        ("'abs(x - 0.3) < 1e-9'", true),
        ("'y > 0.99'", true),
        ("'y >= 1'", false),
        ("{ x = [0, 0], y = [-4, 0.99] }", false),
        ("'x^2 + y^2 < 1'", false),
    ];
    for (wall, is_hit) in walls {
        let spec =
            format!("formula = 'G[0:1] !wall'\nbetween_samples = true\npredicates.wall = {wall}");
        let carrier = Controller::of_grid(solved(&spec).to_grid().into(), lax.strategy.clone());
        let run = simulate(&carrier, &Setup::new(vec![1.0, 0.0])).unwrap();
        assert_eq!(run.broken_invariant.is_some(), is_hit, "{wall}: {run}");
    }
}
