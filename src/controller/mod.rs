//! The stored controller and its sampled-data feedback loop.

mod feedback;
mod file;
mod policy;
mod strategy;

pub use feedback::{Feedback, Step};
pub use strategy::{Move, MoveTable, Strategy};

use crate::error::Result;
use crate::game::symbolic::discrete::Policy;
use crate::ltl::Monitor;
use crate::problem::{self, DiscreteProblem, GridProblem, Problem};
use std::sync::Arc;

/// A controller that is proved to meet a [`Problem`]. It needs none of the problem's files.
#[derive(Clone, Debug)]
pub struct Controller {
    problem: Problem,
    pub(crate) kind: Kind,
}

#[derive(Clone, Debug)]
pub enum Kind {
    Grid(Box<GridController>),
    Discrete(DiscreteController),
}

#[derive(Clone, Debug)]
pub struct GridController {
    pub problem: Arc<GridProblem>,
    pub strategy: Strategy,
}

#[derive(Clone, Debug)]
pub struct DiscreteController {
    pub problem: Arc<DiscreteProblem>,
    pub policy: Policy,
}

impl Controller {
    pub(crate) fn of_grid(problem: Arc<GridProblem>, strategy: Strategy) -> Self {
        let kind = Kind::Grid(
            GridController {
                problem: problem.clone(),
                strategy,
            }
            .into(),
        );
        Self {
            problem: Problem(problem::Kind::Grid(problem)),
            kind,
        }
    }

    pub(crate) fn of_game(problem: Arc<DiscreteProblem>, policy: Policy) -> Self {
        let kind = Kind::Discrete(DiscreteController {
            problem: problem.clone(),
            policy,
        });
        Self {
            problem: Problem(problem::Kind::Discrete(problem)),
            kind,
        }
    }

    /// The problem that it solves.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// A feedback loop at its first sample.
    pub fn feedback(&self) -> Feedback<'_> {
        Feedback::new(self)
    }

    /// The exact monitor of what it plays for, as the checkers read that.
    pub(crate) fn monitor(&self) -> Result<Monitor> {
        match &self.kind {
            Kind::Grid(grid) => grid.problem.between.checked.requirement.exact_monitor(),
            Kind::Discrete(game) => game.monitor(),
        }
    }

    /// If there is a goal to meet in bounded time: the last sample at which a run may meet it.
    pub(crate) fn steps(&self) -> Option<usize> {
        match &self.kind {
            Kind::Grid(grid) => grid.strategy.steps,
            Kind::Discrete(game) => game.policy.steps,
        }
    }
}
