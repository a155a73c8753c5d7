//! From a plant on a grid to a controller: label, build the monitor, abstract, solve.

use super::explain::{
    self, causes, impossible, jumps,
    play::{Cells, Player},
};
use super::report::{Sizes, Tally};
use super::{Engine, Found, Options, assumption, memory};
use crate::abstraction::{Abstraction, Geometry, Layout, count};
use crate::controller::{Controller, Strategy};
use crate::error::Result;
use crate::game::{Alphabet, Arena, compact, explicit, symbolic};
use crate::ltl::Requirement;
use crate::problem::{Axis, GridProblem};
use crate::progress::Watch;
use std::cell::OnceCell;
use std::sync::Arc;

/// Finding the part of the formula that is lost solves the game again for each.
const MAX_POSITIONS_EXPLAINED: usize = 1 << 25;

pub fn synthesize(
    problem: &Arc<GridProblem>,
    options: &Options,
    explains: bool,
    watch: &Watch,
) -> Result<Found> {
    let (model, layout, limit) = (
        &problem.model,
        Layout::best(&problem.model),
        options.memory(),
    );
    memory::check(problem, &layout, None, limit)?;
    let (alphabet, abstraction) = (
        Arc::new(Alphabet::new(problem, &layout, watch)?),
        OnceCell::new(),
    );
    let uses_bdd = options.engine == Engine::Bdd;
    let solve = |requirement: &Requirement| {
        let mut arena =
            Arena::new(requirement, alphabet.clone()).map_err(|error| problem.spec.blame(error))?;
        arena.lists_inputs = options.compact;
        let spare = memory::check(problem, &layout, Some(&arena), limit)?;
        if abstraction.get().is_none() {
            let mut made = Abstraction::new(model, Geometry::new(model, layout.clone()), watch)?;
            if !options.compact {
                made.prune(&alphabet.classes);
            }
            abstraction.get_or_init(|| made);
        }
        let abstraction = abstraction.get().expect("made above");
        let solution = match uses_bdd {
            true => symbolic::grid::solve(model, abstraction, &arena, spare, watch)?,
            // Entering the pool once spares each round a hand-over between threads.
            false => rayon::scope(|_| explicit::solve(abstraction, &arena, watch))?,
        };
        let initial = problem.initial.as_ref().map(|initial| {
            let all = initial
                .cells
                .iter()
                .map(|range| range.count as f64)
                .product();
            [
                all,
                layout.missing(&solution.winning, &initial.cells) as f64,
            ]
        });
        let is_vacuous = solution
            .honest
            .as_ref()
            .is_some_and(|honest| match &problem.initial {
                Some(initial) => layout.missing(honest, &initial.cells) > 0,
                None => *honest != solution.winning,
            });
        Ok((
            Tally {
                winning: count(&solution.winning) as f64,
                initial,
                is_vacuous,
            },
            (arena, solution),
        ))
    };
    let (tally, (arena, mut solution)) = assumption::solve(&problem.spec.requirement, solve)?;

    let (abstraction, mut warnings) = (
        abstraction.get().expect("made by solving"),
        alphabet.warnings.clone(),
    );
    let is_hidden = |initial: &crate::problem::Initial| {
        layout.missing(&solution.winning, &initial.measured) > 0
    };
    if tally.is_realizable() && problem.initial.as_ref().is_some_and(is_hidden) {
        warnings.push(
            "noise can make an initial state appear in a losing cell, where the controller refuses to start".to_owned(),
        );
    }
    warnings.extend(
        tally
            .is_realizable()
            .then(|| jumps::warnings(problem, abstraction))
            .into_iter()
            .flatten(),
    );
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
    let (steps, mut reasons, mut proof) = (solution.steps, Vec::new(), None);
    let is_lost = !tally.is_realizable();
    if explains && is_lost {
        proof = impossible::proof(problem, limit, watch)?;
        reasons.extend(proof.clone());
        if model.cells() * arena.modes.len() <= MAX_POSITIONS_EXPLAINED {
            reasons.extend(explain::lost_parts(
                &problem.spec.requirement,
                "cell",
                |part| Ok(solve(part)?.0),
            )?);
        }
    }
    let is_trivial = steps == Some(0)
        && (is_lost || problem.initial.is_none())
        && tally.winning < model.cells() as f64;
    if explains && (is_lost || is_trivial) && proof.is_none() {
        let winning = tally.winning;
        reasons.extend(is_trivial.then(|| {
            format!(
                "the winning set is no larger than the target: only the {winning} cells that meet the goal at once win"
            )
        }));
        reasons.extend(causes::causes(problem, abstraction));
    }
    let cells = (explains && is_lost).then(|| Cells::new(problem, &layout, &solution.winning));
    if options.compact {
        compact::choose(
            &mut solution.tables,
            &layout,
            abstraction.inputs,
            &arena,
            watch,
        )?;
    }
    let strategy = Strategy::new(layout.clone(), abstraction.inputs, &arena, solution);
    let (controller, defeat) = match cells {
        _ if !is_lost => (Some(Controller::of_grid(problem.clone(), strategy)), None),
        Some(Cells {
            start,
            bounds,
            winning,
        }) => {
            let side = |(axis, [first, last]): (&Axis, [usize; 2])| {
                format!(
                    "{} in [{}, {})",
                    axis.name,
                    axis.edge(first),
                    axis.edge(last + 1)
                )
            };
            let sides: Vec<String> = model.axes.iter().zip(bounds).map(side).collect();
            reasons.extend(
                problem
                    .initial
                    .iter()
                    .map(|_| format!("the initial cells that lose have {}", sides.join(", "))),
            );
            (
                None,
                Player {
                    problem,
                    abstraction,
                    arena: &arena,
                    strategy,
                }
                .defeat(start, &winning, watch)?,
            )
        }
        None => (None, None),
    };
    let (objective, is_vacuous, is_impossible) =
        (arena.objective, tally.is_vacuous, proof.is_some());
    Ok(Found {
        controller,
        uses_bdd,
        sizes,
        objective,
        steps,
        is_vacuous,
        is_impossible,
        reasons,
        defeat,
        warnings,
    })
}
