//! The constants that each clock may yet be compared with, by location (Behrmann, Bouyer, Fleury
//! and Larsen 2003). Extrapolation forgets what lies beyond them.
//!
//! A bound that is an expression counts as the largest value that it has been seen to take, not as
//! the far larger one that its type allows. A search that sees a larger value starts again.

use crate::plant::timed::problem::task::Task;
use crate::uppaal::network::{Access, ClockTest, Code, Condition, Machine, Network, Process, Role};
use crate::zone::{Extrapolation, LuBounds};
use rustc_hash::FxHashMap;

/// The bounds of the clocks that are in use.
type ByClock = FxHashMap<usize, LuBounds>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BoundsKind {
    /// Lower and upper bounds apart. It is the coarser, and keeps what is reachable.
    LowerUpper,
    /// The larger of the two for both, which also keeps what can't happen, such as deadlocks.
    Maximum,
}

pub struct ClockBounds {
    /// What the predicates need, for each clock.
    everywhere: Vec<LuBounds>,
    /// For each process and location, the clocks in use.
    local: Vec<Vec<Vec<(usize, LuBounds)>>>,
    /// Whether some test compares two clocks.
    pub has_differences: bool,
}

impl ClockBounds {
    /// `variable_bounds` has, for each clock, the value to take for bounds that aren't constant.
    pub fn new(task: &Task, variable_bounds: &[i32], mut kind: BoundsKind) -> Self {
        let network = &task.network;
        let mut has_differences = false;
        each_test(task, |test| {
            has_differences |= test.left.constant() != Some(0) && test.right.constant() != Some(0)
        });
        // With priorities, a guard's failing is what lets another transition happen.
        if has_differences || network.has_priorities() {
            kind = BoundsKind::Maximum;
        }
        let analysis = Analysis {
            network,
            variable_bounds,
            kind,
        };
        let mut watched = ByClock::default();
        for predicate in task.predicates() {
            analysis.note(predicate, BoundsKind::Maximum, &mut watched);
        }
        let everywhere = (0..=network.clocks.len())
            .map(|clock| watched.get(&clock).copied().unwrap_or(LuBounds::UNUSED))
            .collect();
        let local = network
            .processes
            .iter()
            .map(|process| analysis.process(process))
            .collect();
        Self {
            everywhere,
            local,
            has_differences,
        }
    }

    pub fn extrapolation(&self) -> Extrapolation {
        if self.has_differences {
            Extrapolation::Lu
        } else {
            Extrapolation::LuPlus
        }
    }

    /// Sets `bounds` to those of a state in which the processes are at `locations`.
    pub fn fill(&self, locations: impl Iterator<Item = usize>, bounds: &mut Vec<LuBounds>) {
        bounds.clone_from(&self.everywhere);
        for (process, location) in self.local.iter().zip(locations) {
            for &(clock, own) in &process[location] {
                bounds[clock] = bounds[clock].max(own);
            }
        }
    }
}

/// For each clock, the largest value that its variable bounds have in the initial state.
pub fn initial_variable_bounds(task: &Task) -> Vec<i32> {
    let network = &task.network;
    let mut machine = Machine::new(network, network.initial.clone());
    let mut values = vec![0; network.clocks.len() + 1];
    each_test(task, |test| {
        // A bound that can't be evaluated here is left for the search to meet.
        if test.value.constant().is_none()
            && let Ok(value) = machine.read(&test.value)
            && let Ok(value) = machine.clock_constant(value)
        {
            for side in [&test.left, &test.right] {
                for clock in clocks(network, side) {
                    values[clock] = values[clock].max(value.abs());
                }
            }
        }
    });
    values
}

/// The clocks that `code` may give, with 0 for none.
fn clocks(network: &Network, code: &Code) -> Vec<usize> {
    let mut cells = Vec::new();
    match code {
        Code::Constant(clock) => vec![*clock as usize],
        Code::Load(address) if Access::extent(address, 1, &mut cells) => {
            let held = cells
                .into_iter()
                .flatten()
                .filter(|&cell| network.cells[cell].role == Role::Clock);
            held.map(|cell| network.initial[cell] as usize).collect()
        }
        _ => (1..=network.clocks.len()).collect(),
    }
}

fn each_test(task: &Task, mut visit: impl FnMut(&ClockTest)) {
    let processes = task.network.processes.iter();
    let locations = processes.clone().flat_map(|process| &process.locations);
    let edges = processes.flat_map(|process| &process.edges);
    let invariants = locations.flat_map(|location| &location.invariant);
    let guards = edges.flat_map(|edge| &edge.guard);
    let labels = invariants.chain(guards).map(|(condition, _)| condition);
    for condition in labels.chain(task.predicates()) {
        condition.visit(&mut |part| {
            if let Condition::Clock(test) = part {
                visit(test);
            }
        });
    }
}

struct Analysis<'a> {
    network: &'a Network,
    variable_bounds: &'a [i32],
    kind: BoundsKind,
}

/// An edge. The bounds of its target hold at its source too, but for the clocks that it surely
/// resets.
#[derive(PartialEq)]
struct Flow {
    source: usize,
    target: usize,
    resets: Vec<usize>,
}

impl Analysis<'_> {
    /// Raises `bounds` to the constants in `condition`. If it is also tested in the negative,
    /// `kind` must be the maximum.
    fn note(&self, condition: &Condition, kind: BoundsKind, bounds: &mut ByClock) {
        condition.visit(&mut |part| {
            let Condition::Clock(test) = part else { return };
            let mut note_side = |side: &Code, one_sided: fn(i32) -> LuBounds| {
                for clock in clocks(self.network, side)
                    .into_iter()
                    .filter(|&clock| clock != 0)
                {
                    let value = self.magnitude(test, clock);
                    let own = match kind {
                        BoundsKind::LowerUpper => one_sided(value),
                        BoundsKind::Maximum => LuBounds::both(value),
                    };
                    raise(bounds, clock, own);
                }
            };
            note_side(&test.left, |upper| LuBounds {
                upper,
                ..LuBounds::UNUSED
            });
            note_side(&test.right, |lower| LuBounds {
                lower,
                ..LuBounds::UNUSED
            });
        });
    }

    /// A constant too large for a bound is refused only if it is ever tested, so here it is capped.
    fn magnitude(&self, test: &ClockTest, clock: usize) -> i32 {
        match test.value.constant() {
            Some(value) => value.saturating_abs().min(1 << 27),
            None => self.variable_bounds[clock],
        }
    }

    /// For each location, the clocks in use.
    fn process(&self, process: &Process) -> Vec<Vec<(usize, LuBounds)>> {
        let mut found = vec![ByClock::default(); process.locations.len()];
        for (location, bounds) in process.locations.iter().zip(&mut found) {
            if let Some((invariant, _)) = &location.invariant {
                self.note(invariant, self.kind, bounds);
            }
        }
        let mut flows = Vec::new();
        for edge in &process.edges {
            let kind = match &edge.sync {
                // It stays out of a broadcast where its guard fails.
                Some(sync) if sync.is_broadcast && !sync.sends => BoundsKind::Maximum,
                _ => self.kind,
            };
            if let Some((guard, _)) = &edge.guard {
                self.note(guard, kind, &mut found[edge.source]);
            }
            let resets = match &edge.update {
                Some((update, _)) => Access::of_update(self.network, update).resets(self.network),
                None => Vec::new(),
            };
            flows.push(Flow {
                source: edge.source,
                target: edge.target,
                resets,
            });
        }
        flows.dedup();
        propagate(&flows, &mut found);
        found.into_iter().map(Vec::from_iter).collect()
    }
}

/// Sweeps the edges both ways until nothing changes, so that their order matters little.
fn propagate(flows: &[Flow], bounds: &mut [ByClock]) {
    let mut is_changed = true;
    while is_changed {
        is_changed = false;
        for flow in flows.iter().rev().chain(flows) {
            let Ok([before, after]) = bounds.get_disjoint_mut([flow.source, flow.target]) else {
                continue;
            };
            for (&clock, &own) in after.iter() {
                if !flow.resets.contains(&clock) {
                    is_changed |= raise(before, clock, own);
                }
            }
        }
    }
}

/// Returns whether that was a change.
fn raise(bounds: &mut ByClock, clock: usize, least: LuBounds) -> bool {
    let entry = bounds.entry(clock).or_insert(LuBounds::UNUSED);
    let old = *entry;
    *entry = old.max(least);
    *entry != old
}
