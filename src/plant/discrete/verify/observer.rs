//! The exact monitor, as diagrams in variables after the policy's.

use crate::base::error::Result;
use crate::bdd::{Bdd, Manager, bits_for};
use crate::ltl::{Branch, Diagram, Monitor, Standing};
use crate::plant::sampled::symbolic::Field;
use rustc_hash::FxHashMap;

/// Numbers the monitor's states, so that those with equal edges share a number. The initial one has
/// 0.
pub struct Modes {
    field: Field,
    edges: Vec<Diagram>,
    of_state: Vec<usize>,
}

impl Modes {
    /// Takes variables from `first` on.
    pub fn new(monitor: &Monitor, first: usize) -> Self {
        let mut edges = Vec::new();
        let mut numbers = FxHashMap::default();
        let number = |state| {
            *numbers
                .entry(monitor.edges(state))
                .or_insert_with_key(|&own| {
                    edges.push(own);
                    edges.len() - 1
                })
        };
        let of_state = (0..monitor.standings().len()).map(number).collect();
        let field = Field {
            size: edges.len() as u64,
            now: (first..).step_by(2).take(bits_for(edges.len())).collect(),
        };
        Self {
            field,
            edges,
            of_state,
        }
    }

    /// How many variables it takes.
    pub fn variables(&self) -> usize {
        2 * self.field.now.len()
    }
}

pub struct Observer<'a> {
    pub monitor: &'a Monitor,
    manager: &'a Manager,
    modes: Modes,
    letters: Vec<Bdd>,
}

impl<'a> Observer<'a> {
    /// `letters` says where each atom is true.
    pub fn new(
        monitor: &'a Monitor,
        modes: Modes,
        manager: &'a Manager,
        letters: Vec<Bdd>,
    ) -> Self {
        Self {
            monitor,
            manager,
            modes,
            letters,
        }
    }

    fn read(
        &self,
        edges: Diagram,
        leaf: &dyn Fn(usize) -> Result<Bdd>,
        known: &mut FxHashMap<Diagram, Bdd>,
    ) -> Result<Bdd> {
        if !known.contains_key(&edges) {
            let made = match self.monitor.branch(edges) {
                Branch::Leaf(state) => leaf(state)?,
                Branch::Test(atom, [low, high]) => self.letters[atom].choose(
                    &self.read(high, leaf, known)?,
                    &self.read(low, leaf, known)?,
                )?,
            };
            known.insert(edges, made);
        }
        Ok(known[&edges].clone())
    }

    /// That `leaf` holds for the state that the monitor enters.
    fn entering(&self, leaf: &dyn Fn(usize) -> Result<Bdd>) -> Result<Bdd> {
        let mut known = FxHashMap::default();
        self.manager
            .any(self.modes.edges.iter().enumerate().map(|(at, &edges)| {
                self.modes
                    .field
                    .is(self.manager, at)?
                    .and(&self.read(edges, leaf, &mut known)?)
            }))
    }

    pub fn enters_where(&self, holds: impl Fn(usize) -> bool) -> Result<Bdd> {
        self.entering(&|state| Ok(self.manager.constant(holds(state))))
    }

    /// That the state that it enters has one of the `wanted` standings.
    pub fn enters(&self, wanted: &[Standing]) -> Result<Bdd> {
        self.enters_where(|state| wanted.contains(&self.monitor.standings()[state]))
    }

    pub fn is_initial(&self) -> Result<Bdd> {
        self.modes.field.is(self.manager, 0)
    }

    /// The relation between its mode, the letter and its next mode.
    pub fn steps(&self) -> Result<Bdd> {
        let next = self.modes.field.primed();
        self.entering(&|state| next.is(self.manager, self.modes.of_state[state]))
    }
}
