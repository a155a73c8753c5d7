//! One operation of an expression, whose operands are the numbers of earlier nodes.

use super::{Binary, Interval, Unary};
use std::hash::{Hash, Hasher};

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
    pub(super) fn on_intervals(
        self,
        variables: &[Interval],
        operand: impl Fn(usize) -> Interval,
    ) -> Interval {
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
