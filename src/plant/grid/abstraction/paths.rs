//! The cells from which the whole path of one period stays in a set.
//!
//! A path is enclosed piece by piece in time, for a block of cells at once. A block whose enclosure
//! leaves the set is halved, first along the axes that the dynamics read, since the others only
//! shift it.

use super::labels::Mask;
use super::layout::Layout;
use super::reach::{Block, Field, Plant, Sweep, sweeps};
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::plant::grid::problem::{CellRange, Model};

/// Encloses the paths of one plant.
pub struct Paths<'a> {
    model: &'a Model,
    layout: &'a Layout,
    plant: Plant<'a>,
    /// The positions that the dynamics read.
    read: Vec<usize>,
}

struct Search<'a> {
    paths: &'a Paths<'a>,
    field: Field<'a>,
    set: &'a Mask,
    watch: &'a Watch,
    found: Mask,
}

impl<'a> Paths<'a> {
    pub fn new(model: &'a Model, layout: &'a Layout) -> Self {
        let read: Vec<usize> = (0..layout.rank())
            .filter(|&position| model.dynamics.reads() >> layout.order[position] & 1 == 1)
            .collect();
        Self {
            model,
            layout,
            plant: Plant::new(
                model,
                read.iter()
                    .map(|&position| layout.order[position])
                    .collect(),
            ),
            read,
        }
    }

    /// The cells from which no path under `input` leaves the cells of `set`.
    pub fn staying_in(&self, set: &Mask, input: usize, watch: &Watch) -> Result<Mask> {
        let layout = self.layout.projected(|position| {
            self.read.contains(&position) || set.layout.strides[position] > 0
        });
        let whole = Block::new((0..layout.rank()).map(|position| 0..layout.cells[position]));
        let found = Mask {
            words: vec![0; layout.words()],
            layout,
        };
        let mut search = Search {
            paths: self,
            field: Field::new(&self.plant, input),
            set,
            watch,
            found,
        };
        search.enclose(&whole).map(|()| search.found)
    }
}

impl Search<'_> {
    fn enclose(&mut self, block: &Block) -> Result<()> {
        self.paths.plant.check(self.watch)?;
        if !self.meets(block) {
            return Ok(());
        }
        let read = &self.paths.read;
        let side = |&position: &usize| block.first[position]..block.end[position];
        let sweeps = sweeps(&self.field, &Block::new(read.iter().map(side)));
        let divisible = read
            .iter()
            .copied()
            .filter(|&position| block.len(position) > 1);
        let Some(longest) = divisible.max_by_key(|&position| block.len(position)) else {
            if let Some(sweeps) = sweeps {
                self.shift(block, &sweeps);
            }
            return Ok(());
        };
        if sweeps.is_some_and(|sweeps| sweeps.iter().all(|sweep| self.stays(block, sweep))) {
            self.found.insert(block);
            return Ok(());
        }
        block
            .halves(longest)
            .iter()
            .try_for_each(|half| self.enclose(half))
    }

    /// Halves `block` along the axes that are not read, where all its cells have the same `sweeps`.
    /// A sweep that stays in the set from a block does so from its halves too.
    fn shift(&mut self, block: &Block, sweeps: &[Sweep]) {
        let Some(leaving) = sweeps.iter().position(|sweep| !self.stays(block, sweep)) else {
            return self.found.insert(block);
        };
        if let Some(position) = block.longest()
            && self.meets(block)
        {
            for half in block.halves(position) {
                self.shift(&half, &sweeps[leaving..]);
            }
        }
    }

    /// Whether some cell of `block` is in the set.
    fn meets(&self, block: &Block) -> bool {
        let Mask { layout, words } = self.set;
        let mut found = false;
        let side = |position: usize| {
            if layout.strides[position] > 0 {
                block.first[position]..block.end[position]
            } else {
                0..1
            }
        };
        layout.each_word(&Block::new((0..block.rank).map(side)), |word, bits| {
            found |= words[word] & bits != 0
        });
        found
    }

    /// Whether all the cells at the offsets `sweep` from `block` are in the set.
    fn stays(&self, block: &Block, sweep: &Sweep) -> bool {
        let Mask { layout, words } = self.set;
        let mut covered = block.clone();
        let mut wraps = false;
        for (position, &axis) in layout.order.iter().enumerate() {
            let cells = layout.cells[position] as i64;
            let side = sweep[axis];
            let first = block.first[position] as i64 + i64::from(side.lo);
            let end = block.end[position] as i64 + i64::from(side.hi);
            let (first, count) = match (
                layout.strides[position],
                self.paths.model.axes[axis].periodic,
            ) {
                (0, _) => (0, 1),
                (_, true) => (first.rem_euclid(cells), (end - first).clamp(1, cells)),
                _ if first < 0 || end > cells || end <= first => return false,
                _ => (first, end - first),
            };
            covered.first[position] = first as usize;
            covered.end[position] = (first + count) as usize;
            wraps |= first + count > cells;
        }
        if wraps {
            let mut ranges = vec![CellRange { first: 0, count: 1 }; layout.rank()];
            for (position, &axis) in layout.order.iter().enumerate() {
                ranges[axis] = CellRange {
                    first: covered.first[position],
                    count: covered.len(position),
                };
            }
            return layout.missing(words, &ranges) == 0;
        }
        let mut missing = 0;
        layout.each_word(&covered, |word, bits| missing |= bits & !words[word]);
        missing == 0
    }
}
