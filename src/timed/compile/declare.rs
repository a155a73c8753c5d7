//! Variables, constants and types: their cells and their first values.

use super::expression::Term;
use super::types::{ANY_INTEGER, Shape, Type};
use super::{Compiler, MAX_CELLS, MAX_CLOCKS, Place, Symbol};
use crate::error::{Error, Result};
use crate::timed::language::ast::{Declaration, Expression, Kind, Name, Prefixes, Span, Variable};
use crate::timed::language::{Dialect, Snippet, parse_predicate};
use crate::timed::network::{Access, Cell, Channel, Code, Role};

impl Compiler {
    /// Returns the first of the new cells. Plain integers have 32 bits if they are `wide`.
    pub(super) fn allocate(
        &mut self,
        kind: &Type,
        name: &Name,
        role: Role,
        is_wide: bool,
    ) -> Result<usize> {
        let first = self.network.cells.len();
        if first + kind.size > MAX_CELLS {
            return Err(Error::limit(format!(
                "the model has more than the limit of {MAX_CELLS} values"
            ))
            .at(name.span.clone()));
        }
        self.lay_out(
            kind,
            &format!("{}{}", self.prefix, name.text),
            role,
            is_wide,
        );
        if self.network.clocks.len() > MAX_CLOCKS {
            return Err(Error::limit(format!(
                "the model has more than the limit of {MAX_CLOCKS} clocks"
            ))
            .at(name.span.clone()));
        }
        Ok(first)
    }

    /// Cells for a value that has no name.
    pub(super) fn temporary(&mut self, kind: &Type, span: &Span) -> Result<usize> {
        self.allocate(
            kind,
            &Name {
                text: "a temporary".to_owned(),
                span: span.clone(),
            },
            Role::Local,
            true,
        )
    }

    fn lay_out(&mut self, kind: &Type, name: &str, role: Role, is_wide: bool) {
        let network = &mut self.network;
        let (values, role, initial) = match &kind.shape {
            Shape::Array(element, indices) => {
                return indices.clone().for_each(|index| {
                    self.lay_out(element, &format!("{name}[{index}]"), role, is_wide)
                });
            }
            Shape::Struct(fields) => {
                return fields.iter().for_each(|(field, kind)| {
                    self.lay_out(kind, &format!("{name}.{field}"), role, is_wide)
                });
            }
            Shape::Clock => {
                network.clocks.push(name.to_owned());
                (ANY_INTEGER, Role::Clock, network.clocks.len())
            }
            Shape::Channel { .. } => {
                network.channels.push(Channel {
                    name: name.to_owned(),
                    priority: 0,
                });
                (ANY_INTEGER, Role::Channel, network.channels.len() - 1)
            }
            Shape::Bool | Shape::Void => (0..=1, role, 0),
            Shape::Int(Some(values)) => (values.clone(), role, 0),
            Shape::Int(None) => (
                if is_wide {
                    ANY_INTEGER
                } else {
                    i16::MIN.into()..=i16::MAX.into()
                },
                role,
                0,
            ),
        };
        let cell = Cell {
            low: *values.start(),
            high: *values.end(),
            role,
            is_bool: matches!(kind.shape, Shape::Bool),
        };
        network.add_cell(name, cell, initial as i32);
    }

    /// Returns the code that gives a function's local its first value, if this declares one.
    pub(super) fn declare(&mut self, declaration: &Declaration) -> Result<Option<(Code, Span)>> {
        match declaration {
            Declaration::Variable(variable) => return self.variable(variable),
            Declaration::Typedef(variable) => {
                let (kind, prefixes) = self.type_of(variable)?;
                self.define(&variable.name, Symbol::Type(kind, prefixes))?;
            }
            Declaration::Function(function) if self.function.is_some() => {
                return Err(Error::input("a function can't be declared in another")
                    .at(function.name.span.clone()));
            }
            Declaration::Function(function) => self.define_function(function)?,
            _ => {}
        }
        Ok(None)
    }

    fn variable(&mut self, variable: &Variable) -> Result<Option<(Code, Span)>> {
        let ((kind, prefixes), name) = (self.type_of(variable)?, &variable.name);
        let mut values = Vec::new();
        match (self.setting(name, &kind, prefixes)?, &variable.initial) {
            (Some(value), _) => values.push((0, Term::Value(Code::Constant(value)))),
            (
                None,
                Some(Expression {
                    kind: Kind::Number(0),
                    ..
                }),
            ) if matches!(kind.shape, Shape::Clock) => {}
            (None, Some(initial)) => self.initializer(&kind, 0, initial, &mut values)?,
            (None, None) if prefixes.is_const => {
                return Err(
                    Error::input(format!("the constant `{}` needs a value", name.text))
                        .at(name.span.clone()),
                );
            }
            (None, None) => {}
        }
        self.create(name, &kind, prefixes, values)
    }

    /// What `--set` gives for a global constant.
    fn setting(&mut self, name: &Name, kind: &Type, prefixes: Prefixes) -> Result<Option<i32>> {
        let is_open = self.scopes.len() == 2 && prefixes.is_const && kind.is_integer();
        let Some((_, text)) = self
            .settings
            .iter()
            .rfind(|setting| is_open && setting.0 == name.text)
            .cloned()
        else {
            return Ok(None);
        };
        self.settings.retain(|setting| setting.0 != name.text);
        let value = parse_predicate(&Snippet::new(&text, 0), &mut Dialect::default())
            .and_then(|value| self.constant(&value));
        value
            .map(Some)
            .map_err(|error| error.locate(&format!("the value for `{}`", name.text), &text))
    }

    /// Adds the values of an initializer, each with its offset in cells.
    fn initializer(
        &mut self,
        kind: &Type,
        offset: usize,
        written: &Expression,
        values: &mut Vec<(usize, Term)>,
    ) -> Result<()> {
        let complain = |message: String| Err(Error::input(message).at(written.span.clone()));
        let Kind::List(items) = &written.kind else {
            let term = self.term(written)?;
            values.push((offset, self.converted(term, kind, &written.span)?));
            return Ok(());
        };
        let kinds: Vec<&Type> = match &kind.shape {
            Shape::Array(element, _) => vec![element; kind.size / element.size],
            Shape::Struct(fields) => fields.iter().map(|field| &field.1).collect(),
            _ => return complain("only an array or a struct takes values in braces".to_owned()),
        };
        if kinds.len() != items.len() {
            return complain(format!(
                "expected {} values, found {}",
                kinds.len(),
                items.len()
            ));
        }
        let mut offset = offset;
        for (kind, item) in kinds.into_iter().zip(items) {
            self.initializer(kind, offset, item, values)?;
            offset += kind.size;
        }
        Ok(())
    }

    /// Defines `name`, with `values` from [`Self::converted`] at their offsets, or else zeros.
    pub(super) fn create(
        &mut self,
        name: &Name,
        kind: &Type,
        prefixes: Prefixes,
        values: Vec<(usize, Term)>,
    ) -> Result<Option<(Code, Span)>> {
        let source = |term: Term| {
            if let Term::Place(place) = term {
                Err(place)
            } else {
                Ok(term.into_code())
            }
        };
        let values: Vec<_> = values
            .into_iter()
            .map(|(offset, term)| (offset, source(term)))
            .collect();
        let is_known = |value: &(usize, std::result::Result<Code, Place>)| match &value.1 {
            Ok(code) => self.is_known(code),
            Err(place) => self.is_known(&Code::Same(
                place.kind.size as u32,
                [place.address.clone(), place.address.clone()].into(),
            )),
        };
        let role = match (prefixes, &self.function) {
            (Prefixes { is_const: true, .. }, function)
                if function.is_none() || values.iter().all(is_known) =>
            {
                Role::Constant
            }
            (_, Some(_)) if !kind.is_data => {
                return Err(
                    Error::input("a function can't declare a clock or a channel")
                        .at(name.span.clone()),
                );
            }
            (_, Some(_)) => Role::Local,
            (Prefixes { is_meta: true, .. }, _) => Role::Meta,
            _ => Role::Variable,
        };
        let first = self.allocate(kind, name, role, prefixes.is_const)?;
        let write = |(offset, value): (usize, std::result::Result<Code, Place>)| match value {
            Ok(code) => Code::store(Code::address(first + offset), code),
            Err(place) => Code::Copy(
                place.kind.size as u32,
                [Code::address(first + offset), place.address].into(),
            ),
        };
        let code = if values.is_empty() {
            Code::Clear(kind.size as u32, first)
        } else {
            Code::Sequence(values.into_iter().map(write).collect())
        };
        if role != Role::Local && !matches!(code, Code::Clear(..)) {
            let written = Access::of_update(&self.network, &code)
                .writes
                .into_iter()
                .flatten();
            if written
                .take_while(|&cell| cell < first)
                .any(|cell| self.network.cells[cell].role.is_state())
            {
                return Err(Error::input("an initializer can't change another variable")
                    .at(name.span.clone()));
            }
            self.run(&code, &name.span)?;
        }
        let symbol = match role {
            Role::Constant if kind.is_integer() => Symbol::Value(self.network.initial[first]),
            _ => Symbol::Place(Place {
                kind: kind.clone(),
                address: Code::address(first),
                is_const: prefixes.is_const,
            }),
        };
        self.define(name, symbol)?;
        Ok((role == Role::Local).then(|| (code, name.span.clone())))
    }
}
