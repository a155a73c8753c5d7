//! What the specifications of all sampled plants share: their files, and what they require.

use crate::base::document::Value;
use crate::base::error::{Error, Result};
use crate::base::files::Source;
use crate::ltl::{Family, Requirement, Role};
use crate::plant::common::Files;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::path::Path;

const KEYS: [&str; 9] = [
    "model",
    "formula",
    "automaton",
    "environment",
    "assume",
    "between_samples",
    "constants",
    "predicates",
    "initial",
];

/// Everything that a problem is read from. A stored controller carries these.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sources {
    pub model: Source,
    pub spec: Source,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub automaton: Option<Source>,
    /// Constants set from outside the files, each with an expression.
    pub constants: Vec<(String, String)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tuning: Option<Tuning>,
}

/// A period and a number of cells for each axis, in place of the model's.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tuning {
    pub period: f64,
    pub cells: Vec<usize>,
    /// Whether boxes' sides snap to the model's own grid, and so mean what they did there. In a file that
    /// lacks this, they snap to the finer grid.
    #[serde(default)]
    pub keeps_sides: bool,
}

impl Sources {
    /// Also reads the automaton that the specification names.
    pub fn of(files: &Files) -> Result<Self> {
        let spec = files.require_spec()?;
        let automaton = spec.with_root(|root| {
            root.allow_only(&KEYS)?;
            let name = root.get("automaton");
            name.map(|name| files.links.read(name)).transpose()
        })?;
        Ok(Self {
            model: files.model.clone(),
            spec: spec.clone(),
            automaton,
            constants: files.constants.clone(),
            tuning: None,
        })
    }

    pub fn files(&self) -> Vec<&Path> {
        let sources = [&self.spec, &self.model].into_iter().chain(&self.automaton);
        sources.map(|source| Path::new(&source.name)).collect()
    }
}

/// The flag `between_samples`, if it is true.
pub fn between_samples(root: &Value) -> Result<Option<&Value>> {
    root.get("between_samples")
        .map_or(Ok(None), |flag| Ok(flag.flag()?.then_some(flag)))
}

pub const NO_TIME_BETWEEN: &str = "a discrete-time plant has nothing between its samples";

#[derive(Clone, Debug)]
pub struct Spec {
    pub sources: Sources,
    pub requirement: Requirement,
    /// The formula, the automaton's file and the assumption, as written.
    pub description: String,
    span: Range<usize>,
}

impl Spec {
    /// Also gives what each atom stands for, by `find`, which has no answer for a name that is not declared.
    /// The declared names are `known`, and a message calls them neither `what`.
    pub fn read<A>(
        root: &Value,
        sources: &Sources,
        known: &[String],
        what: &str,
        families: &[Family],
        mut find: impl FnMut(&str) -> Option<Result<A>>,
    ) -> Result<(Self, Vec<A>)> {
        root.allow_only(&KEYS)?;
        let mut atoms = Vec::new();
        // Looks up the atoms that `text` has added.
        let mut resolve = |requirement: &Requirement, text: &str| -> Result<()> {
            for (name, span) in &requirement.atoms()[atoms.len()..] {
                // As in Spot, an undeclared `Goal` was read as `G oal`, but the mistake may be in the whole word.
                let start = text[..span.start].trim_end_matches(['F', 'G', 'X']).len();
                let word = if start < span.start {
                    &text[start..span.end]
                } else {
                    name
                };
                let unknown = Error::input(format!("`{word}` is neither {what}"));
                let atom = find(name).unwrap_or_else(|| {
                    Err(unknown.suggest(word, known.iter().map(String::as_str)))
                });
                atoms.push(atom.map_err(|error| error.at(start..span.end))?);
            }
            Ok(())
        };
        let mut requirement = Requirement::default();
        let mut parts = Vec::new();
        if let (Some(file), Some(Source { name, text })) =
            (root.get("automaton"), &sources.automaton)
        {
            let read = Requirement::of_automaton(text)
                .and_then(|read| resolve(&read, text).map(|()| read));
            requirement = read.map_err(|error| error.locate(name, text))?;
            parts.push(format!("the automaton {}", file.text()?));
        }
        let main = match root.get("automaton") {
            Some(file) if !parts.is_empty() => root.get("formula").unwrap_or(file),
            _ => root.require("formula")?,
        };
        for (key, role, prefix) in [
            ("formula", Role::Guarantee, ""),
            ("assume", Role::Assumption, "assuming "),
        ] {
            let Some(value) = root.get(key) else { continue };
            let text = value.text()?;
            let added = requirement.add(
                text,
                role,
                &|name| known.iter().any(|known| known == name),
                families,
            );
            added
                .and_then(|()| resolve(&requirement, text))
                .map_err(|error| value.embed(error))?;
            parts.push(format!("{prefix}{}", text.trim()));
        }
        Ok((
            Self {
                sources: sources.clone(),
                requirement,
                description: parts.join(", "),
                span: main.span.clone(),
            },
            atoms,
        ))
    }

    /// Places an error at the formula.
    pub fn blame(&self, error: Error) -> Error {
        error
            .at(self.span.clone())
            .locate(&self.sources.spec.name, &self.sources.spec.text)
    }
}
