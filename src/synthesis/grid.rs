//! From a plant on a grid to a controller: label, build the monitor, abstract, solve.

use super::report::{Sizes, Tally};
use super::{Engine, Found, Options, assumption, jumps, memory};
use crate::abstraction::{Abstraction, Geometry, Layout, count};
use crate::controller::{Controller, Strategy};
use crate::error::Result;
use crate::game::{Alphabet, Arena, explicit, symbolic};
use crate::ltl::Requirement;
use crate::problem::GridProblem;
use crate::progress::Watch;
use std::cell::OnceCell;
use std::sync::Arc;

pub fn synthesize(problem: &Arc<GridProblem>, options: &Options, watch: &Watch) -> Result<Found> {
    let (model, layout, limit) = (&problem.model, Layout::best(&problem.model), options.memory());
    memory::check(problem, &layout, None, limit)?;
    let (alphabet, abstraction) = (Arc::new(Alphabet::new(problem, &layout, watch)?), OnceCell::new());
    let uses_bdd = options.engine == Engine::Bdd;
    let solve = |requirement: &Requirement| {
        let arena = Arena::new(requirement, alphabet.clone()).map_err(|error| problem.spec.blame(error))?;
        let spare = memory::check(problem, &layout, Some(&arena), limit)?;
        if abstraction.get().is_none() {
            let mut made = Abstraction::new(model, Geometry::new(model, layout.clone()), watch)?;
            made.prune(&alphabet.classes);
            abstraction.get_or_init(|| made);
        }
        let abstraction = abstraction.get().expect("made above");
        let solution = match uses_bdd {
            true => symbolic::grid::solve(model, abstraction, &arena, spare, watch)?,
            // Entering the pool once spares each round a hand-over between threads.
            false => rayon::scope(|_| explicit::solve(abstraction, &arena, watch))?,
        };
        let initial = problem.initial.as_ref().map(|initial| {
            let all = initial.cells.iter().map(|range| range.count as f64).product();
            [all, layout.missing(&solution.winning, &initial.cells) as f64]
        });
        let is_vacuous = solution.honest.as_ref().is_some_and(|honest| match &problem.initial {
            Some(initial) => layout.missing(honest, &initial.cells) > 0,
            None => *honest != solution.winning,
        });
        Ok((Tally { winning: count(&solution.winning) as f64, initial, is_vacuous }, (arena, solution)))
    };
    let (tally, (arena, solution)) = assumption::solve(&problem.spec.requirement, solve)?;

    let (abstraction, mut warnings) = (abstraction.get().expect("made by solving"), alphabet.warnings.clone());
    let is_hidden = |initial: &crate::problem::Initial| layout.missing(&solution.winning, &initial.measured) > 0;
    if tally.is_realizable() && problem.initial.as_ref().is_some_and(is_hidden) {
        warnings.push(
            "noise can make an initial state appear in a losing cell, where the controller refuses to start".to_owned(),
        );
    }
    warnings.extend(tally.is_realizable().then(|| jumps::warnings(problem, abstraction)).into_iter().flatten());
    let sizes = Sizes::Grid {
        cells: model.cells() as u64,
        winning_cells: tally.winning as u64,
        initial_cells: tally.initial.map(|[all, _]| all as u64),
        losing_initial_cells: tally.initial.map(|[_, losing]| losing as u64),
        inputs: abstraction.inputs as u64,
        epsilon: model.epsilon(),
        reachable_sets: (abstraction.geometry.distinct_cells() * abstraction.inputs) as u64,
        barred_pairs: abstraction.barred,
    };
    let steps = solution.steps;
    let strategy = || Strategy::new(layout.clone(), abstraction.inputs, &arena, solution);
    let controller =
        tally.is_realizable().then(strategy).map(|strategy| Controller::of_grid(problem.clone(), strategy));
    Ok(Found { controller, uses_bdd, sizes, objective: arena.objective, steps, is_vacuous: tally.is_vacuous, warnings })
}
