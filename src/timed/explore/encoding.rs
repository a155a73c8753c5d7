//! Discrete states packed into words, without the variables whose values can't matter.
//!
//! A variable is *live* at a process's location if that process may read it before writing it. One
//! that is live for no process, and that no predicate reads, is packed as zero bits.

use crate::timed::network::{Access, Network, Process};
use crate::timed::task::Task;
use serde::{Deserialize, Serialize};

/// Past this many words of liveness for all locations, every variable counts as live.
const MAX_LIVENESS: usize = 1 << 24;

/// Where a cell's value, less `low`, lies. No field straddles two words.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Field {
    #[serde(skip)]
    pub cell: usize,
    pub low: i32,
    pub high: i32,
    pub word: usize,
    pub shift: u32,
}

impl Field {
    fn bits(&self) -> u32 {
        32 - self.high.abs_diff(self.low).leading_zeros()
    }

    fn mask(&self) -> u64 {
        ((1 << self.bits()) - 1) << self.shift
    }

    #[inline]
    pub fn get(&self, key: &[u64]) -> i32 {
        self.low
            .wrapping_add(((key[self.word] & self.mask()) >> self.shift) as i32)
    }

    #[inline]
    fn put(&self, key: &mut [u64], value: i32) {
        key[self.word] = key[self.word] & !self.mask()
            | u64::from(value.wrapping_sub(self.low) as u32) << self.shift;
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Encoding {
    /// The locations come first, in the order of the processes.
    pub fields: Vec<Field>,
    /// The bits of a key that always count.
    pub always: Vec<u64>,
    /// For each process, a key's worth of bits for each location: those that count while it is there.
    /// It is empty for a process that adds none.
    pub live: Vec<Vec<u64>>,
    /// For each cell, its field.
    #[serde(skip)]
    by_cell: Vec<Option<u32>>,
}

impl Encoding {
    pub fn new(task: &Task) -> Self {
        let network = &task.network;
        let watched: Vec<Access> = task
            .predicates()
            .map(|predicate| Access::of_condition(network, predicate))
            .collect();
        let own = task.observer.iter().map(|observer| observer.cell);
        let cells: Vec<usize> = network
            .changing_cells()
            .into_iter()
            .chain(own.clone())
            .collect();
        let with_liveness = |cells: &[usize], has_counts: bool| {
            let mut encoding = Self::of_cells(network, cells);
            let locations = network
                .processes
                .iter()
                .map(|process| process.cell)
                .chain(own.clone());
            let reads = watched
                .iter()
                .flat_map(|access| access.reads.iter().cloned().flatten());
            encoding.always = encoding.bits(locations.chain(reads));
            let size = network
                .processes
                .iter()
                .map(|process| process.locations.len() + process.edges.len())
                .sum::<usize>();
            if size * encoding.width() > MAX_LIVENESS {
                encoding.always.fill(u64::MAX);
            } else {
                encoding.live = network
                    .processes
                    .iter()
                    .map(|process| encoding.liveness(network, process, has_counts))
                    .collect();
            }
            encoding
        };
        // The first pass finds the variables that are never live, which need no bits at all.
        let first = with_liveness(&cells, false);
        let mut ever = first.always.clone();
        first
            .live
            .iter()
            .flat_map(|live| live.chunks(first.width()))
            .for_each(|bits| or(&mut ever, bits));
        let matters = |(at, field): &(usize, &Field)| {
            *at < network.processes.len() || ever[field.word] & field.mask() != 0
        };
        with_liveness(
            &first
                .fields
                .iter()
                .enumerate()
                .filter(matters)
                .map(|(_, field)| field.cell)
                .collect::<Vec<_>>(),
            true,
        )
    }

    fn of_cells(network: &Network, cells: &[usize]) -> Self {
        let (mut word, mut shift) = (0, 0);
        let field = |&cell: &usize| {
            // A variable without an initializer starts at 0, even if its range lacks 0.
            let (range, initial) = (network.cells[cell], network.initial[cell]);
            let field = Field {
                cell,
                low: range.low.min(initial),
                high: range.high.max(initial),
                word: 0,
                shift: 0,
            };
            if shift + field.bits().max(1) > u64::BITS {
                (word, shift) = (word + 1, 0);
            }
            shift += field.bits();
            Field {
                word,
                shift: shift - field.bits(),
                ..field
            }
        };
        let fields = cells.iter().map(field).collect();
        let mut encoding = Self {
            fields,
            always: vec![0; word + 1],
            live: vec![Vec::new(); network.processes.len()],
            by_cell: Vec::new(),
        };
        encoding.index(network);
        encoding
    }

    fn index(&mut self, network: &Network) {
        self.by_cell = vec![None; network.cells.len()];
        self.fields
            .iter()
            .enumerate()
            .for_each(|(at, field)| self.by_cell[field.cell] = Some(at as u32));
    }

    /// Completes an encoding that was read from a file, where `cells` are those of its fields. Returns
    /// whether it fits `network`.
    pub fn attach(&mut self, network: &Network, cells: &[usize]) -> bool {
        self.fields
            .iter_mut()
            .zip(cells)
            .for_each(|(field, &cell)| field.cell = cell);
        let is_sound = |field: &Field| {
            let (range, initial) = (network.cells[field.cell], network.initial[field.cell]);
            (field.low, field.high) == (range.low.min(initial), range.high.max(initial))
                && field.word < self.width()
                && field.shift <= u64::BITS - field.bits().max(1)
        };
        let is_whole = |(process, live): (&Process, &Vec<u64>)| {
            live.is_empty() || live.len() == process.locations.len() * self.width()
        };
        let fits = cells.len() == self.fields.len()
            && cells.starts_with(
                &network
                    .processes
                    .iter()
                    .map(|process| process.cell)
                    .collect::<Vec<_>>(),
            )
            && self.fields.iter().all(is_sound)
            && self.live.len() == network.processes.len()
            && network.processes.iter().zip(&self.live).all(is_whole);
        self.index(network);
        fits
    }

    /// In words.
    pub fn width(&self) -> usize {
        self.always.len()
    }

    fn bits(&self, cells: impl Iterator<Item = usize>) -> Vec<u64> {
        let mut bits = vec![0; self.width()];
        cells
            .filter_map(|cell| self.field(cell))
            .for_each(|field| bits[field.word] |= field.mask());
        bits
    }

    #[inline]
    fn field(&self, cell: usize) -> Option<&Field> {
        self.by_cell[cell].map(|at| &self.fields[at as usize])
    }

    fn liveness(&self, network: &Network, process: &Process, has_counts: bool) -> Vec<u64> {
        let width = self.width();
        let reads = |access: &Access| {
            self.bits(
                access
                    .reads
                    .iter()
                    .chain(access.counts.iter().filter(|_| has_counts))
                    .cloned()
                    .flatten(),
            )
        };
        let (mut live, mut flows) = (vec![0; process.locations.len() * width], Vec::new());
        let mut mark =
            |at: usize, access: &Access| or(&mut live[at * width..][..width], &reads(access));
        for (at, location) in process.locations.iter().enumerate() {
            location
                .invariant
                .iter()
                .for_each(|(invariant, _)| mark(at, &Access::of_condition(network, invariant)));
        }
        for edge in &process.edges {
            edge.guard
                .iter()
                .for_each(|(guard, _)| mark(edge.source, &Access::of_condition(network, guard)));
            edge.sync
                .iter()
                .for_each(|sync| mark(edge.source, &Access::of_value(network, &sync.channel)));
            let update = edge
                .update
                .as_ref()
                .map(|(update, _)| Access::of_update(network, update))
                .unwrap_or_default();
            mark(edge.source, &update);
            flows.push((
                edge.source,
                edge.target,
                self.bits(update.kills.into_iter()),
            ));
        }
        let mut is_changed = true;
        while std::mem::take(&mut is_changed) {
            for (source, target, kills) in flows.iter().rev().chain(&flows) {
                for (word, killed) in kills.iter().enumerate() {
                    let new = live[target * width + word] & !killed & !live[source * width + word];
                    live[source * width + word] |= new;
                    is_changed |= new != 0;
                }
            }
        }
        let adds = live.chunks(width).any(|bits| {
            bits.iter()
                .zip(&self.always)
                .any(|(bits, always)| bits & !always != 0)
        });
        if adds { live } else { Vec::new() }
    }

    /// The key of a state. Every value must be in its range.
    pub fn pack(&self, memory: &[i32]) -> Vec<u64> {
        let mut key = vec![0; self.width()];
        self.fields
            .iter()
            .for_each(|field| field.put(&mut key, memory[field.cell]));
        self.forget(&mut key, &mut Vec::new());
        key
    }

    /// Changes a key as `writes` change its state. A variable becomes live only by being written.
    pub fn update(&self, key: &mut [u64], writes: &[(usize, i32)], scratch: &mut Vec<u64>) {
        for &(cell, value) in writes {
            self.field(cell).inspect(|field| field.put(key, value));
        }
        self.forget(key, scratch);
    }

    fn forget(&self, key: &mut [u64], counted: &mut Vec<u64>) {
        self.counted(key, counted);
        key.iter_mut()
            .zip(counted)
            .for_each(|(word, bits)| *word &= *bits);
    }

    fn counted(&self, key: &[u64], bits: &mut Vec<u64>) {
        bits.clone_from(&self.always);
        for (live, location) in self
            .live
            .iter()
            .zip(&self.fields)
            .filter(|(live, _)| !live.is_empty())
        {
            or(bits, &live[location.get(key) as usize * key.len()..]);
        }
    }

    /// The fields that count in `key`.
    pub fn live_fields(&self, key: &[u64]) -> impl Iterator<Item = &Field> {
        let mut bits = Vec::new();
        self.counted(key, &mut bits);
        self.fields
            .iter()
            .filter(move |field| bits[field.word] & field.mask() == field.mask())
    }

    /// A dead variable gets its lowest value.
    pub fn unpack(&self, key: &[u64], memory: &mut [i32]) {
        self.fields
            .iter()
            .for_each(|field| memory[field.cell] = field.get(key));
    }
}

fn or(bits: &mut [u64], more: &[u64]) {
    bits.iter_mut()
        .zip(more)
        .for_each(|(bits, more)| *bits |= more);
}
