//! The steps from a problem to a solved game.
//!
//! A problem may take several games: one for its requirement, and others for parts of it. They
//! share the labels and the abstraction, and differ in the monitor.

use super::alphabet::Doubt;
use super::{Alphabet, Arena, Solution, compact, explicit, memory, symbolic};
use crate::base::error::Result;
use crate::base::progress::{Extent, Watch, during};
use crate::ltl::Requirement;
use crate::plant::common::{Engine, Options};
use crate::plant::grid::abstraction::{Abstraction, Geometry, Layout, count};
use crate::plant::grid::controller::Strategy;
use crate::plant::grid::problem::{GridProblem, Initial};
use crate::plant::sampled::assumption;
use crate::plant::sampled::tally::{InitialTally, Tally};
use std::cell::RefCell;
use std::sync::Arc;

/// How to solve a game. The winning cells are the same in every way.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Method {
    /// Never `Auto`.
    pub engine: Engine,
    /// Whether to choose among the allowed inputs for a small header.
    pub is_compact: bool,
}

impl Method {
    /// For games that only decide what to try next.
    pub const QUICKEST: Self = Self {
        engine: Engine::Explicit,
        is_compact: false,
    };

    pub fn of(options: &Options) -> Self {
        Self {
            engine: match options.engine {
                Engine::Auto => Engine::Explicit,
                chosen => chosen,
            },
            is_compact: options.compact,
        }
    }
}

/// A problem whose cells are laid out, and labelled with its predicates.
#[derive(Clone)]
pub struct Labelled {
    pub problem: Arc<GridProblem>,
    pub method: Method,
    pub layout: Layout,
    /// What the limit leaves beside the holds.
    pub max_memory: u64,
    pub alphabet: Arc<Alphabet>,
}

/// The game for one requirement, known to fit in memory beside the abstraction.
pub struct Game {
    arena: Arena,
    /// What is left of the limit on memory.
    spare_bytes: u64,
}

/// The finite system on which every game of a problem is played.
#[derive(Clone)]
pub struct AbstractPlant {
    pub labelled: Labelled,
    /// The successors after one sample, and then after each hold that ends.
    pub levels: Vec<Arc<Abstraction>>,
}

pub struct Solved {
    pub arena: Arena,
    pub solution: Solution,
}

/// A problem's own game, solved on one abstraction.
pub struct Attempt {
    pub plant: AbstractPlant,
    pub tally: Tally,
    pub solved: Solved,
    /// What else was tried in vain, or not tried.
    pub remarks: Vec<String>,
}

impl Attempt {
    pub fn wins_only_target(&self) -> bool {
        let cells = self.plant.labelled.problem.model.cells() as f64;
        self.solved.solution.steps == Some(0) && self.tally.winning < cells
    }

    /// A controller that wins only where its goal is met already is no answer, unless that is all
    /// that was asked.
    pub fn is_useful(&self) -> bool {
        self.tally.is_realizable() && (self.tally.initial.is_some() || !self.wins_only_target())
    }
}

/// Solves `problem` with moves of one sample.
pub fn without_holds(problem: &Arc<GridProblem>, method: Method, watch: &Watch) -> Result<Attempt> {
    let labelled = Labelled::new(problem, method, watch)?;
    // This comes before the abstraction, so that a game too large for memory is refused at once.
    let game = labelled.game(&problem.spec.requirement)?;
    let plant = abstract_plant(labelled, watch)?;
    solve(plant, game, watch)
}

/// Encloses the successors of each cell under each input.
pub fn abstract_plant(labelled: Labelled, watch: &Watch) -> Result<AbstractPlant> {
    let model = &labelled.problem.model;
    let geometry = Geometry::new(model, labelled.layout.clone());
    let mut abstraction = during("enclosing the reachable sets", || {
        watch.budget().reached(Extent::Enclosed(0));
        Abstraction::new(model, geometry, watch)
    })?;
    // A compact controller chooses among all the allowed inputs, so it needs them all.
    if !labelled.method.is_compact {
        abstraction.prune(&labelled.alphabet.classes);
    }
    Ok(AbstractPlant {
        labelled,
        levels: vec![abstraction.into()],
    })
}

/// Solves `whole`, the game for the problem's own requirement. If the controller could win it by
/// falsifying the assumption, [`assumption::solve`] asks for games with less of the assumption too.
fn solve(plant: AbstractPlant, whole: Game, watch: &Watch) -> Result<Attempt> {
    let own = &plant.labelled.problem.spec.requirement;
    let whole = RefCell::new(Some(whole));
    let (tally, solved) = assumption::solve(own, |requirement| {
        match whole
            .borrow_mut()
            .take_if(|_| std::ptr::eq(requirement, own))
        {
            Some(game) => plant.solve_game(game, watch),
            None => plant.solve_requirement(requirement, watch),
        }
    })?;
    Ok(Attempt {
        plant,
        tally,
        solved,
        remarks: Vec::new(),
    })
}

impl Labelled {
    pub fn new(problem: &Arc<GridProblem>, method: Method, watch: &Watch) -> Result<Self> {
        let layout = Layout::best(&problem.model);
        let max_memory = watch.budget().max_memory();
        memory::check(problem, &layout, None, max_memory)?;
        let alphabet = during("labelling the cells", || {
            Alphabet::new(problem, &layout, Doubt::InCutCells, watch)
        })?;
        Ok(Self {
            problem: problem.clone(),
            method,
            layout,
            max_memory,
            alphabet: Arc::new(alphabet),
        })
    }

    /// Translates `requirement` into a monitor, and fails if its game would not fit in memory.
    pub fn game(&self, requirement: &Requirement) -> Result<Game> {
        let mut arena = during("translating the formula", || {
            Arena::new(requirement, self.alphabet.clone())
        })
        .map_err(|error| self.problem.spec.blame(error))?;
        arena.lists_inputs = self.method.is_compact;
        let spare_bytes =
            memory::check(&self.problem, &self.layout, Some(&arena), self.max_memory)?;
        Ok(Game { arena, spare_bytes })
    }

    fn tally(&self, solution: &Solution) -> Tally {
        let initial = self.problem.initial.as_ref();
        let initial_tally = |initial: &Initial| InitialTally {
            all: initial
                .cells
                .iter()
                .map(|range| range.count as f64)
                .product(),
            losing: self.layout.missing(&solution.winning, &initial.cells) as f64,
        };
        let misses_a_start = |strict: &Vec<u64>| match initial {
            Some(initial) => self.layout.missing(strict, &initial.cells) > 0,
            None => *strict != solution.winning,
        };
        Tally {
            winning: count(&solution.winning) as f64,
            initial: initial.map(initial_tally),
            is_vacuous: solution
                .strictly_winning
                .as_ref()
                .is_some_and(misses_a_start),
        }
    }
}

impl AbstractPlant {
    /// The successors after one sample.
    pub fn abstraction(&self) -> &Abstraction {
        &self.levels[0]
    }

    /// Solves the game for the problem's own requirement.
    pub fn solve(self, watch: &Watch) -> Result<Attempt> {
        let game = self
            .labelled
            .game(&self.labelled.problem.spec.requirement)?;
        solve(self, game, watch)
    }

    /// Solves the game for `requirement` just as it is written.
    pub fn solve_requirement(
        &self,
        requirement: &Requirement,
        watch: &Watch,
    ) -> Result<(Tally, Solved)> {
        self.solve_game(self.labelled.game(requirement)?, watch)
    }

    fn solve_game(&self, game: Game, watch: &Watch) -> Result<(Tally, Solved)> {
        let Game { arena, spare_bytes } = game;
        let model = &self.labelled.problem.model;
        let solution = during("solving the game", || match self.labelled.method.engine {
            Engine::Bdd => symbolic::solve(model, &self.levels, &arena, spare_bytes, watch),
            // Entering the pool once spares each round a hand-over between threads.
            _ => rayon::scope(|_| explicit::solve(&self.levels, &arena, watch)),
        })?;
        Ok((self.labelled.tally(&solution), Solved { arena, solution }))
    }

    pub fn strategy(
        &self,
        arena: &Arena,
        mut solution: Solution,
        watch: &Watch,
    ) -> Result<Strategy> {
        let layout = &self.labelled.layout;
        let actions = arena.alphabet.actions.count();
        during("building the controller", || {
            if self.labelled.method.is_compact {
                compact::choose(&mut solution.tables, layout, actions, arena, watch)?;
            }
            Ok(Strategy::new(layout.clone(), arena, solution))
        })
    }
}
