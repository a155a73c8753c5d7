//! Test-action pairs, and whether a loop of them meets their periods.
//!
//! A loop is written as an *order*: the pair that each of its slots tests.

use crate::plant::circa::problem::domain::{Cube, Domain, Literal, holds};
use serde::{Deserialize, Serialize};
use std::fmt::Write;

/// The most slots of the loop from one test of a pair to the next, if there is a bound.
pub type Period = Option<u32>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pair {
    pub action: usize,
    /// A disjunction, which isn't empty.
    pub test: Vec<Cube>,
    /// The one that safety needs.
    pub period: Period,
}

impl Pair {
    pub fn fires(&self, world: &[u8]) -> bool {
        self.test.iter().any(|cube| holds(cube, world))
    }

    /// Whether every index and the period are within the bounds of `domain`.
    pub(super) fn fits(&self, domain: &Domain) -> bool {
        let is_valid = |literal: &Literal| {
            let feature = domain.features.get(literal.feature);
            literal.values != 0 && feature.is_some_and(|own| literal.values & !own.all() == 0)
        };
        self.action < domain.actions.len()
            && !self.test.is_empty()
            && self.test.iter().flatten().all(is_valid)
            && self
                .period
                .is_none_or(|period| (1..=domain.longest_period()).contains(&period))
    }
}

pub fn describe(domain: &Domain, pairs: &[Pair]) -> String {
    let mut out = String::new();
    for (number, pair) in (1..).zip(pairs) {
        let name = &domain.actions[pair.action].name;
        let within = match pair.period {
            Some(period) => format!(", tested within {}", domain.time_of(period)),
            None => String::new(),
        };
        let cubes: Vec<String> = pair.test.iter().map(|cube| domain.describe(cube)).collect();
        let test = cubes.join("\n    or ");
        let _ = writeln!(out, "pair {number}: {name}{within}\n  when {test}");
    }
    out
}

/// For each of `count` pairs, the most slots from one of its turns to the next. `None` if it has no
/// turn.
pub fn gaps(order: &[usize], count: usize) -> Vec<Period> {
    let mut last_turn = vec![None; count];
    let mut widest = vec![None; count];
    // Two rounds show the gap across the end of the loop.
    for (slot, &pair) in order.iter().chain(order).enumerate() {
        if let Some(last) = last_turn[pair].replace(slot) {
            widest[pair] = widest[pair].max(Some((slot - last) as u32));
        }
    }
    widest
}

/// Whether every pair has a turn, and comes again within its period.
pub fn meets(order: &[usize], periods: &[Period]) -> bool {
    let mut both = gaps(order, periods.len()).into_iter().zip(periods);
    both.all(|(gap, period)| gap.is_some_and(|gap| period.is_none_or(|most| gap <= most)))
}
