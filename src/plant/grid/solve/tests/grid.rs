//! Both engines against the textbook algorithm, cell by cell, on random problems.

use crate::Problem;
use crate::api::testing::problem;
use crate::base::progress::Watch;
use crate::game::Objective;
use crate::ltl::tests::Tree;
use crate::ltl::{Acceptance, Formula, Requirement, Standing};
use crate::plant::grid::abstraction::tests::{abstraction, random_layout};
use crate::plant::grid::abstraction::{Abstraction, Block};
use crate::plant::grid::controller::Strategy;
use crate::plant::grid::problem::GridProblem;
use crate::plant::grid::solve::alphabet::Doubt;
use crate::plant::grid::solve::symbolic;
use crate::plant::grid::solve::{Alphabet, Arena, compact, explicit};
use crate::plant::sampled::outcome::Outcome;
use crate::{Options, Perturbation, Setup, simulate, synthesize};
use fastrand::Rng;
use std::sync::Arc;

pub const SIGNALS: usize = 2;
const NEVER: usize = usize::MAX;

fn random_model(rng: &mut Rng) -> (String, usize) {
    let rank = rng.usize(1..=4);
    let long = rng.usize(..rank);
    let names = ["x", "y", "z", "t"];
    let mut text = format!(
        "period = 1\ninput.u = {{ values = [0, -1, 1] }}\n\
            input.v = {{ range = [-1, 1], count = {} }}\n",
        rng.u8(2..4)
    );
    text += "disturbance.w = { range = [-1, 1] }\n";
    let periodic: Vec<bool> = (0..rank).map(|_| rng.u8(..3) == 0).collect();
    for (axis, name) in names[..rank].iter().enumerate() {
        let cells = if axis == long {
            rng.usize(8..[0, 300, 140, 70, 20][rank])
        } else {
            rng.usize(1..[0, 0, 14, 7, 5][rank])
        };
        let speed = rng.choice([1.5, 1.5, 2.7, 0.3 * cells as f64]).unwrap() / cells as f64;
        let other = rng.usize(..rank);
        let coupling = match (rng.u8(..3), periodic[other]) {
            (0, _) => "0".to_owned(),
            (_, true) => format!("0.8 * sin(2 * pi * {})", names[other]),
            (_, false) => format!("(0.5 - {})", names[other]),
        };
        let input = ["u", "v"][axis % 2];
        let push = rng.choice([0.0, 0.0, 0.1, 0.9]).unwrap();
        text += &format!(
            "state.{name} = {{ range = [0, 1], cells = {cells}, periodic = {} }}\n",
            periodic[axis]
        );
        text += &format!("dynamics.{name} = '{speed} * ({input} + {coupling} + {push} * w)'\n");
    }
    (text, long)
}

/// With safety and goals only.
fn random_problem(rng: &mut Rng) -> Problem {
    let atoms = ["p", "q", "e", "r", "f"];
    let formula = loop {
        let parts = [
            "true",
            "true",
            "F p",
            "F q & G !p",
            "G(e -> X r)",
            "!q U p",
            "F(p & F q)",
        ];
        let text = format!(
            "{} & {}",
            Tree::random(rng, 3, atoms.len()).text(&atoms),
            rng.choice(parts).unwrap()
        );
        let text = if rng.bool() {
            text
        } else {
            format!(
                "{} & {}",
                rng.choice(parts).unwrap(),
                rng.choice(parts).unwrap()
            )
        };
        let objective = Requirement::from(Formula::parse(&text, &|_| false).unwrap())
            .exact_monitor()
            .and_then(Objective::new);
        let is_plain = |objective: Objective| {
            let has_goal = objective.standing(0) == Standing::Pending;
            let is_safety =
                objective.monitor.acceptance_while(Standing::Holding) == Acceptance::ALWAYS;
            is_safety && objective.has_deadline() == has_goal
        };
        if objective.is_ok_and(|objective| objective.modes.len() < 12 && is_plain(objective)) {
            break text;
        }
    };
    let (model, spec) = random_texts(rng, &format!("formula = '{formula}'"));
    problem(&model, &spec)
}

/// A model, and a specification that starts with `demand`, over `p`, `q`, `r` and the signals `e`
/// and `f`.
pub fn random_texts(rng: &mut Rng, demand: &str) -> (String, String) {
    let (model, long) = random_model(rng);
    let axis = ["x", "y", "z", "t"][long];
    let [p, q] = [0; 2].map(|_| rng.f64() * 0.7);
    let r = rng
        .choice([
            "u == 0".to_owned(),
            format!("u * ({axis} - 0.5) <= 0"),
            "x < 0.8".to_owned(),
        ])
        .unwrap();
    let predicates = format!(
        "p = {{ {axis} = [{p}, {}] }}\nq = {{ {axis} = [{q}, {}] }}\nr = '{r}'",
        p + 0.3,
        q + 0.25
    );
    (
        model,
        format!("{demand}\nenvironment = ['f', 'e']\n[predicates]\n{predicates}"),
    )
}

/// The game with every transition and every letter spelt out.
pub struct Plain<'a> {
    pub arena: &'a Arena,
    pub cells: Vec<Vec<usize>>,
    /// By cell and input; `None` if the pair is barred or may leave the grid.
    pub successors: Vec<Vec<Option<Vec<usize>>>>,
}

impl<'a> Plain<'a> {
    fn new(problem: &GridProblem, system: &Abstraction, arena: &'a Arena) -> Self {
        let axes = &problem.model.axes;
        let mut cells = Vec::new();
        Block::new(axes.iter().map(|axis| 0..axis.cells))
            .each_cell(|cell| cells.push(cell[..axes.len()].to_vec()));
        let successors = |cell: &[usize], input| {
            let mut found = vec![0];
            for (axis, (&index, offsets)) in axes
                .iter()
                .zip(cell.iter().zip(system.offsets(cell, input)?))
                .rev()
            {
                let size = axis.cells as i32;
                let on_grid = |to: i32| {
                    (axis.periodic || (0..size).contains(&to))
                        .then_some(to.rem_euclid(size) as usize)
                };
                let along: Vec<usize> = (offsets.lo..=offsets.hi)
                    .map(|by| on_grid(index as i32 + by))
                    .collect::<Option<_>>()?;
                found = found
                    .iter()
                    .flat_map(|outer| along.iter().map(move |to| outer * axis.cells + to))
                    .collect();
            }
            Some(found)
        };
        let successors = cells
            .iter()
            .map(|cell| {
                (0..system.inputs)
                    .map(|input| successors(cell, input))
                    .collect()
            })
            .collect();
        Self {
            arena,
            cells,
            successors,
        }
    }

    /// The state of the monitor that a move from `mode` enters.
    pub fn entered(&self, mode: usize, signals: usize, cell: usize, input: usize) -> usize {
        let alphabet = &self.arena.alphabet;
        let state = self
            .arena
            .objective
            .mode_of
            .iter()
            .position(|&own| own == mode)
            .unwrap();
        self.arena
            .objective
            .monitor
            .step(state, |variable| match alphabet.signals.get(variable) {
                Some(signal) => signals >> signal & 1 == 1,
                None => alphabet
                    .test(variable)
                    .mask(input)
                    .contains(&self.cells[cell]),
            })
    }

    fn next(&self, mode: usize, signals: usize, cell: usize, input: usize) -> usize {
        self.arena.objective.mode_of[self.entered(mode, signals, cell, input)]
    }

    /// The worst value among a move's successors.
    fn worst(
        &self,
        values: &[Vec<usize>],
        state: usize,
        signals: usize,
        cell: usize,
        input: usize,
    ) -> usize {
        let next = self.next(state, signals, cell, input);
        match (
            self.arena.objective.standing(next),
            &self.successors[cell][input],
        ) {
            (Standing::Done, _) => 0,
            (Standing::Lost, _) | (_, None) => NEVER,
            (_, Some(cells)) => cells.iter().map(|&to| values[next][to]).max().unwrap(),
        }
    }

    fn best(&self, values: &[Vec<usize>], state: usize, signals: usize, cell: usize) -> usize {
        (0..self.successors[cell].len())
            .map(|input| self.worst(values, state, signals, cell, input))
            .min()
            .unwrap()
    }

    /// Applies `update` to each position's worst case until nothing changes.
    fn iterate(&self, values: &mut [Vec<usize>], update: impl Fn(Standing, usize, usize) -> usize) {
        loop {
            let before = values.to_vec();
            for state in 0..values.len() {
                for cell in 0..self.cells.len() {
                    let worst = (0..1 << SIGNALS)
                        .map(|signals| self.best(values, state, signals, cell))
                        .max()
                        .unwrap();
                    values[state][cell] = update(
                        self.arena.objective.standing(state),
                        values[state][cell],
                        worst,
                    );
                }
            }
            if values == before {
                return;
            }
        }
    }

    /// The paper's two steps: safety everywhere, then the time to the goal among the safe
    /// positions.
    fn times(&self) -> Vec<Vec<usize>> {
        let mut values = vec![vec![0; self.cells.len()]; self.arena.modes.len()];
        self.iterate(&mut values, |_, old, worst| old.max(worst));
        for (state, values) in values.iter_mut().enumerate() {
            if self.arena.objective.standing(state) == Standing::Pending {
                values.fill(NEVER);
            }
        }
        self.iterate(&mut values, |standing, old, worst| {
            if standing == Standing::Pending {
                worst.saturating_add(1)
            } else {
                old
            }
        });
        values
    }
}

/// Gives `check` the plain game, and each engine's winning cells with its strategy; then the same,
/// made compact.
pub fn on_both_engines(
    rng: &mut Rng,
    problem: &GridProblem,
    check: impl FnOnce(&Plain, Vec<(Vec<u64>, Strategy)>),
) {
    let layout = random_layout(rng, &problem.model);
    let watch = Watch::default();
    let alphabet = Arc::new(Alphabet::new(problem, &layout, Doubt::InCutCells, &watch).unwrap());
    let [arena, listing] = [false, true].map(|lists_inputs| Arena {
        lists_inputs,
        ..Arena::new(&problem.spec.requirement, alphabet.clone()).unwrap()
    });
    let solve = |system: &[Arc<Abstraction>], arena: &Arena| {
        [
            explicit::solve(system, arena, &watch),
            symbolic::solve(&problem.model, system, arena, 1 << 30, &watch),
        ]
        .map(|solution| {
            let mut solution = solution.unwrap();
            if arena.lists_inputs {
                compact::choose(
                    &mut solution.tables,
                    &layout,
                    system[0].inputs,
                    arena,
                    &watch,
                )
                .unwrap();
            }
            (
                solution.winning.clone(),
                Strategy::new(layout.clone(), arena, solution),
            )
        })
    };
    let mut system = [Arc::new(abstraction(&problem.model, layout.clone()))];
    let plain = Plain::new(problem, &system[0], &arena);
    let compacted = solve(&system, &listing);
    Arc::get_mut(&mut system[0])
        .unwrap()
        .prune(&alphabet.classes);
    check(&plain, [solve(&system, &arena), compacted].concat());
}

#[test]
fn the_engines_equal_the_plain_algorithm_and_their_moves_are_the_first_optimal_ones() {
    let mut rng = Rng::with_seed(1);
    let mut partly_winning = 0;
    let mut changed = [0; 2];
    for _ in 0..200 {
        let problem = random_problem(&mut rng);
        let context = format!(
            "{}\n{}",
            problem.to_grid().spec.sources.model.text,
            problem.to_grid().spec.sources.spec.text
        );
        on_both_engines(&mut rng, &problem.to_grid(), |plain, solutions| {
            let times = plain.times();
            partly_winning += usize::from(
                times[0].iter().any(|&time| time != NEVER) && times[0].contains(&NEVER),
            );
            for (at, solution) in solutions.iter().enumerate() {
                assert_optimal(plain, &times, solution, at >= 2, &context);
                let mut tables = solution.1.tables.iter().zip(&solutions[0].1.tables);
                changed[at % 2] += usize::from(tables.any(|(own, first)| own.words != first.words));
            }
        });
    }
    assert!(
        partly_winning > 50 && changed.iter().all(|&count| count > 20),
        "{partly_winning} {changed:?}"
    );
}

fn assert_optimal(
    plain: &Plain,
    times: &[Vec<usize>],
    (winning, strategy): &(Vec<u64>, Strategy),
    is_compact: bool,
    context: &str,
) {
    let arena = plain.arena;
    let layout = &strategy.layout;
    assert_eq!(&strategy.winning(), winning);
    let longest = times[0].iter().filter(|&&time| time != NEVER).max();
    assert_eq!(
        strategy.steps,
        longest.and_then(|time| time.checked_sub(1)),
        "{context}"
    );
    for (cell, indices) in plain.cells.iter().enumerate() {
        let (word, lane) = layout.locate(indices);
        assert_eq!(
            winning[word] >> lane & 1 == 1,
            times[0][cell] != NEVER,
            "{context}\n{indices:?}"
        );
        let states =
            (0..times.len()).filter(|&state| arena.objective.standing(state) != Standing::Done);
        for (state, signals) in
            states.flat_map(|state| (0..1 << SIGNALS).map(move |signals| (state, signals)))
        {
            let chosen = strategy.find(
                strategy.case(state, |signal| signals >> signal & 1 == 1),
                indices,
            );
            assert_eq!(
                chosen.is_some(),
                times[state][cell] != NEVER,
                "{context}\n{indices:?} {state}"
            );
            let Some(chosen) = chosen else { continue };
            let next = |input| plain.next(state, signals, cell, input);
            let is_best = |&input: &usize| {
                plain.worst(times, state, signals, cell, input)
                    == plain.best(times, state, signals, cell)
            };
            let finishing: Vec<usize> = (0..strategy.actions.inputs)
                .filter(|&input| arena.objective.standing(next(input)) == Standing::Done)
                .collect();
            match chosen.outcome {
                Outcome::Done => assert_eq!(finishing.len(), strategy.actions.inputs),
                Outcome::DoneWithInput if is_compact => assert!(finishing.contains(&chosen.input)),
                Outcome::DoneWithInput => assert_eq!(finishing.first(), Some(&chosen.input)),
                Outcome::AssumptionViolated => panic!("there is no assumption"),
                Outcome::Next(to) => {
                    assert_eq!((to, finishing.len()), (next(chosen.input), 0), "{context}");
                    if is_compact {
                        let is_pending = arena.objective.standing(state) == Standing::Pending;
                        let after = plain.worst(times, state, signals, cell, chosen.input);
                        assert!(
                            after <= times[state][cell] - usize::from(is_pending),
                            "{context}"
                        );
                    } else {
                        assert_eq!(
                            (0..strategy.actions.inputs).find(is_best),
                            Some(chosen.input),
                            "{context}"
                        );
                    }
                }
            }
        }
    }
}

#[test]
fn random_controllers_meet_their_formulas_on_the_true_ode() {
    let mut rng = Rng::with_seed(2);
    let mut runs = 0;
    for _ in 0..120 {
        let problem = random_problem(&mut rng);
        let Some(controller) = synthesize(&problem, &Options::default())
            .unwrap()
            .controller
        else {
            continue;
        };
        for seed in 0..12 {
            let grid = problem.to_grid();
            let start = grid.model.axes.iter().map(|axis| {
                if rng.bool() {
                    rng.f64()
                } else {
                    axis.edge(rng.usize(..axis.cells))
                }
            });
            let mut setup = Setup::new(start.collect());
            let steps = controller.as_grid().strategy.steps.unwrap_or(0);
            (setup.seed, setup.disturbance, setup.steps) =
                (seed, Perturbation::Extreme, Some(steps + 10));
            let run = simulate(&controller, &setup).unwrap();
            if run.samples[0].status >= 0 {
                let in_time = run.goals_met_at.is_some_and(|at| at <= steps);
                assert!(
                    run.succeeded() && in_time,
                    "{}\n{}\n{run}",
                    problem.to_grid().spec.sources.model.text,
                    problem.to_grid().spec.sources.spec.text
                );
                runs += 1;
            }
        }
    }
    assert!(runs > 300, "{runs}");
}
