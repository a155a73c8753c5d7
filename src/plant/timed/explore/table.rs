//! Interning: numbering values from 0 in the order first seen, so that each is stored once.

use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::{BuildHasher, Hash};

/// In place of a number, where there is none. It takes half the room of an `Option<u32>`.
pub const NONE: u32 = u32::MAX;

/// Where a row that isn't in the table would go.
struct Vacancy {
    at: usize,
    half_hash: u64,
}

/// Rows of one width, end to end in one vector, with an open-addressed index.
#[derive(Clone, Debug)]
pub struct Table<T> {
    width: usize,
    items: Vec<T>,
    count: usize,
    /// Half a hash above one more than a row's number, or 0. A power of two of them, at most 3/4
    /// full.
    slots: Vec<u64>,
}

impl<T: Copy + Eq + Hash> Table<T> {
    pub fn new(width: usize) -> Self {
        Self {
            width,
            items: Vec::new(),
            count: 0,
            slots: vec![0; 16],
        }
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn items(&self) -> &[T] {
        &self.items
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.items[..]) + 2 * size_of_val(&self.slots[..])
    }

    #[inline]
    pub fn row(&self, number: u32) -> &[T] {
        &self.items[number as usize * self.width..][..self.width]
    }

    /// The row's number, by linear probing.
    fn probe(&self, row: &[T]) -> Result<u32, Vacancy> {
        // Multiplying by 2⁶⁴ over the golden ratio spreads the hash into its upper half.
        let half_hash = FxBuildHasher
            .hash_one(row)
            .wrapping_mul(0x9E37_79B9_7F4A_7C15)
            >> 32;
        let mask = self.slots.len() - 1;
        let mut at = half_hash as usize & mask;
        loop {
            match self.slots[at] {
                0 => return Err(Vacancy { at, half_hash }),
                slot if slot >> 32 == half_hash && self.row(slot as u32 - 1) == row => {
                    return Ok(slot as u32 - 1);
                }
                _ => at = (at + 1) & mask,
            }
        }
    }

    pub fn find(&self, row: &[T]) -> Option<u32> {
        self.probe(row).ok()
    }

    /// The row's number, which is the next one if the row is new.
    pub fn number(&mut self, row: &[T]) -> u32 {
        self.probe(row).unwrap_or_else(|Vacancy { at, half_hash }| {
            self.items.extend_from_slice(row);
            self.count += 1;
            self.slots[at] = half_hash << 32 | self.count as u64;
            if 4 * self.count > 3 * self.slots.len() {
                self.grow();
            }
            self.count as u32 - 1
        })
    }

    fn grow(&mut self) {
        let mask = 2 * self.slots.len() - 1;
        let old = std::mem::replace(&mut self.slots, vec![0; mask + 1]);
        for slot in old.into_iter().filter(|&slot| slot != 0) {
            let mut at = (slot >> 32) as usize & mask;
            while self.slots[at] != 0 {
                at = (at + 1) & mask;
            }
            self.slots[at] = slot;
        }
    }
}

/// The same for values that have no fixed width, of which there are few.
pub struct Numbered<T> {
    pub items: Vec<T>,
    numbers: FxHashMap<T, u32>,
}

impl<T> Default for Numbered<T> {
    fn default() -> Self {
        Self {
            items: Vec::new(),
            numbers: FxHashMap::default(),
        }
    }
}

impl<T: Clone + Eq + Hash> Numbered<T> {
    pub fn number(&mut self, item: &T) -> u32 {
        self.numbers.get(item).copied().unwrap_or_else(|| {
            self.numbers.insert(item.clone(), self.items.len() as u32);
            self.items.push(item.clone());
            self.items.len() as u32 - 1
        })
    }
}
