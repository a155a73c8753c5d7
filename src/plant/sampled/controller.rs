//! What the shared simulation, check, plots and exports ask of a sampled controller.

use super::outcome::Reply;
use super::problem::SampledProblem;
use super::run::Run;
use super::world::World;
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::ltl::Monitor;
use crate::output::canvas::Picture;
use crate::output::timeline::Panel;
use crate::output::{Footprint, Format, HeaderStyle};
use crate::plant::common::{Setup, Verdict, WinningSet};
use std::any::Any;
use std::fmt::Debug;
use std::io::{self, Write};
use std::panic::RefUnwindSafe;

/// The most simulations that second a check.
pub const SIMULATIONS: usize = 64;

/// What the check of a controller finds, before any simulation.
pub struct Checked {
    pub verdict: Verdict,
    /// Some winning states to simulate from.
    pub starts: Vec<Vec<f64>>,
}

pub trait SampledController: Any + Debug + Send + Sync + RefUnwindSafe {
    fn problem(&self) -> &dyn SampledProblem;

    /// Whether the formula is true before the first sample.
    fn starts_done(&self) -> bool;

    /// If there is a goal to meet in bounded time: the last sample at which a run may meet it.
    fn steps(&self) -> Option<usize>;

    /// The move, when the controller's own state is `memory`.
    fn decide(&self, memory: usize, state: &[f64], signals: &[bool]) -> Option<Reply>;

    /// Whether a hold may go on at `state`.
    fn may_hold_at(&self, _state: &[f64]) -> bool {
        true
    }

    fn winning_set(&self) -> Result<WinningSet>;

    /// The exact monitor of what it plays for, as the checkers read that.
    fn monitor(&self) -> Result<Monitor>;

    /// The true plant, at the start of a simulation.
    fn world<'a>(&'a self, setup: &'a Setup) -> Result<Box<dyn World + 'a>>;

    /// What `setup` asks for in vain.
    fn setup_warnings(&self, _setup: &Setup) -> Vec<String> {
        Vec::new()
    }

    /// The independent check, within `bytes` of memory.
    fn check(&self, bytes: u64, watch: &Watch) -> Result<Checked>;

    fn encode(&self, out: &mut dyn Write) -> io::Result<()>;

    /// Writes any format but the automaton and the FMU, which are the same for all.
    fn export(
        &self,
        format: &Format,
        style: HeaderStyle,
        out: &mut dyn Write,
    ) -> io::Result<Option<Footprint>>;

    /// Sentences on when the formula holds.
    fn conditions(&self) -> Vec<String>;

    /// The panels of the timeline of `run`.
    fn panels(&self, run: &Run) -> Vec<Panel<'_>>;

    /// The regions, the winning set and `run`, over the states `plane`.
    fn map<'a>(&'a self, _run: &'a Run, _plane: Option<[usize; 2]>) -> Option<Picture<'a>> {
        None
    }

    /// HTML that shows the winning set with `run` playing over it.
    fn slices(&self, _run: &Run, _plane: Option<[usize; 2]>) -> Option<String> {
        None
    }
}
