//! Whether a controller that wins by Tiga's rules does so by stopping time.
//!
//! The exact answer can take another clock and a nested fixpoint, and cost far more than the game
//! itself. So unless `non_zeno` demands it, it is given a fixed amount of work.

use super::{Recording, Solution};
use crate::base::error::Result;
use crate::plant::timed::budget::Budget;
use crate::plant::timed::controller::strategy::Strategy;
use crate::plant::timed::explore::Encoding;
use crate::plant::timed::problem::task::{Endless, Task};

/// About a quarter of a second.
const WORK: u64 = 1 << 26;

/// The stage's name.
pub const REVIEWING: &str = "checking that time can pass";

pub const CUT_SHORT: &str = "a limit cut short the checks that the controller lets time pass, and \
    that a real platform can follow it";
pub const ONLY_WAY: &str = "the controller wins only by stopping time, in a timelock or by endless \
    moves: with `--non-zeno` the game is lost";
pub const UNKNOWN: &str = "the game is too large for a quick check that the controller doesn't win \
    by stopping time: `--non-zeno` settles it";
pub const UNPROVED: &str = "the controller lets time pass in trial plays, but that is not proved: \
    the one that `--non-zeno` gives needs ever finer timing, unless the model is written in a \
    finer unit of time";
pub const TOO_FINE: &str = "in a trial play the windows for the moves shrank towards zero, which \
    no real platform can follow: let the controller act at its deadlines, not only before them, \
    or write the model in a finer unit of time";

/// Whether the controller may win by stopping time.
#[derive(Clone, Copy, PartialEq)]
pub enum Zeno {
    /// As in UPPAAL-Tiga. Such a win gets a warning.
    Allowed,
    Forbidden,
}

/// For a game that is won.
pub fn verdict_warning(
    task: &Task,
    is_won: impl Fn(&Task, &Budget) -> Result<bool>,
    budget: &Budget,
) -> Result<Option<String>> {
    if matches!(task.endless, Endless::Lose) {
        return Ok(None);
    }
    let check =
        |budget: &Budget| budget.attempt(WORK, |budget| is_won(&task.without_zeno(), budget));
    Ok(match budget.optional(REVIEWING, check)?.flatten() {
        Some(true) => None,
        Some(false) => Some(ONLY_WAY.to_owned()),
        None => Some(UNKNOWN.to_owned()),
    })
}

pub enum Finding {
    LetsTimePass,
    /// A strategy for [`Task::without_zeno`].
    Better(Box<Strategy>),
    Warning(&'static str),
}

/// Looks at a winning strategy for `task`.
pub fn review(task: &Task, strategy: &Strategy, budget: &Budget) -> Result<Finding> {
    let non_zeno = task.without_zeno();
    // The strategy's keys mean something only in the game that it came from.
    let solved = non_zeno
        .coarse()
        .filter(|coarse| Encoding::new(coarse) == strategy.encoding)
        .unwrap_or(&non_zeno);
    let lets_time_pass = |budget: &Budget| {
        Solution::is_won_by(solved, &|key, parts| strategy.orders(key, parts), budget)
    };
    if !non_zeno.forbids_timelock || budget.attempt(WORK, lets_time_pass)? == Some(true) {
        return Ok(Finding::LetsTimePass);
    }
    let better = |budget: &Budget| {
        let solution = Solution::new(&non_zeno, Recording::On, budget)?;
        solution
            .is_won()
            .then(|| Strategy::new(&solution, budget))
            .transpose()
    };
    Ok(match budget.attempt(WORK, better)? {
        Some(Some(strategy)) => Finding::Better(strategy.into()),
        Some(None) => Finding::Warning(ONLY_WAY),
        None => Finding::Warning(UNKNOWN),
    })
}
