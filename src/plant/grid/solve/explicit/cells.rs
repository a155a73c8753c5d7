//! A set of cells that is cheap to copy, and takes no memory when it is trivial.

use crate::plant::grid::abstraction::{Layout, count};
use std::sync::Arc;

/// The cells of each mode.
pub type Region = Vec<Cells>;

#[derive(Clone, Debug)]
pub enum Cells {
    None,
    All,
    /// Words in the grid's layout, with at least one cell.
    Some(Arc<Vec<u64>>),
}

impl Cells {
    pub fn new(words: Vec<u64>) -> Self {
        if words.iter().all(|&word| word == 0) {
            Self::None
        } else {
            Self::Some(words.into())
        }
    }

    pub fn into_words(self, layout: &Layout) -> Vec<u64> {
        match self {
            Self::None => vec![0; layout.words()],
            Self::All => layout.everything(),
            Self::Some(words) => Arc::unwrap_or_clone(words),
        }
    }

    /// Bits that are no cells may be set.
    #[inline(always)]
    pub fn word(&self, word: usize) -> u64 {
        match self {
            Self::None => 0,
            Self::All => u64::MAX,
            Self::Some(words) => words[word],
        }
    }

    pub fn union(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::Some(a), Self::Some(b)) => {
                Self::new(a.iter().zip(b.iter()).map(|(a, b)| a | b).collect())
            }
            (Self::All, _) | (_, Self::None) => self.clone(),
            _ => other.clone(),
        }
    }

    pub fn is_subset(&self, other: &Self, layout: &Layout) -> bool {
        match (self, other) {
            (Self::None, _) | (_, Self::All) => true,
            (_, Self::None) => false,
            (Self::All, Self::Some(words)) => {
                count(words) == layout.cells.iter().product::<usize>() as u64
            }
            (Self::Some(a), Self::Some(b)) => {
                Arc::ptr_eq(a, b) || a.iter().zip(b.iter()).all(|(a, b)| a & !b == 0)
            }
        }
    }
}
