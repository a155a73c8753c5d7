//! What an expression can stand for, while it is compiled from the leaves up.

use super::symbol::{Place, Symbol};
use super::types::Shape;
use crate::base::error::{Error, Result};
use crate::uppaal::language::ast::Operator;
use crate::uppaal::language::ast::Span;
use crate::uppaal::network::{ClockTest, Code, Condition};
use crate::zone::Strictness;

#[derive(Clone, Debug)]
pub enum Term {
    Value(Code),
    /// It has an effect but no value.
    Void(Code),
    Place(Place),
    Clocks(Linear),
    /// A truth that depends on clocks.
    Condition(Condition),
}

impl Term {
    /// What `name` stands for in an expression, if it was declared as `symbol`.
    pub fn named(name: &str, symbol: &Symbol, span: &Span) -> Result<Self> {
        match symbol {
            Symbol::Value(value) => Ok(Self::Value(Code::Constant(*value))),
            Symbol::Place(place) => Ok(Self::Place(place.clone())),
            Symbol::Location { cell, index } => {
                let is_there =
                    Code::binary(Operator::Equal, Code::Cell(*cell), Code::address(*index));
                Ok(Self::Value(is_there))
            }
            Symbol::Type(..) => wrong(format!("`{name}` is a type, not a value"), span),
            Symbol::Function(_) => {
                wrong(format!("`{name}` is a function: call it with `()`"), span)
            }
        }
    }

    /// Whether it is a clock, or a sum with clocks in it.
    pub fn has_clock(&self) -> bool {
        match self {
            Self::Clocks(_) => true,
            Self::Place(place) => matches!(place.kind.shape, Shape::Clock),
            _ => false,
        }
    }

    /// The code that writes this, a value or a place to copy from, to the cells from `first` on.
    pub fn stored_at(self, first: usize) -> Code {
        match self {
            Self::Place(from) => Code::copy(from.kind.size, Code::address(first), from.address),
            value => Code::store(Code::address(first), value.into_code()),
        }
    }

    /// The code of a value or an effect.
    pub fn into_code(self) -> Code {
        match self {
            Self::Value(code) | Self::Void(code) => code,
            Self::Place(place) => place.address,
            _ => Code::Constant(0),
        }
    }
}

/// `plus − minus + rest`, where the first two give numbers of clocks. Zones can bound nothing more.
#[derive(Clone, Debug)]
pub struct Linear {
    pub plus: Option<Code>,
    pub minus: Option<Code>,
    pub rest: Code,
}

impl Linear {
    pub fn negated(self) -> Self {
        Self {
            plus: self.minus,
            minus: self.plus,
            rest: self.rest.opposite(),
        }
    }

    /// `None` if the sum has two clocks of one sign.
    pub fn checked_add(self, other: Self) -> Option<Self> {
        if self.plus.is_some() && other.plus.is_some()
            || self.minus.is_some() && other.minus.is_some()
        {
            return None;
        }
        Some(Self {
            plus: self.plus.or(other.plus),
            minus: self.minus.or(other.minus),
            rest: Code::binary(Operator::Add, self.rest, other.rest),
        })
    }

    /// That this is below zero, or at most zero.
    pub fn below_zero(self, strictness: Strictness) -> Condition {
        Condition::Clock(Box::new(ClockTest {
            left: self.plus.unwrap_or(Code::Constant(0)),
            right: self.minus.unwrap_or(Code::Constant(0)),
            value: self.rest.opposite(),
            strictness,
        }))
    }

    /// That this is above zero, or at least zero.
    pub fn above_zero(self, strictness: Strictness) -> Condition {
        self.negated().below_zero(strictness)
    }
}

/// The refusal of an expression.
pub fn wrong<T>(message: impl Into<String>, span: &Span) -> Result<T> {
    Err(Error::input(message).at(span.clone()))
}
