//! A solved game, and the rules of its strategy.

use super::backward::has_initial_state;
use super::extraction::safety_rules;
use super::rule::{Act, Rule};
use crate::base::error::Result;
use crate::plant::timed::budget::Budget;
use crate::plant::timed::explore::{Graph, LinkKind, NONE, Subset};
use crate::zone::Zone;
use std::collections::VecDeque;

/// A part of a node from which the environment wins a safety game.
pub struct Loss {
    pub node: u32,
    pub zone: Zone,
}

/// What a solver keeps besides the winning region. It is empty unless the solver was recording.
pub enum Evidence {
    /// In the order of rank.
    Rules(Vec<Rule>),
    /// Of a safety game, in the order found. Its rules need no rank, and follow from the region.
    Losses(Vec<Loss>),
}

/// A solved game. Its winning region is exact if the whole graph was explored, and always at the
/// initial state.
pub struct Solution<'a> {
    pub graph: Graph<'a>,
    /// For each node.
    pub winning_region: Vec<Subset>,
    pub(super) evidence: Evidence,
}

impl Solution<'_> {
    pub fn is_won(&self) -> bool {
        has_initial_state(&self.graph, &self.winning_region)
    }

    /// Hands out the rules of each node that the strategy can reach, with their ranks, from the
    /// initial node outwards. The goal has rank 0. The game must be won.
    pub fn each_rule(&self, budget: &Budget, mut visit: impl FnMut(&Rule, usize)) -> Result<()> {
        let graph = &self.graph;
        let recorded = self.recorded_by_node();
        let mut is_seen = vec![false; graph.vertices.len()];
        is_seen[graph.root as usize] = true;
        let mut waiting = VecDeque::from([graph.root]);
        while let Some(node) = waiting.pop_front() {
            let mut targets = Vec::new();
            self.each_rule_of(node, &recorded, |rule, rank| {
                visit(rule, rank);
                let used = graph
                    .outgoing(node)
                    .filter(|&link| allows(graph, rule, link));
                targets.extend(used.map(|link| graph.links[link].target));
            });
            graph.spend(budget, 4 * (1 + targets.len()), 0)?;
            for target in targets {
                if target != NONE && !is_seen[target as usize] {
                    is_seen[target as usize] = true;
                    waiting.push_back(target);
                }
            }
        }
        Ok(())
    }

    fn recorded(&self) -> &[Rule] {
        match &self.evidence {
            Evidence::Rules(rules) => rules,
            Evidence::Losses(_) => &[],
        }
    }

    /// The indices of the recorded rules, sorted by node and then by rank.
    fn recorded_by_node(&self) -> Vec<usize> {
        let rules = self.recorded();
        let mut indices: Vec<usize> = (0..rules.len()).collect();
        indices.sort_by_key(|&at| rules[at].node);
        indices
    }

    fn each_rule_of(&self, node: u32, by_node: &[usize], mut visit: impl FnMut(&Rule, usize)) {
        let graph = &self.graph;
        for zone in graph.labels(node).goal.inside(&graph.space.zone(node)) {
            let done = Rule {
                node,
                zone,
                act: Act::Done,
                colours: 0,
                memory: 0,
            };
            visit(&done, 0);
        }
        match &self.evidence {
            Evidence::Losses(_) => {
                for rule in safety_rules(graph, node, &self.winning_region) {
                    visit(&rule, 1);
                }
            }
            Evidence::Rules(rules) => {
                let first = by_node.partition_point(|&at| rules[at].node < node);
                let later = by_node[first..].iter();
                for &at in later.take_while(|&&at| rules[at].node == node) {
                    visit(&rules[at], at + 1);
                }
            }
        }
    }
}

/// Whether a play may go on by `link` while `rule` is in force.
fn allows(graph: &Graph, rule: &Rule, link: usize) -> bool {
    match rule.act {
        Act::Done | Act::Tick(_) => false,
        Act::Take(taken) if taken == link => true,
        Act::Take(_) | Act::Wait => {
            let link = &graph.links[link];
            link.kind == LinkKind::Environment && rule.zone.with(&graph.step(link).guard).is_some()
        }
    }
}
