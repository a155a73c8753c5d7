//! What can happen in one discrete state of the product: its moves, and its violations.
//!
//! Both are exact for all values of the clocks within the state's invariant. Each names the
//! instances that have it by a number in the product's `sets`.

use crate::zone::{Constraint, Reset, Zone};

/// The number of the set of all instances.
pub const EVERY_INSTANCE: u32 = 0;

/// Why an instance is not feasible.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    Unsafe,
    InvalidEvaluation,
    BlocksEvent,
    MoveRefused,
    Timelock,
    ZenoCycle,
}

impl Flaw {
    pub fn text(self) -> &'static str {
        match self {
            Self::Unsafe => "reaches an unsafe state",
            Self::InvalidEvaluation => {
                "leads to an invalid evaluation, such as a value out of range"
            }
            Self::BlocksEvent => "blocks an event of the plant's",
            Self::MoveRefused => {
                "makes a move that the plant, or an invariant, doesn't allow at that time"
            }
            Self::Timelock => {
                "reaches a state from which time can't go on, unless the plant chooses to help"
            }
            Self::ZenoCycle => {
                "may stop time by a cycle of its own moves that waits for no event and no clock"
            }
        }
    }
}

pub struct Move {
    pub target: u32,
    pub guard: Vec<Constraint>,
    pub resets: Vec<Reset>,
    /// Whether the controller makes it, and doesn't only listen.
    pub is_own: bool,
    pub set: u32,
}

/// An instance of `set` that reaches `zone` has `flaw`.
pub struct Violation {
    pub zone: Zone,
    pub set: u32,
    pub flaw: Flaw,
}

#[derive(Default)]
pub struct Exits {
    pub moves: Vec<Move>,
    pub violations: Vec<Violation>,
}

impl Exits {
    /// An estimate, for the memory limit.
    pub fn bytes(&self, clocks: usize) -> usize {
        let violation_bytes = 50 + 4 * (clocks + 1).pow(2);
        200 + 130 * self.moves.len() + violation_bytes * self.violations.len()
    }
}
