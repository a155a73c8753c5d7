//! A formula as it was written: a plain syntax tree, with nothing rewritten or simplified.
//!
//! `between_samples` is defined on this tree, since rewriting can hide an invariant. Nodes are
//! stored in a list, each after its operands, and each has one parent.

use super::formula::Horizon;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct NodeId(usize);

impl NodeId {
    /// Its position in [`Written::nodes`].
    pub fn index(self) -> usize {
        self.0
    }
}

/// A window that starts later, as in `G[2:5] p`, is `Next` of one that starts now.
#[derive(Clone, Debug)]
pub(super) enum Node {
    Constant(bool),
    Atom(usize),
    Not(NodeId),
    And(Vec<NodeId>),
    Or(Vec<NodeId>),
    Implies(NodeId, NodeId),
    Iff(NodeId, NodeId),
    Xor(NodeId, NodeId),
    /// `X` applied this many times, at least once.
    Next(u32, NodeId),
    /// The horizons of these two are at least 1.
    Eventually(Horizon, NodeId),
    Always(Horizon, NodeId),
    Until(NodeId, NodeId),
    WeakUntil(NodeId, NodeId),
    Release(NodeId, NodeId),
    StrongRelease(NodeId, NodeId),
}

impl Node {
    pub fn operands(&self) -> Vec<NodeId> {
        match *self {
            Self::Constant(_) | Self::Atom(_) => Vec::new(),
            Self::And(ref parts) | Self::Or(ref parts) => parts.clone(),
            Self::Not(a) | Self::Next(_, a) | Self::Eventually(_, a) | Self::Always(_, a) => {
                vec![a]
            }
            Self::Implies(a, b)
            | Self::Iff(a, b)
            | Self::Xor(a, b)
            | Self::Until(a, b)
            | Self::WeakUntil(a, b)
            | Self::Release(a, b)
            | Self::StrongRelease(a, b) => vec![a, b],
        }
    }

    pub fn is_temporal(&self) -> bool {
        matches!(
            self,
            Self::Next(..)
                | Self::Eventually(..)
                | Self::Always(..)
                | Self::Until(..)
                | Self::WeakUntil(..)
                | Self::Release(..)
                | Self::StrongRelease(..)
        )
    }
}

#[derive(Debug)]
pub(super) struct Written {
    text: String,
    nodes: Vec<Node>,
    spans: Vec<Range<usize>>,
}

impl Written {
    /// An empty tree for the parser of `text` to fill.
    pub fn new(text: &str) -> Self {
        Self {
            text: text.to_owned(),
            nodes: Vec::new(),
            spans: Vec::new(),
        }
    }

    pub fn push(&mut self, node: Node, span: Range<usize>) -> NodeId {
        self.nodes.push(node);
        self.spans.push(span);
        self.root()
    }

    /// The last node, which is the whole formula once it is parsed.
    pub fn root(&self) -> NodeId {
        NodeId(self.nodes.len() - 1)
    }

    /// Every node, after its operands.
    pub fn nodes(&self) -> impl Iterator<Item = (NodeId, &Node)> {
        (0..).map(NodeId).zip(&self.nodes)
    }

    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id.0]
    }

    pub fn span(&self, id: NodeId) -> Range<usize> {
        self.spans[id.0].clone()
    }

    /// The text of a node, on one line.
    pub fn text(&self, id: NodeId) -> String {
        let words: Vec<&str> = self.text[self.span(id)].split_whitespace().collect();
        words.join(" ")
    }

    /// For each node, whether it or some node below it passes `test`.
    pub fn containing(&self, test: impl Fn(&Node) -> bool) -> Vec<bool> {
        let mut found: Vec<bool> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let below = node.operands().iter().any(|operand| found[operand.0]);
            found.push(below || test(node));
        }
        found
    }
}
