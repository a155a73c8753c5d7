//! Negation, conjunction, disjunction, `?:` and quantifiers.
//!
//! Over data alone they stay code for the machine. Over clocks they become a [`Condition`], whose
//! structure the zones follow.

use super::compiler::Compiler;
use super::declare::IntWidth;
use super::symbol::{Place, Symbol};
use super::term::{Term, wrong};
use super::types::{Type, count};
use crate::base::error::{Error, Result};
use crate::uppaal::language::ast::Span;
use crate::uppaal::language::ast::{Binder, Expression, Kind, Operator, Quantifier};
use crate::uppaal::network::{Code, Condition, Connective, Quantified, Role};

impl Compiler {
    /// A condition of a query.
    pub fn predicate(&mut self, expression: &Expression) -> Result<Condition> {
        self.condition(expression, "a query")
    }

    /// A guard, an invariant or a predicate, as `what` says. The machine catches effects hidden in
    /// functions.
    pub(super) fn condition(&mut self, expression: &Expression, what: &str) -> Result<Condition> {
        if expression.has(&|kind| matches!(kind, Kind::Assign(..) | Kind::Postfix(..))) {
            return Err(Error::input(format!("{what} can't assign"))
                .at(expression.span.clone())
                .help("`==` compares"));
        }
        self.truth(expression)
    }

    pub(super) fn truth(&mut self, expression: &Expression) -> Result<Condition> {
        match self.term(expression)? {
            Term::Condition(condition) => Ok(condition),
            term => self.value_of(term, &expression.span).map(Condition::Data),
        }
    }

    pub(super) fn negation(&mut self, operand: &Expression) -> Result<Term> {
        match self.term(operand)? {
            Term::Condition(condition) => Ok(Term::Condition(condition.negated())),
            term => Ok(Term::Value(self.value_of(term, &operand.span)?.negated())),
        }
    }

    pub(super) fn connective(
        &mut self,
        connective: Connective,
        parts: &[Expression],
    ) -> Result<Term> {
        let mut truths = Vec::new();
        for part in parts {
            let truth = self.truth(part)?;
            let decides = match truth {
                Condition::Data(Code::Constant(value)) => (value != 0) == connective.absorbing(),
                _ => false,
            };
            truths.push(truth);
            // In `i < N imply P(i + 1).idle` there may be no such process.
            if decides && self.is_query() {
                break;
            }
        }
        Ok(junction(connective, truths))
    }

    pub(super) fn choice(&mut self, parts: &[Expression; 3], span: &Span) -> Result<Term> {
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

    /// The test is copied, so nested ones double, and that counts as work.
    #[inline(never)]
    fn choice_by_clocks(&mut self, test: Condition, parts: &[Expression; 3]) -> Result<Term> {
        let mut size = 0;
        test.visit(&mut |_| size += 1);
        self.spend(size, &parts[0].span)?;
        let yes = Condition::All(vec![test.clone(), self.truth(&parts[1])?]);
        let no = Condition::All(vec![test.negated(), self.truth(&parts[2])?]);
        Ok(Term::Condition(Condition::Any(vec![yes, no])))
    }

    /// The one of two branches that data chooses, as the kind of term that both can be.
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
                let is_const = a.is_const || b.is_const;
                let address = Code::choice(condition, a.address, b.address);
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

    /// Gives a bound variable a cell, and runs `body` with it in scope.
    pub(super) fn binding<T>(
        &mut self,
        binder: &Binder,
        body: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(usize, T)> {
        let kind = Type::any_integer();
        let cell = self.allocate(&kind, &binder.name, Role::Local, IntWidth::Bits32)?;
        self.scoped(|this| {
            let place = Place {
                kind,
                address: Code::address(cell),
                is_const: false,
            };
            this.define(&binder.name, Symbol::Place(place))?;
            Ok((cell, body(this)?))
        })
    }

    /// A loop where that will do. Clocks and processes need a copy of the body for each value.
    pub(super) fn quantified(
        &mut self,
        quantifier: Quantifier,
        binder: &Binder,
        body: &Expression,
    ) -> Result<Term> {
        let values = self.domain(&binder.domain)?;
        if !self.is_query()
            && let (cell, Condition::Data(body)) = self.binding(binder, |this| this.truth(body))?
        {
            let quantified = Quantified {
                quantifier,
                cell,
                values,
                body,
            };
            return Ok(Term::Value(Code::Quantified(quantified.into())));
        }
        self.spend(count(&values), &binder.domain.span)?;
        let mut copies = Vec::new();
        for value in values {
            copies.push(self.scoped(|this| {
                this.define(&binder.name, Symbol::Value(value))?;
                this.truth(body)
            })?);
        }
        match quantifier {
            Quantifier::Forall => Ok(junction(Connective::And, copies)),
            Quantifier::Exists => Ok(junction(Connective::Or, copies)),
            Quantifier::Sum if copies.iter().all(is_data) => {
                Ok(Term::Value(total(data_of(copies))))
            }
            Quantifier::Sum => wrong("a `sum` can't test clocks", &body.span),
        }
    }
}

fn is_data(condition: &Condition) -> bool {
    matches!(condition, Condition::Data(_))
}

fn data_of(parts: Vec<Condition>) -> Vec<Code> {
    let code = |part| match part {
        Condition::Data(code) => Some(code),
        _ => None,
    };
    parts.into_iter().filter_map(code).collect()
}

fn junction(connective: Connective, parts: Vec<Condition>) -> Term {
    if parts.iter().all(is_data) {
        return Term::Value(Code::junction(connective, data_of(parts)));
    }
    Term::Condition(match connective {
        Connective::And => Condition::All(parts),
        Connective::Or => Condition::any(parts),
    })
}

/// A balanced tree, so that it isn't deep.
fn total(mut terms: Vec<Code>) -> Code {
    if terms.len() <= 1 {
        return terms.pop().unwrap_or(Code::Constant(0));
    }
    let later = terms.split_off(terms.len() / 2);
    Code::binary(Operator::Add, total(terms), total(later))
}
