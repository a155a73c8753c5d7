//! Test-action pairs.

use crate::plant::circa::problem::domain::Cube;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pair {
    pub action: usize,
    /// A disjunction, which isn't empty.
    pub test: Vec<Cube>,
    /// The most slots of the loop from one test of this pair to the next, if safety needs a bound.
    pub period: Option<u32>,
}
