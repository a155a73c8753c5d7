//! A growing set of triples of a state, a zone and a set of instances, with its work list.

use crate::base::error::Result;
use crate::bdd::Bdd;
use crate::plant::timed::budget::Budget;
use crate::zone::Zone;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

pub struct Triple {
    pub state: u32,
    pub zone: Zone,
    pub instances: Bdd,
}

struct Entry {
    zone: Zone,
    instances: Bdd,
    /// Those of them that have not been popped yet. The entry is waiting exactly if there are any.
    new: Option<Bdd>,
}

#[derive(Default)]
pub struct Triples {
    /// For each state, entries with distinct zones.
    known: FxHashMap<u32, Vec<Entry>>,
    /// A state, and an index among its entries.
    waiting: VecDeque<(u32, usize)>,
    count: usize,
}

impl Triples {
    /// `other_bytes` is the memory in use outside this set.
    pub fn add(&mut self, triple: Triple, other_bytes: usize, budget: &Budget) -> Result<()> {
        let Triple {
            state,
            zone,
            mut instances,
        } = triple;
        let known = self.known.entry(state).or_default();
        let size = zone.entries().len();
        budget.spend((2 + known.len()) * (20 + size), || {
            (self.count, other_bytes + self.count * (100 + 4 * size))
        })?;
        for old in known.iter().filter(|old| zone.is_subset(&old.zone)) {
            instances = instances.without(&old.instances)?;
            if instances.is(false) {
                break;
            }
        }
        if instances.is(false) {
            return Ok(());
        }
        let Some(at) = known.iter().position(|old| old.zone == zone) else {
            self.waiting.push_back((state, known.len()));
            self.count += 1;
            known.push(Entry {
                zone,
                instances: instances.clone(),
                new: Some(instances),
            });
            return Ok(());
        };
        let entry = &mut known[at];
        entry.instances = entry.instances.or(&instances)?;
        match &mut entry.new {
            Some(new) => *new = new.or(&instances)?,
            None => {
                entry.new = Some(instances);
                self.waiting.push_back((state, at));
            }
        }
        Ok(())
    }

    /// A part of the set that has not been popped before.
    pub fn pop(&mut self) -> Option<Triple> {
        let (state, at) = self.waiting.pop_front()?;
        let entry = &mut self.known.get_mut(&state)?[at];
        Some(Triple {
            state,
            zone: entry.zone.clone(),
            instances: entry.new.take()?,
        })
    }

    pub fn zones(&self, state: u32) -> impl Iterator<Item = &Zone> {
        self.known
            .get(&state)
            .into_iter()
            .flatten()
            .map(|entry| &entry.zone)
    }
}
