//! The symbolic states found so far, and how to step from one.
//!
//! A *node* is a discrete state with a zone. The zone lies in the state's invariant, and holds all
//! that a delay can lead to. Discrete states, zones and modes are stored once each. A node *covers*
//! another of its state whose zone lies in its own, and each state lists the nodes that none
//! covers.

use super::clock_bounds::{BoundsKind, ClockBounds, initial_variable_bounds};
use super::encoding::Encoding;
use super::table::{NONE, Numbered, Table};
use crate::base::error::Result;
use crate::plant::timed::problem::task::Task;
use crate::uppaal::network::{Condition, Mode, Step, Stepper, Successors};
use crate::zone::{Bound, Constraint, Federation, LuBounds, Zone, largest_constant};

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

impl Precision {
    fn bounds_kind(self) -> BoundsKind {
        match self {
            Self::Reachability => BoundsKind::LowerUpper,
            _ => BoundsKind::Maximum,
        }
    }
}

#[derive(Clone, Copy)]
struct Node {
    state: u32,
    zone: u32,
    /// The next in its state's list, or `NONE`.
    next: u32,
}

/// What is known of a discrete state besides its key.
#[derive(Clone, Copy)]
struct State {
    mode: u32,
    /// The head of its list, or `NONE`.
    first_node: u32,
}

/// The node that a step leads into.
pub enum Arrival {
    Known(u32),
    /// The nodes that it covers are in [`Space::covered`].
    New(u32),
}

/// Buffers, so that a step allocates nothing.
struct Scratch {
    zone: Zone,
    bounds: Vec<LuBounds>,
    key: Vec<u64>,
    live_bits: Vec<u64>,
}

pub struct Space<'a> {
    pub task: &'a Task,
    pub encoding: Encoding,
    pub stepper: Stepper<'a>,
    precision: Precision,
    clock_bounds: ClockBounds,
    /// For each clock, the value that `clock_bounds` takes its variable bounds to have at most.
    variable_bounds: Vec<i32>,
    /// These two are numbered alike.
    keys: Table<u64>,
    states: Vec<State>,
    modes: Numbered<Mode>,
    zones: Table<Bound>,
    nodes: Vec<Node>,
    /// The nodes that no other covers.
    pub stored: usize,
    /// The nodes that the last new one covers.
    pub covered: Vec<u32>,
    scratch: Scratch,
}

impl<'a> Space<'a> {
    /// It has no node until it is started.
    pub fn new(task: &'a Task, precision: Precision) -> Self {
        let encoding = Encoding::new(task);
        let variable_bounds = initial_variable_bounds(task);
        let clocks = task.network.clocks.len();
        Self {
            task,
            stepper: Stepper::new(&task.network),
            precision,
            clock_bounds: ClockBounds::new(task, &variable_bounds, precision.bounds_kind()),
            variable_bounds,
            keys: Table::new(encoding.width()),
            encoding,
            states: Vec::new(),
            modes: Numbered::default(),
            zones: Table::new((clocks + 1).pow(2)),
            nodes: Vec::new(),
            stored: 0,
            covered: Vec::new(),
            scratch: Scratch {
                zone: Zone::origin(clocks),
                bounds: Vec::new(),
                key: Vec::new(),
                live_bits: Vec::new(),
            },
        }
    }

    /// Whether a clock has been compared with more than its bounds allow for, so that it is best to
    /// start again.
    pub fn exceeds_bounds(&self) -> bool {
        let seen = &self.stepper.machine.compared;
        let mut clocks = seen.iter().zip(&self.variable_bounds).skip(1);
        clocks.any(|(seen, bound)| seen > bound)
    }

    fn raise_bounds(&mut self) {
        let largest = largest_constant(self.task.network.clocks.len());
        let seen = &self.stepper.machine.compared;
        for (&seen, bound) in seen.iter().zip(&mut self.variable_bounds) {
            if seen > *bound {
                // Growing by half bounds the number of fresh starts.
                *bound = seen.max(*bound + *bound / 2).min(largest);
            }
        }
        let kind = self.precision.bounds_kind();
        self.clock_bounds = ClockBounds::new(self.task, &self.variable_bounds, kind);
    }

    /// Forgets all nodes, and makes node 0 the initial one.
    pub fn start(&mut self) -> Result<()> {
        let network = &self.task.network;
        let clocks = network.clocks.len();
        self.stepper.machine.memory.clone_from(&network.initial);
        let mode = self.stepper.initial_mode()?;
        if self.exceeds_bounds() {
            self.raise_bounds();
        }
        self.keys = Table::new(self.encoding.width());
        self.keys.number(&self.encoding.pack(&network.initial));
        self.states = vec![State {
            mode: self.modes.number(&mode),
            first_node: NONE,
        }];
        self.zones = Table::new((clocks + 1).pow(2));
        self.nodes = Vec::new();
        self.stored = 0;
        self.arrive(&Zone::origin(clocks), &Step::default(), 0);
        Ok(())
    }

    /// An estimate of the memory in use.
    pub fn bytes(&self) -> usize {
        self.keys.bytes()
            + self.zones.bytes()
            + size_of_val(&self.states[..])
            + size_of_val(&self.nodes[..])
            + 400 * self.modes.items.len()
    }

    pub fn state(&self, node: u32) -> u32 {
        self.nodes[node as usize].state
    }

    pub fn key(&self, node: u32) -> &[u64] {
        self.keys.row(self.state(node))
    }

    /// Whether a discrete state has a node yet.
    pub fn is_visited(&self, state: u32) -> bool {
        self.states[state as usize].first_node != NONE
    }

    fn mode_number(&self, node: u32) -> u32 {
        self.states[self.state(node) as usize].mode
    }

    pub fn mode(&self, node: u32) -> &Mode {
        &self.modes.items[self.mode_number(node) as usize]
    }

    pub fn entries(&self, node: u32) -> &[Bound] {
        self.zones.row(self.nodes[node as usize].zone)
    }

    pub fn zone(&self, node: u32) -> Zone {
        let mut zone = self.scratch.zone.clone();
        zone.assign(self.entries(node));
        zone
    }

    /// Puts the machine in a node's state.
    pub fn load(&mut self, node: u32) {
        let key = self.keys.row(self.state(node));
        self.encoding.unpack(key, &mut self.stepper.machine.memory);
    }

    /// The transitions of the loaded node, whose zone is `zone`.
    pub fn successors(&mut self, node: u32, zone: &Zone, out: &mut Successors) -> Result<()> {
        let mode = &self.modes.items[self.mode_number(node) as usize];
        let scratch = &mut self.scratch.zone;
        let mut admits = |guard: &[Constraint]| {
            if !guard.iter().all(|&constraint| zone.admits(constraint)) {
                return false;
            }
            // Only two constraints that both cut the zone can exclude each other.
            let cutting = guard
                .iter()
                .filter(|&&constraint| !zone.implies(constraint));
            if cutting.count() < 2 {
                return true;
            }
            scratch.assign(zone.entries());
            scratch.constrain_all(guard)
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
        let found = self.stepper.machine.restrict(predicate, zone, live);
        let source = &self.task.network.source;
        found.map_err(|error| {
            error
                .context("in the query")
                .locate(&source.name, &source.text)
        })
    }

    /// The state that `writes` make of a node's. Without `mode` it has the node's.
    pub fn target(&mut self, node: u32, writes: &[(usize, i32)], mode: Option<&Mode>) -> u32 {
        let source = self.state(node);
        let Scratch { key, live_bits, .. } = &mut self.scratch;
        key.clear();
        key.extend_from_slice(self.keys.row(source));
        self.encoding.update(key, writes, live_bits);
        let state = self.keys.number(key);
        if state as usize == self.states.len() {
            let mode = match mode {
                Some(mode) => self.modes.number(mode),
                None => self.mode_number(node),
            };
            self.states.push(State {
                mode,
                first_node: NONE,
            });
        }
        state
    }

    /// A node of `state` that holds all that `step` and a delay make of `source`. The step must be
    /// enabled somewhere in `source`. The zone is built in the scratch zone.
    pub fn arrive(&mut self, source: &Zone, step: &Step, state: u32) -> Arrival {
        let zone = &mut self.scratch.zone;
        zone.assign(source.entries());
        let is_enabled = zone.constrain_all(&step.guard);
        assert!(is_enabled, "only admitted steps are taken");
        for &reset in &step.resets {
            zone.reset(reset);
        }
        self.let_time_pass(state);
        // Most arrivals are nothing new, and need no extrapolation.
        if let Some(node) = self.covering_node(state) {
            return Arrival::Known(node);
        }
        self.extrapolate(state);
        self.let_time_pass(state);
        Arrival::New(self.insert(state))
    }

    #[inline]
    fn let_time_pass(&mut self, state: u32) {
        let mode = &self.modes.items[self.states[state as usize].mode as usize];
        if mode.can_delay() {
            self.scratch.zone.future();
        }
        let exists = self.scratch.zone.constrain_all(&mode.invariant);
        assert!(exists, "a step's guard has its target's invariant");
    }

    #[inline]
    fn covering_node(&self, state: u32) -> Option<u32> {
        let mut at = self.states[state as usize].first_node;
        while at != NONE {
            if Zone::is_within(self.scratch.zone.entries(), self.entries(at)) {
                return Some(at);
            }
            at = self.nodes[at as usize].next;
        }
        None
    }

    fn extrapolate(&mut self, state: u32) {
        let Scratch { zone, bounds, .. } = &mut self.scratch;
        let key = self.keys.row(state);
        let fields = self.encoding.fields.iter();
        let locations = fields.map(|location| location.get(key) as usize);
        self.clock_bounds.fill(locations, bounds);
        #[cfg(test)]
        if self.precision == Precision::Invariants {
            bounds.fill(LuBounds::UNUSED);
        }
        zone.extrapolate(bounds, self.clock_bounds.extrapolation());
    }

    /// Makes the scratch zone a node at the head of its state's list, and unlinks those that it
    /// covers.
    fn insert(&mut self, state: u32) -> u32 {
        let entries = self.scratch.zone.entries();
        let node = self.nodes.len() as u32;
        let next = std::mem::replace(&mut self.states[state as usize].first_node, node);
        let zone = self.zones.number(entries);
        self.nodes.push(Node { state, zone, next });
        self.covered.clear();
        let mut before = node;
        let mut at = next;
        while at != NONE {
            let old = self.nodes[at as usize];
            if Zone::is_within(self.zones.row(old.zone), entries) {
                self.nodes[before as usize].next = old.next;
                self.covered.push(at);
            } else {
                before = at;
            }
            at = old.next;
        }
        self.stored = self.stored + 1 - self.covered.len();
        node
    }
}
