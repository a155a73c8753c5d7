//! The kinds of timed problem and of timed controller, told apart by their files.

use super::model::Options;
use super::play::Play;
use super::problem::{Game, is_model};
use super::template::{Instance, Template};
use super::{Setup, ZoneController};
use crate::container::Stored;
use crate::error::{Error, Result};
use crate::export::Format;
use crate::problem::{Source, Value};
use std::io::{self, Write};
use std::path::Path;

/// Whether a model, a specification, a scenario or a controller file is about a timed model.
pub fn is_timed(path: impl AsRef<Path>) -> bool {
    fn follow(path: &Path, links: &[&str]) -> bool {
        let next = |root: &Value| {
            let at = links.iter().position(|key| root.get(key).is_some()).ok_or_else(|| root.error("no link"))?;
            Ok(follow(&path.with_file_name(root.require(links[at])?.text()?), &links[at + 1..]))
        };
        // Reading a pipe here would leave nothing for its real reader.
        is_model(path)
            || path.is_file() && Source::read(path).and_then(|source| source.with_root(next)).unwrap_or(false)
    }
    let (path, kinds) = (path.as_ref(), [ZoneController::KIND, Instance::KIND]);
    let stored = path.is_file().then(|| Stored::open(path, |stored| Ok(kinds.contains(&stored.kind.as_str()))));
    stored.and_then(Result::ok).unwrap_or_else(|| follow(path, &["spec", "model"]))
}

/// What a timed specification asks for.
#[derive(Clone, Debug)]
pub enum Problem {
    /// A strategy that sees everything.
    Game(Box<Game>),
    /// An instance of a template.
    Template(Box<Template>),
}

impl Problem {
    /// Reads a specification or a model. `settings` is as in [`Model::load_with`](super::Model::load_with).
    pub fn load(path: impl AsRef<Path>, settings: &[(String, String)]) -> Result<Self> {
        let path = path.as_ref();
        if !is_model(path) && Source::read(path)?.with_root(|root| Ok(root.get("template").is_some()))? {
            return Ok(Self::Template(Template::load(path, settings)?.into()));
        }
        Ok(Self::Game(Game::load(path, settings)?.into()))
    }

    /// The files that it was read from.
    pub fn files(&self) -> Vec<&Path> {
        match self {
            Self::Game(game) => game.files().collect(),
            Self::Template(template) => template.files().collect(),
        }
    }
}

/// A timed controller of any kind.
#[derive(Clone, Debug)]
pub enum Controller {
    /// The strategy of a game.
    Zones(Box<ZoneController>),
    /// A template with values for its parameters.
    Instance(Box<Instance>),
}

impl Controller {
    /// Reads a controller written by [`save`](Self::save).
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Stored::open(path.as_ref(), |stored| match stored.kind.as_str() {
            Instance::KIND => Ok(Self::Instance(Instance::decode(stored)?.into())),
            _ => Ok(Self::Zones(ZoneController::decode(stored)?.into())),
        })
    }

    /// Writes the controller to `path`, which is replaced whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        match self {
            Self::Zones(controller) => controller.save(path),
            Self::Instance(instance) => instance.save(path.as_ref()),
        }
    }

    /// Plays the controller against its plant.
    pub fn simulate(&self, setup: &Setup) -> Result<Play> {
        match self {
            Self::Zones(controller) => controller.simulate(setup),
            Self::Instance(instance) => instance.simulate(setup),
        }
    }

    /// Writes the controller in `format`. A refusal is an [`Error`] inside the `io::Error`, and comes before
    /// any output.
    pub fn export(&self, format: &Format, out: &mut dyn Write) -> io::Result<()> {
        format.check().map_err(io::Error::other)?;
        let text = match self {
            Self::Zones(controller) => return controller.export(format, out),
            Self::Instance(instance) => instance.export(format),
        };
        out.write_all(text.map_err(io::Error::other)?.as_bytes())
    }

    /// Model-checks the controller composed with its plant. `Some` says what goes wrong.
    pub fn verify(&self, options: &Options) -> Result<Option<String>> {
        match self {
            Self::Zones(_) => Err(Error::input("a strategy on zones can't be verified yet")
                .help("`symsteer sim --opponent hostile` tests it against its model")),
            Self::Instance(instance) => Ok(options.timed(|budget| instance.verify(budget))?.0),
        }
    }
}
