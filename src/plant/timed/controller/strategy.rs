//! A strategy: for each discrete state that it can reach, what to do in which zone.
//!
//! The zones of a state's rules don't overlap. In a game with a goal, every move and every change
//! of rule by a delay leads to a rule of lower rank.

use crate::base::error::Result;
use crate::plant::timed::budget::Budget;
use crate::plant::timed::explore::{Encoding, Graph, LinkKind, Numbered, Table};
use crate::plant::timed::solve as game;
use crate::plant::timed::solve::Solution;
use crate::uppaal::network::Part;
use crate::zone::{Bound, Constraint, Federation, Zone};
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
        let mut builder = Builder::new(solution);
        let mut found = Vec::new();
        solution.each_rule(budget, |rule, rank| {
            found.push(builder.number(rule, rank as u32))
        })?;
        // Nodes of one state may overlap. The lower rank decides, and then the node that was found
        // first.
        found.sort_by_key(|rule| (rule.state, rule.rank));
        for own in found.chunk_by(|a, b| a.state == b.state) {
            builder.add_state(own, budget)?;
        }
        Ok(Self {
            actions: builder.actions.items,
            ..builder.strategy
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
        let takes = |rule: &&Rule| match rule.act {
            Act::Take(action) => self.actions[action as usize] == parts,
            _ => false,
        };
        self.rules_for(key)
            .iter()
            .filter(takes)
            .map(|rule| self.zone(rule).to_vec())
            .collect()
    }
}

/// A rule as the solver gave it, which may overlap others of its state.
struct Found {
    state: u32,
    /// Its zone, by its row in the builder's `matrices`.
    matrix: u32,
    act: Act,
    rank: u32,
}

struct Builder<'a> {
    graph: &'a Graph<'a>,
    /// All but its actions.
    strategy: Strategy,
    actions: Numbered<Vec<Part>>,
    everything: Zone,
    matrices: Table<Bound>,
    /// The index of each of the strategy's zones.
    zone_numbers: FxHashMap<Zone, u32>,
}

impl<'a> Builder<'a> {
    fn new(solution: &'a Solution) -> Self {
        let graph = &solution.graph;
        let encoding = graph.space.encoding.clone();
        let everything = Zone::everything(graph.task().network.clocks.len());
        Self {
            graph,
            strategy: Strategy {
                keys: Table::new(encoding.width()),
                encoding,
                starts: vec![0],
                rules: Vec::new(),
                zones: Vec::new(),
                actions: Vec::new(),
            },
            actions: Numbered::default(),
            matrices: Table::new(everything.entries().len()),
            everything,
            zone_numbers: FxHashMap::default(),
        }
    }

    fn number(&mut self, rule: &game::Rule, rank: u32) -> Found {
        Found {
            act: self.act(rule.act),
            state: self.strategy.keys.number(self.graph.space.key(rule.node)),
            matrix: self.matrices.number(rule.zone.entries()),
            rank,
        }
    }

    fn act(&mut self, act: game::Act) -> Act {
        let graph = self.graph;
        match act {
            game::Act::Done => Act::Done,
            game::Act::Wait => Act::Wait,
            game::Act::Tick(tick) => Act::Restart(graph.task().ticks[tick].clock as u16),
            game::Act::Take(link) if graph.links[link].kind == LinkKind::Jump => {
                let fields = &self.strategy.encoding.fields;
                let monitor = &fields[fields.len() - 1];
                Act::Note(monitor.get(graph.space.key(graph.links[link].target)) as u32)
            }
            game::Act::Take(link) => {
                Act::Take(self.actions.number(&graph.step(&graph.links[link]).parts))
            }
        }
    }

    /// Each of `found` keeps only the part of its zone that no earlier one has.
    fn add_state(&mut self, found: &[Found], budget: &Budget) -> Result<()> {
        let mut taken = Federation::default();
        for alike in found.chunk_by(|a, b| a.rank == b.rank && a.act == b.act) {
            let Found { act, rank, .. } = alike[0];
            let zones: Federation = alike.iter().map(|rule| self.zone(rule)).collect();
            for zone in zones.merged() {
                for piece in Federation::from(zone.clone()).minus(&taken) {
                    let zone = self.zone_number(piece);
                    self.strategy.rules.push(Rule { zone, act, rank });
                }
                taken.add(zone);
            }
            let stored = self.matrices.len() + self.strategy.zones.len();
            self.graph
                .spend(budget, alike.len() * taken.zones().len(), stored)?;
        }
        self.strategy.starts.push(self.strategy.rules.len() as u32);
        Ok(())
    }

    fn zone(&self, rule: &Found) -> Zone {
        let mut zone = self.everything.clone();
        zone.assign(self.matrices.row(rule.matrix));
        zone
    }

    fn zone_number(&mut self, zone: Zone) -> u32 {
        let zones = &mut self.strategy.zones;
        *self.zone_numbers.entry(zone).or_insert_with_key(|zone| {
            zones.push(zone.minimal_constraints(&self.everything));
            zones.len() as u32 - 1
        })
    }
}
