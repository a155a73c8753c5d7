//! The reachable sets of one tile under one input, stored once for the tiles that share them.
//!
//! Along a word, neighbouring cells mostly have the same box of offsets. Each such *run* is stored
//! once, as the distance of its sides from the hull of the tile's boxes.

use super::layout::{LANES, Layout, bit_range};
use super::reach::{Indices, Offsets, Region};
use crate::problem::MAX_STATES;

/// Keeps pruning linear in the number of inputs.
const MAX_COMPARED: usize = 256;

/// A box of offsets, by position.
pub type Reach = [Offsets; MAX_STATES];

#[derive(Clone, Copy, Debug, Default)]
pub struct Row {
    /// The cells whose set is enclosed and not known to leave the grid.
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

/// Takes away each input whose box holds that of an earlier one of its class: it could never be
/// chosen. `patches` has one for each input, and each row must be one run.
pub fn prune(patches: &mut [Patch], classes: &[usize]) {
    let (rank, rows) = patches.iter().map(|patch| (patch.hull.len(), patch.rows.len())).max().unwrap_or_default();
    let mut kept: Vec<(usize, Reach)> = Vec::new();
    for row in 0..rows {
        kept.clear();
        for (patch, &class) in
            patches.iter_mut().zip(classes).filter(|(patch, _)| patch.rows.get(row).is_some_and(|row| row.usable != 0))
        {
            let mut reach = Reach::default();
            patch.run(&patch.rows[row], 0, &mut reach[..rank]);
            let holds = |other: &Reach| (0..rank).all(|position| reach[position].covers(other[position]));
            if kept.iter().rev().take(MAX_COMPARED).any(|other| other.0 == class && holds(&other.1)) {
                patch.rows[row].usable = 0;
            } else {
                kept.push((class, reach));
            }
        }
    }
    patches
        .iter_mut()
        .filter(|patch| patch.rows.iter().all(|row| row.usable == 0))
        .for_each(|patch| *patch = Patch::default());
}

/// Collects a patch, a row at a time.
pub struct PatchBuilder<'a> {
    layout: &'a Layout,
    read: &'a [bool; MAX_STATES],
    rows: Vec<Row>,
    /// Where each run's box is in the region.
    runs: Vec<usize>,
    boxes: Vec<Offsets>,
}

impl<'a> PatchBuilder<'a> {
    pub fn new(layout: &'a Layout, read: &'a [bool; MAX_STATES]) -> Self {
        Self { layout, read, rows: Vec::new(), runs: Vec::new(), boxes: Vec::new() }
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
        let mut changes = 1;
        for quads in &region.quads {
            let differs = |pair: &[[i32; 4]]| u64::from(pair[0] != pair[1]);
            changes |= quads[index..index + length].windows(2).rev().fold(0, |bits, pair| (bits | differs(pair)) << 1);
        }
        // The offsets that stay on the grid, from this word if the axis is read and from any if not.
        let mut allowed = [(0, Offsets::ANY); MAX_STATES];
        for (position, &axis) in layout.order.iter().enumerate() {
            let (last, here) = (layout.cells[position] as i32 - 1, coordinates[position] as i32);
            allowed[position] = match (layout.periodic[position], self.read[position] && position > 0) {
                (true, _) => (axis, Offsets::ANY),
                (_, true) => (axis, Offsets { lo: -here, hi: last - here }),
                _ => (axis, Offsets { lo: -last, hi: last }),
            };
        }
        let mut row = Row { usable: 0, starts: 0, first_run: self.runs.len() as u32 };
        let mut barred = 0;
        while changes != 0 {
            let lane = changes.trailing_zeros() as usize;
            changes &= changes - 1;
            let end = length.min(changes.trailing_zeros() as usize);
            if region.is_barred(index + lane) {
                barred += end - lane;
                continue;
            }
            let stays = |&(axis, allowed): &(usize, Offsets)| allowed.covers(region.get(axis, index + lane));
            if allowed[..layout.rank()].iter().all(stays) {
                row.usable |= if self.read[0] { bit_range(lane, end) } else { u64::MAX };
                row.starts |= 1 << lane;
                self.runs.push(index + lane);
            }
        }
        self.rows.push(row);
        barred as u32
    }

    /// The patch of the rows added since the last one.
    #[inline(always)]
    pub fn finish(&mut self, region: &Region) -> Patch {
        let (layout, rank) = (self.layout, self.layout.rank());
        let (mut hull, mut insets) = (Vec::with_capacity(rank), vec![[0; 2]; self.runs.len() * rank]);
        for (position, &axis) in layout.order.iter().enumerate() {
            self.boxes.clear();
            self.boxes.extend(self.runs.iter().map(|&index| region.get(axis, index)));
            if layout.periodic[position] {
                self.boxes.iter_mut().for_each(|offsets| *offsets = offsets.wrapped(layout.cells[position] as i32));
            }
            let Some(all) = self.boxes.iter().copied().reduce(Offsets::hull) else { break };
            let inset = |distance: i32| distance.min(u16::MAX.into()) as u16;
            for (insets, offsets) in insets.chunks_exact_mut(rank).zip(&self.boxes) {
                insets[position] = [inset(offsets.lo - all.lo), inset(all.hi - offsets.hi)];
            }
            hull.push(all);
        }
        let rows = if hull.is_empty() { Box::default() } else { self.rows[..].into() };
        self.rows.clear();
        self.runs.clear();
        Patch { hull: hull.into(), rows, insets: insets.into() }
    }
}
