//! A deterministic Büchi automaton for `G` of a co-safe formula, by the breakpoint construction of
//! Miyano and Hayashi (1984).
//!
//! Each sample starts a copy of the formula's DFA, and every copy must accept. The copies are
//! served in batches. The automaton accepts when the batch that it waits for has finished.

use super::dfa::Dfa;
use super::fine::{Reading, good_prefixes};
use super::formula::{Formula, Id};
use crate::base::error::Result;

/// The DFA's states with a copy in the batch, and those with only a later one.
type Copies = [Vec<usize>; 2];

/// The automaton for `G body`, and its accepting states. `negated` is as in [`good_prefixes`].
pub(super) fn always(
    formula: &Formula,
    body: Id,
    readings: &[Reading],
    negated: bool,
) -> Result<(Dfa, Vec<bool>)> {
    let (mut dfa, met) = good_prefixes(formula, body, readings, negated)?;
    let hopeful = dfa.graph()?.can_reach(|state| met[state]);
    let started = |[batch, later]: &Copies| {
        let later = [&later[..], &[0]].concat();
        if batch.is_empty() {
            [later, Vec::new()]
        } else {
            [batch.clone(), later]
        }
    };
    let reads = |copies: &Copies| {
        started(copies)
            .concat()
            .into_iter()
            .map(|state| dfa.next[state])
            .collect()
    };
    let step = |copies: &Copies, successors: &[usize]| {
        if let Some(&doomed) = successors.iter().find(|&&state| !hopeful[state]) {
            return Ok([vec![doomed], Vec::new()]);
        }
        let (batch, later) = successors.split_at(started(copies)[0].len());
        Ok([(batch, &[][..]), (later, batch)].map(|(states, served)| {
            let mut open: Vec<usize> = states
                .iter()
                .copied()
                .filter(|state| !met[*state] && !served.contains(state))
                .collect();
            open.sort_unstable();
            open.dedup();
            open
        }))
    };
    let (automaton, states) = Dfa::explore(Copies::default(), &mut dfa.diagrams, reads, step)?;
    Ok((
        automaton,
        states.iter().map(|[batch, _]| batch.is_empty()).collect(),
    ))
}
