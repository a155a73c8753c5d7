//! Moore's partition refinement, looking again only at the predecessors of states that changed
//! class.

use super::dfa::{Dfa, Numbering};
use super::diagram::{Diagram, Diagrams, Memo};
use super::graph::Graph;
use crate::base::error::Result;
use crate::base::progress;
use std::collections::BTreeMap;
use std::hash::Hash;

impl Dfa {
    /// The smallest automaton that gives every word the same colour, with its states' colours.
    pub fn minimize<C: Copy + Eq + Hash>(&self, colours: &[C]) -> Result<(Self, Vec<C>)> {
        let mut partition = Partition::by_colour(colours);
        let graph = self.graph()?;
        let mut suspects: Vec<usize> = (0..self.next.len()).collect();
        while !suspects.is_empty() {
            let sorted = partition.sort(self, &suspects)?;
            suspects = partition.split(sorted, &graph)?;
        }
        let (minimal, members) = partition.quotient(self)?;
        Ok((
            minimal,
            members.into_iter().map(|state| colours[state]).collect(),
        ))
    }
}

/// States by their class, and then by their signature: the function from letters to the next class.
type Sorted = BTreeMap<usize, BTreeMap<Diagram, Vec<usize>>>;

struct Partition {
    /// By state.
    class: Vec<usize>,
    /// By class.
    sizes: Vec<usize>,
}

impl Partition {
    fn by_colour<C: Copy + Eq + Hash>(colours: &[C]) -> Self {
        let mut palette = Numbering::starting_with(colours[0]);
        let class: Vec<usize> = colours.iter().map(|&own| palette.number(own)).collect();
        let mut sizes = vec![0; palette.items.len()];
        for &class in &class {
            sizes[class] += 1;
        }
        Self { class, sizes }
    }

    fn sort(&self, dfa: &Dfa, suspects: &[usize]) -> Result<Sorted> {
        let mut signatures = Diagrams::default();
        let mut memo = Memo::default();
        let mut class_of = |state: usize| self.class[state];
        let mut sorted = Sorted::new();
        for &state in suspects {
            progress::tick(4)?;
            let signature =
                signatures.import(&dfa.diagrams, dfa.next[state], &mut memo, &mut class_of)?;
            let class = sorted.entry(self.class[state]).or_default();
            class.entry(signature).or_default().push(state);
        }
        Ok(sorted)
    }

    /// Gives suspects with a signature of their own a new class. Returns the next suspects: the
    /// predecessors of the states that moved.
    fn split(&mut self, sorted: Sorted, graph: &Graph) -> Result<Vec<usize>> {
        let mut sources: Vec<usize> = Vec::new();
        for (old, by_signature) in sorted {
            // A suspect leads to a new class and the other members don't, so it leaves them. If
            // there are no others, the largest block keeps the old class.
            let mut blocks: Vec<Vec<usize>> = by_signature.into_values().collect();
            if blocks.iter().map(Vec::len).sum::<usize>() == self.sizes[old] {
                blocks.sort_by_key(Vec::len);
                blocks.pop();
            }
            for block in blocks {
                for &state in &block {
                    self.class[state] = self.sizes.len();
                    progress::tick(graph.sources[state].len())?;
                    sources.extend(&graph.sources[state]);
                }
                self.sizes[old] -= block.len();
                self.sizes.push(block.len());
            }
        }
        sources.sort_unstable();
        sources.dedup();
        let groups = sources.into_iter().map(|group| &graph.groups[group]);
        Ok(groups.flat_map(|group| &group.states).copied().collect())
    }

    /// The automaton of the classes that can be reached, and a member of each.
    fn quotient(&self, dfa: &Dfa) -> Result<(Dfa, Vec<usize>)> {
        let mut member = vec![0; self.sizes.len()];
        for (state, &class) in self.class.iter().enumerate() {
            member[class] = state;
        }
        let mut order = Numbering::starting_with(self.class[0]);
        let mut memo = Memo::default();
        let mut minimal = Dfa::default();
        while let Some(&class) = order.items.get(minimal.next.len()) {
            let edges = dfa.next[member[class]];
            let mut number = |state: usize| order.number(self.class[state]);
            let edges = minimal
                .diagrams
                .import(&dfa.diagrams, edges, &mut memo, &mut number)?;
            minimal.next.push(edges);
        }
        let members = order.items.iter().map(|&class| member[class]).collect();
        Ok((minimal, members))
    }
}
