//! A table of moves, as a `Solution` has them, while it is being filled.
//!
//! Threads write disjoint words, so relaxed loads and stores suffice.

use crate::plant::grid::abstraction::{MAX_TILE_WORDS, TileWords};
use crate::plant::grid::solve::{Arena, code_bits, outcome_bits};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

pub struct Table {
    outcome_bits: usize,
    code_bits: usize,
    planes: usize,
    /// The planes of one word are adjacent.
    words: Vec<AtomicU64>,
}

impl Table {
    pub fn new(arena: &Arena, case: usize, words: usize) -> Self {
        let outcomes = arena.cases[case].outcomes.len();
        let planes = arena.planes(case);
        let words = std::iter::repeat_with(AtomicU64::default)
            .take(words * planes)
            .collect();
        Self {
            outcome_bits: outcome_bits(outcomes),
            code_bits: code_bits(outcomes, arena.alphabet.actions.count()),
            planes,
            words,
        }
    }

    #[inline(always)]
    fn code_planes(&self, word: usize) -> &[AtomicU64] {
        &self.words[word * self.planes..][..self.code_bits]
    }

    #[inline(always)]
    pub fn has_move(&self, word: usize) -> u64 {
        self.code_planes(word)[..self.outcome_bits]
            .iter()
            .fold(0, |any, plane| any | plane.load(Relaxed))
    }

    /// For each bit of the actions' numbers, the cells of `words` in which it is set.
    #[inline(always)]
    pub fn action_planes(&self, words: &[usize]) -> Vec<TileWords> {
        let mut planes = vec![[0; MAX_TILE_WORDS]; self.code_bits - self.outcome_bits];
        for (member, &word) in words.iter().enumerate() {
            for (plane, bits) in planes
                .iter_mut()
                .zip(&self.code_planes(word)[self.outcome_bits..])
            {
                plane[member] = bits.load(Relaxed);
            }
        }
        planes
    }

    #[inline(always)]
    pub fn set(&self, word: usize, cells: u64, outcome: usize, action: usize) {
        self.write(word, cells, (outcome + 1) | action << self.outcome_bits);
    }

    #[inline(always)]
    pub fn clear(&self, word: usize, cells: u64) {
        self.write(word, cells, 0);
    }

    #[inline(always)]
    fn write(&self, word: usize, cells: u64, code: usize) {
        for (bit, plane) in self.code_planes(word).iter().enumerate() {
            // All ones if the bit is set.
            let value = ((code >> bit & 1) as u64).wrapping_neg();
            plane.store(plane.load(Relaxed) & !cells | cells & value, Relaxed);
        }
    }

    /// Lists `action` as allowed in those of `cells` whose move has `outcome`.
    pub fn allow(&self, word: usize, cells: u64, outcome: usize, action: usize) {
        let mut agreeing = cells;
        for (bit, plane) in self.code_planes(word)[..self.outcome_bits]
            .iter()
            .enumerate()
        {
            let plane = plane.load(Relaxed);
            let is_set = (outcome + 1) >> bit & 1 == 1;
            agreeing &= if is_set { plane } else { !plane };
        }
        self.words[word * self.planes + self.code_bits + action].fetch_or(agreeing, Relaxed);
    }

    /// The words, with no move left outside `winning`; none code_planes all if no move is left.
    pub fn finish(self, winning: &[u64]) -> Vec<u64> {
        let mut words: Vec<u64> = self.words.into_iter().map(AtomicU64::into_inner).collect();
        for (planes, winning) in words.chunks_exact_mut(self.planes.max(1)).zip(winning) {
            planes.iter_mut().for_each(|plane| *plane &= winning);
        }
        if words.iter().all(|&word| word == 0) {
            Vec::new()
        } else {
            words
        }
    }
}
