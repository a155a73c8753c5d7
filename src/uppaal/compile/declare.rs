//! Variables, constants and types: their cells and their first values.
//!
//! An initializer outside a function runs at once, on the network's initial values. One inside a
//! function becomes a statement, unless it gives a constant that is known already.

use super::compiler::{Compiler, GLOBAL_SCOPE};
use super::symbol::{Place, Symbol};
use super::term::{Term, wrong};
use super::types::{ANY_INTEGER, MAX_CELLS, Shape, Type};
use crate::base::error::{Error, Result};
use crate::uppaal::language::ast::Span;
use crate::uppaal::language::ast::{Declaration, Expression, Kind, Name, Prefixes, Variable};
use crate::uppaal::language::{Dialect, Snippet, parse_predicate};
use crate::uppaal::network::{Access, Cell, Channel, Code, Role, Statement};

const MAX_CLOCKS: usize = 1024;

/// The range of an `int` that is declared without one.
#[derive(Clone, Copy)]
pub enum IntWidth {
    Bits16,
    Bits32,
}

impl IntWidth {
    /// In UPPAAL only a constant is wide.
    pub fn of(prefixes: Prefixes) -> Self {
        if prefixes.is_const {
            Self::Bits32
        } else {
            Self::Bits16
        }
    }
}

/// The first value of a part of a variable.
pub struct Initial {
    /// In cells, from the variable's first.
    pub offset: usize,
    /// As [`Compiler::converted`] gives it.
    pub value: Term,
}

impl Compiler {
    /// Returns the first of the new cells.
    pub(super) fn allocate(
        &mut self,
        kind: &Type,
        name: &Name,
        role: Role,
        width: IntWidth,
    ) -> Result<usize> {
        let too_many = |limit: usize, what: &str| {
            let message = format!("the model has more than the limit of {limit} {what}");
            Err(Error::limit(message).at(name.span.clone()))
        };
        let first = self.network.cells.len();
        if first + kind.size > MAX_CELLS {
            return too_many(MAX_CELLS, "values");
        }
        self.lay_out(kind, &format!("{}{}", self.prefix, name.text), role, width);
        if self.network.clocks.len() > MAX_CLOCKS {
            return too_many(MAX_CLOCKS, "clocks");
        }
        Ok(first)
    }

    /// Cells for a value that has no name.
    pub(super) fn temporary(&mut self, kind: &Type, span: &Span) -> Result<usize> {
        let name = Name {
            text: "a temporary".to_owned(),
            span: span.clone(),
        };
        self.allocate(kind, &name, Role::Local, IntWidth::Bits32)
    }

    /// Adds a cell for each integer, clock and channel in `kind`, with a name such as `a[1].x`.
    fn lay_out(&mut self, kind: &Type, name: &str, mut role: Role, width: IntWidth) {
        let mut initial = 0;
        let values = match &kind.shape {
            Shape::Array(element, indices) => {
                for index in indices.clone() {
                    self.lay_out(element, &format!("{name}[{index}]"), role, width);
                }
                return;
            }
            Shape::Struct(fields) => {
                for field in fields.iter() {
                    self.lay_out(&field.kind, &format!("{name}.{}", field.name), role, width);
                }
                return;
            }
            Shape::Clock => {
                self.network.clocks.push(name.to_owned());
                role = Role::Clock;
                initial = self.network.clocks.len();
                ANY_INTEGER
            }
            Shape::Channel(_) => {
                role = Role::Channel;
                initial = self.network.channels.len();
                self.network.channels.push(Channel {
                    name: name.to_owned(),
                    priority: 0,
                });
                ANY_INTEGER
            }
            Shape::Bool | Shape::Void => 0..=1,
            Shape::Int(Some(values)) => values.clone(),
            Shape::Int(None) => match width {
                IntWidth::Bits16 => i16::MIN.into()..=i16::MAX.into(),
                IntWidth::Bits32 => ANY_INTEGER,
            },
        };
        let cell = Cell {
            low: *values.start(),
            high: *values.end(),
            role,
            is_bool: matches!(kind.shape, Shape::Bool),
        };
        self.network.add_cell(name, cell, initial as i32);
    }

    /// Returns the statement that gives a function's local its first value, if this declares one.
    pub(super) fn declare(&mut self, declaration: &Declaration) -> Result<Option<Statement>> {
        match declaration {
            Declaration::Variable(variable) => return self.variable(variable),
            Declaration::Typedef(variable) => {
                let (kind, prefixes) = self.type_of(variable)?;
                self.define(&variable.name, Symbol::Type(kind, prefixes))?;
            }
            Declaration::Function(function) if self.function.is_some() => {
                return wrong(
                    "a function can't be declared in another",
                    &function.name.span,
                );
            }
            Declaration::Function(function) => self.define_function(function)?,
            _ => {}
        }
        Ok(None)
    }

    fn variable(&mut self, variable: &Variable) -> Result<Option<Statement>> {
        let (kind, prefixes) = self.type_of(variable)?;
        let name = &variable.name;
        let mut values = Vec::new();
        if let Some(value) = self.setting(name, &kind, prefixes)? {
            values.push(Initial {
                offset: 0,
                value: Term::Value(Code::Constant(value)),
            });
        } else if let Some(initial) = &variable.initial {
            // `clock x = 0` says only what holds anyway.
            if !matches!(
                (&kind.shape, &initial.kind),
                (Shape::Clock, Kind::Number(0))
            ) {
                self.initializer(&kind, 0, initial, &mut values)?;
            }
        } else if prefixes.is_const {
            return wrong(
                format!("the constant `{}` needs a value", name.text),
                &name.span,
            );
        }
        self.create(name, &kind, prefixes, values)
    }

    /// What `--set` gives for a global constant. The last setting of a name counts.
    fn setting(&mut self, name: &Name, kind: &Type, prefixes: Prefixes) -> Result<Option<i32>> {
        let is_global = self.scopes.len() == GLOBAL_SCOPE + 1;
        if !is_global || !prefixes.is_const || !kind.is_integer() {
            return Ok(None);
        }
        let own = self.settings.extract_if(.., |(key, _)| *key == name.text);
        let Some((_, text)) = own.last() else {
            return Ok(None);
        };
        parse_predicate(&Snippet::new(&text, 0), &mut Dialect::default())
            .and_then(|value| self.constant(&value))
            .map(Some)
            .map_err(|error| error.locate(&format!("the value for `{}`", name.text), &text))
    }

    /// Adds the values of an initializer for the `kind` that lies at `offset`.
    fn initializer(
        &mut self,
        kind: &Type,
        mut offset: usize,
        written: &Expression,
        values: &mut Vec<Initial>,
    ) -> Result<()> {
        let span = &written.span;
        let Kind::List(items) = &written.kind else {
            let term = self.term(written)?;
            let value = self.converted(term, kind, span)?;
            values.push(Initial { offset, value });
            return Ok(());
        };
        let kinds: Vec<&Type> = match &kind.shape {
            Shape::Array(element, _) => vec![element; kind.size / element.size],
            Shape::Struct(fields) => fields.iter().map(|field| &field.kind).collect(),
            _ => return wrong("only an array or a struct takes values in braces", span),
        };
        if kinds.len() != items.len() {
            let message = format!("expected {} values, found {}", kinds.len(), items.len());
            return wrong(message, span);
        }
        for (kind, item) in kinds.into_iter().zip(items) {
            self.initializer(kind, offset, item, values)?;
            offset += kind.size;
        }
        Ok(())
    }

    /// Defines `name` with `values`, or with zeros if there are none.
    pub(super) fn create(
        &mut self,
        name: &Name,
        kind: &Type,
        prefixes: Prefixes,
        values: Vec<Initial>,
    ) -> Result<Option<Statement>> {
        let role = self.role_of(prefixes, &values);
        if role == Role::Local && !kind.is_data {
            return wrong("a function can't declare a clock or a channel", &name.span);
        }
        let first = self.allocate(kind, name, role, IntWidth::of(prefixes))?;
        let has_values = !values.is_empty();
        let code = if has_values {
            let write = |initial: Initial| initial.value.stored_at(first + initial.offset);
            Code::Sequence(values.into_iter().map(write).collect())
        } else {
            Code::Clear(kind.size as u32, first)
        };
        if role != Role::Local && has_values {
            self.initialize(&code, first, &name.span)?;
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
        Ok((role == Role::Local).then(|| Statement::Run(code, name.span.clone())))
    }

    /// In a function, a `const` whose value depends on the call is a local that can't be assigned.
    fn role_of(&self, prefixes: Prefixes, values: &[Initial]) -> Role {
        let is_in_function = self.function.is_some();
        let is_known = |initial: &Initial| self.is_known_term(&initial.value);
        if prefixes.is_const && (!is_in_function || values.iter().all(is_known)) {
            Role::Constant
        } else if is_in_function {
            Role::Local
        } else if prefixes.is_meta {
            Role::Meta
        } else {
            Role::Variable
        }
    }

    fn is_known_term(&self, term: &Term) -> bool {
        match term {
            Term::Value(code) => self.is_known(code),
            Term::Place(place) => {
                // Comparing a place with itself reads all its cells, and writes none.
                let twice = [place.address.clone(), place.address.clone()];
                self.is_known(&Code::Same(place.kind.size as u32, twice.into()))
            }
            _ => false,
        }
    }

    /// Runs the initializer of the variable whose cells start at `first`.
    fn initialize(&mut self, code: &Code, first: usize, span: &Span) -> Result<()> {
        let written = Access::of_update(&self.network, code).writes;
        let mut earlier = written
            .into_iter()
            .flatten()
            .take_while(|&cell| cell < first);
        if earlier.any(|cell| self.network.cells[cell].role.is_state()) {
            return wrong("an initializer can't change another variable", span);
        }
        self.run(code, span).map(drop)
    }
}
