//! Solves a game for a controller, and reviews that controller before it is handed over.

use super::rule::Recording;
use super::solution::Solution;
use super::zeno::{self, Finding, Zeno};
use crate::base::error::Result;
use crate::plant::common::Options;
use crate::plant::timed::budget::Budget;
use crate::plant::timed::controller::Controller;
use crate::plant::timed::controller::strategy::Strategy;
use crate::plant::timed::problem::game::Game;
use crate::plant::timed::problem::task::Task;
use crate::plant::timed::sim::play::Play;
use serde::Serialize;
use std::sync::Arc;

/// What solving a [`Game`] found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// Whether the controller wins from the initial state.
    pub realizable: bool,
    /// The symbolic states kept at the end, of which none lies in another.
    pub stored_zones: usize,
    /// The time taken.
    pub seconds: f64,
    /// What the user should know before trusting the result.
    pub warnings: Vec<String>,
    /// There is one if the game is won.
    #[serde(skip)]
    pub controller: Option<Controller>,
    /// If the game is lost, a play that the environment wins.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub losing_play: Option<Play>,
}

impl Game {
    /// Finds a controller, or a play that shows why there is none.
    pub fn solve(&self, options: &Options) -> Result<Outcome> {
        let zeno = if options.non_zeno || self.is_non_zeno {
            Zeno::Forbidden
        } else {
            Zeno::Allowed
        };
        let task = match zeno {
            Zeno::Allowed => self.task.clone(),
            Zeno::Forbidden => Arc::new(self.task.without_zeno()),
        };
        let (outcome, seconds) = options.timed(|budget| self.synthesize(&task, zeno, budget))?;
        Ok(Outcome { seconds, ..outcome })
    }

    fn synthesize(&self, task: &Arc<Task>, zeno: Zeno, budget: &Budget) -> Result<Outcome> {
        let solution = Solution::new(task, Recording::On, budget)?;
        let mut outcome = Outcome {
            realizable: solution.is_won(),
            stored_zones: solution.graph.space.stored,
            seconds: 0.0,
            warnings: self.warnings.clone(),
            controller: None,
            losing_play: None,
        };
        if !outcome.realizable {
            outcome.losing_play = solution.explain_loss(budget)?;
            return Ok(outcome);
        }
        let controller = Controller {
            game: self.clone(),
            task: task.clone(),
            strategy: Strategy::new(&solution, budget)?,
        };
        // The review solves more games, and needs the memory.
        drop(solution);
        let review = budget
            .optional(zeno::REVIEWING, |budget| review(&controller, zeno, budget))?
            .unwrap_or_else(|| Review::keep([zeno::CUT_SHORT]));
        outcome
            .warnings
            .extend(review.warnings.into_iter().map(str::to_owned));
        outcome.controller = Some(review.replacement.unwrap_or(controller));
        Ok(outcome)
    }
}

struct Review {
    /// A controller to keep instead.
    replacement: Option<Controller>,
    /// About the one that is kept.
    warnings: Vec<&'static str>,
}

impl Review {
    fn keep(warnings: impl IntoIterator<Item = &'static str>) -> Self {
        Self {
            replacement: None,
            warnings: warnings.into_iter().collect(),
        }
    }

    fn replace(better: Controller, warning: Option<&'static str>) -> Self {
        Self {
            replacement: Some(better),
            ..Self::keep(warning)
        }
    }
}

/// Whether `controller` lets time pass, and whether a real platform could follow it.
fn review(controller: &Controller, zeno: Zeno, budget: &Budget) -> Result<Review> {
    let finding = match zeno {
        Zeno::Allowed => zeno::review(&controller.task, &controller.strategy, budget)?,
        Zeno::Forbidden => Finding::LetsTimePass,
    };
    let warning = match finding {
        Finding::LetsTimePass => None,
        Finding::Warning(warning) => Some(warning),
        Finding::Better(strategy) => return weigh(controller, *strategy),
    };
    let too_fine = controller.grows_too_fine()?.then_some(zeno::TOO_FINE);
    Ok(Review::keep(warning.into_iter().chain(too_fine)))
}

/// The `proved` strategy lets time pass. It is kept, unless only `first` does well in trial plays.
fn weigh(first: &Controller, proved: Strategy) -> Result<Review> {
    let better = Controller {
        game: first.game.clone(),
        task: first.task.without_zeno().into(),
        strategy: proved,
    };
    Ok(if !better.grows_too_fine()? {
        Review::replace(better, None)
    } else if first.lets_time_pass_in_trials()? {
        Review::keep([zeno::UNPROVED])
    } else {
        Review::replace(better, Some(zeno::TOO_FINE))
    })
}
