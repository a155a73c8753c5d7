//! Chooses a task's [`Encoding`], by a backward analysis of each process.
//!
//! A variable is *live* at a process's location if that process may read it before writing it. One
//! that is live for no process, and that no predicate reads, is dead. Sets of variables are masks
//! over a key.

use super::encoding::{Encoding, or};
use crate::plant::timed::problem::task::Task;
use crate::uppaal::network::{Access, Network, Process};

/// Past this many words of liveness for all locations, every variable counts as live.
const MAX_LIVENESS: usize = 1 << 24;

/// Whether `m++` on a `meta` variable reads it.
#[derive(Clone, Copy)]
enum Counting {
    IsNoRead,
    IsRead,
}

/// An edge. What is live at its target is live at its source, unless it is surely written.
struct Flow {
    source: usize,
    target: usize,
    killed: Vec<u64>,
}

impl Encoding {
    pub fn new(task: &Task) -> Self {
        let mut cells = task.network.changing_cells();
        cells.extend(task.observer.iter().map(|observer| observer.cell));
        // The first pass finds the variables that are never live, which need no bits at all. A
        // counter that nothing else reads is one. The counters that remain must count correctly.
        let first = Self::with_liveness(task, &cells, Counting::IsNoRead);
        Self::with_liveness(task, &first.cells_ever_live(), Counting::IsRead)
    }

    fn with_liveness(task: &Task, cells: &[usize], counting: Counting) -> Self {
        let network = &task.network;
        let processes = || network.processes.iter();
        let mut encoding = Self::of_cells(network, cells);
        let locations = processes().map(|process| process.cell);
        let observer = task.observer.iter().map(|observer| observer.cell);
        let watched = task
            .predicates()
            .flat_map(|predicate| Access::of_condition(network, predicate).reads)
            .flatten();
        encoding.always = encoding.mask_of(locations.chain(observer).chain(watched));
        let size: usize = processes()
            .map(|process| process.locations.len() + process.edges.len())
            .sum();
        if size * encoding.width() > MAX_LIVENESS {
            encoding.always.fill(u64::MAX);
        } else {
            encoding.live = processes()
                .map(|process| encoding.liveness(network, process, counting))
                .collect();
        }
        encoding
    }

    /// A process with one location has no bits, but keeps its field, since fields go by process.
    fn cells_ever_live(&self) -> Vec<usize> {
        let mut ever = self.always.clone();
        for bits in self.live.iter().flat_map(|live| live.chunks(self.width())) {
            or(&mut ever, bits);
        }
        let (locations, variables) = self.fields.split_at(self.live.len());
        let live = variables
            .iter()
            .filter(|field| ever[field.word] & field.mask() != 0);
        locations
            .iter()
            .chain(live)
            .map(|field| field.cell)
            .collect()
    }

    fn mask_of_reads(&self, access: &Access, counting: Counting) -> Vec<u64> {
        let counts = match counting {
            Counting::IsRead => &access.counts[..],
            Counting::IsNoRead => &[],
        };
        self.mask_of(access.reads.iter().chain(counts).cloned().flatten())
    }

    /// A mask for each location, end to end, or nothing if they add nothing to what always counts.
    fn liveness(&self, network: &Network, process: &Process, counting: Counting) -> Vec<u64> {
        let width = self.width();
        let mut live = vec![0; process.locations.len() * width];
        let mut mark = |location: usize, access: &Access| {
            let reads = self.mask_of_reads(access, counting);
            or(&mut live[location * width..][..width], &reads);
        };
        for (at, location) in process.locations.iter().enumerate() {
            if let Some((invariant, _)) = &location.invariant {
                mark(at, &Access::of_condition(network, invariant));
            }
        }
        let mut flows = Vec::new();
        for edge in &process.edges {
            if let Some((guard, _)) = &edge.guard {
                mark(edge.source, &Access::of_condition(network, guard));
            }
            if let Some(sync) = &edge.sync {
                mark(edge.source, &Access::of_value(network, &sync.channel));
            }
            let update = match &edge.update {
                Some((update, _)) => Access::of_update(network, update),
                None => Access::default(),
            };
            mark(edge.source, &update);
            flows.push(Flow {
                source: edge.source,
                target: edge.target,
                killed: self.mask_of(update.kills.into_iter()),
            });
        }
        propagate(&flows, &mut live, width);
        let adds = |bits: &[u64]| {
            let mut words = bits.iter().zip(&self.always);
            words.any(|(word, always)| word & !always != 0)
        };
        if live.chunks(width).any(adds) {
            live
        } else {
            Vec::new()
        }
    }
}

/// Sweeps the edges both ways until nothing changes, so that their order matters little.
fn propagate(flows: &[Flow], live: &mut [u64], width: usize) {
    let mut is_changed = true;
    while is_changed {
        is_changed = false;
        for flow in flows.iter().rev().chain(flows) {
            for (word, killed) in flow.killed.iter().enumerate() {
                let needed = live[flow.target * width + word] & !killed;
                let at_source = &mut live[flow.source * width + word];
                is_changed |= needed & !*at_source != 0;
                *at_source |= needed;
            }
        }
    }
}
