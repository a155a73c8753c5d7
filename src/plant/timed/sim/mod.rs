//! Concrete plays of a network, and their records.

pub mod play;
mod plot;
mod record;
pub mod runner;
mod strategy;
mod trial;
