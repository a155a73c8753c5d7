//! Rewrites a formula as a Boolean combination of parts that each have a deterministic automaton.

use super::formula::{FOREVER, Formula, Id, View};
use super::split::Halves;
use crate::base::error::{Error, Result};

/// `<->` doubles its operands, so a short text can have very many parts.
const MAX_PARTS: usize = 4096;

#[derive(Clone, Debug)]
pub(super) enum Plan {
    /// A safe formula and a co-safe one.
    Halves(Halves),
    /// `G` of a co-safe formula, as in `G F p` and `G(p -> F q)`.
    Recurrence(Id),
    /// `F` of a safe formula, as in `F G p`.
    Persistence(Id),
    All(Vec<Plan>),
    Any(Vec<Plan>),
}

impl Formula {
    /// Fails, pointing at the subformula, if `id` is no such combination.
    pub(super) fn plan(&mut self, id: Id) -> Result<Plan> {
        self.plan_within(id, id, &mut { MAX_PARTS })
    }

    /// `blamed` is the nearest formula around `id` that the user wrote.
    fn plan_within(&mut self, id: Id, blamed: Id, budget: &mut usize) -> Result<Plan> {
        let too_many = || {
            Error::limit(format!(
                "the formula is past the limit of {MAX_PARTS} parts"
            ))
        };
        *budget = budget.checked_sub(1).ok_or_else(too_many)?;
        if let Some(halves) = self.split(id) {
            return Ok(Plan::Halves(halves));
        }
        let blamed = if self.span(id).is_some() { id } else { blamed };
        let mut plan_each = |formula: &mut Self, parts: Vec<Id>| -> Result<Vec<Plan>> {
            let parts = parts.into_iter();
            parts
                .map(|part| formula.plan_within(part, blamed, budget))
                .collect()
        };
        match self.view(id) {
            // The conjuncts that split share one automaton, and so do the co-safe disjuncts.
            View::And(parts) => {
                let (simple, mut parts): (Vec<Id>, Vec<Id>) = parts
                    .into_iter()
                    .partition(|&part| self.split(part).is_some());
                let simple = self.and(simple);
                if simple != Id::TRUE {
                    parts.insert(0, simple);
                }
                plan_each(self, parts).map(Plan::All)
            }
            View::Or(parts) => {
                let (goals, mut parts): (Vec<Id>, Vec<Id>) =
                    parts.into_iter().partition(|&part| self.is_co_safe(part));
                let goal = self.or(goals);
                if goal != Id::FALSE {
                    parts.insert(0, goal);
                }
                plan_each(self, parts).map(Plan::Any)
            }
            View::Release(FOREVER, Id::FALSE, body) if self.is_co_safe(body) => {
                Ok(Plan::Recurrence(body))
            }
            View::Until(FOREVER, Id::TRUE, body) if self.is_safe(body) => {
                Ok(Plan::Persistence(body))
            }
            _ => match self.simpler(id).or_else(|| Some(!self.simpler(!id)?)) {
                Some(simpler) if simpler != id => self.plan_within(simpler, blamed, budget),
                _ => Err(self.outside(blamed)),
            },
        }
    }

    fn always(&mut self, id: Id) -> Id {
        self.release(FOREVER, Id::FALSE, id)
    }

    /// Whether no finite prefix matters to `id`, as with `G F p` and `F G p`.
    fn is_about_the_limit(&self, id: Id) -> bool {
        match self.view(id) {
            View::Release(FOREVER, Id::FALSE, a) => {
                matches!(self.view(a), View::Until(FOREVER, Id::TRUE, _))
            }
            View::Until(FOREVER, Id::TRUE, a) => {
                matches!(self.view(a), View::Release(FOREVER, Id::FALSE, _))
            }
            _ => false,
        }
    }

    /// An equivalent formula with its outer operator moved inwards. The duals follow by negation.
    fn simpler(&mut self, id: Id) -> Option<Id> {
        match self.view(id) {
            View::Next(_, a) | View::Release(_, _, a) if self.is_about_the_limit(a) => Some(a),
            View::Next(count, a) => match self.view(a) {
                View::And(parts) => {
                    let parts: Vec<Id> = parts
                        .into_iter()
                        .map(|part| self.next(count, part))
                        .collect();
                    Some(self.and(parts))
                }
                View::Release(FOREVER, a, b) => {
                    let a = self.next(count, a);
                    let b = self.next(count, b);
                    Some(self.release(FOREVER, a, b))
                }
                _ => None,
            },
            View::Release(FOREVER, Id::FALSE, body) => {
                let (parts, limits) = match (self.view(body), self.split(body)) {
                    (_, Some(Halves { safe, goal })) => (vec![safe, goal], Vec::new()),
                    (View::And(parts), _) => (parts, Vec::new()),
                    (View::Or(parts), _) => {
                        let (limits, rest): (_, Vec<Id>) = parts
                            .into_iter()
                            .partition(|&part| self.is_about_the_limit(part));
                        (vec![self.or(rest)], limits)
                    }
                    _ => return None,
                };
                let parts: Vec<Id> = parts.into_iter().map(|part| self.always(part)).collect();
                let all = self.and(parts);
                Some(self.or(limits.into_iter().chain([all])))
            }
            // `a R b` is `G b | (a M b)`.
            View::Release(FOREVER, a, b) if self.is_co_safe(a) && self.is_co_safe(b) => {
                let both = self.and([a, b]);
                let parts = [self.always(b), self.until(FOREVER, b, both)];
                Some(self.or(parts))
            }
            _ => None,
        }
    }

    fn outside(&self, id: Id) -> Error {
        let message = "this subformula nests unbounded safety and unbounded goals too deeply";
        let error = Error::input(message).help(
            "combine safe and co-safe parts, `G` of a co-safe part and `F` of a safe part with `&` \
             and `|`; or translate the formula with Spot (`ltl2tgba -D -P`), and give the result \
             as `automaton = \"FILE.hoa\"`",
        );
        self.span(id).into_iter().fold(error, Error::at)
    }
}
