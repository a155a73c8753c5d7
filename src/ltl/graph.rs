//! The graph of an automaton, without its letters, and reachability in it.

use crate::base::error::Result;
use crate::base::progress;

/// States that have the same successors.
#[derive(Debug)]
pub struct Group {
    pub states: Vec<usize>,
    pub successors: Vec<usize>,
}

/// Grouping keeps the graph small when many states differ only in their colours.
#[derive(Debug, Default)]
pub struct Graph {
    pub groups: Vec<Group>,
    /// For each state, the groups that lead to it.
    pub(super) sources: Vec<Vec<usize>>,
}

impl Graph {
    pub fn new(states: usize, groups: Vec<Group>) -> Result<Self> {
        let mut sources = vec![Vec::new(); states];
        for (number, group) in groups.iter().enumerate() {
            progress::tick(group.successors.len())?;
            for &successor in &group.successors {
                sources[successor].push(number);
            }
        }
        Ok(Self { groups, sources })
    }

    /// The states from which some word leads to a `target`.
    pub fn can_reach(&self, target: impl Fn(usize) -> bool) -> Vec<bool> {
        self.attractor(target, vec![1; self.groups.len()])
    }

    /// The states from which every infinite word leads to a `target`.
    pub fn must_reach(&self, target: impl Fn(usize) -> bool) -> Vec<bool> {
        let counts = self.groups.iter().map(|group| group.successors.len());
        self.attractor(target, counts.collect())
    }

    /// The targets, and the states of every group with `needed` of its successors in the result.
    fn attractor(&self, target: impl Fn(usize) -> bool, mut needed: Vec<usize>) -> Vec<bool> {
        let mut inside: Vec<bool> = (0..self.sources.len()).map(target).collect();
        let mut stack: Vec<usize> = (0..inside.len()).filter(|&state| inside[state]).collect();
        while let Some(state) = stack.pop() {
            for &group in &self.sources[state] {
                if needed[group] == 1 {
                    for &member in &self.groups[group].states {
                        if !inside[member] {
                            inside[member] = true;
                            stack.push(member);
                        }
                    }
                }
                needed[group] = needed[group].saturating_sub(1);
            }
        }
        inside
    }
}
