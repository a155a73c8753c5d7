//! Concrete plays of a network, and their records.

mod environment;
pub mod play;
mod plot;
mod record;
pub mod runner;
mod strategy;
mod trial;
