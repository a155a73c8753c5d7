//! From a problem to a controller.

use super::controller::Controller;
use super::problem::Problem;
use super::record::Record;
use crate::base::error::Result;
use crate::base::progress;
use crate::plant::common::{Options, Report};
use crate::plant::sampled::defeat::Defeat;
use std::any::Any;
use std::sync::Arc;

/// The result of [`synthesize`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Synthesis {
    /// The figures.
    pub report: Report,
    /// The controller, if the problem is realizable.
    pub controller: Option<Controller>,
    /// Otherwise a play that loses, if a short search finds one.
    pub losing_play: Option<Record>,
    /// The same play, if the plant is sampled.
    pub defeat: Option<Defeat>,
}

/// Finds a controller for `problem`, or finds that there is none: on a grid, none on that grid.
pub fn synthesize(problem: &Problem, options: &Options) -> Result<Synthesis> {
    progress::check_threads(options.threads)?;
    let solved = problem.0.solve(options)?;
    let as_defeat = |play| {
        let record = Arc::<dyn Any + Send + Sync>::downcast(play).ok()?;
        Some(Defeat { record })
    };
    Ok(Synthesis {
        report: solved.report,
        controller: solved.controller.map(Controller::new),
        defeat: solved.losing_play.clone().and_then(|play| as_defeat(play)),
        losing_play: solved.losing_play.map(Record),
    })
}
