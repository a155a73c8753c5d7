//! Joins this kind of plant to the pipeline.

use super::controller::{DiscreteController, file};
use super::problem::DiscreteProblem;
use super::solve::pipeline;
use super::{export, plot, sim, verify};
use crate::base::container::Stored;
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::ltl::{Hold, Monitor};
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

pub struct Discrete;

impl Kind for Discrete {
    fn model_kinds(&self) -> &[&str] {
        &["discrete"]
    }

    fn read(&self, files: &Files) -> Result<Arc<dyn PlantProblem>> {
        ProblemAdapter::checked(DiscreteProblem::new(&Sources::of(files)?)?)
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

impl Solvable for DiscreteProblem {
    fn solve(self: Arc<Self>, options: &Options) -> Result<Found> {
        pipeline::synthesize(&self, options, &options.watch())
    }
}

impl SampledController for DiscreteController {
    fn problem(&self) -> &dyn SampledProblem {
        &*self.problem
    }

    fn starts_done(&self) -> bool {
        self.policy.starts_done
    }

    fn steps(&self) -> Option<usize> {
        self.policy.steps
    }

    fn decide(&self, memory: usize, state: &[f64], _signals: &[bool]) -> Option<Reply> {
        let (outcome, input) = self.look_up(memory, state)?;
        Some(Reply {
            outcome,
            input,
            hold: Hold::ONE,
        })
    }

    fn winning_set(&self) -> Result<WinningSet> {
        self.winning_states()
    }

    fn monitor(&self) -> Result<Monitor> {
        self.exact_monitor()
    }

    fn world<'a>(&'a self, setup: &'a Setup) -> Result<Box<dyn World + 'a>> {
        Ok(Box::new(sim::Environment::new(self, setup)?))
    }

    fn setup_warnings(&self, setup: &Setup) -> Vec<String> {
        let warning = "a discrete game has no noise or disturbance, so their modes change nothing";
        Vec::from_iter(setup.changes_perturbations().then(|| warning.to_owned()))
    }

    fn export(
        &self,
        format: &Format,
        style: HeaderStyle,
        out: &mut dyn Write,
    ) -> io::Result<Option<Footprint>> {
        match format {
            Format::C(name) => {
                export::check_style(style)?;
                export::header(self, name, out)?;
            }
            Format::Csv => export::table(self, out)?,
            Format::Guards => export::guards(self, out)?,
            _ => {
                let offered = "`c`, `csv`, `dot`, `guards` or `fmu`";
                return Err(format.refusal("a discrete game's controller", offered));
            }
        }
        Ok(None)
    }

    fn conditions(&self) -> Vec<String> {
        vec![
            "It holds from every winning state, whatever the environment does within its \
             transition formula."
                .to_owned(),
        ]
    }

    fn panels(&self, run: &Run) -> Vec<Panel<'_>> {
        plot::panels(&self.problem, run)
    }

    fn check(&self, bytes: u64, watch: &Watch) -> Result<Checked> {
        verify::check(self, bytes, watch)
    }

    fn encode(&self, out: &mut dyn Write) -> io::Result<()> {
        file::encode(self, out)
    }
}
