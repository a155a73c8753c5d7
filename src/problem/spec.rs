//! A specification with its model: the whole question put to the synthesizer.

use super::document::{Source, Value};
use super::initial::Initial;
use super::model::Model;
use super::predicate::Predicate;
use super::scope::Scope;
use crate::error::{Error, Result};
use crate::ltl::Formula;
use serde::{Deserialize, Serialize};
use std::path::Path;

const MAX_SIGNALS: usize = 64;

/// Everything that a problem is read from. A stored controller carries these.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sources {
    pub model: Source,
    pub spec: Source,
    /// Constants set from outside the files, each with an expression.
    pub constants: Vec<(String, String)>,
}

/// What a name in the formula stands for.
#[derive(Clone, Debug)]
pub enum Atom {
    /// A position in the list of environment signals.
    Signal(usize),
    Predicate(Predicate),
}

/// A plant and a requirement, read and checked.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) sources: Sources,
    pub(crate) scope: Scope,
    pub(crate) model: Model,
    pub(crate) formula: Formula,
    pub(crate) formula_text: String,
    formula_span: std::ops::Range<usize>,
    /// One for each of the formula's atoms.
    pub(crate) atoms: Vec<Atom>,
    pub(crate) signals: Vec<String>,
    pub(crate) initial: Option<Initial>,
}

impl Problem {
    /// Reads a specification file and the model that it names.
    pub fn load(spec: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(spec, &[])
    }

    /// Like [`load`](Self::load), with some constants replaced. Each pair is a name and an expression.
    pub fn load_with(spec: impl AsRef<Path>, constants: &[(String, String)]) -> Result<Self> {
        Self::beside(Source::read(spec.as_ref())?, spec.as_ref(), constants)
    }

    /// Reads `spec`, whose model is named relative to `path`.
    pub(super) fn beside(spec: Source, path: &Path, constants: &[(String, String)]) -> Result<Self> {
        let model = spec.with_root(|root| {
            check_keys(root)?;
            let name = root.require("model")?;
            Source::read(&path.with_file_name("").join(name.text()?)).map_err(|error| error.at(name.span.clone()))
        })?;
        Self::from_sources(Sources { model, spec, constants: constants.to_vec() })
    }

    pub(crate) fn from_sources(sources: Sources) -> Result<Self> {
        let mut scope = Scope::default();
        let model = sources.model.with_root(|root| Model::read(root, &mut scope, &sources.constants))?;
        let problem = sources.spec.clone().with_root(|root| Self::read(root, model, scope, sources))?;
        for (name, _) in &problem.sources.constants {
            if !problem.scope.constants().any(|known| known == name) {
                let error = Error::input(format!("can't set `{name}`: there is no such constant"));
                return Err(error.suggest(name, problem.scope.constants()));
            }
        }
        Ok(problem)
    }

    fn read(root: &Value, model: Model, mut scope: Scope, sources: Sources) -> Result<Self> {
        check_keys(root)?;
        scope.declare_constants(root.section("constants")?, &sources.constants)?;
        let signals = root.get("environment").map_or(Ok(Vec::new()), |list| read_signals(list, &model))?;
        let mut declared: Vec<(&str, Atom)> =
            signals.iter().enumerate().map(|(at, name)| (name.as_str(), Atom::Signal(at))).collect();
        for entry in root.section("predicates")? {
            if signals.contains(&entry.name) {
                return Err(entry.error(format!("`{}` is both a predicate and an environment signal", entry.name)));
            }
            declared.push((&entry.name, Atom::Predicate(Predicate::read(entry, &model, &mut scope)?)));
        }
        let text = root.require("formula")?;
        let formula_text = text.text()?.to_owned();
        let (formula, atoms) = read_formula(&formula_text, &declared).map_err(|error| text.embed(error))?;
        let initial =
            root.get("initial").map(|table| Initial::read(table.entries()?, &model, &mut scope)).transpose()?;
        Ok(Self {
            sources,
            scope,
            model,
            formula,
            formula_text,
            formula_span: text.span.clone(),
            atoms,
            signals,
            initial,
        })
    }

    /// The predicates that the formula uses, each with its atom.
    pub(crate) fn predicates(&self) -> impl Iterator<Item = (usize, &Predicate)> {
        self.atoms.iter().enumerate().filter_map(|(atom, kind)| match kind {
            Atom::Predicate(predicate) => Some((atom, predicate)),
            Atom::Signal(_) => None,
        })
    }

    /// Places an error at the formula.
    pub(crate) fn blame_formula(&self, error: Error) -> Error {
        error.at(self.formula_span.clone()).locate(&self.sources.spec.name, &self.sources.spec.text)
    }

    /// The specification's and the model's files, as they were named when read.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        [&self.sources.spec, &self.sources.model].into_iter().map(|source| Path::new(&source.name))
    }

    /// The formula, as written.
    pub fn formula(&self) -> &str {
        self.formula_text.trim()
    }

    /// The sampling time.
    pub fn period(&self) -> f64 {
        self.model.period
    }

    /// The states' names, in the order of every state vector.
    pub fn states(&self) -> impl Iterator<Item = &str> {
        self.model.state_names()
    }

    /// The inputs' names, in the order of every input vector.
    pub fn inputs(&self) -> impl Iterator<Item = &str> {
        self.model.input_names()
    }

    /// The environment signals' names, in the order of every signal vector.
    pub fn signals(&self) -> impl Iterator<Item = &str> {
        self.signals.iter().map(String::as_str)
    }
}

fn check_keys(root: &Value) -> Result<()> {
    for (key, what) in [("dynamics", "model"), ("spec", "scenario")] {
        if root.get(key).is_some() && root.get("formula").is_none() {
            return Err(root.error(format!("expected a specification, but this is a {what}")));
        }
    }
    root.allow_only(&[
        "model",
        "formula",
        "environment",
        "assume",
        "between_samples",
        "constants",
        "predicates",
        "initial",
    ])?;
    if let Some(assume) = root.get("assume") {
        return Err(assume.error("`assume` is not supported"));
    }
    match root.get("between_samples") {
        Some(flag) if flag.flag()? => {
            Err(flag.error("`between_samples = true` is not supported: the formula holds at the samples only"))
        }
        _ => Ok(()),
    }
}

fn read_signals(list: &Value, model: &Model) -> Result<Vec<String>> {
    let mut signals: Vec<String> = Vec::new();
    for item in list.list()? {
        let name = item.text()?;
        if signals.len() == MAX_SIGNALS {
            return Err(item.too_large(format!("the environment is past the limit of {MAX_SIGNALS} signals")));
        }
        if name.is_empty() || name.trim() != name {
            return Err(item.error("a signal's name can't be empty, or start or end with a space"));
        }
        let taken = model.state_names().chain(model.input_names()).chain(model.disturbance_names());
        if taken.chain(signals.iter().map(String::as_str)).any(|known| known == name) {
            return Err(item.error(format!("`{name}` is declared twice")));
        }
        signals.push(name.to_owned());
    }
    Ok(signals)
}

fn read_formula(text: &str, declared: &[(&str, Atom)]) -> Result<(Formula, Vec<Atom>)> {
    let find = |name: &str| declared.iter().find(|(known, _)| *known == name).map(|(_, atom)| atom);
    let mut formula = Formula::parse(text, &|name| find(name).is_some())?;
    let atoms = formula.atoms().iter().map(|(name, span)| {
        // As in Spot, an undeclared `Goal` was read as `G oal`, but the mistake may be in the whole word.
        let start = text[..span.start].trim_end_matches(['F', 'G', 'X']).len();
        let word = if start < span.start { &text[start..span.end] } else { name };
        let unknown = || Error::input(format!("`{word}` is neither a predicate nor an environment signal"));
        let known = declared.iter().map(|(known, _)| *known);
        find(name).cloned().ok_or_else(|| unknown().at(start..span.end).suggest(word, known))
    });
    let atoms = atoms.collect::<Result<_>>()?;
    formula.check_fragment()?;
    Ok((formula, atoms))
}
