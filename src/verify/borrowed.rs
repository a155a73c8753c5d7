//! The synthesizer's own enclosures, as a last resort. The verdict counts each use.
//!
//! The checker's plain method can't follow stiff or sliding motion, or tell on which side of a grid line a
//! solution ends that touches it. Rejecting such a controller would be wrong, and so would silence.

use super::successors::Sides;
use crate::abstraction::{Abstraction, Geometry, Label, Layout, Mask, Paths};
use crate::error::Result;
use crate::problem::{Model, Shape};
use crate::progress::Watch;
use rustc_hash::FxHashMap;

pub struct Borrowed<'a> {
    model: &'a Model,
    watch: &'a Watch,
    layout: Layout,
    abstraction: Option<Abstraction>,
    /// By atom and input.
    paths: FxHashMap<(usize, usize), Mask>,
    pub uses: u64,
}

impl<'a> Borrowed<'a> {
    pub fn new(model: &'a Model, watch: &'a Watch) -> Self {
        Self {
            model,
            watch,
            layout: Layout::best(model),
            abstraction: None,
            paths: FxHashMap::default(),
            uses: 0,
        }
    }

    pub fn successors(&mut self, cell: &[usize], input: usize) -> Result<Option<Sides>> {
        if self.abstraction.is_none() {
            self.abstraction = Some(Abstraction::new(
                self.model,
                Geometry::new(self.model, self.layout.clone()),
                self.watch,
            )?);
        }
        self.uses += 1;
        let reach = self
            .abstraction
            .as_ref()
            .and_then(|abstraction| abstraction.offsets(cell, input));
        Ok(reach.map(|reach| {
            reach[..self.model.axes.len()]
                .iter()
                .map(|side| [side.lo, side.hi].map(i64::from))
                .collect()
        }))
    }

    /// Whether `shape`, which is behind `atom`, has the value `positive` all along the paths from `cell`.
    pub fn stays(
        &mut self,
        (atom, shape, positive): (usize, &Shape, bool),
        cell: &[usize],
        input: usize,
    ) -> Result<bool> {
        if !self.paths.contains_key(&(atom, input)) {
            let Label { holds, fails } = Label::new(self.model, &self.layout, shape);
            let found = Paths::new(self.model, &self.layout).staying_in(
                if positive { &holds } else { &fails },
                input,
                self.watch,
            )?;
            self.paths.insert((atom, input), found);
        }
        let stays = self.paths[&(atom, input)].contains(cell);
        self.uses += u64::from(stays);
        Ok(stays)
    }
}
