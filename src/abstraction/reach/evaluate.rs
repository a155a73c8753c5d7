//! The right-hand sides on Taylor models.
//!
//! A [`Linearization`] over a box that holds the arguments supplies every node's range. It decides
//! which side of a kink or a switch applies, and stands in for the nodes that it froze.

use super::taylor::{Algebra, Taylor};
use crate::expr::{Binary, Interval, Linearization, Node, Smooth, Tape, Unary};
use std::f64::consts::FRAC_PI_2;

/// Encloses each output at `states`, for every disturbance and every value of the frozen nodes.
pub fn evaluate(algebra: Algebra, tape: &Tape, linear: &Linearization, states: &[Taylor]) -> Vec<Taylor> {
    let is_parameter = |node: usize| tape.node_reads(node) & ((1 << states.len()) - 1) == 0 || linear.frozen[node];
    let mut models: Vec<Taylor> = Vec::with_capacity(tape.nodes().len());
    for (index, &node) in tape.nodes().iter().enumerate() {
        let range = linear.values[index];
        let operands = Operands { algebra, models: &models, ranges: &linear.values };
        let model = match node {
            _ if is_parameter(index) => None,
            Node::Variable(axis) => {
                Some(Taylor { terms: states[axis].terms[..algebra.basis.len(algebra.order)].to_vec(), remainder: 0.0 })
            }
            Node::Binary(Binary::Mul, a, b) if is_parameter(a) => Some(algebra.scaled(linear.values[a], &models[b])),
            Node::Binary(Binary::Mul, a, b) if is_parameter(b) => Some(algebra.scaled(linear.values[b], &models[a])),
            Node::Binary(Binary::Div, a, b) if is_parameter(b) => {
                Some(algebra.scaled(Interval::ONE / linear.values[b], &models[a]))
            }
            Node::Binary(Binary::Pow, a, b) if is_parameter(b) => {
                Some(operands.compose(Smooth::Power(linear.values[b]), a))
            }
            _ => operands.apply(node),
        };
        let is_useful =
            |model: &Taylor| model.terms[0].is_finite() && (!algebra.rigorous || model.remainder <= range.radius());
        models.push(model.filter(is_useful).unwrap_or_else(|| algebra.constant(range)));
    }
    tape.outputs().iter().map(|&node| models[node].clone()).collect()
}

struct Operands<'a> {
    algebra: Algebra<'a>,
    models: &'a [Taylor],
    ranges: &'a [Interval],
}

impl Operands<'_> {
    fn compose(&self, function: Smooth, a: usize) -> Taylor {
        self.algebra.compose(function, &self.models[a], self.ranges[a])
    }

    fn quotient(&self, a: usize, b: usize) -> Taylor {
        self.algebra.product(&self.models[a], &self.compose(Smooth::RECIPROCAL, b))
    }

    /// `None` for a node that is constant here.
    fn apply(&self, node: Node) -> Option<Taylor> {
        let Self { algebra, models, ranges } = *self;
        Some(match node {
            Node::Constant(_) | Node::Variable(_) => return None,
            Node::Unary(Unary::Not | Unary::Sign | Unary::Floor | Unary::Ceil, _) => return None,
            Node::Unary(Unary::Neg, a) => algebra.scaled(-Interval::ONE, &models[a]),
            Node::Unary(Unary::Abs, a) if ranges[a].lo >= 0.0 => models[a].clone(),
            Node::Unary(Unary::Abs, a) if ranges[a].hi <= 0.0 => algebra.scaled(-Interval::ONE, &models[a]),
            Node::Unary(Unary::Abs, a) => algebra.abs(&models[a], ranges[a]),
            Node::Unary(Unary::Powi(2), a) => algebra.product(&models[a], &models[a]),
            Node::Unary(function, a) => self.compose(Smooth::Function(function), a),
            Node::Binary(operator, a, b) => match operator {
                Binary::Add => algebra.sum(&models[a], 1.0, &models[b]),
                Binary::Sub => algebra.sum(&models[a], -1.0, &models[b]),
                Binary::Mul => algebra.product(&models[a], &models[b]),
                Binary::Div => self.quotient(a, b),
                Binary::Pow => {
                    let exponent = algebra.product(&self.compose(Smooth::Function(Unary::Log), a), &models[b]);
                    algebra.compose(Smooth::Function(Unary::Exp), &exponent, ranges[a].log() * ranges[b])
                }
                Binary::Atan2 => self.angle(a, b),
                Binary::Min | Binary::Max => self.extremum(operator == Binary::Min, a, b),
                Binary::Less | Binary::LessOrEqual | Binary::Equal | Binary::And | Binary::Or => return None,
            },
            Node::If(condition, a, b) => match ranges[condition] {
                Interval::ONE => models[a].clone(),
                Interval::ZERO => models[b].clone(),
                _ => algebra.between(&models[a], &models[b]),
            },
        })
    }

    /// `atan2(y, x)` off its branch cut, so that `x` is positive or `y` keeps its sign.
    fn angle(&self, y: usize, x: usize) -> Taylor {
        let (algebra, ranges) = (self.algebra, self.ranges);
        let atan = |a, b| algebra.compose(Smooth::Function(Unary::Atan), &self.quotient(a, b), ranges[a] / ranges[b]);
        if ranges[x].lo > 0.0 && ranges[x].lo >= ranges[y].abs().lo {
            return atan(y, x);
        }
        let quarter_turn = Interval::new(FRAC_PI_2, FRAC_PI_2.next_up()) * ranges[y].lo.signum();
        algebra.sum(&algebra.constant(quarter_turn), -1.0, &atan(x, y))
    }

    /// `(a + b ∓ |a - b|) / 2`, unless one operand is always the answer.
    fn extremum(&self, least: bool, a: usize, b: usize) -> Taylor {
        let Self { algebra, models, ranges } = *self;
        if ranges[a].hi <= ranges[b].lo || ranges[b].hi <= ranges[a].lo {
            return models[if (ranges[a].hi <= ranges[b].lo) == least { a } else { b }].clone();
        }
        let distance = algebra.abs(&algebra.sum(&models[a], -1.0, &models[b]), ranges[a] - ranges[b]);
        let twice = algebra.sum(&algebra.sum(&models[a], 1.0, &models[b]), if least { -1.0 } else { 1.0 }, &distance);
        algebra.scaled(Interval::point(0.5), &twice)
    }
}
