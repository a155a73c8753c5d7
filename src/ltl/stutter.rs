//! Whether a requirement counts samples, so that another period would change what it asks for.
//!
//! One that doesn't is *stutter-invariant*: repeating a letter never changes its verdict. Both
//! tests here are sufficient only, so in doubt a requirement counts samples.

use super::diagram::{Branch, Diagram};
use super::formula::{FOREVER, Formula, Id, View};
use super::monitor::Monitor;
use rustc_hash::FxHashSet;

impl Formula {
    /// Whether a next or a bounded operator occurs in one of `roots`.
    pub(super) fn counts_samples(&self, roots: impl IntoIterator<Item = Id>) -> bool {
        let mut stack: Vec<Id> = roots.into_iter().collect();
        let mut seen = FxHashSet::default();
        while let Some(id) = stack.pop() {
            if !seen.insert(id) {
                continue;
            }
            match self.view(id) {
                View::Next(..) => return true,
                View::Until(horizon, ..) | View::Release(horizon, ..) if horizon != FOREVER => {
                    return true;
                }
                view => stack.extend(view.operands()),
            }
        }
        false
    }
}

impl Monitor {
    /// Whether some letter, read again, leaves the state that it led to. If none does, repeating
    /// letters changes neither the states that a run visits nor the colours that recur.
    pub(super) fn counts_samples(&self) -> bool {
        (0..self.standings().len()).any(|state| {
            let edges = self.edges(state);
            self.targets(edges)
                .into_iter()
                .any(|target| self.passes_through(edges, target))
        })
    }

    /// Whether a letter that `edges` lead to `target` also leads out of it.
    fn passes_through(&self, edges: Diagram, target: usize) -> bool {
        let mut stack = vec![(edges, self.edges(target))];
        let mut seen = FxHashSet::default();
        let is_target = |leaf| matches!(self.branch(leaf), Branch::Leaf(state) if state == target);
        while let Some((first, second)) = stack.pop() {
            if !seen.insert((first, second)) {
                continue;
            }
            match self.dfa.diagrams.cofactors(first, second) {
                Some(sides) => stack.extend(sides.a.into_iter().zip(sides.b)),
                None if is_target(first) && !is_target(second) => return true,
                None => {}
            }
        }
        false
    }
}
