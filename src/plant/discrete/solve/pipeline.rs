//! From a discrete game to a controller.

use super::defeat::Play;
use super::engine as discrete;
use crate::base::error::{Error, Result};
use crate::base::progress::{Watch, during};
use crate::game::Objective;
use crate::ltl::{Monitor, Requirement, Standing};
use crate::output;
use crate::plant::common::Sizes;
use crate::plant::common::{Engine, Options};
use crate::plant::discrete::controller::DiscreteController;
use crate::plant::discrete::controller::guards::{Guards, Lines};
use crate::plant::discrete::problem::DiscreteProblem;
use crate::plant::sampled::defeat::Defeat;
use crate::plant::sampled::defeat::sample;
use crate::plant::sampled::explain::{CUT_SHORT, EXPLAINING};
use crate::plant::sampled::found::Found;
use crate::plant::sampled::found::Wording;
use crate::plant::sampled::problem::SampledProblem;
use crate::plant::sampled::tally::InitialTally;
use crate::plant::sampled::tally::Tally;
use crate::plant::sampled::{assumption, explain};
use std::sync::Arc;

/// A report has no longer list of conditions than this.
const MAX_LINES: usize = 40;

pub fn synthesize(game: &Arc<DiscreteProblem>, options: &Options, watch: &Watch) -> Result<Found> {
    if options.search {
        return Err(Error::input(
            "a discrete game has no grid or period to search",
        ));
    } else if options.engine == Engine::Explicit {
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
            initial: solution
                .initial_states
                .map(|[all, losing]| InitialTally { all, losing }),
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
    if tally.initial.is_some_and(|initial| initial.all == 0.0) {
        return Err(
            Error::input("no state meets `initial`").locate(&game.spec.sources.spec.name, "")
        );
    }

    let named = |state: &Vec<f64>| game.describe(state, None);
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
    let controller_of = |policy| DiscreteController {
        problem: game.clone(),
        policy,
    };
    let explain = |watch: &Watch| {
        let play = solution.defeat(&objective, watch)?;
        Ok::<_, Error>(defeat(
            controller_of(solution.policy(game, &objective)?),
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
    let mut details = output::Lines::default();
    if policy.is_some() {
        list(&mut details, "losing if", losing_if.as_deref(), "false");
        list(&mut details, "guards", guards.as_deref(), "true");
    }
    let sizes = Sizes::Discrete {
        states: game.states(),
        winning_states: tally.winning,
        initial_states: tally.initial.map(|initial| initial.all),
        losing_initial_states: tally.initial.map(|initial| initial.losing),
        losing_if,
        guards,
    };
    let controller = policy.map(|policy| Arc::new(controller_of(policy)) as _);
    Ok(Found {
        is_impossible: controller.is_none(),
        reasons,
        defeat,
        controller,
        problem: game.clone(),
        engine: Engine::Bdd,
        wording: Wording {
            unit: "state",
            total: game.states(),
            no: "no",
            details,
        },
        settings: None,
        sizes,
        objective,
        steps,
        tally,
        warnings,
    })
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
            game.describe(&state, None)
        ),
        None => "the game may go on to run out of legal moves".to_owned(),
    };
    Ok(Some(format!(
        "the controller stops once the formula is settled, and nothing is promised afterwards: {risk}. To keep \
         it playing, add `& G ok` to the formula, with the predicate `ok = \"true\"`"
    )))
}

fn list(lines: &mut output::Lines, label: &str, conditions: Option<&[String]>, if_empty: &str) {
    match conditions {
        None => lines.add(
            label,
            "too long to show here; `export --format guards` writes it",
        ),
        Some([]) => lines.add(label, if_empty),
        Some(conditions) => lines.list(label, conditions),
    }
}

fn defeat(controller: DiscreteController, play: &Play) -> Defeat {
    let rules = &controller.problem.rules;
    let sample_at = |step: usize| {
        let codes = rules.variables.iter().zip(&play.states[step]);
        let state = codes
            .map(|(variable, &code)| variable.value(code))
            .collect();
        let input = |next: &Vec<u64>| {
            let controlled = rules.owned(true);
            controlled
                .map(|(at, variable)| variable.value(next[at]))
                .collect()
        };
        sample(state, Vec::new(), play.states.get(step + 1).map(input))
    };
    let samples = (0..play.states.len()).map(sample_at).collect();
    let ending = match play.repeats {
        Some(step) => format!(
            "this is step {step} again: the play can go round for ever, and never meet the formula"
        ),
        None if play.is_dead_end => {
            "here the controller has no legal move, or none that the environment can answer"
                .to_owned()
        }
        None => "here the controller has no move that keeps the formula".to_owned(),
    };
    Defeat::new(controller, samples, ending)
}
