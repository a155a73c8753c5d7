//! The predecessor of a set under a box of offsets, for 64 cells at once.
//!
//! A cell's box lies in a set if every row of the box does: AND the rows, then AND the result with
//! itself shifted by each offset along the lane. With OR instead, it says whether the box meets the
//! set.

use crate::plant::grid::abstraction::{LANES, Layout, Offsets};
use crate::plant::grid::problem::MAX_STATES;

/// Consecutive cells of one position, wrapping around its end.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    pub first: usize,
    pub count: usize,
}

impl Span {
    /// The cells at `offsets` from `cell`, or `None` if one of them is off the grid.
    #[inline(always)]
    pub fn exact(layout: &Layout, position: usize, cell: usize, offsets: Offsets) -> Option<Self> {
        let cells = layout.cells[position] as isize;
        let first = cell as isize + offsets.lo as isize;
        let count = (offsets.hi - offsets.lo + 1) as usize;
        if first >= 0 && first + count as isize <= cells {
            return Some(Self {
                first: first as usize,
                count,
            });
        }
        layout.periodic[position].then(|| Self {
            first: first.rem_euclid(cells) as usize,
            count: count.min(cells as usize),
        })
    }

    /// The groups of `1 << shift` cells that lie at `offsets` from some cell of the group `group`.
    #[inline(always)]
    pub fn grouped(
        layout: &Layout,
        position: usize,
        shift: u32,
        group: usize,
        offsets: Offsets,
    ) -> Option<Self> {
        let cells = layout.cells[position] as isize;
        let mut first = (group << shift) as isize + offsets.lo as isize;
        let mut last = (((group + 1) << shift) as isize).min(cells) - 1 + offsets.hi as isize;
        if !layout.periodic[position] {
            first = first.max(0);
            last = last.min(cells - 1);
        } else if last - first >= cells - 1 {
            first = 0;
            last = cells - 1;
        } else if first < 0 || last >= cells {
            first = first.rem_euclid(cells);
            last = last.rem_euclid(cells);
        }
        let groups = ((cells - 1) >> shift) + 1;
        let count = (last >> shift) - (first >> shift) + 1 + if first > last { groups } else { 0 };
        (first <= last || layout.periodic[position]).then(|| Self {
            first: (first >> shift) as usize,
            count: count.min(groups) as usize,
        })
    }
}

/// Some rows of a set, to be combined by AND if `ALL`, and otherwise by OR.
pub struct Rows<'a, const ALL: bool> {
    pub layout: &'a Layout,
    pub set: &'a [u64],
    /// For each position after the lane.
    pub spans: &'a [Span],
}

impl<const ALL: bool> Rows<'_, ALL> {
    /// Of the `wanted` cells, counted from the lane's cell `start`, those for which all (or any) of
    /// the rows' cells at `offsets` are in the set. Cells off the grid are not in it.
    #[inline(always)]
    pub fn select(&self, start: usize, wanted: u64, offsets: Offsets) -> u64 {
        // By De Morgan, "any" is "not all" of the complement.
        let flip = if ALL { 0 } else { u64::MAX };
        let mut at = start as isize + offsets.lo as isize;
        let mut extra = (offsets.hi - offsets.lo) as u32;
        let mut all = wanted;
        // Invariant: `all` has the cells that passed the offsets before `at`, and the offsets from
        // `at` to `at + extra` are left. A pass takes up to a word of them.
        loop {
            let near = self.window(at, all) ^ flip;
            all &= near;
            if all == 0 || extra == 0 {
                break;
            }
            let length = extra.min(LANES as u32);
            let far = if all.leading_zeros() >= length {
                0
            } else {
                self.window(at + LANES as isize, u64::MAX) ^ flip
            };
            let mut bits = u128::from(far) << LANES | u128::from(near);
            // Invariant: each bit is the AND of the `covered` bits from there on.
            let mut covered = 1;
            while covered <= length {
                let step = covered.min(length + 1 - covered);
                bits &= bits >> step;
                covered += step;
            }
            all &= bits as u64;
            if all == 0 || extra == length {
                break;
            }
            at += length as isize;
            extra -= length;
        }
        (all ^ flip) & wanted
    }

    /// The combined rows' 64 cells from `at` on. Once all of `needed` are 0, the others may be too.
    #[inline(always)]
    fn window(&self, at: isize, needed: u64) -> u64 {
        let cells = self.layout.cells[0] as isize;
        if !self.layout.periodic[0] {
            return self.straight(at, needed);
        }
        self.around(at.rem_euclid(cells))
    }

    /// The same on a lane that wraps: one straight piece for each turn.
    fn around(&self, at: isize) -> u64 {
        let turns = std::iter::successors(Some(at), |at| Some(at - self.layout.cells[0] as isize));
        turns
            .take_while(|&at| at > -(LANES as isize))
            .fold(0, |bits, at| bits | self.straight(at, u64::MAX))
    }

    #[inline(always)]
    fn straight(&self, at: isize, needed: u64) -> u64 {
        let layout = self.layout;
        let column = at >> LANES.ilog2();
        let shift = at as u32 % LANES as u32;
        // A column off the grid reads column 0 and is masked out.
        let place = |column: isize| {
            if (column as usize) < layout.columns() {
                (column as usize * layout.strides[0], u64::MAX)
            } else {
                (0, 0)
            }
        };
        let (low, low_mask) = place(column);
        let (high, high_mask) = place(column + 1);
        let visible = low_mask >> shift | high_mask << 1 << (63 - shift);
        let mut bits = if ALL { visible } else { 0 };
        let inner = self
            .spans
            .first()
            .copied()
            .unwrap_or(Span { first: 0, count: 1 });
        each_base(
            layout,
            self.spans.get(1..).unwrap_or(&[]),
            #[inline(always)]
            |base| {
                for step in 0..inner.count {
                    let row = base + wrap(inner.first + step, layout.cells[1]);
                    let word =
                        self.set[low + row] >> shift | self.set[high + row] << 1 << (63 - shift);
                    bits = if ALL { bits & word } else { bits | word };
                }
                !ALL || bits & needed != 0
            },
        );
        if ALL && bits & needed == 0 {
            0
        } else {
            bits & visible
        }
    }
}

/// Visits the word offset of each combination of `spans`, for the positions from 2 on, while
/// `visit` says so.
#[inline(always)]
pub fn each_base(layout: &Layout, spans: &[Span], mut visit: impl FnMut(usize) -> bool) {
    let offset = |outer: usize, step: usize| {
        wrap(spans[outer].first + step, layout.cells[outer + 2]) * layout.strides[outer + 2]
    };
    // `steps` counts through the spans after the first, as an odometer does.
    let mut steps = [0; MAX_STATES];
    loop {
        let mut base = 0;
        let mut outer = 1;
        while outer < spans.len() {
            base += offset(outer, steps[outer]);
            outer += 1;
        }
        for step in 0..spans.first().map_or(1, |span| span.count) {
            if !visit(base + if spans.is_empty() { 0 } else { offset(0, step) }) {
                return;
            }
        }
        outer = 1;
        while outer < spans.len() && steps[outer] + 1 == spans[outer].count {
            steps[outer] = 0;
            outer += 1;
        }
        if outer >= spans.len() {
            return;
        }
        steps[outer] += 1;
    }
}

/// `index` must be less than two turns.
#[inline(always)]
pub fn wrap(index: usize, cells: usize) -> usize {
    if index >= cells { index - cells } else { index }
}
