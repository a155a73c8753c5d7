//! The boxes of successors that the closed loop uses. Each starts cheap, and is tightened on
//! demand.
//!
//! A cell's *number* counts along the first axis fastest.

use super::borrowed::Borrowed;
use super::successors::{Effort, Plant, Reached, Sides};
use super::unbounded;
use crate::base::error::Result;
use crate::base::progress::{Stage, Watch};
use crate::ltl::Hold;
use crate::plant::grid::abstraction::{self, Block, Indices, Trapper};
use crate::plant::grid::problem::Model;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// The steps of integration that one pass may spend on all its boxes.
const STEPS_AFFORDED: usize = 40_000_000;
/// The last of these attempts asks the synthesizer.
const ATTEMPTS: u8 = 3;

/// The index along each axis of the cell with this number.
pub fn indices(model: &Model, mut cell: usize) -> Indices {
    let mut found = Indices::default();
    for (index, axis) in found.iter_mut().zip(&model.axes) {
        *index = cell % axis.cells;
        cell /= axis.cells;
    }
    found
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ImageId(u32);

/// The successors under one action of the cells that differ only on axes that the dynamics don't
/// read.
struct Image {
    cell: usize,
    action: usize,
    /// `None` while no enclosure is proved.
    reached: Option<Reached>,
    attempts: u8,
}

pub struct Images<'a> {
    model: &'a Model,
    /// By action.
    plants: &'a [Plant<'a>],
    borrowed: &'a Borrowed<'a>,
    watch: &'a Watch,
    images: Vec<Image>,
    /// By cell and action.
    index: FxHashMap<(usize, usize), ImageId>,
    /// The images before this one have had their first attempt.
    enclosed: usize,
}

impl<'a> Images<'a> {
    pub fn new(
        model: &'a Model,
        plants: &'a [Plant<'a>],
        borrowed: &'a Borrowed<'a>,
        watch: &'a Watch,
    ) -> Self {
        Self {
            model,
            plants,
            borrowed,
            watch,
            images: Vec::new(),
            index: FxHashMap::default(),
            enclosed: 0,
        }
    }

    /// The image of `cell` under `action`. A new one has no box until [`Self::enclose_new`].
    pub fn request(&mut self, cell: &[usize], action: usize) -> ImageId {
        let read = self.model.read_axes();
        let mut shared = 0;
        for (at, axis) in self.model.axes.iter().enumerate().rev() {
            shared = shared * axis.cells + cell[at] * (read >> at & 1) as usize;
        }
        *self.index.entry((shared, action)).or_insert_with(|| {
            self.images.push(Image {
                cell: shared,
                action,
                reached: None,
                attempts: 0,
            });
            ImageId(self.images.len() as u32 - 1)
        })
    }

    pub fn plant(&self, id: ImageId) -> &'a Plant<'a> {
        &self.plants[self.images[id.0 as usize].action]
    }

    pub fn enclose_new(&mut self) -> Result<()> {
        let first = std::mem::replace(&mut self.enclosed, self.images.len());
        let new: Vec<ImageId> = (first as u32..self.enclosed as u32).map(ImageId).collect();
        self.attempt(&new)
    }

    /// Tries harder on some of `suspects`. False if none of them can be improved. The synthesizer
    /// is asked only when the checker has done its own best on them all.
    pub fn tighten(&mut self, mut suspects: Vec<ImageId>) -> Result<bool> {
        let attempts = |id: &ImageId| self.images[id.0 as usize].attempts;
        let fewest = suspects.iter().map(attempts).min().unwrap_or(ATTEMPTS);
        if fewest == ATTEMPTS {
            return Ok(false);
        }
        suspects.retain(|id| attempts(id) == fewest);
        suspects.sort_unstable();
        suspects.dedup();
        self.attempt(&suspects)?;
        Ok(true)
    }

    fn attempt(&mut self, wanted: &[ImageId]) -> Result<()> {
        let Self {
            model,
            plants,
            watch,
            ..
        } = *self;
        let images = &self.images;
        let share = STEPS_AFFORDED / wanted.len().max(1);
        let read = (0..model.axes.len()).filter(|axis| model.dynamics.reads() >> axis & 1 == 1);
        let proposer = abstraction::Plant::new(model, read.collect());
        let own = |(done, id): (usize, &ImageId)| {
            watch.report(Stage::Abstraction, done as u64, Some(wanted.len() as u64))?;
            let image = &images[id.0 as usize];
            let plant = &plants[image.action];
            let cell = indices(model, image.cell);
            let reached = match image.attempts {
                0 if plant.hold == Hold::Endless => plant.trapped(&cell, |start| {
                    Trapper::new(&proposer, plant.input).find(start)
                }),
                _ if plant.hold == Hold::Endless => None,
                0 => plant.affine_successors(&cell, plants.len()).or_else(|| {
                    let steps = share.clamp(40, 1000);
                    plant.successors(&cell, Effort { halvings: 0, steps })
                }),
                1 => {
                    let steps = share.min(20_000);
                    plant.successors(&cell, Effort { halvings: 1, steps })
                }
                _ => None,
            };
            Ok(reached.and_then(|reached| unbounded::correct(model, &cell, plant.hold, reached)))
        };
        let found: Vec<Option<Reached>> = wanted
            .par_iter()
            .enumerate()
            .map(own)
            .collect::<Result<_>>()?;
        for (id, sides) in wanted.iter().zip(found) {
            let image = &mut self.images[id.0 as usize];
            image.attempts += 1;
            if image.attempts < ATTEMPTS {
                image.narrow(model, sides);
            } else {
                let Plant { input, hold, .. } = plants[image.action];
                let sides = self
                    .borrowed
                    .successors(&indices(model, image.cell), input, hold)?;
                if image.narrow(model, sides) {
                    self.borrowed.count_use();
                }
            }
        }
        Ok(())
    }

    /// Gives `visit` the number of each successor of `cell`. False if there may be one off the
    /// grid.
    pub fn each_successor(&self, id: ImageId, cell: usize, mut visit: impl FnMut(usize)) -> bool {
        let reached = self.images[id.0 as usize].reached.as_ref();
        let Some(block) = reached.and_then(|reached| self.block(&reached.end, cell)) else {
            return false;
        };
        let axes = &self.model.axes;
        let wrapped = |at: usize, index: usize| index.checked_sub(axes[at].cells).unwrap_or(index);
        block.each_row(|row| {
            let mut outer = 0;
            for at in (1..axes.len()).rev() {
                outer = outer * axes[at].cells + wrapped(at, row[at]);
            }
            for index in block.first[0]..block.end[0] {
                visit(outer * axes[0].cells + wrapped(0, index));
            }
        });
        true
    }

    /// Blocks that hold the samples inside the hold from `cell`, unless one may be off the grid.
    pub fn inside(&self, id: ImageId, cell: usize) -> Option<Vec<Block>> {
        let boxes = &self.images[id.0 as usize].reached.as_ref()?.inside;
        boxes.iter().map(|sides| self.block(sides, cell)).collect()
    }

    /// The cells at the offsets `sides` from `cell`, unless one is off the grid. The block runs
    /// past the end of a periodic axis by less than a turn.
    fn block(&self, sides: &Sides, cell: usize) -> Option<Block> {
        let axes = &self.model.axes;
        let home = indices(self.model, cell);
        let mut block = Block::new(axes.iter().map(|_| 0..1));
        for (at, (axis, [lo, hi])) in axes.iter().zip(sides).enumerate() {
            let first = home[at] as i64 + lo;
            let last = home[at] as i64 + hi;
            let cells = axis.cells as i64;
            if last < first || (!axis.periodic && (first < 0 || last >= cells)) {
                return None;
            }
            block.first[at] = first.rem_euclid(cells) as usize;
            block.end[at] = block.first[at] + (last - first + 1).min(cells) as usize;
        }
        Some(block)
    }
}

impl Image {
    /// Intersects the box with that of `found`, and says whether anything changed. On a periodic
    /// axis two boxes may be turns apart, so there the new one replaces the old. So does the inside
    /// of a hold.
    fn narrow(&mut self, model: &Model, found: Option<Reached>) -> bool {
        let Some(mut found) = found else { return false };
        let old_sides = self.reached.iter().flat_map(|reached| &reached.end);
        for ((new, old), axis) in found.end.iter_mut().zip(old_sides).zip(&model.axes) {
            if !axis.periodic {
                *new = [new[0].max(old[0]), new[1].min(old[1])];
            }
        }
        let old = self.reached.replace(found);
        old != self.reached
    }
}
