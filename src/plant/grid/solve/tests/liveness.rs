//! Every objective on random grids: both engines against plain sets, and every cycle of their
//! closed loops.

use super::grid::{Plain, SIGNALS, on_both_engines, random_texts};
use crate::api::testing::read;
use crate::base::error::Result;
use crate::game::fixpoint::{Bounds, Fixpoint, Game, Sets, Target, answers_to};
use crate::ltl::Standing;
use crate::ltl::tests::has_rejected_cycle;
use crate::plant::grid::controller::Strategy;
use crate::plant::sampled::outcome::Outcome;
use crate::{Options, Perturbation, Setup, Stop, simulate, synthesize};
use fastrand::Rng;

const DEMANDS: [(&str, &str); 16] = [
    ("GF p", "true"),
    ("FG p", "true"),
    ("GF p & GF q", "true"),
    ("GF p & GF !p & G(e -> X r)", "true"),
    ("G(e -> F p) & G(f -> F q)", "true"),
    ("F q & FG p", "true"),
    ("!q U G p", "true"),
    ("FG p & GF r | FG !q & GF e | FG q & GF f", "true"),
    ("(GF e -> GF p) & (GF f -> GF q)", "true"),
    ("GF(p | e) & GF(q | !e)", "true"),
    ("F p & G(f -> r)", "GF !f"),
    ("GF p & GF q & G(f & e -> r)", "GF !f & GF !e"),
    ("GF(p & e) & G(f -> r)", "G(f -> X !f) & G(e -> X e) & F e"),
    ("FG p", "G(q -> !e) & G(e -> F f)"),
    ("GF p", "G(r -> e) | GF q"),
    ("G p | F q", "true"),
];

/// Two polarities of `p`, so that cut cells make the automaton's state unknown: `p` holds at every
/// other sample in the end.
const ALTERNATING: &str =
    "HOA: v1 Start: 0 AP: 2 \"p\" \"q\" Acceptance: 3 Fin(0) & Inf(1) | Inf(2) --BODY--
State: 0 [0] 1 {1} [!0 & !1] 0 {0} [!0 & 1] 0 State: 1 [!0] 0 {2} [0] 1 {0} --END--";

/// For each mode and cell, whether it is in the set.
type Set = Vec<Vec<bool>>;

fn each(a: &Set, b: &Set, combine: fn(bool, bool) -> bool) -> Set {
    a.iter()
        .zip(b)
        .map(|(a, b)| a.iter().zip(b).map(|(&a, &b)| combine(a, b)).collect())
        .collect()
}

impl Sets for Plain<'_> {
    type Set = Set;

    fn union(&self, a: &Set, b: &Set) -> Result<Set> {
        Ok(each(a, b, |a, b| a | b))
    }

    fn is_subset(&self, a: &Set, b: &Set) -> Result<bool> {
        Ok(each(a, b, |a, b| a & b) == *a)
    }
}

impl Game for Plain<'_> {
    type Moves = ();

    fn innermost(
        &self,
        targets: &[Target<Set>],
        fixpoint: Fixpoint,
        bounds: &Bounds<Set>,
    ) -> Result<(Set, ())> {
        let mut targets = targets.to_vec();
        let mut states = bounds.start(fixpoint).clone();
        loop {
            targets.last_mut().unwrap().states = states.clone();
            let next = self.union(
                &self.controllable_predecessor(&targets, bounds)?,
                &bounds.lower,
            )?;
            if std::mem::replace(&mut states, next) == states {
                return Ok((states, ()));
            }
        }
    }

    fn extend(&self, (): &mut (), (): ()) {}
}

impl Plain<'_> {
    fn controllable_predecessor(
        &self,
        targets: &[Target<Set>],
        bounds: &Bounds<Set>,
    ) -> Result<Set> {
        let objective = &self.arena.objective;
        let is_good = |mode, signals, cell: usize, input: usize| {
            let state = self.entered(mode, signals, cell, input);
            let wanted = &targets[answers_to(targets, objective.monitor.colours()[state])].states
                [objective.mode_of[state]];
            match objective.monitor.standings()[state] {
                Standing::Done | Standing::AssumptionViolated => true,
                _ => self.successors[cell][input]
                    .as_ref()
                    .is_some_and(|all| all.iter().all(|&to| wanted[to])),
            }
        };
        let wins = |mode: usize, cell: usize| {
            let answer = |signals| {
                (0..self.successors[cell].len()).any(|input| is_good(mode, signals, cell, input))
            };
            bounds.upper[mode][cell] && !bounds.lower[mode][cell] && (0..1 << SIGNALS).all(answer)
        };
        Ok((0..objective.modes.len())
            .map(|mode| (0..self.cells.len()).map(|cell| wins(mode, cell)).collect())
            .collect())
    }
}

/// Follows `strategy` from every winning cell, against all signals and successors.
fn assert_wins(plain: &Plain, strategy: &Strategy, winning: &[bool], context: &str) {
    let objective = &plain.arena.objective;
    let cells = plain.cells.len();
    let mut stack: Vec<usize> = (0..cells)
        .filter(|&cell| winning[cell] && !strategy.starts_done)
        .collect();
    let mut seen = vec![false; strategy.roots.len() * cells];
    let mut edges = Vec::new();
    while let Some(node) = stack.pop() {
        if std::mem::replace(&mut seen[node], true) {
            continue;
        }
        let memory = node / cells;
        let cell = node % cells;
        for signals in 0..1 << SIGNALS {
            let entered = |input| plain.entered(memory / objective.turns, signals, cell, input);
            let standing = |input| objective.monitor.standings()[entered(input)];
            let always =
                |wanted| (0..strategy.actions.inputs).all(|input| standing(input) == wanted);
            let chosen = strategy.find(
                strategy.case(memory, |signal| signals >> signal & 1 == 1),
                &plain.cells[cell],
            );
            match chosen.map(|chosen| (chosen.outcome, chosen.input)) {
                None | Some((Outcome::AssumptionViolated, _)) => {
                    assert!(always(Standing::AssumptionViolated), "{context}")
                }
                Some((Outcome::Done, _)) => assert!(always(Standing::Done), "{context}"),
                Some((Outcome::DoneWithInput, input)) => {
                    assert_eq!(standing(input), Standing::Done)
                }
                Some((Outcome::Next(_), input))
                    if standing(input) == Standing::AssumptionViolated => {}
                Some((Outcome::Next(next), input)) => {
                    assert!(
                        standing(input).is_open()
                            && next / objective.turns == objective.mode_of[entered(input)],
                        "{context}"
                    );
                    for &to in plain.successors[cell][input].as_ref().expect(context) {
                        edges.push((
                            node,
                            next * cells + to,
                            objective.monitor.colours()[entered(input)],
                        ));
                        stack.push(next * cells + to);
                    }
                }
            }
        }
    }
    edges.sort_unstable();
    edges.dedup();
    assert!(
        !has_rejected_cycle(&edges, objective.monitor.acceptance()),
        "{context}"
    );
}

/// The problem for the demand numbered `at`; one past the last is the automaton.
pub fn random_problem(rng: &mut Rng, at: usize) -> (crate::Problem, String) {
    let demand = DEMANDS
        .get(at)
        .map_or("automaton = 'automaton'".to_owned(), |(formula, assume)| {
            format!("formula = '{formula}'\nassume = '{assume}'")
        });
    loop {
        let (model, spec) = random_texts(rng, &demand);
        let is_map = rng.u8(..4) == 0;
        let shifted = |line: &str| match line.strip_prefix("dynamics.").filter(|_| is_map) {
            Some(rest) => line.replacen("= '", &format!("= '{} + ", &rest[..1]), 1),
            None => line.to_owned(),
        };
        let model = model.lines().map(shifted).collect::<Vec<_>>().join("\n");
        let problem = read(
            if is_map { "map" } else { "ode" },
            &model,
            &spec,
            Some(ALTERNATING),
        )
        .unwrap();
        if problem.to_grid().model.cells() <= 300 {
            return (problem, format!("{model}\n{spec}"));
        }
    }
}

#[test]
fn both_engines_find_the_plain_winning_set_and_strategies_with_no_bad_cycle() {
    let mut rng = Rng::with_seed(1);
    for demand in 0..=DEMANDS.len() {
        let mut won = 0;
        for _ in 0..14 {
            let (problem, context) = random_problem(&mut rng, demand);
            on_both_engines(&mut rng, &problem.to_grid(), |plain, solutions| {
                let objective = &plain.arena.objective;
                let positions = |wanted: &dyn Fn(Standing) -> bool| {
                    Ok(objective
                        .modes
                        .iter()
                        .map(|mode| vec![wanted(mode.standing); plain.cells.len()])
                        .collect())
                };
                let expected = objective
                    .solve([plain; 2], positions)
                    .unwrap()
                    .region
                    .swap_remove(0);
                for (winning, strategy) in solutions {
                    let has = |cell: &Vec<usize>| {
                        Some(strategy.layout.locate(cell))
                            .is_some_and(|(word, lane)| winning[word] >> lane & 1 == 1)
                    };
                    assert_eq!(
                        plain.cells.iter().map(has).collect::<Vec<_>>(),
                        expected,
                        "{context}"
                    );
                    assert_eq!(strategy.winning(), winning, "{context}");
                    assert_wins(plain, &strategy, &expected, &context);
                }
                won += usize::from(expected.contains(&true));
            });
        }
        assert!(won > 0, "{:?} never wins", DEMANDS.get(demand));
    }
}

#[test]
fn random_live_controllers_stay_safe_on_the_true_plant() {
    let mut rng = Rng::with_seed(2);
    let mut runs = 0;
    for demand in (0..=DEMANDS.len()).cycle().take(120) {
        let (problem, context) = random_problem(&mut rng, demand);
        let Some(controller) = synthesize(&problem, &Options::default())
            .unwrap()
            .controller
        else {
            continue;
        };
        for seed in 0..6 {
            let mut setup = Setup::new(problem.states().map(|_| rng.f64()).collect());
            (setup.seed, setup.disturbance, setup.steps) = (seed, Perturbation::Extreme, Some(40));
            let run = simulate(&controller, &setup).unwrap();
            if run.samples[0].status >= 0 {
                assert!(
                    run.succeeded() || run.stop == Stop::AssumptionBroken,
                    "{context}\n{run}"
                );
                runs += 1;
            }
        }
    }
    assert!(runs > 150, "{runs}");
}
