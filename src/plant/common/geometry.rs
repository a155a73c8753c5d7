//! A grid and a winning set, as plain arrays.

use crate::base::error::{Error, Result};
use crate::base::progress;

const MAX_ENTRIES: f64 = 4_294_967_296.0;

/// How a grid cuts one state's range into cells.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GridAxis {
    /// The state's name.
    pub name: String,
    /// Cell `k` holds the values from `edges[k]` up to, but without, `edges[k + 1]`. The
    /// edge of an unbounded side is infinite.
    pub edges: Vec<f64>,
    /// Whether the last edge is the first again, as for an angle.
    pub periodic: bool,
}

/// For each cell of a grid, or each state of a discrete game, whether a run may start there.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WinningSet {
    shape: Vec<usize>,
    wins: Vec<bool>,
}

impl WinningSet {
    /// Asks `wins` of every index within `shape`.
    pub(crate) fn tabulate(
        shape: Vec<usize>,
        mut wins: impl FnMut(&[usize]) -> bool,
    ) -> Result<Self> {
        let entries: f64 = shape.iter().map(|&length| length as f64).product();
        if entries > MAX_ENTRIES {
            return Err(Error::limit(format!(
                "a winning set of {entries:e} entries is past the limit of 2^32"
            )));
        }
        progress::reserve(entries as u64)?;
        let mut all = Vec::with_capacity(entries as usize);
        let mut index = vec![0; shape.len()];
        for _ in 0..entries as usize {
            progress::tick(1)?;
            all.push(wins(&index));
            for (position, &length) in index.iter_mut().zip(&shape).rev() {
                *position = (*position + 1) % length;
                if *position != 0 {
                    break;
                }
            }
        }
        Ok(Self { shape, wins: all })
    }

    /// For each state, the number of its cells or values.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// All entries, with the last state varying fastest, as in C and NumPy.
    pub fn as_slice(&self) -> &[bool] {
        &self.wins
    }

    /// The entry at `index`, or `None` if that is not within the shape.
    pub fn get(&self, index: &[usize]) -> Option<bool> {
        if index.len() != self.shape.len() {
            return None;
        }
        let mut offset = 0;
        for (&position, &length) in index.iter().zip(&self.shape) {
            if position >= length {
                return None;
            }
            offset = offset * length + position;
        }
        Some(self.wins[offset])
    }
}
