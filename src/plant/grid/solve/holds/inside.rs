//! The cells from which every sample inside a hold is in a given set.
//!
//! Enclosing each of those samples would cost as much as the hold is long. So only *checkpoints*
//! are enclosed: the samples 1 to 8, then 16, 24, … 64, then 128, 192, … and so on. The samples
//! after a checkpoint are covered by starting afresh from its cells, with what is known of a
//! shorter hold. A hold of up to 8 samples is exact, and each further factor of 8 costs one more
//! rounding to cells.

use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::plant::grid::abstraction::{Abstraction, Layout, Mask};
use crate::plant::grid::solve::alphabet::{Alphabet, Inside};
use crate::plant::grid::solve::explicit::keep_predecessors;
use rayon::prelude::*;
use std::sync::Arc;

const RADIX: usize = 8;
/// The effort of finding the predecessors in one word.
const WORD_EFFORT: u64 = 100;

/// What is known of one set under one input.
struct Track {
    /// The cells that are in the set, and stay there for `stride - 1` more samples.
    onward: Vec<u64>,
    /// The cells from which the samples 1 to `samples - 1` are in the set.
    inside: Vec<u64>,
}

pub struct Tracker {
    layout: Layout,
    /// By input: a track for the whole grid, and then one for each test's helpful value.
    tracks: Vec<Vec<Track>>,
    samples: usize,
    stride: usize,
}

impl Tracker {
    /// `alphabet` has no holds yet.
    pub fn new(alphabet: &Alphabet, layout: &Layout) -> Self {
        let everything = layout.everything();
        let track = |onward| Track {
            onward,
            inside: everything.clone(),
        };
        let tracks_of = |input: usize| {
            let tests = alphabet.tests.iter();
            let sets = tests.map(|test| spread_out(&test.helpful_cells(input), layout));
            [everything.clone()]
                .into_iter()
                .chain(sets)
                .map(track)
                .collect()
        };
        Self {
            layout: layout.clone(),
            tracks: (0..alphabet.actions.inputs).map(tracks_of).collect(),
            samples: 1,
            stride: 1,
        }
    }

    /// The bytes of a tracker, which are twice those of one [`Inside`].
    pub fn bytes(alphabet: &Alphabet, layout: &Layout) -> f64 {
        let tracks = (alphabet.tests.len() + 1) * alphabet.actions.inputs;
        16.0 * tracks as f64 * layout.words() as f64
    }

    /// The hold that it knows the inside of, which is also its next checkpoint.
    pub fn samples(&self) -> usize {
        self.samples
    }

    pub fn checkpoints_until(&self, samples: usize) -> usize {
        (samples - self.samples) / self.stride
    }

    /// Moves on to the next checkpoint. `checkpoint` has the successors after
    /// [`samples`](Self::samples), or else all that are ever reached.
    pub fn pass(&mut self, checkpoint: &Abstraction, watch: &Watch) -> Result<()> {
        self.samples += self.stride;
        let widens = self.samples == RADIX * self.stride;
        if widens {
            self.stride = self.samples;
        }
        let pass = |(input, tracks): (usize, &mut Vec<Track>)| {
            for Track { onward, inside } in tracks {
                watch.check()?;
                watch.effort().spend(WORD_EFFORT * inside.len() as u64)?;
                keep_predecessors(checkpoint, input, onward, inside);
                if widens {
                    onward.iter_mut().zip(inside).for_each(|(a, b)| *a &= *b);
                }
            }
            Ok(())
        };
        self.tracks.par_iter_mut().enumerate().try_for_each(pass)
    }

    pub fn inside(&self) -> Inside {
        let mask = |track: &Track| {
            Arc::new(Mask {
                layout: self.layout.clone(),
                words: track.inside.clone(),
            })
        };
        let by_input = self.tracks.iter();
        Inside {
            on_grid: by_input.clone().map(|tracks| mask(&tracks[0])).collect(),
            helpful: by_input
                .map(|tracks| tracks[1..].iter().map(mask).collect())
                .collect(),
        }
    }
}

/// The words of `mask` in the whole grid's `layout`.
fn spread_out(mask: &Mask, layout: &Layout) -> Vec<u64> {
    let word = |word: usize| {
        let coordinates = layout.coordinates(word);
        mask.word(&coordinates) & layout.lanes(coordinates[0])
    };
    (0..layout.words()).map(word).collect()
}
