//! The figures of a synthesis.

use serde::{Serialize, Serializer};

/// The figures of a synthesis. They are the keys of `symsteer synth --json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// Whether every cell or state that meets `[initial]` wins or, without `[initial]`, some does.
    pub realizable: bool,
    /// The engine that solved the game: `explicit` or `bdd`.
    pub engine: &'static str,
    /// For `bdd`, the library: `OxiDD` or `CUDD`.
    pub bdd_library: Option<&'static str>,
    /// The time taken.
    pub seconds: f64,
    /// The figures that depend on the kind of plant.
    #[serde(flatten)]
    pub sizes: Sizes,
    /// The states of the formula's monitor that a controller tells apart.
    pub monitor_states: u64,
    /// If the formula has a goal that no assumption can delay: the last sample at which a run may meet it.
    pub worst_case_steps: Option<u64>,
    /// Whether it is proved that no controller exists, on any grid.
    pub impossible: bool,
    /// Why there is no controller, or why it wins only where its goal is met already.
    pub reasons: Vec<String>,
    /// The period and the cells that a search found, if they are not the model's.
    pub settings: Option<String>,
    /// Things that the user should know, none of which weakens the guarantee.
    pub warnings: Vec<String>,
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
        /// If there is a controller, and a short list will do: a state loses exactly if it meets one of these.
        losing_if: Option<Vec<String>>,
        /// Likewise: the strategy allows a legal move exactly if it meets all of these.
        guards: Option<Vec<String>>,
    },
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

/// How many starts win.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tally {
    pub winning: f64,
    /// The initial ones, if any are given, and those of them that lose.
    pub initial: Option<[f64; 2]>,
    /// Whether one of those that matter wins only by a false assumption that the environment didn't choose.
    pub is_vacuous: bool,
}

impl Tally {
    /// Those that matter: the initial ones that win or, if none are given, all that do.
    pub fn starts(self) -> f64 {
        self.initial
            .map_or(self.winning, |[all, losing]| all - losing)
    }

    pub fn is_realizable(self) -> bool {
        self.initial
            .map_or(self.winning > 0.0, |[_, losing]| losing == 0.0)
    }
}
