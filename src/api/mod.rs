//! One way to load, solve, check, simulate and export a problem of any kind.

mod controller;
mod feedback;
mod kinds;
mod problem;
mod record;
mod sampled;
mod scenario;
mod synthesis;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
pub mod timed;

pub use controller::{Controller, verify};
pub use feedback::Feedback;
pub use problem::Problem;
pub use record::Record;
pub use sampled::{Figure, simulate};
pub use scenario::Scenario;
pub use synthesis::{Synthesis, synthesize};
