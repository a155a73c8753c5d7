//! Diagrams as plain data, to store, export and evaluate without the library.
//!
//! Roots 0 and 1 are the constants, and root `k + 2` is node `k`. A node comes after those that it
//! leads to.

use super::{Bdd, Manager};
use crate::base::error::Result;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

pub type Root = u32;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Frozen {
    /// The variable, then the roots where it is false and where it is true.
    pub nodes: Vec<[u32; 3]>,
}

impl Frozen {
    /// Adds `functions`, which share their common nodes.
    pub fn add<'a>(&mut self, functions: impl IntoIterator<Item = &'a Bdd>) -> Vec<Root> {
        let mut memo = FxHashMap::default();
        functions
            .into_iter()
            .map(|function| self.copy(function, &mut memo))
            .collect()
    }

    fn copy(&mut self, function: &Bdd, memo: &mut FxHashMap<Bdd, Root>) -> Root {
        if let Some(&known) = memo.get(function) {
            return known;
        }
        let root = match function.branch() {
            Some((variable, [low, high])) => {
                let node = [
                    variable as u32,
                    self.copy(&low, memo),
                    self.copy(&high, memo),
                ];
                self.nodes.push(node);
                self.nodes.len() as Root + 1
            }
            None => function.is(true).into(),
        };
        memo.insert(function.clone(), root);
        root
    }

    /// Only the nodes that `roots` need, and those roots as numbered there.
    pub fn part(&self, roots: impl IntoIterator<Item = Root>) -> (Self, Vec<Root>) {
        let roots: Vec<Root> = roots.into_iter().collect();
        let mut needed = vec![false; self.nodes.len() + 2];
        roots.iter().for_each(|&root| needed[root as usize] = true);
        for (at, &[_, low, high]) in self.nodes.iter().enumerate().rev() {
            needed[low as usize] |= needed[at + 2];
            needed[high as usize] |= needed[at + 2];
        }
        let mut part = Self::default();
        let mut renamed = vec![0, 1];
        for (&[variable, low, high], &is_needed) in self.nodes.iter().zip(&needed[2..]) {
            if is_needed {
                part.nodes
                    .push([variable, renamed[low as usize], renamed[high as usize]]);
            }
            renamed.push(part.nodes.len() as Root + 1);
        }
        let roots = roots.into_iter().map(|root| renamed[root as usize]);
        (part, roots.collect())
    }

    /// The function of every root, in `manager`.
    pub fn thaw(&self, manager: &Manager) -> Result<Vec<Bdd>> {
        let mut all = vec![manager.constant(false), manager.constant(true)];
        for &[variable, low, high] in &self.nodes {
            all.push(
                manager
                    .variable(variable as usize)?
                    .choose(&all[high as usize], &all[low as usize])?,
            );
        }
        Ok(all)
    }

    /// The variable that `root` tests and its two sides, unless it is a constant.
    pub fn branch(&self, root: Root) -> Option<(usize, [Root; 2])> {
        self.nodes
            .get((root as usize).checked_sub(2)?)
            .map(|&[variable, low, high]| (variable as usize, [low, high]))
    }

    pub fn evaluate(&self, mut root: Root, value: impl Fn(usize) -> bool) -> bool {
        while let Some((variable, sides)) = self.branch(root) {
            root = sides[usize::from(value(variable))];
        }
        root == 1
    }

    /// The variable of each node.
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.nodes.iter().map(|node| node[0] as usize)
    }

    /// The share of all valuations that satisfy `root`.
    pub fn share(&self, root: Root) -> f64 {
        let mut shares = vec![0.0, 1.0];
        for &[_, low, high] in &self.nodes {
            shares.push(0.5 * (shares[low as usize] + shares[high as usize]));
        }
        shares[root as usize]
    }

    /// Whether `roots` exist, and every node leads only to earlier nodes with later variables.
    pub fn is_ordered(&self, roots: impl IntoIterator<Item = Root>) -> bool {
        let is_ordered = |(at, &[variable, low, high]): (usize, &[u32; 3])| {
            let is_below = |side: Root| {
                self.branch(side)
                    .is_none_or(|below| below.0 > variable as usize)
            };
            [low, high]
                .into_iter()
                .all(|side| (side as usize) < at + 2 && is_below(side))
        };
        self.nodes.iter().enumerate().all(is_ordered)
            && roots
                .into_iter()
                .all(|root| (root as usize) < self.nodes.len() + 2)
    }
}

/// What is simplest to read off the plain data.
impl Bdd {
    /// The variables that it depends on.
    pub fn support(&self) -> FxHashSet<usize> {
        let mut frozen = Frozen::default();
        frozen.add([self]);
        frozen.variables().collect()
    }

    /// How many values of `variables` variables, which include its own, satisfy it. Exact up to
    /// 2^53.
    pub fn count(&self, variables: usize) -> f64 {
        let mut frozen = Frozen::default();
        let [root] = frozen.add([self])[..] else {
            unreachable!("one root for one function")
        };
        libm::scalbn(frozen.share(root), variables as i32)
    }
}
