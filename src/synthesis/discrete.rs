//! From a discrete game to a controller.

use super::explain::{CUT_SHORT, EXPLAINING};
use super::report::{Sizes, Tally};
use super::{Defeat, Engine, Found, Options, assumption, explain};
use crate::controller::Controller;
use crate::error::{Error, Result};
use crate::game::Objective;
use crate::game::symbolic::discrete;
use crate::game::symbolic::guards::{Guards, Lines};
use crate::ltl::Requirement;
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
    let solve = |requirement: &Requirement, watch: &Watch| {
        let objective = requirement
            .exact_monitor()
            .and_then(Objective::new)
            .map_err(|error| game.spec.blame(error))?;
        let solution = during("solving the game", || {
            discrete::solve(game, &objective, bytes, watch)
        })?;
        Ok((
            Tally {
                winning: solution.winning_states,
                initial: solution.initial_states,
                is_vacuous: solution.is_vacuous,
            },
            (objective, solution),
        ))
    };
    let (tally, (objective, solution)) =
        assumption::solve(&game.spec.requirement, |requirement| {
            solve(requirement, watch)
        })?;
    if tally.initial.is_some_and(|[all, _]| all == 0.0) {
        return Err(
            Error::input("no state meets `initial`").locate(&game.spec.sources.spec.name, "")
        );
    }

    let named = |state: &Vec<f64>| Problem(Kind::Discrete(game.clone())).describe(state, None);
    let stuck = solution.stuck.iter().map(named);
    let warnings = stuck
        .map(|state| format!("the environment has no answer to some moves, which are therefore barred, as at {state}"))
        .collect();
    let mut reasons: Vec<String> = solution
        .losing
        .iter()
        .map(|state| format!("one initial state that loses is {}", named(state)))
        .collect();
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
    if policy.is_none() {
        let parts = watch.optional(EXPLAINING, |watch| {
            explain::lost_parts(&game.spec.requirement, "state", |part| {
                Ok(solve(part, watch)?.0)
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
