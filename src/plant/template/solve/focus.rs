//! The forward half of the focus abstraction (Finkbeiner and Peter 2012, section 4.2).
//!
//! A *focus* is a set of instances, treated as one that has every move that any of them has.

use super::product::Product;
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
        Ok(*self.0.entry(set).or_insert(share))
    }
}

#[derive(Default)]
pub struct Reached {
    pub zones: BTreeMap<u32, Federation>,
    /// `None` if `zones` holds all that an instance of the focus reaches. Otherwise the search was cut short, and
    /// these instances have the first move that parts the focus.
    pub split: Option<Bdd>,
    /// The zones that were stored.
    pub count: usize,
}

/// Follows to their end the moves that the whole focus has, and then the others for `allowance` more zones.
pub fn reach(
    product: &mut Product,
    focus: &Bdd,
    allowance: usize,
    budget: &Budget,
) -> Result<Reached> {
    let (mut reached, mut shares, mut split) = (Reached::default(), Shares::default(), None);
    let first = product.settle(0, Zone::origin(product.clocks()));
    reached.zones.insert(0, first.clone().into_iter().collect());
    let (mut waiting, mut put_off) = (
        VecDeque::from_iter(first.map(|zone| (0, zone))),
        VecDeque::new(),
    );
    let mut limit = None;
    loop {
        if waiting.is_empty() && limit.is_none() {
            (waiting, limit) = (
                std::mem::take(&mut put_off),
                Some(reached.count.saturating_add(allowance)),
            );
        }
        let Some((state, zone)) = waiting.pop_front() else {
            return Ok(reached);
        };
        if limit.is_some_and(|limit| reached.count >= limit) {
            return Ok(Reached { split, ..reached });
        } else if !reached.zones[&state].zones().contains(&zone) {
            continue;
        }
        let (exits, mut is_put_off) = (product.exits(state, budget)?, false);
        for step in &exits.moves {
            let share = shares.of(step.set, product, focus)?;
            let Some(next) = (share != Share::None)
                .then(|| product.successor(&zone, step))
                .flatten()
            else {
                continue;
            };
            if share == Share::Some && limit.is_none() {
                split.get_or_insert_with(|| product.set(step.set).clone());
                is_put_off = true;
                continue;
            }
            let known = reached.zones.entry(step.target).or_default();
            if !known.zones().iter().any(|old| next.is_subset(old)) {
                known.add(next.clone());
                waiting.push_back((step.target, next));
                reached.count += 1;
            }
        }
        let size = zone.entries().len();
        budget.spend((1 + exits.moves.len()) * (50 + size), || {
            (
                reached.count,
                product.bytes + reached.count * (100 + 8 * size),
            )
        })?;
        put_off.extend(is_put_off.then_some((state, zone)));
    }
}
