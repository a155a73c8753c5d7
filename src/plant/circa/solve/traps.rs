//! Finds worlds that are lost for every plan, whatever the clocks and the executive are doing when
//! they are entered.
//!
//! A *trap* for a process is a set of worlds in which it is enabled and can lead to a lost one, and
//! which no action and no reliable process is sure to leave. The environment stays in it until the
//! process is due. Time does pass there, since every upper bound is at least 1. Without this, the
//! search would find that out again for every way in.

use super::worlds::{Enabled, Exits, Worlds};
use crate::base::error::Result;
use crate::plant::timed::budget::Budget;
use rustc_hash::FxHashSet;
use std::rc::Rc;

/// Adds to the lost worlds those that the first `most` worlds show to be so. Returns whether there
/// were any.
pub fn mark_lost(worlds: &mut Worlds, most: usize, budget: &Budget) -> Result<bool> {
    let known = worlds.lost.len();
    let graph = Graph::explore(worlds, most, budget)?;
    loop {
        let before = worlds.lost.len();
        for process in 0..worlds.domain.processes.len() {
            let trap = graph.largest_trap(worlds, process, budget)?;
            worlds.lost.extend(trap);
        }
        if worlds.lost.len() == before {
            return Ok(before > known);
        }
    }
}

/// The first worlds, by their numbers.
struct Graph {
    exits: Vec<Rc<Exits>>,
    /// For each process, the worlds that enable it, with its place among their processes.
    enabling: Vec<Vec<(u32, usize)>>,
}

impl Graph {
    fn explore(worlds: &mut Worlds, most: usize, budget: &Budget) -> Result<Self> {
        let mut graph = Self {
            exits: Vec::new(),
            enabling: vec![Vec::new(); worlds.domain.processes.len()],
        };
        while graph.exits.len() < worlds.count().min(most) {
            let world = graph.exits.len() as u32;
            let exits = worlds.exits(world);
            for (place, enabled) in exits.processes.iter().enumerate() {
                graph.enabling[enabled.index].push((world, place));
            }
            graph.exits.push(exits);
            graph.spend(1 << 10, worlds, budget)?;
        }
        Ok(graph)
    }

    /// It has no world that is known to be lost.
    fn largest_trap(
        &self,
        worlds: &Worlds,
        process: usize,
        budget: &Budget,
    ) -> Result<FxHashSet<u32>> {
        let mut trap = FxHashSet::default();
        for &(world, place) in &self.enabling[process] {
            let results = &self.exits[world as usize].processes[place].results;
            if !worlds.is_lost(Some(world)) && results.iter().any(|&next| worlds.is_lost(next)) {
                trap.insert(world);
            }
        }
        self.spend(20 * self.enabling[process].len(), worlds, budget)?;
        // A process that needs no time leaves none to get away.
        if worlds.domain.processes[process].earliest == 0 {
            return Ok(trap);
        }
        loop {
            let is_open = |&world: &u32| self.has_way_out(worlds, world, &trap);
            let open: Vec<u32> = trap.iter().copied().filter(is_open).collect();
            self.spend(100 * trap.len(), worlds, budget)?;
            if open.is_empty() {
                return Ok(trap);
            }
            for world in open {
                trap.remove(&world);
            }
        }
    }

    /// Whether an action or a reliable process is sure to leave `trap` for a world that isn't lost.
    fn has_way_out(&self, worlds: &Worlds, world: u32, trap: &FxHashSet<u32>) -> bool {
        let exits = &self.exits[world as usize];
        let is_reliable = |enabled: &&Enabled| worlds.domain.processes[enabled.index].is_reliable();
        let is_outside = |&next: &Option<u32>| {
            !worlds.is_lost(next) && next.is_some_and(|next| !trap.contains(&next))
        };
        let reliable = exits.processes.iter().filter(is_reliable);
        exits
            .actions
            .iter()
            .chain(reliable)
            .any(|enabled| enabled.results.iter().all(is_outside))
    }

    fn spend(&self, work: usize, worlds: &Worlds, budget: &Budget) -> Result<()> {
        budget.spend(work, || (self.exits.len(), worlds.bytes()))
    }
}
