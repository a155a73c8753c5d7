//! From a world to a plan, and from the plan to a loop that meets its deadlines.

use super::compile::compile;
use super::lookahead::Aim;
use super::planner::{self, Effort, Outcome};
use super::schedule::{Schedule, Scheduler};
use super::worlds::{Choice, Choices, Worlds};
use crate::base::error::{Error, Result};
use crate::plant::circa::controller::pair::{Pair, describe};
use crate::plant::circa::controller::plan::Plan;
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
        let (found, seconds) = options.timed(|budget| {
            let mut synthesis = Synthesis::new(self, budget);
            synthesis.run()?;
            Ok(synthesis.finish())
        })?;
        Ok(Planned { seconds, ..found })
    }
}

struct Synthesis<'a> {
    planning: &'a Planning,
    budget: &'a Budget<'a>,
    worlds: Worlds<'a>,
    effort: Effort,
    found: Planned,
}

impl<'a> Synthesis<'a> {
    fn new(planning: &'a Planning, budget: &'a Budget) -> Self {
        let domain = &*planning.domain;
        Self {
            planning,
            budget,
            worlds: Worlds::new(domain),
            effort: Effort::default(),
            found: Planned {
                potential_states: domain.worlds(),
                product_states: domain.product_states(),
                ..Planned::default()
            },
        }
    }

    /// If no plan for the goal has a loop, it does without the goal, whose actions take up slots.
    fn run(&mut self) -> Result<()> {
        if !self.planning.domain.goal.is_empty() {
            self.search(Aim::SafetyAndGoal)?;
            if self.found.plan.is_some() || !self.found.has_plan {
                return Ok(());
            }
        }
        self.search(Aim::Safety)
    }

    /// No loop is quicker than one test, so the first search misses no plan. If its plan has no
    /// loop, the next ones allow for a whole round of the pairs.
    fn search(&mut self, aim: Aim) -> Result<()> {
        let mut slots = 1;
        while let Some(choices) = self.plan(slots, aim)? {
            self.found.has_plan = true;
            self.found.planned_states = choices.len();
            let pairs = compile(self.worlds.domain, &self.table(&choices), self.budget)?;
            slots = (slots + 1).max(pairs.len() as u32);
            self.schedule(&choices, pairs)?;
            if self.found.plan.is_some() {
                break;
            }
        }
        Ok(())
    }

    /// A plan that is safe if every action starts within `slots` tests.
    fn plan(&mut self, slots: u32, aim: Aim) -> Result<Option<Choices>> {
        let latency = self.planning.domain.time_of(slots);
        let mut plan = |budget: &Budget| {
            planner::plan(&mut self.worlds, latency, aim, &mut self.effort, budget)
        };
        let outcome = if slots == 1 {
            Some(plan(self.budget)?)
        } else {
            self.budget.attempt(REPLANNING_WORK, plan)?
        };
        Ok(match outcome {
            Some(Outcome::Safe(choices)) => Some(choices),
            Some(Outcome::Fails(trace)) if !self.found.has_plan => {
                let run = trace.describe(&self.worlds);
                self.found.reason = Some(format!("every plan fails; the last one tried {run}"));
                None
            }
            _ => None,
        })
    }

    /// In the order of the features' values, so that the pairs don't depend on the search.
    fn table(&self, choices: &Choices) -> Vec<(&[u8], Choice)> {
        let rows = choices
            .iter()
            .map(|(&world, &choice)| (self.worlds.get(world), choice));
        let mut table: Vec<_> = rows.collect();
        table.sort_unstable();
        table
    }

    /// Keeps the plan if it has a loop, or else the first reason why one had none.
    fn schedule(&mut self, choices: &Choices, mut pairs: Vec<Pair>) -> Result<()> {
        let scheduler = Scheduler {
            worlds: &mut self.worlds,
            choices,
            pairs: &mut pairs,
            effort: &mut self.effort,
            budget: self.budget,
        };
        match scheduler.run()? {
            Schedule::Found { order, verdict } => {
                let plan = Plan::new(self.planning.clone(), pairs, order)?;
                self.found.verified_zones = confirm(&plan, self.budget)?;
                self.found.explored_states = verdict.states;
                self.found.explored_zones = verdict.zones;
                self.found.reaches_goal = self.reaches_goal(choices);
                self.found.plan = Some(plan);
                self.found.reason = None;
            }
            Schedule::Missing(why) => {
                let pairs = describe(&self.planning.domain, &pairs);
                let reason = format!("this plan is safe, but {why}\n{}", pairs.trim_end());
                self.found.reason.get_or_insert(reason);
            }
        }
        Ok(())
    }

    /// `None` if there is no goal.
    fn reaches_goal(&self, choices: &Choices) -> Option<bool> {
        let goal = &self.planning.domain.goal;
        let meets_goal = |&world: &u32| holds(goal, self.worlds.get(world));
        (!goal.is_empty()).then(|| choices.keys().any(meets_goal))
    }

    fn finish(mut self) -> Planned {
        if self.found.reaches_goal == Some(false) {
            let warning = "the plan is safe, but no state that it reaches meets the goal";
            self.found.warnings.push(warning.to_owned());
        }
        Planned {
            realizable: self.found.plan.is_some(),
            verifications: self.effort.verifications,
            backjumps: self.effort.backjumps,
            stored_zones: self.effort.zones,
            ..self.found
        }
    }
}

/// Has the general verifier check the plan. Returns the zones that it stored.
fn confirm(plan: &Plan, budget: &Budget) -> Result<usize> {
    match plan.verify(budget)? {
        (None, zones) => Ok(zones),
        (Some(failure), _) => Err(Error::input(format!(
            "a fault in symsteer: the verifier rejects its plan: {failure}"
        ))),
    }
}
