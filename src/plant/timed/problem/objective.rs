//! The winning condition of a `control:` query.

use super::task::{Endless, MAX_PAIRS, Pair};
use crate::base::error::{Error, Result};
use crate::uppaal::compile::Compiler;
use crate::uppaal::language::ast::{self, Expression, Kind, Modality, Property};
use crate::uppaal::network::Condition;

/// The fields are those of a [`Task`](super::task::Task).
pub struct Objective {
    pub safe: Condition,
    pub goal: Condition,
    pub endless: Endless,
}

impl Objective {
    /// Every state is safe, none is a goal, and no play wins.
    pub fn empty() -> Self {
        Self {
            safe: Condition::constant(true),
            goal: Condition::constant(false),
            endless: Endless::Lose,
        }
    }

    pub fn of_game(compiler: &mut Compiler, query: &ast::Query) -> Result<Self> {
        match &query.property {
            Property::Until {
                safe,
                goal,
                is_weak,
            } => Ok(Self {
                safe: compiler.predicate(safe)?,
                goal: compiler.predicate(goal)?,
                endless: if *is_weak {
                    Endless::Win
                } else {
                    Endless::Lose
                },
            }),
            Property::Temporal(expression) => match &expression.kind {
                Kind::Temporal(Modality::Eventually, goal) if !is_temporal(goal) => Ok(Self {
                    goal: compiler.predicate(goal)?,
                    ..Self::empty()
                }),
                _ => Self::of_endless_game(compiler, expression, query),
            },
            Property::LeadsTo(..) => Err(refusal(query)),
        }
    }

    /// Invariants, with or without a Rabin condition.
    fn of_endless_game(
        compiler: &mut Compiler,
        expression: &Expression,
        query: &ast::Query,
    ) -> Result<Self> {
        let mut demands = Demands::default();
        demands
            .add(expression, Context::Top)
            .ok_or_else(|| refusal(query))?;
        let written = demands.rabin_pairs().ok_or_else(|| refusal(query))?;
        if written.len() > MAX_PAIRS {
            let error = Error::limit(format!("a goal may have at most {MAX_PAIRS} Rabin pairs"));
            return Err(error.at(query.span.clone()));
        }
        let mut pairs = Vec::new();
        for pair in written {
            pairs.push(Pair {
                persists: conjunction(compiler, pair.persisting.iter().copied())?,
                recurs: conjunction(compiler, pair.recurring.iter().copied().flatten())?,
            });
        }
        Ok(Self {
            safe: conjunction(compiler, demands.always.iter().copied())?,
            goal: Condition::constant(false),
            endless: if pairs.is_empty() {
                Endless::Win
            } else {
                Endless::Rabin(pairs)
            },
        })
    }
}

fn refusal(query: &ast::Query) -> Error {
    let help = "write `A[] p`, `A<> q`, `A[p U q]`, `A[p W q]`, `A[] A<> q`, `A[] (p && A<> q)`, \
                `A<> A[] p`, or Rabin pairs in brackets: `((A<> A[] p) && (A[] A<> q)) || (…)`";
    Error::input("this is not a goal of a game")
        .at(query.span.clone())
        .help(help)
}

/// Conditions on states, by how they must hold along a play.
#[derive(Default)]
struct Demands<'a> {
    always: Vec<&'a Expression>,
    persisting: Vec<&'a Expression>,
    /// Conjunctions, of which there may be only one.
    recurring: Vec<&'a [Expression]>,
    /// Of which one must be met.
    alternatives: Vec<Demands<'a>>,
}

/// The modalities around a part of a query.
#[derive(Clone, Copy, PartialEq)]
enum Context {
    Top,
    Always,
    Eventually,
    Recurring,
    Persisting,
    /// Under an `A[]` that is itself under `A<> A[]`.
    Again,
}

impl<'a> Demands<'a> {
    /// `None` if this is no conjunction of invariants and a Rabin condition.
    fn add(&mut self, expression: &'a Expression, context: Context) -> Option<()> {
        use Context::*;
        let is_state = !is_temporal(expression);
        match (&expression.kind, context) {
            (_, Always) if is_state => self.always.push(expression),
            (_, Recurring) if is_state => self.recurring.push(std::slice::from_ref(expression)),
            (_, Persisting) if is_state => self.persisting.push(expression),
            (Kind::Temporal(modality, inner), _) => self.add(inner, context.under(modality)?)?,
            (Kind::All(parts), Recurring) => self.add_nested_pair(parts)?,
            (Kind::All(parts), Top | Always | Persisting) => {
                for part in parts {
                    self.add(part, context)?;
                }
            }
            (Kind::Any(parts), Top) if self.alternatives.is_empty() => {
                for part in parts {
                    self.alternatives.push(Self::pair(part)?);
                }
            }
            _ => return None,
        }
        (self.recurring.len() <= 1).then_some(())
    }

    /// `A[] A<> q && A<> A[] p` is read with the second part inside the first, which means the
    /// same.
    fn add_nested_pair(&mut self, parts: &'a [Expression]) -> Option<()> {
        let (last, states) = parts.split_last()?;
        let invariants = self.always.len();
        self.recurring.push(states);
        self.add(last, Context::Top)?;
        (self.always.len() == invariants && self.alternatives.is_empty()).then_some(())
    }

    /// `None` if `expression` is not one Rabin pair.
    fn pair(expression: &'a Expression) -> Option<Self> {
        let mut pair = Self::default();
        pair.add(expression, Context::Top)?;
        (pair.always.is_empty() && pair.alternatives.is_empty()).then_some(pair)
    }

    /// `None` if a pair is demanded together with a choice among others.
    fn rabin_pairs(&self) -> Option<&[Self]> {
        if self.persisting.is_empty() && self.recurring.is_empty() {
            Some(&self.alternatives)
        } else {
            self.alternatives
                .is_empty()
                .then_some(std::slice::from_ref(self))
        }
    }
}

impl Context {
    fn under(self, modality: &Modality) -> Option<Self> {
        Some(match (self, modality) {
            (Self::Top | Self::Always, Modality::Always) => Self::Always,
            (Self::Eventually, Modality::Always) => Self::Persisting,
            (Self::Persisting, Modality::Always) => Self::Again,
            (Self::Top, Modality::Eventually) => Self::Eventually,
            (Self::Always | Self::Again, Modality::Eventually) => Self::Recurring,
            _ => return None,
        })
    }
}

fn is_temporal(expression: &Expression) -> bool {
    expression.has(&|kind| matches!(kind, Kind::Temporal(..)))
}

fn conjunction<'a>(
    compiler: &mut Compiler,
    parts: impl Iterator<Item = &'a Expression>,
) -> Result<Condition> {
    let mut parts = parts
        .map(|part| compiler.predicate(part))
        .collect::<Result<Vec<_>>>()?;
    Ok(if parts.len() == 1 {
        parts.remove(0)
    } else {
        Condition::All(parts)
    })
}
