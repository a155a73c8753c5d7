//! Expressions and functions with their names resolved, as trees that the machine walks.
//!
//! A value is an `i32`, and so is an address, which is the index of a cell. Types were checked by
//! the compiler, and indices are checked when they are used, so every address lies in the memory.

use super::access::Access;
use crate::base::error::{Error, Result};
use crate::uppaal::language::ast::Span;
use crate::uppaal::language::ast::{Operator, Quantifier};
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
    Quantified(Box<Quantified>),
    /// 0 or 1, as the environment likes. It stands for logic that an abstraction has dropped.
    Guess,
    /// Gives the last value.
    Sequence(Box<[Code]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Connective {
    And,
    Or,
}

impl Connective {
    /// The truth of an operand that decides the result, which is then the same.
    pub fn absorbing(self) -> bool {
        self == Self::Or
    }
}

/// `forall`, `exists` or `sum`, run as a loop.
#[derive(Clone, Debug)]
pub struct Quantified {
    pub quantifier: Quantifier,
    /// Holds the bound variable.
    pub cell: usize,
    pub values: RangeInclusive<i32>,
    pub body: Code,
}

/// The address of `array[index]`.
#[derive(Clone, Debug)]
pub struct Element {
    pub array: Code,
    pub index: Code,
    pub indices: RangeInclusive<i32>,
    pub stride: i32,
}

/// An assignment, with the operator of `+=` and the like. Only `x++` and `x--` give the old value.
#[derive(Clone, Debug)]
pub struct Store {
    pub address: Code,
    pub operator: Option<Operator>,
    pub value: Code,
    pub gives_old: bool,
}

/// An `else` is a branch whose condition is 1.
#[derive(Clone, Debug)]
pub struct Branch {
    pub condition: Code,
    pub span: Span,
    pub body: Statement,
}

#[derive(Clone, Debug)]
pub enum Statement {
    Run(Code, Span),
    Block(Vec<Statement>),
    /// The first branch whose condition holds.
    If(Vec<Branch>),
    Loop {
        condition: Code,
        step: Code,
        span: Span,
        body: Box<Statement>,
        tests_first: bool,
    },
    /// Runs `body` with each of `values` in `cell`.
    Each {
        cell: usize,
        values: RangeInclusive<i32>,
        body: Box<Statement>,
    },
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

    /// A conjunction or a disjunction. Parts before a constant that decides it stay, since they may
    /// fail.
    pub fn junction(connective: Connective, mut parts: Vec<Self>) -> Self {
        let absorbing = connective.absorbing();
        parts.retain(|part| {
            part.constant()
                .is_none_or(|value| (value != 0) == absorbing)
        });
        if let Some(decisive) = parts.iter().position(|part| part.constant().is_some()) {
            parts.truncate(decisive + 1);
        }
        match (&parts[..], connective) {
            ([], _) => Self::Constant((!absorbing).into()),
            ([Self::Constant(_)], _) => Self::Constant(absorbing.into()),
            (_, Connective::And) => Self::All(parts.into()),
            (_, Connective::Or) => Self::Any(parts.into()),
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
        match element.index.constant() {
            Some(index) if element.indices.contains(&index) => {
                let offset = (index - element.indices.start()) * element.stride;
                Self::binary(Operator::Add, element.array, Self::Constant(offset))
            }
            _ => Self::Element(element.into()),
        }
    }

    /// `−self`
    pub fn opposite(self) -> Self {
        Self::binary(Operator::Subtract, Self::Constant(0), self)
    }

    pub fn copy(size: usize, to: Self, from: Self) -> Self {
        Self::Copy(size as u32, [to, from].into())
    }

    pub fn store(address: Self, value: Self) -> Self {
        Self::Store(Box::new(Store {
            address,
            operator: None,
            value,
            gives_old: false,
        }))
    }
}
