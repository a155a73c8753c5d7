//! The forward search for a choice in each reachable world.
//!
//! A trace to failure depends only on the choices in its own worlds, so it rules out the latest of those for as long
//! as the others stand. The search jumps back to that choice and keeps all the rest (Ginsberg's dynamic
//! backtracking, 1993). If every choice of a world is ruled out, the reasons together blame an earlier one.

use super::lookahead::Lookahead;
use super::traps::mark_lost;
use super::verifier::{Choice, Choices, Trace, verify};
use super::worlds::Worlds;
use crate::base::error::Result;
use crate::plant::timed::budget::Budget;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// The worlds to look at for traps: for each backjump so far, and at most.
const TRAP_WORLDS: [usize; 2] = [256, 1 << 20];

/// The work of all searches for one problem.
#[derive(Default)]
pub struct Effort {
    pub verifications: usize,
    pub backjumps: usize,
    pub zones: usize,
}

struct Planner<'a, 'b> {
    worlds: &'a mut Worlds<'b>,
    heeds_goal: bool,
    lookahead: Lookahead,
    choices: Choices,
    /// For each world that has had a choice, all that it may have, and when it got the last.
    options: FxHashMap<u32, (Vec<Choice>, usize)>,
    /// Choices that fail, each with the other worlds whose present choices make it so.
    ruled_out: FxHashMap<u32, Vec<(Choice, BTreeSet<u32>)>>,
    clock: usize,
}

/// A choice for exactly the worlds that are reachable if every action starts within `latency`. If there is no such
/// plan, how the last one that was tried fails.
pub fn plan(
    worlds: &mut Worlds,
    (latency, heeds_goal): (i32, bool),
    effort: &mut Effort,
    budget: &Budget,
) -> Result<std::result::Result<Choices, Trace>> {
    let latencies = vec![Some(latency); worlds.domain.actions.len()];
    let (lookahead, choices, options, ruled_out) = Default::default();
    let mut planner = Planner {
        worlds,
        heeds_goal,
        lookahead,
        choices,
        options,
        ruled_out,
        clock: 0,
    };
    loop {
        let verdict = verify(
            planner.worlds,
            (&planner.choices, &latencies),
            false,
            budget,
        )?;
        (effort.verifications, effort.zones) =
            (effort.verifications + 1, effort.zones + verdict.zones);
        if let Some(trace) = verdict.failure {
            effort.backjumps += 1;
            let most = effort.backjumps * TRAP_WORLDS[0];
            if effort.backjumps.is_power_of_two()
                && most <= TRAP_WORLDS[1]
                && mark_lost(planner.worlds, most, budget)?
            {
                if (0..planner.worlds.domain.initial.len() as u32)
                    .any(|world| planner.worlds.is_lost(Some(world)))
                {
                    return Ok(Err(trace));
                }
                // The order of the choices is out of date.
                (
                    planner.lookahead,
                    planner.choices,
                    planner.options,
                    planner.ruled_out,
                ) = Default::default();
            } else if !planner.backjump(trace.steps.iter().map(|step| step.0).collect()) {
                return Ok(Err(trace));
            }
        } else if verdict.havens.is_empty() {
            return Ok(Ok(verdict
                .planned
                .into_iter()
                .map(|world| (world, planner.choices[&world]))
                .collect()));
        } else {
            for world in verdict.havens {
                budget.spend(1 << 14, || (verdict.zones, planner.worlds.bytes()))?;
                // A world is left without a choice only when one that it blamed has changed, so one is open.
                let is_open = planner.choose(world);
                assert!(is_open, "an unplanned world has a choice left");
            }
        }
    }
}

impl Planner<'_, '_> {
    /// Gives `world` its best choice that isn't ruled out, if it has one.
    fn choose(&mut self, world: u32) -> bool {
        let ranked = || {
            (
                self.lookahead.choices(self.worlds, world, self.heeds_goal),
                0,
            )
        };
        let (options, when) = self.options.entry(world).or_insert_with(ranked);
        let ruled_out = self.ruled_out.get(&world).map_or(&[][..], Vec::as_slice);
        let Some(&choice) = options
            .iter()
            .find(|&&choice| ruled_out.iter().all(|out| out.0 != choice))
        else {
            return false;
        };
        self.clock += 1;
        *when = self.clock;
        self.choices.insert(world, choice);
        true
    }

    /// Changes one of the choices in `blamed`, which can't all stand. False if no plan at all is left.
    fn backjump(&mut self, mut blamed: BTreeSet<u32>) -> bool {
        while let Some(world) = blamed
            .iter()
            .copied()
            .max_by_key(|world| self.options[world].1)
        {
            blamed.remove(&world);
            let choice = self
                .choices
                .remove(&world)
                .expect("only planned worlds are blamed");
            self.ruled_out.retain(|_, reasons| {
                reasons.retain(|reason| !reason.1.contains(&world));
                !reasons.is_empty()
            });
            self.ruled_out
                .entry(world)
                .or_default()
                .push((choice, blamed));
            if self.choose(world) {
                return true;
            }
            blamed = self.ruled_out[&world]
                .iter()
                .flat_map(|reason| reason.1.iter().copied())
                .collect();
        }
        false
    }
}
