//! What all kinds of plant have in common: the traits that each implements, and the data that those
//! pass.

mod feedback;
mod figures;
mod files;
mod geometry;
mod inputs;
mod kind;
mod options;
mod report;
mod setup;
mod staging;
mod verdict;

pub use feedback::{Decision, Observation, Signature, Step, check_length};
pub use figures::Figures;
pub use files::{Files, Language, has_uppaal_extension};
pub use geometry::{GridAxis, WinningSet};
pub use inputs::{Inputs, Links};
pub use kind::{Kind, PlantController, PlantLoop, PlantProblem, PlantRecord, Solved};
pub use options::{Engine, Options};
pub use report::{Report, Sizes};
pub use setup::{MAX_STEPS, Opponent, Perturbation, Setup};
pub use staging::Staging;
pub use verdict::Verdict;
