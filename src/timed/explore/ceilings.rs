//! The constants that each clock may yet be compared with, by location (Behrmann, Bouyer, Fleury and
//! Larsen 2003).
//!
//! A bound that is an expression counts as the largest value that it has been seen to take, not as
//! the far larger one that its type allows. A search that sees a larger value starts again.

use crate::timed::network::{Access, ClockTest, Code, Condition, Machine, Network, Process, Role};
use crate::timed::task::Task;
use crate::timed::zone::{Extrapolation, LuBounds};
use rustc_hash::FxHashMap;

type Sparse = FxHashMap<usize, LuBounds>;

pub struct Ceilings {
    /// What the predicates need, for each clock.
    everywhere: Vec<LuBounds>,
    /// For each process and location, the clocks in use.
    local: Vec<Vec<Vec<(usize, LuBounds)>>>,
    pub has_differences: bool,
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
    let invariants = processes
        .clone()
        .flat_map(|process| &process.locations)
        .flat_map(|location| &location.invariant);
    let guards = processes
        .flat_map(|process| &process.edges)
        .flat_map(|edge| &edge.guard);
    for condition in invariants
        .chain(guards)
        .map(|label| &label.0)
        .chain(task.predicates())
    {
        condition.visit(&mut |part| {
            if let Condition::Clock(test) = part {
                visit(test);
            }
        });
    }
}

/// For each clock, the largest value that its variable bounds have in the initial state.
pub fn first_values(task: &Task) -> Vec<i32> {
    let network = &task.network;
    let (mut machine, mut values) = (
        Machine::new(network, network.initial.clone()),
        vec![0; network.clocks.len() + 1],
    );
    each_test(task, |test| {
        if let (None, Ok(value)) = (
            test.value.constant(),
            machine
                .read(&test.value)
                .and_then(|value| machine.clock_constant(value)),
        ) {
            let compared = [&test.left, &test.right]
                .into_iter()
                .flat_map(|side| clocks(network, side));
            compared.for_each(|clock| values[clock] = values[clock].max(value.abs()));
        }
    });
    values
}

struct Analysis<'a> {
    network: &'a Network,
    variable_bounds: &'a [i32],
    is_symmetric: bool,
}

impl Analysis<'_> {
    /// A condition that is also tested in the negative needs both bounds.
    fn note(&self, condition: &Condition, is_two_sided: bool, ceilings: &mut Sparse) {
        condition.visit(&mut |part| {
            let Condition::Clock(test) = part else { return };
            for (side, is_upper) in [(&test.left, true), (&test.right, false)] {
                for clock in clocks(self.network, side)
                    .into_iter()
                    .filter(|&clock| clock != 0)
                {
                    let value = test
                        .value
                        .constant()
                        .map_or(self.variable_bounds[clock], |value| {
                            value.saturating_abs().min(1 << 27)
                        });
                    let ceiling = match is_upper {
                        _ if is_two_sided || self.is_symmetric => LuBounds::both(value),
                        true => LuBounds {
                            upper: value,
                            ..LuBounds::UNUSED
                        },
                        false => LuBounds {
                            lower: value,
                            ..LuBounds::UNUSED
                        },
                    };
                    raise(ceilings, clock, ceiling);
                }
            }
        });
    }

    fn process(&self, process: &Process) -> Vec<Vec<(usize, LuBounds)>> {
        let (mut found, mut flows) = (vec![Sparse::default(); process.locations.len()], Vec::new());
        for (location, ceilings) in process.locations.iter().zip(&mut found) {
            location
                .invariant
                .iter()
                .for_each(|(invariant, _)| self.note(invariant, false, ceilings));
        }
        for edge in &process.edges {
            let may_stay_out = edge
                .sync
                .as_ref()
                .is_some_and(|sync| sync.is_broadcast && !sync.sends);
            edge.guard
                .iter()
                .for_each(|(guard, _)| self.note(guard, may_stay_out, &mut found[edge.source]));
            let update = edge
                .update
                .as_ref()
                .map(|(update, _)| Access::of_update(self.network, update));
            flows.push((
                edge.source,
                edge.target,
                update.unwrap_or_default().resets(self.network),
            ));
        }
        flows.dedup();
        let mut is_changed = true;
        while std::mem::take(&mut is_changed) {
            for (source, target, resets) in flows.iter().rev().chain(&flows) {
                let Ok([before, after]) = found.get_disjoint_mut([*source, *target]) else {
                    continue;
                };
                for (&clock, &ceiling) in after.iter().filter(|entry| !resets.contains(entry.0)) {
                    is_changed |= raise(before, clock, ceiling);
                }
            }
        }
        found
            .into_iter()
            .map(|ceilings| ceilings.into_iter().collect())
            .collect()
    }
}

/// Returns whether that was a change.
fn raise(ceilings: &mut Sparse, clock: usize, ceiling: LuBounds) -> bool {
    let entry = ceilings.entry(clock).or_insert(LuBounds::UNUSED);
    std::mem::replace(entry, entry.max(ceiling)) != *entry
}

impl Ceilings {
    /// With `is_symmetric`, lower and upper bounds aren't told apart, which keeps deadlocks exact.
    pub fn new(task: &Task, variable_bounds: &[i32], is_symmetric: bool) -> Self {
        let (network, mut has_differences) = (&task.network, false);
        each_test(task, |test| {
            has_differences |= test.left.constant() != Some(0) && test.right.constant() != Some(0)
        });
        let is_symmetric = is_symmetric || has_differences || network.has_priorities();
        let (analysis, mut watched) = (
            Analysis {
                network,
                variable_bounds,
                is_symmetric,
            },
            Sparse::default(),
        );
        task.predicates()
            .for_each(|predicate| analysis.note(predicate, true, &mut watched));
        let everywhere = (0..=network.clocks.len())
            .map(|clock| watched.get(&clock).copied().unwrap_or(LuBounds::UNUSED))
            .collect();
        Self {
            everywhere,
            local: network
                .processes
                .iter()
                .map(|process| analysis.process(process))
                .collect(),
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

    pub fn fill(&self, locations: impl Iterator<Item = usize>, ceilings: &mut Vec<LuBounds>) {
        ceilings.clone_from(&self.everywhere);
        for (process, location) in self.local.iter().zip(locations) {
            process[location]
                .iter()
                .for_each(|&(clock, ceiling)| ceilings[clock] = ceilings[clock].max(ceiling));
        }
    }
}
