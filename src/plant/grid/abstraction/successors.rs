//! The reachable sets of one tile under one input, stored once for the tiles that share them.
//!
//! Along a word, neighbouring cells mostly have the same box of offsets. Each such *run* is stored
//! once, as the distance of its sides from the hull of the tile's boxes.

use super::layout::{LANES, Layout, bit_range};
use super::reach::{Indices, Offsets, Region};
use crate::plant::grid::problem::MAX_STATES;

/// Keeps pruning linear in the number of inputs.
const MAX_COMPARED: usize = 256;

/// A box of offsets, by position.
pub type Reach = [Offsets; MAX_STATES];

/// The runs of a word along a lane that the dynamics read.
#[derive(Clone, Copy, Debug, Default)]
struct Row {
    /// The cells whose set is enclosed and not known to leave the grid.
    usable: u64,
    /// The first cell of each run.
    starts: u64,
    first_run: u32,
}

#[derive(Clone, Debug, Default)]
pub struct TileSuccessors {
    /// The hull of all its boxes, by position. Empty if no cell is usable.
    pub hull: Box<[Offsets]>,
    /// Empty if the lane is not read. Then row `k` is run `k`, and `usable_rows` has a bit for it.
    rows: Box<[Row]>,
    usable_rows: u16,
    /// Whether each cell's box holds that cell itself.
    pub may_all_stay: bool,
    /// The low byte of each inset, then the high bytes if any is needed. An inset saturates at 16
    /// bits, which can only enlarge a box.
    insets: Box<[[u8; 2]]>,
    /// Where the high bytes start in `insets`, or 0 if there are none.
    high_bytes: u32,
}

impl TileSuccessors {
    /// The memory that it takes, with what the allocator adds.
    pub fn own_bytes(&self) -> usize {
        let parts =
            size_of_val(&*self.hull) + size_of_val(&*self.rows) + size_of_val(&*self.insets);
        size_of::<Self>() + parts + if parts > 0 { 48 } else { 0 }
    }

    /// Whether no cell of the tile can use this input.
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.hull.is_empty()
    }

    /// The cells of `row` that can use this input.
    #[inline(always)]
    pub fn usable(&self, row: usize) -> u64 {
        self.rows.get(row).map_or(
            u64::from(self.usable_rows >> row & 1).wrapping_neg(),
            |row| row.usable,
        )
    }

    /// The box of the usable cell `lane` of `row`, and the cells from there on that share it.
    #[inline(always)]
    pub fn run(&self, row: usize, lane: u32, reach: &mut [Offsets]) -> u64 {
        let through = u64::MAX >> (63 - lane);
        let (run, later) = match self.rows.get(row) {
            Some(row) => (
                row.first_run as usize + (row.starts & through).count_ones() as usize - 1,
                row.starts & !through,
            ),
            None => (row, 0),
        };
        let rank = reach.len();
        let first = run * reach.len();
        for ((offsets, hull), [lo, hi]) in reach
            .iter_mut()
            .zip(&self.hull[..rank])
            .zip(&self.insets[first..first + rank])
        {
            *offsets = Offsets {
                lo: hull.lo + i32::from(*lo),
                hi: hull.hi - i32::from(*hi),
            };
        }
        if self.high_bytes != 0 {
            for (offsets, [lo, hi]) in reach
                .iter_mut()
                .zip(&self.insets[self.high_bytes as usize + first..])
            {
                *offsets = Offsets {
                    lo: offsets.lo + (i32::from(*lo) << 8),
                    hi: offsets.hi - (i32::from(*hi) << 8),
                };
            }
        }
        later.wrapping_sub(1) & !later
    }

    /// Its bytes, with what the allocator adds. High bytes are rare enough to leave out.
    pub fn bytes(rank: usize, rows: usize, runs: usize) -> usize {
        2 * size_of::<Self>()
            + 64
            + rank * size_of::<Offsets>()
            + rows * size_of::<Row>()
            + runs * rank * 2
    }
}

/// Takes away each input whose box holds that of an earlier one of its class: it could never be
/// chosen. `by_input` has one for each input, and the lane must not be read.
pub fn prune(by_input: &mut [TileSuccessors], classes: &[usize]) {
    let mut kept: Vec<(usize, Reach)> = Vec::new();
    let rows = by_input
        .iter()
        .fold(0, |all, successors| all | successors.usable_rows);
    for row in (0..u16::BITS as usize).filter(|row| rows >> row & 1 == 1) {
        kept.clear();
        for (successors, &class) in by_input.iter_mut().zip(classes) {
            if successors.usable(row) == 0 {
                continue;
            }
            let rank = successors.hull.len();
            let mut reach = Reach::default();
            successors.run(row, 0, &mut reach[..rank]);
            let dominates = |(other_class, other): &(usize, Reach)| {
                *other_class == class
                    && (0..rank).all(|position| reach[position].covers(other[position]))
            };
            if kept.iter().rev().take(MAX_COMPARED).any(dominates) {
                successors.usable_rows &= !(1 << row);
            } else {
                kept.push((class, reach));
            }
        }
    }
    by_input
        .iter_mut()
        .filter(|successors| successors.usable_rows == 0)
        .for_each(|successors| *successors = TileSuccessors::default());
}

/// Collects the successors of a tile, a row at a time.
pub struct SuccessorsBuilder<'a> {
    layout: &'a Layout,
    read: &'a [bool; MAX_STATES],
    rows: Vec<Row>,
    /// Where each run's box is in the region.
    runs: Vec<usize>,
    boxes: Vec<Offsets>,
}

impl<'a> SuccessorsBuilder<'a> {
    pub fn new(layout: &'a Layout, read: &'a [bool; MAX_STATES]) -> Self {
        Self {
            layout,
            read,
            rows: Vec::new(),
            runs: Vec::new(),
            boxes: Vec::new(),
        }
    }

    /// Adds a row that overhangs the grid.
    pub fn skip_row(&mut self) {
        self.rows.push(Row::default());
    }

    /// Adds the word at `coordinates`, whose sets start at `index` of `region`. Returns how many
    /// are barred.
    #[inline(always)]
    pub fn add_row(&mut self, coordinates: &Indices, region: &Region, index: usize) -> u32 {
        let layout = self.layout;
        let first_lane = coordinates[0] * LANES;
        let length = if self.read[0] {
            LANES.min(layout.cells[0] - first_lane)
        } else {
            1
        };
        let mut changes = run_starts(region, index, length);
        let allowed = self.offsets_on_grid(coordinates);
        let mut row = Row {
            usable: 0,
            starts: 0,
            first_run: self.runs.len() as u32,
        };
        let mut barred = 0;
        while changes != 0 {
            let lane = changes.trailing_zeros() as usize;
            changes &= changes - 1;
            let end = length.min(changes.trailing_zeros() as usize);
            if region.is_barred(index + lane) {
                barred += end - lane;
                continue;
            }
            let stays = |&(axis, allowed): &(usize, Offsets)| {
                allowed.covers(region.get(axis, index + lane))
            };
            if allowed[..layout.rank()].iter().all(stays) {
                row.usable |= if self.read[0] {
                    bit_range(lane, end)
                } else {
                    u64::MAX
                };
                row.starts |= 1 << lane;
                self.runs.push(index + lane);
            }
        }
        self.rows.push(row);
        barred as u32
    }

    /// For each position, its axis and the offsets that stay on the grid: from the word at
    /// `coordinates` if its cells have one index there and a box of their own, and else from any.
    #[inline(always)]
    fn offsets_on_grid(&self, coordinates: &Indices) -> [(usize, Offsets); MAX_STATES] {
        let layout = self.layout;
        let mut allowed = [(0, Offsets::ANY); MAX_STATES];
        for (position, &axis) in layout.order.iter().enumerate() {
            let last = layout.cells[position] as i32 - 1;
            let here = coordinates[position] as i32;
            let offsets = if layout.periodic[position] {
                Offsets::ANY
            } else if self.read[position] && position > 0 {
                Offsets {
                    lo: -here,
                    hi: last - here,
                }
            } else {
                Offsets {
                    lo: -last,
                    hi: last,
                }
            };
            allowed[position] = (axis, offsets);
        }
        allowed
    }

    /// The successors of the rows added since the last call.
    #[inline(always)]
    pub fn finish(&mut self, region: &Region) -> TileSuccessors {
        let successors = if self.runs.is_empty() {
            TileSuccessors::default()
        } else {
            self.pack(region)
        };
        self.rows.clear();
        self.runs.clear();
        successors
    }

    #[inline(always)]
    fn pack(&mut self, region: &Region) -> TileSuccessors {
        let layout = self.layout;
        let rank = self.layout.rank();
        let mut successors = TileSuccessors::default();
        if self.read[0] {
            successors.rows = self.rows[..].into();
        } else {
            // An unusable row borrows another's box, so that rows and runs correspond.
            successors.usable_rows = self
                .rows
                .iter()
                .rev()
                .fold(0, |bits, row| bits << 1 | u16::from(row.usable != 0));
            self.runs = self
                .rows
                .iter()
                .map(|row| self.runs[(row.first_run as usize).min(self.runs.len() - 1)])
                .collect();
        }
        let count = self.runs.len() * rank;
        successors.may_all_stay = true;
        let mut hull = Vec::with_capacity(rank);
        let mut insets = vec![[0; 2]; count];
        for (position, &axis) in layout.order.iter().enumerate() {
            self.boxes.clear();
            self.boxes
                .extend(self.runs.iter().map(|&index| region.get(axis, index)));
            if layout.periodic[position] {
                self.boxes
                    .iter_mut()
                    .for_each(|offsets| *offsets = offsets.wrapped(layout.cells[position] as i32));
            }
            let all = self
                .boxes
                .iter()
                .copied()
                .fold(self.boxes[0], Offsets::hull);
            let stays = |own: &Offsets| own.covers(Offsets::default());
            successors.may_all_stay = successors.may_all_stay && self.boxes.iter().all(stays);
            let is_wide = all.hi - all.lo > u8::MAX.into();
            if is_wide {
                insets.resize(2 * count, [0; 2]);
            }
            let bytes = if is_wide { 2 } else { 1 };
            for (byte, insets) in insets.chunks_exact_mut(count).enumerate().take(bytes) {
                let inset = |distance: i32| (distance.min(u16::MAX.into()) >> (8 * byte)) as u8;
                for (insets, offsets) in insets.chunks_exact_mut(rank).zip(&self.boxes) {
                    insets[position] = [inset(offsets.lo - all.lo), inset(all.hi - offsets.hi)];
                }
            }
            hull.push(all);
        }
        TileSuccessors {
            hull: hull.into(),
            high_bytes: (insets.len() - count) as u32,
            insets: insets.into(),
            ..successors
        }
    }
}

/// A bit for each of the `length` cells from `index` on whose box differs from the one before.
#[inline(always)]
fn run_starts(region: &Region, index: usize, length: usize) -> u64 {
    let mut starts = 1;
    for quads in &region.quads {
        let differs = |pair: &[[i32; 4]]| u64::from(pair[0] != pair[1]);
        starts |= quads[index..index + length]
            .windows(2)
            .rev()
            .fold(0, |bits, pair| (bits | differs(pair)) << 1);
    }
    starts
}
