//! What a scenario file says about its simulation.

use super::setup::Setup;
use std::path::PathBuf;

#[derive(Default)]
pub struct Staging {
    pub setup: Setup,
    /// The two states to draw the map over.
    pub map: Option<[String; 2]>,
    /// The file that the report page is named after, if not the scenario.
    pub namesake: Option<PathBuf>,
    /// The files that the scenario names, besides its specification.
    pub files: Vec<PathBuf>,
}

impl Staging {
    /// The keys of every scenario. A kind of plant may allow more.
    pub const KEYS: [&str; 6] = ["spec", "set", "steps", "seed", "environment", "header"];
}
