//! Orders the choices in a world by a short look ahead: first away from failure, then towards the
//! goal.
//!
//! Only an action that can lead to certain failure is left out, so the order decides nothing but
//! speed and taste.

use super::worlds::{Choice, Enabled, Worlds};
use crate::plant::circa::problem::domain::{Cube, Domain, Literal, members};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The worlds that one look may expand.
const REACH: usize = 64;
/// The most steps that are counted to one value. A goal feature that isn't met counts as many
/// again, so that giving up one for good is worth it to meet two others.
const FAR: u32 = 16;

/// What a plan is chosen for.
#[derive(Clone, Copy, PartialEq)]
pub enum Aim {
    SafetyAndGoal,
    Safety,
}

/// A move that the controller can count on: an action, or a reliable process that it waits for.
#[derive(Clone, Copy)]
struct Move {
    choice: Choice,
    /// The most that it takes.
    time: i32,
    result: u32,
}

/// A world in the search for a way out of danger. The least is expanded first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct EscapeNode {
    /// `steps`, and one more for each of `threats`.
    estimate: usize,
    /// Those that are still enabled.
    threats: usize,
    steps: usize,
    time: i32,
    world: u32,
}

/// How near the goal some moves come. Less is better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Prospect {
    distance: u32,
    steps: u32,
}

impl Prospect {
    const NONE: Self = Self {
        distance: u32::MAX,
        steps: 0,
    };
}

/// A world in the search for the goal. The least is expanded first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct GoalNode {
    estimate: u32,
    prospect: Prospect,
    starts_by_waiting: bool,
    first_choice: Choice,
    world: u32,
}

/// What has been worked out for each world so far.
#[derive(Default)]
pub struct Lookahead {
    distances: FxHashMap<u32, u32>,
    can_fail_at_once: FxHashMap<u32, bool>,
}

impl Lookahead {
    /// The choices worth trying, the best first. Doing nothing is among them.
    pub fn choices(&mut self, worlds: &mut Worlds, world: u32, aim: Aim) -> Vec<Choice> {
        let moves = self.moves(worlds, world);
        let escapes = self.escapes(worlds, world, &moves);
        let prospects = match aim {
            Aim::SafetyAndGoal => self.prospects(worlds, world, &moves),
            Aim::Safety => FxHashMap::default(),
        };
        let mut choices: Vec<Choice> = moves.iter().map(|step| step.choice).chain([None]).collect();
        choices.sort_by_key(|choice| {
            let escape = escapes.get(choice).copied().unwrap_or(usize::MAX);
            let prospect = prospects.get(choice).copied().unwrap_or(Prospect::NONE);
            // Where an action does as well as waiting for a process, the two can overlap. With no
            // goal, it would only take up a slot.
            let loses_ties = match aim {
                Aim::SafetyAndGoal => choice.is_none(),
                Aim::Safety => choice.is_some(),
            };
            (escape, prospect, loses_ties, *choice)
        });
        choices.dedup();
        choices
    }

    /// Leaves out the transitions that are dangerous.
    fn moves(&mut self, worlds: &mut Worlds, world: u32) -> Vec<Move> {
        let domain = worlds.domain;
        let exits = worlds.exits(world);
        let actions = exits
            .actions
            .iter()
            .map(|own| (Some(own.index), &domain.actions[own.index], own));
        let processes = exits
            .processes
            .iter()
            .map(|own| (None, &domain.processes[own.index], own));
        let mut moves = Vec::new();
        for (choice, transition, enabled) in actions.chain(processes) {
            if let Some(time) = transition.latest
                && !self.is_dangerous(worlds, enabled)
            {
                let results = enabled.results.iter().flatten();
                moves.extend(results.map(|&result| Move {
                    choice,
                    time,
                    result,
                }));
            }
        }
        moves
    }

    /// Whether a transition may lead to failure, or to where failure needs no more time.
    fn is_dangerous(&mut self, worlds: &mut Worlds, enabled: &Enabled) -> bool {
        enabled.results.iter().any(|&result| match result {
            Some(world) if !worlds.is_lost(result) => *self
                .can_fail_at_once
                .entry(world)
                .or_insert_with(|| can_fail_at_once(worlds, world)),
            _ => true,
        })
    }

    /// For each first choice, the steps that it takes to disable every dangerous process in time.
    fn escapes(
        &mut self,
        worlds: &mut Worlds,
        world: u32,
        moves: &[Move],
    ) -> FxHashMap<Choice, usize> {
        let mut threats = Vec::new();
        for enabled in &worlds.exits(world).processes {
            if self.is_dangerous(worlds, enabled) {
                threats.push(enabled.index);
            }
        }
        let mut least = FxHashMap::default();
        for &first in moves {
            if let Some(steps) = self.escape(worlds, world, first, &threats) {
                let known = least.entry(first.choice).or_insert(steps);
                *known = steps.min(*known);
            }
        }
        least
    }

    /// The steps from `start`, with `first` among them, that disable all of `threats` before any
    /// can happen.
    fn escape(
        &mut self,
        worlds: &mut Worlds,
        start: u32,
        first: Move,
        threats: &[usize],
    ) -> Option<usize> {
        let processes = &worlds.domain.processes;
        let deadline = threats
            .iter()
            .map(|&threat| processes[threat].earliest)
            .min()?;
        let node = |worlds: &mut Worlds, steps: usize, time: i32, world: u32| {
            let exits = worlds.exits(world);
            let enabled = exits.processes.iter().map(|own| own.index);
            let threats = enabled.filter(|process| threats.contains(process)).count();
            Reverse(EscapeNode {
                estimate: steps + threats,
                threats,
                steps,
                time,
                world,
            })
        };
        let mut waiting = BinaryHeap::from([node(worlds, 1, first.time, first.result)]);
        let mut seen = FxHashSet::from_iter([start, first.result]);
        while let Some(Reverse(best)) = waiting.pop() {
            if best.time >= deadline {
                continue;
            }
            if best.threats == 0 {
                return Some(best.steps);
            }
            if seen.len() >= REACH {
                continue;
            }
            for step in self.moves(worlds, best.world) {
                if seen.insert(step.result) {
                    waiting.push(node(
                        worlds,
                        best.steps + 1,
                        best.time + step.time,
                        step.result,
                    ));
                }
            }
        }
        None
    }

    /// For each first choice, the best prospect that a best-first search comes to.
    fn prospects(
        &mut self,
        worlds: &mut Worlds,
        start: u32,
        moves: &[Move],
    ) -> FxHashMap<Choice, Prospect> {
        let staying = Prospect {
            distance: self.distance(worlds, start),
            steps: 0,
        };
        let mut best = FxHashMap::from_iter([(None, staying)]);
        let mut waiting = BinaryHeap::new();
        let mut seen = FxHashSet::default();
        // The worlds that the last expansion found, each after the first choice that leads to it.
        let mut found: Vec<(Choice, u32)> = moves
            .iter()
            .map(|step| (step.choice, step.result))
            .collect();
        let mut steps = 1;
        for _ in 0..REACH {
            for (first_choice, world) in found.drain(..) {
                if world == start || !seen.insert((first_choice, world)) {
                    continue;
                }
                let prospect = self.prospect(worlds, world, steps);
                let known = best.entry(first_choice).or_insert(prospect);
                *known = prospect.min(*known);
                waiting.push(Reverse(GoalNode {
                    estimate: prospect.distance + prospect.steps,
                    prospect,
                    starts_by_waiting: first_choice.is_none(),
                    first_choice,
                    world,
                }));
            }
            let Some(Reverse(node)) = waiting.pop() else {
                break;
            };
            if node.prospect.distance == 0 {
                break;
            }
            steps = node.prospect.steps + 1;
            let moves = self.moves(worlds, node.world);
            found.extend(moves.iter().map(|step| (node.first_choice, step.result)));
        }
        best
    }

    /// A step into danger counts twice, so that it is taken only where it helps.
    fn prospect(&mut self, worlds: &mut Worlds, world: u32, steps: u32) -> Prospect {
        let exits = worlds.exits(world);
        let is_risky = exits
            .processes
            .iter()
            .any(|enabled| self.is_dangerous(worlds, enabled));
        Prospect {
            distance: self.distance(worlds, world),
            steps: steps + u32::from(is_risky),
        }
    }

    fn distance(&mut self, worlds: &Worlds, world: u32) -> u32 {
        *self
            .distances
            .entry(world)
            .or_insert_with(|| relaxed_distance(worlds.domain, worlds.get(world)))
    }
}

/// Whether processes that need no time can take `start` to failure. It errs towards no.
fn can_fail_at_once(worlds: &mut Worlds, start: u32) -> bool {
    let domain = worlds.domain;
    let is_sudden = |enabled: &&Enabled| domain.processes[enabled.index].earliest == 0;
    let mut found = vec![start];
    let mut expanded = 0;
    while let Some(&world) = found.get(expanded) {
        let exits = worlds.exits(world);
        let sudden = exits.processes.iter().filter(is_sudden);
        for &result in sudden.flat_map(|enabled| &enabled.results) {
            let Some(next) = result else { return true };
            if found.len() < REACH && !found.contains(&next) {
                found.push(next);
            }
        }
        expanded += 1;
    }
    false
}

/// The steps to the goal if no value were ever lost, added up over its features. This is the
/// additive heuristic of classical planning.
fn relaxed_distance(domain: &Domain, world: &[u8]) -> u32 {
    if domain.goal.is_empty() {
        return 0;
    }
    // By feature and value.
    let mut costs = Vec::new();
    for (feature, &value) in domain.features.iter().zip(world) {
        let mut own = vec![FAR; feature.values.len()];
        own[usize::from(value)] = 0;
        costs.push(own);
    }
    let transitions = domain.actions.iter().chain(&domain.processes);
    let reliable = transitions.filter(|transition| transition.is_reliable());
    let mut is_changed = true;
    while is_changed {
        is_changed = false;
        for transition in reliable.clone() {
            let cost = 1 + cost_of(&transition.pre, &costs);
            for &(feature, value) in transition.outcomes.iter().flatten().flatten() {
                let known = &mut costs[feature][usize::from(value)];
                is_changed |= cost < *known;
                *known = cost.min(*known);
            }
        }
    }
    let unmet = domain.goal.iter().filter(|literal| !literal.holds(world));
    cost_of(&domain.goal, &costs) + FAR * unmet.count() as u32
}

fn cost_of(cube: &Cube, costs: &[Vec<u32>]) -> u32 {
    let cheapest = |literal: &Literal| {
        members(literal.values)
            .map(|value| costs[literal.feature][value])
            .min()
    };
    cube.iter().filter_map(cheapest).sum()
}
