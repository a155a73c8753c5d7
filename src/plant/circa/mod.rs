//! CIRCA's controller synthesis: an action for each reachable state of a world, run by a loop that
//! has no clock.

mod controller;
mod export;
mod kind;
mod problem;
mod sim;
mod solve;
mod verify;

pub use controller::plan::Plan;
pub use kind::Circa;
pub use problem::planning::Planning;
pub use solve::synthesis::Planned;
