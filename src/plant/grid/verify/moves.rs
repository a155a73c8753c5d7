//! What the controller and the monitor do in one cell, for all signals and all letters that it
//! allows.

use super::holds::{Passage, Passages};
use super::letters::Letters;
use crate::base::error::Result;
use crate::ltl::{Branch, Diagram, Hold, Monitor, Reading, Standing};
use crate::plant::grid::abstraction::Block;
use crate::plant::grid::controller::{GridController, Move};
use crate::plant::grid::problem::Atom;
use crate::plant::grid::solve::Choice;
use crate::plant::sampled::outcome::Outcome;
use rustc_hash::{FxHashMap, FxHashSet};
use std::fmt;
use std::rc::Rc;

/// What the controller and the monitor remember between two samples.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct State {
    memory: usize,
    /// The monitor's successor, as a function of the next letter.
    edges: Diagram,
}

/// A move after which the run goes on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Onward {
    pub action: usize,
    pub next: State,
    /// The state that the monitor enters.
    pub entered: usize,
}

/// Why a position is not won.
#[derive(Clone, Copy)]
pub enum Cause {
    NoInitialMove,
    NoMove,
    Violation,
    ViolationInHold,
    StopsEarly,
    Escape,
    Cycle,
    /// The goals can take `steps` samples, or for ever, though the controller promises `deadline`.
    Late {
        steps: Option<usize>,
        deadline: usize,
    },
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match *self {
            Self::NoInitialMove => "the controller has no move, though the cell is initial",
            Self::NoMove => "the controller has no move",
            Self::Violation => "the formula can be violated",
            Self::ViolationInHold => "the formula can be violated while the input is kept",
            Self::StopsEarly => "the controller stops before the formula is settled",
            Self::Escape => "the state can leave the grid, or the cells where the controller wins",
            Self::Cycle => {
                "a run can come back here for ever and never meet the formula, so no ranking falls"
            }
            Self::Late { steps, deadline } => {
                let time = steps.map_or("for ever".to_owned(), |steps| format!("{steps} steps"));
                return write!(
                    f,
                    "the goals can take {time} from here, but `worst_case_steps` is {deadline}"
                );
            }
        })
    }
}

#[derive(Clone, Copy)]
pub struct Fault {
    /// The controller's input, if it has one.
    pub input: Option<usize>,
    pub cause: Cause,
}

impl From<Cause> for Fault {
    fn from(cause: Cause) -> Self {
        Self { input: None, cause }
    }
}

/// What is left of a [`State`] once the signals are set.
#[derive(Clone, Copy)]
struct Situation {
    /// The controller's table.
    case: usize,
    /// The monitor's successor, as a function of the other atoms.
    edges: Diagram,
}

pub struct Moves<'a> {
    controller: &'a GridController,
    letters: Letters<'a>,
    /// Its first variables are the signals, in the order in which a controller tests them.
    monitor: Monitor,
    /// The atom of each of the monitor's variables.
    atoms: Vec<usize>,
    /// The signal of each of the first variables.
    signals: Vec<usize>,
    has_assumption: bool,
    /// Whether the input can matter to a letter even when the controller sets none.
    reads_input: bool,
    situations: FxHashMap<State, Rc<[Situation]>>,
    passages: Passages,
}

impl<'a> Moves<'a> {
    pub fn new(controller: &'a GridController, letters: Letters<'a>) -> Result<Self> {
        let problem = &controller.problem;
        let requirement = &problem.between.checked.requirement;
        let written = &problem.atoms[..problem.between.checked.written_atoms()];
        let signal = |atom: &usize| match written.get(*atom) {
            Some(&Atom::Signal(signal)) => Some(signal),
            _ => None,
        };
        let mut atoms: Vec<usize> = (0..requirement.atoms().len()).collect();
        atoms.sort_by_key(|atom| signal(atom).is_none());
        let mut readings = vec![Reading::Known(0); atoms.len()];
        for (variable, &atom) in atoms.iter().enumerate() {
            readings[atom] = Reading::Known(variable);
        }
        let first_input = problem.model.first_input();
        Ok(Self {
            controller,
            letters,
            monitor: requirement.monitor(&readings)?,
            signals: atoms.iter().map_while(signal).collect(),
            atoms,
            has_assumption: requirement
                .assumptions()
                .iter()
                .any(|parts| !parts.is_empty()),
            reads_input: problem
                .predicates()
                .any(|(_, own)| own.shape.reads() >> first_input != 0),
            situations: FxHashMap::default(),
            passages: Passages::default(),
        })
    }

    pub fn monitor(&self) -> &Monitor {
        &self.monitor
    }

    pub fn start(&self) -> State {
        State {
            memory: 0,
            edges: self.monitor.edges(0),
        }
    }

    /// The moves from `cell` in `state`, or the first fault among them.
    pub fn from(
        &mut self,
        state: State,
        cell: &[usize],
    ) -> Result<std::result::Result<Vec<Onward>, Fault>> {
        let strategy = &self.controller.strategy;
        let mut found = Vec::new();
        for situation in self.situations(state).iter() {
            let chosen = strategy.find(situation.case, cell);
            let inputs = match chosen {
                Some(Move {
                    outcome: Outcome::Next(_) | Outcome::DoneWithInput,
                    input,
                    ..
                }) => input..input + 1,
                _ if self.reads_input || self.letters.has_invariants() => {
                    0..strategy.actions.inputs
                }
                _ => 0..1,
            };
            for input in inputs {
                for entered in self.entered(situation.edges, cell, input)? {
                    match self.judge(chosen, input, entered) {
                        Ok(onward) => found.extend(onward),
                        Err(fault) => return Ok(Err(fault)),
                    }
                }
            }
        }
        found.sort_unstable();
        found.dedup();
        Ok(Ok(found))
    }

    /// Whether the `chosen` move is right when the monitor enters the state `entered`.
    fn judge(
        &self,
        chosen: Option<Move>,
        input: usize,
        entered: usize,
    ) -> std::result::Result<Option<Onward>, Fault> {
        let outcome = chosen.map(|chosen| chosen.outcome);
        let cause = match (outcome, self.monitor.standings()[entered]) {
            (_, Standing::AssumptionViolated) | (Some(_), Standing::Done) => return Ok(None),
            // The assumption may have broken too, which the settled monitor no longer says.
            (None, Standing::Done) if self.has_assumption => return Ok(None),
            (None, _) => return Err(Cause::NoMove.into()),
            (_, Standing::Lost) => Cause::Violation,
            (Some(Outcome::Next(memory)), _) => {
                let edges = self.monitor.edges(entered);
                let next = State { memory, edges };
                let hold = chosen.map_or(Hold::ONE, |chosen| chosen.hold);
                return Ok(Some(Onward {
                    action: self.controller.strategy.actions.number(input, hold),
                    next,
                    entered,
                }));
            }
            _ => Cause::StopsEarly,
        };
        let input = Some(input);
        Err(Fault { input, cause })
    }

    /// `state`, with the monitor moved on to `entered`.
    pub fn with_monitor_in(&self, state: State, entered: usize) -> State {
        let edges = self.monitor.edges(entered);
        State { edges, ..state }
    }

    /// What the monitor does from `entered` on, while the plant is in the cells `inside`.
    pub fn passage(
        &mut self,
        entered: usize,
        input: usize,
        hold: Hold,
        inside: &[Block],
    ) -> Result<Passage> {
        let mut letter = vec![None; self.signals.len()];
        for &atom in &self.atoms[self.signals.len()..] {
            letter.push(self.letters.value_throughout(atom, inside, input)?);
        }
        self.passages.after(&self.monitor, entered, hold, letter)
    }

    fn situations(&mut self, state: State) -> Rc<[Situation]> {
        if !self.situations.contains_key(&state) {
            self.situations
                .insert(state, self.set_signals(state).into());
        }
        self.situations[&state].clone()
    }

    /// Descends the controller's diagram and the monitor's together, each pair of nodes once. If a
    /// controller tested its signals in another order, this would find more situations, never
    /// fewer.
    fn set_signals(&self, state: State) -> Vec<Situation> {
        let strategy = &self.controller.strategy;
        let mut found = Vec::new();
        let mut seen = FxHashSet::default();
        let mut stack = vec![(strategy.roots[state.memory], state.edges)];
        while let Some((node, edges)) = stack.pop() {
            if !seen.insert((node, edges)) {
                continue;
            }
            let monitor_test = match self.monitor.branch(edges) {
                Branch::Test(variable, sides) if variable < self.signals.len() => {
                    Some((variable, sides))
                }
                _ => None,
            };
            match (strategy.choices[node], monitor_test) {
                (Choice::Case(case), None) => found.push(Situation { case, edges }),
                (Choice::Signal { signal, next }, Some((variable, sides)))
                    if self.signals[variable] == signal =>
                {
                    stack.extend(next.into_iter().zip(sides));
                }
                (Choice::Signal { signal, .. }, Some((variable, sides)))
                    if self.signals[variable..].contains(&signal) =>
                {
                    stack.extend(sides.map(|side| (node, side)));
                }
                (Choice::Signal { next, .. }, _) => stack.extend(next.map(|next| (next, edges))),
                (Choice::Case(_), Some((_, sides))) => stack.extend(sides.map(|side| (node, side))),
            }
        }
        found
    }

    /// The states that the monitor may enter. An atom that is not proved either way may be either.
    fn entered(&mut self, edges: Diagram, cell: &[usize], input: usize) -> Result<Vec<usize>> {
        let mut found = Vec::new();
        let mut forks = FxHashSet::default();
        let mut stack = vec![edges];
        while let Some(edges) = stack.pop() {
            match self.monitor.branch(edges) {
                Branch::Leaf(state) => found.push(state),
                Branch::Test(variable, sides) => {
                    match self.letters.value(self.atoms[variable], cell, input)? {
                        Some(value) => stack.push(sides[usize::from(value)]),
                        None if forks.insert(edges) => stack.extend(sides),
                        None => {}
                    }
                }
            }
        }
        Ok(found)
    }
}
