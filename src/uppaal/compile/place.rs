//! Expressions that name memory, and those that write to it: fields, elements and assignments.
//!
//! A place compiles to the code of its address, which is a constant unless an index varies.

use super::compiler::Compiler;
use super::symbol::{Place, Scope, Symbol, process_name, unknown};
use super::term::{Term, wrong};
use super::types::{Shape, Type};
use crate::base::error::Result;
use crate::uppaal::language::ast::{Expression, Kind, Name, Operator};
use crate::uppaal::network::{Code, Element, Role, Store};

const ONLY_PLAIN_ASSIGNMENT: &str = "only `=` can assign to this";

impl Compiler {
    /// What the first cell of `place` holds.
    pub(super) fn load(&self, place: Place) -> Code {
        let Some(cell) = place.address.constant().map(|cell| cell as usize) else {
            return Code::Load(place.address.into());
        };
        match self.network.cells[cell].role {
            Role::Constant | Role::Clock | Role::Channel => {
                Code::Constant(self.network.initial[cell])
            }
            _ => Code::Cell(cell),
        }
    }

    /// The locals of the process that `expression` names, such as `Gate` or `Train(1)`, if it names
    /// one.
    fn process(&mut self, expression: &Expression) -> Result<Option<&Scope>> {
        let name = match &expression.kind {
            Kind::Name(name) if self.processes.contains_key(name) => name.clone(),
            Kind::Call(parts) if self.is_query() => match &parts[0].kind {
                Kind::Name(name) if !matches!(self.find(name), Some(Symbol::Function(_))) => {
                    let arguments = parts[1..].iter().map(|argument| self.constant(argument));
                    process_name(name, &arguments.collect::<Result<Vec<_>>>()?)
                }
                _ => return Ok(None),
            },
            _ => return Ok(None),
        };
        let missing =
            || unknown("process", &name, self.processes.keys()).at(expression.span.clone());
        self.processes.get(&name).map(Some).ok_or_else(missing)
    }

    /// What `whole.name` names, if `whole` is a process.
    pub(super) fn member(&mut self, whole: &Expression, name: &Name) -> Result<Option<Symbol>> {
        let Some(scope) = self.process(whole)? else {
            return Ok(None);
        };
        let missing =
            || unknown("location or local", &name.text, scope.keys()).at(name.span.clone());
        scope.get(&name.text).cloned().map(Some).ok_or_else(missing)
    }

    /// `whole.name`, of a process or a struct.
    pub(super) fn field(&mut self, whole: &Expression, name: &Name) -> Result<Term> {
        if name.text == "location"
            && let Some(scope) = self.process(whole)?
            && !scope.contains_key("location")
            && let Some(cell) = location_cell(scope)
        {
            return Ok(Term::Value(Code::Cell(cell)));
        }
        if let Some(symbol) = self.member(whole, name)? {
            return Term::named(&name.text, &symbol, &name.span);
        }
        let not_a_struct = || wrong("this is not a struct", &whole.span);
        let Term::Place(place) = self.term(whole)? else {
            return not_a_struct();
        };
        let Shape::Struct(fields) = &place.kind.shape else {
            return not_a_struct();
        };
        let Some(at) = fields.iter().position(|field| field.name == name.text) else {
            let known = fields.iter().map(|field| &field.name);
            return Err(unknown("field", &name.text, known).at(name.span.clone()));
        };
        let offset = fields[..at].iter().map(|field| field.kind.size).sum();
        Ok(Term::Place(Place {
            kind: fields[at].kind.clone(),
            address: Code::binary(Operator::Add, place.address, Code::address(offset)),
            is_const: place.is_const,
        }))
    }

    pub(super) fn index(&mut self, array: &Expression, index: &Expression) -> Result<Term> {
        let not_an_array = || wrong("this is not an array", &array.span);
        let Term::Place(place) = self.term(array)? else {
            return not_an_array();
        };
        let Shape::Array(kind, indices) = place.kind.shape else {
            return not_an_array();
        };
        let address = Code::element(Element {
            array: place.address,
            index: self.integer(index)?,
            indices,
            stride: kind.size as i32,
        });
        Ok(Term::Place(Place {
            kind: Type::clone(&kind),
            address,
            is_const: place.is_const,
        }))
    }

    fn writable(&mut self, target: &Expression) -> Result<Place> {
        match self.term(target)? {
            Term::Place(place) if !place.is_const => Ok(place),
            _ => wrong("this can't be assigned to", &target.span),
        }
    }

    /// `target = value`, or with an operator `target += value` and the like.
    pub(super) fn assignment(
        &mut self,
        target: &Expression,
        operator: Option<Operator>,
        value: &Expression,
    ) -> Result<Term> {
        let Place {
            mut kind, address, ..
        } = self.writable(target)?;
        let term = self.term(value)?;
        if operator.is_some() && !kind.is_integer() {
            return wrong(ONLY_PLAIN_ASSIGNMENT, &target.span);
        }
        if matches!(kind.shape, Shape::Clock) {
            self.network.sets_clocks |= !matches!(term, Term::Value(Code::Constant(0)));
            kind = Type::simple(Shape::Int(None));
        }
        Ok(match self.converted(term, &kind, &value.span)? {
            Term::Place(from) => Term::Place(Place {
                address: Code::copy(kind.size, address, from.address),
                kind,
                is_const: true,
            }),
            term => Term::Value(Code::Store(Box::new(Store {
                address,
                operator,
                value: term.into_code(),
                gives_old: false,
            }))),
        })
    }

    /// `target++` or `target--`.
    pub(super) fn postfix(&mut self, target: &Expression, change: i32) -> Result<Term> {
        let place = self.writable(target)?;
        if !place.kind.is_integer() {
            return wrong(ONLY_PLAIN_ASSIGNMENT, &target.span);
        }
        Ok(Term::Value(Code::Store(Box::new(Store {
            address: place.address,
            operator: Some(Operator::Add),
            value: Code::Constant(change),
            gives_old: true,
        }))))
    }
}

/// The cell that holds the location of the process with these locals.
fn location_cell(scope: &Scope) -> Option<usize> {
    scope.values().find_map(|symbol| match symbol {
        Symbol::Location { cell, .. } => Some(*cell),
        _ => None,
    })
}
