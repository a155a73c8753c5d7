//! Answers a query, by the method that its question names.

use super::exploration::find_run;
use super::rule::Recording;
use super::solution::Solution;
use super::witness::{Witness, cooperation, endless_run, leads_to_violation, run_to_goal};
use super::zeno::{self, Zeno};
use crate::base::error::Result;
use crate::plant::common::Options;
use crate::plant::timed::budget::Budget;
use crate::plant::timed::explore::{Found, Graph, Precision, Purpose, search};
use crate::plant::timed::problem::model::{Model, Query};
use crate::plant::timed::problem::question::{Method, Question, priority_warning};
use crate::plant::timed::problem::task::Task;
use crate::plant::timed::sim::play::Play;
use serde::Serialize;

/// The verdict on a query.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Answer {
    /// The query's text.
    pub query: String,
    /// Whether it holds.
    pub satisfied: bool,
    /// The symbolic states kept at the end, of which none lies in another.
    pub stored_zones: usize,
    /// The time taken.
    pub seconds: f64,
    /// A witness, a counterexample, or a play that the environment wins. See [`Options::trace`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trace: Option<Play>,
    /// What the user should know before trusting the verdict.
    pub warnings: Vec<String>,
}

impl Model {
    /// Decides a query.
    pub fn answer(&self, query: &Query, options: &Options) -> Result<Answer> {
        let (question, mut warnings) = self.question(query)?;
        let zeno = if options.non_zeno {
            Zeno::Forbidden
        } else {
            Zeno::Allowed
        };
        let recording = if options.trace {
            Recording::On
        } else {
            Recording::Off
        };
        let (verdict, seconds) =
            options.timed(|budget| question.decide(zeno, recording, budget))?;
        warnings.extend(verdict.warnings);
        Ok(Answer {
            query: query.text(),
            satisfied: verdict.satisfied,
            stored_zones: verdict.stored_zones,
            seconds,
            trace: verdict.play,
            warnings,
        })
    }
}

pub struct Verdict {
    pub satisfied: bool,
    pub stored_zones: usize,
    pub play: Option<Play>,
    pub warnings: Vec<String>,
}

impl Verdict {
    fn new(witness: Witness, stored_zones: usize) -> Self {
        Self {
            satisfied: witness.exists,
            stored_zones,
            play: witness.play,
            warnings: Vec::new(),
        }
    }
}

/// Decides a game, or looks for a run.
type Solver = fn(&Task, Recording, &Budget) -> Result<Verdict>;
/// Looks for a run in a graph that has been explored.
type RunFinder = fn(&Graph, Recording, &Budget) -> Result<Witness>;

impl Question {
    /// With recording, a verdict comes with the run that shows it, where one run can.
    pub fn decide(&self, zeno: Zeno, recording: Recording, budget: &Budget) -> Result<Verdict> {
        let task = &self.task;
        let mut verdict = match self.method {
            Method::Reach => reach(task, recording, budget),
            Method::Stay => in_graph(endless_run, task, recording, budget),
            Method::ReachAndStay => in_graph(leads_to_violation, task, recording, budget),
            Method::Control => game(control, task, zeno, recording, budget),
            Method::Cooperate => game(cooperate, task, zeno, recording, budget),
        }?;
        verdict.satisfied ^= self.is_negated;
        Ok(verdict)
    }
}

/// Each way is exact where it answers, and slower than the one before.
fn reach(task: &Task, recording: Recording, budget: &Budget) -> Result<Verdict> {
    for precision in [Precision::Reachability, Precision::Behaviour] {
        let (found, stored) = search(task, precision, budget)?;
        let witness = match found {
            Found::Nothing => Witness::NONE,
            Found::Goal(play) => Witness {
                exists: true,
                play: play
                    .filter(|_| recording == Recording::On)
                    .map(|play| *play),
            },
            Found::Spurious => continue,
        };
        return Ok(Verdict::new(witness, stored));
    }
    in_graph(run_to_goal, task, recording, budget)
}

fn in_graph(
    find: RunFinder,
    task: &Task,
    recording: Recording,
    budget: &Budget,
) -> Result<Verdict> {
    let mut graph = Graph::new(task, Precision::Reachability, Purpose::Query);
    let witness = find_run(&mut graph, budget, |graph| find(graph, recording, budget))?;
    Ok(Verdict::new(witness, graph.space.stored))
}

/// Applies the rule on stopping time, and adds the warnings that every game has.
fn game(
    solve: Solver,
    task: &Task,
    zeno: Zeno,
    recording: Recording,
    budget: &Budget,
) -> Result<Verdict> {
    let mut verdict = match zeno {
        Zeno::Allowed => solve(task, recording, budget)?,
        Zeno::Forbidden => solve(&task.without_zeno(), recording, budget)?,
    };
    if verdict.satisfied && zeno == Zeno::Allowed {
        let is_won =
            |task: &Task, budget: &Budget| Ok(solve(task, Recording::Off, budget)?.satisfied);
        verdict
            .warnings
            .extend(zeno::verdict_warning(task, is_won, budget)?);
    }
    verdict.warnings.extend(priority_warning(task));
    Ok(verdict)
}

fn control(task: &Task, recording: Recording, budget: &Budget) -> Result<Verdict> {
    let solution = Solution::new(task, recording, budget)?;
    let exists = solution.is_won();
    let play = if recording == Recording::On && !exists {
        solution.explain_loss(budget)?
    } else {
        None
    };
    Ok(Verdict::new(
        Witness { exists, play },
        solution.graph.space.stored,
    ))
}

fn cooperate(task: &Task, recording: Recording, budget: &Budget) -> Result<Verdict> {
    let graph = Graph::new(task, Precision::Reachability, Purpose::Game);
    let solution = Solution::whole(graph, Recording::Off, budget)?;
    let witness = cooperation(&solution, recording, budget)?;
    Ok(Verdict::new(witness, solution.graph.space.stored))
}
