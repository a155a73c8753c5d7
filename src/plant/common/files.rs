//! A problem's model and specification, each read once, before the kind of plant is known.

use super::inputs::{Inputs, Links, Main};
use crate::base::document::Value;
use crate::base::error::{Error, Result};
use crate::base::files::Source;
use std::path::Path;

/// What a model is written in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Language {
    Uppaal,
    /// With its `kind`.
    Toml(String),
}

#[derive(Clone, Debug)]
pub struct Files {
    pub model: Source,
    pub language: Language,
    pub spec: Option<Source>,
    pub query: Option<String>,
    /// Constants set from outside the files, each with an expression.
    pub constants: Vec<(String, String)>,
    /// For the other files that the specification names.
    pub links: Links,
}

impl Files {
    pub fn read(inputs: &Inputs) -> Result<Self> {
        let mut files = Self::locate(inputs)?;
        files.language = language(&files.model, inputs)?;
        if inputs.query.is_some() && (files.spec.is_some() || files.language != Language::Uppaal) {
            return Err(Error::input(
                "`--query` goes with a UPPAAL model, not with a specification",
            ));
        }
        Ok(files)
    }

    /// Takes the model to be UPPAAL's, whatever it is called and holds.
    pub fn locate(inputs: &Inputs) -> Result<Self> {
        let mut links = Links {
            given: inputs.given.clone(),
            ..Links::default()
        };
        let (model, spec) = match &inputs.main {
            Main::Texts { model, spec } => (model.clone(), spec.clone()),
            Main::File(path) => {
                links.beside.clone_from(path);
                follow(Source::read(path)?, inputs, &links)?
            }
            Main::Source(file) => {
                links.beside = file.name.clone().into();
                follow(file.clone(), inputs, &links)?
            }
        };
        Ok(Self {
            model,
            language: Language::Uppaal,
            spec,
            query: inputs.query.clone(),
            constants: inputs.constants.clone(),
            links,
        })
    }

    pub fn require_spec(&self) -> Result<&Source> {
        self.spec.as_ref().ok_or_else(|| {
            Error::input("expected a specification, but this is a model")
                .at(0..0)
                .locate(&self.model.name, &self.model.text)
        })
    }

    pub fn spec_has(&self, key: &str) -> bool {
        let has_key = |spec: &Source| spec.with_root(|root| Ok(root.get(key).is_some()));
        self.spec.iter().any(|spec| has_key(spec).unwrap_or(false))
    }
}

/// The model and the specification, of which `file` is one.
fn follow(file: Source, inputs: &Inputs, links: &Links) -> Result<(Source, Option<Source>)> {
    if is_uppaal(&file, inputs) {
        return Ok((file, None));
    }
    let linked = file.with_root(|root| linked_model(root, links))?;
    Ok(match linked {
        Some(model) => (model, Some(file)),
        None => (file, None),
    })
}

/// The model that `root` names, unless it is one itself.
fn linked_model(root: &Value, links: &Links) -> Result<Option<Source>> {
    let has = |key| root.get(key).is_some();
    let is_spec = has("model") || has("formula");
    if !is_spec && (has("kind") || has("dynamics")) {
        Ok(None)
    } else if !is_spec && has("spec") {
        Err(root.error("expected a specification, but this is a scenario"))
    } else {
        links.read(root.require_first("model")?).map(Some)
    }
}

fn language(model: &Source, inputs: &Inputs) -> Result<Language> {
    if is_uppaal(model, inputs) {
        return Ok(Language::Uppaal);
    }
    model.with_root(|root| match root.get("kind") {
        Some(kind) => Ok(Language::Toml(kind.text()?.to_owned())),
        None if root.get("formula").is_some() => {
            Err(root.error("expected a model, but this is a specification"))
        }
        // The reader of ODEs says that `kind` is missing.
        None => Ok(Language::Toml("ode".to_owned())),
    })
}

pub fn has_uppaal_extension(path: &Path) -> bool {
    ["xml", "xta", "ta"]
        .iter()
        .any(|known| has_extension(path, known))
}

fn has_extension(path: &Path, known: &str) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case(known))
}

/// By its extension or, for a pipe or a string, by its text.
fn is_uppaal(file: &Source, inputs: &Inputs) -> bool {
    let path = Path::new(&file.name);
    let declares_a_system = || {
        let mut statements = file.text.split(['\n', ';', '}']);
        statements.any(|statement| statement.split_whitespace().next() == Some("system"))
            && file.with_root(|_| Ok(())).is_err()
    };
    has_uppaal_extension(path)
        || !has_extension(path, "toml")
            && (inputs.query.is_some()
                || file.text.trim_start().starts_with('<')
                || declares_a_system())
}
