//! Finds worlds that are lost for every plan, whatever the clocks and the executive are doing when they are entered.
//!
//! A *trap* for a process is a set of worlds in which it is enabled and can lead to a lost one, and which no action
//! and no reliable process is sure to leave. The environment stays in it until the process is due. Time does pass
//! there, since every upper bound is at least 1. Without this, the search would find that out again for every way in.

use super::worlds::{Enabled, Worlds};
use crate::base::error::Result;
use crate::plant::timed::budget::Budget;
use rustc_hash::FxHashSet;

/// Adds to the lost worlds those that the first `most` worlds show to be so. Returns whether there were any.
pub fn mark_lost(worlds: &mut Worlds, most: usize, budget: &Budget) -> Result<bool> {
    let (mut all, domain, before) = (Vec::new(), worlds.domain, worlds.lost.len());
    let mut enabling = vec![Vec::new(); domain.processes.len()];
    while all.len() < worlds.count().min(most) {
        let exits = worlds.exits(all.len() as u32);
        exits
            .processes
            .iter()
            .enumerate()
            .for_each(|(at, own)| enabling[own.0].push((all.len() as u32, at)));
        all.push(exits);
        budget.spend(1 << 10, || (all.len(), worlds.bytes()))?;
    }
    let mut is_changed = true;
    while std::mem::take(&mut is_changed) {
        for (process, enabled) in domain.processes.iter().zip(&enabling) {
            let is_threatened = |&&(world, at): &&(u32, usize)| {
                !worlds.is_lost(Some(world))
                    && all[world as usize].processes[at]
                        .1
                        .iter()
                        .any(|&next| worlds.is_lost(next))
            };
            let mut trap: FxHashSet<u32> = enabled
                .iter()
                .filter(is_threatened)
                .map(|entry| entry.0)
                .collect();
            budget.spend(20 * enabled.len(), || (all.len(), worlds.bytes()))?;
            // A process that needs no time leaves none to get away.
            let mut is_shrinking = process.earliest > 0;
            while is_shrinking {
                let may_stay = |next: &Option<u32>| {
                    worlds.is_lost(*next) || next.is_some_and(|next| trap.contains(&next))
                };
                let has_way_out = |&world: &u32| {
                    let exits = &all[world as usize];
                    let reliable = exits
                        .processes
                        .iter()
                        .filter(|own| domain.processes[own.0].latest.is_some());
                    exits
                        .actions
                        .iter()
                        .chain(reliable)
                        .any(|(_, results): &Enabled| !results.iter().any(may_stay))
                };
                let open: Vec<u32> = trap.iter().copied().filter(has_way_out).collect();
                budget.spend(100 * trap.len(), || (all.len(), worlds.bytes()))?;
                is_shrinking = !open.is_empty();
                open.iter().for_each(|world| _ = trap.remove(world));
            }
            is_changed |= !trap.is_empty();
            worlds.lost.extend(trap);
        }
    }
    Ok(worlds.lost.len() > before)
}
