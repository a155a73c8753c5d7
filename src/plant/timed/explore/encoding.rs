//! Discrete states packed into words, without the variables whose values can't matter.
//!
//! The packed state is its *key*. Each cell that can change has a field of bits in it. The field of
//! a variable that is dead at the key's locations is zero, so states that differ only there are
//! one.

use crate::uppaal::network::{Network, Process};
use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;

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

    pub(super) fn mask(&self) -> u64 {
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
    /// For each process, a key's worth of bits for each location: those that count while it is
    /// there. It is empty for a process that adds none.
    pub live: Vec<Vec<u64>>,
    /// For each cell, its field.
    #[serde(skip)]
    by_cell: Vec<Option<u32>>,
}

impl Encoding {
    /// Lays out a field for each of `cells`, in order. No bit counts yet.
    pub(super) fn of_cells(network: &Network, cells: &[usize]) -> Self {
        let mut fields = Vec::new();
        let mut word = 0;
        let mut shift = 0;
        for &cell in cells {
            let (low, high) = values_of(network, cell).into_inner();
            let field = Field {
                cell,
                low,
                high,
                word,
                shift,
            };
            if shift + field.bits().max(1) > u64::BITS {
                word += 1;
                shift = 0;
            }
            fields.push(Field {
                word,
                shift,
                ..field
            });
            shift += field.bits();
        }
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
        for (at, field) in self.fields.iter().enumerate() {
            self.by_cell[field.cell] = Some(at as u32);
        }
    }

    /// Completes an encoding that was read from a file, where `cells` are those of its fields.
    /// Returns whether it fits `network`.
    pub fn attach(&mut self, network: &Network, cells: &[usize]) -> bool {
        for (field, &cell) in self.fields.iter_mut().zip(cells) {
            field.cell = cell;
        }
        self.index(network);
        let locations: Vec<usize> = network
            .processes
            .iter()
            .map(|process| process.cell)
            .collect();
        let is_sound = |field: &Field| {
            (field.low..=field.high) == values_of(network, field.cell)
                && field.word < self.width()
                && field.shift <= u64::BITS - field.bits().max(1)
        };
        let is_whole = |(process, live): (&Process, &Vec<u64>)| {
            live.is_empty() || live.len() == process.locations.len() * self.width()
        };
        cells.len() == self.fields.len()
            && cells.starts_with(&locations)
            && self.fields.iter().all(is_sound)
            && self.live.len() == network.processes.len()
            && network.processes.iter().zip(&self.live).all(is_whole)
    }

    /// In words.
    pub fn width(&self) -> usize {
        self.always.len()
    }

    /// A key in which just the fields of `cells` are set.
    pub(super) fn mask_of(&self, cells: impl Iterator<Item = usize>) -> Vec<u64> {
        let mut bits = vec![0; self.width()];
        for field in cells.filter_map(|cell| self.field(cell)) {
            bits[field.word] |= field.mask();
        }
        bits
    }

    #[inline]
    fn field(&self, cell: usize) -> Option<&Field> {
        self.by_cell[cell].map(|at| &self.fields[at as usize])
    }

    /// The key of a state. Every value must be in its range.
    pub fn pack(&self, memory: &[i32]) -> Vec<u64> {
        let mut key = vec![0; self.width()];
        self.fields
            .iter()
            .for_each(|field| field.put(&mut key, memory[field.cell]));
        self.clear_dead(&mut key, &mut Vec::new());
        key
    }

    /// Changes a key as `writes` change its state. A variable becomes live only by being written.
    pub fn update(&self, key: &mut [u64], writes: &[(usize, i32)], scratch: &mut Vec<u64>) {
        for &(cell, value) in writes {
            if let Some(field) = self.field(cell) {
                field.put(key, value);
            }
        }
        self.clear_dead(key, scratch);
    }

    fn clear_dead(&self, key: &mut [u64], scratch: &mut Vec<u64>) {
        self.live_bits(key, scratch);
        for (word, live) in key.iter_mut().zip(scratch) {
            *word &= *live;
        }
    }

    /// Sets `bits` to those that count at the locations of `key`.
    fn live_bits(&self, key: &[u64], bits: &mut Vec<u64>) {
        bits.clone_from(&self.always);
        for (live, location) in self.live.iter().zip(&self.fields) {
            if !live.is_empty() {
                or(bits, &live[location.get(key) as usize * key.len()..]);
            }
        }
    }

    /// The fields that count in `key`.
    pub fn live_fields(&self, key: &[u64]) -> impl Iterator<Item = &Field> {
        let mut bits = Vec::new();
        self.live_bits(key, &mut bits);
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

/// A variable without an initializer starts at 0, even if its range lacks 0.
fn values_of(network: &Network, cell: usize) -> RangeInclusive<i32> {
    let declared = network.cells[cell];
    let initial = network.initial[cell];
    declared.low.min(initial)..=declared.high.max(initial)
}

pub(super) fn or(bits: &mut [u64], more: &[u64]) {
    bits.iter_mut()
        .zip(more)
        .for_each(|(bits, more)| *bits |= more);
}
