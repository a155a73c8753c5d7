//! What a kind of plant implements. A [`Kind`] reads problems and stored controllers, and all else
//! is reached through those.

use super::feedback::{Decision, Observation, Signature, Step};
use super::figures::Figures;
use super::files::{Files, Language};
use super::inputs::Links;
use super::options::Options;
use super::report::Report;
use super::setup::Setup;
use super::staging::Staging;
use super::verdict::Verdict;
use crate::base::container::Stored;
use crate::base::document::Value;
use crate::base::error::{Error, Result};
use crate::output::page::{Promise, Section};
use crate::output::{Footprint, Format, HeaderStyle};
use std::any::Any;
use std::fmt::Debug;
use std::io::{self, Write};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::sync::Arc;

pub trait Kind: Sync {
    /// The values of a TOML model's `kind` that it reads.
    fn model_kinds(&self) -> &[&str] {
        &[]
    }

    /// Whether it is the one to read `files`. No two kinds may claim the same files.
    fn claims(&self, files: &Files) -> bool {
        match &files.language {
            Language::Toml(kind) => self.model_kinds().contains(&kind.as_str()),
            Language::Uppaal => false,
        }
    }

    fn read(&self, files: &Files) -> Result<Arc<dyn PlantProblem>>;

    /// The `kind` in the header of its `.ctl` files.
    fn stored_as(&self) -> &str;

    fn decode(&self, stored: Stored) -> Result<Arc<dyn PlantController>>;
}

/// The bounds beyond `Any` are those that the public types have always had.
pub trait PlantProblem: Any + Debug + Send + Sync + RefUnwindSafe {
    /// The files that it was read from.
    fn files(&self) -> Vec<&Path>;

    /// The requirement, as written.
    fn formula(&self) -> &str;

    /// Reads a scenario's keys, and refuses those that this kind has no use for.
    fn stage(&self, scenario: &Value, links: &Links) -> Result<Staging>;

    /// Whether a "no" can come with a play that loses.
    fn has_losing_plays(&self) -> bool;

    fn solve(&self, options: &Options) -> Result<Solved>;
}

pub struct Solved {
    pub report: Report,
    pub controller: Option<Arc<dyn PlantController>>,
    pub losing_play: Option<Arc<dyn PlantRecord>>,
}

pub trait PlantController: Any + Debug + Send + Sync + RefUnwindSafe {
    fn problem(&self) -> Arc<dyn PlantProblem>;

    /// Writes its `.ctl` file.
    fn encode(&self, out: &mut dyn Write) -> io::Result<()>;

    fn signature(&self) -> Signature;

    fn feedback(self: Arc<Self>) -> Box<dyn PlantLoop>;

    fn verify(&self, options: &Options) -> Result<Verdict>;

    fn simulate(&self, setup: &Setup) -> Result<Arc<dyn PlantRecord>>;

    /// A refusal comes before any output. `style` matters only to a C header.
    fn export(
        &self,
        format: &Format,
        style: HeaderStyle,
        out: &mut dyn Write,
    ) -> io::Result<Option<Footprint>>;

    /// What the report page says of it.
    fn promise(&self) -> Result<Promise>;
}

/// A running controller. It answers one of `step` and `decide`.
pub trait PlantLoop: Debug + Send + Sync + RefUnwindSafe + UnwindSafe {
    fn duplicate(&self) -> Box<dyn PlantLoop>;

    fn step(&mut self, _state: &[f64], _signals: &[bool]) -> Result<Step> {
        Err(Error::input("a timed controller has no samples").help("call `decide`"))
    }

    fn decide(&mut self, _observation: &Observation) -> Result<Decision> {
        Err(Error::input("a sampled controller acts once a period").help("call `try_step`"))
    }
}

/// A simulated run, or a play that loses. `axes` names the two states of a map.
pub trait PlantRecord: Any + Debug + Send + Sync + RefUnwindSafe {
    /// Whether the controller did its job.
    fn succeeded(&self) -> bool;

    /// One line on how it ended.
    fn summary(&self) -> String;

    /// The same, as the rest of a sentence that starts with "The simulation".
    fn predicate(&self) -> String {
        self.summary()
    }

    /// The keys of `sim --json`.
    fn figures(&self) -> Figures;

    fn warnings(&self) -> &[String] {
        &[]
    }

    fn write_csv(&self, out: &mut dyn Write) -> io::Result<()>;

    fn map(&self, axes: Option<[&str; 2]>) -> Result<Option<String>>;

    fn timeline(&self) -> Result<String>;

    /// The map, if there is one, above the timeline.
    fn plot(&self, axes: Option<[&str; 2]>) -> Result<String>;

    /// Its parts of the report page.
    fn sections(&self, axes: Option<[&str; 2]>) -> Result<Vec<Section>> {
        Ok(vec![Section::new("The run", self.plot(axes)?)])
    }
}
