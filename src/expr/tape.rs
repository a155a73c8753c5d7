//! A compiled list of expressions: nodes in order of evaluation, some of them outputs.

use super::{Binary, Interval, Node, Unary};

/// A set of variables, one bit each. A tape therefore has at most 64.
pub type VariableSet = u64;

#[derive(Clone, Debug)]
pub struct Tape {
    nodes: Vec<Node>,
    /// The variables that each node depends on.
    reads: Vec<VariableSet>,
    outputs: Vec<usize>,
}

impl Tape {
    pub(super) fn new(nodes: Vec<Node>, outputs: Vec<usize>) -> Self {
        let mut reads: Vec<VariableSet> = Vec::with_capacity(nodes.len());
        for node in &nodes {
            reads.push(match *node {
                Node::Variable(index) => 1 << index,
                _ => node.operands().fold(0, |set, operand| set | reads[operand]),
            });
        }
        Self {
            nodes,
            reads,
            outputs,
        }
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The node of each output.
    pub fn outputs(&self) -> &[usize] {
        &self.outputs
    }

    pub fn node_reads(&self, node: usize) -> VariableSet {
        self.reads[node]
    }

    pub fn reads(&self) -> VariableSet {
        self.outputs
            .iter()
            .fold(0, |set, &node| set | self.reads[node])
    }

    /// The nodes through which `variable` affects an output, in order.
    pub fn route(&self, variable: usize, output: usize) -> Vec<usize> {
        let mut needed = vec![false; self.nodes.len()];
        needed[self.outputs[output]] = true;
        for (index, node) in self.nodes.iter().enumerate().rev() {
            needed[index] &= self.reads[index] >> variable & 1 == 1;
            if needed[index] {
                node.operands().for_each(|operand| needed[operand] = true);
            }
        }
        (0..needed.len()).filter(|&index| needed[index]).collect()
    }

    /// Evaluates the nodes of `route` again, taking the others' ranges from `values`.
    pub fn retrace(&self, route: &[usize], variables: &[Interval], values: &mut [Interval]) {
        for &index in route {
            values[index] = self.nodes[index].on_intervals(variables, |operand| values[operand]);
        }
    }

    /// The outputs at a point. `scratch` saves an allocation between calls.
    pub fn on_numbers<'a>(
        &'a self,
        variables: &[f64],
        scratch: &'a mut Vec<f64>,
    ) -> impl Iterator<Item = f64> + use<'a> {
        scratch.clear();
        for node in &self.nodes {
            scratch.push(node.on_numbers(variables, |operand| scratch[operand]));
        }
        self.outputs.iter().map(|&node| scratch[node])
    }

    /// Enclosures of the outputs over a box. `scratch` is left holding every node's.
    pub fn on_intervals<'a>(
        &'a self,
        variables: &[Interval],
        scratch: &'a mut Vec<Interval>,
    ) -> impl Iterator<Item = Interval> + use<'a> {
        scratch.clear();
        for node in &self.nodes {
            scratch.push(node.on_intervals(variables, |operand| scratch[operand]));
        }
        self.outputs.iter().map(|&node| scratch[node])
    }

    /// Like [`on_intervals`](Self::on_intervals), but slower, and a result that wasn't rounded
    /// isn't widened.
    pub fn on_intervals_exactly<'a>(
        &'a self,
        variables: &[Interval],
        scratch: &'a mut Vec<Interval>,
    ) -> impl Iterator<Item = Interval> + use<'a> {
        scratch.clear();
        for node in &self.nodes {
            scratch.push(node.on_intervals_exactly(variables, |operand| scratch[operand]));
        }
        self.outputs.iter().map(|&node| scratch[node])
    }

    /// The first output's value throughout a box, if interval arithmetic proves that it has just
    /// one.
    pub fn decide(&self, variables: &[Interval], scratch: &mut Vec<Interval>) -> Option<f64> {
        self.on_intervals_exactly(variables, scratch)
            .next()?
            .as_point()
    }

    /// Whether a comparison, a sign or a rounding may change its value within a box.
    pub fn may_jump(&self, variables: &[Interval]) -> bool {
        let jumps = |node: &Node| match node {
            Node::Unary(operator, _) => {
                matches!(operator, Unary::Sign | Unary::Floor | Unary::Ceil)
            }
            Node::Binary(operator, ..) => operator.gives_condition(),
            _ => false,
        };
        let mut ranges = Vec::new();
        if self.nodes.iter().any(jumps) {
            drop(self.on_intervals(variables, &mut ranges));
        }
        self.nodes
            .iter()
            .zip(ranges)
            .any(|(node, range)| jumps(node) && range.as_point().is_none())
    }

    /// Whether every output is a constant plus constant multiples of the variables.
    pub fn is_affine(&self) -> bool {
        let constant = |node: usize| self.reads[node] == 0;
        self.nodes.iter().all(|node| match *node {
            Node::Constant(_) | Node::Variable(_) => true,
            Node::Unary(Unary::Neg, _) | Node::Binary(Binary::Add | Binary::Sub, ..) => true,
            Node::Binary(Binary::Mul, a, b) => constant(a) || constant(b),
            Node::Binary(Binary::Div, _, b) => constant(b),
            _ => false,
        })
    }

    /// Whether the outputs are Lipschitz in `variables` near every point at which they are defined.
    pub fn is_lipschitz(&self, variables: VariableSet) -> bool {
        self.nodes
            .iter()
            .zip(&self.reads)
            .all(|(node, reads)| match node {
                _ if reads & variables == 0 => true,
                Node::Unary(operator, _) => operator.is_lipschitz(),
                Node::Binary(operator, ..) => operator.is_lipschitz(),
                _ => true,
            })
    }
}
