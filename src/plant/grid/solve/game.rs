//! The steps from a problem to a solved game.
//!
//! A problem may take several games: one for its requirement, and others for parts of it. They
//! share the labels and the abstraction, and differ in the monitor.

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

/// A problem whose cells are laid out, and labelled with its predicates.
pub struct Labelled<'a> {
    pub problem: &'a Arc<GridProblem>,
    pub options: &'a Options,
    pub layout: Layout,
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
pub struct AbstractPlant<'a> {
    pub labelled: Labelled<'a>,
    pub abstraction: Abstraction,
}

pub struct Solved {
    pub arena: Arena,
    pub solution: Solution,
}

/// Encloses the successors of each cell under each input.
pub fn abstract_plant<'a>(labelled: Labelled<'a>, watch: &Watch) -> Result<AbstractPlant<'a>> {
    let model = &labelled.problem.model;
    let geometry = Geometry::new(model, labelled.layout.clone());
    let mut abstraction = during("enclosing the reachable sets", || {
        watch.budget().reached(Extent::Enclosed(0));
        Abstraction::new(model, geometry, watch)
    })?;
    // A compact controller chooses among all the allowed inputs, so it needs them all.
    if !labelled.options.compact {
        abstraction.prune(&labelled.alphabet.classes);
    }
    Ok(AbstractPlant {
        labelled,
        abstraction,
    })
}

/// Solves `whole`, the game for the problem's own requirement. If the controller could win it by
/// falsifying the assumption, [`assumption::solve`] asks for games with less of the assumption too.
pub fn solve(plant: &AbstractPlant, whole: Game, watch: &Watch) -> Result<(Tally, Solved)> {
    let own = &plant.labelled.problem.spec.requirement;
    let whole = RefCell::new(Some(whole));
    assumption::solve(own, |requirement| {
        match whole
            .borrow_mut()
            .take_if(|_| std::ptr::eq(requirement, own))
        {
            Some(game) => plant.solve_game(game, watch),
            None => plant.solve_requirement(requirement, watch),
        }
    })
}

impl<'a> Labelled<'a> {
    pub fn new(problem: &'a Arc<GridProblem>, options: &'a Options, watch: &Watch) -> Result<Self> {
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
        })
    }

    /// Translates `requirement` into a monitor, and fails if its game would not fit in memory.
    pub fn game(&self, requirement: &Requirement) -> Result<Game> {
        let mut arena = during("translating the formula", || {
            Arena::new(requirement, self.alphabet.clone())
        })
        .map_err(|error| self.problem.spec.blame(error))?;
        arena.lists_inputs = self.options.compact;
        let spare_bytes = memory::check(self.problem, &self.layout, Some(&arena), self.max_memory)?;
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

impl AbstractPlant<'_> {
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
        let solution = during("solving the game", || match self.labelled.options.engine {
            Engine::Bdd => symbolic::solve(model, &self.abstraction, &arena, spare_bytes, watch),
            // Entering the pool once spares each round a hand-over between threads.
            _ => rayon::scope(|_| explicit::solve(&self.abstraction, &arena, watch)),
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
        let inputs = self.labelled.problem.model.input_count();
        during("building the controller", || {
            if self.labelled.options.compact {
                compact::choose(&mut solution.tables, layout, inputs, arena, watch)?;
            }
            Ok(Strategy::new(layout.clone(), inputs, arena, solution))
        })
    }
}
