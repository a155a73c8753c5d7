//! A move for each monitor state, valuation of the signals and cell.

use crate::abstraction::Layout;
use crate::game::explicit::{Solution, code_bits, outcome_bits};
use crate::game::{Arena, Case, Choice, Outcome};
use crate::ltl::Standing;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Move {
    pub outcome: Outcome,
    pub input: usize,
}

/// The moves of one case. Each word of the layout has a word for each bit of the cells' codes. A
/// code has the outcome, counted from 1, in its low bits and the input above them; 0 is no move.
#[derive(Clone, Debug)]
pub struct MoveTable {
    pub outcomes: Vec<Outcome>,
    /// Empty if no cell has a move.
    pub words: Vec<u64>,
}

#[derive(Clone, Debug)]
pub struct Strategy {
    pub layout: Layout,
    pub inputs: usize,
    /// Whether the formula is true before any letter. Otherwise runs start in monitor state 0.
    pub starts_done: bool,
    /// Each monitor state's node in `choices`.
    pub roots: Vec<usize>,
    pub choices: Vec<Choice>,
    pub tables: Vec<MoveTable>,
    /// If there is a goal: the last sample at which a run may meet it.
    pub steps: Option<usize>,
}

impl MoveTable {
    fn outcome_bits(&self) -> usize {
        outcome_bits(self.outcomes.len())
    }

    pub fn planes(&self, inputs: usize) -> usize {
        code_bits(self.outcomes.len(), inputs)
    }

    fn word(&self, word: usize, inputs: usize) -> &[u64] {
        let planes = self.planes(inputs);
        self.words.get(word * planes..(word + 1) * planes).unwrap_or(&[])
    }

    /// Whether every code names an outcome and an input that exist.
    pub fn is_in_range(&self, inputs: usize) -> bool {
        // The cells whose number exceeds `largest`, comparing from the lowest bit up.
        let exceeds = |planes: &[u64], largest: usize| {
            planes
                .iter()
                .enumerate()
                .fold(0, |above, (bit, plane)| if largest >> bit & 1 == 1 { plane & above } else { plane | above })
        };
        self.words.chunks(self.planes(inputs).max(1)).all(|planes| {
            let (outcome, input) = planes.split_at(self.outcome_bits());
            exceeds(outcome, self.outcomes.len()) | exceeds(input, inputs - 1) == 0
        })
    }
}

impl Strategy {
    pub fn new(layout: Layout, inputs: usize, arena: &Arena, solution: Solution) -> Self {
        let table = |(case, words): (&Case, Vec<u64>)| MoveTable {
            outcomes: case.outcomes.clone(),
            words: if words.iter().all(|&word| word == 0) { Vec::new() } else { words },
        };
        Self {
            layout,
            inputs,
            starts_done: arena.standing(0) == Standing::Done,
            roots: arena.states.iter().map(|&(root, _)| root).collect(),
            choices: arena.choices.clone(),
            tables: arena.cases.iter().zip(solution.tables).map(table).collect(),
            steps: solution.steps,
        }
    }

    /// The table for a monitor state under `signal`.
    pub fn case(&self, state: usize, signal: impl Fn(usize) -> bool) -> usize {
        let mut node = self.roots[state];
        loop {
            match self.choices[node] {
                Choice::Case(case) => return case,
                Choice::Signal { signal: index, next } => node = next[usize::from(signal(index))],
            }
        }
    }

    /// The move of a cell, given by its index along each axis.
    pub fn find(&self, case: usize, cell: &[usize]) -> Option<Move> {
        let ((word, lane), table) = (self.layout.locate(cell), &self.tables[case]);
        let code =
            table.word(word, self.inputs).iter().rev().fold(0, |code, plane| code << 1 | (plane >> lane & 1) as usize);
        let outcome = (code % (1 << table.outcome_bits())).checked_sub(1)?;
        Some(Move { outcome: table.outcomes[outcome], input: code >> table.outcome_bits() })
    }

    /// The cells from which a run may start.
    pub fn winning(&self) -> Vec<u64> {
        let mut winning = self.layout.everything();
        if !self.starts_done {
            // All the cases of a state have moves in the same cells.
            let table = &self.tables[self.case(0, |_| false)];
            for (word, cells) in winning.iter_mut().enumerate() {
                *cells &=
                    table.word(word, self.inputs).iter().take(table.outcome_bits()).fold(0, |any, plane| any | plane);
            }
        }
        winning
    }
}
