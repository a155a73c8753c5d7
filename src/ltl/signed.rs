//! A written formula seen with its negations pushed inwards, one operator at a time.

use super::formula::{Horizon, Id};
use super::lower::Lowered;
use super::written::{Node, NodeId, Written};
use std::ops::Not;

/// A node, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Signed {
    pub node: NodeId,
    is_negated: bool,
}

impl Not for Signed {
    type Output = Self;

    fn not(self) -> Self {
        Self {
            is_negated: !self.is_negated,
            ..self
        }
    }
}

impl Signed {
    pub fn root(written: &Written) -> Self {
        Self {
            node: written.root(),
            is_negated: false,
        }
    }

    /// Its normal form, which is about the samples alone.
    pub fn id(self, lowered: &Lowered) -> Id {
        let id = lowered.id(self.node);
        if self.is_negated { !id } else { id }
    }

    pub fn text(self, written: &Written) -> String {
        let text = written.text(self.node);
        if self.is_negated {
            format!("!({text})")
        } else {
            text
        }
    }
}

/// The outer operator of a [`Signed`] node.
pub(super) enum Form {
    /// A constant, an atom or a negated atom.
    Leaf,
    All(Vec<Signed>),
    Any(Vec<Signed>),
    /// `(!a | b) & (a | !b)`.
    Same(Signed, Signed),
    /// `(a & !b) | (!a & b)`.
    Different(Signed, Signed),
    Next(u32, Signed),
    Eventually(Horizon, Signed),
    Always(Horizon, Signed),
    Until(Signed, Signed),
    WeakUntil(Signed, Signed),
    Release(Signed, Signed),
    StrongRelease(Signed, Signed),
}

impl Not for Form {
    type Output = Self;

    fn not(self) -> Self {
        let negated = |parts: Vec<Signed>| parts.into_iter().map(Signed::not).collect();
        match self {
            Self::Leaf => Self::Leaf,
            Self::All(parts) => Self::Any(negated(parts)),
            Self::Any(parts) => Self::All(negated(parts)),
            Self::Same(a, b) => Self::Different(a, b),
            Self::Different(a, b) => Self::Same(a, b),
            Self::Next(count, a) => Self::Next(count, !a),
            Self::Eventually(horizon, a) => Self::Always(horizon, !a),
            Self::Always(horizon, a) => Self::Eventually(horizon, !a),
            Self::Until(a, b) => Self::Release(!a, !b),
            Self::Release(a, b) => Self::Until(!a, !b),
            Self::WeakUntil(a, b) => Self::StrongRelease(!a, !b),
            Self::StrongRelease(a, b) => Self::WeakUntil(!a, !b),
        }
    }
}

impl Written {
    pub fn form(&self, signed: Signed) -> Form {
        let plain = |node: NodeId| Signed {
            node,
            is_negated: false,
        };
        let form = match *self.node(signed.node) {
            Node::Constant(_) | Node::Atom(_) => Form::Leaf,
            Node::Not(a) => self.form(!plain(a)),
            Node::And(ref parts) => Form::All(parts.iter().copied().map(plain).collect()),
            Node::Or(ref parts) => Form::Any(parts.iter().copied().map(plain).collect()),
            Node::Implies(a, b) => Form::Any(vec![!plain(a), plain(b)]),
            Node::Iff(a, b) => Form::Same(plain(a), plain(b)),
            Node::Xor(a, b) => Form::Same(plain(a), !plain(b)),
            Node::Next(count, a) => Form::Next(count, plain(a)),
            Node::Eventually(horizon, a) => Form::Eventually(horizon, plain(a)),
            Node::Always(horizon, a) => Form::Always(horizon, plain(a)),
            Node::Until(a, b) => Form::Until(plain(a), plain(b)),
            Node::WeakUntil(a, b) => Form::WeakUntil(plain(a), plain(b)),
            Node::Release(a, b) => Form::Release(plain(a), plain(b)),
            Node::StrongRelease(a, b) => Form::StrongRelease(plain(a), plain(b)),
        };
        if signed.is_negated { !form } else { form }
    }

    /// The parts of a conjunction, however it is bracketed or negated. Any other formula is one
    /// part.
    pub fn conjuncts(&self, signed: Signed) -> Vec<Signed> {
        match self.form(signed) {
            Form::All(parts) => parts
                .into_iter()
                .flat_map(|part| self.conjuncts(part))
                .collect(),
            _ => vec![signed],
        }
    }
}
