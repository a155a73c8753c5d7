//! A controller of any kind, and all that can be done with one.

use super::feedback::Feedback;
use super::kinds;
use super::problem::Problem;
use super::record::Record;
use crate::base::container::Stored;
use crate::base::error::{Error, Result};
use crate::base::files::write_file;
use crate::base::progress;
use crate::output::page::Page;
use crate::output::{Footprint, Format, HeaderStyle, Lookup, Table};
use crate::plant::common::{Options, PlantController, Setup, Signature, Verdict, WinningSet};
use crate::plant::sampled::adapter::ControllerAdapter;
use crate::plant::sampled::controller::SampledController;
use serde::Serialize;
use std::any::Any;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

/// A controller that is proved to meet a [`Problem`]. It needs none of the problem's files, and a
/// clone shares its tables.
#[derive(Clone, Debug)]
pub struct Controller {
    problem: Problem,
    plant: Arc<dyn PlantController>,
}

impl Controller {
    pub(super) fn new(plant: Arc<dyn PlantController>) -> Self {
        Self {
            problem: Problem(plant.problem()),
            plant,
        }
    }

    pub(super) fn downcast<C: Any>(&self) -> Option<&C> {
        (&*self.plant as &dyn Any).downcast_ref()
    }

    pub(super) fn sampled(&self) -> Option<&Arc<dyn SampledController>> {
        Some(&self.downcast::<ControllerAdapter>()?.controller)
    }

    /// Reads a controller written by [`save`](Self::save).
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Stored::open(path.as_ref(), kinds::decode).map(Self::new)
    }

    /// Reads the content of such a file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        kinds::decode(Stored::decode(bytes.to_vec())?).map(Self::new)
    }

    /// Writes the controller to `path`, which is replaced whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write_file(path, |out| self.plant.encode(out))
    }

    /// The content of the file that [`save`](Self::save) writes.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        progress::metered(&mut bytes, |out| self.plant.encode(out)).map_err(|cause| {
            cause.downcast().unwrap_or_else(|cause| {
                Error::input(format!("cannot store the controller: {cause}"))
            })
        })?;
        Ok(bytes)
    }

    /// The problem that it solves.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The names of what it reads and sets.
    pub fn signature(&self) -> Signature {
        self.plant.signature()
    }

    /// The cells of its [`grid`](Problem::grid), or the states of its discrete game, from which a
    /// run may start. A game's variable has an entry for each of its values, from the least.
    pub fn winning_set(&self) -> Result<WinningSet> {
        let refusal =
            || Error::input("a timed controller starts only in its model's initial state");
        self.sampled().ok_or_else(refusal)?.winning_set()
    }

    /// A feedback loop at its start.
    pub fn feedback(&self) -> Feedback<'static> {
        Feedback::new(self.plant.clone().feedback())
    }

    /// Runs the controller on its plant.
    pub fn simulate(&self, setup: &Setup) -> Result<Record> {
        self.plant.simulate(setup).map(Record)
    }

    /// Writes the controller in `format`. A refusal is an [`Error`] inside the `io::Error`, and
    /// comes before any output, unless a [`Budget`](crate::Budget) runs out on the way.
    pub fn export(&self, format: &Format, out: &mut dyn Write) -> io::Result<()> {
        self.write(format, HeaderStyle::default(), out).map(drop)
    }

    /// Like [`export`](Self::export) with [`Format::C`], for a grid with a choice of forms. Says
    /// what a grid's header costs.
    pub fn export_c(
        &self,
        name: &str,
        table: Table,
        lookup: Lookup,
        out: &mut dyn Write,
    ) -> io::Result<Option<Footprint>> {
        self.write(
            &Format::C(name.to_owned()),
            HeaderStyle { table, lookup },
            out,
        )
    }

    fn write(
        &self,
        format: &Format,
        style: HeaderStyle,
        out: &mut dyn Write,
    ) -> io::Result<Option<Footprint>> {
        format.check()?;
        progress::metered(out, |out| self.plant.export(format, style, out))
    }

    /// An HTML page that needs no other file: what is guaranteed, the figures of the
    /// [`Report`](crate::Report), the plots of `record`, which must be of this controller, and the
    /// winning set or the rules.
    pub fn page(
        &self,
        title: &str,
        report: &impl Serialize,
        record: &Record,
        axes: Option<[&str; 2]>,
    ) -> Result<String> {
        let page = Page {
            title,
            run: record.0.predicate(),
            figures: serde_json::to_value(report).unwrap_or_default(),
            sections: record.0.sections(axes)?,
            promise: self.plant.promise()?,
        };
        Ok(page.html())
    }
}

/// Checks that `controller` meets the specification that it carries, without the solver that found
/// it. Only the limits, the threads and the observer of `options` play a part.
pub fn verify(controller: &Controller, options: &Options) -> Result<Verdict> {
    progress::check_threads(options.threads)?;
    controller.plant.verify(options)
}
