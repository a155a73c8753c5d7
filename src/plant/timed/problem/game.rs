//! A timed game as a user states it: a model with a `control:` query, or a specification file.

use super::formula;
use super::model::{Model, Query, ambiguities};
use super::question::{Method, priority_warning};
use super::task::Task;
use crate::base::document::{Entry, Value};
use crate::base::error::{Error, Result};
use crate::base::files::Source;
use crate::ltl::{Requirement, Role};
use crate::plant::common::{Files, Inputs};
use crate::uppaal::language::{Snippet, parse_predicate};
use crate::uppaal::network::Condition;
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
    pub(crate) is_non_zeno: bool,
    pub(crate) warnings: Vec<String>,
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
        let mut games: Vec<Self> = model
            .queries()
            .iter()
            .filter_map(|query| Self::new(model, query).ok())
            .collect();
        if games.len() == 1 {
            return Ok(games.remove(0));
        }
        let count = games.len();
        let message = format!("{name} holds {count} `control:` queries that can be solved");
        Err(Error::input(message).help("give the goal with `--query 'control: A[] …'`"))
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
        let mut compiler = model.compiler.clone();
        let mut dialect = model.dialect();
        let entries = root.section("predicates")?;
        let mut predicates = Vec::new();
        for entry in entries {
            let snippet = Snippet::new(entry.value.text()?, entry.value.start());
            predicates.push(compiler.predicate(&parse_predicate(&snippet, &mut dialect)?)?);
        }
        let text = formula.text()?;
        let translate = || {
            let is_declared = |name: &str| entries.iter().any(|entry| entry.name == name);
            let mut requirement = Requirement::default();
            requirement.add(text, Role::Guarantee, &is_declared, &[])?;
            let atoms = atoms(&requirement, entries, &predicates)?;
            formula::task(compiler.network, &requirement.exact_monitor()?, &atoms)
        };
        let task = translate().map_err(|error| formula.embed(error))?;
        Ok(Self::of(
            model,
            Goal::Spec(spec.clone()),
            task,
            text.to_owned(),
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
}

/// The predicate for each atom of `requirement`. `entries` names `predicates`.
fn atoms(
    requirement: &Requirement,
    entries: &[Entry],
    predicates: &[Condition],
) -> Result<Vec<Condition>> {
    let names = entries.iter().map(|entry| entry.name.as_str());
    let mut atoms = Vec::new();
    for (name, span) in requirement.atoms() {
        let Some(at) = names.clone().position(|known| known == name) else {
            let error = Error::input(format!("unknown predicate `{name}`"));
            return Err(error.suggest(name, names).at(span.clone()));
        };
        atoms.push(predicates[at].clone());
    }
    Ok(atoms)
}
