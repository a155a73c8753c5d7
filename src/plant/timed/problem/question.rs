//! What a query asks, as a task and the way to decide it.

use super::task::{Endless, MAX_PAIRS, Pair, Task};
use crate::base::error::{Error, Result};
use crate::plant::timed::budget::Budget;
use crate::plant::timed::explore::{Found, Graph, Precision, Purpose, search};
use crate::plant::timed::sim::play::Play;
use crate::plant::timed::solve as game;
use crate::plant::timed::solve::zeno;
use crate::plant::timed::solve::{Recording, Solution, Witness};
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
    Control,
    /// Some safe run comes to where the controller wins.
    Cooperate,
}

pub struct Question {
    pub task: Task,
    pub method: Method,
    /// Whether the query holds exactly if the method finds nothing.
    is_negated: bool,
}

pub struct Verdict {
    pub satisfied: bool,
    pub stored_zones: usize,
    pub play: Option<Play>,
    pub warnings: Vec<String>,
}

fn is_temporal(expression: &Expression) -> bool {
    expression.has(&|kind| matches!(kind, Kind::Temporal(..)))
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
        match (&expression.kind, context) {
            (_, Always) if !is_temporal(expression) => self.always.push(expression),
            (_, Recurring) if !is_temporal(expression) => {
                self.recurring.push(std::slice::from_ref(expression))
            }
            (_, Persisting) if !is_temporal(expression) => self.persisting.push(expression),
            (Kind::Temporal(Modality::Always, inner), Top | Always) => self.add(inner, Always)?,
            (Kind::Temporal(Modality::Always, inner), Eventually) => self.add(inner, Persisting)?,
            (Kind::Temporal(Modality::Always, inner), Persisting) => self.add(inner, Again)?,
            (Kind::Temporal(Modality::Eventually, inner), Top) => self.add(inner, Eventually)?,
            (Kind::Temporal(Modality::Eventually, inner), Always | Again) => {
                self.add(inner, Recurring)?
            }
            (Kind::All(parts), Recurring) => {
                // `A[] A<> q && A<> A[] p` is read with the second part inside the first, which means the same.
                let ((last, states), invariants) = (parts.split_last()?, self.always.len());
                self.recurring.push(states);
                self.add(last, Top)
                    .filter(|()| self.always.len() == invariants && self.alternatives.is_empty())?;
            }
            (Kind::All(parts), Top | Always | Persisting) => {
                parts.iter().try_for_each(|part| self.add(part, context))?
            }
            (Kind::Any(parts), Top) if self.alternatives.is_empty() => {
                for part in parts {
                    let mut pair = Self::default();
                    pair.add(part, Top)
                        .filter(|()| pair.always.is_empty() && pair.alternatives.is_empty())?;
                    self.alternatives.push(pair);
                }
            }
            _ => return None,
        }
        (self.recurring.len() <= 1).then_some(())
    }
}

fn all<'a>(
    compiler: &mut Compiler,
    parts: impl IntoIterator<Item = &'a Expression>,
) -> Result<Condition> {
    let mut parts = parts
        .into_iter()
        .map(|part| compiler.predicate(part))
        .collect::<Result<Vec<_>>>()?;
    Ok(if parts.len() == 1 {
        parts.remove(0)
    } else {
        Condition::All(parts)
    })
}

/// The safe states, the goal and the endless plays of a `control:` query.
fn objective(
    compiler: &mut Compiler,
    query: &ast::Query,
) -> Result<(Condition, Condition, Endless)> {
    let refusal = || {
        let help = "write `A[] p`, `A<> q`, `A[p U q]`, `A[p W q]`, `A[] A<> q`, `A[] (p && A<> q)`, `A<> A[] p`, \
                    or Rabin pairs in brackets: `((A<> A[] p) && (A[] A<> q)) || (…)`";
        Error::input("this is not a goal of a game")
            .at(query.span.clone())
            .help(help)
    };
    let expression = match &query.property {
        Property::Until {
            safe,
            goal,
            is_weak,
        } => {
            return Ok((
                compiler.predicate(safe)?,
                compiler.predicate(goal)?,
                if *is_weak {
                    Endless::Win
                } else {
                    Endless::Lose
                },
            ));
        }
        Property::Temporal(Expression {
            kind: Kind::Temporal(Modality::Eventually, goal),
            ..
        }) if !is_temporal(goal) => {
            return Ok((
                Condition::constant(true),
                compiler.predicate(goal)?,
                Endless::Lose,
            ));
        }
        Property::Temporal(expression) => expression,
        Property::LeadsTo(..) => return Err(refusal()),
    };
    let mut demands = Demands::default();
    demands.add(expression, Context::Top).ok_or_else(refusal)?;
    let pairs = match (
        demands.persisting.len() + demands.recurring.len(),
        &demands.alternatives[..],
    ) {
        (0, alternatives) => alternatives,
        (_, []) => std::slice::from_ref(&demands),
        _ => return Err(refusal()),
    };
    if pairs.len() > MAX_PAIRS {
        return Err(
            Error::limit(format!("a goal may have at most {MAX_PAIRS} Rabin pairs"))
                .at(query.span.clone()),
        );
    }
    let pair = |pair: &Demands| {
        Ok(Pair {
            persists: all(compiler, pair.persisting.clone())?,
            recurs: all(compiler, pair.recurring.iter().copied().flatten())?,
        })
    };
    let endless = if pairs.is_empty() {
        Endless::Win
    } else {
        Endless::Rabin(pairs.iter().map(pair).collect::<Result<_>>()?)
    };
    Ok((
        all(compiler, demands.always.clone())?,
        Condition::constant(false),
        endless,
    ))
}

impl Question {
    pub fn new(mut compiler: Compiler, query: &ast::Query) -> Result<Self> {
        let (mut safe, mut goal, mut endless) = (
            Condition::constant(true),
            Condition::constant(false),
            Endless::Lose,
        );
        let (method, is_negated) = match (query.agent, &query.property) {
            (Agent::Controller | Agent::HelpedController, _) => {
                (safe, goal, endless) = objective(&mut compiler, query)?;
                (
                    if query.agent == Agent::Controller {
                        Method::Control
                    } else {
                        Method::Cooperate
                    },
                    false,
                )
            }
            (_, Property::LeadsTo(cause, effect)) => {
                endless = Endless::Rabin(vec![Pair {
                    recurs: compiler.predicate(cause)?,
                    persists: compiler.predicate(effect)?.negated(),
                }]);
                (Method::ReachAndStay, true)
            }
            (
                _,
                Property::Temporal(Expression {
                    kind: Kind::Temporal(modality, inner),
                    ..
                }),
            ) => {
                let (predicate, is_negated) = (
                    compiler.predicate(inner)?,
                    matches!(modality, Modality::Always | Modality::Eventually),
                );
                let is_reach = matches!(modality, Modality::Possibly | Modality::Always);
                *if is_reach { &mut goal } else { &mut safe } = if is_negated {
                    predicate.negated()
                } else {
                    predicate
                };
                (
                    if is_reach {
                        Method::Reach
                    } else {
                        Method::Stay
                    },
                    is_negated,
                )
            }
            _ => {
                let help = "a query is `E<> p`, `A[] p`, `A<> p`, `E[] p` or `p --> q`, or starts with `control:`";
                return Err(Error::input("this is not a query")
                    .at(query.span.clone())
                    .help(help));
            }
        };
        Ok(Self {
            task: Task::new(compiler.network, safe, goal, endless),
            method,
            is_negated,
        })
    }

    /// With `traces`, a verdict comes with the run that shows it, where one run can.
    pub fn decide(&self, is_non_zeno: bool, traces: bool, budget: &Budget) -> Result<Verdict> {
        let recording = if traces {
            Recording::On
        } else {
            Recording::Off
        };
        let verdict = |Witness { exists, play }, stored_zones| Verdict {
            satisfied: exists != self.is_negated,
            stored_zones,
            play,
            warnings: Vec::new(),
        };
        let strict = (is_non_zeno && matches!(self.method, Method::Control | Method::Cooperate))
            .then(|| self.task.without_zeno());
        let task = strict.as_ref().unwrap_or(&self.task);
        let witness = match self.method {
            Method::Control => {
                let solution = Solution::new(task, recording, budget)?;
                let (is_won, stored) = (solution.is_won(), solution.graph.space.stored);
                let play = if traces && !is_won {
                    budget
                        .optional("finding a losing play", |budget| {
                            solution.losing_play(budget)
                        })?
                        .flatten()
                } else {
                    None
                };
                drop(solution);
                let wins = |task: &Task, budget: &Budget| {
                    Ok(Solution::new(task, Recording::Off, budget)?.is_won())
                };
                let zeno = if is_won && !is_non_zeno {
                    zeno::verdict_warning(task, wins, budget)?
                } else {
                    None
                };
                return Ok(Verdict {
                    warnings: zeno.into_iter().chain(priority_warning(task)).collect(),
                    ..verdict(
                        Witness {
                            exists: is_won,
                            play,
                        },
                        stored,
                    )
                });
            }
            Method::Cooperate => {
                let solve = |task: &Task, recording: Recording, budget: &Budget| {
                    let solution = Solution::whole(
                        Graph::new(task, Precision::Reachability, Purpose::Game),
                        Recording::Off,
                        budget,
                    )?;
                    Ok(verdict(
                        game::cooperation(&solution, recording, budget)?,
                        solution.graph.space.stored,
                    ))
                };
                let found = solve(task, recording, budget)?;
                let is_won = |task: &Task, budget: &Budget| {
                    Ok(solve(task, Recording::Off, budget)?.satisfied)
                };
                let zeno = if found.satisfied && !is_non_zeno {
                    zeno::verdict_warning(task, is_won, budget)?
                } else {
                    None
                };
                return Ok(Verdict {
                    warnings: zeno.into_iter().chain(priority_warning(task)).collect(),
                    ..found
                });
            }
            Method::Reach => {
                // Each way is exact where it answers, and slower than the one before.
                for precision in [Precision::Reachability, Precision::Behaviour] {
                    match search(task, precision, budget)? {
                        (Found::Nothing, stored) => return Ok(verdict(Witness::NONE, stored)),
                        (Found::Goal(play), stored) => {
                            return Ok(verdict(
                                Witness {
                                    exists: true,
                                    play: play.filter(|_| traces).map(|play| *play),
                                },
                                stored,
                            ));
                        }
                        (Found::Spurious, _) => {}
                    }
                }
                game::run_to_goal
            }
            Method::Stay => game::endless_run,
            Method::ReachAndStay => game::leads_to_violation,
        };
        let mut graph = Graph::new(task, Precision::Reachability, Purpose::Query);
        let found = game::find_run(&mut graph, budget, |graph| {
            witness(graph, recording, budget)
        })?;
        Ok(verdict(found, graph.space.stored))
    }
}

pub fn priority_warning(task: &Task) -> Option<String> {
    task.network
        .has_priorities()
        .then(|| "the game obeys the model's priorities, which UPPAAL-Tiga ignores".to_owned())
}
