//! From a plant on a grid to a controller: abstract the plant, solve the game, go on to holds if it
//! is lost, and explain a loss.

use super::explanation::{explain_loss, explain_trivial_win};
use super::game::{AbstractPlant, Attempt, Method, Solved, abstract_plant, without_holds};
use super::holds::{self, Patience};
use super::summary;
use crate::base::error::{ErrorKind, Result};
use crate::base::progress::{CORE_SECOND, Watch};
use crate::output::counted;
use crate::plant::common::Options;
use crate::plant::grid::controller::GridController;
use crate::plant::grid::problem::GridProblem;
use crate::plant::sampled::found::Found;
use std::sync::Arc;

/// Unless the model asks for them, holds may take this much effort, or this many times that of the
/// game without them.
const EFFORT_FOR_HOLDS: u64 = 30 * CORE_SECOND;
const TIMES_THE_FIRST_GAME: u64 = 8;

pub fn synthesize(problem: &Arc<GridProblem>, options: &Options, watch: &Watch) -> Result<Found> {
    let method = Method::of(options);
    let mut attempt = without_holds(problem, method, watch)?;
    let is_asked = problem.model.hold.is_some();
    if !attempt.tally.is_realizable() || (is_asked && !attempt.is_useful()) {
        let effort = match is_asked {
            true => u64::MAX,
            false => {
                EFFORT_FOR_HOLDS.max(TIMES_THE_FIRST_GAME * attempt.plant.abstraction().effort)
            }
        };
        let so_far = match attempt.tally.initial {
            Some(initial) => format!(
                "{} of {} initial cells lose",
                counted(initial.losing),
                counted(initial.all)
            ),
            None => format!("{} cells win", counted(attempt.tally.winning)),
        };
        attempt =
            holds::go_on(attempt, Patience::Full(effort), watch).map_err(|error| {
                match error.kind() {
                    ErrorKind::Limit => error.help(format!(
                        "without holds, {so_far}; `hold = 1` in the model stops there"
                    )),
                    _ => error,
                }
            })?;
    }
    conclude(attempt, method, watch)
}

/// Makes the controller by `method`, or explains why there is none.
pub fn conclude(attempt: Attempt, method: Method, watch: &Watch) -> Result<Found> {
    let attempt = solved_by(method, attempt, watch)?;
    let is_trivial = attempt.wins_only_target();
    let Attempt {
        plant,
        tally,
        solved: Solved { arena, solution },
        remarks,
    } = attempt;
    let problem = plant.labelled.problem.clone();
    let warnings = summary::warnings(&plant, &tally, &solution);
    let steps = solution.steps;
    let mut controller = None;
    let mut explanation;
    if tally.is_realizable() {
        explanation = explain_trivial_win(&plant, &tally, &solution, watch)?;
        controller = Some(Arc::new(GridController {
            problem: problem.clone(),
            strategy: plant.strategy(&arena, solution, watch)?,
        }));
    } else {
        explanation = explain_loss(&plant, &tally, &arena, solution, watch)?;
    }
    if !explanation.is_impossible && (controller.is_none() || is_trivial) {
        explanation.reasons.extend(remarks);
    }

    let holds = match &controller {
        Some(controller) => controller.strategy.holds_in_use(),
        None => arena.alphabet.actions.holds.clone(),
    };
    Ok(Found {
        controller: controller.map(|controller| controller as _),
        problem,
        engine: method.engine,
        wording: summary::wording(&plant, &holds, &explanation),
        settings: None,
        sizes: summary::sizes(&plant, &holds, &tally),
        objective: arena.objective,
        steps,
        tally,
        is_impossible: explanation.is_impossible,
        reasons: explanation.reasons,
        defeat: explanation.defeat,
        warnings,
    })
}

/// Searches solve by the quickest method, so their last game may have to be solved again.
fn solved_by(method: Method, attempt: Attempt, watch: &Watch) -> Result<Attempt> {
    if attempt.plant.labelled.method == method {
        return Ok(attempt);
    }
    let Attempt {
        mut plant, remarks, ..
    } = attempt;
    plant.labelled.method = method;
    if method.is_compact && plant.abstraction().is_pruned {
        let AbstractPlant { labelled, .. } = plant;
        plant = abstract_plant(labelled, watch)?;
    }
    Ok(Attempt {
        remarks,
        ..plant.solve(watch)?
    })
}
