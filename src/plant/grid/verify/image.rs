//! What the checker proves of a box of states.

use super::matrix::Vector;

/// What becomes of a box of states in one move. An axis that the dynamics don't read may start at
/// 0.
pub struct Image {
    pub ends: Vector,
    /// The displacement. Its sign is exact, so a state that doesn't move stays in its cell.
    pub moved: Vector,
    /// About where the ends truly lie. It is no bound, and only says whether subdividing would
    /// help.
    pub estimate: Vector,
    /// A box around each step of the way.
    pub path: Vec<Vector>,
    /// In the order of time: boxes that together hold the samples inside a hold.
    pub inside: Vec<Glimpse>,
}

/// The states at some time or times, and their displacement.
#[derive(Clone)]
pub struct Glimpse {
    pub states: Vector,
    pub moved: Vector,
}
