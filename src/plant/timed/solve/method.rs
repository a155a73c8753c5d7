//! Chooses how to solve a game. The cheaper ways come first, and a win by any of them is a real
//! one.

use super::backward::{Arena, Set, goal_states, safe_states, set_of};
use super::exploration::explore;
use super::on_the_fly;
use super::position::Semantics;
use super::rule::Recording;
use super::solution::{Evidence, Solution};
use crate::base::error::Result;
use crate::game::fixpoint::Bounds;
use crate::plant::timed::budget::Budget;
use crate::plant::timed::explore::{FixedStrategy, Graph, Precision, Purpose};
use crate::plant::timed::problem::task::{Endless, Task};

/// Some seconds.
const COARSE_WORK: u64 = 1 << 30;

impl<'a> Solution<'a> {
    /// Decides the game from its initial state.
    pub fn new(task: &'a Task, recording: Recording, budget: &Budget) -> Result<Self> {
        if let Some(coarse) = task.coarse()
            && let Some(solution) =
                budget.attempt(COARSE_WORK, |budget| Self::new(coarse, recording, budget))?
            && solution.is_won()
        {
            return Ok(solution);
        }
        let graph = Graph::new(task, Precision::Reachability, Purpose::Game);
        if matches!(task.endless, Endless::Rabin(_)) {
            return Self::whole(graph, recording, budget);
        }
        let first = on_the_fly::solve(graph, recording, budget)?;
        if task.ticks.is_empty() || !first.is_won() {
            return Ok(first);
        }
        // That avoided timelocks. The moves that it needed may well let time diverge too.
        let safe = set_of(&first.graph, |node| {
            first.winning_region[node as usize].clone()
        });
        let second = Self::within(first.graph, safe, recording, budget)?;
        if second.is_won() {
            Ok(second)
        } else {
            Self::whole(second.graph, recording, budget)
        }
    }

    /// Solves the game from every state of the graph.
    pub fn whole(mut graph: Graph<'a>, recording: Recording, budget: &Budget) -> Result<Self> {
        explore(&mut graph, budget)?;
        let safe = safe_states(&graph);
        Self::within(graph, safe, recording, budget)
    }

    pub fn is_won_by(
        task: &'a Task,
        strategy: &'a FixedStrategy<'a>,
        budget: &Budget,
    ) -> Result<bool> {
        let mut graph = Graph::new(task, Precision::Reachability, Purpose::Game);
        graph.fixed_strategy = Some(strategy);
        Ok(Self::whole(graph, Recording::Off, budget)?.is_won())
    }

    /// Solves for plays that stay in `safe`, on a graph whose links from the environment are all
    /// open.
    fn within(graph: Graph<'a>, safe: Set, recording: Recording, budget: &Budget) -> Result<Self> {
        let task = graph.task();
        let arena = Arena {
            graph: &graph,
            semantics: Semantics::game(task),
            recording,
            budget,
        };
        let bounds = Bounds {
            lower: goal_states(&graph),
            upper: safe,
        };
        let (won, mut by_memory) = arena.solve(&task.acceptance(), bounds)?;
        // The condition is a Rabin one, so the memory has just one value.
        let rules = by_memory.pop().unwrap_or_default();
        Ok(Self {
            graph,
            winning_region: won.to_vec(),
            evidence: Evidence::Rules(rules),
        })
    }
}
