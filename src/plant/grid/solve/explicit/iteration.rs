//! The state of one fixpoint between two rounds.

use super::cells::{Cells, Region};
use super::frontier::Frontier;
use super::regions::Regions;
use super::setting::Setting;
use super::table::Table;
use crate::game::fixpoint::{Bounds, Fixpoint, Target, answers_to};
use crate::ltl::Standing;
use crate::plant::grid::abstraction::Geometry;
use crate::plant::grid::solve::{Arena, Levels};
use crate::plant::sampled::outcome::Outcome;
use std::sync::Arc;

/// What entering a state of the monitor asks of a move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    /// Nothing can make up for it, or nothing more is needed.
    Settled(Standing),
    /// The successors must be in this mode of the target with this number.
    Open { mode: usize, target: usize },
}

pub struct Iteration<'a> {
    pub setting: &'a Setting<'a>,
    /// The setting's own, one step nearer to the inner loops.
    pub levels: &'a Levels,
    pub geometry: &'a Geometry,
    pub arena: &'a Arena,
    /// The last one stands for the region being solved.
    targets: &'a [Target<Region>],
    pub bounds: &'a Bounds<Region>,
    pub fixpoint: Fixpoint,
    pub is_first_round: bool,
    /// By state of the monitor.
    pub links: Vec<Link>,
    /// For each mode, the modes being solved in whose regions it may have to stay.
    pub successors: Vec<Vec<usize>>,
    /// The regions as each level sees them. The first are the latest. Where time plays no part, all
    /// levels share those.
    pub regions: Vec<Regions>,
    /// By case.
    pub tables: Vec<Table>,
}

impl<'a> Iteration<'a> {
    /// Starts a greatest fixpoint at its upper bound, and a least one at its lower bound.
    pub fn new(
        setting: &'a Setting,
        targets: &'a [Target<Region>],
        fixpoint: Fixpoint,
        bounds: &'a Bounds<Region>,
    ) -> Self {
        let Setting { levels, arena, .. } = setting;
        let geometry = &levels[0].geometry;
        let layout = setting.layout();
        let start = |(lower, upper): (&Cells, &Cells)| {
            if upper.is_subset(lower, layout) {
                return Vec::new();
            }
            let start = if fixpoint == Fixpoint::Greatest {
                upper
            } else {
                lower
            };
            start.clone().into_words(layout)
        };
        let winning = bounds.lower.iter().zip(&bounds.upper).map(start).collect();
        let is_timed = arena.objective.is_timed(fixpoint, targets.len());
        let copies = if is_timed { levels.len() } else { 1 };
        let mut iteration = Self {
            setting,
            levels,
            geometry,
            arena,
            targets,
            bounds,
            fixpoint,
            is_first_round: true,
            links: links(arena, targets),
            successors: Vec::new(),
            regions: vec![Regions::new(winning, geometry.tiling.tiles()); copies],
            tables: Vec::new(),
        };
        for mode in 0..arena.modes.len() {
            let words = iteration.winning(mode).len();
            let table = |case| Table::new(arena, case, words);
            iteration.successors.push(iteration.successors_of(mode));
            iteration.tables.extend(arena.cases_of(mode).map(table));
        }
        iteration
    }

    #[inline(always)]
    pub fn winning(&self, mode: usize) -> &[u64] {
        &self.regions[0].winning[mode]
    }

    #[inline(always)]
    pub fn seen_by(&self, level: usize) -> &Regions {
        self.regions.get(level).unwrap_or(&self.regions[0])
    }

    fn is_being_solved(&self, mode: usize) -> bool {
        !self.winning(mode).is_empty()
    }

    pub fn modes_being_solved(&self) -> impl Iterator<Item = usize> {
        (0..self.arena.modes.len()).filter(|&mode| self.is_being_solved(mode))
    }

    fn successors_of(&self, mode: usize) -> Vec<usize> {
        let mut modes = Vec::new();
        for &state in &self.arena.objective.entered[mode] {
            if let Link::Open { mode, target } = self.links[state]
                && target + 1 == self.targets.len()
                && self.is_being_solved(mode)
            {
                modes.push(mode);
            }
        }
        modes.sort_unstable();
        modes.dedup();
        modes
    }

    /// The cells that a move must lead to, as words, with their last change if they are being
    /// solved. There are no words if there are no cells.
    #[inline(always)]
    pub fn destination(
        &self,
        mode: usize,
        target: usize,
        level: usize,
    ) -> (&[u64], Option<&Frontier>) {
        let lower = &self.bounds.lower[mode];
        let regions = self.seen_by(level);
        match &regions.winning[mode][..] {
            _ if target + 1 < self.targets.len() => {
                (self.setting.words(&self.targets[target].states[mode]), None)
            }
            [] => (self.setting.words(lower), None),
            _ if self.is_first_round
                && self.fixpoint == Fixpoint::Least
                && matches!(lower, Cells::None) =>
            {
                (&[], None)
            }
            words => (words, Some(&regions.frontiers[mode])),
        }
    }

    pub fn outcome(&self, mode: usize, target: usize) -> Outcome {
        Outcome::Next(mode * self.arena.objective.turns + self.targets[target].memory)
    }

    /// The fixpoint, and each case's moves.
    pub fn finish(mut self) -> (Region, Vec<Arc<Vec<u64>>>) {
        let mut region = Vec::new();
        let mut moves = Vec::new();
        let mut tables = self.tables.into_iter();
        for (mode, winning) in self.regions.swap_remove(0).winning.into_iter().enumerate() {
            let own = tables.by_ref().take(self.arena.cases_of(mode).len());
            moves.extend(own.map(|table| Arc::new(table.finish(&winning))));
            region.push(if winning.is_empty() {
                self.bounds.lower[mode].clone()
            } else {
                Cells::new(winning)
            });
        }
        (region, moves)
    }
}

fn links(arena: &Arena, targets: &[Target<Region>]) -> Vec<Link> {
    let objective = &arena.objective;
    let monitor = &objective.monitor;
    let link = |(state, &standing): (usize, &Standing)| {
        if !standing.is_open() {
            return Link::Settled(standing);
        }
        Link::Open {
            mode: objective.mode_of[state],
            target: answers_to(targets, monitor.colours()[state]),
        }
    };
    monitor.standings().iter().enumerate().map(link).collect()
}
