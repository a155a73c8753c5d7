//! Explores a whole graph, for the solvers that work backwards on it.

use super::faults::{FaultCheck, check_faults};
use super::witness::Witness;
use crate::base::error::Result;
use crate::plant::timed::budget::Budget;
use crate::plant::timed::explore::{Graph, LinkKind};

/// Expands every node, and opens every link but the controller's if its strategy is fixed.
pub fn explore(graph: &mut Graph, budget: &Budget) -> Result<()> {
    explore_until(graph, budget, |_| Ok(false))
}

/// Looks for a run. One in a part of the graph is one in all of it, so the search may end early.
pub fn find_run(
    graph: &mut Graph,
    budget: &Budget,
    look: impl Fn(&Graph) -> Result<Witness>,
) -> Result<Witness> {
    let mut found = Witness::NONE;
    // Looking only when the graph has grown eightfold costs a fraction of the last look.
    let mut due = 64;
    explore_until(graph, budget, |graph| {
        if graph.vertices.len() >= due {
            found = look(graph)?;
            due = 8 * graph.vertices.len();
        }
        Ok(found.exists)
    })?;
    if found.exists { Ok(found) } else { look(graph) }
}

fn explore_until(
    graph: &mut Graph,
    budget: &Budget,
    mut is_over: impl FnMut(&Graph) -> Result<bool>,
) -> Result<()> {
    graph.start()?;
    let mut faults = FaultCheck::default();
    while let Some(node) = graph.next(|_| true) {
        graph.expand(node)?;
        if graph.space.exceeds_bounds() {
            faults = FaultCheck::default();
            graph.start()?;
            continue;
        }
        let zone = graph.space.zone(node);
        let links = graph.outgoing(node);
        graph.spend(budget, 1 + links.len(), 0)?;
        faults.run_if_due(graph, budget)?;
        for link in links {
            if graph.fixed_strategy.is_none() || graph.links[link].kind != LinkKind::Controller {
                graph.open(link, &zone, |_| true);
            }
        }
        if is_over(graph)? {
            return Ok(());
        }
    }
    check_faults(graph, budget)
}
