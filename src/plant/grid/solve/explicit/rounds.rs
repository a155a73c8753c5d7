//! One fixpoint, in rounds that visit only the tiles near the last change.
//!
//! Each round reads only the regions of earlier rounds: as many before as a move has samples. So in
//! a least fixpoint the round in which a move is found is its worst-case time to the goal, and no
//! result depends on the number of threads.

use super::iteration::Iteration;
use super::regions::{Findings, Site};
use super::visit::{list_inputs, visit_all};
use crate::base::error::Result;
use crate::game::delays::Delays;
use crate::game::fixpoint::Fixpoint;
use rayon::prelude::*;

/// Runs rounds until nothing changes. Returns the last round in which the initial mode changed.
pub fn run(iteration: &mut Iteration) -> Result<usize> {
    let arena = iteration.arena;
    let stage = arena.objective.stage(iteration.fixpoint);
    let mut agenda = Agenda::new(iteration);
    let lagging = &iteration.levels[..iteration.regions.len()];
    let mut delays = Delays::new(lagging.iter().filter_map(|level| level.hold.samples()));
    let mut round = 1;
    let mut last_change = 0;
    loop {
        if !agenda.sites.is_empty() {
            iteration.setting.report_round(stage)?;
        }
        let findings = visit_in_parallel(iteration, &agenda.sites)?;
        if arena.lists_inputs && iteration.fixpoint == Fixpoint::Least {
            list_approaching_inputs(iteration, &findings);
        }
        let changed = findings.iter().flat_map(|found| &found.sites);
        if let Some(first_mode) = changed.map(|(site, _)| site.mode).min() {
            last_change = if first_mode == 0 { round } else { last_change };
            delays.push(round, findings);
        }
        iteration.is_first_round = false;
        let show = |level: usize, findings: Option<&Vec<Findings>>| {
            iteration.regions[level].apply(findings.map_or(&[], Vec::as_slice));
        };
        let Some(next) = delays.advance(show) else {
            break;
        };
        round = next;
        agenda.refill(iteration);
    }
    if arena.lists_inputs && iteration.fixpoint == Fixpoint::Greatest {
        list_staying_inputs(iteration)?;
    }
    Ok(last_change)
}

/// The work of the next round.
struct Agenda {
    /// Sorted, with no repeats, so that no two threads write the same word of a table.
    sites: Vec<Site>,
    /// For each mode, the modes being solved that read its region.
    readers: Vec<Vec<usize>>,
    /// Working memory, by tile.
    seen: Vec<bool>,
}

impl Agenda {
    /// The first round visits everything.
    fn new(iteration: &Iteration) -> Self {
        let tiles = iteration.geometry.tiling.tiles();
        let mut sites = Vec::new();
        let mut readers = vec![Vec::new(); iteration.arena.modes.len()];
        for mode in iteration.modes_being_solved() {
            sites.extend((0..tiles).map(|tile| Site { mode, tile }));
            for &successor in &iteration.successors[mode] {
                readers[successor].push(mode);
            }
        }
        Self {
            sites,
            readers,
            seen: vec![false; tiles],
        }
    }

    /// A later round visits the sites that may have a successor in the last change.
    fn refill(&mut self, iteration: &Iteration) {
        self.sites.clear();
        for (level, abstraction) in iteration.levels.iter().enumerate() {
            let regions = iteration.seen_by(level);
            for &changed in &regions.changed {
                let tiles = regions.frontiers[changed].upstream(abstraction, &mut self.seen);
                for &mode in &self.readers[changed] {
                    self.sites
                        .extend(tiles.iter().map(|&tile| Site { mode, tile }));
                }
            }
        }
        self.sites.sort_unstable();
        self.sites.dedup();
    }
}

fn visit_in_parallel(iteration: &Iteration, sites: &[Site]) -> Result<Vec<Findings>> {
    let visit = |part: &[Site]| {
        iteration.setting.watch.check()?;
        let found = visit_all(iteration, part);
        iteration
            .setting
            .watch
            .effort()
            .spend(found.effort as u64)?;
        Ok(found)
    };
    let tasks = 4 * rayon::current_num_threads();
    let size = sites.len().div_ceil(tasks).clamp(4, 256);
    if sites.len() <= size {
        Ok(vec![visit(sites)?])
    } else {
        sites.par_chunks(size).map(visit).collect()
    }
}

/// In a least fixpoint, an input is allowed if it leads nearer to the goal: into the regions as
/// they were before the round that gained its cell. So `findings` must not be applied yet.
fn list_approaching_inputs(iteration: &Iteration, findings: &[Findings]) {
    findings.par_iter().for_each(|found| {
        for (site, gained) in found.by_site() {
            list_inputs(iteration, site, Some(gained));
        }
    });
}

/// In a greatest fixpoint, an input is allowed if it stays in the final regions.
fn list_staying_inputs(iteration: &Iteration) -> Result<()> {
    let tiles = iteration.geometry.tiling.tiles();
    for mode in iteration.modes_being_solved() {
        iteration.setting.watch.check()?;
        (0..tiles)
            .into_par_iter()
            .for_each(|tile| list_inputs(iteration, Site { mode, tile }, None));
    }
    Ok(())
}
