//! A compiled list of expressions: nodes in order of evaluation, some of them outputs.

use super::{Binary, Graph, Interval, Unary};
use std::hash::{Hash, Hasher};

/// A set of variables, one bit each. A tape therefore has at most 64.
pub type VariableSet = u64;

/// A folded term: its floating-point value, and an enclosure of its real one.
#[derive(Clone, Copy, Debug)]
pub struct Constant {
    pub value: f64,
    pub range: Interval,
}

impl Constant {
    fn bits(self) -> [u64; 3] {
        [self.value, self.range.lo, self.range.hi].map(f64::to_bits)
    }
}

impl PartialEq for Constant {
    fn eq(&self, other: &Self) -> bool {
        self.bits() == other.bits()
    }
}

impl Eq for Constant {}

impl Hash for Constant {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.bits().hash(state);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Constant(Constant),
    Variable(usize),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    If(usize, usize, usize),
}

impl Node {
    pub fn operands(self) -> impl Iterator<Item = usize> {
        let (operands, count) = match self {
            Self::Constant(_) | Self::Variable(_) => ([0; 3], 0),
            Self::Unary(_, a) => ([a, 0, 0], 1),
            Self::Binary(_, a, b) => ([a, b, 0], 2),
            Self::If(condition, a, b) => ([condition, a, b], 3),
        };
        operands.into_iter().take(count)
    }

    pub(super) fn map_operands(self, map: impl Fn(usize) -> usize) -> Self {
        match self {
            Self::Constant(_) | Self::Variable(_) => self,
            Self::Unary(operator, a) => Self::Unary(operator, map(a)),
            Self::Binary(operator, a, b) => Self::Binary(operator, map(a), map(b)),
            Self::If(condition, a, b) => Self::If(map(condition), map(a), map(b)),
        }
    }

    pub(super) fn on_numbers(self, variables: &[f64], operand: impl Fn(usize) -> f64) -> f64 {
        match self {
            Self::Constant(constant) => constant.value,
            Self::Variable(index) => variables[index],
            Self::Unary(operator, a) => operator.on_number(operand(a)),
            Self::Binary(operator, a, b) => operator.on_numbers(operand(a), operand(b)),
            Self::If(condition, a, b) => match operand(condition) {
                1.0 => operand(a),
                0.0 => operand(b),
                _ => f64::NAN,
            },
        }
    }

    pub(super) fn on_intervals_exactly(
        self,
        variables: &[Interval],
        operand: impl Fn(usize) -> Interval,
    ) -> Interval {
        match self {
            Self::Unary(Unary::Powi(exponent), a) => {
                operand(a).power_with(exponent, Interval::exact_mul)
            }
            Self::Binary(Binary::Add, a, b) => operand(a).exact_add(operand(b)),
            Self::Binary(Binary::Sub, a, b) => operand(a).exact_add(-operand(b)),
            Self::Binary(Binary::Mul, a, b) => operand(a).exact_mul(operand(b)),
            Self::Binary(Binary::Div, a, b) => operand(a).exact_div(operand(b)),
            _ => self.on_intervals(variables, operand),
        }
    }

    #[inline(always)]
    fn on_intervals(self, variables: &[Interval], operand: impl Fn(usize) -> Interval) -> Interval {
        match self {
            Self::Constant(constant) => constant.range,
            Self::Variable(index) => variables[index],
            Self::Unary(operator, a) => operator.on_interval(operand(a)),
            Self::Binary(operator, a, b) => operator.on_intervals(operand(a), operand(b)),
            Self::If(condition, a, b) => match operand(condition) {
                Interval::ONE => operand(a),
                Interval::ZERO => operand(b),
                either => either.with(either, |_, _| operand(a).hull(operand(b))),
            },
        }
    }
}

#[derive(Clone, Debug)]
pub struct Tape {
    nodes: Vec<Node>,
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

    /// The tape with the variables from `first` on fixed to `values`, and simplified.
    pub fn bind(&self, first: usize, values: &[f64]) -> Self {
        self.rebuild(|graph, _, node| match node {
            Node::Variable(index) if index >= first => graph.number(values[index - first]).node,
            _ => graph.add(node),
        })
    }

    /// The tape with the arguments of roots and powers raised to zero, where that changes nothing
    /// within the box `domain`. Both tapes agree wherever this one is defined. Also gives the
    /// variables that those arguments read.
    pub fn continued(&self, domain: &[Interval]) -> (Self, VariableSet) {
        let mut ranges = Vec::new();
        let mut anywhere = Vec::new();
        let mut reads = 0;
        drop(self.on_intervals(&vec![Interval::WHOLE; domain.len()], &mut anywhere));
        drop(self.on_intervals(domain, &mut ranges));
        let tape = self.rebuild(|graph, original, node| {
            let argument = match original {
                Node::Unary(Unary::Sqrt, a) => Some(a),
                Node::Binary(Binary::Pow, a, b) if ranges[b].as_point().is_some() => Some(a),
                _ => None,
            };
            let is_needed = |&a: &usize| {
                ranges[a].lo >= 0.0 && !Interval::new(0.0, f64::INFINITY).covers(anywhere[a])
            };
            let (Some(argument), Some(copy)) = (argument.filter(is_needed), node.operands().next())
            else {
                return graph.add(node);
            };
            reads |= self.reads[argument];
            let zero = graph.number(0.0).node;
            let raised = graph.add(Node::Binary(Binary::Max, copy, zero));
            graph.add(node.map_operands(|operand| if operand == copy { raised } else { operand }))
        });
        (tape, reads)
    }

    /// Copies the tape through `add`, which gets each node before and after its operands are renumbered.
    fn rebuild(&self, mut add: impl FnMut(&mut Graph, Node, Node) -> usize) -> Self {
        let mut graph = Graph::rigorous();
        let mut position = Vec::<usize>::new();
        for &node in &self.nodes {
            position.push(add(
                &mut graph,
                node,
                node.map_operands(|operand| position[operand]),
            ));
        }
        graph.tape(self.outputs.iter().map(|&node| position[node]))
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

    /// Like [`on_intervals`](Self::on_intervals), but slower, and a result that wasn't rounded isn't widened.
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

    /// The first output's value throughout a box, if interval arithmetic proves that it has just one.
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
