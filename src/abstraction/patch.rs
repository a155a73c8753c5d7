//! The reachable sets of one tile under one input, stored once for the tiles that share them.
//!
//! Along a word, neighbouring cells mostly have the same box of offsets. Each such *run* is stored
//! once, as the distance of its sides from the hull of the tile's boxes.

use super::layout::{LANES, Layout, bit_range};
use super::reach::{Indices, Offsets, Region};
use crate::problem::MAX_STATES;

/// A box of offsets, by position.
pub type Reach = [Offsets; MAX_STATES];

#[derive(Clone, Copy, Debug, Default)]
pub struct Row {
    /// The cells whose set is enclosed, and on the grid as far as the tile's place decides that.
    pub usable: u64,
    /// The first cell of each run.
    starts: u64,
    first_run: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Patch {
    /// Empty if no cell is usable.
    pub hull: Box<[Offsets]>,
    pub rows: Box<[Row]>,
    /// Saturating, which can only enlarge a box.
    insets: Box<[[u16; 2]]>,
}

impl Patch {
    /// The box of the usable cell `lane` of `row`, and the cells from there on that share it.
    #[inline(always)]
    pub fn run(&self, row: &Row, lane: u32, reach: &mut [Offsets]) -> u64 {
        let through = u64::MAX >> (63 - lane);
        let run = row.first_run as usize + (row.starts & through).count_ones() as usize - 1;
        let insets = &self.insets[run * reach.len()..][..reach.len()];
        for ((offsets, hull), [lo, hi]) in reach.iter_mut().zip(&self.hull).zip(insets) {
            *offsets = Offsets { lo: hull.lo + i32::from(*lo), hi: hull.hi - i32::from(*hi) };
        }
        let later = row.starts & !through;
        later.wrapping_sub(1) & !later
    }
}

/// Collects a patch, a row at a time.
pub struct PatchBuilder<'a> {
    layout: &'a Layout,
    read: &'a [bool; MAX_STATES],
    rows: Vec<Row>,
    boxes: Vec<Offsets>,
}

impl<'a> PatchBuilder<'a> {
    pub fn new(layout: &'a Layout, read: &'a [bool; MAX_STATES]) -> Self {
        Self { layout, read, rows: Vec::new(), boxes: Vec::new() }
    }

    /// Adds a row that overhangs the grid.
    pub fn skip_row(&mut self) {
        self.rows.push(Row::default());
    }

    /// Adds the word at `coordinates`, whose sets start at `index` of `region`. Returns how many are barred.
    #[inline(always)]
    pub fn add_row(&mut self, coordinates: &Indices, region: &Region, index: usize) -> u32 {
        let layout = self.layout;
        let first_lane = coordinates[0] * LANES;
        let length = if self.read[0] { LANES.min(layout.cells[0] - first_lane) } else { 1 };
        let (mut changes, mut leaves) = ([false; LANES], [false; LANES]);
        for (position, &axis) in layout.order.iter().enumerate() {
            let [lows, highs] = region.bounds(axis).each_ref().map(|bounds| &bounds[index..index + length]);
            for bounds in [lows, highs] {
                for ((change, here), before) in changes[1..].iter_mut().zip(&bounds[1..]).zip(bounds) {
                    *change |= here != before;
                }
            }
            let (cells, along) = (layout.cells[position] as i32, i32::from(position == 0));
            if self.read[position] && !layout.periodic[position] {
                let first = if position == 0 { first_lane } else { coordinates[position] } as i32;
                for (lane, ((leave, low), high)) in leaves.iter_mut().zip(lows).zip(highs).enumerate() {
                    let cell = first + along * lane as i32;
                    *leave |= (cell + low < 0) | (cell + high >= cells);
                }
            } else if !layout.periodic[position] {
                for ((leave, low), high) in leaves.iter_mut().zip(lows).zip(highs) {
                    *leave |= (*low <= -cells) | (*high >= cells);
                }
            }
        }
        let mut barred = [false; LANES];
        barred[..length].copy_from_slice(&region.barred()[index..index + length]);
        let barred = pack(&barred);
        let usable = bit_range(0, length) & !(barred | pack(&leaves));
        let starts = usable & (pack(&changes) | !(usable << 1));
        let first_run = (self.boxes.len() / layout.rank()) as u32;
        self.rows.push(Row { usable: if self.read[0] { usable } else { usable.wrapping_neg() }, starts, first_run });

        let first_box = self.boxes.len();
        self.boxes.resize(first_box + starts.count_ones() as usize * layout.rank(), Offsets::default());
        for (position, &axis) in layout.order.iter().enumerate() {
            let mut left = starts;
            for offsets in self.boxes[first_box..].iter_mut().skip(position).step_by(layout.rank()) {
                *offsets = region.get(axis, index + left.trailing_zeros() as usize);
                if layout.periodic[position] {
                    *offsets = offsets.wrapped(layout.cells[position] as i32);
                }
                left &= left - 1;
            }
        }
        barred.count_ones()
    }

    /// The patch of the rows added since the last one.
    #[inline(always)]
    pub fn finish(&mut self) -> Patch {
        let rank = self.layout.rank();
        let along = |position: usize| self.boxes.iter().skip(position).step_by(rank).copied().reduce(Offsets::hull);
        let patch = (0..rank).map(along).collect::<Option<Box<[Offsets]>>>().map(|hull| {
            let inset = |distance: i32| distance.min(u16::MAX.into()) as u16;
            let mut insets = vec![[0; 2]; self.boxes.len()];
            for (insets, boxes) in insets.chunks_exact_mut(rank).zip(self.boxes.chunks_exact(rank)) {
                for ((insets, offsets), hull) in insets.iter_mut().zip(boxes).zip(&hull) {
                    *insets = [inset(offsets.lo - hull.lo), inset(hull.hi - offsets.hi)];
                }
            }
            Patch { rows: self.rows[..].into(), insets: insets.into(), hull }
        });
        self.rows.clear();
        self.boxes.clear();
        patch.unwrap_or_default()
    }
}

/// A bit for each flag.
#[inline(always)]
fn pack(flags: &[bool; LANES]) -> u64 {
    // The product gathers the low bit of each byte into the top byte.
    let gather = |eight: &[bool; 8]| u64::from_le_bytes(eight.map(u8::from)).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    flags.as_chunks().0.iter().rev().fold(0, |bits, eight| bits << 8 | gather(eight))
}
