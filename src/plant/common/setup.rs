//! The settings of a simulation.

use crate::base::error::{Error, Result};
use std::str::FromStr;

pub const MAX_STEPS: usize = 1_000_000;

/// How a simulation draws a disturbance or a measurement error from its range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Perturbation {
    /// The middle of the range.
    None,
    /// Uniformly.
    Random,
    /// One end or the other, at random.
    Extreme,
}

impl FromStr for Perturbation {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "none" => Ok(Self::None),
            "random" => Ok(Self::Random),
            "extreme" => Ok(Self::Extreme),
            _ => Err(Error::input(format!("unknown mode `{text}`"))
                .suggest(text, ["none", "random", "extreme"])),
        }
    }
}

/// How the environment plays in the simulation of a timed controller.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Opponent {
    /// Any move that it has, at any time.
    #[default]
    Random,
    /// At the first or the last moment, the move that is furthest from the goal or leaves the least
    /// time.
    Hostile,
}

impl FromStr for Opponent {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "random" => Ok(Self::Random),
            "hostile" => Ok(Self::Hostile),
            _ => Err(Error::input(format!("unknown environment `{text}`"))
                .suggest(text, ["random", "hostile"])),
        }
    }
}

/// The settings of one simulation. A timed controller takes only `steps`, `seed` and `opponent`,
/// and its play starts in the model's initial state.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// The state at the first sample. In a discrete game, NaN stands for any value that wins and is
    /// initial.
    pub start: Vec<f64>,
    /// The most periods or moves. By default the trace's length or 200, and enough to meet the
    /// goal.
    pub steps: Option<usize>,
    /// Seeds everything that is drawn at random.
    pub seed: u64,
    /// The signals at each sample, as 0 or 1; the last row stays in force. In a discrete game, the
    /// environment's variables instead, where NaN and all after the last row are drawn at random.
    /// If empty, everything is drawn at random, within the assumption.
    pub environment: Vec<Vec<f64>>,
    /// How disturbances are drawn. The default is [`Perturbation::Random`].
    pub disturbance: Perturbation,
    /// Disturbances held at one value instead, by name.
    pub held_disturbances: Vec<(String, f64)>,
    /// How measurement errors are drawn. The default is [`Perturbation::None`].
    pub noise: Perturbation,
    /// How the environment of a timed controller plays.
    pub opponent: Opponent,
}

impl Setup {
    /// The default settings, from the state `start`.
    pub fn new(start: Vec<f64>) -> Self {
        Self {
            start,
            steps: None,
            seed: 0,
            environment: Vec::new(),
            disturbance: Perturbation::Random,
            held_disturbances: Vec::new(),
            noise: Perturbation::None,
            opponent: Opponent::Random,
        }
    }

    /// The steps that were asked for, or else `default`.
    pub(crate) fn steps_or(&self, default: usize) -> Result<usize> {
        match self.steps {
            Some(steps) if steps > MAX_STEPS => Err(Error::limit(format!(
                "the simulation is past the limit of {MAX_STEPS} steps"
            ))),
            steps => Ok(steps.unwrap_or(default)),
        }
    }

    /// Whether disturbances or noise are to be drawn in another way than by default.
    pub(crate) fn changes_perturbations(&self) -> bool {
        self.disturbance != Perturbation::Random
            || self.noise != Perturbation::None
            || !self.held_disturbances.is_empty()
    }
}

impl Default for Setup {
    fn default() -> Self {
        Self::new(Vec::new())
    }
}
