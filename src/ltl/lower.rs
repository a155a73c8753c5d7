//! From a formula as written to its normal form, whose meaning is about the samples alone.

use super::formula::{FOREVER, Formula, Id};
use super::parse::{Family, parse};
use super::written::{Node, NodeId, Written};
use crate::base::error::Result;
use std::sync::Arc;

/// A formula as written, and the normal form of each of its nodes.
#[derive(Clone, Debug)]
pub(super) struct Lowered {
    pub written: Arc<Written>,
    ids: Arc<[Id]>,
}

impl Lowered {
    pub fn id(&self, node: NodeId) -> Id {
        self.ids[node.index()]
    }

    pub fn root(&self) -> Id {
        self.id(self.written.root())
    }
}

impl Formula {
    /// Parses `text`. As in Spot, `Fa` is `F a`, unless `declared` says that `Fa` is a name.
    pub fn parse(text: &str, declared: &dyn Fn(&str) -> bool) -> Result<Self> {
        let mut formula = Self::new();
        formula.root = formula.read(text, declared, &[])?.root();
        Ok(formula)
    }

    /// Adds the formula `text`, which may quantify over `families`. Places in earlier texts are
    /// forgotten.
    pub(super) fn read(
        &mut self,
        text: &str,
        declared: &dyn Fn(&str) -> bool,
        families: &[Family],
    ) -> Result<Lowered> {
        let written = parse(text, self, declared, families)?;
        self.forget_spans();
        let mut ids = Vec::new();
        for (place, node) in written.nodes() {
            let id = self.lower(node, |operand| ids[operand.index()]);
            self.written_at(id, written.span(place));
            ids.push(id);
        }
        Ok(Lowered {
            written: written.into(),
            ids: ids.into(),
        })
    }

    /// The normal form of `node`, given that of its operands.
    fn lower(&mut self, node: &Node, of: impl Fn(NodeId) -> Id) -> Id {
        match *node {
            Node::Constant(true) => Id::TRUE,
            Node::Constant(false) => Id::FALSE,
            Node::Atom(atom) => self.atom(atom),
            Node::Not(a) => !of(a),
            Node::And(ref parts) => self.and(parts.iter().copied().map(of)),
            Node::Or(ref parts) => self.or(parts.iter().copied().map(of)),
            Node::Implies(a, b) => self.or([!of(a), of(b)]),
            Node::Iff(a, b) => self.equivalence(of(a), of(b)),
            Node::Xor(a, b) => self.equivalence(of(a), !of(b)),
            Node::Next(count, a) => self.next(count, of(a)),
            Node::Eventually(horizon, a) => self.until(horizon, Id::TRUE, of(a)),
            Node::Always(horizon, a) => self.release(horizon, Id::FALSE, of(a)),
            Node::Until(a, b) => self.until(FOREVER, of(a), of(b)),
            Node::WeakUntil(a, b) => self.weak_until(of(a), of(b)),
            Node::Release(a, b) => self.release(FOREVER, of(a), of(b)),
            Node::StrongRelease(a, b) => !self.weak_until(!of(a), !of(b)),
        }
    }

    fn equivalence(&mut self, a: Id, b: Id) -> Id {
        let both_ways = [self.or([!a, b]), self.or([a, !b])];
        self.and(both_ways)
    }

    /// `a W b` is `b R (a | b)`.
    pub(super) fn weak_until(&mut self, a: Id, b: Id) -> Id {
        let either = self.or([a, b]);
        self.release(FOREVER, b, either)
    }
}
