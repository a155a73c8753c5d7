//! The rounds of a least fixpoint whose moves take different times.
//!
//! Round `r` finds the positions that are `r - 1` samples from the goal. A move that takes `k`
//! samples must lead into what had been won by round `r - k`, so it sees each round's change `k`
//! rounds late. Rounds in which no move sees anything new are skipped.

use std::collections::VecDeque;

/// The changes that some moves have yet to see.
pub struct Delays<C> {
    /// For each duration of a move: that, and how many of `changes` it has seen.
    readers: Vec<(usize, usize)>,
    /// Each with its round.
    changes: VecDeque<(usize, C)>,
}

impl<C> Delays<C> {
    pub fn new(durations: impl Iterator<Item = usize>) -> Self {
        Self {
            readers: durations.map(|duration| (duration, 0)).collect(),
            changes: VecDeque::new(),
        }
    }

    pub fn push(&mut self, round: usize, change: C) {
        self.changes.push_back((round, change));
    }

    /// Goes on to the next round in which anything new is seen, and returns it. `show` gets the
    /// number of each duration, and the change that it sees now.
    pub fn advance(&mut self, mut show: impl FnMut(usize, Option<&C>)) -> Option<usize> {
        let changes = &self.changes;
        let due = |&(duration, seen): &(usize, usize)| Some(changes.get(seen)?.0 + duration);
        let round = self.readers.iter().filter_map(due).min()?;
        for (number, reader) in self.readers.iter_mut().enumerate() {
            let is_due = due(reader) == Some(round);
            show(number, is_due.then(|| &changes[reader.1].1));
            reader.1 += usize::from(is_due);
        }
        let seen_by_all = self.readers.iter().map(|reader| reader.1).min()?;
        self.changes.drain(..seen_by_all);
        for (_, seen) in &mut self.readers {
            *seen -= seen_by_all;
        }
        Some(round)
    }
}
