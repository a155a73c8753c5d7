//! Expressions and functions with their names resolved. A value or an address is an `i32`.

use super::Access;
use crate::error::{Error, Result};
use crate::timed::language::ast::{Operator, Quantifier, Span};
use std::ops::RangeInclusive;

#[derive(Clone, Debug)]
pub enum Code {
    Constant(i32),
    /// The value of this cell.
    Cell(usize),
    /// The value at a computed address.
    Load(Box<Code>),
    /// An address.
    Element(Box<Element>),
    Not(Box<Code>),
    Binary(Operator, Box<[Code; 2]>),
    All(Box<[Code]>),
    Any(Box<[Code]>),
    Choice(Box<[Code; 3]>),
    Store(Box<Store>),
    /// Copies this many cells to the first address from the second, and gives the first.
    Copy(u32, Box<[Code; 2]>),
    /// Whether this many cells are equal at the two addresses.
    Same(u32, Box<[Code; 2]>),
    /// Zeroes this many cells from a local one on, whatever their ranges.
    Clear(u32, usize),
    /// Gives the first cell of the function's result.
    Call(u32, Box<[Code]>),
    /// The cell that is bound, its values, and the body.
    Quantified(Quantifier, Box<(usize, RangeInclusive<i32>, Code)>),
    /// 0 or 1, as the environment likes.
    Guess,
    /// Gives the last value.
    Sequence(Box<[Code]>),
}

#[derive(Clone, Debug)]
pub struct Element {
    pub array: Code,
    pub index: Code,
    pub indices: RangeInclusive<i32>,
    pub stride: i32,
}

#[derive(Clone, Debug)]
pub struct Store {
    pub address: Code,
    pub operator: Option<Operator>,
    pub value: Code,
    pub gives_old: bool,
}

#[derive(Clone, Debug)]
pub enum Statement {
    Run(Code, Span),
    Block(Vec<Statement>),
    /// The first branch whose condition holds.
    If(Vec<(Code, Span, Statement)>),
    Loop {
        condition: Code,
        step: Code,
        span: Span,
        body: Box<Statement>,
        tests_first: bool,
    },
    Each(usize, RangeInclusive<i32>, Box<Statement>),
    /// The result is stored before.
    Return,
    Break,
    Continue,
    Assert(Code, Span),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passing {
    Value,
    /// The argument is an address, from which the cells are copied.
    Copy,
    /// The argument is an address, which the parameter's one cell holds.
    Reference {
        is_const: bool,
    },
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub cell: usize,
    /// The cells of the argument.
    pub size: usize,
    pub passing: Passing,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub name: String,
    pub span: Span,
    pub parameters: Vec<Parameter>,
    /// Its own cells are those from this one on, up to the next declaration's.
    pub first_cell: usize,
    pub result: Option<usize>,
    pub body: Statement,
    /// What a call does to cells other than the function's own.
    pub access: Access,
}

/// Arithmetic as in C, except that a result must fit.
#[inline]
pub fn apply(operator: Operator, a: i32, b: i32) -> Result<i32> {
    let result = match operator {
        Operator::Add => a.checked_add(b),
        Operator::Subtract => a.checked_sub(b),
        Operator::Multiply => a.checked_mul(b),
        Operator::Divide => a.checked_div(b),
        Operator::Remainder => a.checked_rem(b),
        Operator::Power => u32::try_from(b).ok().and_then(|b| a.checked_pow(b)),
        Operator::Min => Some(a.min(b)),
        Operator::Max => Some(a.max(b)),
        // Sets of bits use the sign bit too.
        Operator::ShiftLeft => u32::try_from(b).ok().and_then(|b| a.checked_shl(b)),
        Operator::ShiftRight => u32::try_from(b).ok().map(|b| a >> b.min(31)),
        Operator::BitAnd => Some(a & b),
        Operator::BitOr => Some(a | b),
        Operator::BitXor => Some(a ^ b),
        Operator::Less => Some((a < b).into()),
        Operator::AtMost => Some((a <= b).into()),
        Operator::Equal => Some((a == b).into()),
        Operator::Unequal => Some((a != b).into()),
        Operator::AtLeast => Some((a >= b).into()),
        Operator::Greater => Some((a > b).into()),
    };
    result.ok_or_else(|| undefined(operator, a, b))
}

#[cold]
fn undefined(operator: Operator, a: i32, b: i32) -> Error {
    Error::input(match operator {
        Operator::Divide | Operator::Remainder if b == 0 => "division by zero".to_owned(),
        Operator::ShiftLeft | Operator::ShiftRight => format!("a shift by {b} is out of range"),
        Operator::Power if b < 0 => format!("the exponent {b} is negative"),
        _ => format!("an operation on {a} and {b} overflows 32 bits"),
    })
}

/// Constructors that fold constants. What would fail is left to fail if it is ever run.
impl Code {
    pub fn constant(&self) -> Option<i32> {
        if let Self::Constant(value) = *self {
            Some(value)
        } else {
            None
        }
    }

    pub fn address(cell: usize) -> Self {
        Self::Constant(cell as i32)
    }

    pub fn binary(operator: Operator, a: Self, b: Self) -> Self {
        match (a.constant(), b.constant()) {
            (Some(x), Some(y)) => apply(operator, x, y)
                .map_or_else(|_| Self::Binary(operator, [a, b].into()), Self::Constant),
            (_, Some(0)) if matches!(operator, Operator::Add | Operator::Subtract) => a,
            _ => Self::Binary(operator, [a, b].into()),
        }
    }

    pub fn negated(self) -> Self {
        self.constant().map_or_else(
            || Self::Not(self.into()),
            |value| Self::Constant((value == 0).into()),
        )
    }

    /// A conjunction or a disjunction.
    pub fn junction(is_all: bool, parts: Vec<Self>) -> Self {
        let mut parts: Vec<_> = parts
            .into_iter()
            .filter(|part| part.constant().map(|value| value != 0) != Some(is_all))
            .collect();
        if let Some(decisive) = parts.iter().position(|part| part.constant().is_some()) {
            parts.truncate(decisive + 1);
        }
        match &parts[..] {
            [] => Self::Constant(is_all.into()),
            [Self::Constant(_)] => Self::Constant((!is_all).into()),
            _ if is_all => Self::All(parts.into()),
            _ => Self::Any(parts.into()),
        }
    }

    pub fn choice(condition: Self, yes: Self, no: Self) -> Self {
        match condition.constant() {
            Some(0) => no,
            Some(_) => yes,
            None => Self::Choice([condition, yes, no].into()),
        }
    }

    pub fn element(element: Element) -> Self {
        match element
            .index
            .constant()
            .filter(|index| element.indices.contains(index))
        {
            Some(index) => Self::binary(
                Operator::Add,
                element.array,
                Self::Constant((index - element.indices.start()) * element.stride),
            ),
            None => Self::Element(element.into()),
        }
    }

    pub fn store(address: Self, value: Self) -> Self {
        Self::Store(
            Store {
                address,
                operator: None,
                value,
                gives_old: false,
            }
            .into(),
        )
    }
}
