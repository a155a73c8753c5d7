//! From a discrete game to a controller.

use super::explain::{CUT_SHORT, EXPLAINING};
use super::report::{Sizes, Tally};
use super::{Defeat, Engine, Found, Options, assumption, explain};
use crate::controller::Controller;
use crate::error::{Error, Result};
use crate::game::Objective;
use crate::game::symbolic::discrete;
use crate::game::symbolic::guards::{Guards, Lines};
use crate::ltl::{Monitor, Requirement, Standing};
use crate::problem::{DiscreteProblem, Kind, Problem};
use crate::progress::{Watch, during};
use std::sync::Arc;

/// A report has no longer list of conditions than this.
const MAX_LINES: usize = 40;

pub fn synthesize(game: &Arc<DiscreteProblem>, options: &Options, watch: &Watch) -> Result<Found> {
    if options.engine == Engine::Explicit {
        return Err(Error::input("the explicit engine needs a grid")
            .help("a discrete game is solved by `--engine bdd`"));
    } else if options.compact {
        return Err(Error::input("only a grid's controller can be made compact"));
    }
    let bytes = options.memory();
    let solve_for = |monitor: Result<Monitor>, watch: &Watch| {
        let objective = monitor
            .and_then(Objective::new)
            .map_err(|error| game.spec.blame(error))?;
        let solution = during("solving the game", || {
            discrete::solve(game, &objective, bytes, watch)
        })?;
        let tally = Tally {
            winning: solution.winning_states,
            initial: solution.initial_states,
            is_vacuous: solution.is_vacuous,
        };
        Ok((tally, (objective, solution)))
    };
    let solve = |requirement: &Requirement| solve_for(requirement.exact_monitor(), watch);
    let (mut tally, (mut objective, mut solution)) =
        assumption::solve(&game.spec.requirement, solve)?;
    // A formula that asks for nothing doesn't spare the controller from having legal moves.
    let dead_end = match objective.standing(0) {
        Standing::Done => solution.dead_end(game)?,
        _ => None,
    };
    if dead_end.is_some() {
        drop(solution);
        (tally, (objective, solution)) =
            solve_for(game.spec.requirement.unsettled_monitor(), watch)?;
    }
    if tally.initial.is_some_and(|[all, _]| all == 0.0) {
        return Err(
            Error::input("no state meets `initial`").locate(&game.spec.sources.spec.name, "")
        );
    }

    let named = |state: &Vec<f64>| describe(game, state);
    let stuck = solution.stuck.iter().map(named);
    let mut warnings: Vec<String> = stuck
        .map(|state| format!("the environment has no answer to some moves, which are therefore barred, as at {state}"))
        .collect();
    let mut reasons: Vec<String> = solution
        .losing
        .iter()
        .map(|state| format!("one initial state that loses is {}", named(state)))
        .collect();
    warnings.extend(dead_end.iter().map(named).map(|state| {
        format!(
            "the formula is true whatever happens, so the controller only has to keep a legal move, \
             which it lacks at {state}"
        )
    }));
    if tally.is_realizable() {
        warnings.extend(dead_end_after_settling(game, &objective, &solution, watch)?);
    }
    let steps = solution.steps();
    let policy = tally
        .is_realizable()
        .then(|| {
            during("building the controller", || {
                solution.policy(game, &objective)
            })
        })
        .transpose()?;
    let explain = |watch: &Watch| {
        let play = solution.defeat(&objective, watch)?;
        Ok::<_, Error>(Defeat::of_game(
            Controller::of_game(game.clone(), solution.policy(game, &objective)?),
            game,
            &play,
        ))
    };
    // The verdict stands without a play.
    let defeat = policy
        .is_none()
        .then(|| watch.optional(EXPLAINING, explain))
        .and_then(|play| play.ok()?);
    drop(solution);
    if policy.is_none() && dead_end.is_none() {
        let parts = watch.optional(EXPLAINING, |watch| {
            explain::lost_parts(&game.spec.requirement, "state", |part| {
                Ok(solve_for(part.exact_monitor(), watch)?.0)
            })
        })?;
        reasons.extend(parts.unwrap_or_else(|| Some(CUT_SHORT.to_owned())));
    }
    let conditions = |policy| {
        let all = Guards::new(game, policy, bytes)?;
        let complete = |found: Lines| found.is_complete.then_some(found.lines);
        Ok((
            complete(all.losing(MAX_LINES)?),
            complete(all.moves(MAX_LINES)?),
        ))
    };
    let (losing_if, guards) = match &policy {
        Some(policy) => watch
            .optional(EXPLAINING, |_| conditions(policy))?
            .unwrap_or_default(),
        None => (None, None),
    };
    let sizes = Sizes::Discrete {
        states: game.states(),
        winning_states: tally.winning,
        initial_states: tally.initial.map(|[all, _]| all),
        losing_initial_states: tally.initial.map(|[_, losing]| losing),
        losing_if,
        guards,
    };
    let controller = policy.map(|policy| Controller::of_game(game.clone(), policy));
    Ok(Found {
        is_impossible: controller.is_none(),
        reasons,
        defeat,
        controller,
        uses_bdd: true,
        sizes,
        objective,
        steps,
        is_vacuous: tally.is_vacuous,
        warnings,
    })
}

fn describe(game: &Arc<DiscreteProblem>, state: &[f64]) -> String {
    Problem(Kind::Discrete(game.clone())).describe(state, None)
}

/// The warning for a controller that stops where the game can't go on for ever.
fn dead_end_after_settling(
    game: &Arc<DiscreteProblem>,
    objective: &Objective,
    solution: &discrete::Solution,
    watch: &Watch,
) -> Result<Option<String>> {
    let can_settle = objective.monitor.standings().contains(&Standing::Done);
    if !can_settle || solution.dead_end(game)?.is_none() {
        return Ok(None);
    }
    let search = |watch: &Watch| solution.settling_before_a_dead_end(game, objective, watch);
    let risk = match watch.optional("looking for dead ends", search)? {
        Some(None) => return Ok(None),
        Some(Some(state)) => format!(
            "when that happens at {}, the game can go on to run out of legal moves",
            describe(game, &state)
        ),
        None => "the game may go on to run out of legal moves".to_owned(),
    };
    Ok(Some(format!(
        "the controller stops once the formula is settled, and nothing is promised afterwards: {risk}. To keep \
         it playing, add `& G ok` to the formula, with the predicate `ok = \"true\"`"
    )))
}
