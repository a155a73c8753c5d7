//! Builds expressions as one shared graph: equal terms are one node, and constants are folded.

use super::node::Constant;
use super::parse::{Expression, Instruction};
use super::{Binary, Interval, Node, Tape, Unary};
use crate::base::error::{Error, Result};
use crate::base::progress;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::ops::Range;

/// A node, and whether it is a condition rather than a number.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub node: usize,
    pub is_condition: bool,
}

/// The stack of the machine that runs an [`Expression`]: terms, each with the text that it came
/// from.
#[derive(Default)]
struct Stack(Vec<(Term, Range<usize>)>);

impl Stack {
    /// A condition is a number too.
    fn pop(&mut self) -> Term {
        self.0.pop().expect("the parser emits operands first").0
    }

    fn pop_condition(&mut self) -> Result<Term> {
        match self.0.last() {
            Some((term, span)) if !term.is_condition => {
                Err(Error::input("expected a condition, found a number")
                    .at(span.clone())
                    .help("compare it with something, as in `x != 0`"))
            }
            _ => Ok(self.pop()),
        }
    }
}

/// Operands always come before the nodes that use them.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    nodes: Vec<Node>,
    /// Whether a node is defined everywhere. Only such a node may be simplified away.
    total: Vec<bool>,
    index: FxHashMap<Node, usize>,
    /// Whether a folded term keeps its rounding error. What the user wrote with constants alone is
    /// the double that it evaluates to, so that `pi / 6` is the same number wherever it stands.
    pub(super) is_rigorous: bool,
}

impl Graph {
    pub(super) fn rigorous() -> Self {
        Self {
            is_rigorous: true,
            ..Self::default()
        }
    }

    pub(super) fn node(&self, index: usize) -> Node {
        self.nodes[index]
    }

    pub(super) fn is_total(&self, node: usize) -> bool {
        self.total[node]
    }

    pub fn number(&mut self, value: f64) -> Term {
        let node = self.add(Node::Constant(Constant {
            value,
            range: Interval::point(value),
        }));
        Term {
            node,
            is_condition: false,
        }
    }

    pub fn variable(&mut self, index: usize) -> Term {
        Term {
            node: self.add(Node::Variable(index)),
            is_condition: false,
        }
    }

    /// The value of a term that reads no variable.
    pub fn value(&self, term: Term) -> Option<f64> {
        self.constant(term.node).map(|constant| constant.value)
    }

    /// Adds `expression`, with `resolve` giving each name's term.
    pub fn compile(
        &mut self,
        expression: &Expression,
        resolve: impl Fn(&str) -> Result<Term>,
    ) -> Result<Term> {
        let mut stack = Stack::default();
        for (instruction, span) in &expression.code {
            progress::tick(1)?;
            let resolve = |name: &str| resolve(name).map_err(|error| error.at(span.clone()));
            let term = self.execute(instruction, &mut stack, resolve)?;
            stack.0.push((term, span.clone()));
        }
        Ok(stack.pop())
    }

    /// The result of `instruction`, whose operands are taken off `stack`.
    fn execute(
        &mut self,
        instruction: &Instruction,
        stack: &mut Stack,
        resolve: impl Fn(&str) -> Result<Term>,
    ) -> Result<Term> {
        let number = |node| Term {
            node,
            is_condition: false,
        };
        let condition = |node| Term {
            node,
            is_condition: true,
        };
        Ok(match *instruction {
            Instruction::Number(value) => self.number(value),
            Instruction::Truth(value) => condition(self.number(f64::from(value)).node),
            Instruction::Name(ref name) => resolve(name)?,
            Instruction::Unary(Unary::Not) => {
                condition(self.add(Node::Unary(Unary::Not, stack.pop_condition()?.node)))
            }
            Instruction::Unary(operator) => {
                number(self.add(Node::Unary(operator, stack.pop().node)))
            }
            Instruction::Binary(operator) if operator.gives_condition() => {
                let b = stack.pop_condition()?.node;
                let a = stack.pop_condition()?.node;
                condition(self.add(Node::Binary(operator, a, b)))
            }
            Instruction::Binary(operator) => {
                let b = stack.pop().node;
                let a = stack.pop().node;
                number(self.add(Node::Binary(operator, a, b)))
            }
            Instruction::Compare { operator, swapped } => {
                let right = stack.pop().node;
                let left = stack.pop().node;
                let [a, b] = if swapped {
                    [right, left]
                } else {
                    [left, right]
                };
                condition(self.add(Node::Binary(operator, a, b)))
            }
            Instruction::If => {
                let otherwise = stack.pop();
                let then = stack.pop();
                let test = stack.pop_condition()?;
                Term {
                    node: self.guarded(test.node, [then.node, otherwise.node]),
                    is_condition: then.is_condition && otherwise.is_condition,
                }
            }
        })
    }

    /// `roots` and all that they depend on, in order of evaluation.
    pub(super) fn below(&self, roots: &[usize]) -> Vec<usize> {
        let mut found = BTreeSet::new();
        let mut stack = roots.to_vec();
        while let Some(node) = stack.pop() {
            if found.insert(node) {
                stack.extend(self.nodes[node].operands());
            }
        }
        found.into_iter().collect()
    }

    /// Whether `root` and all that it depends on are more than `size` nodes. It visits no more than
    /// that.
    pub(super) fn is_larger(&self, root: usize, size: usize) -> bool {
        let mut found = BTreeSet::new();
        let mut stack = vec![root];
        while let Some(node) = stack.pop().filter(|_| found.len() <= size) {
            if found.insert(node) {
                stack.extend(self.nodes[node].operands());
            }
        }
        found.len() > size
    }

    pub fn tape(&self, outputs: impl IntoIterator<Item = usize>) -> Tape {
        let outputs: Vec<usize> = outputs.into_iter().collect();
        let order = self.below(&outputs);
        let position = |node: usize| order.partition_point(|&other| other < node);
        Tape::new(
            order
                .iter()
                .map(|&node| self.nodes[node].map_operands(position))
                .collect(),
            outputs.into_iter().map(position).collect(),
        )
    }

    pub(super) fn add(&mut self, node: Node) -> usize {
        if let Some(simpler) = self.simplify(node) {
            return simpler;
        }
        *self.index.entry(node).or_insert_with(|| {
            let total = match node {
                Node::Constant(constant) => constant.range.is_defined(),
                Node::Unary(operator, _) => operator.is_total(),
                Node::Binary(Binary::Div, _, b) => {
                    matches!(self.nodes[b], Node::Constant(c) if !c.range.contains(0.0))
                }
                Node::Binary(operator, ..) => operator.is_total(),
                Node::Variable(_) | Node::If(..) => true,
            };
            self.total
                .push(total && node.operands().all(|operand| self.total[operand]));
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }

    pub(super) fn constant(&self, node: usize) -> Option<Constant> {
        match self.nodes[node] {
            Node::Constant(constant) => Some(constant),
            _ => None,
        }
    }

    fn is(&self, node: usize, value: f64) -> bool {
        self.constant(node)
            .is_some_and(|constant| constant.range.as_point() == Some(value))
    }

    /// The value of an operation whose operands are all constant.
    fn fold(&self, node: Node) -> Option<Constant> {
        let is_constant = |operand| self.constant(operand).is_some();
        if node.operands().next().is_none() || !node.operands().all(is_constant) {
            return None;
        }
        let operand = |operand| self.constant(operand).expect("checked above");
        let value = node.on_numbers(&[], |a| operand(a).value);
        let range = if self.is_rigorous {
            node.on_intervals_exactly(&[], |a| operand(a).range)
        } else {
            Interval::point(value)
        };
        Some(Constant { value, range })
    }

    /// A simpler node with the same value, and the same domain.
    fn simplify(&mut self, node: Node) -> Option<usize> {
        use Binary::{Add, Div, Mul, Pow, Sub};
        if let Some(constant) = self.fold(node) {
            return Some(self.add(Node::Constant(constant)));
        }
        Some(match node {
            Node::If(condition, a, _) if self.is(condition, 1.0) => a,
            Node::If(condition, _, b) if self.is(condition, 0.0) => b,
            Node::If(condition, a, b) if a == b && self.total[condition] => a,
            Node::Unary(Unary::Powi(1), a) => a,
            Node::Binary(Add | Sub, a, b) if self.is(b, 0.0) => a,
            Node::Binary(Add, a, b) if self.is(a, 0.0) => b,
            Node::Binary(Mul | Div, a, b) if self.is(b, 1.0) => a,
            Node::Binary(Mul, a, b) if self.is(a, 1.0) => b,
            Node::Binary(Mul, a, b) if self.is(a, 0.0) && self.total[b] => a,
            Node::Binary(Mul, a, b) if self.is(b, 0.0) && self.total[a] => b,
            Node::Binary(Sub, a, b) if a == b && self.total[a] => self.number(0.0).node,
            Node::Binary(Mul, a, b) if a == b => self.add(Node::Unary(Unary::Powi(2), a)),
            Node::Binary(Pow, a, b) => {
                let exponent = self.constant(b)?.range.as_integer()?;
                self.add(Node::Unary(Unary::Powi(exponent), a))
            }
            _ => return None,
        })
    }
}
