//! The stored controller and its sampled-data feedback loop.

mod feedback;
mod file;
mod strategy;

pub use feedback::{Feedback, Step};
pub use strategy::{Move, MoveTable, Strategy};

use crate::problem::Problem;

/// A controller that is proved to meet a [`Problem`]. It needs none of the problem's files.
#[derive(Clone, Debug)]
pub struct Controller {
    pub(crate) problem: Problem,
    pub(crate) strategy: Strategy,
}

impl Controller {
    /// The problem that it solves.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// A feedback loop at its first sample.
    pub fn feedback(&self) -> Feedback<'_> {
        Feedback::new(self)
    }
}
