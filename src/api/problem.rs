//! A problem of any kind.

use super::kinds;
use crate::base::error::Result;
use crate::base::files::Source;
use crate::plant::common::{Files, GridAxis, Inputs, PlantProblem};
use crate::plant::sampled::adapter::ProblemAdapter;
use crate::plant::sampled::problem::SampledProblem;
use crate::plant::sampled::{staging, trace};
use crate::plant::timed::pipeline::no_start_or_trace;
use std::any::Any;
use std::path::Path;
use std::sync::Arc;

/// A plant and a requirement, read and checked. A clone shares them.
///
/// The plant is *sampled*, which an ODE, a map and a discrete game are, or *timed*: a UPPAAL model,
/// with or without a template, or a CIRCA world.
///
/// A discrete game's state has all its variables, and its input the next values of the
/// controller's. A Boolean is 0 or 1, and a value of an enumeration is its position, from 0. A
/// timed plant has no vectors of its own: its controller's
/// [`signature`](crate::Controller::signature) says what that reads.
#[derive(Clone, Debug)]
pub struct Problem(pub(super) Arc<dyn PlantProblem>);

impl Problem {
    /// Reads files or strings.
    pub fn new(inputs: &Inputs) -> Result<Self> {
        kinds::read(&Files::read(inputs)?).map(Self)
    }

    /// Reads a specification file and the files that it names, as [`Inputs::file`] describes.
    pub fn load(spec: impl AsRef<Path>) -> Result<Self> {
        Self::new(&Inputs::file(spec))
    }

    /// Like [`load`](Self::load), with some constants replaced. Each pair is a name and an
    /// expression.
    pub fn load_with(spec: impl AsRef<Path>, constants: &[(String, String)]) -> Result<Self> {
        Self::new(&Inputs::file(spec).set_all(constants))
    }

    pub(super) fn downcast<P: Any>(&self) -> Option<&P> {
        (&*self.0 as &dyn Any).downcast_ref()
    }

    pub(super) fn sampled(&self) -> Option<&dyn SampledProblem> {
        Some(&*self.downcast::<ProblemAdapter>()?.0)
    }

    /// The files that it was read from, as they were named.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.0.files().into_iter()
    }

    /// The formula or query as written, with the automaton's file and the assumption if there are
    /// any.
    pub fn formula(&self) -> &str {
        self.0.formula()
    }

    /// Whether a "no" can come with a [`losing_play`](crate::Synthesis::losing_play). One for a
    /// template or a CIRCA world has only reasons.
    pub fn has_losing_plays(&self) -> bool {
        self.0.has_losing_plays()
    }

    /// The sampling time, or 0 for a timed plant.
    pub fn period(&self) -> f64 {
        self.sampled().map_or(0.0, SampledProblem::period)
    }

    /// The states' names, in the order of every state vector.
    pub fn states(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        self.sampled()
            .map_or(Vec::new(), SampledProblem::state_names)
            .into_iter()
    }

    /// The inputs' names, in the order of every input vector.
    pub fn inputs(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        self.sampled()
            .map_or(Vec::new(), SampledProblem::input_names)
            .into_iter()
    }

    /// The environment signals' names, in the order of every signal vector. A discrete game has
    /// none.
    pub fn signals(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        self.sampled()
            .map_or(Vec::new(), SampledProblem::signal_names)
            .into_iter()
    }

    /// The cells along each state of an ODE or a map, if the model sizes them all. After a
    /// [`search`](crate::Options::search), ask the controller's own
    /// [`problem`](crate::Controller::problem).
    pub fn grid(&self) -> Option<Vec<GridAxis>> {
        self.sampled()?.grid()
    }

    /// A state from text such as `x=1,theta=pi/2`. A state left out takes the middle of
    /// `[initial]`. In a discrete game it is NaN, which leaves it to the simulation, and a family's
    /// name sets all its members.
    pub fn parse_state(&self, text: &str) -> Result<Vec<f64>> {
        match self.sampled() {
            Some(problem) => staging::parse_state(problem, text),
            None if text.is_empty() => Ok(Vec::new()),
            None => Err(no_start_or_trace()),
        }
    }

    /// Reads a trace for [`Setup::environment`](crate::Setup::environment) from a CSV file.
    pub fn read_trace(&self, path: impl AsRef<Path>) -> Result<Vec<Vec<f64>>> {
        let problem = self.sampled().ok_or_else(no_start_or_trace)?;
        trace::read(&Source::read(path.as_ref())?, &problem.columns())
    }
}
