//! One fixpoint, in rounds that visit only the tiles near the last change.
//!
//! Each round reads only the regions of the round before. So in a least fixpoint the round in which a
//! move is found is its worst-case time to the goal, and no result depends on the number of threads.

use super::cells::Cells;
use super::frontier::Frontier;
use super::table::Table;
use super::{Engine, Region, visit};
use crate::base::error::Result;
use crate::game::fixpoint::{Bounds, Target, answers_to};
use crate::ltl::Standing;
use crate::plant::grid::abstraction::{Abstraction, Geometry};
use crate::plant::grid::solve::Arena;
use crate::plant::sampled::outcome::Outcome;
use rayon::prelude::*;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// What entering a state of the monitor asks of a move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    /// Nothing can make up for it, or nothing more is needed.
    Settled(Standing),
    /// The successors must be in this mode of the target with this number.
    Open(usize, usize),
}

pub struct Solver<'a> {
    engine: &'a Engine<'a>,
    pub abstraction: &'a Abstraction,
    pub arena: &'a Arena,
    targets: &'a [Target<Region>],
    pub bounds: &'a Bounds<Region>,
    pub is_greatest: bool,
    pub is_first_round: bool,
    /// By state of the monitor.
    pub links: Vec<Link>,
    /// For each mode, the modes being solved in whose regions it may have to stay.
    pub successors: Vec<Vec<usize>>,
    /// Empty for a mode that is not being solved.
    pub winning: Vec<Vec<u64>>,
    pub frontiers: Vec<Frontier>,
    pub tables: Vec<Table>,
}

/// What one thread found in one round.
#[derive(Default)]
pub struct Findings {
    /// A mode and a tile, with the end of its part of `changes`.
    pub tiles: Vec<(usize, usize, usize)>,
    pub changes: Vec<(usize, u64)>,
}

impl Findings {
    /// Each mode and tile, with its words that change, and how.
    fn each(&self) -> impl Iterator<Item = (usize, usize, &[(usize, u64)])> {
        let mut first = 0;
        self.tiles.iter().map(move |&(mode, tile, end)| {
            (
                mode,
                tile,
                &self.changes[std::mem::replace(&mut first, end)..end],
            )
        })
    }
}

impl<'a> Solver<'a> {
    pub fn new(
        engine: &'a Engine,
        targets: &'a [Target<Region>],
        is_greatest: bool,
        bounds: &'a Bounds<Region>,
    ) -> Self {
        let Engine {
            abstraction, arena, ..
        } = engine;
        let objective = &engine.arena.objective;
        let Geometry { layout, tiling, .. } = &abstraction.geometry;
        let monitor = &objective.monitor;
        let link = |(state, &standing): (usize, &Standing)| match standing.is_open() {
            true => Link::Open(
                objective.mode_of[state],
                answers_to(targets, monitor.colours()[state]),
            ),
            false => Link::Settled(standing),
        };
        let links: Vec<Link> = monitor.standings().iter().enumerate().map(link).collect();
        let start = |(lower, upper): (&Cells, &Cells)| match if is_greatest { upper } else { lower }
        {
            _ if upper.is_subset(lower, layout) => Vec::new(),
            Cells::None => vec![0; layout.words()],
            Cells::All => layout.everything(),
            Cells::Some(words) => words.to_vec(),
        };
        let winning: Vec<Vec<u64>> = bounds.lower.iter().zip(&bounds.upper).map(start).collect();
        let mut successors = Vec::new();
        let mut frontiers = Vec::new();
        let mut tables = Vec::new();
        for ((own, entered), (_, cases)) in winning.iter().zip(&objective.entered).zip(&arena.modes)
        {
            let solved = |state: usize| match links[state] {
                Link::Open(mode, target)
                    if target + 1 == targets.len() && !winning[mode].is_empty() =>
                {
                    Some(mode)
                }
                _ => None,
            };
            let mut modes: Vec<usize> = entered.iter().copied().filter_map(solved).collect();
            modes.sort_unstable();
            modes.dedup();
            successors.push(modes);
            frontiers.push(Frontier::new(if own.is_empty() {
                0
            } else {
                tiling.tiles()
            }));
            tables.extend(
                cases
                    .clone()
                    .map(|case| Table::new(arena, case, abstraction.inputs, own.len())),
            );
        }
        let is_first_round = true;
        Self {
            engine,
            abstraction,
            arena,
            targets,
            bounds,
            is_greatest,
            is_first_round,
            links,
            successors,
            winning,
            frontiers,
            tables,
        }
    }

    /// The cells that a move must lead to, as words, with their last change if they are being solved.
    /// There are no words if there are no cells.
    #[inline(always)]
    pub fn destination(&self, mode: usize, target: usize) -> (&[u64], Option<&Frontier>) {
        let lower = &self.bounds.lower[mode];
        match &self.winning[mode][..] {
            _ if target + 1 < self.targets.len() => {
                (self.engine.words(&self.targets[target].states[mode]), None)
            }
            [] => (self.engine.words(lower), None),
            _ if self.is_first_round && !self.is_greatest && matches!(lower, Cells::None) => {
                (&[], None)
            }
            words => (words, Some(&self.frontiers[mode])),
        }
    }

    pub fn is_honest(&self) -> bool {
        self.engine.is_honest
    }

    pub fn outcome(&self, mode: usize, target: usize) -> Outcome {
        Outcome::Next(mode * self.arena.objective.turns + self.targets[target].memory)
    }

    /// Runs rounds until nothing changes. Returns the last round in which the initial mode changed.
    pub fn iterate(&mut self) -> Result<usize> {
        let tiles = self.abstraction.geometry.tiling.tiles();
        let stage = self.arena.objective.stage(self.is_greatest);
        let mut work = Vec::new();
        let mut sources = vec![Vec::new(); self.winning.len()];
        for mode in (0..self.winning.len()).filter(|&mode| !self.winning[mode].is_empty()) {
            work.extend((0..tiles).map(|tile| (mode, tile)));
            self.successors[mode]
                .iter()
                .for_each(|&successor| sources[successor].push(mode));
        }
        let mut round = 0;
        let mut last_change = 0;
        let mut changed = Vec::<usize>::new();
        let mut seen = vec![false; tiles];
        while !work.is_empty() {
            round += 1;
            self.engine.watch.report(
                stage,
                self.engine.rounds.fetch_add(1, Relaxed) as u64 + 1,
                None,
            )?;
            let findings = self.visit(&work)?;
            if self.arena.lists_inputs && !self.is_greatest {
                findings.par_iter().for_each(|found| {
                    found.each().for_each(|(mode, tile, gained)| {
                        visit::list_inputs(self, mode, tile, Some(gained))
                    });
                });
            }
            self.is_first_round = false;
            changed
                .drain(..)
                .for_each(|mode| self.frontiers[mode].clear());
            for found in &findings {
                self.apply(found, &mut changed);
            }
            work.clear();
            for &mode in &changed {
                let upstream = self.frontiers[mode].upstream(self.abstraction, &mut seen);
                work.extend(
                    sources[mode]
                        .iter()
                        .flat_map(|&source| upstream.iter().map(move |&tile| (source, tile))),
                );
                last_change = if mode == 0 { round } else { last_change };
            }
            work.sort_unstable();
            work.dedup();
        }
        if self.arena.lists_inputs && self.is_greatest {
            for mode in (0..self.winning.len()).filter(|&mode| !self.winning[mode].is_empty()) {
                self.engine.watch.check()?;
                (0..tiles)
                    .into_par_iter()
                    .for_each(|tile| visit::list_inputs(self, mode, tile, None));
            }
        }
        Ok(last_change)
    }

    fn visit(&self, work: &[(usize, usize)]) -> Result<Vec<Findings>> {
        let visit = |part: &[(usize, usize)]| {
            self.engine
                .watch
                .check()
                .map(|()| visit::visit_all(self, part))
        };
        let size = work
            .len()
            .div_ceil(4 * rayon::current_num_threads())
            .clamp(4, 256);
        if work.len() <= size {
            Ok(vec![visit(work)?])
        } else {
            work.par_chunks(size).map(visit).collect()
        }
    }

    fn apply(&mut self, found: &Findings, changed: &mut Vec<usize>) {
        for (mode, tile, changes) in found.each() {
            if self.frontiers[mode].tiles.is_empty() {
                changed.push(mode);
            }
            for &(word, change) in changes {
                self.winning[mode][word] ^= change;
                self.frontiers[mode].mark(tile, change);
            }
        }
    }

    /// The fixpoint, and each case's moves.
    pub fn finish(self) -> (Region, Vec<Arc<Vec<u64>>>) {
        let owners = self
            .arena
            .modes
            .iter()
            .zip(&self.winning)
            .flat_map(|((_, cases), own)| cases.clone().map(move |_| own));
        let moves = self
            .tables
            .into_iter()
            .zip(owners)
            .map(|(table, winning)| table.finish(winning).into())
            .collect();
        let cells = |(words, lower): (Vec<u64>, &Cells)| {
            if words.is_empty() {
                lower.clone()
            } else {
                Cells::new(words)
            }
        };
        (
            self.winning
                .into_iter()
                .zip(&self.bounds.lower)
                .map(cells)
                .collect(),
            moves,
        )
    }
}
