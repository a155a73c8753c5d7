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
    /// Whether boxes' sides snap to the model's own grid, and so mean what they did there. In a
    /// file that lacks this, they snap to the finer grid.
    #[serde(default)]
    pub keeps_sides: bool,
    /// For each input, the values that the controller picks from, if a search chose them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub inputs: Option<Vec<Vec<f64>>>,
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
    /// Where the formula stands, or else the name of the automaton.
    span: Range<usize>,
}

impl Spec {
    /// Also gives what each atom stands for, by `find`, which has no answer for a name that is not
    /// declared. The declared names are `known`, and a message calls them neither `what`.
    pub fn read<A>(
        root: &Value,
        sources: &Sources,
        known: &[String],
        what: &str,
        families: &[Family],
        find: impl FnMut(&str) -> Option<Result<A>>,
    ) -> Result<(Self, Vec<A>)> {
        root.allow_only(&KEYS)?;
        let mut atoms = Atoms {
            found: Vec::new(),
            known,
            what,
            find,
        };
        let mut requirement = Requirement::default();
        let mut description = Vec::new();
        let main = match (root.get("automaton"), &sources.automaton) {
            (Some(file), Some(Source { name, text })) => {
                let locate = |error: Error| error.locate(name, text);
                requirement = Requirement::of_automaton(text).map_err(locate)?;
                atoms.look_up(&requirement, text).map_err(locate)?;
                description.push(format!("the automaton {}", file.text()?));
                root.get("formula").unwrap_or(file)
            }
            _ => root.require("formula")?,
        };
        let is_declared = |name: &str| known.iter().any(|known| known == name);
        for (key, role, prefix) in [
            ("formula", Role::Guarantee, ""),
            ("assume", Role::Assumption, "assuming "),
        ] {
            let Some(value) = root.get(key) else { continue };
            let text = value.text()?;
            let embed = |error| value.embed(error);
            requirement
                .add(text, role, &is_declared, families)
                .map_err(embed)?;
            atoms.look_up(&requirement, text).map_err(embed)?;
            description.push(format!("{prefix}{}", text.trim()));
        }
        let spec = Self {
            sources: sources.clone(),
            requirement,
            description: description.join(", "),
            span: main.span.clone(),
        };
        Ok((spec, atoms.found))
    }

    /// Places an error at the formula.
    pub fn blame(&self, error: Error) -> Error {
        error
            .at(self.span.clone())
            .locate(&self.sources.spec.name, &self.sources.spec.text)
    }
}

/// What a requirement's atoms stand for. The last three fields are as in [`Spec::read`].
struct Atoms<'a, A, F> {
    found: Vec<A>,
    known: &'a [String],
    what: &'a str,
    find: F,
}

impl<A, F: FnMut(&str) -> Option<Result<A>>> Atoms<'_, A, F> {
    /// Looks up the atoms that `text` has added to `requirement`.
    fn look_up(&mut self, requirement: &Requirement, text: &str) -> Result<()> {
        for (name, span) in &requirement.atoms()[self.found.len()..] {
            // As in Spot, an undeclared `Goal` was read as `G oal`, but the mistake may be in the
            // whole word.
            let start = text[..span.start].trim_end_matches(['F', 'G', 'X']).len();
            let word = if start < span.start {
                &text[start..span.end]
            } else {
                name
            };
            let atom = (self.find)(name).unwrap_or_else(|| Err(self.unknown(word)));
            self.found
                .push(atom.map_err(|error| error.at(start..span.end))?);
        }
        Ok(())
    }

    fn unknown(&self, word: &str) -> Error {
        Error::input(format!("`{word}` is neither {}", self.what))
            .suggest(word, self.known.iter().map(String::as_str))
    }
}
