//! A deterministic Büchi automaton for `G` of a co-safe formula, by the breakpoint construction of
//! Miyano and Hayashi (1984).
//!
//! Each sample starts a copy of the formula's DFA, and every copy must accept. The copies are
//! served in batches. The automaton accepts when the batch that it waits for has finished.

use super::dfa::Dfa;
use super::fine::{Reading, Sense, good_prefixes};
use super::formula::{Formula, Id};
use crate::base::error::Result;

/// The states of the DFA in which there are copies that have not accepted yet.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Copies {
    /// Those with a copy in the batch.
    batch: Vec<usize>,
    /// Those with only a later one.
    later: Vec<usize>,
}

impl Copies {
    /// With one more in the initial state. If the batch has finished, all the others form the next.
    fn with_new_copy(&self) -> Self {
        let later = [&self.later[..], &[0]].concat();
        if self.batch.is_empty() {
            Self {
                batch: later,
                later: Vec::new(),
            }
        } else {
            Self {
                batch: self.batch.clone(),
                later,
            }
        }
    }
}

/// The automaton for `G body`, and its accepting states.
pub(super) fn always(
    formula: &Formula,
    body: Id,
    readings: &[Reading],
    sense: Sense,
) -> Result<(Dfa, Vec<bool>)> {
    let (mut dfa, met) = good_prefixes(formula, body, readings, sense)?;
    let can_accept = dfa.graph()?.can_reach(|state| met[state]);
    let reads = |copies: &Copies| {
        let Copies { batch, later } = copies.with_new_copy();
        batch
            .into_iter()
            .chain(later)
            .map(|state| dfa.next[state])
            .collect()
    };
    let still_open = |states: &[usize], served: &[usize]| {
        let is_open = |state: &usize| !met[*state] && !served.contains(state);
        let mut open: Vec<usize> = states.iter().copied().filter(is_open).collect();
        open.sort_unstable();
        open.dedup();
        open
    };
    let step = |copies: &Copies, successors: &[usize]| {
        // One copy that can never accept decides the word, so the others are forgotten.
        if let Some(&sink) = successors.iter().find(|&&state| !can_accept[state]) {
            return Ok(Copies {
                batch: vec![sink],
                later: Vec::new(),
            });
        }
        let (batch, later) = successors.split_at(copies.with_new_copy().batch.len());
        Ok(Copies {
            batch: still_open(batch, &[]),
            later: still_open(later, batch),
        })
    };
    let (automaton, states) = Dfa::explore(Copies::default(), &mut dfa.diagrams, reads, step)?;
    let accepting = states.iter().map(|copies| copies.batch.is_empty());
    Ok((automaton, accepting.collect()))
}
