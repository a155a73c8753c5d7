//! The settings of a simulation.

use super::any::{Kind, Problem};
use crate::error::{Error, Result};
use std::str::FromStr;

pub(super) const MAX_STEPS: usize = 1_000_000;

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

/// The settings of one simulation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// The state at the first sample. In a discrete game, NaN stands for any value that wins and is initial.
    pub start: Vec<f64>,
    /// The most periods to simulate. By default the trace's length or 200, and enough to meet the goal.
    pub steps: Option<usize>,
    /// Seeds everything that is drawn at random.
    pub seed: u64,
    /// The signals at each sample, as 0 or 1; the last row stays in force. In a discrete game, the
    /// environment's variables instead, where NaN and all after the last row are drawn at random. If
    /// empty, everything is drawn at random, within the assumption.
    pub environment: Vec<Vec<f64>>,
    /// How disturbances are drawn. The default is [`Perturbation::Random`].
    pub disturbance: Perturbation,
    /// Disturbances held at one value instead, by name.
    pub held_disturbances: Vec<(String, f64)>,
    /// How measurement errors are drawn. The default is [`Perturbation::None`].
    pub noise: Perturbation,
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
        }
    }

    /// Fails if the settings don't fit `problem`.
    pub(crate) fn check(&self, problem: &Problem) -> Result<()> {
        if self.steps.is_some_and(|steps| steps > MAX_STEPS) {
            return Err(Error::limit(format!(
                "the simulation is past the limit of {MAX_STEPS} steps"
            )));
        }
        if self.start.len() != problem.states().len() {
            return Err(Error::input(format!(
                "the start needs {} values",
                problem.states().len()
            )));
        }
        let columns = problem.columns();
        for row in &self.environment {
            if row.len() != columns.len() {
                return Err(Error::input(format!(
                    "each row of the trace needs {} values",
                    columns.len()
                )));
            }
            if let Some((column, value)) = columns
                .iter()
                .zip(row)
                .find(|(column, value)| !column.admits(**value))
            {
                return Err(Error::input(column.complaint(&value.to_string())));
            }
        }
        self.held_disturbances
            .iter()
            .try_for_each(|(name, value)| problem.check_disturbance(name, *value))
    }
}

impl Problem {
    pub(super) fn check_disturbance(&self, name: &str, value: f64) -> Result<()> {
        let all = if let Kind::Grid(grid) = &self.0 {
            &grid.model.disturbances[..]
        } else {
            &[]
        };
        match all
            .iter()
            .find(|known| known.name == name)
            .map(|known| known.range)
        {
            Some(range) if range.contains(value) => Ok(()),
            Some(range) => Err(Error::input(format!(
                "`{name}` must be in [{}, {}], not {value}",
                range.lo, range.hi
            ))),
            None => Err(Error::input(format!("unknown disturbance `{name}`"))
                .suggest(name, all.iter().map(|known| known.name.as_str()))),
        }
    }
}
