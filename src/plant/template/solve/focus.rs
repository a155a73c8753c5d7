//! The forward half of the focus abstraction (Finkbeiner and Peter 2012, section 4.2).
//!
//! A *focus* is a set of instances, treated as one that has every move that any of them has.

use super::product::{INITIAL_STATE, Product};
use crate::base::error::Result;
use crate::bdd::Bdd;
use crate::plant::timed::budget::Budget;
use crate::zone::{Federation, Zone};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, VecDeque};

/// How many instances of the focus have a move.
#[derive(Clone, Copy, PartialEq)]
pub enum Share {
    None,
    Some,
    All,
}

/// The share of one focus in each of the product's sets, as far as it has been asked for.
#[derive(Default)]
pub struct Shares(FxHashMap<u32, Share>);

impl Shares {
    pub fn of(&mut self, set: u32, product: &Product, focus: &Bdd) -> Result<Share> {
        if let Some(&share) = self.0.get(&set) {
            return Ok(share);
        }
        let share = match focus.and(product.set(set))? {
            having if having == *focus => Share::All,
            having if having.is(false) => Share::None,
            _ => Share::Some,
        };
        self.0.insert(set, share);
        Ok(share)
    }
}

/// What a forward search found for a focus.
pub struct Reached {
    pub focus: Bdd,
    /// By state.
    pub zones: BTreeMap<u32, Federation>,
    /// `None` if `zones` holds all that an instance of the focus reaches. Otherwise the search was
    /// cut short, and these instances have the first move that parts the focus.
    pub split: Option<Bdd>,
    /// The zones that were stored.
    pub count: usize,
}

/// Follows to their end the moves that the whole focus has, and then the others for `allowance`
/// more zones.
pub fn reach(
    product: &mut Product,
    focus: &Bdd,
    allowance: usize,
    budget: &Budget,
) -> Result<Reached> {
    let mut search = Forward::new(product, focus);
    while let Some((state, zone)) = search.waiting.pop_front() {
        search.expand(product, state, zone, Phase::CommonMoves, budget)?;
    }
    search.waiting = std::mem::take(&mut search.put_off);
    let limit = search.reached.count.saturating_add(allowance);
    while let Some((state, zone)) = search.waiting.pop_front() {
        if search.reached.count >= limit {
            return Ok(search.reached);
        }
        search.expand(product, state, zone, Phase::AllMoves, budget)?;
    }
    Ok(Reached {
        split: None,
        ..search.reached
    })
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    CommonMoves,
    AllMoves,
}

struct Forward {
    reached: Reached,
    shares: Shares,
    waiting: VecDeque<(u32, Zone)>,
    /// Those that have a move of only a part of the focus.
    put_off: VecDeque<(u32, Zone)>,
}

impl Forward {
    fn new(product: &Product, focus: &Bdd) -> Self {
        let first = product.initial_zone();
        Self {
            reached: Reached {
                focus: focus.clone(),
                zones: BTreeMap::from([(INITIAL_STATE, first.clone().into_iter().collect())]),
                split: None,
                count: 0,
            },
            shares: Shares::default(),
            waiting: VecDeque::from_iter(first.map(|zone| (INITIAL_STATE, zone))),
            put_off: VecDeque::new(),
        }
    }

    fn expand(
        &mut self,
        product: &mut Product,
        state: u32,
        zone: Zone,
        phase: Phase,
        budget: &Budget,
    ) -> Result<()> {
        let is_subsumed = !self.reached.zones[&state].zones().contains(&zone);
        if is_subsumed {
            return Ok(());
        }
        let exits = product.exits(state, budget)?;
        let mut is_put_off = false;
        for step in &exits.moves {
            let share = self.shares.of(step.set, product, &self.reached.focus)?;
            if share == Share::None {
                continue;
            }
            let Some(next) = product.successor(&zone, step) else {
                continue;
            };
            if share == Share::Some && phase == Phase::CommonMoves {
                self.reached
                    .split
                    .get_or_insert_with(|| product.set(step.set).clone());
                is_put_off = true;
            } else {
                self.store(step.target, next);
            }
        }
        let size = zone.entries().len();
        let count = self.reached.count;
        budget.spend((1 + exits.moves.len()) * (50 + size), || {
            (count, product.bytes + count * (100 + 8 * size))
        })?;
        if is_put_off {
            self.put_off.push_back((state, zone));
        }
        Ok(())
    }

    fn store(&mut self, state: u32, zone: Zone) {
        let known = self.reached.zones.entry(state).or_default();
        if !known.zones().iter().any(|old| zone.is_subset(old)) {
            known.add(zone.clone());
            self.waiting.push_back((state, zone));
            self.reached.count += 1;
        }
    }
}
