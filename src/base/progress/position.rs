//! What the work is doing and how far it has got, for the message when it is stopped.

use super::Bytes;
use std::fmt;

/// How far a stage has got.
#[derive(Clone, Copy, Debug)]
pub enum Extent {
    /// States of an automaton.
    States(usize),
    /// The predicates labelled, and all of them.
    Predicates(usize, usize),
    /// The reachable sets enclosed, in per cent.
    Enclosed(u64),
    Round(u64),
    Zones(u64),
    Step(usize),
    Written(u64),
}

/// It prints as the end of a sentence, and allocates nothing to do so.
#[derive(Clone, Copy, Debug, Default)]
pub struct Position {
    pub doing: Option<&'static str>,
    pub extent: Option<Extent>,
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(doing) = self.doing {
            write!(f, " while {doing}")?;
        }
        match self.extent {
            None => Ok(()),
            Some(Extent::States(states)) => write!(f, ", with {states} states built"),
            Some(Extent::Predicates(done, all)) => write!(f, ", after {done} of {all} predicates"),
            Some(Extent::Enclosed(share)) => write!(f, ", with {share}% of the enclosures done"),
            Some(Extent::Round(round)) => write!(f, ", in round {round}"),
            Some(Extent::Zones(zones)) => write!(f, ", with {zones} zones stored"),
            Some(Extent::Step(step)) => write!(f, ", at step {step}"),
            Some(Extent::Written(bytes)) => write!(f, ", with {} written", Bytes(bytes)),
        }
    }
}
