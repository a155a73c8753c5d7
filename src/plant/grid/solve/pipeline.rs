//! From a plant on a grid to a controller: label, build the monitor, abstract, solve.

use super::memory;
use super::symbolic;
use super::{Alphabet, Arena, Solution, compact, explicit};
use crate::base::error::Result;
use crate::base::progress::{Extent, Watch, during};
use crate::ltl::Requirement;
use crate::output::{Lines, grouped};
use crate::plant::common::Sizes;
use crate::plant::common::{Engine, Options};
use crate::plant::grid::abstraction::{Abstraction, Geometry, Layout, count};
use crate::plant::grid::controller::GridController;
use crate::plant::grid::controller::Strategy;
use crate::plant::grid::explain::play::{Cells, Player};
use crate::plant::grid::explain::{causes, impossible, jumps};
use crate::plant::grid::problem::{Axis, GridProblem, Initial};
use crate::plant::sampled::assumption;
use crate::plant::sampled::defeat::Defeat;
use crate::plant::sampled::explain::{self, CUT_SHORT, EXPLAINING};
use crate::plant::sampled::found::Found;
use crate::plant::sampled::found::Wording;
use crate::plant::sampled::tally::InitialTally;
use crate::plant::sampled::tally::Tally;
use std::cell::OnceCell;
use std::sync::Arc;

/// Finding the part of the formula that is lost solves the game again for each.
const MAX_POSITIONS_EXPLAINED: usize = 1 << 25;

const HIDDEN_START: &str = "noise can make an initial state appear in a losing cell, where the controller refuses to start";

/// What the games for a requirement and for its parts share.
struct Pipeline<'a> {
    problem: &'a Arc<GridProblem>,
    options: &'a Options,
    layout: Layout,
    max_memory: u64,
    alphabet: Arc<Alphabet>,
    /// Made only once the first arena is known to fit in memory beside it.
    abstraction: OnceCell<Abstraction>,
}

struct Solved {
    arena: Arena,
    solution: Solution,
}

/// Why there is no controller, or why the one found is of little use.
#[derive(Default)]
struct Explanation {
    reasons: Vec<String>,
    is_impossible: bool,
}

/// Whether to spend time on the causes of a "no".
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Diagnosis {
    Wanted,
    Skipped,
}

pub fn synthesize(
    problem: &Arc<GridProblem>,
    options: &Options,
    diagnosis: Diagnosis,
) -> Result<Found> {
    let watch = options.watch();
    watch
        .budget()
        .run(|| run(problem, options, diagnosis, &watch))
}

fn run(
    problem: &Arc<GridProblem>,
    options: &Options,
    diagnosis: Diagnosis,
    watch: &Watch,
) -> Result<Found> {
    let explains = diagnosis == Diagnosis::Wanted;
    let pipeline = Pipeline::new(problem, options, watch)?;
    let (tally, solved) = assumption::solve(&problem.spec.requirement, |requirement| {
        pipeline.solve(requirement, watch)
    })?;
    let abstraction = pipeline.abstraction(watch)?;
    let warnings = pipeline.warnings(&tally, &solved.solution, abstraction);
    let mut explanation = Explanation::default();
    if explains {
        let explain = |watch: &Watch| pipeline.explain(&tally, &solved, &mut explanation, watch);
        if watch.optional(EXPLAINING, explain)?.is_none() {
            explanation.reasons.push(CUT_SHORT.to_owned());
        }
    }

    let Solved { arena, solution } = solved;
    let steps = solution.steps;
    let mut controller = None;
    let mut defeat = None;
    if tally.is_realizable() {
        let strategy = pipeline.strategy(&arena, solution, watch)?;
        controller = Some(Arc::new(GridController {
            problem: problem.clone(),
            strategy,
        }) as _);
    } else if explains {
        let play = |watch: &Watch| pipeline.defeat(&arena, solution, &mut explanation, watch);
        defeat = watch.optional(EXPLAINING, play)?.flatten();
    }
    Ok(Found {
        controller,
        problem: problem.clone(),
        engine: match options.engine {
            Engine::Auto => Engine::Explicit,
            chosen => chosen,
        },
        wording: pipeline.wording(abstraction, &explanation),
        settings: None,
        sizes: pipeline.sizes(&tally, abstraction),
        objective: arena.objective,
        steps,
        tally,
        is_impossible: explanation.is_impossible,
        reasons: explanation.reasons,
        defeat,
        warnings,
    })
}

impl<'a> Pipeline<'a> {
    fn new(problem: &'a Arc<GridProblem>, options: &'a Options, watch: &Watch) -> Result<Self> {
        let layout = Layout::best(&problem.model);
        let max_memory = watch.budget().max_memory();
        memory::check(problem, &layout, None, max_memory)?;
        let alphabet = during("labelling the cells", || {
            Alphabet::new(problem, &layout, watch)
        })?;
        Ok(Self {
            problem,
            options,
            layout,
            max_memory,
            alphabet: Arc::new(alphabet),
            abstraction: OnceCell::new(),
        })
    }

    fn abstraction(&self, watch: &Watch) -> Result<&Abstraction> {
        if let Some(made) = self.abstraction.get() {
            return Ok(made);
        }
        let model = &self.problem.model;
        let geometry = Geometry::new(model, self.layout.clone());
        let mut made = during("enclosing the reachable sets", || {
            watch.budget().reached(Extent::Enclosed(0));
            Abstraction::new(model, geometry, watch)
        })?;
        if !self.options.compact {
            made.prune(&self.alphabet.classes);
        }
        Ok(self.abstraction.get_or_init(|| made))
    }

    fn solve(&self, requirement: &Requirement, watch: &Watch) -> Result<(Tally, Solved)> {
        let problem = self.problem;
        let mut arena = during("translating the formula", || {
            Arena::new(requirement, self.alphabet.clone())
        })
        .map_err(|error| problem.spec.blame(error))?;
        arena.lists_inputs = self.options.compact;
        let spare = memory::check(problem, &self.layout, Some(&arena), self.max_memory)?;
        let abstraction = self.abstraction(watch)?;
        let solution = during("solving the game", || match self.options.engine {
            Engine::Bdd => symbolic::solve(&problem.model, abstraction, &arena, spare, watch),
            // Entering the pool once spares each round a hand-over between threads.
            _ => rayon::scope(|_| explicit::solve(abstraction, &arena, watch)),
        })?;
        Ok((self.tally(&solution), Solved { arena, solution }))
    }

    fn tally(&self, solution: &Solution) -> Tally {
        let initial = self.problem.initial.as_ref();
        let all_and_losing = |initial: &Initial| {
            let all = initial
                .cells
                .iter()
                .map(|range| range.count as f64)
                .product();
            InitialTally {
                all,
                losing: self.layout.missing(&solution.winning, &initial.cells) as f64,
            }
        };
        let is_vacuous = solution
            .honest
            .as_ref()
            .is_some_and(|honest| match initial {
                Some(initial) => self.layout.missing(honest, &initial.cells) > 0,
                None => *honest != solution.winning,
            });
        Tally {
            winning: count(&solution.winning) as f64,
            initial: initial.map(all_and_losing),
            is_vacuous,
        }
    }

    fn warnings(
        &self,
        tally: &Tally,
        solution: &Solution,
        abstraction: &Abstraction,
    ) -> Vec<String> {
        let mut warnings = self.alphabet.warnings.clone();
        warnings.extend_from_slice(&self.problem.between.exceptions);
        if tally.is_realizable() {
            let is_hidden =
                |initial: &Initial| self.layout.missing(&solution.winning, &initial.measured) > 0;
            if self.problem.initial.as_ref().is_some_and(is_hidden) {
                warnings.push(HIDDEN_START.to_owned());
            }
            warnings.extend(jumps::warnings(self.problem, abstraction));
        }
        warnings
    }

    fn sizes(&self, tally: &Tally, abstraction: &Abstraction) -> Sizes {
        let model = &self.problem.model;
        Sizes::Grid {
            cells: model.cells() as u64,
            winning_cells: tally.winning as u64,
            initial_cells: tally.initial.map(|initial| initial.all as u64),
            losing_initial_cells: tally.initial.map(|initial| initial.losing as u64),
            inputs: abstraction.inputs as u64,
            epsilon: model.epsilon(),
            reachable_sets: reachable_sets(abstraction),
            barred_pairs: abstraction.barred,
        }
    }

    fn wording(&self, abstraction: &Abstraction, explanation: &Explanation) -> Wording {
        let model = &self.problem.model;
        let epsilon = model.epsilon();
        let sets = grouped(reachable_sets(abstraction));
        let inputs = grouped(abstraction.inputs as u64);
        let barred = grouped(abstraction.barred);
        let mut details = Lines::default();
        details.add(
            "epsilon",
            format!(
                "ε = {}",
                format!("{epsilon:.5e}").parse().unwrap_or(epsilon)
            ),
        );
        details.add(
            "enclosures",
            format!("{sets} reachable sets for {inputs} inputs"),
        );
        details.add(
            "barred",
            format!("{barred} pairs of a cell and an input have no enclosure"),
        );
        Wording {
            unit: "cell",
            total: model.cells() as f64,
            no: if explanation.is_impossible {
                "no, on any grid"
            } else {
                "no, not on this grid"
            },
            details,
        }
    }

    fn strategy(&self, arena: &Arena, mut solution: Solution, watch: &Watch) -> Result<Strategy> {
        let inputs = self.problem.model.input_count();
        during("building the controller", || {
            if self.options.compact {
                compact::choose(&mut solution.tables, &self.layout, inputs, arena, watch)?;
            }
            Ok(Strategy::new(self.layout.clone(), inputs, arena, solution))
        })
    }

    /// Adds to `explanation` as it goes, so that a limit loses only what was still to come.
    fn explain(
        &self,
        tally: &Tally,
        solved: &Solved,
        explanation: &mut Explanation,
        watch: &Watch,
    ) -> Result<()> {
        let problem = self.problem;
        let cells = problem.model.cells();
        let is_lost = !tally.is_realizable();
        if is_lost {
            let proof = impossible::proof(problem, self.max_memory, watch)?;
            explanation.is_impossible = proof.is_some();
            explanation.reasons.extend(proof);
        }
        if is_lost && cells * solved.arena.modes.len() <= MAX_POSITIONS_EXPLAINED {
            let solve = |part: &Requirement| Ok(self.solve(part, watch)?.0);
            let parts = explain::lost_parts(&problem.spec.requirement, "cell", solve)?;
            explanation.reasons.extend(parts);
        }
        let winning = tally.winning;
        let is_trivial = solved.solution.steps == Some(0)
            && (is_lost || problem.initial.is_none())
            && winning < cells as f64;
        if explanation.is_impossible || !(is_lost || is_trivial) {
            return Ok(());
        }
        if is_trivial {
            explanation.reasons.push(format!(
                "the winning set is no larger than the target: only the {winning} cells that meet the goal at once win"
            ));
        }
        explanation
            .reasons
            .extend(causes::causes(problem, self.abstraction(watch)?)?);
        Ok(())
    }

    /// A play that loses. It also says in `explanation` which initial cells lose.
    fn defeat(
        &self,
        arena: &Arena,
        solution: Solution,
        explanation: &mut Explanation,
        watch: &Watch,
    ) -> Result<Option<Defeat>> {
        let problem = self.problem;
        let cells = Cells::new(problem, &self.layout, &solution.winning);
        if problem.initial.is_some() {
            let side = |(axis, [first, last]): (&Axis, [usize; 2])| {
                format!(
                    "{} in [{}, {})",
                    axis.name,
                    axis.edge(first),
                    axis.edge(last + 1)
                )
            };
            let sides: Vec<String> = problem
                .model
                .axes
                .iter()
                .zip(cells.bounds)
                .map(side)
                .collect();
            explanation.reasons.push(format!(
                "the initial cells that lose have {}",
                sides.join(", ")
            ));
        }
        let player = Player {
            problem,
            abstraction: self.abstraction(watch)?,
            arena,
            strategy: self.strategy(arena, solution, watch)?,
        };
        player.defeat(cells.start, &cells.winning, watch)
    }
}

fn reachable_sets(abstraction: &Abstraction) -> u64 {
    (abstraction.geometry.distinct_cells() * abstraction.inputs) as u64
}
