//! Forward automatic differentiation over a box, for smooth and non-smooth expressions alike.
//!
//! A node that may jump within the box, or whose slope is unbounded there, is *frozen*: it counts
//! as an unknown parameter within its range, with no slope. The condition of an undecided `if` is
//! one. For any fixed values of those parameters the outputs are Lipschitz over the box, and the
//! gradients enclose their generalized gradients, so the mean value theorem applies.

use super::{Binary, Interval, Node, Smooth, Tape, Unary, VariableSet};

#[derive(Debug, Default)]
pub struct Linearization {
    /// Each node's range.
    pub values: Vec<Interval>,
    pub frozen: Vec<bool>,
    /// The variables read by nodes that are frozen, or that first make a value undefined.
    pub rough: VariableSet,
    /// A row of `width` entries for each node.
    gradients: Vec<Interval>,
    width: usize,
}

/// A node's gradient from its operands'.
enum Rule {
    Constant,
    Frozen,
    /// An operand, and the partial derivative by it.
    Scaled(usize, Interval),
    /// The same for two operands.
    Sum(usize, Interval, usize, Interval),
    /// That of one operand in some of the box, and of the other elsewhere.
    Either(usize, usize),
}

impl Linearization {
    /// Differentiates `tape` over the box `variables`, with respect to the first `width` of them.
    pub fn update(&mut self, tape: &Tape, variables: &[Interval], width: usize) {
        drop(tape.on_intervals(variables, &mut self.values));
        self.width = width;
        self.rough = 0;
        self.frozen.clear();
        self.gradients.clear();
        self.gradients
            .resize(tape.nodes().len() * width, Interval::ZERO);
        for (index, &node) in tape.nodes().iter().enumerate() {
            let reads = tape.node_reads(index) & ((1 << width) - 1);
            let rule = if reads == 0 {
                Rule::Constant
            } else {
                self.rule(node, self.values[index])
            };
            let (earlier, row) = self.gradients.split_at_mut(index * width);
            let mut frozen = matches!(rule, Rule::Frozen);
            for j in (0..width).filter(|j| reads >> j & 1 == 1) {
                let slope = |operand: usize| earlier[operand * width + j];
                let scaled = |operand, factor| match (slope(operand), factor) {
                    (Interval::ZERO, _) => Interval::ZERO,
                    (slope, Interval::ONE) => slope,
                    (slope, factor) => slope * factor,
                };
                row[j] = match rule {
                    Rule::Constant if matches!(node, Node::Variable(_)) => Interval::ONE,
                    Rule::Constant | Rule::Frozen => Interval::ZERO,
                    Rule::Scaled(a, factor) => scaled(a, factor),
                    Rule::Sum(a, by_a, b, by_b) => scaled(a, by_a) + scaled(b, by_b),
                    Rule::Either(a, b) => slope(a).hull(slope(b)),
                };
                frozen |= !row[j].is_finite();
            }
            if frozen {
                row[..width].fill(Interval::ZERO);
                if node
                    .operands()
                    .all(|operand| self.values[operand].is_defined())
                {
                    self.rough |= reads;
                }
            }
            self.frozen.push(frozen);
        }
    }

    pub fn gradient(&self, node: usize) -> &[Interval] {
        &self.gradients[node * self.width..][..self.width]
    }

    fn rule(&self, node: Node, value: Interval) -> Rule {
        let one = Interval::ONE;
        let range = |operand: usize| self.values[operand];
        let piecewise_constant = if value.as_point().is_some() {
            Rule::Constant
        } else {
            Rule::Frozen
        };
        match node {
            _ if !value.is_finite() => Rule::Frozen,
            Node::Constant(_) | Node::Variable(_) => Rule::Constant,
            Node::Unary(Unary::Neg, a) => Rule::Scaled(a, -one),
            Node::Unary(Unary::Not | Unary::Sign | Unary::Floor | Unary::Ceil, _) => {
                piecewise_constant
            }
            Node::Unary(Unary::Abs, a) if range(a).lo >= 0.0 => Rule::Scaled(a, one),
            Node::Unary(Unary::Abs, a) if range(a).hi <= 0.0 => Rule::Scaled(a, -one),
            Node::Unary(Unary::Abs, a) => Rule::Scaled(a, Interval::symmetric(1.0)),
            Node::Unary(function, a) => {
                Rule::Scaled(a, Smooth::Function(function).derivative(range(a)))
            }
            Node::Binary(operator, a, b) => {
                let x = range(a);
                let y = range(b);
                match operator {
                    Binary::Add => Rule::Sum(a, one, b, one),
                    Binary::Sub => Rule::Sum(a, one, b, -one),
                    Binary::Mul => Rule::Sum(a, y, b, x),
                    Binary::Div => Rule::Sum(a, one / y, b, -value / y),
                    Binary::Pow => Rule::Sum(a, y * x.pow(y - one), b, value * x.log()),
                    Binary::Atan2 if Interval::meets_branch_cut(x, y) => Rule::Frozen,
                    Binary::Atan2 => {
                        let square = x.powi(2) + y.powi(2);
                        Rule::Sum(a, y / square, b, -x / square)
                    }
                    Binary::Min if x.hi <= y.lo => Rule::Scaled(a, one),
                    Binary::Min if y.hi <= x.lo => Rule::Scaled(b, one),
                    Binary::Max if x.hi <= y.lo => Rule::Scaled(b, one),
                    Binary::Max if y.hi <= x.lo => Rule::Scaled(a, one),
                    Binary::Min | Binary::Max => Rule::Either(a, b),
                    Binary::Less
                    | Binary::LessOrEqual
                    | Binary::Equal
                    | Binary::And
                    | Binary::Or => piecewise_constant,
                }
            }
            Node::If(condition, a, b) => match range(condition) {
                Interval::ONE => Rule::Scaled(a, one),
                Interval::ZERO => Rule::Scaled(b, one),
                _ => Rule::Either(a, b),
            },
        }
    }
}
