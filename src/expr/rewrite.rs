//! Rewritings that keep an expression's meaning, but let intervals see more of it.

use super::{Binary, Graph, Node, Unary};
use rustc_hash::FxHashMap;
use std::f64::consts::{PI, TAU};

/// A branch is copied to be guarded, so nested ones would otherwise double at each level.
const MAX_GUARDED_NODES: usize = 64;

/// How many parts of a condition are searched for bounds.
const MAX_FACTS: usize = 64;

/// How a periodic variable is wrapped where its range's two ends meet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Seam {
    /// By one remainder. A box across the seam then meets the whole range.
    Remainder,
    /// The turns next to the range are cases of their own. That multiplies the size by four, but a
    /// box across the seam then meets only the values near the two ends.
    ByTurns,
}

impl Graph {
    /// `roots`, with each node of `replacements` replaced wherever they use it.
    pub fn substitute(&mut self, roots: &[usize], replacements: &[(usize, usize)]) -> Vec<usize> {
        let mut image: FxHashMap<usize, usize> = replacements.iter().copied().collect();
        for node in self.below(roots) {
            if !image.contains_key(&node) {
                let copy = self.add(self.node(node).map_operands(|operand| image[&operand]));
                image.insert(node, copy);
            }
        }
        roots.iter().map(|root| image[root]).collect()
    }

    /// `if(condition, a, b)`. Over a box that the condition cuts, both branches are evaluated
    /// throughout. So one that could be undefined is first confined to where it applies.
    pub(super) fn guarded(&mut self, condition: usize, branches: [usize; 2]) -> usize {
        let [a, b] = [(branches[0], true), (branches[1], false)].map(|(branch, holds)| {
            if self.is_total(branch) || self.is_larger(branch, MAX_GUARDED_NODES) {
                return branch;
            }
            let replacements = self.clamps(condition, holds);
            self.substitute(&[branch], &replacements)[0]
        });
        self.add(Node::If(condition, a, b))
    }

    /// Pairs of nodes that are equal wherever `condition` is `holds`, the second being clamped to
    /// that side.
    fn clamps(&mut self, condition: usize, holds: bool) -> Vec<(usize, usize)> {
        let mut pairs = Vec::new();
        let mut facts = vec![(condition, holds)];
        for _ in 0..MAX_FACTS {
            let Some((condition, holds)) = facts.pop() else {
                break;
            };
            match (self.node(condition), holds) {
                (Node::Unary(Unary::Not, a), _) => facts.push((a, !holds)),
                (Node::Binary(Binary::And, a, b), true)
                | (Node::Binary(Binary::Or, a, b), false) => {
                    facts.extend([(a, holds), (b, holds)]);
                }
                (Node::Binary(Binary::Less | Binary::LessOrEqual, a, b), _) => {
                    let (small, large) = if holds { (a, b) } else { (b, a) };
                    let gap = self.add(Node::Binary(Binary::Sub, large, small));
                    let zero = self.number(0.0).node;
                    for (node, clamp, bound) in [
                        (gap, Binary::Max, zero),
                        (small, Binary::Min, large),
                        (large, Binary::Max, small),
                    ] {
                        if self.constant(node).is_none() && self.constant(bound).is_some() {
                            pairs.push((node, self.add(Node::Binary(clamp, node, bound))));
                        }
                    }
                }
                _ => {}
            }
        }
        pairs
    }

    /// `root` less the variable numbered `index`, which cancels where `root` adds something to it.
    /// Then `x + u` moves by exactly `u`, whatever `x` is.
    pub fn displacement(&mut self, root: usize, index: usize) -> usize {
        let variable = self.variable(index).node;
        let zero = self.number(0.0).node;
        let mut cancelled = FxHashMap::from_iter([(variable, zero)]);
        for node in self.below(&[root]) {
            let has = |operand: usize| cancelled.contains_key(&operand);
            let rest = match self.node(node) {
                Node::Binary(operator @ (Binary::Add | Binary::Sub), a, b) if has(a) => {
                    Node::Binary(operator, cancelled[&a], b)
                }
                Node::Binary(Binary::Add, a, b) if has(b) => {
                    Node::Binary(Binary::Add, a, cancelled[&b])
                }
                Node::Binary(operator @ (Binary::Min | Binary::Max), a, b) if has(a) || has(b) => {
                    let [a, b] = [a, b].map(|side| self.less(side, variable, &cancelled));
                    Node::Binary(operator, a, b)
                }
                Node::If(condition, a, b) if has(a) || has(b) => {
                    let [a, b] = [a, b].map(|side| self.less(side, variable, &cancelled));
                    Node::If(condition, a, b)
                }
                _ => continue,
            };
            // Constants that meet only here keep their rounding error.
            let was_rigorous = std::mem::replace(&mut self.is_rigorous, true);
            cancelled.insert(node, self.add(rest));
            self.is_rigorous = was_rigorous;
        }
        self.less(root, variable, &cancelled)
    }

    /// `node - variable`. `cancelled` has that for the nodes in which the variable cancels.
    fn less(&mut self, node: usize, variable: usize, cancelled: &FxHashMap<usize, usize>) -> usize {
        match cancelled.get(&node) {
            Some(&rest) => rest,
            None => self.add(Node::Binary(Binary::Sub, node, variable)),
        }
    }

    /// Whether the form of `roots` proves that they don't change when `variable` grows by `period`.
    pub fn repeats(&self, roots: &[usize], variable: usize, period: f64) -> bool {
        // What each node grows by, or NaN if that is not one number.
        let mut growth: FxHashMap<usize, f64> = FxHashMap::default();
        let whole = |turns: f64| (turns - turns.round()).abs() <= 4.0 * f64::EPSILON * turns.abs();
        let value = |node: usize| {
            self.constant(node)
                .map_or(f64::NAN, |constant| constant.value)
        };
        for index in self.below(roots) {
            let node = self.node(index);
            let by = |operand: usize| growth[&operand];
            let grows = match node {
                _ if index == variable => period,
                _ if node.operands().all(|operand| by(operand) == 0.0) => 0.0,
                Node::Unary(Unary::Neg, a) => -by(a),
                Node::Unary(Unary::Sin | Unary::Cos, a) if whole(by(a) / TAU) => 0.0,
                Node::Unary(Unary::Tan, a) if whole(by(a) / PI) => 0.0,
                Node::Binary(Binary::Add, a, b) => by(a) + by(b),
                Node::Binary(Binary::Sub, a, b) => by(a) - by(b),
                Node::Binary(Binary::Mul, a, b) if by(a) == 0.0 => value(a) * by(b),
                Node::Binary(Binary::Mul, a, b) => by(a) * value(b),
                Node::Binary(Binary::Div, a, b) => by(a) / value(b),
                _ => f64::NAN,
            };
            growth.insert(index, grows);
        }
        roots.iter().all(|root| growth[root] == 0.0)
    }

    /// `roots` as they are when `variable` is first wrapped into `[lo, hi)`.
    pub fn wrapped(
        &mut self,
        roots: &[usize],
        variable: usize,
        [lo, hi]: [f64; 2],
        seam: Seam,
    ) -> Vec<usize> {
        let [before, lo, hi, after, span] =
            [lo - (hi - lo), lo, hi, hi + (hi - lo), hi - lo].map(|x| self.number(x).node);
        let mut apply = |operator, a, b| self.add(Node::Binary(operator, a, b));
        let offset = apply(Binary::Sub, variable, lo);
        let raised = apply(Binary::Add, variable, span);
        let lowered = apply(Binary::Sub, variable, span);
        let below = [before, lo, hi, after].map(|end| apply(Binary::Less, variable, end));
        let turns = apply(Binary::Div, offset, span);
        let turns = self.add(Node::Unary(Unary::Floor, turns));
        let shift = self.add(Node::Binary(Binary::Mul, turns, span));
        let remainder = self.add(Node::Binary(Binary::Sub, variable, shift));
        let far = self.substitute(roots, &[(variable, remainder)]);
        if seam == Seam::Remainder {
            return far;
        }
        let [raised, lowered] =
            [raised, lowered].map(|moved| self.substitute(roots, &[(variable, moved)]));
        let cases = |at: usize| {
            let cases = below
                .into_iter()
                .zip([far[at], raised[at], roots[at], lowered[at]]);
            cases.rev().fold(far[at], |rest, (condition, value)| {
                self.add(Node::If(condition, value, rest))
            })
        };
        (0..roots.len()).map(cases).collect()
    }
}
