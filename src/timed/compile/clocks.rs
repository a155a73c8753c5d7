//! Comparisons of clocks, brought to the form `x − y < e`.

use super::expression::Term;
use super::types::Shape;
use super::{Compiler, Place};
use crate::error::{Error, Result};
use crate::timed::language::ast::{Expression, Kind, Operator, Span};
use crate::timed::network::{ClockTest, Code, Condition};

/// `plus − minus + rest`, where the first two give numbers of clocks.
#[derive(Clone, Debug)]
pub struct Linear {
    plus: Option<Code>,
    minus: Option<Code>,
    rest: Code,
}

fn opposite(code: Code) -> Code {
    Code::binary(Operator::Subtract, Code::Constant(0), code)
}

impl Linear {
    pub fn has_clock(term: &Term) -> bool {
        matches!(
            term,
            Term::Clocks(_)
                | Term::Place(Place {
                    kind: super::Type {
                        shape: Shape::Clock,
                        ..
                    },
                    ..
                })
        )
    }

    fn negated(self) -> Self {
        Self {
            plus: self.minus,
            minus: self.plus,
            rest: opposite(self.rest),
        }
    }

    fn add(self, other: Self) -> Option<Self> {
        if self.plus.is_some() && other.plus.is_some()
            || self.minus.is_some() && other.minus.is_some()
        {
            return None;
        }
        let rest = Code::binary(Operator::Add, self.rest, other.rest);
        Some(Self {
            plus: self.plus.or(other.plus),
            minus: self.minus.or(other.minus),
            rest,
        })
    }

    /// That this is below zero, or at most zero.
    fn below_zero(self, is_strict: bool) -> Condition {
        let [left, right] = [self.plus, self.minus].map(|clock| clock.unwrap_or(Code::Constant(0)));
        Condition::Clock(
            ClockTest {
                left,
                right,
                value: opposite(self.rest),
                is_strict,
            }
            .into(),
        )
    }
}

impl Compiler {
    fn linear(&self, term: Term, span: &Span) -> Result<Linear> {
        Ok(match term {
            Term::Clocks(linear) => linear,
            Term::Place(place) if matches!(place.kind.shape, Shape::Clock) => Linear {
                plus: Some(self.load(place)),
                minus: None,
                rest: Code::Constant(0),
            },
            term => Linear {
                plus: None,
                minus: None,
                rest: self.value_of(term, span)?,
            },
        })
    }

    pub(super) fn clock_operation(
        &self,
        operator: Operator,
        [a, b]: [Term; 2],
        spans: [&Span; 2],
        span: &Span,
    ) -> Result<Term> {
        let refusal = || {
            Error::input("only a clock, or the difference of two, can be compared with an integer")
                .at(span.clone())
        };
        let (a, b) = (self.linear(a, spans[0])?, self.linear(b, spans[1])?);
        let sum = a
            .add(if operator == Operator::Add {
                b
            } else {
                b.negated()
            })
            .ok_or_else(refusal)?;
        let both = |is_strict| {
            vec![
                sum.clone().below_zero(is_strict),
                sum.clone().negated().below_zero(is_strict),
            ]
        };
        Ok(Term::Condition(match operator {
            Operator::Add | Operator::Subtract => return Ok(Term::Clocks(sum)),
            Operator::Less | Operator::AtMost => sum.below_zero(operator == Operator::Less),
            Operator::Greater | Operator::AtLeast => {
                sum.negated().below_zero(operator == Operator::Greater)
            }
            Operator::Equal => Condition::All(both(false)),
            Operator::Unequal => Condition::Any(both(true)),
            _ => return Err(refusal()),
        }))
    }

    /// A guard, an invariant or a predicate, as `what` says. The machine catches effects hidden in functions.
    pub(super) fn condition(&mut self, expression: &Expression, what: &str) -> Result<Condition> {
        if expression.has(&|kind| matches!(kind, Kind::Assign(..) | Kind::Postfix(..))) {
            return Err(Error::input(format!("{what} can't assign"))
                .at(expression.span.clone())
                .help("`==` compares"));
        }
        self.truth(expression)
    }
}
