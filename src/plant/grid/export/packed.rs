//! A grid's moves as bits, in either of the header's forms.

use crate::ltl::Hold;
use crate::output::Table;
use crate::plant::grid::controller::Move;
use crate::plant::sampled::outcome::Outcome;

/// About what a C compiler can digest. It also keeps every bit's position within 32 bits.
pub const MAX_BYTES: usize = 64 << 20;

pub struct Packed {
    pub table: Table,
    /// Move 0 stands for none.
    pub moves: Vec<Move>,
    /// Numbers of any width, end to end, each from its lowest bit on.
    pub codes: Vec<u8>,
    /// For each table, the fields of the flat form's `table_s`, or the root of its diagram.
    pub tables: Vec<Vec<usize>>,
    /// For each level of a diagram, the fields of `level_s`.
    pub levels: Vec<[usize; 6]>,
    /// The most tests in one lookup.
    pub steps: usize,
    /// How many bits of `codes` are used.
    pub bits: usize,
}

impl Packed {
    pub fn new(table: Table) -> Self {
        let no_move = Move {
            outcome: Outcome::Done,
            input: 0,
            hold: Hold::ONE,
        };
        Self {
            table,
            moves: vec![no_move],
            codes: Vec::new(),
            tables: Vec::new(),
            levels: Vec::new(),
            steps: usize::from(table == Table::Flat),
            bits: 0,
        }
    }

    /// Its size in C.
    pub fn bytes(&self) -> usize {
        self.codes.len().max(1)
            + 8 * self.moves.len()
            + 12 * self.levels.len()
            + 4 * self.tables.concat().len()
    }

    /// Appends the lowest `width` bits of `value` to the codes.
    pub fn push(&mut self, value: usize, width: usize) {
        self.codes.resize((self.bits + width).div_ceil(8), 0);
        for bit in 0..width {
            self.codes[self.bits / 8] |= ((value >> bit & 1) as u8) << (self.bits % 8);
            self.bits += 1;
        }
    }

    /// The smaller of those that there are, and on a tie the first.
    pub fn smaller(first: Option<Self>, second: Option<Self>) -> Option<Self> {
        first.into_iter().chain(second).min_by_key(Self::bytes)
    }
}
