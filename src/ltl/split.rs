//! Rewrites a formula as the conjunction of a safe formula and a co-safe one.

use super::formula::{FOREVER, Formula, Id, View};
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug)]
pub(super) struct Halves {
    pub safe: Id,
    pub goal: Id,
}

impl Formula {
    /// Fails, pointing at the subformula, if the formula is no such conjunction.
    pub fn check_fragment(&mut self) -> Result<()> {
        self.split(self.root).map(drop)
    }

    /// A part with a deadline, such as `F[0:9] p`, is both. It counts as a goal, so it is met early.
    pub(super) fn split(&mut self, id: Id) -> Result<Halves> {
        let bounded = |formula: &Self, id| formula.is_safe(id) && formula.is_co_safe(id);
        match self.view(id) {
            View::And(parts) => {
                let parts = parts.into_iter().map(|part| self.split(part)).collect::<Result<Vec<_>>>()?;
                let safe = self.and(parts.iter().map(|part| part.safe));
                Ok(Halves { safe, goal: self.and(parts.iter().map(|part| part.goal)) })
            }
            _ if self.is_co_safe(id) && self.has_goal(id) => Ok(Halves { safe: Id::TRUE, goal: id }),
            _ if self.is_safe(id) => Ok(Halves { safe: id, goal: Id::TRUE }),
            View::Next(count, a) => self.distribute(a, |formula, half| formula.next(count, half)),
            View::Release(horizon, a, b) if horizon != FOREVER && bounded(self, a) => {
                self.distribute(b, |formula, half| formula.release(horizon, a, half))
            }
            View::Or(parts) => match parts.iter().partition::<Vec<Id>, _>(|&&part| bounded(self, part)) {
                (rest, mixed) if mixed.len() == 1 => {
                    self.distribute(mixed[0], |formula, half| formula.or(rest.iter().copied().chain([half])))
                }
                _ => Err(self.outside(id, "it offers a choice between an unbounded safety part and an unbounded goal")),
            },
            View::Release(..) => Err(self.outside(id, "it asks for an unbounded goal (F, U) under G, W or R")),
            _ => Err(self.outside(id, "it asks for unbounded safety (G, W, R) under F or U")),
        }
    }

    /// Splits `inner`, and puts each half in a context that distributes over conjunction.
    fn distribute(&mut self, inner: Id, context: impl Fn(&mut Self, Id) -> Id) -> Result<Halves> {
        let Halves { safe, goal } = self.split(inner)?;
        Ok(Halves { safe: context(self, safe), goal: context(self, goal) })
    }

    fn outside(&self, id: Id, reason: &str) -> Error {
        let error = Error::input(format!("this subformula is neither safe nor co-safe: {reason}")).help(
            "write a conjunction of safe and co-safe parts; a deadline, as in `G(p -> F[0:20] q)`, makes a goal safe",
        );
        match self.span(id).or(self.span(self.root)) {
            Some(span) => error.at(span),
            None => error,
        }
    }
}
