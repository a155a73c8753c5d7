//! The worlds that have been met, by number, each with its transitions once they have been asked
//! for.

use crate::plant::circa::problem::domain::{Domain, Transition, holds};
use crate::plant::timed::explore::Table;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;
use std::rc::Rc;

/// An action, or `None` to do nothing.
pub type Choice = Option<usize>;
/// A plan, whole or partial: a choice for some worlds.
pub type Choices = FxHashMap<u32, Choice>;

/// A transition that a world enables.
pub struct Enabled {
    /// Among the domain's actions, or among its processes.
    pub index: usize,
    /// The worlds that it may lead to, with `None` for failure.
    pub results: Vec<Option<u32>>,
}

/// Both lists are in the order of the domain's.
pub struct Exits {
    pub actions: Vec<Enabled>,
    pub processes: Vec<Enabled>,
    /// The processes among them that have a clock.
    pub timed: Vec<usize>,
}

impl Exits {
    /// `None` if the action isn't enabled.
    pub fn results(&self, action: usize) -> Option<&[Option<u32>]> {
        self.actions
            .iter()
            .find(|enabled| enabled.index == action)
            .map(|enabled| &enabled.results[..])
    }
}

/// The initial worlds come first.
pub struct Worlds<'a> {
    pub domain: &'a Domain,
    table: Table<u8>,
    exits: Vec<Option<Rc<Exits>>>,
    bytes: usize,
    /// Some of the worlds from which every plan fails.
    pub lost: FxHashSet<u32>,
}

impl<'a> Worlds<'a> {
    pub fn new(domain: &'a Domain) -> Self {
        let mut table = Table::new(domain.features.len());
        for world in &domain.initial {
            table.number(world);
        }
        Self {
            domain,
            table,
            exits: Vec::new(),
            bytes: 0,
            lost: FxHashSet::default(),
        }
    }

    pub fn count(&self) -> usize {
        self.table.len()
    }

    pub fn initial(&self) -> Range<u32> {
        0..self.domain.initial.len() as u32
    }

    /// Failure itself counts as lost.
    pub fn is_lost(&self, result: Option<u32>) -> bool {
        result.is_none_or(|world| self.lost.contains(&world))
    }

    pub fn get(&self, world: u32) -> &[u8] {
        self.table.row(world)
    }

    /// With an allowance for what the planner keeps about each.
    pub fn bytes(&self) -> usize {
        self.bytes + self.table.bytes() + 80 * self.table.len()
    }

    pub fn exits(&mut self, world: u32) -> Rc<Exits> {
        self.exits.resize(self.table.len(), None);
        if let Some(exits) = &self.exits[world as usize] {
            return exits.clone();
        }
        let domain = self.domain;
        let values = self.get(world).to_vec();
        let actions = self.enabled(&domain.actions, &values);
        let processes = self.enabled(&domain.processes, &values);
        let indices = processes.iter().map(|enabled| enabled.index);
        let timed = indices
            .filter(|&at| domain.processes[at].is_timed())
            .collect();
        let all = actions.iter().chain(&processes);
        self.bytes += 100
            + all
                .map(|enabled| 64 + 8 * enabled.results.len())
                .sum::<usize>();
        let exits = Rc::new(Exits {
            actions,
            processes,
            timed,
        });
        self.exits[world as usize] = Some(exits.clone());
        exits
    }

    /// Those of `transitions` that `world` enables. The worlds that they lead to get numbers.
    fn enabled(&mut self, transitions: &[Transition], world: &[u8]) -> Vec<Enabled> {
        let mut enabled = Vec::new();
        for (index, transition) in transitions.iter().enumerate() {
            if holds(&transition.pre, world) {
                let numbered = |next: Option<Vec<u8>>| Some(self.table.number(&next?));
                let results = transition.results(world).map(numbered).collect();
                enabled.push(Enabled { index, results });
            }
        }
        enabled
    }
}
