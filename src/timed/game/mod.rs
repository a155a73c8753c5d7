//! Timed games, under the rules of UPPAAL-Tiga, and the liveness queries that are games of one player.
//!
//! `predecessor` is the one operator. `on_the_fly` iterates it while exploring, for safety and
//! reachability, and `backward` hands it to the general fixpoint for the other objectives.

mod backward;
mod on_the_fly;
mod predecessor;
#[cfg(test)]
mod regions;
mod resistance;
#[cfg(test)]
mod tests;
mod walk;
mod witness;

pub use predecessor::{Act, Rule};
pub use witness::{cooperation, endless_run, leads_to_violation, run_to_goal};

use super::budget::Budget;
use super::explore::{Graph, LinkKind, Orders, Precision, Share};
use super::task::{Endless, Task};
use super::zone::{Valuation, Zone};
use crate::error::Result;
use crate::game::fixpoint::Bounds;
use backward::Arena;
use predecessor::Terms;
use witness::Witness;

/// Some seconds.
const COARSE_WORK: u64 = 1 << 30;

/// A solved game. Its winning set is exact if the whole graph was explored, and always at the initial state.
pub struct Solution<'a> {
    pub graph: Graph<'a>,
    /// For each node.
    pub won: Vec<Share>,
    /// In the order of rank. A safety game has none, since they follow from `won`.
    rules: Option<Vec<Rule>>,
    /// For a safety game, what was found lost, in the order found.
    losses: Vec<(u32, Zone)>,
}

fn has_origin(graph: &Graph, set: &[Share]) -> bool {
    let origin = Valuation::origin(graph.task().network.clocks.len());
    set[graph.root as usize]
        .side(true)
        .is_none_or(|zones| zones.iter().any(|zone| origin.is_in(zone)))
}

/// Expands every node, and opens every link but the controller's if it is under orders.
pub fn explore(graph: &mut Graph, budget: &Budget) -> Result<()> {
    explore_until(graph, budget, |_| Ok(false))
}

/// Looks for a run. One in a part of the graph is one in all of it, so the search may end early.
pub fn find_run(
    graph: &mut Graph,
    budget: &Budget,
    look: impl Fn(&Graph) -> Result<Witness>,
) -> Result<Witness> {
    let (mut found, mut due) = ((false, None), 64);
    explore_until(graph, budget, |graph| {
        if graph.vertices.len() >= due {
            (found, due) = (look(graph)?, 8 * graph.vertices.len());
        }
        Ok(found.0)
    })?;
    if found.0 { Ok(found) } else { look(graph) }
}

fn explore_until(
    graph: &mut Graph,
    budget: &Budget,
    mut is_over: impl FnMut(&Graph) -> Result<bool>,
) -> Result<()> {
    graph.start()?;
    let mut checked = 0;
    while let Some(node) = graph.next(|_| true) {
        graph.expand(node)?;
        if graph.space.is_outgrown() {
            checked = 0;
            graph.start()?;
            continue;
        }
        let (zone, links) = (graph.space.zone(node), graph.outgoing(node));
        graph.spend(budget, 1 + links.len(), 0)?;
        witness::check_faults_now_and_then(graph, &mut checked, budget)?;
        for link in links {
            if graph.orders.is_none() || graph.links[link].kind != LinkKind::Controller {
                graph.open(link, &zone, |_| true);
            }
        }
        if is_over(graph)? {
            return Ok(());
        }
    }
    witness::check_faults(graph, budget)
}

/// Solves on a graph whose links from the environment are all open.
fn solve_backward<'a>(
    graph: Graph<'a>,
    upper: Option<Vec<Share>>,
    records: bool,
    budget: &Budget,
) -> Result<Solution<'a>> {
    let each = |share: fn(&Graph, u32) -> Share| {
        graph
            .nodes()
            .map(|node| share(&graph, node))
            .collect::<Vec<_>>()
    };
    let upper = upper.unwrap_or_else(|| each(|graph, node| graph.vertex(node).safe.clone()));
    let bounds = Bounds {
        lower: each(|graph, node| graph.vertex(node).goal.clone()).into(),
        upper: upper.into(),
    };
    let (won, mut rules) = Arena {
        graph: &graph,
        terms: Terms::game(graph.task()),
        records,
        budget,
    }
    .solve(&graph.task().acceptance(), bounds)?;
    Ok(Solution {
        won: won.to_vec(),
        rules: rules.pop(),
        losses: Vec::new(),
        graph,
    })
}

impl<'a> Solution<'a> {
    /// Decides the game from its initial state. With `records`, it keeps what a strategy or a losing play needs.
    pub fn new(task: &'a Task, records: bool, budget: &Budget) -> Result<Self> {
        if let Some(coarse) = task.coarse()
            && let Some(solution) =
                budget.attempt(COARSE_WORK, |budget| Self::new(coarse, records, budget))?
            && solution.is_won()
        {
            return Ok(solution);
        }
        let graph = Graph::new(task, Precision::Reachability, true);
        if matches!(task.endless, Endless::Rabin(_)) {
            return Self::whole(graph, records, budget);
        }
        let first = on_the_fly::solve(graph, records, budget)?;
        if task.ticks.is_empty() || !first.is_won() {
            return Ok(first);
        }
        // That avoided timelocks. The moves that it needed may well let time diverge too.
        let safe = first
            .graph
            .nodes()
            .map(|node| {
                if first.graph.is_expanded(node) {
                    first.won[node as usize].clone()
                } else {
                    Share::Nothing
                }
            })
            .collect();
        let second = solve_backward(first.graph, Some(safe), records, budget)?;
        if second.is_won() {
            Ok(second)
        } else {
            Self::whole(second.graph, records, budget)
        }
    }

    /// Solves the game from every state of the graph.
    pub fn whole(mut graph: Graph<'a>, records: bool, budget: &Budget) -> Result<Self> {
        explore(&mut graph, budget)?;
        solve_backward(graph, None, records, budget)
    }

    /// Whether the strategy that gives `orders` wins.
    pub fn is_won_by(task: &'a Task, orders: &'a Orders<'a>, budget: &Budget) -> Result<bool> {
        let mut graph = Graph::new(task, Precision::Reachability, true);
        graph.orders = Some(orders);
        Ok(Self::whole(graph, false, budget)?.is_won())
    }

    pub fn is_won(&self) -> bool {
        has_origin(&self.graph, &self.won)
    }

    /// Hands out the rules of each node that the strategy can reach, with their ranks. The game must be won.
    pub fn each_rule(&self, budget: &Budget, mut visit: impl FnMut(&Rule, usize)) -> Result<()> {
        let graph = &self.graph;
        let mut ranks: Vec<usize> = (0..self.rules.as_ref().map_or(0, Vec::len)).collect();
        let logged = self.rules.as_deref().unwrap_or(&[]);
        ranks.sort_by_key(|&rank| logged[rank].node);
        let (mut is_seen, mut todo) = (
            vec![false; graph.vertices.len()],
            std::collections::VecDeque::from([graph.root]),
        );
        is_seen[graph.root as usize] = true;
        while let Some(node) = todo.pop_front() {
            let (zone, first) = (
                graph.space.zone(node),
                ranks.partition_point(|&rank| logged[rank].node < node),
            );
            let done: Vec<_> = graph
                .vertex(node)
                .goal
                .inside(&zone)
                .into_iter()
                .map(|zone| Rule {
                    node,
                    zone,
                    act: Act::Done,
                    colours: 0,
                    memory: 0,
                })
                .collect();
            let derived = if self.rules.is_none() {
                on_the_fly::safety_rules(graph, node, &self.won)
            } else {
                Vec::new()
            };
            let own = ranks[first..]
                .iter()
                .take_while(|&&rank| logged[rank].node == node)
                .map(|&rank| (&logged[rank], rank + 1));
            let mut used = Vec::new();
            for (rule, rank) in done
                .iter()
                .map(|rule| (rule, 0))
                .chain(derived.iter().map(|rule| (rule, 1)))
                .chain(own)
            {
                visit(rule, rank);
                let is_used = |&link: &usize| match rule.act {
                    Act::Done | Act::Tick(_) => false,
                    _ if rule.act == Act::Take(link) => true,
                    _ => {
                        graph.links[link].kind == LinkKind::Environment
                            && rule
                                .zone
                                .with(&graph.step(&graph.links[link]).guard)
                                .is_some()
                    }
                };
                used.extend(
                    graph
                        .outgoing(node)
                        .filter(is_used)
                        .map(|link| graph.links[link].target),
                );
            }
            graph.spend(budget, 4 * (1 + used.len()), 0)?;
            todo.extend(used.into_iter().filter(|&target| {
                is_seen
                    .get_mut(target as usize)
                    .is_some_and(|seen| !std::mem::replace(seen, true))
            }));
        }
        Ok(())
    }
}
