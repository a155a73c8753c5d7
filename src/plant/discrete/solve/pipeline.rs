//! From a discrete game to a controller.

use super::defeat::Play;
use super::engine::{self, Solution};
use crate::base::error::{Error, Result};
use crate::base::progress::{Watch, during};
use crate::game::Objective;
use crate::ltl::{Monitor, Requirement, Standing};
use crate::output;
use crate::plant::common::{Engine, Options, Sizes};
use crate::plant::discrete::controller::guards::{Guards, Lines};
use crate::plant::discrete::controller::{DiscreteController, Policy};
use crate::plant::discrete::problem::DiscreteProblem;
use crate::plant::sampled::defeat::{Defeat, sample};
use crate::plant::sampled::explain::{CUT_SHORT, EXPLAINING};
use crate::plant::sampled::found::{Found, Wording};
use crate::plant::sampled::problem::SampledProblem;
use crate::plant::sampled::tally::Tally;
use crate::plant::sampled::{assumption, explain};
use std::sync::Arc;

/// A report has no longer list of conditions than this.
const MAX_LINES: usize = 40;

pub fn synthesize(game: &Arc<DiscreteProblem>, options: &Options, watch: &Watch) -> Result<Found> {
    check_options(options)?;
    let pipeline = Pipeline {
        game,
        bytes: options.memory(),
    };
    let Answer {
        tally,
        solved,
        dead_end,
    } = pipeline.solve_specification(watch)?;
    let mut warnings = pipeline.warnings(&solved.solution, dead_end.as_deref());
    let mut reasons = Vec::new();
    if let Some(state) = &solved.solution.losing {
        let state = game.describe(state, None);
        reasons.push(format!("one initial state that loses is {state}"));
    }

    let Solved {
        objective,
        solution,
    } = solved;
    let steps = solution.steps();
    let mut details = output::Lines::default();
    let mut conditions = Conditions::default();
    let mut controller = None;
    let mut defeat = None;
    // The solution's diagrams are dropped before any others are made.
    if tally.is_realizable() {
        warnings.extend(dead_end_after_settling(game, &objective, &solution, watch)?);
        let policy = during("building the controller", || {
            solution.policy(game, &objective)
        })?;
        drop(solution);
        let listed = watch.optional(EXPLAINING, |_| pipeline.conditions(&policy))?;
        conditions = listed.unwrap_or_default();
        list(
            &mut details,
            "losing if",
            conditions.losing_if.as_deref(),
            "false",
        );
        list(&mut details, "guards", conditions.guards.as_deref(), "true");
        controller = Some(Arc::new(pipeline.controller(policy)) as _);
    } else {
        defeat = pipeline.losing_play(&objective, &solution, watch);
        drop(solution);
        if dead_end.is_none() {
            reasons.extend(pipeline.lost_parts(watch)?);
        }
    }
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
        sizes: sizes(game, tally, conditions),
        objective,
        steps,
        tally,
        warnings,
    })
}

fn check_options(options: &Options) -> Result<()> {
    if options.search {
        Err(Error::input(
            "a discrete game has no grid or period to search",
        ))
    } else if options.engine == Engine::Explicit {
        Err(Error::input("the explicit engine needs a grid")
            .help("a discrete game is solved by `--engine bdd`"))
    } else if options.compact {
        Err(Error::input("only a grid's controller can be made compact"))
    } else {
        Ok(())
    }
}

fn sizes(game: &DiscreteProblem, tally: Tally, conditions: Conditions) -> Sizes {
    Sizes::Discrete {
        states: game.states(),
        winning_states: tally.winning,
        initial_states: tally.initial.map(|initial| initial.all),
        losing_initial_states: tally.initial.map(|initial| initial.losing),
        losing_if: conditions.losing_if,
        guards: conditions.guards,
    }
}

/// The game for one monitor, solved.
struct Solved {
    objective: Objective,
    solution: Solution,
}

/// What the specification comes to.
struct Answer {
    tally: Tally,
    solved: Solved,
    /// If the formula asks for nothing: a state in which the controller has no legal move.
    dead_end: Option<Vec<f64>>,
}

/// A policy in the game's own words. A list that would be too long is `None`.
#[derive(Default)]
struct Conditions {
    losing_if: Option<Vec<String>>,
    guards: Option<Vec<String>>,
}

struct Pipeline<'a> {
    game: &'a Arc<DiscreteProblem>,
    bytes: u64,
}

impl Pipeline<'_> {
    fn solve(&self, monitor: Result<Monitor>, watch: &Watch) -> Result<(Tally, Solved)> {
        let objective = monitor
            .and_then(Objective::new)
            .map_err(|error| self.game.spec.blame(error))?;
        let solution = during("solving the game", || {
            engine::solve(self.game, &objective, self.bytes, watch)
        })?;
        Ok((
            solution.tally,
            Solved {
                objective,
                solution,
            },
        ))
    }

    fn solve_specification(&self, watch: &Watch) -> Result<Answer> {
        let spec = &self.game.spec;
        let solve = |requirement: &Requirement| self.solve(requirement.exact_monitor(), watch);
        let (mut tally, mut solved) = assumption::solve(&spec.requirement, solve)?;
        // A formula that asks for nothing doesn't spare the controller from having legal moves.
        let dead_end = match solved.objective.standing(0) {
            Standing::Done => solved.solution.dead_end(self.game)?,
            _ => None,
        };
        if dead_end.is_some() {
            drop(solved);
            (tally, solved) = self.solve(spec.requirement.unsettled_monitor(), watch)?;
        }
        if tally.initial.is_some_and(|initial| initial.all == 0.0) {
            let error = Error::input("no state meets `initial`");
            return Err(error.locate(&spec.sources.spec.name, ""));
        }
        Ok(Answer {
            tally,
            solved,
            dead_end,
        })
    }

    fn warnings(&self, solution: &Solution, dead_end: Option<&[f64]>) -> Vec<String> {
        let mut warnings = Vec::new();
        if let Some(state) = &solution.stuck {
            let state = self.game.describe(state, None);
            warnings.push(format!(
                "the environment has no answer to some moves, which are therefore barred, as at \
                 {state}"
            ));
        }
        if let Some(state) = dead_end {
            let state = self.game.describe(state, None);
            warnings.push(format!(
                "the formula is true whatever happens, so the controller only has to keep a legal \
                 move, which it lacks at {state}"
            ));
        }
        warnings
    }

    fn controller(&self, policy: Policy) -> DiscreteController {
        DiscreteController {
            problem: self.game.clone(),
            policy,
        }
    }

    fn conditions(&self, policy: &Policy) -> Result<Conditions> {
        let guards = Guards::new(self.game, policy, self.bytes)?;
        let complete = |found: Lines| found.is_complete.then_some(found.lines);
        Ok(Conditions {
            losing_if: complete(guards.losing(MAX_LINES)?),
            guards: complete(guards.moves(MAX_LINES)?),
        })
    }

    /// The verdict stands without a play, so no failure here is an error.
    fn losing_play(
        &self,
        objective: &Objective,
        solution: &Solution,
        watch: &Watch,
    ) -> Option<Defeat> {
        let search = |watch: &Watch| {
            let play = solution.defeat(objective, watch)?;
            let policy = solution.policy(self.game, objective)?;
            Ok::<_, Error>(defeat(self.controller(policy), &play))
        };
        watch.optional(EXPLAINING, search).ok()?
    }

    /// A sentence on which of the formula's conjuncts are lost.
    fn lost_parts(&self, watch: &Watch) -> Result<Option<String>> {
        let found = watch.optional(EXPLAINING, |watch| {
            explain::lost_parts(&self.game.spec.requirement, "state", |part| {
                let (tally, _) = self.solve(part.exact_monitor(), watch)?;
                Ok(tally)
            })
        })?;
        Ok(found.unwrap_or_else(|| Some(CUT_SHORT.to_owned())))
    }
}

/// The warning for a controller that stops where the game can't go on for ever.
fn dead_end_after_settling(
    game: &Arc<DiscreteProblem>,
    objective: &Objective,
    solution: &Solution,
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
        "the controller stops once the formula is settled, and nothing is promised afterwards: \
         {risk}. To keep it playing, add `& G ok` to the formula, with the predicate \
         `ok = \"true\"`"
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
            let controlled = rules.controlled();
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
