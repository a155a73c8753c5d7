//! A timed game as a user states it: a model with a `control:` query, or a specification file.

use super::formula;
use super::model::{Model, Query, ambiguities};
use super::question::{Method, priority_warning};
use super::task::Task;
use crate::base::document::Value;
use crate::base::error::{Error, Result};
use crate::base::files::Source;
use crate::ltl::{Requirement, Role};
use crate::plant::common::Options;
use crate::plant::common::{Files, Inputs};
use crate::plant::timed::budget::Budget;
use crate::plant::timed::controller::Controller;
use crate::plant::timed::controller::strategy::Strategy;
use crate::plant::timed::sim::play::Play;
use crate::plant::timed::solve::zeno;
use crate::plant::timed::solve::{Recording, Solution};
use crate::uppaal::language::{Snippet, parse_predicate};
use serde::{Deserialize, Serialize};
use std::path::Path;
use std::sync::Arc;

/// What a game is built from. A controller's file keeps it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Sources {
    model: Source,
    settings: Vec<(String, String)>,
    goal: Goal,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Goal {
    Query(String),
    Spec(Source),
}

/// A timed model with a goal for its controller.
#[derive(Clone, Debug)]
pub struct Game {
    pub(crate) sources: Sources,
    pub(crate) task: Arc<Task>,
    goal: String,
    is_non_zeno: bool,
    warnings: Vec<String>,
}

/// What solving a [`Game`] found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// Whether the controller wins from the initial state.
    pub realizable: bool,
    /// The symbolic states kept at the end, of which none lies in another.
    pub stored_zones: usize,
    /// The time taken.
    pub seconds: f64,
    /// What the user should know before trusting the result.
    pub warnings: Vec<String>,
    /// There is one if the game is won.
    #[serde(skip)]
    pub controller: Option<Controller>,
    /// If the game is lost, a play that the environment wins.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub losing_play: Option<Play>,
}

impl Game {
    /// `query` must start with `control:`.
    pub fn new(model: &Model, query: &Query) -> Result<Self> {
        let (question, warnings) = model.question(query)?;
        if question.method != Method::Control {
            let error = Error::input(format!("`{}` asks for no controller", query.text()));
            return Err(error.help("start it with `control:`, or answer it with `symsteer query`"));
        }
        Ok(Self::of(
            model,
            Goal::Query(query.text()),
            question.task,
            query.text(),
            warnings,
        ))
    }

    fn of(model: &Model, source: Goal, task: Task, goal: String, warnings: Vec<String>) -> Self {
        let sources = Sources {
            model: (*task.network.source).clone(),
            settings: model.settings.clone(),
            goal: source,
        };
        let warnings = model
            .warnings()
            .into_iter()
            .chain(warnings)
            .chain(priority_warning(&task))
            .collect();
        Self {
            sources,
            task: task.into(),
            goal,
            is_non_zeno: false,
            warnings,
        }
    }

    /// Reads a specification that names a timed model, or a model that holds one `control:` query.
    /// `settings` is as in [`Model::load_with`].
    pub fn load(path: impl AsRef<Path>, settings: &[(String, String)]) -> Result<Self> {
        Self::of_files(&Files::locate(&Inputs::file(path).set_all(settings))?)
    }

    pub(crate) fn of_files(files: &Files) -> Result<Self> {
        let model = Model::new(files.model.clone(), &files.constants)?;
        match (&files.spec, &files.query) {
            (Some(spec), _) => spec.with_root(|root| Self::read(&model, spec, root)),
            (None, Some(query)) => Self::new(&model, &Query::new(query)),
            (None, None) => Self::of_own_query(&model, &files.model.name),
        }
    }

    fn of_own_query(model: &Model, name: &str) -> Result<Self> {
        let games: Vec<Self> = model
            .queries()
            .iter()
            .filter_map(|query| Self::new(model, query).ok())
            .collect();
        <[Self; 1]>::try_from(games)
            .map(|[game]| game)
            .map_err(|games| {
                let error = Error::input(format!(
                    "{} holds {} `control:` queries that can be solved",
                    name,
                    games.len()
                ));
                error.help("give the goal with `--query 'control: A[] …'`")
            })
    }

    pub(crate) fn from_sources(sources: Sources) -> Result<Self> {
        let model = Model::new(sources.model, &sources.settings)?;
        match &sources.goal {
            Goal::Query(text) => Self::new(&model, &Query::new(text)),
            Goal::Spec(spec) => spec.with_root(|root| Self::read(&model, spec, root)),
        }
    }

    fn read(model: &Model, spec: &Source, root: &Value) -> Result<Self> {
        root.allow_only(&["model", "formula", "predicates", "query", "non_zeno"])?;
        let mut game = match (root.get("formula"), root.get("query")) {
            (Some(formula), None) => Self::of_formula(model, spec, formula, root)?,
            (None, Some(query)) if root.get("predicates").is_none() => {
                let within = Query::within(spec, Snippet::new(query.text()?, query.start()));
                Self::new(model, &within).map_err(|error| error.at(query.span.clone()))?
            }
            _ => {
                return Err(
                    root.error("give either a `formula` with its `[predicates]`, or a `query`")
                );
            }
        };
        game.sources.goal = Goal::Spec(spec.clone());
        game.is_non_zeno = root.get("non_zeno").map_or(Ok(false), Value::flag)?;
        Ok(game)
    }

    fn of_formula(model: &Model, spec: &Source, formula: &Value, root: &Value) -> Result<Self> {
        let (mut compiler, mut dialect, entries) = (
            model.compiler.clone(),
            model.dialect(),
            root.section("predicates")?,
        );
        let mut predicates = Vec::new();
        for entry in entries {
            let expression = parse_predicate(
                &Snippet::new(entry.value.text()?, entry.value.start()),
                &mut dialect,
            )?;
            predicates.push(compiler.predicate(&expression)?);
        }
        let (mut requirement, names) = (
            Requirement::default(),
            entries.iter().map(|entry| entry.name.as_str()),
        );
        let is_declared = |name: &str| names.clone().any(|known| known == name);
        requirement
            .add(formula.text()?, Role::Guarantee, &is_declared, &[])
            .map_err(|error| formula.embed(error))?;
        let atom = |(name, span): &(String, std::ops::Range<usize>)| {
            let unknown = || {
                Error::input(format!("unknown predicate `{name}`"))
                    .suggest(name, names.clone())
                    .at(span.clone())
            };
            names
                .clone()
                .position(|known| known == name)
                .map(|at| predicates[at].clone())
                .ok_or_else(unknown)
        };
        let atoms = requirement
            .atoms()
            .iter()
            .map(atom)
            .collect::<Result<Vec<_>>>();
        let task = atoms.and_then(|atoms| {
            formula::task(compiler.network, &requirement.exact_monitor()?, &atoms)
        });
        let task = task.map_err(|error| formula.embed(error))?;
        Ok(Self::of(
            model,
            Goal::Spec(spec.clone()),
            task,
            formula.text()?.to_owned(),
            ambiguities(&dialect, spec),
        ))
    }

    /// The query or the formula.
    pub fn goal(&self) -> &str {
        &self.goal
    }

    /// The model's file, and the specification's if there is one.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let spec = if let Goal::Spec(spec) = &self.sources.goal {
            Some(spec)
        } else {
            None
        };
        [&self.sources.model]
            .into_iter()
            .chain(spec)
            .map(|source| Path::new(&source.name))
    }

    /// Finds a controller, or a play that shows why there is none.
    pub fn solve(&self, options: &Options) -> Result<Outcome> {
        let is_non_zeno = options.non_zeno || self.is_non_zeno;
        let (task, mut warnings) = (
            if is_non_zeno {
                self.task.without_zeno().into()
            } else {
                self.task.clone()
            },
            self.warnings.clone(),
        );
        let ((stored_zones, controller, losing_play), seconds) = options.timed(|budget| {
            let solution = Solution::new(&task, Recording::On, budget)?;
            let stored = solution.graph.space.stored;
            if !solution.is_won() {
                let play = budget.optional("finding a losing play", |budget| {
                    solution.losing_play(budget)
                })?;
                return Ok((stored, None, play.flatten()));
            }
            let strategy = Strategy::new(&solution, budget)?;
            drop(solution);
            let controller = Controller {
                game: self.clone(),
                task: task.clone(),
                strategy,
            };
            let review = |budget: &Budget| {
                controller.settle(if is_non_zeno {
                    zeno::Finding::LetsTimePass
                } else {
                    zeno::review(&task, &controller.strategy, budget)?
                })
            };
            let (better, said) = budget
                .optional(zeno::REVIEWING, review)?
                .unwrap_or((None, vec![zeno::CUT_SHORT]));
            warnings.extend(said.into_iter().map(str::to_owned));
            let controller = better.unwrap_or(controller);
            Ok((stored, Some(controller), None))
        })?;
        Ok(Outcome {
            realizable: controller.is_some(),
            stored_zones,
            seconds,
            warnings,
            controller,
            losing_play,
        })
    }
}
