//! From a world to a plan, and from the plan to a loop that meets its deadlines.
//!
//! `planner` chooses an action for each world, in the order that `lookahead` gives, and `verifier`
//! checks each partial plan. `compile` turns the choices into test-action pairs. `schedule` finds
//! their deadlines, and `pinwheel` a loop that meets them. `synthesis` runs these steps.

mod compile;
mod lookahead;
mod pinwheel;
mod planner;
mod schedule;
pub mod synthesis;
#[cfg(test)]
mod tests;
mod trace;
mod traps;
mod verifier;
mod worlds;
