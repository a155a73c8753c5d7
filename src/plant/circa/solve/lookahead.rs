//! Orders the choices in a world by a short look ahead: first away from failure, then towards the goal.
//!
//! Only an action that can lead to certain failure is left out, so the order decides nothing but speed and taste.

use super::verifier::Choice;
use super::worlds::Worlds;
use crate::plant::circa::problem::domain::{Cube, Domain, members};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The worlds that one look may expand.
const REACH: usize = 64;
/// The most steps that are counted to one value. A goal feature that isn't met counts as many again, so that giving
/// up one for good is worth it to meet two others.
const FAR: u32 = 16;

#[derive(Default)]
pub struct Lookahead {
    distances: FxHashMap<u32, u32>,
    doomed: FxHashMap<u32, bool>,
}

/// The steps to the goal if no value were ever lost, added up over its features.
fn relaxed_distance(domain: &Domain, world: &[u8]) -> u32 {
    let start = |(feature, &own): (&crate::plant::circa::problem::domain::Feature, &u8)| {
        Vec::from_iter(
            (0..feature.values.len()).map(|value| if value == usize::from(own) { 0 } else { FAR }),
        )
    };
    let mut costs: Vec<Vec<u32>> = domain.features.iter().zip(world).map(start).collect();
    let total = |cube: &Cube, costs: &[Vec<u32>]| -> u32 {
        let cheapest = |&(feature, values): &(usize, u64)| {
            members(values).map(|value| costs[feature][value]).min()
        };
        cube.iter().filter_map(cheapest).sum()
    };
    let mut is_changed = !domain.goal.is_empty();
    while std::mem::take(&mut is_changed) {
        for transition in domain
            .actions
            .iter()
            .chain(&domain.processes)
            .filter(|own| own.latest.is_some())
        {
            let cost = 1 + total(&transition.pre, &costs);
            for &(feature, value) in transition.outcomes.iter().flatten().flatten() {
                let known = &mut costs[feature][usize::from(value)];
                is_changed |= cost < *known;
                *known = cost.min(*known);
            }
        }
    }
    let unmet = domain
        .goal
        .iter()
        .filter(|&&(feature, values)| values >> world[feature] & 1 == 0);
    total(&domain.goal, &costs) + FAR * unmet.count() as u32
}

/// A move that the controller can count on: the choice that makes it, the most time that it takes, and its result.
type Lead = (Choice, i32, u32);

impl Lookahead {
    /// Whether processes that need no time can take the world to failure. It errs towards no.
    fn is_doomed(&mut self, worlds: &mut Worlds, result: Option<u32>) -> bool {
        let Some(world) = result.filter(|_| !worlds.is_lost(result)) else {
            return true;
        };
        *self.doomed.entry(world).or_insert_with(|| {
            let mut found = vec![world];
            for at in 0..REACH {
                let Some(&world) = found.get(at) else { break };
                let exits = worlds.exits(world);
                let sudden = exits
                    .processes
                    .iter()
                    .filter(|enabled| worlds.domain.processes[enabled.0].earliest == 0);
                for next in sudden.flat_map(|enabled| &enabled.1) {
                    let Some(next) = next else { return true };
                    found.extend((found.len() < REACH && !found.contains(next)).then_some(next));
                }
            }
            false
        })
    }

    fn leads(&mut self, worlds: &mut Worlds, world: u32) -> Vec<Lead> {
        let (exits, domain, mut leads) = (worlds.exits(world), worlds.domain, Vec::new());
        let actions = exits
            .actions
            .iter()
            .map(|(at, results)| (Some(*at), domain.actions[*at].latest, results));
        let processes = exits
            .processes
            .iter()
            .map(|(at, results)| (None, domain.processes[*at].latest, results));
        for (choice, time, results) in actions.chain(processes) {
            if let Some(time) =
                time.filter(|_| !results.iter().any(|&next| self.is_doomed(worlds, next)))
            {
                leads.extend(results.iter().flatten().map(|&next| (choice, time, next)));
            }
        }
        leads
    }

    /// For each first choice, the steps that it takes to disable every process that would now lead to failure, in time.
    fn escapes(
        &mut self,
        worlds: &mut Worlds,
        world: u32,
        leads: &[Lead],
    ) -> FxHashMap<Choice, usize> {
        let (exits, mut steps) = (worlds.exits(world), FxHashMap::default());
        let mut threats: Vec<_> = exits.processes.iter().collect();
        threats.retain(|enabled| enabled.1.iter().any(|&next| self.is_doomed(worlds, next)));
        let Some(left) = threats
            .iter()
            .map(|threat| worlds.domain.processes[threat.0].earliest)
            .min()
        else {
            return steps;
        };
        // Each threat that is still enabled counts as one more step.
        let entry = |worlds: &mut Worlds, depth: usize, time: i32, world: u32| {
            let is_threat = |process: usize| threats.iter().any(|threat| threat.0 == process);
            let enabled = worlds
                .exits(world)
                .processes
                .iter()
                .filter(|own| is_threat(own.0))
                .count();
            Reverse((depth + enabled, enabled, depth, time, world))
        };
        for &(choice, time, next) in leads {
            let mut waiting = BinaryHeap::from([entry(worlds, 1, time, next)]);
            let mut seen = FxHashSet::from_iter([world, next]);
            while let Some(Reverse((_, enabled, depth, time, world))) = waiting.pop() {
                if time >= left {
                    continue;
                } else if enabled == 0 {
                    steps
                        .entry(choice)
                        .and_modify(|known: &mut usize| *known = depth.min(*known))
                        .or_insert(depth);
                    break;
                } else if seen.len() < REACH {
                    let further = self
                        .leads(worlds, world)
                        .into_iter()
                        .filter(|lead| seen.insert(lead.2));
                    waiting.extend(
                        further.map(|(_, more, next)| entry(worlds, depth + 1, time + more, next)),
                    );
                }
            }
        }
        steps
    }

    fn distance(&mut self, worlds: &Worlds, world: u32) -> u32 {
        *self
            .distances
            .entry(world)
            .or_insert_with(|| relaxed_distance(worlds.domain, worlds.get(world)))
    }

    /// For each first choice, the least distance from the goal that a best-first search comes to, and in how many steps.
    fn prospects(
        &mut self,
        worlds: &mut Worlds,
        world: u32,
        leads: &[Lead],
    ) -> FxHashMap<Choice, (u32, u32)> {
        let mut best = FxHashMap::from_iter([(None, (self.distance(worlds, world), 0))]);
        let (mut waiting, mut seen) = (BinaryHeap::new(), FxHashSet::default());
        let mut found: Vec<(Choice, u32, u32)> =
            leads.iter().map(|lead| (lead.0, 1, lead.2)).collect();
        for _ in 0..REACH {
            for (choice, depth, next) in found
                .drain(..)
                .filter(|each| each.2 != world && seen.insert((each.0, each.2)))
            {
                // A step into danger counts twice, so that it is taken only where it helps.
                let exits = worlds.exits(next);
                let is_risky = exits
                    .processes
                    .iter()
                    .flat_map(|own| &own.1)
                    .any(|&end| self.is_doomed(worlds, end));
                let score = (self.distance(worlds, next), depth + u32::from(is_risky));
                best.entry(choice)
                    .and_modify(|known| *known = score.min(*known))
                    .or_insert(score);
                waiting.push(Reverse((
                    score.0 + score.1,
                    score,
                    choice.is_none(),
                    choice,
                    next,
                )));
            }
            let Some(Reverse((_, (1.., depth), _, choice, next))) = waiting.pop() else {
                break;
            };
            found.extend(
                self.leads(worlds, next)
                    .into_iter()
                    .map(|lead| (choice, depth + 1, lead.2)),
            );
        }
        best
    }

    /// The choices worth trying, the best first. Doing nothing is among them.
    pub fn choices(&mut self, worlds: &mut Worlds, world: u32, heeds_goal: bool) -> Vec<Choice> {
        let leads = self.leads(worlds, world);
        let escapes = self.escapes(worlds, world, &leads);
        let prospects = if heeds_goal {
            self.prospects(worlds, world, &leads)
        } else {
            FxHashMap::default()
        };
        let mut choices: Vec<Choice> = leads.iter().map(|lead| lead.0).chain([None]).collect();
        // Where an action does as well as waiting for a process, the two can overlap.
        choices.sort_by_key(|choice| {
            let prospect = prospects.get(choice).copied().unwrap_or((u32::MAX, 0));
            (
                escapes.get(choice).copied().unwrap_or(usize::MAX),
                prospect,
                choice.is_none() == heeds_goal,
                *choice,
            )
        });
        choices.dedup();
        choices
    }
}
