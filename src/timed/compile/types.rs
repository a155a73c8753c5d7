//! Types. A scalar set is the integers from 0, since no symmetry is exploited.

use super::{Compiler, MAX_CELLS, Scope, Symbol};
use crate::error::{Error, Result};
use crate::timed::language::ast::{self, Base, Dimension, Kind, Prefixes, Span};
use std::ops::RangeInclusive;
use std::sync::Arc;

const MAX_DEPTH: usize = 32;
pub const ANY_INTEGER: RangeInclusive<i32> = i32::MIN..=i32::MAX;

#[derive(Clone, Debug)]
pub enum Shape {
    Void,
    Bool,
    /// `None` for a plain `int`, which has 16 bits unless it is constant.
    Int(Option<RangeInclusive<i32>>),
    Clock,
    Channel {
        is_urgent: bool,
        is_broadcast: bool,
    },
    Array(Arc<Type>, RangeInclusive<i32>),
    Struct(Arc<[(String, Type)]>),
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

    pub fn is_integer(&self) -> bool {
        matches!(self.shape, Shape::Bool | Shape::Int(_))
    }

    /// Whether something of type `actual` may stand for this. Ranges are checked cell by cell, when written.
    pub fn accepts(&self, actual: &Self) -> bool {
        match (&self.shape, &actual.shape) {
            (Shape::Bool | Shape::Int(_), Shape::Bool | Shape::Int(_))
            | (Shape::Clock, Shape::Clock) => true,
            (
                &Shape::Channel {
                    is_urgent,
                    is_broadcast,
                },
                &Shape::Channel {
                    is_urgent: urgent,
                    is_broadcast: broadcast,
                },
            ) => (urgent || !is_urgent) && (broadcast || !is_broadcast),
            (Shape::Array(a, indices), Shape::Array(b, others)) => {
                indices == others && a.accepts(b)
            }
            (Shape::Struct(a), Shape::Struct(b)) => {
                a.len() == b.len()
                    && a.iter()
                        .zip(&**b)
                        .all(|(a, b)| a.0 == b.0 && a.1.accepts(&b.1))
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

/// The names that UPPAAL 5 declares itself.
pub fn predefined() -> Scope {
    let mut scope = Scope::default();
    for (name, low, high) in [
        ("int8", -128, 127),
        ("uint8", 0, 255),
        ("int16", -32768, 32767),
        ("uint16", 0, 65535),
        ("int32", i32::MIN, i32::MAX),
    ] {
        scope.insert(
            format!("{name}_t"),
            Symbol::Type(
                Type::simple(Shape::Int(Some(low..=high))),
                Prefixes::default(),
            ),
        );
        scope.insert(format!("{}_MIN", name.to_uppercase()), Symbol::Value(low));
        scope.insert(format!("{}_MAX", name.to_uppercase()), Symbol::Value(high));
    }
    scope
}

impl Compiler {
    pub(super) fn resolve(&mut self, written: &ast::Type) -> Result<(Type, Prefixes)> {
        let (mut prefixes, span) = (written.prefixes, &written.span);
        let Prefixes {
            is_urgent,
            is_broadcast,
            ..
        } = prefixes;
        let mut kind = match &written.base {
            Base::Void => Type::simple(Shape::Void),
            Base::Bool => Type::simple(Shape::Bool),
            Base::Clock => Type::simple(Shape::Clock),
            Base::Channel => Type::simple(Shape::Channel {
                is_urgent,
                is_broadcast,
            }),
            Base::Int(None) => Type::simple(Shape::Int(None)),
            Base::Int(Some(ends)) => Type::simple(Shape::Int(Some(
                self.constant(&ends[0])?..=self.constant(&ends[1])?,
            ))),
            Base::Scalar(size) => {
                Type::simple(Shape::Int(Some(0..=self.constant(size)?.saturating_sub(1))))
            }
            Base::Struct(fields) => self.record(fields, span)?,
            Base::Named(name) => {
                let Symbol::Type(kind, inherited) = self.lookup(name, span)? else {
                    return Err(Error::input(format!("`{name}` is not a type")).at(span.clone()));
                };
                prefixes.is_const |= inherited.is_const;
                prefixes.is_meta |= inherited.is_meta;
                kind.clone()
            }
        };
        let complaint = match &mut kind.shape {
            Shape::Int(Some(values)) if RangeInclusive::is_empty(values) => "this range is empty",
            Shape::Channel {
                is_urgent: urgent,
                is_broadcast: broadcast,
            } => {
                (*urgent, *broadcast) = (*urgent || is_urgent, *broadcast || is_broadcast);
                return Ok((kind, prefixes));
            }
            _ if is_urgent || is_broadcast => "only a channel can be `urgent` or `broadcast`",
            _ => return Ok((kind, prefixes)),
        };
        Err(Error::input(complaint).at(span.clone()))
    }

    fn record(&mut self, written: &[ast::Variable], span: &Span) -> Result<Type> {
        let mut fields: Vec<(String, Type)> = Vec::new();
        for field in written {
            if fields.iter().any(|other| other.0 == field.name.text) {
                return Err(
                    Error::input(format!("`{}` is declared twice", field.name.text))
                        .at(field.name.span.clone()),
                );
            }
            fields.push((field.name.text.clone(), self.type_of(field)?.0));
        }
        let kinds = || fields.iter().map(|field| &field.1);
        let depth = kinds()
            .map(|kind| kind.depth + 1)
            .max()
            .ok_or_else(|| Error::input("a struct needs a field").at(span.clone()))?;
        let (size, is_data) = (
            kinds().map(|kind| kind.size).sum(),
            kinds().all(|kind| kind.is_data),
        );
        Type {
            shape: Shape::Struct(fields.into()),
            size,
            is_data,
            depth,
        }
        .checked(span)
    }

    /// The type of a variable, with its dimensions.
    pub(super) fn type_of(&mut self, variable: &ast::Variable) -> Result<(Type, Prefixes)> {
        let ((mut kind, prefixes), span) = (self.resolve(&variable.element)?, &variable.name.span);
        if matches!(kind.shape, Shape::Void) {
            return Err(Error::input("only a function can be `void`").at(span.clone()));
        }
        for dimension in variable.dimensions.iter().rev() {
            let indices = match dimension {
                Dimension::Index(domain) => self.domain(domain)?,
                Dimension::Size(ast::Expression {
                    kind: Kind::Name(name),
                    span,
                    ..
                }) if matches!(self.find(name), Some(Symbol::Type(..))) => {
                    self.domain(&ast::Type {
                        prefixes: Prefixes::default(),
                        base: Base::Named(name.clone()),
                        span: span.clone(),
                    })?
                }
                Dimension::Size(size) => match self.constant(size)? {
                    ..=0 => {
                        return Err(Error::input("an array needs at least one element")
                            .at(size.span.clone()));
                    }
                    size => 0..=size - 1,
                },
            };
            let (size, is_data, depth) = (
                kind.size.saturating_mul(count(&indices)),
                kind.is_data,
                kind.depth + 1,
            );
            kind = Type {
                shape: Shape::Array(kind.into(), indices),
                size,
                is_data,
                depth,
            }
            .checked(span)?;
        }
        Ok((kind, prefixes))
    }

    /// The values that an index, a quantifier or a `select` runs through.
    pub(super) fn domain(&mut self, written: &ast::Type) -> Result<RangeInclusive<i32>> {
        match self.resolve(written)?.0.shape {
            Shape::Bool => Ok(0..=1),
            Shape::Int(Some(values)) => Ok(values),
            _ => Err(
                Error::input("this must be a bounded integer or a scalar set")
                    .at(written.span.clone()),
            ),
        }
    }

    /// Every choice of one value from each domain, with the last varying fastest.
    pub(super) fn combinations(
        &mut self,
        domains: &[RangeInclusive<i32>],
        span: &Span,
    ) -> Result<Vec<Vec<i32>>> {
        let total = domains
            .iter()
            .fold(1_usize, |total, values| total.saturating_mul(count(values)));
        self.spend(total.saturating_mul(16 + domains.len()), span)?;
        let extend = |all: Vec<Vec<i32>>, values: &RangeInclusive<i32>| {
            all.iter()
                .flat_map(|first| {
                    values
                        .clone()
                        .map(move |last| [&first[..], &[last]].concat())
                })
                .collect()
        };
        Ok(domains.iter().fold(vec![Vec::new()], extend))
    }
}
