//! Timed problems and controllers as enums, for programs that match on their kind. All their work
//! is done by the crate's one pipeline.

use crate::api;
use crate::base::container::Stored;
use crate::base::error::{Error, Result};
use crate::base::files::Source;
use crate::output::Format;
use crate::plant::circa::{Plan, Planning};
use crate::plant::common::{
    Files, Inputs, Language, Options, Setup, Verdict, has_uppaal_extension,
};
use crate::plant::template::{Instance, Template};
use crate::plant::timed::controller::Controller as ZoneController;
use crate::plant::timed::problem::game::Game;
use crate::plant::timed::sim::play::Play;
use serde::Serialize;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

/// Whether a model, a specification, a scenario or a controller file is about a timed model. The
/// crate's own [`Problem`](crate::Problem) and [`Controller`](crate::Controller) load every kind,
/// so there is no need to ask first.
pub fn is_timed(path: impl AsRef<Path>) -> bool {
    let path = path.as_ref();
    // Reading a pipe here would leave nothing for its real reader.
    has_uppaal_extension(path)
        || path.is_file()
            && holds_timed_controller(path)
                .or_else(|_| leads_to_timed_model(path))
                .unwrap_or(false)
}

fn holds_timed_controller(path: &Path) -> Result<bool> {
    let kinds = [ZoneController::KIND, Instance::KIND, Plan::KIND];
    Stored::open(path, |stored| Ok(kinds.contains(&stored.kind.as_str())))
}

fn leads_to_timed_model(path: &Path) -> Result<bool> {
    let file = Source::read(path)?;
    let spec = file.with_root(|root| root.get("spec").map(|spec| spec.linked(path)).transpose())?;
    let file = spec.unwrap_or(file);
    let names_uppaal = file.with_root(|root| {
        Ok(has_uppaal_extension(
            root.require("model")?.text()?.as_ref(),
        ))
    });
    Ok(names_uppaal.unwrap_or(false)
        || match Files::read(&Inputs::source(file))?.language {
            Language::Uppaal => true,
            Language::Toml(kind) => kind == "circa",
        })
}

fn not_timed(what: &str) -> Error {
    Error::input(format!("this is not a {what} of a timed game"))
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
    /// Reads a specification or a model. `settings` is as in
    /// [`Model::load_with`](super::Model::load_with).
    pub fn load(path: impl AsRef<Path>, settings: &[(String, String)]) -> Result<Self> {
        Self::of(&api::Problem::load_with(path, settings)?)
    }

    fn of(any: &api::Problem) -> Result<Self> {
        let game = || Some(Self::Game(any.downcast::<Game>()?.clone().into()));
        let template = || Some(Self::Template(any.downcast::<Template>()?.clone().into()));
        let planning = || Some(Self::Planning(any.downcast::<Planning>()?.clone().into()));
        game()
            .or_else(template)
            .or_else(planning)
            .ok_or_else(|| not_timed("specification"))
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

/// A scenario file: a timed problem, and one simulation of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scenario {
    /// The specification that the file names, with its model.
    pub problem: Problem,
    /// How to simulate it.
    pub setup: Setup,
    /// Whether to export the C header.
    pub header: bool,
}

impl Scenario {
    /// Reads a scenario file and the files that it names. `settings` is as in
    /// [`Model::load_with`](super::Model::load_with).
    pub fn load(path: impl AsRef<Path>, settings: &[(String, String)]) -> Result<Self> {
        let any = api::Scenario::load(path, settings)?;
        Ok(Self {
            problem: Problem::of(&any.problem)?,
            setup: any.setup,
            header: any.header,
        })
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

impl From<Controller> for api::Controller {
    fn from(controller: Controller) -> Self {
        Self::new(match controller {
            Controller::Zones(strategy) => Arc::new(*strategy),
            Controller::Instance(instance) => Arc::new(*instance),
            Controller::Plan(plan) => Arc::new(*plan),
        })
    }
}

impl Controller {
    /// Reads a controller written by [`save`](Self::save).
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let any = api::Controller::load(path)?;
        let zones = || {
            Some(Self::Zones(
                any.downcast::<ZoneController>()?.clone().into(),
            ))
        };
        let instance = || Some(Self::Instance(any.downcast::<Instance>()?.clone().into()));
        let plan = || Some(Self::Plan(any.downcast::<Plan>()?.clone().into()));
        zones()
            .or_else(instance)
            .or_else(plan)
            .ok_or_else(|| not_timed("controller"))
    }

    fn any(&self) -> api::Controller {
        self.clone().into()
    }

    /// Writes the controller to `path`, which is replaced whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.any().save(path)
    }

    /// Plays the controller against its plant.
    pub fn simulate(&self, setup: &Setup) -> Result<Play> {
        let record = self.any().simulate(setup)?;
        record
            .play()
            .cloned()
            .ok_or_else(|| not_timed("controller"))
    }

    /// As [`Controller::export`](crate::Controller::export).
    pub fn export(&self, format: &Format, out: &mut dyn Write) -> io::Result<()> {
        self.any().export(format, out)
    }

    /// As [`verify`](crate::verify).
    pub fn verify(&self, options: &Options) -> Result<Verdict> {
        api::verify(&self.any(), options)
    }

    /// As [`Controller::page`](crate::Controller::page). `found` is what `solve` returned.
    pub fn page(&self, title: &str, found: &impl Serialize, play: &Play) -> Result<String> {
        self.any()
            .page(title, found, &api::Record(Arc::new(play.clone())), None)
    }
}
