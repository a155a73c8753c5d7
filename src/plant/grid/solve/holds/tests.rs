//! Holds against a plain solver that reads one sample at a time, and against true runs.

use super::*;
use crate::api::testing::read;
use crate::ltl::Monitor;
use crate::plant::common::Engine;
use crate::plant::grid::abstraction::Block;
use crate::plant::grid::abstraction::tests::{flow, true_state};
use crate::plant::grid::problem::{GridProblem, Model};
use crate::plant::grid::solve::game::without_holds;
use crate::{Controller, Options, Perturbation, Setup, Stop, simulate, verify};
use fastrand::Rng;

const NEVER: usize = usize::MAX;

/// Safety and goals only. The signal `e` never helps the controller.
const PLAIN_FORMULAS: [&str; 9] = [
    "F p",
    "!q U p",
    "F p & G !q",
    "F(p & F q)",
    "F p & F q",
    "F[0:40] p & G r",
    "G(e -> F[0:9] r) & F p",
    "G(q -> X !p) & F p",
    "(r U q) & F(p & !q)",
];
const OTHER_FORMULAS: [&str; 8] = [
    "G !q",
    "F G p",
    "F G p & G !q",
    "G F p & G F q",
    "G(e -> F p)",
    "G(e -> F p) & G(!e -> F r)",
    "F G !p | G F q",
    "G[0:30] !q & F G r",
];

/// A plant that moves by about `speed` cells in a sample.
fn slow_problem(rng: &mut Rng, speed: f64, demand: &str) -> Arc<GridProblem> {
    let is_map = rng.u8(..3) == 0;
    let cells = rng.usize(24..72);
    let rate = speed / cells as f64;
    let noise = rng.choice([0.0, 0.0, 0.3]).unwrap() / cells as f64;
    let push = rng.choice([0.0, 0.1]).unwrap();
    let is_periodic = rng.u8(..5) == 0;
    let (x, y) = rng
        .choice([
            ("u", None),
            ("u + 0.3 * sin(2 * pi * x)", None),
            ("u + 0.3 * y", Some("-y")),
            ("1.5 * y", Some("6 * u - 4 * y")),
            ("u * cos(y)", Some("5 * (u - y^3)")),
        ])
        .unwrap();
    let next = |name: &str, change: &str| {
        let own = if is_map { name } else { "0" };
        format!("dynamics.{name} = '{own} + {rate} * ({change})'\n")
    };
    let mut model = format!(
        "period = 1\ninput.u.values = [0, -1, 1]\ndisturbance.w.range = [-1, 1]
        state.x = {{ range = [0, 1], cells = {cells}, noise = {noise}, periodic = {is_periodic} }}\n"
    );
    model += &next("x", &format!("{x} + {push} * u * w"));
    if let Some(y) = y {
        model += &format!(
            "state.y = {{ range = [-2, 2], cells = {} }}\n",
            rng.u8(9..14)
        );
        model += &next("y", y);
    }
    let [p, q] = [0; 2].map(|_| rng.f64() * 0.7);
    let r = rng
        .choice(["x < 0.9", "u * (x - 0.2) >= 0 | x > 0.1"])
        .unwrap();
    let between = !is_map && rng.u8(..4) == 0;
    let spec = format!(
        "{demand}\nenvironment = ['e']\nbetween_samples = {between}
        predicates = {{ p = {{ x = [{p}, {}] }}, q = {{ x = [{q}, {}] }}, r = '{r}' }}",
        p + 0.3,
        q + 0.15
    );
    let kind = if is_map { "map" } else { "ode" };
    read(kind, &model, &spec, None).unwrap().to_grid().into()
}

fn describe(problem: &GridProblem) -> String {
    let sources = &problem.spec.sources;
    format!("{}\n{}", sources.model.text, sources.spec.text)
}

/// With holds of up to `longest` samples, or fewer if no such hold stays on the grid.
fn ladder(problem: &Arc<GridProblem>, longest: usize) -> Ladder {
    let watch = Watch::default();
    let first = without_holds(problem, Method::QUICKEST, &watch).unwrap();
    let mut ladder = Ladder::new(&first.plant, &watch).unwrap().unwrap();
    for doublings in 1..=longest.ilog2() {
        if !ladder.add_level(1 << doublings, &watch).unwrap() {
            break;
        }
    }
    ladder
}

fn all_cells(model: &Model) -> Vec<Vec<usize>> {
    let mut cells = Vec::new();
    let whole = Block::new(model.axes.iter().map(|axis| 0..axis.cells));
    whole.each_cell(|cell| cells.push(cell[..model.axes.len()].to_vec()));
    cells
}

/// The game with the cells of every sample of every hold spelt out.
struct Plain<'a> {
    alphabet: &'a Alphabet,
    monitor: Monitor,
    cells: Vec<Vec<usize>>,
    /// By sample from 1 on, cell and input; `None` if it may be off the grid.
    reached: Vec<Vec<Vec<Option<Vec<usize>>>>>,
    holds: Vec<usize>,
}

impl<'a> Plain<'a> {
    fn new(ladder: &'a Ladder) -> Self {
        let Labelled {
            problem, alphabet, ..
        } = &ladder.plant.labelled;
        let cells = all_cells(&problem.model);
        let after = |samples: usize| {
            let system = enclose(&ladder.plant, Hold::For(samples), &Watch::default()).unwrap();
            let of_cell = |cell: &Vec<usize>| {
                (0..3)
                    .map(|input| cells_of_box(&problem.model, &system, cell, input))
                    .collect()
            };
            cells.iter().map(of_cell).collect()
        };
        Self {
            monitor: problem
                .spec
                .requirement
                .monitor(&alphabet.readings)
                .unwrap(),
            alphabet,
            reached: (1..=1 << ladder.holds.len()).map(after).collect(),
            holds: (0..=ladder.holds.len()).map(|level| 1 << level).collect(),
            cells,
        }
    }

    /// The letter of some `cells` is the worst of theirs.
    fn step(&self, state: usize, signal: bool, cells: &[usize], input: usize) -> usize {
        self.monitor.step(state, |variable| {
            if variable < self.alphabet.signals.len() {
                return signal;
            }
            let test = self.alphabet.test(variable);
            let mut values = cells
                .iter()
                .map(|&cell| test.mask(input).contains(&self.cells[cell]));
            values
                .find(|&value| value != test.helpful)
                .unwrap_or(test.helpful)
        })
    }

    /// Where the monitor ends, the cells there, and the samples that count towards the goal.
    fn play(
        &self,
        first: usize,
        cell: usize,
        input: usize,
        hold: usize,
    ) -> Option<(usize, &[usize], usize)> {
        let mut inside = Vec::new();
        for sample in 1..hold {
            inside.extend(self.reached[sample - 1][cell][input].as_ref()?);
        }
        let last = (1..hold).fold(first, |state, _| self.step(state, true, &inside, input));
        let standings = self.monitor.standings();
        let time = if standings[first] == Standing::Pending {
            hold
        } else {
            0
        };
        let ends = self.reached[hold - 1][cell][input].as_ref()?;
        (standings[last] == standings[first]).then_some((last, ends, time))
    }

    /// By state and cell: the samples until the goals are met.
    fn times(&self) -> Vec<Vec<usize>> {
        let standings = self.monitor.standings();
        let mut options = Vec::new();
        for (state, cell) in (0..standings.len())
            .flat_map(|state| (0..self.cells.len()).map(move |cell| (state, cell)))
        {
            options.push([false, true].map(|signal| {
                let mut moves = Vec::new();
                for input in 0..3 {
                    let first = self.step(state, signal, &[cell], input);
                    match standings[first] {
                        Standing::Lost => {}
                        Standing::Done => moves.push((first, &[][..], 0)),
                        _ => moves.extend(
                            self.holds
                                .iter()
                                .filter_map(|&hold| self.play(first, cell, input, hold)),
                        ),
                    }
                }
                moves
            }));
        }
        // Safety starts from 0 and rises, and time starts from never and falls.
        let start = |standing: &Standing| {
            if *standing == Standing::Pending {
                NEVER
            } else {
                0
            }
        };
        let mut times: Vec<_> = standings
            .iter()
            .map(|own| vec![start(own); self.cells.len()])
            .collect();
        for phase in [Standing::Holding, Standing::Pending] {
            let mut has_changed = true;
            while std::mem::take(&mut has_changed) {
                for (at, by_signal) in options.iter().enumerate() {
                    let state = at / self.cells.len();
                    let value = |&(last, ends, time): &(usize, &[usize], usize)| {
                        ends.iter()
                            .map(|&end| times[last][end])
                            .max()
                            .unwrap_or(0)
                            .saturating_add(time)
                    };
                    let best = by_signal
                        .iter()
                        .map(|moves| moves.iter().map(value).min().unwrap_or(NEVER));
                    let worst = best.max().unwrap();
                    if standings[state] == phase {
                        has_changed |=
                            std::mem::replace(&mut times[state][at % self.cells.len()], worst)
                                != worst;
                    }
                }
            }
        }
        times
    }
}

/// Their numbers, with the first axis varying fastest.
fn cells_of_box(
    model: &Model,
    system: &Abstraction,
    cell: &[usize],
    input: usize,
) -> Option<Vec<usize>> {
    let offsets = system.offsets(cell, input)?;
    let mut found = vec![0];
    for (at, axis) in model.axes.iter().enumerate().rev() {
        let size = axis.cells as i32;
        let along = cell[at] as i32 + offsets[at].lo..=cell[at] as i32 + offsets[at].hi;
        (axis.periodic || (*along.start() >= 0 && *along.end() < size)).then_some(())?;
        let within = |outer: usize| {
            along
                .clone()
                .map(move |to| outer * axis.cells + to.rem_euclid(size) as usize)
        };
        found = found.into_iter().flat_map(within).collect();
    }
    Some(found)
}

fn solved_by(ladder: &mut Ladder, engine: Engine, is_compact: bool) -> Attempt {
    ladder.plant.labelled.method = Method { engine, is_compact };
    ladder.solve(&ladder.holds, &Watch::default()).unwrap()
}

#[test]
fn both_engines_win_where_the_plain_solver_does_and_as_quickly() {
    let mut rng = Rng::with_seed(1);
    let mut gains = 0;
    for round in 0..54 {
        let demand = format!(
            "formula = '{}'",
            PLAIN_FORMULAS[round % PLAIN_FORMULAS.len()]
        );
        let problem = slow_problem(&mut rng, 0.6, &demand);
        let mut ladder = ladder(&problem, 8);
        let attempts =
            [Engine::Explicit, Engine::Bdd].map(|engine| solved_by(&mut ladder, engine, false));
        let plain = Plain::new(&ladder);
        let times = plain.times().swap_remove(0);
        for attempt in &attempts {
            let solution = &attempt.solved.solution;
            for (cell, &time) in plain.cells.iter().zip(&times) {
                let (word, lane) = attempt.plant.labelled.layout.locate(cell);
                let wins = solution.winning[word] >> lane & 1 == 1;
                assert_eq!(wins, time != NEVER, "{cell:?}\n{}", describe(&problem));
            }
            let longest = times.iter().copied().filter(|&time| time != NEVER).max();
            assert_eq!(solution.steps, longest, "{}", describe(&problem));
        }
        assert!(
            attempts[0].solved.solution.tables == attempts[1].solved.solution.tables,
            "{}",
            describe(&problem)
        );
        let first = without_holds(&problem, Method::QUICKEST, &Watch::default()).unwrap();
        gains += usize::from(attempts[0].tally.winning > first.tally.winning);
    }
    assert!(gains > 25, "{gains}");
}

/// The true states at the samples after `state`, under one input.
fn true_run(
    rng: &mut Rng,
    model: &Model,
    mut state: Vec<f64>,
    input: usize,
    samples: usize,
) -> Vec<Vec<f64>> {
    let corner = rng.bool().then(|| rng.usize(..4));
    let mut run = Vec::new();
    for _ in 0..samples {
        state = if model.map.is_some() {
            let push = corner.map_or(2.0 * rng.f64() - 1.0, |corner| [-1.0, 1.0][corner % 2]);
            let variables = [&state[..], &[push], &model.input_vector(input)].concat();
            let mut scratch = Vec::new();
            let moved = model.dynamics.on_numbers(&variables, &mut scratch);
            state.iter().zip(moved).map(|(x, by)| x + by).collect()
        } else {
            flow(rng, model, state, input, 2, corner)
        };
        run.push(state.clone());
    }
    run
}

fn measured_cell(rng: &mut Rng, model: &Model, state: &[f64]) -> Option<Vec<usize>> {
    let axes = model.axes.iter().zip(state);
    axes.map(|(axis, x)| axis.cell(x + axis.noise * rng.choice([-1.0, 1.0]).unwrap()))
        .collect()
}

#[test]
fn every_sample_of_a_true_run_is_where_its_hold_says() {
    let mut rng = Rng::with_seed(2);
    let mut checked = 0;
    for _ in 0..24 {
        let problem = slow_problem(&mut rng, 0.08, "formula = 'G !q & G(r | p)'");
        let model = &problem.model;
        let ladder = ladder(&problem, 256);
        let tests = &ladder.plant.labelled.alphabet.tests;
        let cells = all_cells(model);
        for ((hold, inside), level) in ladder.holds.iter().zip(&ladder.plant.levels[1..]) {
            for _ in 0..40 {
                let cell = rng.choice(&cells).unwrap();
                let input = rng.usize(..3);
                let start = model.axes.iter().zip(cell);
                // Just inside its cell, so that the integrator's error can't carry it over an edge.
                let start = start.map(|(axis, &at)| {
                    true_state(&mut rng, axis, at) * (1.0 - 1e-7) + 1e-7 * axis.centre(at)
                });
                let start = start.collect();
                let mut run = true_run(&mut rng, model, start, input, hold.samples().unwrap());
                let end = run.pop().unwrap();
                if let Some(ends) = cells_of_box(model, level, cell, input) {
                    let end = measured_cell(&mut rng, model, &end).expect("on the grid");
                    assert!(
                        ends.iter().any(|&number| cells[number] == end),
                        "{}",
                        describe(&problem)
                    );
                }
                for state in run.iter().filter(|_| inside.on_grid[input].contains(cell)) {
                    let seen = measured_cell(&mut rng, model, state).expect("on the grid");
                    for (test, promise) in tests.iter().zip(&inside.helpful[input]) {
                        let is_kept = test.mask(input).contains(&seen) == test.helpful;
                        assert!(
                            is_kept || !promise.contains(cell),
                            "{hold:?}\n{}",
                            describe(&problem)
                        );
                        checked += usize::from(promise.contains(cell));
                    }
                }
            }
        }
    }
    assert!(checked > 100_000, "{checked}");
}

fn controller_of(attempt: Attempt) -> Controller {
    let Attempt { plant, solved, .. } = attempt;
    let strategy = plant.strategy(&solved.arena, solved.solution, &Watch::default());
    Controller::of_grid(plant.labelled.problem, strategy.unwrap())
}

#[test]
fn controllers_with_holds_are_valid_and_meet_their_formulas_on_the_true_plant() {
    let mut rng = Rng::with_seed(3);
    let formulas = [&PLAIN_FORMULAS[..], &OTHER_FORMULAS].concat();
    let mut with_holds = 0;
    let mut borrowing = 0;
    for round in 0..3 * formulas.len() {
        let assumption = ["", "", "\nassume = 'G F !e'"][round / formulas.len()];
        let demand = format!(
            "formula = '{}'{assumption}",
            formulas[round % formulas.len()]
        );
        let problem = slow_problem(&mut rng, 0.25, &demand);
        let mut ladder = ladder(&problem, 32);
        let symbolic = solved_by(&mut ladder, Engine::Bdd, false);
        let explicit = solved_by(&mut ladder, Engine::Explicit, rng.bool());
        assert_eq!(
            explicit.solved.solution.winning,
            symbolic.solved.solution.winning
        );
        let endless = ladder.with_endless(&Watch::default()).unwrap();
        let attempt = endless.filter(|_| rng.bool()).unwrap_or(explicit);
        if attempt.tally.winning == 0.0 {
            continue;
        }
        let controller = controller_of(attempt);
        let strategy = &controller.as_grid().strategy;
        with_holds += usize::from(strategy.holds_in_use().len() > 1);
        let verdict = verify(&controller, &Options::default()).unwrap();
        assert!(verdict.valid, "{verdict}\n{}", describe(&problem));
        borrowing += usize::from(verdict.borrowed_enclosures > 0);
        for seed in 0..6 {
            let start = problem
                .model
                .axes
                .iter()
                .map(|axis| axis.lo + rng.f64() * axis.span());
            let mut setup = Setup::new(start.collect());
            setup.seed = seed;
            setup.disturbance = Perturbation::Extreme;
            setup.noise = Perturbation::Extreme;
            setup.steps = Some(strategy.steps.unwrap_or(0) + 100);
            let run = simulate(&controller, &setup).unwrap();
            if run.samples[0].status >= 0 {
                let is_in_time = strategy
                    .steps
                    .is_none_or(|steps| run.goals_met_at.is_some_and(|at| at <= steps));
                let is_kept = matches!(run.stop, Stop::Done | Stop::OutOfSteps);
                assert!(is_kept && is_in_time, "{run}\n{}", describe(&problem));
            }
        }
    }
    assert!(
        with_holds > 25 && borrowing < with_holds / 4,
        "{with_holds} {borrowing}"
    );
}
