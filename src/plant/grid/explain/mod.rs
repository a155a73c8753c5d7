//! Says why there is no controller, or why the one found is of little use.

pub mod causes;
pub mod impossible;
pub mod jumps;
mod numbers;
pub mod play;
pub mod relaxations;
pub mod start;
pub mod undefined;
