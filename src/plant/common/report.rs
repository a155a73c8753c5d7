//! The figures of a synthesis.

use super::figures::Figures;
use crate::output::Lines;
use serde::{Serialize, Serializer};
use std::fmt;

/// The figures of a synthesis. It serializes as the keys of `symsteer synth --json`, and prints
/// as that command's summary.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// Whether there is a controller. For a sampled plant that means that every cell or state that
    /// meets `[initial]` wins or, without `[initial]`, that some does.
    pub realizable: bool,
    /// The engine that solved the game: `explicit`, `bdd`, `zones`, `template` or `circa`.
    pub engine: &'static str,
    /// For `bdd`, the library: `OxiDD` or `CUDD`.
    pub bdd_library: Option<&'static str>,
    /// The time taken.
    pub seconds: f64,
    /// The figures that depend on the kind of plant.
    #[serde(flatten)]
    pub sizes: Sizes,
    /// The states of the formula's monitor that a controller tells apart. 0 for a timed plant.
    #[serde(skip_serializing_if = "is_zero")]
    pub monitor_states: u64,
    /// If the formula has a goal that no assumption can delay: the last sample at which a run may
    /// meet it.
    pub worst_case_steps: Option<u64>,
    /// For a sampled plant: whether it is proved that no controller exists, on any grid.
    pub impossible: bool,
    /// Why there is no controller, or why it wins only where its goal is met already.
    pub reasons: Vec<String>,
    /// The period and the cells that a search found, if they are not the model's.
    pub settings: Option<String>,
    /// Things that the user should know.
    pub warnings: Vec<String>,
    /// A sampled plant's losing play, a line for each sample.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) losing_play: Option<Vec<String>>,
    #[serde(skip)]
    pub(crate) lines: Lines,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.lines.fmt(f)
    }
}

fn is_zero(count: &u64) -> bool {
    *count == 0
}

/// The figures of one kind of plant.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Sizes {
    /// An ODE or a map.
    #[non_exhaustive]
    Grid {
        /// The cells of the grid.
        cells: u64,
        /// The cells from which a run may start.
        winning_cells: u64,
        /// The cells that meet `[initial]`, if there is one.
        initial_cells: Option<u64>,
        /// Those of them that don't win.
        losing_initial_cells: Option<u64>,
        /// The input vectors.
        inputs: u64,
        /// The precision of the alternating simulation, in the maximum norm.
        epsilon: f64,
        /// The reachable sets computed. Cells share them along axes that the dynamics don't read.
        reachable_sets: u64,
        /// The pairs of a cell and an input that are barred because no enclosure was proved.
        barred_pairs: u64,
        /// The time from one call of the controller to the next.
        period: f64,
        /// The most samples for which a move keeps its input, unless it does so for ever.
        longest_hold: u64,
        /// Whether some move keeps its input for ever.
        endless_holds: bool,
    },
    /// A discrete game. Counts are exact up to 2^53.
    #[non_exhaustive]
    Discrete {
        /// The valuations of the variables.
        #[serde(serialize_with = "whole")]
        states: f64,
        /// The states from which a run may start.
        #[serde(serialize_with = "whole")]
        winning_states: f64,
        /// The states that meet `initial`, if there is one.
        #[serde(serialize_with = "whole")]
        initial_states: Option<f64>,
        /// Those of them that don't win.
        #[serde(serialize_with = "whole")]
        losing_initial_states: Option<f64>,
        /// If there is a controller, and a short list will do: a state loses exactly if it meets
        /// one of these.
        losing_if: Option<Vec<String>>,
        /// Likewise: the strategy allows a legal move exactly if it meets all of these.
        guards: Option<Vec<String>>,
    },
    /// Any other kind of plant.
    Other(Figures),
}

/// A count without a decimal point, as long as it is exact.
fn whole<S: Serializer>(
    count: &(impl Copy + Into<Option<f64>>),
    serializer: S,
) -> Result<S::Ok, S::Error> {
    match (*count).into() {
        Some(count) if count <= 2.0_f64.powi(53) => serializer.serialize_u64(count as u64),
        other => other.serialize(serializer),
    }
}
