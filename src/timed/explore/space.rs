//! The symbolic states found so far, and how to step from one.
//!
//! A *node* is a discrete state with a zone. The zone lies in the state's invariant, and holds all
//! that a delay can lead to. Discrete states, zones and modes are stored once each.

use super::ceilings::{Ceilings, first_values};
use super::table::{Numbered, Table};
use super::{Encoding, NONE};
use crate::error::Result;
use crate::timed::network::{Condition, Mode, Step, Stepper, Successors};
use crate::timed::task::Task;
use crate::timed::zone::{Bound, Constraint, Federation, LuBounds, Zone, largest_constant};

/// How much a node's zone says about the clocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// Enough to tell which discrete states are reachable, if no guard compares two clocks.
    Reachability,
    /// Enough to tell what can't happen in them, too.
    Behaviour,
    /// Nothing, so that a game is solved for all values of the clocks.
    #[cfg(test)]
    Invariants,
}

#[derive(Clone, Copy)]
struct Node {
    state: u32,
    zone: u32,
    /// The next of its state's nodes that no other covers.
    next: u32,
}

pub struct Space<'a> {
    pub task: &'a Task,
    pub encoding: Encoding,
    pub stepper: Stepper<'a>,
    precision: Precision,
    ceilings: Ceilings,
    /// For each clock, the value that `ceilings` takes its variable bounds to have at most.
    variable_bounds: Vec<i32>,
    states: Table<u64>,
    /// For each state, its mode and its first node.
    about: Vec<(u32, u32)>,
    modes: Numbered<Mode>,
    zones: Table<Bound>,
    nodes: Vec<Node>,
    /// The nodes that no other covers.
    pub stored: usize,
    /// The nodes that the last new one covers.
    pub covered: Vec<u32>,
    scratch: (Zone, Vec<LuBounds>, Vec<u64>, Vec<u64>),
}

impl<'a> Space<'a> {
    /// It has no node until it is started.
    pub fn new(task: &'a Task, precision: Precision) -> Self {
        let (encoding, variable_bounds, clocks) = (
            Encoding::new(task),
            first_values(task),
            task.network.clocks.len(),
        );
        Self {
            task,
            stepper: Stepper::new(&task.network),
            precision,
            ceilings: Ceilings::new(task, &variable_bounds, precision != Precision::Reachability),
            variable_bounds,
            states: Table::new(encoding.width()),
            encoding,
            about: Vec::new(),
            modes: Numbered::default(),
            zones: Table::new((clocks + 1).pow(2)),
            nodes: Vec::new(),
            stored: 0,
            covered: Vec::new(),
            scratch: (Zone::origin(clocks), Vec::new(), Vec::new(), Vec::new()),
        }
    }

    /// Whether a clock has been compared with more than its ceilings allow for, so that it is best to start again.
    pub fn is_outgrown(&self) -> bool {
        self.stepper
            .machine
            .compared
            .iter()
            .zip(&self.variable_bounds)
            .skip(1)
            .any(|(seen, bound)| seen > bound)
    }

    /// Forgets all nodes, and makes node 0 the initial one.
    pub fn start(&mut self) -> Result<()> {
        let network = &self.task.network;
        self.stepper.machine.memory.clone_from(&network.initial);
        let mode = self.stepper.initial_mode()?;
        if self.is_outgrown() {
            for (&seen, bound) in self
                .stepper
                .machine
                .compared
                .iter()
                .zip(&mut self.variable_bounds)
                .filter(|pair| pair.0 > pair.1)
            {
                // Growing by half bounds the number of fresh starts.
                *bound = seen
                    .max(*bound + *bound / 2)
                    .min(largest_constant(network.clocks.len()));
            }
            self.ceilings = Ceilings::new(
                self.task,
                &self.variable_bounds,
                self.precision != Precision::Reachability,
            );
        }
        (self.states, self.zones) = (
            Table::new(self.encoding.width()),
            Table::new((network.clocks.len() + 1).pow(2)),
        );
        (self.about, self.nodes, self.stored) =
            (vec![(self.modes.number(&mode), NONE)], Vec::new(), 0);
        self.states.number(&self.encoding.pack(&network.initial));
        self.arrive(&Zone::origin(network.clocks.len()), &Step::default(), 0);
        Ok(())
    }

    pub fn bytes(&self) -> usize {
        self.states.bytes()
            + self.zones.bytes()
            + 8 * self.about.len()
            + 12 * self.nodes.len()
            + 400 * self.modes.items.len()
    }

    pub fn state(&self, node: u32) -> u32 {
        self.nodes[node as usize].state
    }

    pub fn key(&self, node: u32) -> &[u64] {
        self.states.row(self.state(node))
    }

    pub fn is_visited(&self, state: u32) -> bool {
        self.about[state as usize].1 != NONE
    }

    pub fn mode(&self, node: u32) -> &Mode {
        &self.modes.items[self.about[self.state(node) as usize].0 as usize]
    }

    pub fn entries(&self, node: u32) -> &[Bound] {
        self.zones.row(self.nodes[node as usize].zone)
    }

    pub fn zone(&self, node: u32) -> Zone {
        let mut zone = self.scratch.0.clone();
        zone.assign(self.entries(node));
        zone
    }

    /// Puts the machine in a node's state.
    pub fn load(&mut self, node: u32) {
        self.encoding.unpack(
            self.states.row(self.state(node)),
            &mut self.stepper.machine.memory,
        );
    }

    /// The transitions of the loaded node, whose zone is `zone`.
    pub fn successors(&mut self, node: u32, zone: &Zone, out: &mut Successors) -> Result<()> {
        let (mode, scratch) = (
            &self.modes.items[self.about[self.state(node) as usize].0 as usize],
            &mut self.scratch.0,
        );
        let mut admits = |guard: &[Constraint]| {
            guard.iter().all(|&constraint| zone.admits(constraint))
                && (guard
                    .iter()
                    .filter(|&&constraint| !zone.implies(constraint))
                    .count()
                    < 2
                    || {
                        scratch.assign(zone.entries());
                        scratch.constrain_all(guard)
                    })
        };
        self.stepper.successors(mode, &mut admits, out)
    }

    /// Where the loaded node, whose transitions are `successors`, is no deadlock.
    pub fn live(&self, node: u32, zone: &Zone, successors: &Successors) -> Federation {
        let enabled: Federation = successors
            .all()
            .iter()
            .filter_map(|successor| zone.with(&successor.step.guard))
            .collect();
        if self.mode(node).can_delay() {
            enabled.past(zone)
        } else {
            enabled
        }
    }

    /// Where in `zone` a predicate holds, for the loaded state.
    pub fn restrict(
        &mut self,
        predicate: &Condition,
        zone: &Zone,
        live: &Federation,
    ) -> Result<Federation> {
        let (found, source) = (
            self.stepper.machine.restrict(predicate, zone, live),
            &self.task.network.source,
        );
        found.map_err(|error| {
            error
                .context("in the query")
                .locate(&source.name, &source.text)
        })
    }

    /// The state that `writes` make of a node's. Without `mode` it has the node's.
    pub fn target(&mut self, node: u32, writes: &[(usize, i32)], mode: Option<&Mode>) -> u32 {
        let (source, (_, _, key, bits)) = (self.nodes[node as usize].state, &mut self.scratch);
        key.clear();
        key.extend_from_slice(self.states.row(source));
        self.encoding.update(key, writes, bits);
        let state = self.states.number(key);
        if state as usize == self.about.len() {
            self.about.push((
                mode.map_or(self.about[source as usize].0, |mode| {
                    self.modes.number(mode)
                }),
                NONE,
            ));
        }
        state
    }

    /// A node of `state` that holds all that `step` and a delay make of `source`, and whether it is new.
    /// The step must be enabled somewhere in `source`.
    pub fn arrive(&mut self, source: &Zone, step: &Step, state: u32) -> (u32, bool) {
        let ((mode, first), (zone, ceilings, ..)) = (self.about[state as usize], &mut self.scratch);
        let mode = &self.modes.items[mode as usize];
        let settle = |zone: &mut Zone| {
            if mode.can_delay() {
                zone.future();
            }
            let exists = zone.constrain_all(&mode.invariant);
            assert!(exists, "a step's guard has its target's invariant");
        };
        zone.assign(source.entries());
        let is_enabled = zone.constrain_all(&step.guard);
        assert!(is_enabled, "only admitted steps are taken");
        step.resets.iter().for_each(|&reset| zone.reset(reset));
        settle(zone);

        // Most arrivals are nothing new, and need no extrapolation.
        let mut at = first;
        while at != NONE {
            if Zone::is_within(zone.entries(), self.zones.row(self.nodes[at as usize].zone)) {
                return (at, false);
            }
            at = self.nodes[at as usize].next;
        }
        let key = self.states.row(state);
        self.ceilings.fill(
            self.encoding
                .fields
                .iter()
                .map(|location| location.get(key) as usize),
            ceilings,
        );
        #[cfg(test)]
        if self.precision == Precision::Invariants {
            ceilings.fill(LuBounds::UNUSED);
        }
        zone.extrapolate(ceilings, self.ceilings.extrapolation());
        settle(zone);

        let node = self.nodes.len() as u32;
        self.nodes.push(Node {
            state,
            zone: self.zones.number(zone.entries()),
            next: first,
        });
        self.about[state as usize].1 = node;
        self.covered.clear();
        let (mut before, mut at) = (node, first);
        while at != NONE {
            let old = self.nodes[at as usize];
            if Zone::is_within(self.zones.row(old.zone), zone.entries()) {
                self.nodes[before as usize].next = old.next;
                self.covered.push(at);
            } else {
                before = at;
            }
            at = old.next;
        }
        self.stored = self.stored + 1 - self.covered.len();
        (node, true)
    }
}
