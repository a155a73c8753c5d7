//! Shortcuts for sampled plants, which give the [`Run`] itself in place of a [`Record`].

use super::controller::Controller;
use super::problem::Problem;
use super::record::Record;
use crate::base::error::{Error, Result};
use crate::plant::common::{Report, Setup};
use crate::plant::sampled::record::SampledRecord;
use crate::plant::sampled::run::Run;
use crate::plant::sampled::sim;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

fn not_sampled() -> Error {
    Error::input("a timed controller has no samples").help("call `Controller::simulate`")
}

/// Like [`Controller::simulate`], for a sampled plant.
pub fn simulate(controller: &Controller, setup: &Setup) -> Result<Run> {
    sim::simulate(&**controller.sampled().ok_or_else(not_sampled)?, setup)
}

impl Run {
    /// Writes a row for each sample. `problem` must be the one that was simulated.
    pub fn write_csv(&self, problem: &Problem, out: &mut dyn Write) -> io::Result<()> {
        self.write_rows(problem.sampled().ok_or_else(not_sampled)?, out)
    }
}

/// The pictures of one run of a sampled controller, as a [`Record`] has them.
#[derive(Clone, Copy, Debug)]
pub struct Figure<'a> {
    controller: &'a Controller,
    run: &'a Run,
    axes: Option<[&'a str; 2]>,
}

impl<'a> Figure<'a> {
    /// `run` must be a run of `controller`. The map is over the states `axes`, by default the first
    /// two.
    pub fn new(controller: &'a Controller, run: &'a Run, axes: Option<[&str; 2]>) -> Result<Self> {
        let problem = controller.problem().sampled().ok_or_else(not_sampled)?;
        let names = problem.state_names();
        let axes = problem.plane(axes)?.map(|plane| plane.map(|at| names[at]));
        Ok(Self {
            controller,
            run,
            axes,
        })
    }

    fn record(&self) -> Result<Record> {
        let controller = self.controller.sampled().ok_or_else(not_sampled)?;
        Ok(Record(Arc::new(SampledRecord::new(
            controller.clone(),
            self.run.clone(),
        ))))
    }

    /// The regions, the winning set and the trajectory. A discrete game has no map.
    pub fn map(&self) -> Result<Option<String>> {
        self.record()?.map(self.axes)
    }

    /// The states, inputs and signals over time.
    pub fn timeline(&self) -> Result<String> {
        self.record()?.timeline()
    }

    /// The map, if there is one, above the timeline.
    pub fn both(&self) -> Result<String> {
        self.record()?.plot(self.axes)
    }

    /// As [`Controller::page`], with the specification's name as the title.
    pub fn page(&self, report: &Report) -> Result<String> {
        let spec = self.controller.problem().files().next();
        let title = spec
            .and_then(Path::file_stem)
            .unwrap_or_default()
            .to_string_lossy();
        self.controller
            .page(&title, report, &self.record()?, self.axes)
    }
}
