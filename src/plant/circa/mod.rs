//! CIRCA's controller synthesis: an action for each reachable state of a world, run by a loop that has no clock.

mod domain;
mod export;
mod feedback;
mod kind;
mod lookahead;
mod pairs;
mod pinwheel;
mod plan;
mod planner;
mod problem;
mod read;
mod schedule;
mod solve;
#[cfg(test)]
mod tests;
mod traps;
mod uppaal;
mod verifier;
mod worlds;

pub use kind::Circa;
pub use plan::Plan;
pub use problem::Planning;
pub use solve::Planned;
