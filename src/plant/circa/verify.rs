//! Checks a finished plan, with no code of the planner's.
//!
//! The general verifier shows that every loop which meets the pairs' periods is safe. It remains to
//! see that this loop meets them.

use super::controller::pair::{Period, meets};
use super::controller::plan::Plan;
use crate::base::error::Result;
use crate::plant::timed::budget::Budget;

impl Plan {
    /// What is wrong, if anything, and the zones that the general verifier stored.
    pub(crate) fn verify(&self, budget: &Budget) -> Result<(Option<String>, usize)> {
        let periods: Vec<Period> = self.pairs.iter().map(|pair| pair.period).collect();
        if !meets(&self.order, &periods) {
            let failure = "the loop doesn't test every pair within its deadline";
            return Ok((Some(failure.to_owned()), 0));
        }
        self.closed.check(budget)
    }
}
