//! A formula's automaton as users see it: its sizes, and its text in HOA and DOT.

use super::acceptance::Acceptance;
use super::formula::Formula;
use super::label::condition;
use super::monitor::{Monitor, Standing};
use super::requirement::Requirement;
use crate::base::error::Result;
use crate::base::progress;

/// The deterministic automaton of a formula.
///
/// ```
/// let automaton = symsteer::Automaton::new("!wall U dock")?;
/// assert_eq!(automaton.bad_prefix_states(), 3);
/// # Ok::<(), symsteer::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Automaton {
    text: String,
    propositions: Vec<String>,
    monitor: Monitor,
    bad_prefix_states: usize,
}

/// A state, ready to be drawn.
pub struct Described {
    pub standing: Standing,
    /// Its acceptance sets in braces, after a space, or nothing.
    pub sets: String,
    /// Each successor, with its condition.
    pub edges: Vec<(usize, String)>,
}

/// A string literal of HOA or DOT.
fn quoted(text: &str) -> String {
    format!(
        "\"{}\"",
        text.replace('\\', "\\\\")
            .replace('"', "\\\"")
            .replace(char::is_control, " ")
    )
}

impl Automaton {
    /// Translates a formula in Spot's syntax.
    pub fn new(formula: &str) -> Result<Self> {
        Formula::parse(formula, &|_| false)
            .and_then(|parsed| Self::of(formula, &parsed.into()))
            .map_err(|error| error.locate("formula", formula))
    }

    pub(crate) fn of(text: &str, requirement: &Requirement) -> Result<Self> {
        let monitor =
            progress::during("translating the formula", || requirement.smallest_monitor())?;
        let lost: Vec<bool> = monitor
            .standings()
            .iter()
            .map(|&standing| standing == Standing::Lost)
            .collect();
        Ok(Self {
            text: text.trim().to_owned(),
            propositions: requirement
                .atoms()
                .iter()
                .map(|(name, _)| name.clone())
                .collect(),
            bad_prefix_states: monitor.dfa.minimize(&lost)?.1.len(),
            monitor,
        })
    }

    /// The atomic propositions, in order of first appearance.
    pub fn propositions(&self) -> &[String] {
        &self.propositions
    }

    /// The size of the minimal complete DFA for the formula's bad prefixes, its sink included.
    pub fn bad_prefix_states(&self) -> usize {
        self.bad_prefix_states
    }

    /// The size of this automaton. It also tracks goals, so it can exceed the bad prefixes' DFA.
    pub fn states(&self) -> usize {
        self.monitor.standings().len()
    }

    /// The number of edges, counting each pair of states once.
    pub fn edges(&self) -> usize {
        (0..self.states())
            .map(|state| self.monitor.targets(self.monitor.edges(state)).len())
            .sum()
    }

    /// Each successor of `state` with its condition, which is `always` if there is none.
    fn labelled(
        &self,
        state: usize,
        names: &[String],
        always: &str,
    ) -> Result<Vec<(usize, String)>> {
        let edges = self.monitor.edges(state);
        let label = |to| {
            Ok((
                to,
                condition(&self.monitor.dfa.diagrams, edges, to, names)?.unwrap_or(always.into()),
            ))
        };
        self.monitor.targets(edges).into_iter().map(label).collect()
    }

    pub(crate) fn described(&self) -> Result<Vec<Described>> {
        let describe = |(state, &standing)| {
            Ok(Described {
                standing,
                sets: self.sets(state),
                edges: self.labelled(state, &self.propositions, "true")?,
            })
        };
        let standings = self.monitor.standings().iter();
        standings.enumerate().map(describe).collect()
    }

    pub(crate) fn condition(&self) -> String {
        self.monitor.acceptance().to_string()
    }

    fn is_buchi(&self) -> bool {
        *self.monitor.acceptance() == Acceptance::Inf(0)
    }

    /// The acceptance sets of `state` in braces, after a space, or nothing.
    fn sets(&self, state: usize) -> String {
        let sets = (0..self.monitor.acceptance().width())
            .filter(|set| self.monitor.colours()[state] >> set & 1 == 1);
        let sets: Vec<String> = sets.map(|set| set.to_string()).collect();
        if sets.is_empty() {
            String::new()
        } else {
            format!(" {{{}}}", sets.join(" "))
        }
    }

    /// A complete deterministic automaton for the formula, in the Hanoi Omega-Automata format.
    pub fn to_hoa(&self) -> Result<String> {
        let atoms: String = self
            .propositions
            .iter()
            .map(|name| format!(" {}", quoted(name)))
            .collect();
        let mut text = format!(
            "HOA: v1\nname: {}\nStates: {}\nStart: 0\nAP: {}{atoms}\n{}Acceptance: {} {}\n\
             properties: trans-labels explicit-labels state-acc complete deterministic\n--BODY--\n",
            quoted(&self.text),
            self.states(),
            self.propositions.len(),
            if self.is_buchi() {
                "acc-name: Buchi\n"
            } else {
                ""
            },
            self.monitor.acceptance().width(),
            self.monitor.acceptance(),
        );
        let numbers: Vec<String> = (0..self.propositions.len())
            .map(|atom| atom.to_string())
            .collect();
        for state in 0..self.states() {
            text += &format!("State: {state}{}\n", self.sets(state));
            for (target, label) in self.labelled(state, &numbers, "t")? {
                text += &format!("[{label}] {target}\n");
            }
        }
        Ok(text + "--END--\n")
    }

    /// The same automaton for Graphviz. States show their acceptance sets, or for a Büchi automaton
    /// have two rings. The rejecting sink is grey.
    pub fn to_dot(&self) -> Result<String> {
        let condition = if self.is_buchi() {
            String::new()
        } else {
            format!(", by {}", self.monitor.acceptance())
        };
        let mut text = format!(
            "digraph automaton {{\n  rankdir=LR;\n  label={};\n  node [shape=circle];\n  \
             start [shape=point];\n  start -> 0;\n",
            quoted(&format!("{}{condition}", self.text)),
        );
        for (state, &standing) in self.monitor.standings().iter().enumerate() {
            text += &match self.sets(state) {
                _ if standing == Standing::Lost => {
                    format!("  {state} [style=filled, fillcolor=lightgrey];\n")
                }
                sets if sets.is_empty() => sets,
                _ if self.is_buchi() => format!("  {state} [shape=doublecircle];\n"),
                sets => format!("  {state} [label=\"{state}{sets}\"];\n"),
            };
            for (target, label) in self.labelled(state, &self.propositions, "true")? {
                text += &format!("  {state} -> {target} [label={}];\n", quoted(&label));
            }
        }
        Ok(text + "}\n")
    }
}
