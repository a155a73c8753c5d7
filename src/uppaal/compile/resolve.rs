//! From types as they are written to [`Type`]s: names looked up, and sizes and ranges evaluated.

use super::compiler::Compiler;
use super::symbol::Symbol;
use super::types::{ChannelKind, Field, Shape, Type, count};
use crate::base::error::{Error, Result};
use crate::uppaal::language::ast::Span;
use crate::uppaal::language::ast::{self, Base, Dimension, Kind, Prefixes};
use crate::uppaal::language::declared_twice;
use std::ops::RangeInclusive;

impl Compiler {
    /// The prefixes are those written, and those of a `typedef` that it names.
    pub(super) fn resolve(&mut self, written: &ast::Type) -> Result<(Type, Prefixes)> {
        let span = &written.span;
        let mut prefixes = written.prefixes;
        let mut kind = match &written.base {
            Base::Void => Type::simple(Shape::Void),
            Base::Bool => Type::simple(Shape::Bool),
            Base::Clock => Type::simple(Shape::Clock),
            Base::Channel => Type::simple(Shape::Channel(ChannelKind::default())),
            Base::Int(None) => Type::simple(Shape::Int(None)),
            Base::Int(Some(ends)) => {
                let low = self.constant(&ends[0])?;
                let high = self.constant(&ends[1])?;
                Type::simple(Shape::Int(Some(low..=high)))
            }
            Base::Scalar(size) => {
                let last = self.constant(size)?.saturating_sub(1);
                Type::simple(Shape::Int(Some(0..=last)))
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
        let refuse = |message| Err(Error::input(message).at(span.clone()));
        match &mut kind.shape {
            Shape::Int(Some(values)) if RangeInclusive::is_empty(values) => {
                return refuse("this range is empty");
            }
            Shape::Channel(channel) => {
                channel.is_urgent |= prefixes.is_urgent;
                channel.is_broadcast |= prefixes.is_broadcast;
            }
            _ if prefixes.is_urgent || prefixes.is_broadcast => {
                return refuse("only a channel can be `urgent` or `broadcast`");
            }
            _ => {}
        }
        Ok((kind, prefixes))
    }

    fn record(&mut self, written: &[ast::Variable], span: &Span) -> Result<Type> {
        let mut fields: Vec<Field> = Vec::new();
        for field in written {
            if fields.iter().any(|other| other.name == field.name.text) {
                return Err(declared_twice(&field.name));
            }
            let (kind, _) = self.type_of(field)?;
            fields.push(Field {
                name: field.name.text.clone(),
                kind,
            });
        }
        Type::record(fields, span)
    }

    /// The type of a variable, with its dimensions.
    pub(super) fn type_of(&mut self, variable: &ast::Variable) -> Result<(Type, Prefixes)> {
        let (mut kind, prefixes) = self.resolve(&variable.element)?;
        let span = &variable.name.span;
        if matches!(kind.shape, Shape::Void) {
            return Err(Error::input("only a function can be `void`").at(span.clone()));
        }
        for dimension in variable.dimensions.iter().rev() {
            kind = Type::array(kind, self.indices(dimension)?, span)?;
        }
        Ok((kind, prefixes))
    }

    fn indices(&mut self, dimension: &Dimension) -> Result<RangeInclusive<i32>> {
        let size = match dimension {
            Dimension::Index(domain) => return self.domain(domain),
            Dimension::Size(size) => size,
        };
        // The parser can't tell a type's name from a constant's.
        if let Kind::Name(name) = &size.kind
            && let Some(Symbol::Type(..)) = self.find(name)
        {
            return self.domain(&ast::Type {
                prefixes: Prefixes::default(),
                base: Base::Named(name.clone()),
                span: size.span.clone(),
            });
        }
        match self.constant(size)? {
            ..=0 => Err(Error::input("an array needs at least one element").at(size.span.clone())),
            length => Ok(0..=length - 1),
        }
    }

    /// The values that an index, a quantifier or a `select` runs through.
    pub(super) fn domain(&mut self, written: &ast::Type) -> Result<RangeInclusive<i32>> {
        let (kind, _) = self.resolve(written)?;
        match kind.shape {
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
        let total = domains.iter().map(count).fold(1, usize::saturating_mul);
        self.spend(total.saturating_mul(16 + domains.len()), span)?;
        let mut all = vec![Vec::new()];
        for domain in domains {
            for earlier in std::mem::take(&mut all) {
                all.extend(domain.clone().map(|last| [&earlier[..], &[last]].concat()));
            }
        }
        Ok(all)
    }
}
