//! Expressions, checked and folded from the leaves up.
//!
//! [`Compiler::term`] compiles any of them. The other entries ask for one kind of result, and say
//! what was found in its place. Some steps are never inlined, to keep the recursion's frames small.

use super::compiler::Compiler;
use super::term::{Term, wrong};
use super::types::{Shape, Type};
use crate::base::error::{Error, Result};
use crate::uppaal::language::ast::Span;
use crate::uppaal::language::ast::{Expression, Kind, Operator};
use crate::uppaal::network::{Code, Condition, Connective};

impl Compiler {
    pub(super) fn value_of(&self, term: Term, span: &Span) -> Result<Code> {
        const A_CLOCK: &str = "a clock, which can only be compared with an integer or set to one";
        let found = match term {
            Term::Value(code) => return Ok(code),
            Term::Place(place) if place.kind.is_integer() => return Ok(self.load(place)),
            Term::Void(_) => "something that has no value",
            Term::Condition(_) => {
                "a condition on clocks, which only a guard, an invariant or a query can test"
            }
            Term::Clocks(_) => A_CLOCK,
            Term::Place(place) => match place.kind.shape {
                Shape::Clock => A_CLOCK,
                Shape::Channel(_) => "a channel",
                _ => "an array or a struct",
            },
        };
        wrong(format!("expected an integer, found {found}"), span)
    }

    pub(super) fn integer(&mut self, expression: &Expression) -> Result<Code> {
        let term = self.term(expression)?;
        self.value_of(term, &expression.span)
    }

    pub fn constant(&mut self, expression: &Expression) -> Result<i32> {
        let code = self.integer(expression)?;
        if !self.is_known(&code) {
            let error = Error::input("this must be a constant").at(expression.span.clone());
            return Err(error.help("declare the variables and parameters in it `const`"));
        }
        self.run(&code, &expression.span)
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
            Kind::Name(name) => Term::named(name, self.lookup(name, span)?, span),
            Kind::Deadlock if self.is_query() => Ok(Term::Condition(Condition::Deadlock(true))),
            Kind::Deadlock => match self.find("deadlock") {
                Some(symbol) => Term::named("deadlock", symbol, span),
                None => wrong("only a query can test for `deadlock`", span),
            },
            Kind::Field(whole, field) => self.field(whole, field),
            Kind::Index(pair) => self.index(&pair[0], &pair[1]),
            Kind::Call(parts) => self.call(parts, span),
            Kind::Not(operand) => self.negation(operand),
            Kind::Binary(operator, pair) => self.binary(*operator, pair, span),
            Kind::All(parts) => self.connective(Connective::And, parts),
            Kind::Any(parts) => self.connective(Connective::Or, parts),
            Kind::Choice(parts) => self.choice(parts, span),
            Kind::Assign(operator, pair) => self.assignment(&pair[0], *operator, &pair[1]),
            Kind::Postfix(change, target) => self.postfix(target, *change),
            Kind::Quantified(quantifier, parts) => {
                let (binder, body) = &**parts;
                self.quantified(*quantifier, binder, body)
            }
            Kind::Sequence(parts) => self.sequence(parts),
            Kind::List(_) => wrong("values in braces can only initialize a variable", span),
            Kind::Temporal(..) => wrong("path quantifiers can't be nested like this", span),
        }
    }

    /// `a, b, c` runs each, and has the value of the last if that is an integer.
    fn sequence(&mut self, parts: &[Expression]) -> Result<Term> {
        let mut all = Vec::new();
        for part in &parts[..parts.len() - 1] {
            all.push(self.effect(part)?);
        }
        let last = &parts[parts.len() - 1];
        let term = self.term(last)?;
        let has_no_value = match &term {
            Term::Void(_) => true,
            Term::Place(place) => !place.kind.is_integer(),
            _ => false,
        };
        if has_no_value {
            all.push(term.into_code());
            Ok(Term::Void(Code::Sequence(all.into())))
        } else {
            all.push(self.value_of(term, &last.span)?);
            Ok(Term::Value(Code::Sequence(all.into())))
        }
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
            terms if terms.iter().any(Term::has_clock) => {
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
            [a, b] => {
                let a = self.value_of(a, spans[0])?;
                let b = self.value_of(b, spans[1])?;
                Ok(Term::Value(Code::binary(operator, a, b)))
            }
        }
    }
}
