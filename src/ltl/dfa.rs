//! Complete deterministic automata with symbolic edges, and their minimization.

use super::diagram::{Diagram, Diagrams, Memo};
use crate::base::error::{Error, Result};
use crate::base::progress::{self, Extent};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::hash::Hash;

const MAX_STATES: usize = 100_000;

/// Numbers distinct values in the order first seen.
#[derive(Debug)]
pub(super) struct Numbering<T> {
    pub items: Vec<T>,
    index: FxHashMap<T, usize>,
}

impl<T: Clone + Eq + Hash> Numbering<T> {
    pub fn starting_with(first: T) -> Self {
        Self {
            items: vec![first.clone()],
            index: FxHashMap::from_iter([(first, 0)]),
        }
    }

    pub fn number(&mut self, item: T) -> usize {
        *self.index.entry(item).or_insert_with_key(|item| {
            self.items.push(item.clone());
            self.items.len() - 1
        })
    }

    /// Fails if the values are the states of an automaton that has grown too large.
    pub fn check_size(&self) -> Result<()> {
        if self.items.len() > MAX_STATES {
            let error = Error::limit(format!(
                "the formula's automaton is past the limit of {MAX_STATES} states"
            ));
            return Err(error.help(
                "each sample that the formula must remember, and each part that must recur, can double the states",
            ));
        }
        progress::tick(16)
    }
}

/// State 0 is initial. `next[state]` maps a letter to the successor.
#[derive(Clone, Debug, Default)]
pub(super) struct Dfa {
    pub diagrams: Diagrams,
    pub next: Vec<Diagram>,
}

/// The graph of an automaton. States with the same edges form a group, which keeps it small when
/// many states differ only in their colours.
#[derive(Debug, Default)]
pub struct Graph {
    /// Each group's states, and their successors.
    pub groups: Vec<[Vec<usize>; 2]>,
    /// For each state, the groups that lead to it.
    sources: Vec<Vec<usize>>,
}

impl Graph {
    pub fn new(states: usize, groups: Vec<[Vec<usize>; 2]>) -> Result<Self> {
        let mut sources = vec![Vec::new(); states];
        for (group, [_, targets]) in groups.iter().enumerate() {
            progress::tick(targets.len())?;
            targets
                .iter()
                .for_each(|&target| sources[target].push(group));
        }
        Ok(Self { groups, sources })
    }

    /// The states from which some word leads to a `target`.
    pub fn can_reach(&self, target: impl Fn(usize) -> bool) -> Vec<bool> {
        self.attractor(target, vec![1; self.groups.len()])
    }

    /// The states from which every infinite word leads to a `target`.
    pub fn must_reach(&self, target: impl Fn(usize) -> bool) -> Vec<bool> {
        self.attractor(
            target,
            self.groups
                .iter()
                .map(|[_, targets]| targets.len())
                .collect(),
        )
    }

    /// The targets, and the states of every group with `needed` of its successors in the result.
    fn attractor(&self, target: impl Fn(usize) -> bool, mut needed: Vec<usize>) -> Vec<bool> {
        let mut inside: Vec<bool> = (0..self.sources.len()).map(target).collect();
        let mut stack: Vec<usize> = (0..inside.len()).filter(|&state| inside[state]).collect();
        while let Some(state) = stack.pop() {
            for &group in &self.sources[state] {
                if needed[group] == 1 {
                    let members = self.groups[group][0].iter();
                    stack.extend(
                        members.filter(|&&member| !std::mem::replace(&mut inside[member], true)),
                    );
                }
                needed[group] = needed[group].saturating_sub(1);
            }
        }
        inside
    }
}

impl Dfa {
    /// The automaton whose states are the values that `step` reaches from `first`, and those
    /// values. `step` sees a letter through the functions of `work` that `reads` lists for the
    /// state.
    pub fn explore<S: Clone + Eq + Hash>(
        first: S,
        work: &mut Diagrams,
        reads: impl Fn(&S) -> Vec<Diagram>,
        mut step: impl FnMut(&S, &[usize]) -> Result<S>,
    ) -> Result<(Self, Vec<S>)> {
        let mut states = Numbering::starting_with(first);
        let mut dfa = Self::default();
        while let Some(state) = states.items.get(dfa.next.len()).cloned() {
            progress::reached(Extent::States(states.items.len()));
            let mut tuples = Numbering::starting_with(Vec::new());
            let mut joint = Diagram::leaf(0);
            for part in reads(&state) {
                joint =
                    work.combine((joint, part), &mut Memo::default(), &mut |tuple, value| {
                        tuples.check_size()?;
                        Ok(tuples.number([&tuples.items[tuple][..], &[value]].concat()))
                    })?;
            }
            let mut successors = vec![0; tuples.items.len()];
            for tuple in work.leaves(joint) {
                progress::tick(16)?;
                successors[tuple] = states.number(step(&state, &tuples.items[tuple])?);
            }
            dfa.next.push(dfa.diagrams.import(
                work,
                joint,
                &mut Memo::default(),
                &mut |tuple| successors[tuple],
            )?);
            states.check_size()?;
        }
        Ok((dfa, states.items))
    }

    /// A copy of each state's edges in `work`.
    pub fn copy_into(&self, work: &mut Diagrams) -> Result<Vec<Diagram>> {
        let mut memo = Memo::default();
        self.next
            .iter()
            .map(|&edges| work.import(&self.diagrams, edges, &mut memo, &mut |to| to))
            .collect()
    }

    pub fn graph(&self) -> Result<Graph> {
        let mut index = FxHashMap::default();
        let mut groups = Vec::new();
        for (state, &edges) in self.next.iter().enumerate() {
            let group = *index.entry(edges).or_insert(groups.len());
            if group == groups.len() {
                let targets = self.diagrams.leaves(edges);
                progress::tick(targets.len())?;
                groups.push([Vec::new(), targets]);
            }
            groups[group][0].push(state);
        }
        Graph::new(self.next.len(), groups)
    }

    /// The smallest automaton that gives every word the same colour, with its states' colours.
    ///
    /// Moore's refinement, looking again only at the predecessors of states that changed class.
    pub fn minimize<C: Copy + Eq + Hash>(&self, colours: &[C]) -> Result<(Self, Vec<C>)> {
        let mut palette = Numbering::starting_with(colours[0]);
        let mut class: Vec<usize> = colours
            .iter()
            .map(|&colour| palette.number(colour))
            .collect();
        let mut sizes = vec![0; palette.items.len()];
        class.iter().for_each(|&class| sizes[class] += 1);
        let graph = self.graph()?;
        let mut suspects: Vec<usize> = (0..self.next.len()).collect();
        while !suspects.is_empty() {
            let mut signatures = Diagrams::default();
            let mut memo = Memo::default();
            let mut classes: BTreeMap<usize, BTreeMap<Diagram, Vec<usize>>> = BTreeMap::new();
            for state in std::mem::take(&mut suspects) {
                progress::tick(4)?;
                let signature =
                    signatures.import(&self.diagrams, self.next[state], &mut memo, &mut |to| {
                        class[to]
                    })?;
                classes
                    .entry(class[state])
                    .or_default()
                    .entry(signature)
                    .or_default()
                    .push(state);
            }
            let mut sources: Vec<usize> = Vec::new();
            for (old, groups) in classes {
                // A suspect leads to a new class and the others don't, so it leaves them, if any.
                let mut groups: Vec<Vec<usize>> = groups.into_values().collect();
                if groups.iter().map(Vec::len).sum::<usize>() == sizes[old] {
                    groups.sort_by_key(Vec::len);
                    groups.pop();
                }
                for group in groups {
                    for &state in &group {
                        class[state] = sizes.len();
                        progress::tick(graph.sources[state].len())?;
                        sources.extend(&graph.sources[state]);
                    }
                    sizes[old] -= group.len();
                    sizes.push(group.len());
                }
            }
            sources.sort_unstable();
            sources.dedup();
            suspects.extend(
                sources
                    .into_iter()
                    .flat_map(|group| &graph.groups[group][0]),
            );
        }
        let mut member = vec![0; sizes.len()];
        class
            .iter()
            .enumerate()
            .for_each(|(state, &class)| member[class] = state);
        let mut order = Numbering::starting_with(class[0]);
        let mut memo = Memo::default();
        let mut minimal = Self::default();
        while let Some(&current) = order.items.get(minimal.next.len()) {
            let edges = self.next[member[current]];
            let edges = minimal
                .diagrams
                .import(&self.diagrams, edges, &mut memo, &mut |to| {
                    order.number(class[to])
                })?;
            minimal.next.push(edges);
        }
        Ok((
            minimal,
            order
                .items
                .iter()
                .map(|&class| colours[member[class]])
                .collect(),
        ))
    }
}
