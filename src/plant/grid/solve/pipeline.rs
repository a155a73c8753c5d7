//! From a plant on a grid to a controller: abstract the plant, solve the game, and explain a loss.

use super::explanation::{Explanation, explain_loss, explain_trivial_win};
use super::game::{Labelled, Solved, abstract_plant, solve};
use super::summary;
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::plant::common::{Engine, Options};
use crate::plant::grid::controller::GridController;
use crate::plant::grid::problem::GridProblem;
use crate::plant::sampled::found::Found;
use std::sync::Arc;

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
    let labelled = Labelled::new(problem, options, watch)?;
    // This comes before the abstraction, so that a game too large for memory is refused at once.
    let game = labelled.game(&problem.spec.requirement)?;
    let plant = abstract_plant(labelled, watch)?;
    let (tally, Solved { arena, solution }) = solve(&plant, game, watch)?;

    let warnings = summary::warnings(&plant, &tally, &solution);
    let steps = solution.steps;
    let mut explanation = Explanation::default();
    let mut controller = None;
    if tally.is_realizable() {
        if diagnosis == Diagnosis::Wanted {
            explanation = explain_trivial_win(&plant, &tally, &solution, watch)?;
        }
        controller = Some(Arc::new(GridController {
            problem: problem.clone(),
            strategy: plant.strategy(&arena, solution, watch)?,
        }) as _);
    } else if diagnosis == Diagnosis::Wanted {
        explanation = explain_loss(&plant, &tally, &arena, solution, watch)?;
    }

    Ok(Found {
        controller,
        problem: problem.clone(),
        engine: match options.engine {
            Engine::Auto => Engine::Explicit,
            chosen => chosen,
        },
        wording: summary::wording(&plant, &explanation),
        settings: None,
        sizes: summary::sizes(&plant, &tally),
        objective: arena.objective,
        steps,
        tally,
        is_impossible: explanation.is_impossible,
        reasons: explanation.reasons,
        defeat: explanation.defeat,
        warnings,
    })
}
