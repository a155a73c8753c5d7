//! The monitor, cut at the point where the environment has moved and the controller has not.

use super::Alphabet;
use crate::error::{Error, Result};
use crate::ltl::{Branch, Diagram, Monitor, Standing};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

const MAX_CASES: usize = 1 << 17;

/// A node of the decision diagram that takes a monitor state and the signals to a case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Choice {
    Case(usize),
    /// The next node if the signal is false, and if it is true. Both come earlier in the list.
    Signal {
        signal: usize,
        next: [usize; 2],
    },
}

/// What a move does to the monitor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// The formula is true whatever the input and whatever follows.
    Done,
    /// The same, provided that the move's input is applied.
    DoneWithInput,
    Next(usize),
}

/// The valuations of the signals under which a monitor state behaves alike.
#[derive(Clone, Debug)]
pub struct Case {
    /// The successor, as a function of the cell and the input.
    pub edges: Diagram,
    pub outcomes: Vec<Outcome>,
}

#[derive(Debug)]
pub struct Arena {
    pub monitor: Monitor,
    pub alphabet: Alphabet,
    pub choices: Vec<Choice>,
    /// Each monitor state's node in `choices`, and its range of `cases`.
    pub states: Vec<(usize, std::ops::Range<usize>)>,
    pub cases: Vec<Case>,
}

impl Arena {
    pub fn new(monitor: Monitor, alphabet: Alphabet) -> Result<Self> {
        let mut arena = Self { monitor, alphabet, choices: Vec::new(), states: Vec::new(), cases: Vec::new() };
        for state in 0..arena.monitor.standings().len() {
            let first = arena.cases.len();
            let root = arena.choose(arena.monitor.edges(state), &mut FxHashMap::default())?;
            arena.states.push((root, first..arena.cases.len()));
        }
        Ok(arena)
    }

    pub fn standing(&self, state: usize) -> Standing {
        self.monitor.standings()[state]
    }

    fn choose(&mut self, edges: Diagram, known: &mut FxHashMap<Diagram, usize>) -> Result<usize> {
        if let Some(&node) = known.get(&edges) {
            return Ok(node);
        }
        let choice = match self.monitor.branch(edges) {
            Branch::Test(variable, [low, high]) if variable < self.alphabet.signals.len() => {
                let next = [self.choose(low, known)?, self.choose(high, known)?];
                Choice::Signal { signal: self.alphabet.signals[variable], next }
            }
            _ if self.cases.len() == MAX_CASES => {
                return Err(Error::limit(format!(
                    "monitor states and signals combine in over {MAX_CASES} ways, the limit"
                )));
            }
            _ => {
                self.cases.push(Case { edges, outcomes: self.outcomes(edges) });
                Choice::Case(self.cases.len() - 1)
            }
        };
        self.choices.push(choice);
        known.insert(edges, self.choices.len() - 1);
        Ok(self.choices.len() - 1)
    }

    fn outcomes(&self, edges: Diagram) -> Vec<Outcome> {
        let inputs_matter = self.alphabet.tests.iter().any(|test| test.reads_input());
        let outcomes = |target| match self.standing(target) {
            Standing::Lost => vec![],
            Standing::Done if inputs_matter => vec![Outcome::Done, Outcome::DoneWithInput],
            Standing::Done => vec![Outcome::Done],
            Standing::Pending | Standing::Holding => vec![Outcome::Next(target)],
        };
        self.monitor.targets(edges).into_iter().flat_map(outcomes).collect()
    }
}
