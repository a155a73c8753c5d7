//! Rewrites a formula as the conjunction of a safe formula and a co-safe one.

use super::formula::{FOREVER, Formula, Id, View};

#[derive(Clone, Copy, Debug)]
pub(super) struct Halves {
    pub safe: Id,
    pub goal: Id,
}

impl Formula {
    /// A part with a deadline, such as `F[0:9] p`, is both. It counts as a goal, so it is met
    /// early.
    pub(super) fn split(&mut self, id: Id) -> Option<Halves> {
        let bounded = |formula: &Self, id| formula.is_safe(id) && formula.is_co_safe(id);
        match self.view(id) {
            View::And(parts) => {
                let parts = parts
                    .into_iter()
                    .map(|part| self.split(part))
                    .collect::<Option<Vec<_>>>()?;
                let safe = self.and(parts.iter().map(|part| part.safe));
                Some(Halves {
                    safe,
                    goal: self.and(parts.iter().map(|part| part.goal)),
                })
            }
            _ if self.is_co_safe(id) && self.has_goal(id) => Some(Halves {
                safe: Id::TRUE,
                goal: id,
            }),
            _ if self.is_safe(id) => Some(Halves {
                safe: id,
                goal: Id::TRUE,
            }),
            View::Next(count, a) => self.distribute(a, |formula, half| formula.next(count, half)),
            View::Release(horizon, a, b) if horizon != FOREVER && bounded(self, a) => {
                self.distribute(b, |formula, half| formula.release(horizon, a, half))
            }
            View::Or(parts) => match parts
                .iter()
                .partition::<Vec<Id>, _>(|&&part| bounded(self, part))
            {
                (rest, mixed) if mixed.len() == 1 => self.distribute(mixed[0], |formula, half| {
                    formula.or(rest.iter().copied().chain([half]))
                }),
                _ => None,
            },
            _ => None,
        }
    }

    /// Splits `inner`, and puts each half in a context that distributes over conjunction.
    fn distribute(&mut self, inner: Id, context: impl Fn(&mut Self, Id) -> Id) -> Option<Halves> {
        let Halves { safe, goal } = self.split(inner)?;
        Some(Halves {
            safe: context(self, safe),
            goal: context(self, goal),
        })
    }
}
