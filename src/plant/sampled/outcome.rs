//! What a move of a sampled controller does to its monitor.

use crate::ltl::Hold;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// The formula is true whatever the input and whatever follows.
    Done,
    /// The same, provided that the move's input is applied.
    DoneWithInput,
    /// The assumption is false whatever the input, so there is no move to make.
    #[serde(rename = "excused")]
    AssumptionViolated,
    /// The controller's next state: its mode, times the number of turns, plus its turn.
    Next(usize),
}

/// A controller's move at one sample.
pub struct Reply {
    pub outcome: Outcome,
    pub input: Vec<f64>,
    /// For how many samples the input is kept, this one included.
    pub hold: Hold,
}
