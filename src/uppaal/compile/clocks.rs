//! Comparisons of clocks, brought to the form `x − y < e`.

use super::compiler::Compiler;
use super::term::{Linear, Term};
use super::types::Shape;
use crate::base::error::{Error, Result};
use crate::uppaal::language::ast::Operator;
use crate::uppaal::language::ast::Span;
use crate::uppaal::network::{Code, Condition};
use crate::zone::Strictness::{Strict, Weak};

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
        let a = self.linear(a, spans[0])?;
        let b = self.linear(b, spans[1])?;
        // `a < b` is `a − b < 0`, so every operator but `+` starts from the difference.
        let b = if operator == Operator::Add {
            b
        } else {
            b.negated()
        };
        let sum = a.checked_add(b).ok_or_else(refusal)?;
        let both_sides = |strictness| {
            vec![
                sum.clone().below_zero(strictness),
                sum.clone().above_zero(strictness),
            ]
        };
        Ok(Term::Condition(match operator {
            Operator::Add | Operator::Subtract => return Ok(Term::Clocks(sum)),
            Operator::Less => sum.below_zero(Strict),
            Operator::AtMost => sum.below_zero(Weak),
            Operator::Greater => sum.above_zero(Strict),
            Operator::AtLeast => sum.above_zero(Weak),
            Operator::Equal => Condition::All(both_sides(Weak)),
            Operator::Unequal => Condition::Any(both_sides(Strict)),
            _ => return Err(refusal()),
        }))
    }
}
