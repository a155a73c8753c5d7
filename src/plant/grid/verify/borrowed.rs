//! The synthesizer's own enclosures, as a last resort. The verdict counts each use.
//!
//! The checker's plain method can't follow stiff or sliding motion, or tell on which side of a grid
//! line a solution ends that touches it. Rejecting such a controller would be wrong, and so would
//! silence.

use super::successors::Sides;
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::ltl::Literal;
use crate::plant::grid::abstraction::{Abstraction, Geometry, Label, Layout, Mask, Paths};
use crate::plant::grid::problem::{Model, Shape};
use rustc_hash::FxHashMap;
use std::cell::{Cell, OnceCell, RefCell};
use std::collections::hash_map::Entry;

pub struct Borrowed<'a> {
    model: &'a Model,
    watch: &'a Watch,
    layout: Layout,
    abstraction: OnceCell<Abstraction>,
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
            abstraction: OnceCell::new(),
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

    fn abstraction(&self) -> Result<&Abstraction> {
        if let Some(known) = self.abstraction.get() {
            return Ok(known);
        }
        let geometry = Geometry::new(self.model, self.layout.clone());
        let made = Abstraction::new(self.model, geometry, self.watch)?;
        Ok(self.abstraction.get_or_init(|| made))
    }

    /// The caller counts a use if this improves on what it had.
    pub fn successors(&self, cell: &[usize], input: usize) -> Result<Option<Sides>> {
        let offsets = self.abstraction()?.offsets(cell, input);
        Ok(offsets.map(|offsets| {
            let sides = offsets[..self.model.axes.len()].iter();
            sides
                .map(|side| [side.lo, side.hi].map(i64::from))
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
