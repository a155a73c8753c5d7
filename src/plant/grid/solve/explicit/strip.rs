//! The predecessor for a tile that is one strip of words along position 1, all with the same box.
//!
//! The words are adjacent in memory, so each step is a few vector instructions for the whole tile.
//! Neither the lane nor position 1 may wrap.

use super::window::{Span, each_base};
use super::words::union;
use crate::plant::grid::abstraction::{
    LANES, Layout, MAX_TILE_WORDS, Offsets, TileWords, bit_range,
};

const WIDTH: isize = LANES as isize;

pub struct Strip<'a> {
    pub layout: &'a Layout,
    pub set: &'a [u64],
    /// The rows of the box, for each position from 2 on.
    pub spans: &'a [Span],
}

/// The lanes from `from` up to `to`, either of which may be past the word.
#[inline(always)]
fn lanes(from: isize, to: isize) -> u64 {
    bit_range(from.clamp(0, WIDTH) as usize, to.clamp(0, WIDTH) as usize)
}

/// All ones in the words before `end`, and zeros in the rest.
#[inline(always)]
fn words_below(end: isize) -> &'static [u64] {
    static RAMP: [TileWords; 2] = [[u64::MAX; MAX_TILE_WORDS], [0; MAX_TILE_WORDS]];
    &RAMP.as_flattened()[MAX_TILE_WORDS - end.clamp(0, MAX_TILE_WORDS as isize) as usize..]
        [..MAX_TILE_WORDS]
}

/// Drops from `kept` the cells that are `by` lanes before a gap in `bits`. `by` must be within a
/// word.
#[inline(always)]
fn strike(kept: &mut TileWords, bits: &TileWords, by: isize) {
    let distance = by.unsigned_abs() % LANES;
    if by >= 0 {
        kept.iter_mut()
            .zip(bits)
            .for_each(|(kept, bits)| *kept &= !(!bits >> distance));
    } else {
        kept.iter_mut()
            .zip(bits)
            .for_each(|(kept, bits)| *kept &= !(!bits << distance));
    }
}

impl Strip<'_> {
    /// Keeps the `wanted` cells, counted from `start`, whose box lies in the set.
    #[inline(always)]
    pub fn keep(&self, start: [usize; 2], [along, across]: [Offsets; 2], wanted: &mut TileWords) {
        let first = start[0] as isize + along.lo as isize;
        let last = start[0] as isize + along.hi as isize;
        let top = start[1] as isize + across.lo as isize;
        let bottom = start[1] as isize + across.hi as isize;
        // A box that leaves position 1 would read its neighbours' rows, so it is dropped first.
        let on_grid = lanes(-first, self.layout.cells[0] as isize - last);
        let too_low = words_below(-top);
        let low_enough = words_below(self.layout.cells[1] as isize - bottom);
        let mut kept = *wanted;
        for ((kept, too_low), low_enough) in kept.iter_mut().zip(too_low).zip(low_enough) {
            *kept &= on_grid & !too_low & low_enough;
        }
        // Each column strikes out cells by itself. The middle one holds most of the box, so it goes
        // first.
        let column_of =
            |lane: isize| (lane >> LANES.ilog2()).clamp(0, self.layout.columns() as isize - 1);
        let low = column_of(first);
        let middle = column_of((first + last + WIDTH - 1) >> 1);
        let high = column_of(last + WIDTH - 1);
        for step in 0..high - low + 1 {
            let column = if middle + step > high {
                high - step
            } else {
                middle + step
            };
            let near = (first - column * WIDTH).max(1 - WIDTH);
            let far = (last - column * WIDTH).min(WIDTH - 1);
            if near <= far && (low == high || union(&kept) & lanes(-far, WIDTH - near) != 0) {
                self.strike_column(&mut kept, column as usize, [top, bottom], [near, far]);
            }
        }
        *wanted = kept;
    }

    /// Drops from `kept` the cells whose box meets a gap in `column`. The box of the first word
    /// covers the rows `top..=bottom`, and lies `near..=far` lanes on, counted in that column.
    #[inline(always)]
    fn strike_column(
        &self,
        kept: &mut TileWords,
        column: usize,
        [top, bottom]: [isize; 2],
        [near, far]: [isize; 2],
    ) {
        let mut bits = [u64::MAX; MAX_TILE_WORDS];
        each_base(
            self.layout,
            self.spans,
            #[inline(always)]
            |base| {
                for row in top..bottom + 1 {
                    let at = (column * self.layout.strides[0] + base).wrapping_add_signed(row);
                    match self
                        .set
                        .get(at..)
                        .and_then(<[u64]>::first_chunk::<MAX_TILE_WORDS>)
                    {
                        Some(words) => bits
                            .iter_mut()
                            .zip(words)
                            .for_each(|(bits, word)| *bits &= word),
                        None => bits = overhanging(bits, self.set, at),
                    }
                }
                // A box of many rows mostly fails at its first few.
                self.spans.len() < 2 || {
                    strike(kept, &bits, near);
                    strike(kept, &bits, far);
                    union(kept) != 0
                }
            },
        );
        for by in near..far + 1 {
            strike(kept, &bits, by);
        }
    }
}

/// ANDs `bits` with the words from `at` on, where `at` may have wrapped below zero. Those outside
/// the set are empty.
#[cold]
fn overhanging(bits: TileWords, set: &[u64], at: usize) -> TileWords {
    std::array::from_fn(|word| bits[word] & set.get(at.wrapping_add(word)).copied().unwrap_or(0))
}
