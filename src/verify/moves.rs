//! What the controller and the monitor do in one cell, for all signals and all letters that the cell allows.

use super::borrowed::Borrowed;
use super::labels::decide;
use super::successors::{Effort, Plant, true_states};
use crate::controller::{GridController, Move};
use crate::error::Result;
use crate::expr::Interval;
use crate::game::{Choice, Outcome};
use crate::ltl::{Branch, Diagram, Monitor, Standing};
use crate::problem::{Atom, Predicate, Shape};
use rustc_hash::FxHashMap;
use std::rc::Rc;

const PATH_EFFORT: Effort = Effort {
    halvings: 0,
    steps: 400,
};

/// A move that goes on: its input, the controller's next state, and the state that the monitor enters.
pub type Onward = (usize, usize, usize);

/// Why a position is not won, and under which input if the controller has one.
pub type Fault = (Option<usize>, &'static str);

/// For some signals, their values. The others are free.
type Known = Vec<(usize, bool)>;

pub struct Reader<'a> {
    controller: &'a GridController,
    monitor: &'a Monitor,
    plants: &'a [Plant<'a>],
    is_assuming: bool,
    pub borrowed: Borrowed<'a>,
    /// By atom and input.
    shapes: FxHashMap<(usize, usize), Rc<Shape>>,
    /// By atom, input and cell, as far as the atom depends on those.
    truths: FxHashMap<(usize, usize, usize), Option<bool>>,
}

impl<'a> Reader<'a> {
    pub fn new(
        controller: &'a GridController,
        monitor: &'a Monitor,
        plants: &'a [Plant<'a>],
        borrowed: Borrowed<'a>,
    ) -> Self {
        let is_assuming = controller
            .problem
            .spec
            .requirement
            .assumptions()
            .iter()
            .any(|parts| !parts.is_empty());
        Self {
            controller,
            monitor,
            plants,
            is_assuming,
            borrowed,
            shapes: FxHashMap::default(),
            truths: FxHashMap::default(),
        }
    }

    /// The moves from `cell`, when the controller's state is `memory` and the monitor's has `edges`.
    pub fn moves(
        &mut self,
        memory: usize,
        edges: Diagram,
        cell: &[usize],
    ) -> Result<std::result::Result<Vec<Onward>, Fault>> {
        let (GridController { problem, strategy }, mut found) = (self.controller, Vec::new());
        let mut stack = vec![(strategy.roots[memory], Known::new())];
        while let Some((node, known)) = stack.pop() {
            let case = match strategy.choices[node] {
                Choice::Case(case) => case,
                Choice::Signal { signal, next } => {
                    stack.extend(branches(signal, next, &known));
                    continue;
                }
            };
            let chosen = strategy.find(case, cell);
            let inputs = match chosen {
                Some(Move {
                    outcome: Outcome::Next(_) | Outcome::DoneWithInput,
                    input,
                }) => input..input + 1,
                _ if problem
                    .predicates()
                    .any(|(_, own)| own.shape.reads() >> problem.model.first_input() != 0) =>
                {
                    0..strategy.inputs
                }
                _ => 0..1,
            };
            for input in inputs {
                for state in self.entered(edges, &known, cell, input)? {
                    match (
                        chosen.map(|chosen| chosen.outcome),
                        self.monitor.standings()[state],
                    ) {
                        (_, Standing::Excused) | (Some(_), Standing::Done) => {}
                        // The assumption may have broken too, which the settled monitor no longer says.
                        (None, Standing::Done) if self.is_assuming => {}
                        (None, _) => return Ok(Err((None, "the controller has no move"))),
                        (_, Standing::Lost) => {
                            return Ok(Err((Some(input), "the formula can be violated")));
                        }
                        (Some(Outcome::Next(next)), _) => found.push((input, next, state)),
                        _ => {
                            return Ok(Err((
                                Some(input),
                                "the controller stops before the formula is settled",
                            )));
                        }
                    }
                }
            }
        }
        found.sort_unstable();
        found.dedup();
        Ok(Ok(found))
    }

    /// The states that the monitor may enter. A predicate that is not proved either way may be either.
    fn entered(
        &mut self,
        edges: Diagram,
        known: &Known,
        cell: &[usize],
        input: usize,
    ) -> Result<Vec<usize>> {
        let (mut found, mut seen, mut stack) = (Vec::new(), Vec::new(), vec![edges]);
        while let Some(edges) = stack.pop() {
            let (atom, sides) = match self.monitor.branch(edges) {
                Branch::Leaf(state) => {
                    found.push(state);
                    continue;
                }
                Branch::Test(..) if seen.contains(&edges) => continue,
                Branch::Test(atom, sides) => (atom, sides),
            };
            seen.push(edges);
            let value = match &self.controller.problem.atoms[atom] {
                Atom::Signal(signal) => known
                    .iter()
                    .find(|known| known.0 == *signal)
                    .map(|known| known.1),
                Atom::Predicate(predicate) => self.truth(atom, predicate, None, cell, input)?,
                Atom::Throughout(predicate, positive) => {
                    self.truth(atom, predicate, Some(*positive), cell, input)?
                }
            };
            stack.extend(value.map_or(&sides[..], |value| {
                std::slice::from_ref(&sides[usize::from(value)])
            }));
        }
        Ok(found)
    }

    /// The truth of `predicate` in `cell` or, given `lasting`, whether it keeps that value all along the path.
    fn truth(
        &mut self,
        atom: usize,
        predicate: &Predicate,
        lasting: Option<bool>,
        cell: &[usize],
        input: usize,
    ) -> Result<Option<bool>> {
        let model = &self.controller.problem.model;
        let reads = predicate.shape.reads()
            | if lasting.is_some() {
                model.dynamics.reads() | 1 << model.first_input()
            } else {
                0
            };
        let input = if reads >> model.first_input() == 0 {
            0
        } else {
            input
        };
        let place = model
            .axes
            .iter()
            .zip(cell)
            .enumerate()
            .fold(0, |place, (at, (axis, &index))| {
                place * axis.cells + index * (reads >> at & 1) as usize
            });
        if let Some(&known) = self.truths.get(&(atom, input, place)) {
            return Ok(known);
        }
        let shape = self
            .shapes
            .entry((atom, input))
            .or_insert_with(|| predicate.with_input(model, input).into())
            .clone();
        let states: Vec<Interval> = model
            .axes
            .iter()
            .zip(cell)
            .map(|(axis, &index)| true_states(axis, index))
            .collect();
        let value = match (decide(model, &shape, &states), lasting) {
            (value, None) => value,
            (value, Some(positive)) => {
                let stays = |image: &super::flow::Image, _| {
                    image
                        .path
                        .iter()
                        .all(|around| decide(model, &shape, around) == lasting)
                };
                let is_proved = || {
                    self.plants[input].cover(
                        states,
                        PATH_EFFORT,
                        |axis| reads >> axis & 1 == 1,
                        stays,
                    )
                };
                Some(
                    value == lasting
                        && (is_proved()
                            || self.borrowed.stays((atom, &shape, positive), cell, input)?),
                )
            }
        };
        self.truths.insert((atom, input, place), value);
        Ok(value)
    }
}

/// The sides of a test of `signal` that agree with what is `known`, each with what is known there.
fn branches(
    signal: usize,
    sides: [usize; 2],
    known: &Known,
) -> impl Iterator<Item = (usize, Known)> {
    let values = [false, true]
        .into_iter()
        .filter(move |&value| !known.contains(&(signal, !value)));
    values.map(move |value| {
        (
            sides[usize::from(value)],
            [&known[..], &[(signal, value)]].concat(),
        )
    })
}
