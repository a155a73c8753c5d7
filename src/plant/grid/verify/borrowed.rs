//! The synthesizer's own enclosures, as a last resort. The verdict counts each use.
//!
//! The checker's plain method can't follow stiff or sliding motion, or tell on which side of a grid
//! line a solution ends that touches it. Rejecting such a controller would be wrong, and so would
//! silence.

use super::successors::{Reached, Sides};
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::ltl::{Hold, Literal};
use crate::plant::grid::abstraction::{Abstraction, Block, Geometry, Label, Layout, Mask, Paths};
use crate::plant::grid::problem::{Model, Shape};
use rustc_hash::FxHashMap;
use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::collections::hash_map::Entry;

pub struct Borrowed<'a> {
    model: &'a Model,
    watch: &'a Watch,
    layout: Layout,
    abstractions: RefCell<FxHashMap<Hold, Abstraction>>,
    /// For a literal and an input, the cells whose paths keep it.
    paths: RefCell<FxHashMap<(Literal, usize), Mask>>,
    uses: Cell<u64>,
}

impl<'a> Borrowed<'a> {
    pub fn new(model: &'a Model, watch: &'a Watch) -> Self {
        Self {
            model,
            watch,
            layout: Layout::best(model),
            abstractions: RefCell::default(),
            paths: RefCell::default(),
            uses: Cell::new(0),
        }
    }

    pub fn uses(&self) -> u64 {
        self.uses.get()
    }

    /// Records that the check now rests on one more of the synthesizer's enclosures.
    pub fn count_use(&self) {
        self.uses.set(self.uses.get() + 1);
    }

    /// The caller counts a use if this improves on what it had.
    pub fn successors(&self, cell: &[usize], input: usize, hold: Hold) -> Result<Option<Reached>> {
        let home = vec![0; self.model.axes.len()];
        let Some(end) = self.sides(cell, &home, input, hold)? else {
            return Ok(None);
        };
        let inside = match hold {
            Hold::For(samples) => self.inside(cell, input, samples)?,
            Hold::Endless => Some(vec![end.clone()]),
        };
        Ok(inside.map(|inside| Reached { end, inside }))
    }

    /// A sample's number, written in base 8, gives the checkpoints by which it is reached.
    fn inside(&self, cell: &[usize], input: usize, samples: usize) -> Result<Option<Vec<Sides>>> {
        let mut boxes = BTreeSet::<Sides>::new();
        for digit in (0..samples.ilog2().div_ceil(3)).rev() {
            let stride = 8_usize.pow(digit);
            let mut starts = BTreeSet::from([vec![0; self.model.axes.len()]]);
            for sides in &boxes {
                Block::new(sides.iter().map(|[lo, hi]| 0..(hi - lo + 1) as usize)).each_cell(
                    |steps| {
                        starts.insert(
                            sides
                                .iter()
                                .zip(steps)
                                .map(|(side, &step)| side[0] + step as i64)
                                .collect(),
                        );
                    },
                );
            }
            for start in &starts {
                self.watch.check()?;
                for time in (stride..samples.min(8 * stride)).step_by(stride) {
                    match self.sides(cell, start, input, Hold::For(time))? {
                        Some(sides) => boxes.insert(sides),
                        None => return Ok(None),
                    };
                }
            }
        }
        Ok(Some(boxes.into_iter().collect()))
    }

    /// The box of the cell at the offsets `start` from `cell`, as offsets from `cell`.
    fn sides(
        &self,
        cell: &[usize],
        start: &[i64],
        input: usize,
        hold: Hold,
    ) -> Result<Option<Sides>> {
        let mut abstractions = self.abstractions.borrow_mut();
        let abstraction = match abstractions.entry(hold) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => {
                let geometry = Geometry::new(self.model, self.layout.clone());
                place.insert(Abstraction::after(hold, self.model, geometry, self.watch)?)
            }
        };
        // A start off the grid is in some box, which the caller will find to be off the grid.
        let axes = self.model.axes.iter().zip(cell.iter().zip(start));
        let moved: Vec<usize> = axes
            .map(|(axis, (&index, by))| (index as i64 + by).rem_euclid(axis.cells as i64) as usize)
            .collect();
        Ok(abstraction.offsets(&moved, input).map(|offsets| {
            let sides = offsets.iter().zip(start);
            sides
                .map(|(side, by)| [side.lo, side.hi].map(|end| i64::from(end) + by))
                .collect()
        }))
    }

    /// Whether `literal`, whose atom is `shape` under `input`, holds all along the paths from
    /// `cell`.
    pub fn stays(
        &self,
        literal: Literal,
        shape: &Shape,
        cell: &[usize],
        input: usize,
    ) -> Result<bool> {
        let stays = match self.paths.borrow_mut().entry((literal, input)) {
            Entry::Occupied(known) => known.get().contains(cell),
            Entry::Vacant(place) => {
                let label = Label::new(self.model, &self.layout, shape);
                let set = if literal.1 { label.holds } else { label.fails };
                let paths = Paths::new(self.model, &self.layout);
                let found = paths.staying_in(&set, input, self.watch)?;
                place.insert(found).contains(cell)
            }
        };
        if stays {
            self.count_use();
        }
        Ok(stays)
    }
}
