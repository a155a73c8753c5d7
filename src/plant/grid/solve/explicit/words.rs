//! Operations on sets of a tile's cells. Each compiles to a few vector instructions.

use crate::plant::grid::abstraction::{MAX_TILE_WORDS, TileWords};

/// The lanes in which any word has a cell.
#[inline(always)]
pub fn union(words: &TileWords) -> u64 {
    words.iter().fold(0, |any, bits| any | bits)
}

#[inline(always)]
pub fn any(words: &TileWords) -> bool {
    union(words) != 0
}

#[inline(always)]
pub fn zip(a: &TileWords, b: &TileWords, combine: impl Fn(u64, u64) -> u64) -> TileWords {
    let mut result = [0; MAX_TILE_WORDS];
    result
        .iter_mut()
        .zip(a.iter().zip(b))
        .for_each(|(result, (&a, &b))| *result = combine(a, b));
    result
}

#[inline(always)]
pub fn and(a: &TileWords, b: &TileWords) -> TileWords {
    zip(a, b, |a, b| a & b)
}

#[inline(always)]
pub fn or(a: &TileWords, b: &TileWords) -> TileWords {
    zip(a, b, |a, b| a | b)
}

#[inline(always)]
pub fn without(a: &TileWords, b: &TileWords) -> TileWords {
    zip(a, b, |a, b| a & !b)
}
