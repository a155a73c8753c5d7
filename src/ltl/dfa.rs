//! Complete deterministic automata with symbolic edges, and their minimization.

use super::diagram::{Diagram, Diagrams, Memo};
use crate::error::{Error, Result};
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
        Self { items: vec![first.clone()], index: FxHashMap::from_iter([(first, 0)]) }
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
            let error = Error::limit(format!("the formula's automaton is past the limit of {MAX_STATES} states"));
            return Err(
                error.help("each sample that the formula must remember can double the states: shorten the delays")
            );
        }
        Ok(())
    }
}

/// State 0 is initial. `next[state]` maps a letter to the successor.
#[derive(Clone, Debug, Default)]
pub(super) struct Dfa {
    pub diagrams: Diagrams,
    pub next: Vec<Diagram>,
}

impl Dfa {
    fn predecessors(&self) -> Vec<Vec<usize>> {
        let mut predecessors = vec![Vec::new(); self.next.len()];
        for (state, &edges) in self.next.iter().enumerate() {
            self.diagrams.leaves(edges).into_iter().for_each(|target| predecessors[target].push(state));
        }
        predecessors
    }

    /// The states from which some word leads to a `target`.
    pub fn can_reach(&self, target: impl Fn(usize) -> bool) -> Vec<bool> {
        self.attractor(target, vec![1; self.next.len()])
    }

    /// The states from which every infinite word leads to a `target`.
    pub fn must_reach(&self, target: impl Fn(usize) -> bool) -> Vec<bool> {
        self.attractor(target, self.next.iter().map(|&edges| self.diagrams.leaves(edges).len()).collect())
    }

    /// The targets, and every state with `needed` of its successors in the result.
    fn attractor(&self, target: impl Fn(usize) -> bool, mut needed: Vec<usize>) -> Vec<bool> {
        let predecessors = self.predecessors();
        let mut inside: Vec<bool> = (0..self.next.len()).map(target).collect();
        let mut stack: Vec<usize> = (0..self.next.len()).filter(|&state| inside[state]).collect();
        while let Some(state) = stack.pop() {
            for &source in &predecessors[state] {
                if !inside[source] {
                    needed[source] -= 1;
                    inside[source] = needed[source] == 0;
                    stack.extend(inside[source].then_some(source));
                }
            }
        }
        inside
    }

    /// The smallest automaton that gives every word the same colour, with its states' colours.
    ///
    /// Moore's refinement, looking again only at the predecessors of states that changed class.
    pub fn minimize<C: Copy + Eq + Hash>(&self, colours: &[C]) -> Result<(Self, Vec<C>)> {
        let mut palette = Numbering::starting_with(colours[0]);
        let mut class: Vec<usize> = colours.iter().map(|&colour| palette.number(colour)).collect();
        let mut sizes = vec![0; palette.items.len()];
        class.iter().for_each(|&class| sizes[class] += 1);
        let predecessors = self.predecessors();
        let mut suspects: Vec<usize> = (0..self.next.len()).collect();
        while !suspects.is_empty() {
            let (mut signatures, mut memo) = (Diagrams::default(), Memo::default());
            let mut classes: BTreeMap<usize, BTreeMap<Diagram, Vec<usize>>> = BTreeMap::new();
            for state in std::mem::take(&mut suspects) {
                let signature = signatures.import(&self.diagrams, self.next[state], &mut memo, &mut |to| class[to])?;
                classes.entry(class[state]).or_default().entry(signature).or_default().push(state);
            }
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
                        suspects.extend(&predecessors[state]);
                    }
                    sizes[old] -= group.len();
                    sizes.push(group.len());
                }
            }
            suspects.sort_unstable();
            suspects.dedup();
        }
        let mut member = vec![0; sizes.len()];
        class.iter().enumerate().for_each(|(state, &class)| member[class] = state);
        let (mut order, mut memo, mut minimal) = (Numbering::starting_with(class[0]), Memo::default(), Self::default());
        while let Some(&current) = order.items.get(minimal.next.len()) {
            let edges = self.next[member[current]];
            let edges = minimal.diagrams.import(&self.diagrams, edges, &mut memo, &mut |to| order.number(class[to]))?;
            minimal.next.push(edges);
        }
        Ok((minimal, order.items.iter().map(|&class| colours[member[class]]).collect()))
    }
}
