//! The monitor, cut at the point where the environment has moved and the controller has not.

use super::{Alphabet, code_bits};
use crate::base::error::{Error, Result};
use crate::base::progress;
use crate::game::Objective;
use crate::ltl::{Branch, Diagram, Requirement, Standing};
use crate::plant::sampled::outcome::Outcome;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use std::ops::Range;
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

/// How the signals divide one mode of the monitor into cases.
#[derive(Clone, Debug)]
pub struct Mode {
    /// Its node in [`Arena::choices`].
    pub root: usize,
    /// Its part of [`Arena::cases`].
    pub cases: Range<usize>,
}

#[derive(Debug)]
pub struct Arena {
    pub objective: Objective,
    pub alphabet: Arc<Alphabet>,
    pub choices: Vec<Choice>,
    pub modes: Vec<Mode>,
    pub cases: Vec<Case>,
    /// Whether a [`Solution`](super::Solution) has every allowed input, and not only the first.
    pub lists_inputs: bool,
}

impl Arena {
    pub fn new(requirement: &Requirement, alphabet: Arc<Alphabet>) -> Result<Self> {
        let mut monitor = requirement.monitor(&alphabet.readings)?;
        if let Some(letters) = alphabet.hold_letters() {
            monitor = monitor.with_holds(&letters)?;
        }
        let objective = Objective::new(monitor)?;
        let mut arena = Self {
            objective,
            alphabet,
            choices: Vec::new(),
            modes: Vec::new(),
            cases: Vec::new(),
            lists_inputs: false,
        };
        for mode in 0..arena.objective.modes.len() {
            let first = arena.cases.len();
            let root =
                arena.add_choices(arena.objective.modes[mode].edges, &mut FxHashMap::default())?;
            let cases = first..arena.cases.len();
            arena.modes.push(Mode { root, cases });
        }
        Ok(arena)
    }

    #[inline(always)]
    pub fn cases_of(&self, mode: usize) -> Range<usize> {
        self.modes[mode].cases.clone()
    }

    /// The words that a solution's table for `case` has for each word of the layout.
    pub fn planes(&self, case: usize) -> usize {
        let actions = self.alphabet.actions.count();
        code_bits(self.cases[case].outcomes.len(), actions)
            + if self.lists_inputs { actions } else { 0 }
    }

    /// Adds the nodes for the tests of signals at the top of `edges`, and a case for each diagram
    /// below them. Returns the first node.
    fn add_choices(
        &mut self,
        edges: Diagram,
        known: &mut FxHashMap<Diagram, usize>,
    ) -> Result<usize> {
        if let Some(&node) = known.get(&edges) {
            return Ok(node);
        }
        progress::tick(16)?;
        let choice = match self.objective.monitor.branch(edges) {
            Branch::Test(variable, [low, high]) if variable < self.alphabet.signals.len() => {
                let next = [
                    self.add_choices(low, known)?,
                    self.add_choices(high, known)?,
                ];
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

    /// What a move along `edges` can lead to. The order fixes the codes in the tables.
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
            let next = |turn| Outcome::Next(mode_of[target] * turns + turn);
            let own = match monitor.standings()[target] {
                Standing::Lost => vec![],
                Standing::Done if inputs_matter => vec![Outcome::Done, Outcome::DoneWithInput],
                Standing::Done => vec![Outcome::Done],
                Standing::AssumptionViolated if inputs_matter => {
                    vec![Outcome::AssumptionViolated, next(0)]
                }
                Standing::AssumptionViolated => vec![Outcome::AssumptionViolated],
                _ => (0..*turns).map(next).collect(),
            };
            outcomes.extend(own.into_iter().filter(|&outcome| seen.insert(outcome)));
        }
        outcomes
    }
}
