//! From a world to a plan, and from the plan to a loop that meets its deadlines.

use super::compile::compile;
use super::planner::{self, Effort};
use super::schedule::Scheduler;
use super::worlds::Worlds;
use crate::base::error::{Error, Result};
use crate::plant::circa::controller::plan::{self, Plan};
use crate::plant::circa::problem::domain::holds;
use crate::plant::circa::problem::planning::Planning;
use crate::plant::common::Options;
use crate::plant::timed::budget::Budget;
use serde::Serialize;

/// The work of a search for a plan that leaves the loop more time than the first one did.
const REPLANNING_WORK: u64 = 1 << 30;

/// What solving a [`Planning`] problem found.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Planned {
    /// Whether there is a safe plan, with a loop that meets its deadlines.
    pub realizable: bool,
    /// Whether there is a safe plan, loop or no loop.
    pub has_plan: bool,
    /// If there is a goal and a plan, whether some state that the plan reaches meets the goal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reaches_goal: Option<bool>,
    /// The combinations of the features' values.
    pub potential_states: f64,
    /// The locations of the full product: those, times two for each process, times the executive's.
    pub product_states: f64,
    /// The combinations that the plan reaches.
    pub planned_states: usize,
    /// The locations of the product that the lazy verifier built for the final plan.
    pub explored_states: usize,
    /// The zones that it stored for the final plan.
    pub explored_zones: usize,
    /// The runs of the lazy verifier.
    pub verifications: usize,
    /// The zones that they stored, all told.
    pub stored_zones: usize,
    /// The choices that a trace to failure made it take back.
    pub backjumps: usize,
    /// The zones that the general verifier stored to confirm the plan.
    pub verified_zones: usize,
    /// The time taken, that check included.
    pub seconds: f64,
    /// Why there is no plan, or no loop.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// What the user should know before trusting the result.
    pub warnings: Vec<String>,
    /// There is one if the problem is realizable.
    #[serde(skip)]
    pub plan: Option<Plan>,
}

impl Planning {
    /// Plans, compiles the plan to a loop, and has the general verifier confirm it.
    pub fn solve(&self, options: &Options) -> Result<Planned> {
        let (potential_states, product_states) =
            (self.domain.worlds(), self.domain.product_states());
        let (mut found, mut effort) = (
            Planned {
                potential_states,
                product_states,
                ..Planned::default()
            },
            Effort::default(),
        );
        let ((), seconds) = options.timed(|budget| self.search(&mut found, &mut effort, budget))?;
        if found.reaches_goal == Some(false) {
            found
                .warnings
                .push("the plan is safe, but no state that it reaches meets the goal".to_owned());
        }
        let Effort {
            verifications,
            backjumps,
            zones: stored_zones,
        } = effort;
        Ok(Planned {
            realizable: found.plan.is_some(),
            seconds,
            verifications,
            backjumps,
            stored_zones,
            ..found
        })
    }

    /// No loop is quicker than one test, so the first search misses no plan. If its plan has no loop, the next ones
    /// allow for a whole round of the pairs, and then do without the goal, whose actions take up slots.
    fn search(&self, found: &mut Planned, effort: &mut Effort, budget: &Budget) -> Result<()> {
        let (domain, mut worlds) = (&*self.domain, Worlds::new(&self.domain));
        for heeds_goal in [true, false]
            .into_iter()
            .skip(usize::from(domain.goal.is_empty()))
        {
            let mut slots = 1;
            loop {
                let mut plan = |budget: &Budget| {
                    planner::plan(
                        &mut worlds,
                        (slots * domain.test_time, heeds_goal),
                        effort,
                        budget,
                    )
                };
                let planned = if slots > 1 {
                    budget.attempt(REPLANNING_WORK, plan)?
                } else {
                    Some(plan(budget)?)
                };
                let choices = match planned {
                    Some(Ok(choices)) => choices,
                    None => break,
                    Some(Err(_)) if found.has_plan => break,
                    Some(Err(trace)) => {
                        found.reason = Some(format!(
                            "every plan fails; the last one tried {}",
                            trace.describe(&worlds)
                        ));
                        return Ok(());
                    }
                };
                let mut table: Vec<_> = choices
                    .iter()
                    .map(|(&world, &choice)| (worlds.get(world), choice))
                    .collect();
                table.sort_unstable();
                let reaches_goal = (!domain.goal.is_empty())
                    .then(|| table.iter().any(|row| holds(&domain.goal, row.0)));
                let mut pairs = compile(domain, &table, budget)?;
                (found.has_plan, found.planned_states) = (true, choices.len());
                match (Scheduler {
                    worlds: &mut worlds,
                    choices: &choices,
                    pairs: &mut pairs,
                    effort,
                    budget,
                })
                .run()?
                {
                    Ok((order, verdict)) => {
                        let plan = Plan::new(self.clone(), pairs, order)?;
                        let (failure, zones) = plan.verify(budget)?;
                        if let Some(failure) = failure {
                            return Err(Error::input(format!(
                                "a fault in symsteer: the verifier rejects its plan: {failure}"
                            )));
                        }
                        (found.explored_states, found.explored_zones) =
                            (verdict.states, verdict.zones);
                        (found.verified_zones, found.reaches_goal) = (zones, reaches_goal);
                        (found.plan, found.reason) = (Some(plan), None);
                        return Ok(());
                    }
                    Err(why) => {
                        let pairs = plan::describe(domain, &pairs);
                        found.reason.get_or_insert(format!(
                            "this plan is safe, but {why}\n{}",
                            pairs.trim_end()
                        ));
                    }
                }
                slots = (slots + 1).max(pairs.len() as i32);
            }
        }
        Ok(())
    }
}
