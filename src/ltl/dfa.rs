//! Complete deterministic automata with symbolic edges, and their construction state by state.

use super::diagram::{Diagram, Diagrams, Memo};
use super::graph::{Graph, Group};
use crate::base::error::{Error, Result};
use crate::base::progress::{self, Extent};
use rustc_hash::FxHashMap;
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
                "each sample that the formula must remember, and each part that must recur, can \
                 double the states",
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
            // One function from letters to the tuple of all the values that the state reads.
            let mut tuples = Numbering::starting_with(Vec::new());
            let mut joint = Diagram::leaf(0);
            for part in reads(&state) {
                let mut append = |tuple: usize, value| {
                    tuples.check_size()?;
                    Ok(tuples.number([&tuples.items[tuple][..], &[value]].concat()))
                };
                joint = work.combine((joint, part), &mut Memo::default(), &mut append)?;
            }
            let mut successors = vec![0; tuples.items.len()];
            for tuple in work.leaves(joint) {
                progress::tick(16)?;
                successors[tuple] = states.number(step(&state, &tuples.items[tuple])?);
            }
            let mut successor = |tuple: usize| successors[tuple];
            let edges = dfa
                .diagrams
                .import(work, joint, &mut Memo::default(), &mut successor)?;
            dfa.next.push(edges);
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
                groups.push(Group {
                    states: Vec::new(),
                    successors: targets,
                });
            }
            groups[group].states.push(state);
        }
        Graph::new(self.next.len(), groups)
    }
}
