//! The state of one fixpoint between two rounds, and the changes that a round makes to it.

use super::cells::{Cells, Region};
use super::frontier::Frontier;
use super::setting::Setting;
use super::table::Table;
use crate::game::fixpoint::{Bounds, Fixpoint, Target, answers_to};
use crate::ltl::Standing;
use crate::plant::grid::abstraction::Abstraction;
use crate::plant::grid::solve::Arena;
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

/// The unit of work: one tile in one mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Site {
    pub mode: usize,
    pub tile: usize,
}

/// The cells of one word that enter a least fixpoint, or leave a greatest one.
#[derive(Clone, Copy, Debug)]
pub struct Change {
    pub word: usize,
    pub cells: u64,
}

/// What one thread found in one round.
#[derive(Default)]
pub struct Findings {
    /// Each site that changed, with the end of its part of `changes`.
    pub sites: Vec<(Site, usize)>,
    pub changes: Vec<Change>,
}

impl Findings {
    pub fn by_site(&self) -> impl Iterator<Item = (Site, &[Change])> {
        let mut next = 0;
        self.sites.iter().map(move |&(site, end)| {
            let first = std::mem::replace(&mut next, end);
            (site, &self.changes[first..end])
        })
    }
}

pub struct Iteration<'a> {
    pub setting: &'a Setting<'a>,
    /// The setting's own, one step nearer to the inner loops.
    pub abstraction: &'a Abstraction,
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
    /// By mode. It is empty if the mode's bounds agree, which leaves nothing to solve.
    pub winning: Vec<Vec<u64>>,
    /// By mode.
    pub frontiers: Vec<Frontier>,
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
        let Setting {
            abstraction, arena, ..
        } = setting;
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
        let mut iteration = Self {
            setting,
            abstraction,
            arena,
            targets,
            bounds,
            fixpoint,
            is_first_round: true,
            links: links(arena, targets),
            successors: Vec::new(),
            winning: bounds.lower.iter().zip(&bounds.upper).map(start).collect(),
            frontiers: Vec::new(),
            tables: Vec::new(),
        };
        for mode in 0..iteration.winning.len() {
            let words = iteration.winning[mode].len();
            let tiles = if words == 0 {
                0
            } else {
                abstraction.geometry.tiling.tiles()
            };
            let table = |case| Table::new(arena, case, abstraction.inputs, words);
            iteration.successors.push(iteration.successors_of(mode));
            iteration.frontiers.push(Frontier::new(tiles));
            iteration.tables.extend(arena.cases_of(mode).map(table));
        }
        iteration
    }

    fn is_being_solved(&self, mode: usize) -> bool {
        !self.winning[mode].is_empty()
    }

    pub fn modes_being_solved(&self) -> impl Iterator<Item = usize> {
        (0..self.winning.len()).filter(|&mode| self.is_being_solved(mode))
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
    pub fn destination(&self, mode: usize, target: usize) -> (&[u64], Option<&Frontier>) {
        let lower = &self.bounds.lower[mode];
        match &self.winning[mode][..] {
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
            words => (words, Some(&self.frontiers[mode])),
        }
    }

    pub fn outcome(&self, mode: usize, target: usize) -> Outcome {
        Outcome::Next(mode * self.arena.objective.turns + self.targets[target].memory)
    }

    /// Ends a round: its findings change the regions, and become the frontiers. `changed` lists
    /// the modes that have a frontier, before and after.
    pub fn apply(&mut self, findings: &[Findings], changed: &mut Vec<usize>) {
        self.is_first_round = false;
        for mode in changed.drain(..) {
            self.frontiers[mode].clear();
        }
        for (Site { mode, tile }, changes) in findings.iter().flat_map(Findings::by_site) {
            if self.frontiers[mode].tiles.is_empty() {
                changed.push(mode);
            }
            for change in changes {
                self.winning[mode][change.word] ^= change.cells;
                self.frontiers[mode].mark(tile, change.cells);
            }
        }
    }

    /// The fixpoint, and each case's moves.
    pub fn finish(self) -> (Region, Vec<Arc<Vec<u64>>>) {
        let mut region = Vec::new();
        let mut moves = Vec::new();
        let mut tables = self.tables.into_iter();
        for (mode, winning) in self.winning.into_iter().enumerate() {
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
