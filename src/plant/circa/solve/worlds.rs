//! The worlds that have been met, by number, each with its transitions once they have been asked for.

use crate::plant::circa::problem::domain::{Domain, Transition, holds};
use crate::plant::timed::explore::Table;
use rustc_hash::FxHashSet;
use std::rc::Rc;

/// An enabled transition: its index, and the worlds that it may lead to, with `None` for failure.
pub type Enabled = (usize, Vec<Option<u32>>);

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
            .find(|enabled| enabled.0 == action)
            .map(|enabled| &enabled.1[..])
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
        domain
            .initial
            .iter()
            .for_each(|world| _ = table.number(world));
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
        let (values, domain) = (self.get(world).to_vec(), self.domain);
        let mut enabled = |all: &[Transition]| -> Vec<Enabled> {
            let own = all
                .iter()
                .enumerate()
                .filter(|(_, transition)| holds(&transition.pre, &values));
            own.map(|(at, own)| {
                (
                    at,
                    own.results(&values)
                        .map(|next| Some(self.table.number(&next?)))
                        .collect(),
                )
            })
            .collect()
        };
        let (actions, processes) = (enabled(&domain.actions), enabled(&domain.processes));
        let timed = processes
            .iter()
            .map(|enabled| enabled.0)
            .filter(|&at| domain.processes[at].is_timed())
            .collect();
        self.bytes += 100
            + actions
                .iter()
                .chain(&processes)
                .map(|enabled| 64 + 8 * enabled.1.len())
                .sum::<usize>();
        self.exits[world as usize]
            .insert(Rc::new(Exits {
                actions,
                processes,
                timed,
            }))
            .clone()
    }
}
