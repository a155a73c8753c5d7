//! A strategy: for each discrete state that it can reach, what to do in which zone.
//!
//! The zones of a state's rules don't overlap. In a game with a goal, every move and every change of
//! rule by a delay leads to a rule of lower rank.

use crate::base::error::Result;
use crate::plant::timed::budget::Budget;
use crate::plant::timed::explore::{Encoding, LinkKind, Numbered, Table};
use crate::plant::timed::solve as game;
use crate::plant::timed::solve::Solution;
use crate::uppaal::network::Part;
use crate::zone::{Constraint, Federation, Zone};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Act {
    /// By its index in the strategy's actions.
    Take(u32),
    Wait,
    /// The goal is reached.
    Done,
    /// The formula's monitor moves to this state.
    Note(u32),
    /// This clock of the controller's own goes back to 0.
    Restart(u16),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rule {
    /// By its index in the strategy's zones.
    pub zone: u32,
    pub act: Act,
    pub rank: u32,
}

#[derive(Clone, Debug)]
pub struct Strategy {
    pub encoding: Encoding,
    /// The discrete states. The first is initial.
    pub keys: Table<u64>,
    /// Where each state's rules start, and then where the last one's end.
    pub starts: Vec<u32>,
    pub rules: Vec<Rule>,
    pub zones: Vec<Vec<Constraint>>,
    pub actions: Vec<Vec<Part>>,
}

impl Strategy {
    /// The game must be won, and have been solved with records.
    pub fn new(solution: &Solution, budget: &Budget) -> Result<Self> {
        let (graph, task) = (&solution.graph, solution.graph.task());
        let (encoding, everything) = (
            graph.space.encoding.clone(),
            Zone::everything(task.network.clocks.len()),
        );
        let (mut keys, mut actions) = (Table::new(encoding.width()), Numbered::default());
        let (mut matrices, mut found) = (Table::new(everything.entries().len()), Vec::new());
        solution.each_rule(budget, |rule, rank| {
            let act = match rule.act {
                game::Act::Done => Act::Done,
                game::Act::Wait => Act::Wait,
                game::Act::Tick(tick) => Act::Restart(task.ticks[tick].clock as u16),
                game::Act::Take(link) if graph.links[link].kind == LinkKind::Jump => {
                    let monitor = &encoding.fields[encoding.fields.len() - 1];
                    Act::Note(monitor.get(graph.space.key(graph.links[link].target)) as u32)
                }
                game::Act::Take(link) => {
                    Act::Take(actions.number(&graph.step(&graph.links[link]).parts))
                }
            };
            found.push((
                keys.number(graph.space.key(rule.node)),
                Rule {
                    zone: matrices.number(rule.zone.entries()),
                    act,
                    rank: rank as u32,
                },
            ));
        })?;

        // Nodes of one state may overlap. The lower rank decides, and then the node that was found first.
        found.sort_by_key(|(state, rule)| (*state, rule.rank));
        let (mut starts, mut rules, mut zones, mut numbers) =
            (vec![0], Vec::new(), Vec::new(), FxHashMap::default());
        let matrix = |rule: &Rule| {
            let mut zone = everything.clone();
            zone.assign(matrices.row(rule.zone));
            zone
        };
        for own in found.chunk_by(|a, b| a.0 == b.0) {
            let mut taken = Federation::default();
            for alike in own.chunk_by(|a, b| (a.1.rank, a.1.act) == (b.1.rank, b.1.act)) {
                let mut pieces = Vec::new();
                for zone in alike
                    .iter()
                    .map(|entry| matrix(&entry.1))
                    .collect::<Federation>()
                    .merged()
                {
                    pieces.extend(Federation::from(zone.clone()).minus(&taken));
                    taken.add(zone);
                }
                for piece in pieces {
                    let zone = *numbers.entry(piece).or_insert_with_key(|piece| {
                        zones.push(piece.minimal_constraints(&everything));
                        zones.len() as u32 - 1
                    });
                    rules.push(Rule { zone, ..alike[0].1 });
                }
                graph.spend(
                    budget,
                    alike.len() * taken.zones().len(),
                    matrices.len() + zones.len(),
                )?;
            }
            starts.push(rules.len() as u32);
        }
        Ok(Self {
            encoding,
            keys,
            starts,
            rules,
            zones,
            actions: actions.items,
        })
    }

    pub fn rules_of(&self, state: u32) -> &[Rule] {
        &self.rules[self.starts[state as usize] as usize..self.starts[state as usize + 1] as usize]
    }

    /// There are none for a state that the strategy can't reach.
    pub fn rules_for(&self, key: &[u64]) -> &[Rule] {
        self.keys
            .find(key)
            .map_or(&[], |state| self.rules_of(state))
    }

    pub fn zone(&self, rule: &Rule) -> &[Constraint] {
        &self.zones[rule.zone as usize]
    }

    /// The zones in which the state with `key` takes the edges `parts`.
    pub fn orders(&self, key: &[u64], parts: &[Part]) -> Vec<Vec<Constraint>> {
        let takes = |rule: &&Rule| matches!(rule.act, Act::Take(action) if self.actions[action as usize] == parts);
        self.rules_for(key)
            .iter()
            .filter(takes)
            .map(|rule| self.zone(rule).to_vec())
            .collect()
    }
}
