//! Types. A value lies in consecutive cells: the elements of an array or the fields of a struct in
//! order.
//!
//! A scalar set is the integers from 0, since no symmetry is exploited.

use crate::base::error::{Error, Result};
use crate::uppaal::language::ast::Span;
use std::ops::RangeInclusive;
use std::sync::Arc;

/// Of one type, and of a whole model.
pub const MAX_CELLS: usize = 1 << 20;

const MAX_DEPTH: usize = 32;
pub const ANY_INTEGER: RangeInclusive<i32> = i32::MIN..=i32::MAX;

#[derive(Clone, Debug)]
pub enum Shape {
    Void,
    Bool,
    /// `None` for a plain `int`, which has 16 bits unless it is constant.
    Int(Option<RangeInclusive<i32>>),
    Clock,
    Channel(ChannelKind),
    /// The type of the elements, and the indices.
    Array(Arc<Type>, RangeInclusive<i32>),
    Struct(Arc<[Field]>),
}

#[derive(Clone, Copy, Debug, Default)]
pub struct ChannelKind {
    pub is_urgent: bool,
    pub is_broadcast: bool,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub name: String,
    pub kind: Type,
}

#[derive(Clone, Debug)]
pub struct Type {
    pub shape: Shape,
    /// In cells.
    pub size: usize,
    /// Whether it has neither clocks nor channels.
    pub is_data: bool,
    depth: usize,
}

impl Type {
    pub fn simple(shape: Shape) -> Self {
        Self {
            is_data: matches!(shape, Shape::Bool | Shape::Int(_)),
            shape,
            size: 1,
            depth: 0,
        }
    }

    /// An integer of 32 bits.
    pub fn any_integer() -> Self {
        Self::simple(Shape::Int(Some(ANY_INTEGER)))
    }

    pub fn array(element: Self, indices: RangeInclusive<i32>, span: &Span) -> Result<Self> {
        let array = Self {
            size: element.size.saturating_mul(count(&indices)),
            is_data: element.is_data,
            depth: element.depth + 1,
            shape: Shape::Array(element.into(), indices),
        };
        array.checked(span)
    }

    pub fn record(fields: Vec<Field>, span: &Span) -> Result<Self> {
        let Some(deepest) = fields.iter().map(|field| field.kind.depth).max() else {
            return Err(Error::input("a struct needs a field").at(span.clone()));
        };
        let record = Self {
            size: fields.iter().map(|field| field.kind.size).sum(),
            is_data: fields.iter().all(|field| field.kind.is_data),
            depth: deepest + 1,
            shape: Shape::Struct(fields.into()),
        };
        record.checked(span)
    }

    pub fn is_integer(&self) -> bool {
        matches!(self.shape, Shape::Bool | Shape::Int(_))
    }

    /// Whether something of type `actual` may stand for this. Ranges are checked cell by cell, when
    /// written.
    pub fn accepts(&self, actual: &Self) -> bool {
        match (&self.shape, &actual.shape) {
            (Shape::Bool | Shape::Int(_), Shape::Bool | Shape::Int(_))
            | (Shape::Clock, Shape::Clock) => true,
            (Shape::Channel(wanted), Shape::Channel(given)) => {
                (given.is_urgent || !wanted.is_urgent)
                    && (given.is_broadcast || !wanted.is_broadcast)
            }
            (Shape::Array(a, indices), Shape::Array(b, others)) => {
                indices == others && a.accepts(b)
            }
            (Shape::Struct(a), Shape::Struct(b)) => {
                let fits = |(a, b): (&Field, &Field)| a.name == b.name && a.kind.accepts(&b.kind);
                a.len() == b.len() && a.iter().zip(b.iter()).all(fits)
            }
            _ => false,
        }
    }

    fn checked(self, span: &Span) -> Result<Self> {
        if self.size <= MAX_CELLS && self.depth <= MAX_DEPTH {
            return Ok(self);
        }
        Err(Error::limit(format!(
            "this type is past the limit of {MAX_CELLS} values or {MAX_DEPTH} levels"
        ))
        .at(span.clone()))
    }
}

pub fn count(values: &RangeInclusive<i32>) -> usize {
    (i64::from(*values.end()) - i64::from(*values.start()) + 1) as usize
}
