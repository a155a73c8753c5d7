//! What a query asks, as a task and the way to decide it.

use super::objective::Objective;
use super::task::{Endless, Pair, Task};
use crate::base::error::{Error, Result};
use crate::uppaal::compile::Compiler;
use crate::uppaal::language::ast::{self, Agent, Expression, Kind, Modality, Property};
use crate::uppaal::network::Condition;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Some run reaches the goal.
    Reach,
    /// Some maximal run stays safe.
    Stay,
    /// Some run comes to where the pair recurs, and persists from there.
    ReachAndStay,
    /// The controller wins.
    Control,
    /// Some safe run comes to where the controller wins.
    Cooperate,
}

pub struct Question {
    pub task: Task,
    pub method: Method,
    /// Whether the query holds exactly if the method finds nothing.
    pub is_negated: bool,
}

impl Question {
    pub fn new(mut compiler: Compiler, query: &ast::Query) -> Result<Self> {
        let method = match query.agent {
            Agent::Controller => Method::Control,
            Agent::HelpedController => Method::Cooperate,
            _ => return Self::about_runs(compiler, query),
        };
        let objective = Objective::of_game(&mut compiler, query)?;
        Ok(Self::of(compiler, objective, method))
    }

    /// A query about all runs is answered by a search for one that refutes it.
    fn about_runs(mut compiler: Compiler, query: &ast::Query) -> Result<Self> {
        match &query.property {
            Property::LeadsTo(cause, effect) => {
                let pair = Pair {
                    recurs: compiler.predicate(cause)?,
                    persists: compiler.predicate(effect)?.negated(),
                };
                let objective = Objective {
                    endless: Endless::Rabin(vec![pair]),
                    ..Objective::empty()
                };
                Ok(Self::of(compiler, objective, Method::ReachAndStay).negated())
            }
            Property::Temporal(Expression {
                kind: Kind::Temporal(modality, inner),
                ..
            }) => {
                let predicate = compiler.predicate(inner)?;
                Ok(match modality {
                    Modality::Possibly => Self::reach(compiler, predicate),
                    Modality::Always => Self::reach(compiler, predicate.negated()).negated(),
                    Modality::Eventually => Self::stay(compiler, predicate.negated()).negated(),
                    Modality::PotentiallyAlways => Self::stay(compiler, predicate),
                })
            }
            _ => {
                let help = "a query is `E<> p`, `A[] p`, `A<> p`, `E[] p` or `p --> q`, or starts \
                            with `control:`";
                Err(Error::input("this is not a query")
                    .at(query.span.clone())
                    .help(help))
            }
        }
    }

    fn reach(compiler: Compiler, goal: Condition) -> Self {
        Self::of(
            compiler,
            Objective {
                goal,
                ..Objective::empty()
            },
            Method::Reach,
        )
    }

    fn stay(compiler: Compiler, safe: Condition) -> Self {
        Self::of(
            compiler,
            Objective {
                safe,
                ..Objective::empty()
            },
            Method::Stay,
        )
    }

    fn of(compiler: Compiler, objective: Objective, method: Method) -> Self {
        let Objective {
            safe,
            goal,
            endless,
        } = objective;
        Self {
            task: Task::new(compiler.network, safe, goal, endless),
            method,
            is_negated: false,
        }
    }

    fn negated(self) -> Self {
        Self {
            is_negated: true,
            ..self
        }
    }
}

pub fn priority_warning(task: &Task) -> Option<String> {
    task.network
        .has_priorities()
        .then(|| "the game obeys the model's priorities, which UPPAAL-Tiga ignores".to_owned())
}
