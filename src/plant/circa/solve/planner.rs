//! The forward search for a choice in each reachable world.
//!
//! A trace to failure depends only on the choices in its own worlds, so it rules out the latest of
//! those for as long as the others stand. The search jumps back to that choice and keeps all the
//! rest (Ginsberg's dynamic backtracking, 1993). If every choice of a world is ruled out, the
//! reasons together blame an earlier one.

use super::lookahead::{Aim, Lookahead};
use super::trace::Trace;
use super::traps::mark_lost;
use super::verifier::{AtHaven, Verdict, verify};
use super::worlds::{Choice, Choices, Worlds};
use crate::base::error::Result;
use crate::plant::timed::budget::Budget;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// The worlds to look at for traps, for each backjump so far.
const TRAP_WORLDS_PER_BACKJUMP: usize = 256;
const MAX_TRAP_WORLDS: usize = 1 << 20;

/// The work of all searches for one problem.
#[derive(Default)]
pub struct Effort {
    pub verifications: usize,
    pub backjumps: usize,
    pub zones: usize,
}

impl Effort {
    pub fn count(&mut self, verdict: &Verdict) {
        self.verifications += 1;
        self.zones += verdict.zones;
    }
}

pub enum Outcome {
    /// A choice for exactly the worlds that are reachable.
    Safe(Choices),
    /// There is no safe plan, and this is how the last one that was tried fails.
    Fails(Trace),
}

/// Looks for a plan that is safe if every action starts within `latency`.
pub fn plan(
    worlds: &mut Worlds,
    latency: i32,
    aim: Aim,
    effort: &mut Effort,
    budget: &Budget,
) -> Result<Outcome> {
    let latencies = vec![Some(latency); worlds.domain.actions.len()];
    let mut planner = Planner::new(aim);
    loop {
        let verdict = verify(worlds, &planner.choices, &latencies, AtHaven::GoOn, budget)?;
        effort.count(&verdict);
        if let Some(trace) = verdict.failure {
            effort.backjumps += 1;
            if finds_traps(worlds, effort.backjumps, budget)? {
                if worlds.initial().any(|world| worlds.is_lost(Some(world))) {
                    return Ok(Outcome::Fails(trace));
                }
                // The order of the choices is out of date.
                planner = Planner::new(aim);
            } else if !planner.backjump(worlds, trace.worlds().collect()) {
                return Ok(Outcome::Fails(trace));
            }
        } else if verdict.havens.is_empty() {
            let reached = verdict.planned.into_iter();
            let choices = reached.map(|world| (world, planner.choices[&world]));
            return Ok(Outcome::Safe(choices.collect()));
        } else {
            for world in verdict.havens {
                budget.spend(1 << 14, || (verdict.zones, worlds.bytes()))?;
                // A world is left without a choice only when one that it blamed has changed, so one
                // is open.
                let is_open = planner.choose(worlds, world);
                assert!(is_open, "an unplanned world has a choice left");
            }
        }
    }
}

/// Looks for traps each time that the backjumps have doubled, which keeps the cost in proportion.
fn finds_traps(worlds: &mut Worlds, backjumps: usize, budget: &Budget) -> Result<bool> {
    let most = backjumps * TRAP_WORLDS_PER_BACKJUMP;
    Ok(backjumps.is_power_of_two() && most <= MAX_TRAP_WORLDS && mark_lost(worlds, most, budget)?)
}

/// What a world may choose.
struct Candidates {
    /// The best comes first.
    ranked: Vec<Choice>,
    /// The planner's `choices_made` when the world got its last choice.
    chosen_at: usize,
}

/// A choice that fails for as long as the worlds in `blamed` keep theirs.
struct Nogood {
    choice: Choice,
    blamed: BTreeSet<u32>,
}

struct Planner {
    aim: Aim,
    lookahead: Lookahead,
    choices: Choices,
    /// For each world that has had a choice.
    candidates: FxHashMap<u32, Candidates>,
    nogoods: FxHashMap<u32, Vec<Nogood>>,
    choices_made: usize,
}

impl Planner {
    fn new(aim: Aim) -> Self {
        Self {
            aim,
            lookahead: Lookahead::default(),
            choices: Choices::default(),
            candidates: FxHashMap::default(),
            nogoods: FxHashMap::default(),
            choices_made: 0,
        }
    }

    /// Gives `world` its best choice that isn't ruled out, if it has one.
    fn choose(&mut self, worlds: &mut Worlds, world: u32) -> bool {
        let candidates = self.candidates.entry(world).or_insert_with(|| Candidates {
            ranked: self.lookahead.choices(worlds, world, self.aim),
            chosen_at: 0,
        });
        let nogoods = self.nogoods.get(&world).map_or(&[][..], Vec::as_slice);
        let is_open = |choice: &Choice| nogoods.iter().all(|nogood| nogood.choice != *choice);
        let Some(choice) = candidates.ranked.iter().copied().find(is_open) else {
            return false;
        };
        self.choices_made += 1;
        candidates.chosen_at = self.choices_made;
        self.choices.insert(world, choice);
        true
    }

    /// Changes one of the choices in `blamed`, which can't all stand. False if no plan at all is
    /// left.
    fn backjump(&mut self, worlds: &mut Worlds, mut blamed: BTreeSet<u32>) -> bool {
        while let Some(world) = self.latest(&blamed) {
            blamed.remove(&world);
            let choice = self.take_back(world);
            self.nogoods
                .entry(world)
                .or_default()
                .push(Nogood { choice, blamed });
            if self.choose(worlds, world) {
                return true;
            }
            let nogoods = self.nogoods[&world].iter();
            blamed = nogoods.flat_map(|nogood| &nogood.blamed).copied().collect();
        }
        false
    }

    fn latest(&self, worlds: &BTreeSet<u32>) -> Option<u32> {
        worlds
            .iter()
            .copied()
            .max_by_key(|world| self.candidates[world].chosen_at)
    }

    /// Removes the choice of `world`, and the nogoods that rest on it.
    fn take_back(&mut self, world: u32) -> Choice {
        self.nogoods.retain(|_, nogoods| {
            nogoods.retain(|nogood| !nogood.blamed.contains(&world));
            !nogoods.is_empty()
        });
        self.choices
            .remove(&world)
            .expect("only planned worlds are blamed")
    }
}
