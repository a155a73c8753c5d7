//! The states of an automaton that lie on an accepted cycle (Baier and others, Generic Emptiness
//! Check for Fun and Profit, 2019).

use super::acceptance::{Acceptance, Colours, MAX_COLOUR_SETS};
use super::graph::Graph;
use crate::base::error::Result;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

impl Graph {
    /// The strongly connected sets, with a cycle, of the part of the graph within `states`.
    fn components(&self, group_of: &[usize], states: &[usize]) -> Vec<Vec<usize>> {
        let mut part = DiGraph::<Option<usize>, ()>::new();
        let nodes: FxHashMap<usize, NodeIndex> = states
            .iter()
            .map(|&at| (at, part.add_node(Some(at))))
            .collect();
        // A group's edges all pass through one extra node, so every cycle has at least two.
        let mut hubs = FxHashMap::default();
        for state in states {
            let hub = *hubs.entry(group_of[*state]).or_insert_with_key(|&group| {
                let hub = part.add_node(None);
                let successors = self.groups[group].successors.iter();
                part.extend_with_edges(successors.filter_map(|to| Some((hub, *nodes.get(to)?))));
                hub
            });
            part.add_edge(nodes[state], hub, ());
        }
        let cyclic = kosaraju_scc(&part)
            .into_iter()
            .filter(|component| component.len() > 1);
        let states =
            |nodes: Vec<NodeIndex>| nodes.into_iter().filter_map(|node| part[node]).collect();
        cyclic.map(states).collect()
    }

    /// For each state, whether it lies on a cycle whose states' `colours` are accepted.
    pub fn on_accepted_cycle(
        &self,
        colours: &[Colours],
        acceptance: &Acceptance,
    ) -> Result<Vec<bool>> {
        let mut group_of = vec![0; colours.len()];
        let mut found = vec![false; colours.len()];
        for (number, group) in self.groups.iter().enumerate() {
            for &state in &group.states {
                group_of[state] = number;
            }
        }
        let mut work = vec![(0..colours.len()).collect::<Vec<_>>()];
        let mut budget = MAX_COLOUR_SETS;
        while let Some(states) = work.pop() {
            crate::base::progress::tick(states.len())?;
            for component in self.components(&group_of, &states) {
                let present = component.iter().fold(0, |all, &state| all | colours[state]);
                if acceptance.accepts(present) {
                    component.iter().for_each(|&state| found[state] = true);
                    continue;
                }
                for subset in acceptance.largest_accepted(present, &mut budget)? {
                    let is_within = |&state: &usize| colours[state] & !subset == 0;
                    work.push(component.iter().copied().filter(is_within).collect());
                }
            }
        }
        Ok(found)
    }
}
