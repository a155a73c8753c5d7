//! The right-hand sides, compiled for polynomial arithmetic.
//!
//! Each *slot* will hold one polynomial. Terms that read no state are hoisted into intervals, sums
//! and constant multiples are merged, and functions of one argument share its powers.

use crate::expr::{Binary, Interval, Node, Smooth, Tape, Unary};
use rustc_hash::FxHashMap;

/// A longer sum gets a slot of its own, so that nothing which is built on it copies its terms
/// again.
const MAX_TERMS: usize = 256;

/// `constant` plus each slot times its weight.
#[derive(Clone, Debug)]
pub struct Sum {
    pub terms: Vec<(usize, Interval)>,
    pub constant: Interval,
}

/// The three steps of `atan2(y, x)` as a constant plus the arc tangent of a quotient.
#[derive(Clone, Copy, Debug)]
pub enum AnglePart {
    Numerator,
    Denominator,
    Result,
}

/// Operands are earlier slots.
#[derive(Clone, Debug)]
pub enum Operation {
    /// The first slots are the states, in order.
    State,
    /// A node that is constant wherever it doesn't jump.
    Step,
    Sum(Sum),
    /// A slot less its constant term.
    Offset(usize),
    Product(usize, usize),
    Quotient(usize, usize),
    /// The slots from `powers` on are the powers of the argument's offset.
    Function {
        function: Smooth,
        argument: usize,
        powers: usize,
    },
    /// `b + slope * (a - b)`, with one slope where that `gap` is negative and another where it is
    /// positive. `sides` and `nodes` are `a` and `b`; without a node, `b` is zero.
    Kink {
        gap: usize,
        slopes: [f64; 2],
        sides: [usize; 2],
        nodes: (usize, Option<usize>),
    },
    /// The first of `sides` if the node `condition` holds, and otherwise the second. `gap` is their
    /// difference.
    Choice {
        condition: usize,
        sides: [usize; 2],
        gap: usize,
    },
    Angle {
        part: AnglePart,
        nodes: [usize; 2],
        operands: [usize; 2],
    },
}

#[derive(Clone, Debug)]
pub struct Slot {
    pub operation: Operation,
    /// The node of the tape that has the same value, if any.
    pub node: Option<usize>,
    /// The polynomial has no terms below this degree.
    pub lowest: usize,
}

#[derive(Debug)]
pub struct Program {
    pub slots: Vec<Slot>,
    pub outputs: Vec<usize>,
}

struct Compiler<'a> {
    order: usize,
    ranges: &'a [Interval],
    slots: Vec<Slot>,
    /// Each node so far, in terms of slots. It is emptied after its last use.
    sums: Vec<Sum>,
    /// The slot of a node, and the first power of a slot, once made.
    made: FxHashMap<usize, usize>,
    powers: FxHashMap<usize, usize>,
}

impl Sum {
    fn of(slot: usize) -> Self {
        Self {
            terms: vec![(slot, Interval::ONE)],
            constant: Interval::ZERO,
        }
    }

    fn scaled(&self, factor: Interval) -> Self {
        let terms = self
            .terms
            .iter()
            .map(|&(slot, weight)| (slot, weight * factor))
            .collect();
        Self {
            terms,
            constant: self.constant * factor,
        }
    }

    fn plus(&self, other: &Self) -> Self {
        let mut sum = Self {
            terms: self.terms.clone(),
            constant: self.constant + other.constant,
        };
        for &(slot, weight) in &other.terms {
            match sum.terms.iter_mut().find(|term| term.0 == slot) {
                Some(term) => term.1 += weight,
                None => sum.terms.push((slot, weight)),
            }
        }
        sum
    }

    fn minus(&self, other: &Self) -> Self {
        self.plus(&other.scaled(-Interval::ONE))
    }
}

/// For each node, the last one that reads it. An output is read after them all.
fn last_uses(tape: &Tape) -> Vec<usize> {
    let mut last = vec![0; tape.nodes().len()];
    for (index, node) in tape.nodes().iter().enumerate() {
        node.operands().for_each(|operand| last[operand] = index);
    }
    tape.outputs()
        .iter()
        .for_each(|&output| last[output] = usize::MAX);
    last
}

impl Program {
    /// `variables` must leave the `states` unbounded and give each disturbance its range.
    pub fn new(tape: &Tape, variables: &[Interval], states: usize, order: usize) -> Self {
        let mut ranges = Vec::new();
        drop(tape.on_intervals(variables, &mut ranges));
        let mut compiler = Compiler {
            order,
            ranges: &ranges,
            slots: vec![
                Slot {
                    operation: Operation::State,
                    node: None,
                    lowest: 0
                };
                states
            ],
            sums: Vec::new(),
            made: FxHashMap::default(),
            powers: FxHashMap::default(),
        };
        let is_fixed = |node: usize| tape.node_reads(node) & ((1 << states) - 1) == 0;
        let last_uses = last_uses(tape);
        for (index, &node) in tape.nodes().iter().enumerate() {
            let sum = match node {
                _ if is_fixed(index) => Sum {
                    terms: Vec::new(),
                    constant: ranges[index],
                },
                Node::Variable(axis) => Sum::of(axis),
                Node::Unary(Unary::Neg, a) => compiler.sums[a].scaled(-Interval::ONE),
                Node::Binary(Binary::Add, a, b) => compiler.sums[a].plus(&compiler.sums[b]),
                Node::Binary(Binary::Sub, a, b) => compiler.sums[a].minus(&compiler.sums[b]),
                Node::Binary(Binary::Mul, a, b) if is_fixed(a) => compiler.multiple(b, ranges[a]),
                Node::Binary(Binary::Mul, a, b) if is_fixed(b) => compiler.multiple(a, ranges[b]),
                Node::Binary(Binary::Div, a, b) if is_fixed(b) => {
                    compiler.multiple(a, Interval::ONE / ranges[b])
                }
                _ => {
                    let operation = compiler.operation(node, is_fixed);
                    Sum::of(compiler.push(operation, Some(index)))
                }
            };
            compiler.sums.push(sum);
            if compiler.sums[index].terms.len() > MAX_TERMS {
                compiler.sums[index] = Sum::of(compiler.slot(index));
            }
            for operand in node
                .operands()
                .filter(|&operand| last_uses[operand] == index)
            {
                compiler.sums[operand].terms = Vec::new();
            }
        }
        let outputs = tape
            .outputs()
            .iter()
            .map(|&node| compiler.slot(node))
            .collect();
        Self {
            slots: compiler.slots,
            outputs,
        }
    }
}

impl Compiler<'_> {
    fn push(&mut self, operation: Operation, node: Option<usize>) -> usize {
        let lowest = match operation {
            Operation::Offset(_) => 1,
            Operation::Product(a, b) => self.slots[a].lowest + self.slots[b].lowest,
            _ => 0,
        };
        self.slots.push(Slot {
            operation,
            node,
            lowest,
        });
        self.slots.len() - 1
    }

    fn slot(&mut self, node: usize) -> usize {
        match self.sums[node] {
            Sum {
                ref terms,
                constant: Interval::ZERO,
            } if matches!(terms[..], [(_, Interval::ONE)]) => terms[0].0,
            _ if self.made.contains_key(&node) => self.made[&node],
            ref sum => {
                let slot = self.push(Operation::Sum(sum.clone()), Some(node));
                self.made.insert(node, slot);
                slot
            }
        }
    }

    fn gap(&mut self, [a, b]: [usize; 2]) -> usize {
        self.push(Operation::Sum(Sum::of(a).minus(&Sum::of(b))), None)
    }

    /// An uncertain factor is not spread over a sum, whose terms may cancel.
    fn multiple(&mut self, node: usize, factor: Interval) -> Sum {
        if factor.radius() <= 1e-12 * factor.magnitude() {
            self.sums[node].scaled(factor)
        } else {
            Sum::of(self.slot(node)).scaled(factor)
        }
    }

    fn function(&mut self, function: Smooth, argument: usize) -> Operation {
        if !self.powers.contains_key(&argument) {
            let offset = self.push(Operation::Offset(argument), None);
            for power in 2..=self.order {
                self.push(Operation::Product(offset + power - 2, offset), None);
            }
            self.powers.insert(argument, offset);
        }
        Operation::Function {
            function,
            argument,
            powers: self.powers[&argument],
        }
    }

    /// A slot for a step that has no node.
    fn apply(&mut self, function: Unary, argument: usize) -> usize {
        let operation = self.function(Smooth::Function(function), argument);
        self.push(operation, None)
    }

    fn operation(&mut self, node: Node, is_fixed: impl Fn(usize) -> bool) -> Operation {
        match node {
            Node::Unary(Unary::Not | Unary::Sign | Unary::Floor | Unary::Ceil, _) => {
                Operation::Step
            }
            Node::Unary(function, a) => match (function, self.slot(a)) {
                (Unary::Abs, gap) => Operation::Kink {
                    gap,
                    slopes: [-1.0, 1.0],
                    sides: [gap; 2],
                    nodes: (a, None),
                },
                (Unary::Powi(2), a) => Operation::Product(a, a),
                (Unary::Powi(3), a) => {
                    Operation::Product(self.push(Operation::Product(a, a), None), a)
                }
                (function, a) => self.function(Smooth::Function(function), a),
            },
            Node::Binary(Binary::Pow, a, b) if is_fixed(b) => {
                let base = self.slot(a);
                self.function(Smooth::Power(self.ranges[b]), base)
            }
            Node::Binary(operator, a, b) if !operator.gives_condition() => {
                self.binary(operator, a, b)
            }
            Node::If(condition, a, b) => {
                let sides = [self.slot(a), self.slot(b)];
                Operation::Choice {
                    condition,
                    sides,
                    gap: self.gap(sides),
                }
            }
            _ => Operation::Step,
        }
    }

    fn binary(&mut self, operator: Binary, a: usize, b: usize) -> Operation {
        let operands = [self.slot(a), self.slot(b)];
        match operator {
            Binary::Div => Operation::Quotient(operands[0], operands[1]),
            Binary::Pow => {
                let logarithm = self.apply(Unary::Log, operands[0]);
                let exponent = self.push(Operation::Product(logarithm, operands[1]), None);
                self.function(Smooth::Function(Unary::Exp), exponent)
            }
            Binary::Min | Binary::Max => {
                let slopes = if operator == Binary::Min {
                    [1.0, 0.0]
                } else {
                    [0.0, 1.0]
                };
                Operation::Kink {
                    gap: self.gap(operands),
                    slopes,
                    sides: operands,
                    nodes: (a, Some(b)),
                }
            }
            Binary::Atan2 => {
                let part = |part, operands| Operation::Angle {
                    part,
                    nodes: [a, b],
                    operands,
                };
                let numerator = self.push(part(AnglePart::Numerator, operands), None);
                let denominator = self.push(part(AnglePart::Denominator, operands), None);
                let quotient = self.push(Operation::Quotient(numerator, denominator), None);
                part(AnglePart::Result, [self.apply(Unary::Atan, quotient); 2])
            }
            _ => Operation::Product(operands[0], operands[1]),
        }
    }
}
