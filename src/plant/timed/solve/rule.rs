//! A strategy as the solvers give it: rules that each say what to do in one zone of one node.
//!
//! A rule's *rank* is its place in the order found. Where a goal must be reached, following a rule
//! leads only to rules of lower rank.

use crate::ltl::Colours;
use crate::zone::Zone;

/// Whether a solver keeps what a strategy or a run needs, or finds only the verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recording {
    Off,
    On,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Act {
    /// The goal is reached.
    Done,
    Wait,
    /// By its index in the graph's links.
    Take(usize),
    /// By its index in the task's ticks.
    Tick(usize),
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub node: u32,
    pub zone: Zone,
    pub act: Act,
    pub colours: Colours,
    /// The player's memory after the act, or after waiting until the colours change.
    pub memory: usize,
}
