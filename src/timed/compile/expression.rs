//! Expressions, checked and folded from the leaves up.

use super::clocks::Linear;
use super::types::{ANY_INTEGER, Shape, Type, count};
use super::{Compiler, Place, Scope, Symbol, unknown};
use crate::error::{Error, Result};
use crate::timed::language::ast::{Binder, Expression, Kind, Name, Operator, Quantifier, Span};
use crate::timed::network::{Code, Condition, Element, Role, Store};

/// What an expression stands for.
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
    /// The code of a value or an effect.
    pub fn into_code(self) -> Code {
        match self {
            Self::Value(code) | Self::Void(code) => code,
            Self::Place(place) => place.address,
            _ => Code::Constant(0),
        }
    }
}

fn wrong<T>(message: impl Into<String>, span: &Span) -> Result<T> {
    Err(Error::input(message).at(span.clone()))
}

impl Compiler {
    /// What the first cell of `place` holds.
    pub(super) fn load(&self, place: Place) -> Code {
        match place
            .address
            .constant()
            .map(|cell| (cell as usize, self.network.cells[cell as usize].role))
        {
            Some((cell, Role::Constant | Role::Clock | Role::Channel)) => {
                Code::Constant(self.network.initial[cell])
            }
            Some((cell, _)) => Code::Cell(cell),
            None => Code::Load(place.address.into()),
        }
    }

    pub(super) fn value_of(&self, term: Term, span: &Span) -> Result<Code> {
        let found = match term {
            Term::Value(code) => return Ok(code),
            Term::Place(place) if place.kind.is_integer() => return Ok(self.load(place)),
            Term::Void(_) => "something that has no value",
            Term::Condition(_) => {
                "a condition on clocks, which only a guard, an invariant or a query can test"
            }
            Term::Clocks(_)
            | Term::Place(Place {
                kind:
                    Type {
                        shape: Shape::Clock,
                        ..
                    },
                ..
            }) => "a clock, which can only be compared with an integer or set to one",
            Term::Place(Place {
                kind:
                    Type {
                        shape: Shape::Channel { .. },
                        ..
                    },
                ..
            }) => "a channel",
            Term::Place(_) => "an array or a struct",
        };
        wrong(format!("expected an integer, found {found}"), span)
    }

    pub(super) fn integer(&mut self, expression: &Expression) -> Result<Code> {
        let term = self.term(expression)?;
        self.value_of(term, &expression.span)
    }

    /// Code that runs for its effect.
    pub(super) fn effect(&mut self, expression: &Expression) -> Result<Code> {
        match self.term(expression)? {
            Term::Condition(_) => wrong(
                "a clock can't be tested here: `=` sets it",
                &expression.span,
            ),
            term => Ok(term.into_code()),
        }
    }

    /// `term` as what is assigned to a `kind`: a value, or a place to copy from.
    pub(super) fn converted(&self, term: Term, kind: &Type, span: &Span) -> Result<Term> {
        match term {
            _ if !kind.is_data => wrong(
                "clocks and channels can't be copied or given a first value",
                span,
            ),
            term if kind.is_integer() => self.value_of(term, span).map(Term::Value),
            Term::Place(place) if kind.accepts(&place.kind) => Ok(Term::Place(place)),
            _ => wrong("the types don't match", span),
        }
    }

    pub(super) fn term(&mut self, expression: &Expression) -> Result<Term> {
        let span = &expression.span;
        self.spend(1, span)?;
        match &expression.kind {
            Kind::Number(value) => Ok(Term::Value(Code::Constant(*value))),
            Kind::Name(name) => named(name, self.lookup(name, span)?, span),
            Kind::Deadlock if self.is_query() => Ok(Term::Condition(Condition::Deadlock(true))),
            Kind::Deadlock => match self.find("deadlock") {
                Some(symbol) => named("deadlock", symbol, span),
                None => wrong("only a query can test for `deadlock`", span),
            },
            Kind::Field(whole, field) => self.field(whole, field),
            Kind::Index(pair) => self.index(&pair[0], &pair[1]),
            Kind::Call(parts) => self.call(parts, span),
            Kind::Not(operand) => self.negation(operand),
            Kind::Binary(operator, pair) => self.binary(*operator, pair, span),
            Kind::All(parts) | Kind::Any(parts) => {
                self.connective(matches!(expression.kind, Kind::All(_)), parts)
            }
            Kind::Choice(parts) => self.choice(parts, span),
            Kind::Assign(operator, pair) => self.assignment(&pair[0], *operator, Ok(&pair[1])),
            Kind::Postfix(change, target) => {
                self.assignment(target, Some(Operator::Add), Err(*change))
            }
            Kind::Quantified(quantifier, parts) => self.quantified(*quantifier, &parts.0, &parts.1),
            Kind::Sequence(parts) => self.sequence(parts),
            Kind::List(_) => wrong("values in braces can only initialize a variable", span),
            Kind::Temporal(..) => wrong("path quantifiers can't be nested like this", span),
        }
    }

    fn negation(&mut self, operand: &Expression) -> Result<Term> {
        match self.term(operand)? {
            Term::Condition(condition) => Ok(Term::Condition(condition.negated())),
            term => Ok(Term::Value(self.value_of(term, &operand.span)?.negated())),
        }
    }

    fn sequence(&mut self, parts: &[Expression]) -> Result<Term> {
        let mut all = parts[..parts.len() - 1]
            .iter()
            .map(|part| self.effect(part))
            .collect::<Result<Vec<_>>>()?;
        let last = &parts[parts.len() - 1];
        let (term, with): (_, fn(Code) -> Term) = match self.term(last)? {
            term @ (Term::Void(_) | Term::Place(_))
                if self.value_of(term.clone(), &last.span).is_err() =>
            {
                (term.into_code(), Term::Void)
            }
            term => (self.value_of(term, &last.span)?, Term::Value),
        };
        all.push(term);
        Ok(with(Code::Sequence(all.into())))
    }

    /// The locals of the process that `expression` names, if it names one.
    fn process(&mut self, expression: &Expression) -> Result<Option<&Scope>> {
        let name = match &expression.kind {
            Kind::Name(name) if self.processes.contains_key(name) => name.clone(),
            Kind::Call(parts) if self.is_query() => match &parts[0].kind {
                Kind::Name(name) if !matches!(self.find(name), Some(Symbol::Function(_))) => {
                    let values = parts[1..]
                        .iter()
                        .map(|argument| self.constant(argument))
                        .collect::<Result<Vec<_>>>()?;
                    super::system::process_name(name, &values)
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

    fn field(&mut self, whole: &Expression, name: &Name) -> Result<Term> {
        if name.text == "location"
            && let Some(scope) = self
                .process(whole)?
                .filter(|scope| !scope.contains_key("location"))
            && let Some(Symbol::Location(cell, _)) = scope
                .values()
                .find(|symbol| matches!(symbol, Symbol::Location(..)))
        {
            return Ok(Term::Value(Code::Cell(*cell)));
        } else if let Some(symbol) = self.member(whole, name)? {
            return named(&name.text, &symbol, &name.span);
        }
        let Term::Place(Place {
            kind:
                Type {
                    shape: Shape::Struct(fields),
                    ..
                },
            address,
            is_const,
        }) = self.term(whole)?
        else {
            return wrong("this is not a struct", &whole.span);
        };
        let missing = || {
            unknown("field", &name.text, fields.iter().map(|field| &field.0)).at(name.span.clone())
        };
        let at = fields
            .iter()
            .position(|field| field.0 == name.text)
            .ok_or_else(missing)?;
        let offset = Code::address(fields[..at].iter().map(|field| field.1.size).sum());
        Ok(Term::Place(Place {
            kind: fields[at].1.clone(),
            address: Code::binary(Operator::Add, address, offset),
            is_const,
        }))
    }

    fn index(&mut self, array: &Expression, index: &Expression) -> Result<Term> {
        let Term::Place(Place {
            kind:
                Type {
                    shape: Shape::Array(kind, indices),
                    ..
                },
            address,
            is_const,
        }) = self.term(array)?
        else {
            return wrong("this is not an array", &array.span);
        };
        let address = Code::element(Element {
            array: address,
            index: self.integer(index)?,
            indices,
            stride: kind.size as i32,
        });
        Ok(Term::Place(Place {
            kind: (*kind).clone(),
            address,
            is_const,
        }))
    }

    fn binary(&mut self, operator: Operator, pair: &[Expression; 2], span: &Span) -> Result<Term> {
        let terms = [self.term(&pair[0])?, self.term(&pair[1])?];
        self.operation(operator, terms, [&pair[0].span, &pair[1].span], span)
    }

    #[inline(never)]
    fn operation(
        &mut self,
        operator: Operator,
        terms: [Term; 2],
        spans: [&Span; 2],
        span: &Span,
    ) -> Result<Term> {
        match terms {
            terms if terms.iter().any(Linear::has_clock) => {
                self.clock_operation(operator, terms, spans, span)
            }
            [Term::Place(a), Term::Place(b)]
                if matches!(operator, Operator::Equal | Operator::Unequal)
                    && !a.kind.is_integer() =>
            {
                if !a.kind.is_data || !a.kind.accepts(&b.kind) {
                    return wrong("these can't be compared", span);
                }
                let same = Code::Same(a.kind.size as u32, [a.address, b.address].into());
                Ok(Term::Value(if operator == Operator::Equal {
                    same
                } else {
                    same.negated()
                }))
            }
            [a, b] => Ok(Term::Value(Code::binary(
                operator,
                self.value_of(a, spans[0])?,
                self.value_of(b, spans[1])?,
            ))),
        }
    }

    fn connective(&mut self, is_all: bool, parts: &[Expression]) -> Result<Term> {
        let mut truths = Vec::new();
        for part in parts {
            let truth = self.truth(part)?;
            // In `i < N imply P(i + 1).idle` there may be no such process.
            let decides =
                matches!(&truth, Condition::Data(Code::Constant(value)) if (*value != 0) != is_all);
            truths.push(truth);
            if decides && self.is_query() {
                break;
            }
        }
        Ok(junction(is_all, truths))
    }

    pub(super) fn truth(&mut self, expression: &Expression) -> Result<Condition> {
        match self.term(expression)? {
            Term::Condition(condition) => Ok(condition),
            term => self.value_of(term, &expression.span).map(Condition::Data),
        }
    }

    fn choice(&mut self, parts: &[Expression; 3], span: &Span) -> Result<Term> {
        let condition = match self.truth(&parts[0])? {
            // In a query, the other branch may name a process that doesn't exist.
            Condition::Data(Code::Constant(value)) if self.is_query() => {
                return self.term(&parts[1 + usize::from(value == 0)]);
            }
            Condition::Data(code) => code,
            test => return self.choice_by_clocks(test, parts),
        };
        let branches = [self.term(&parts[1])?, self.term(&parts[2])?];
        self.join(condition, branches, span)
    }

    #[inline(never)]
    fn choice_by_clocks(&mut self, test: Condition, parts: &[Expression; 3]) -> Result<Term> {
        let mut size = 0;
        test.visit(&mut |_| size += 1);
        self.spend(size, &parts[0].span)?;
        let sides = [
            (test.clone(), self.truth(&parts[1])?),
            (test.negated(), self.truth(&parts[2])?),
        ];
        Ok(Term::Condition(Condition::Any(
            sides
                .map(|(test, then)| Condition::All(vec![test, then]))
                .into(),
        )))
    }

    #[inline(never)]
    fn join(&self, condition: Code, branches: [Term; 2], span: &Span) -> Result<Term> {
        let truth = |term| {
            if let Term::Condition(truth) = term {
                Ok(truth)
            } else {
                self.value_of(term, span).map(Condition::Data)
            }
        };
        Ok(match branches {
            [Term::Place(a), Term::Place(b)]
                if a.kind.accepts(&b.kind) && b.kind.accepts(&a.kind) =>
            {
                let (is_const, address) = (
                    a.is_const || b.is_const,
                    Code::choice(condition, a.address, b.address),
                );
                Term::Place(Place {
                    kind: a.kind,
                    address,
                    is_const,
                })
            }
            [a @ Term::Condition(_), b] | [a, b @ Term::Condition(_)] => {
                Term::Condition(Condition::choice(condition, truth(a)?, truth(b)?))
            }
            [a @ Term::Void(_), b] | [a, b @ Term::Void(_)] => {
                Term::Void(Code::choice(condition, a.into_code(), b.into_code()))
            }
            [a, b] => Term::Value(Code::choice(
                condition,
                self.value_of(a, span)?,
                self.value_of(b, span)?,
            )),
        })
    }

    /// `value` is an expression, or the change that `++` or `--` makes after giving the old value.
    fn assignment(
        &mut self,
        target: &Expression,
        operator: Option<Operator>,
        value: std::result::Result<&Expression, i32>,
    ) -> Result<Term> {
        let Term::Place(Place {
            kind,
            address,
            is_const: false,
        }) = self.term(target)?
        else {
            return wrong("this can't be assigned to", &target.span);
        };
        let (term, span) = match value {
            Ok(value) => (self.term(value)?, &value.span),
            Err(change) => (Term::Value(Code::Constant(change)), &target.span),
        };
        if operator.is_some() && !kind.is_integer() {
            return wrong("only `=` can assign to this", &target.span);
        }
        let is_clock = matches!(kind.shape, Shape::Clock);
        self.network.sets_clocks |= is_clock && !matches!(term, Term::Value(Code::Constant(0)));
        let kind = if is_clock {
            Type::simple(Shape::Int(None))
        } else {
            kind
        };
        Ok(match self.converted(term, &kind, span)? {
            Term::Place(from) => {
                let address = Code::Copy(kind.size as u32, [address, from.address].into());
                Term::Place(Place {
                    kind,
                    address,
                    is_const: true,
                })
            }
            term => Term::Value(Code::Store(
                Store {
                    address,
                    operator,
                    value: term.into_code(),
                    gives_old: value.is_err(),
                }
                .into(),
            )),
        })
    }

    /// Gives a bound variable a cell, and runs `body` with it in scope.
    pub(super) fn binding<T>(
        &mut self,
        binder: &Binder,
        body: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(usize, T)> {
        let kind = Type::simple(Shape::Int(Some(ANY_INTEGER)));
        let cell = self.allocate(&kind, &binder.name, Role::Local, true)?;
        self.scoped(|this| {
            this.define(
                &binder.name,
                Symbol::Place(Place {
                    kind,
                    address: Code::address(cell),
                    is_const: false,
                }),
            )?;
            Ok((cell, body(this)?))
        })
    }

    /// A loop where that will do. Clocks and processes need a copy of the body for each value.
    fn quantified(
        &mut self,
        quantifier: Quantifier,
        binder: &Binder,
        body: &Expression,
    ) -> Result<Term> {
        let values = self.domain(&binder.domain)?;
        if !self.is_query()
            && let (cell, Condition::Data(code)) = self.binding(binder, |this| this.truth(body))?
        {
            return Ok(Term::Value(Code::Quantified(
                quantifier,
                (cell, values, code).into(),
            )));
        }
        self.spend(count(&values), &binder.domain.span)?;
        let copy = |value| {
            self.scoped(|this| {
                this.define(&binder.name, Symbol::Value(value))
                    .and_then(|()| this.truth(body))
            })
        };
        let copies = values.map(copy).collect::<Result<Vec<_>>>()?;
        if quantifier != Quantifier::Sum {
            return Ok(junction(quantifier == Quantifier::Forall, copies));
        }
        let data = |copy| {
            if let Condition::Data(code) = copy {
                Ok(code)
            } else {
                wrong("a `sum` can't test clocks", &body.span)
            }
        };
        Ok(Term::Value(total(
            copies.into_iter().map(data).collect::<Result<_>>()?,
        )))
    }
}

/// A balanced tree, so that it isn't deep.
fn total(mut terms: Vec<Code>) -> Code {
    if terms.len() <= 1 {
        return terms.pop().unwrap_or(Code::Constant(0));
    }
    let later = terms.split_off(terms.len() / 2);
    Code::binary(Operator::Add, total(terms), total(later))
}

fn junction(is_all: bool, parts: Vec<Condition>) -> Term {
    if parts.iter().any(|part| !matches!(part, Condition::Data(_))) {
        return Term::Condition(if is_all {
            Condition::All(parts)
        } else {
            Condition::any(parts)
        });
    }
    let data = parts.into_iter().filter_map(|part| {
        if let Condition::Data(code) = part {
            Some(code)
        } else {
            None
        }
    });
    Term::Value(Code::junction(is_all, data.collect()))
}

fn named(name: &str, symbol: &Symbol, span: &Span) -> Result<Term> {
    match symbol {
        Symbol::Value(value) => Ok(Term::Value(Code::Constant(*value))),
        Symbol::Place(place) => Ok(Term::Place(place.clone())),
        Symbol::Location(cell, index) => Ok(Term::Value(Code::binary(
            Operator::Equal,
            Code::Cell(*cell),
            Code::address(*index),
        ))),
        Symbol::Type(..) => wrong(format!("`{name}` is a type, not a value"), span),
        Symbol::Function(_) => wrong(format!("`{name}` is a function: call it with `()`"), span),
    }
}
