//! A winning strategy with its game: its file and its feedback loop.

pub mod feedback;
mod file;
pub mod strategy;
mod zones;

pub use feedback::Feedback;
pub use zones::Controller;
