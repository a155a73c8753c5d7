//! The monitor, cut at the point where the environment has moved and the controller has not.

use super::{Alphabet, code_bits};
use crate::base::error::{Error, Result};
use crate::base::progress;
use crate::game::Objective;
use crate::ltl::{Branch, Diagram, Requirement, Standing};
use crate::plant::sampled::outcome::Outcome;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

const MAX_CASES: usize = 1 << 17;

/// A node of the decision diagram that takes a mode and the signals to a case.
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

/// The valuations of the signals under which a mode behaves alike.
#[derive(Clone, Debug)]
pub struct Case {
    /// The successor, as a function of the cell and the input.
    pub edges: Diagram,
    pub outcomes: Vec<Outcome>,
}

#[derive(Debug)]
pub struct Arena {
    pub objective: Objective,
    pub alphabet: Arc<Alphabet>,
    pub choices: Vec<Choice>,
    /// Each mode's node in `choices`, and its range of `cases`.
    pub modes: Vec<(usize, std::ops::Range<usize>)>,
    pub cases: Vec<Case>,
    /// Whether a [`Solution`](super::Solution) has every allowed input, and not only the first.
    pub lists_inputs: bool,
}

impl Arena {
    pub fn new(requirement: &Requirement, alphabet: Arc<Alphabet>) -> Result<Self> {
        let objective = Objective::new(requirement.monitor(&alphabet.readings)?)?;
        let (choices, modes, cases) = Default::default();
        let mut arena = Self {
            objective,
            alphabet,
            choices,
            modes,
            cases,
            lists_inputs: false,
        };
        for mode in 0..arena.objective.modes.len() {
            let first = arena.cases.len();
            let root = arena.choose(arena.objective.modes[mode].1, &mut FxHashMap::default())?;
            arena.modes.push((root, first..arena.cases.len()));
        }
        Ok(arena)
    }

    /// The words that a solution's table for `case` has for each word of the layout.
    pub fn planes(&self, case: usize, inputs: usize) -> usize {
        code_bits(self.cases[case].outcomes.len(), inputs)
            + if self.lists_inputs { inputs } else { 0 }
    }

    fn choose(&mut self, edges: Diagram, known: &mut FxHashMap<Diagram, usize>) -> Result<usize> {
        if let Some(&node) = known.get(&edges) {
            return Ok(node);
        }
        progress::tick(16)?;
        let choice = match self.objective.monitor.branch(edges) {
            Branch::Test(variable, [low, high]) if variable < self.alphabet.signals.len() => {
                let next = [self.choose(low, known)?, self.choose(high, known)?];
                Choice::Signal {
                    signal: self.alphabet.signals[variable],
                    next,
                }
            }
            _ if self.cases.len() * self.objective.turns >= MAX_CASES => {
                return Err(Error::limit(format!(
                    "monitor states and signals combine in over {MAX_CASES} ways, the limit"
                )));
            }
            _ => {
                self.cases.push(Case {
                    edges,
                    outcomes: self.outcomes(edges),
                });
                Choice::Case(self.cases.len() - 1)
            }
        };
        self.choices.push(choice);
        known.insert(edges, self.choices.len() - 1);
        Ok(self.choices.len() - 1)
    }

    fn outcomes(&self, edges: Diagram) -> Vec<Outcome> {
        let inputs_matter = self.alphabet.tests.iter().any(|test| test.reads_input());
        let Objective {
            monitor,
            mode_of,
            turns,
            ..
        } = &self.objective;
        let mut outcomes = Vec::new();
        let mut seen = FxHashSet::default();
        for target in monitor.targets(edges) {
            let own = match monitor.standings()[target] {
                Standing::Lost => vec![],
                Standing::Done => {
                    [Outcome::Done, Outcome::DoneWithInput][..=usize::from(inputs_matter)].to_vec()
                }
                Standing::AssumptionViolated => [
                    Outcome::AssumptionViolated,
                    Outcome::Next(mode_of[target] * turns),
                ][..=usize::from(inputs_matter)]
                    .to_vec(),
                _ => (0..*turns)
                    .map(|turn| Outcome::Next(mode_of[target] * turns + turn))
                    .collect(),
            };
            outcomes.extend(own.into_iter().filter(|&outcome| seen.insert(outcome)));
        }
        outcomes
    }
}
