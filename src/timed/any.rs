//! The kinds of timed problem and of timed controller, told apart by their files.

use super::circa::{self, Plan, Planning};
use super::model::Options;
use super::play::Play;
use super::problem::{Game, is_model};
use super::template::{Instance, Template};
use super::{Setup, ZoneController};
use crate::container::Stored;
use crate::error::Result;
use crate::export::Format;
use crate::problem::{Source, Value};
use crate::verify::Verdict;
use std::io::{self, Write};
use std::path::Path;

/// Whether a model, a specification, a scenario or a controller file is about a timed model.
pub fn is_timed(path: impl AsRef<Path>) -> bool {
    fn follow(path: &Path, links: &[&str]) -> bool {
        let next = |root: &Value| {
            if circa::is_model(root) {
                return Ok(true);
            }
            let at = links
                .iter()
                .position(|key| root.get(key).is_some())
                .ok_or_else(|| root.error("no link"))?;
            Ok(follow(
                &path.with_file_name(root.require(links[at])?.text()?),
                &links[at + 1..],
            ))
        };
        // Reading a pipe here would leave nothing for its real reader.
        is_model(path)
            || path.is_file()
                && Source::read(path)
                    .and_then(|source| source.with_root(next))
                    .unwrap_or(false)
    }
    let (path, kinds) = (
        path.as_ref(),
        [ZoneController::KIND, Instance::KIND, Plan::KIND],
    );
    let stored = path
        .is_file()
        .then(|| Stored::open(path, |stored| Ok(kinds.contains(&stored.kind.as_str()))));
    stored
        .and_then(Result::ok)
        .unwrap_or_else(|| follow(path, &["spec", "model"]))
}

/// What a timed specification asks for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Problem {
    /// A strategy that sees everything.
    Game(Box<Game>),
    /// An instance of a template.
    Template(Box<Template>),
    /// A plan without clocks.
    Planning(Box<Planning>),
}

impl Problem {
    /// Reads a specification or a model. `settings` is as in [`Model::load_with`](super::Model::load_with).
    pub fn load(path: impl AsRef<Path>, settings: &[(String, String)]) -> Result<Self> {
        let path = path.as_ref();
        let read = |root: &Value| {
            let linked = || {
                root.require("model")?
                    .linked(path)?
                    .with_root(|model| Ok(circa::is_model(model)))
            };
            Ok((
                circa::is_model(root) || linked().unwrap_or(false),
                root.get("template").is_some(),
            ))
        };
        Ok(
            match if is_model(path) {
                (false, false)
            } else {
                Source::read(path)?.with_root(read)?
            } {
                (true, _) => Self::Planning(Planning::load(path, settings)?.into()),
                (_, true) => Self::Template(Template::load(path, settings)?.into()),
                _ => Self::Game(Game::load(path, settings)?.into()),
            },
        )
    }

    /// The files that it was read from.
    pub fn files(&self) -> Vec<&Path> {
        match self {
            Self::Game(game) => game.files().collect(),
            Self::Template(template) => template.files().collect(),
            Self::Planning(planning) => planning.files().collect(),
        }
    }
}

/// A timed controller of any kind.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Controller {
    /// The strategy of a game.
    Zones(Box<ZoneController>),
    /// A template with values for its parameters.
    Instance(Box<Instance>),
    /// A loop of test-action pairs.
    Plan(Box<Plan>),
}

impl Controller {
    /// Reads a controller written by [`save`](Self::save).
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Stored::open(path.as_ref(), |stored| match stored.kind.as_str() {
            Instance::KIND => Ok(Self::Instance(Instance::decode(stored)?.into())),
            Plan::KIND => Ok(Self::Plan(Plan::decode(stored)?.into())),
            _ => Ok(Self::Zones(ZoneController::decode(stored)?.into())),
        })
    }

    /// Writes the controller to `path`, which is replaced whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        match self {
            Self::Zones(controller) => controller.save(path),
            Self::Instance(instance) => instance.save(path.as_ref()),
            Self::Plan(plan) => plan.save(path.as_ref()),
        }
    }

    /// Plays the controller against its plant.
    pub fn simulate(&self, setup: &Setup) -> Result<Play> {
        match self {
            Self::Zones(controller) => controller.simulate(setup),
            Self::Instance(instance) => instance.simulate(setup),
            Self::Plan(plan) => plan.simulate(setup),
        }
    }

    /// Writes the controller in `format`. A refusal is an [`Error`](crate::Error) inside the `io::Error`, and comes before
    /// any output.
    pub fn export(&self, format: &Format, out: &mut dyn Write) -> io::Result<()> {
        format.check().map_err(io::Error::other)?;
        let text = match self {
            Self::Zones(controller) => return controller.export(format, out),
            Self::Instance(instance) => instance.export(format),
            Self::Plan(plan) => plan.export(format),
        };
        out.write_all(text.map_err(io::Error::other)?.as_bytes())
    }

    /// Checks the controller against the plant and the goal that it carries, without the solver that found it.
    pub fn verify(&self, options: &Options) -> Result<Verdict> {
        let ((failure, zones), seconds) = match self {
            Self::Zones(controller) => return controller.verify(options),
            Self::Instance(instance) => options.timed(|budget| instance.verify(budget))?,
            Self::Plan(plan) => options.timed(|budget| plan.verify(budget))?,
        };
        Ok(Verdict {
            valid: failure.is_none(),
            failure,
            positions: zones as f64,
            seconds,
            ..Verdict::default()
        })
    }
}
