//! Joins this kind of plant to the pipeline.

use super::controller::{GridController, file};
use super::problem::GridProblem;
use super::solve::{pipeline, search};
use super::{export, plot, sim, verify};
use crate::base::container::Stored;
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::ltl::Monitor;
use crate::output::canvas::Picture;
use crate::output::timeline::Panel;
use crate::output::{Footprint, Format, HeaderStyle};
use crate::plant::common::{
    Files, Kind, Options, PlantController, PlantProblem, Setup, WinningSet,
};
use crate::plant::sampled::adapter::{ControllerAdapter, ProblemAdapter};
use crate::plant::sampled::controller::{Checked, SampledController};
use crate::plant::sampled::found::{Found, Solvable};
use crate::plant::sampled::outcome::Reply;
use crate::plant::sampled::problem::SampledProblem;
use crate::plant::sampled::run::Run;
use crate::plant::sampled::spec::Sources;
use crate::plant::sampled::world::World;
use std::io::{self, Write};
use std::sync::Arc;

pub struct Grid;

impl Kind for Grid {
    fn model_kinds(&self) -> &[&str] {
        &["ode", "map"]
    }

    fn read(&self, files: &Files) -> Result<Arc<dyn PlantProblem>> {
        ProblemAdapter::checked(GridProblem::new(&Sources::of(files)?)?)
    }

    fn stored_as(&self) -> &str {
        file::KIND
    }

    fn decode(&self, stored: Stored) -> Result<Arc<dyn PlantController>> {
        let controller = file::decode(stored)?;
        Ok(ControllerAdapter::shared(
            controller.problem.clone(),
            Arc::new(controller),
        ))
    }
}

impl Solvable for GridProblem {
    fn solve(self: Arc<Self>, options: &Options) -> Result<Found> {
        let watch = options.watch();
        watch
            .budget()
            .run(|| match options.search || self.model.leaves_choices() {
                true => search::search(&self, options, &watch),
                false => pipeline::synthesize(&self, options, &watch),
            })
    }
}

impl SampledController for GridController {
    fn problem(&self) -> &dyn SampledProblem {
        &*self.problem
    }

    fn starts_done(&self) -> bool {
        self.strategy.starts_done
    }

    fn steps(&self) -> Option<usize> {
        self.strategy.steps
    }

    fn decide(&self, memory: usize, state: &[f64], signals: &[bool]) -> Option<Reply> {
        self.look_up(memory, state, signals)
    }

    fn may_hold_at(&self, state: &[f64]) -> bool {
        self.is_on_grid(state)
    }

    fn winning_set(&self) -> Result<WinningSet> {
        self.winning_cells()
    }

    fn monitor(&self) -> Result<Monitor> {
        self.problem.between.checked.requirement.exact_monitor()
    }

    fn world<'a>(&'a self, setup: &'a Setup) -> Result<Box<dyn World + 'a>> {
        Ok(Box::new(sim::world::Plant::new(&self.problem, setup)))
    }

    fn export(
        &self,
        format: &Format,
        style: HeaderStyle,
        out: &mut dyn Write,
    ) -> io::Result<Option<Footprint>> {
        match format {
            Format::C(name) => export::c::write(self, name, style, out).map(Some),
            Format::Csv => export::table::write(self, out).map(|()| None),
            _ => Err(format.refusal("a controller on a grid", "`c`, `csv`, `dot` or `fmu`")),
        }
    }

    fn conditions(&self) -> Vec<String> {
        plot::promise::conditions(self)
    }

    fn panels(&self, run: &Run) -> Vec<Panel<'_>> {
        plot::panels::panels(&self.problem, run)
    }

    fn map<'a>(&'a self, run: &'a Run, plane: Option<[usize; 2]>) -> Option<Picture<'a>> {
        let map = plot::map::Map {
            controller: self,
            run,
            plane,
        };
        Some(map.picture())
    }

    fn slices(&self, run: &Run, plane: Option<[usize; 2]>) -> Option<String> {
        Some(plot::slices::section(self, run, plane))
    }

    fn check(&self, bytes: u64, watch: &Watch) -> Result<Checked> {
        verify::check(self, bytes, watch)
    }

    fn encode(&self, out: &mut dyn Write) -> io::Result<()> {
        file::encode(self, out)
    }
}
