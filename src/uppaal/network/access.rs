//! Which cells a piece of code reads and writes, for the analyses of dead variables and idle
//! clocks.
//!
//! `reads` and `writes` err high and `kills` errs low, so that no analysis drops what matters.

use std::ops::Range;

#[derive(Clone, Debug, Default)]
pub struct Access {
    /// Cells whose values from before may matter.
    pub reads: Vec<Range<usize>>,
    /// `meta` cells that are read only to count on. That matters only if something else reads them.
    pub counts: Vec<Range<usize>>,
    pub writes: Vec<Range<usize>>,
    /// Cells that are written whatever happens.
    pub kills: Vec<usize>,
    /// Whether it may write through a parameter that is a reference.
    pub(super) writes_references: bool,
}
