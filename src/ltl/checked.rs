//! The checkers' reading of a requirement, for `verify` and `sim`.
//!
//! It starts again from the parser's tree, and uses none of `lower`, `signed` and `throughout`, so
//! that a mistake in the synthesizer's reading is not repeated here. The result is an ordinary
//! formula with one more atom for each [`Invariant`], true if the coming period keeps it.

use super::formula::{FOREVER, Formula, Horizon, Id};
use super::requirement::{Requirement, Role};
use super::written::{Node, NodeId, Written};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// A condition on the state, without temporal operators, that a period must keep.
#[derive(Clone, Debug)]
pub struct Invariant {
    written: Arc<Written>,
    node: NodeId,
    /// The value that the node must keep.
    value: bool,
}

/// Gives an atom's value if it is known. It is also told which value would help to keep the
/// invariant, if only one would, and need not try to prove the other.
type Valuation<'a> = dyn FnMut(usize, Option<bool>) -> Option<bool> + 'a;

impl Invariant {
    /// Whether it holds, in Kleene's logic of three values.
    pub fn holds(&self, valuation: &mut Valuation) -> Option<bool> {
        let found = self.value_of(self.node, Some(self.value), valuation)?;
        Some(found == self.value)
    }

    /// The atoms that it reads.
    pub fn atoms(&self) -> Vec<usize> {
        let mut atoms = Vec::new();
        let mut stack = vec![self.node];
        while let Some(node) = stack.pop() {
            match self.written.node(node) {
                Node::Atom(atom) => atoms.push(*atom),
                other => stack.extend(other.operands()),
            }
        }
        atoms
    }

    fn value_of(&self, node: NodeId, helpful: Option<bool>, atom: &mut Valuation) -> Option<bool> {
        let opposite = helpful.map(|value| !value);
        match *self.written.node(node) {
            Node::Constant(value) => Some(value),
            Node::Atom(index) => atom(index, helpful),
            Node::Not(a) => Some(!self.value_of(a, opposite, atom)?),
            Node::And(ref parts) => {
                let mut negated = |&part| Some(!self.value_of(part, helpful, atom)?);
                Some(!any(parts.iter().map(&mut negated))?)
            }
            Node::Or(ref parts) => {
                any(parts.iter().map(|&part| self.value_of(part, helpful, atom)))
            }
            Node::Implies(a, b) => match self.value_of(a, opposite, atom) {
                Some(false) => Some(true),
                premise => any([premise.map(|_| false), self.value_of(b, helpful, atom)]),
            },
            Node::Iff(a, b) => Some(self.value_of(a, None, atom)? == self.value_of(b, None, atom)?),
            Node::Xor(a, b) => Some(self.value_of(a, None, atom)? != self.value_of(b, None, atom)?),
            _ => unreachable!("an invariant has no temporal operator"),
        }
    }
}

/// Kleene's disjunction.
fn any(values: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
    let mut found = Some(false);
    for value in values {
        match value {
            Some(true) => return value,
            Some(false) => {}
            None => found = None,
        }
    }
    found
}

/// A requirement as the checkers read it.
#[derive(Clone, Debug)]
pub struct Checked {
    /// Its atoms are the written ones, and then one for each of `invariants`.
    pub requirement: Requirement,
    pub invariants: Vec<Invariant>,
}

impl Checked {
    /// Reads the formulas of `source` again. `varies` says which atoms can change within a period
    /// that matters: none, without `between_samples`.
    pub fn new(source: &Requirement, varies: &dyn Fn(usize) -> bool) -> Self {
        let mut formula = Formula::new();
        formula.atoms = source.atoms().to_vec();
        let mut invariants = Vec::new();
        let mut assumption = Id::TRUE;
        for (role, written) in source.written() {
            let varies = |atom: usize| role == Role::Guarantee && varies(atom);
            let root = Reader::new(&mut formula, written, &varies, &mut invariants).root();
            match role {
                Role::Guarantee => formula.root = formula.and([formula.root, root]),
                Role::Assumption => assumption = formula.and([assumption, root]),
            }
        }
        Self {
            requirement: source.with_formulas(formula, assumption),
            invariants,
        }
    }

    /// The number of the written atoms.
    pub fn written_atoms(&self) -> usize {
        self.requirement.atoms().len() - self.invariants.len()
    }

    /// The invariant behind an atom, unless it is a written one.
    pub fn invariant(&self, atom: usize) -> Option<&Invariant> {
        self.invariants.get(atom.checked_sub(self.written_atoms())?)
    }
}

/// The time about which a node is asked.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum When {
    Sample,
    /// All of the coming period. Only for a node without temporal operators.
    Period,
}

struct Reader<'a> {
    formula: &'a mut Formula,
    written: &'a Arc<Written>,
    invariants: &'a mut Vec<Invariant>,
    /// By node: whether it contains a temporal operator, an atom that can change within a period,
    /// and an atom that can't.
    is_temporal: Vec<bool>,
    has_varying: Vec<bool>,
    has_held: Vec<bool>,
    known: FxHashMap<(NodeId, bool, When), Id>,
    /// The atom of each invariant, by what it says at a sample.
    atoms: FxHashMap<Id, Id>,
}

impl<'a> Reader<'a> {
    fn new(
        formula: &'a mut Formula,
        written: &'a Arc<Written>,
        varies: &dyn Fn(usize) -> bool,
        invariants: &'a mut Vec<Invariant>,
    ) -> Self {
        let has_atom = |varying: bool| {
            written.containing(|node| matches!(*node, Node::Atom(atom) if varies(atom) == varying))
        };
        Self {
            formula,
            written,
            invariants,
            is_temporal: written.containing(Node::is_temporal),
            has_varying: has_atom(true),
            has_held: has_atom(false),
            known: FxHashMap::default(),
            atoms: FxHashMap::default(),
        }
    }

    fn root(mut self) -> Id {
        self.is(self.written.root(), true, When::Sample)
    }

    /// A formula which says that `node` surely has `value`. Between the samples there is a gap: a
    /// path can spoil `G a` without making `!G a` true, which needs a sample that shows it.
    fn is(&mut self, node: NodeId, value: bool, when: When) -> Id {
        if let Some(&known) = self.known.get(&(node, value, when)) {
            return known;
        }
        let is_invariant = self.has_varying[node.index()] && !self.has_held[node.index()];
        let result = match when {
            When::Period if is_invariant => self.invariant(node, value),
            _ if self.written.node(node).is_temporal() => self.temporal(node, value),
            _ => self.boolean(node, value, when),
        };
        self.known.insert((node, value, when), result);
        result
    }

    fn boolean(&mut self, node: NodeId, value: bool, when: When) -> Id {
        let written = self.written;
        // Each operand is read in the way that can only harm `value`.
        let plain = |this: &mut Self, operand| signed(this.is(operand, value, when), value);
        let negated = |this: &mut Self, operand| signed(this.is(operand, !value, when), value);
        let truth = match *written.node(node) {
            Node::Constant(constant) => signed(Id::TRUE, constant),
            Node::Atom(atom) => self.formula.atom(atom),
            Node::Not(a) => negated(self, a),
            Node::And(ref parts) => {
                let parts: Vec<Id> = parts.iter().map(|&part| plain(self, part)).collect();
                self.formula.and(parts)
            }
            Node::Or(ref parts) => {
                let parts: Vec<Id> = parts.iter().map(|&part| plain(self, part)).collect();
                self.formula.or(parts)
            }
            Node::Implies(a, b) => {
                let either = [negated(self, a), plain(self, b)];
                self.formula.or(either)
            }
            Node::Iff(a, b) => {
                let forwards = [negated(self, a), plain(self, b)];
                let backwards = [plain(self, a), negated(self, b)];
                let both = [forwards, backwards].map(|either| self.formula.or(either));
                self.formula.and(both)
            }
            Node::Xor(a, b) => {
                let not_both = [negated(self, a), negated(self, b)];
                let some = [plain(self, a), plain(self, b)];
                let both = [not_both, some].map(|either| self.formula.or(either));
                self.formula.and(both)
            }
            _ => unreachable!("the operator is not temporal"),
        };
        signed(truth, value)
    }

    fn temporal(&mut self, node: NodeId, value: bool) -> Id {
        match (self.written.node(node), value) {
            (&Node::Next(count, a), _) => {
                let a = self.is(a, value, When::Sample);
                self.formula.next(count, a)
            }
            (&Node::Eventually(horizon, a), true) | (&Node::Always(horizon, a), false) => {
                let a = self.is(a, value, When::Sample);
                self.formula.until(horizon, Id::TRUE, a)
            }
            (&Node::Always(horizon, a), true) | (&Node::Eventually(horizon, a), false) => {
                self.never_spoilt(horizon, a, value)
            }
            (
                &(Node::Until(a, b)
                | Node::WeakUntil(a, b)
                | Node::Release(a, b)
                | Node::StrongRelease(a, b)),
                _,
            ) => self.binary(node, [a, b], value),
            _ => unreachable!("the operator is temporal"),
        }
    }

    /// That no sample up to `horizon` spoils `body`, and no period before the last of them.
    fn never_spoilt(&mut self, horizon: Horizon, body: NodeId, value: bool) -> Id {
        let at_sample = !self.is(body, value, When::Sample);
        let in_period = !self.kept(body, value);
        let spoilt = if horizon == FOREVER {
            let either = self.formula.or([at_sample, in_period]);
            self.formula.until(FOREVER, Id::TRUE, either)
        } else {
            let either = [
                self.formula.until(horizon, Id::TRUE, at_sample),
                self.formula.until(horizon - 1, Id::TRUE, in_period),
            ];
            self.formula.or(either)
        };
        !spoilt
    }

    /// `U`, `W`, `R` or `M`. The weak ones are read by how they can be spoilt.
    fn binary(&mut self, node: NodeId, [left, right]: [NodeId; 2], value: bool) -> Id {
        let a = self.is(left, value, When::Sample);
        let b = self.is(right, value, When::Sample);
        if a == b {
            return b;
        }
        match (self.written.node(node), value) {
            (Node::Until(..), true) | (Node::Release(..), false) => {
                let kept = self.kept(left, value);
                let waiting = self.formula.and([a, kept]);
                self.formula.until(FOREVER, waiting, b)
            }
            (Node::WeakUntil(..), true) | (Node::StrongRelease(..), false) => {
                let kept = self.kept(left, value);
                let lapse = self.formula.or([!a, !kept]);
                let too_early = self.formula.and([lapse, !b]);
                !self.formula.until(FOREVER, !b, too_early)
            }
            (Node::Release(..), true) | (Node::Until(..), false) => {
                let kept = self.kept(right, value);
                let in_period = self.formula.and([!a, !kept]);
                let lapse = self.formula.or([!b, in_period]);
                !self.formula.until(FOREVER, !a, lapse)
            }
            _ => {
                let kept = self.kept(right, value);
                let waiting = self.formula.and([b, kept]);
                let end = self.formula.and([a, b]);
                self.formula.until(FOREVER, waiting, end)
            }
        }
    }

    /// That the coming period keeps all that `node` having `value` demands of the present alone.
    fn kept(&mut self, node: NodeId, value: bool) -> Id {
        if !self.has_varying[node.index()] {
            return Id::TRUE;
        }
        if !self.is_temporal[node.index()] {
            return self.is(node, value, When::Period);
        }
        let demands = match (self.written.node(node), value) {
            (&Node::Not(a), _) => vec![(a, !value)],
            (Node::And(parts), true) | (Node::Or(parts), false) => {
                parts.iter().map(|&part| (part, value)).collect()
            }
            (&Node::Implies(a, b), false) => vec![(a, true), (b, false)],
            _ => Vec::new(),
        };
        let demands = demands.into_iter();
        let parts: Vec<Id> = demands
            .map(|(part, value)| self.kept(part, value))
            .collect();
        self.formula.and(parts)
    }

    fn invariant(&mut self, node: NodeId, value: bool) -> Id {
        let invariant = Invariant {
            written: self.written.clone(),
            node,
            value,
        };
        if let Some(constant) = invariant.holds(&mut |_, _| None) {
            return signed(Id::TRUE, constant);
        }
        let at_sample = self.is(node, value, When::Sample);
        *self.atoms.entry(at_sample).or_insert_with(|| {
            self.invariants.push(invariant);
            let text = self.written.text(node);
            let name = if value { text } else { format!("!({text})") };
            let atom = self.formula.fresh_atom(name, self.written.span(node));
            self.formula.atom(atom)
        })
    }
}

/// `id` if `value`, and otherwise its negation.
fn signed(id: Id, value: bool) -> Id {
    if value { id } else { !id }
}
