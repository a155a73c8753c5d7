//! What an engine finds on a grid.
//!
//! A move's code has its outcome, counted from 1, in the low bits and its action above them. Code 0
//! means no move. A table has, for each word of the layout, a word for each bit of the cells'
//! codes. If the arena `lists_inputs`, a word for each input follows: the cells where it serves as
//! well, with the same outcome.

use crate::bdd::bits_for;

pub struct Solution {
    /// The cells from which a run may start.
    pub winning: Vec<u64>,
    /// Those of them from which the controller wins without violating the assumption itself. It is
    /// `None` if the assumption can't be violated.
    pub strictly_winning: Option<Vec<u64>>,
    /// For each turn, a table for each case of the arena. It is empty if no cell has a move.
    pub tables: Vec<Vec<u64>>,
    /// If there is a goal to meet in bounded time: the last sample at which a run may meet it.
    pub steps: Option<usize>,
}

/// The low bits of a code, which hold one of `outcomes` or none.
pub fn outcome_bits(outcomes: usize) -> usize {
    bits_for(outcomes + 1)
}

/// All the bits of a code.
pub fn code_bits(outcomes: usize, inputs: usize) -> usize {
    outcome_bits(outcomes) + bits_for(inputs)
}
