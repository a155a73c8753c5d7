//! What is proved about the formula's atoms in a cell, and along the paths from it.

use super::borrowed::Borrowed;
use super::image::Image;
use super::labels::decide;
use super::successors::{Effort, Plant, true_states};
use crate::base::error::Result;
use crate::expr::{Interval, VariableSet};
use crate::ltl::{Invariant, Literal};
use crate::plant::grid::abstraction::Block;
use crate::plant::grid::controller::GridController;
use crate::plant::grid::problem::{Atom, GridProblem, Predicate, Shape};
use rustc_hash::FxHashMap;
use std::rc::Rc;

const PATH_EFFORT: Effort = Effort {
    halvings: 0,
    steps: 400,
};

/// An input and a cell, as far as some answer depends on them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Place {
    input: usize,
    cell: usize,
}

pub struct Letters<'a> {
    problem: &'a GridProblem,
    plants: &'a [Plant<'a>],
    borrowed: &'a Borrowed<'a>,
    /// By atom and input.
    shapes: FxHashMap<(usize, usize), Rc<Shape>>,
    at_sample: FxHashMap<(usize, Place), Option<bool>>,
    along_paths: FxHashMap<(Literal, Place), bool>,
}

impl<'a> Letters<'a> {
    pub fn new(
        controller: &'a GridController,
        plants: &'a [Plant<'a>],
        borrowed: &'a Borrowed<'a>,
    ) -> Self {
        Self {
            problem: &controller.problem,
            plants,
            borrowed,
            shapes: FxHashMap::default(),
            at_sample: FxHashMap::default(),
            along_paths: FxHashMap::default(),
        }
    }

    pub fn has_invariants(&self) -> bool {
        !self.problem.between.checked.invariants.is_empty()
    }

    /// The value of an atom that is no signal, if it has one for all true states of `cell`. An
    /// invariant that is not proved counts as broken, which can only harm the formula.
    pub fn value(&mut self, atom: usize, cell: &[usize], input: usize) -> Result<Option<bool>> {
        match self.problem.between.checked.invariant(atom) {
            Some(invariant) => self.keeps(invariant, cell, input).map(Some),
            None => Ok(self.value_at_sample(atom, cell, input)),
        }
    }

    /// The same for all the cells of `blocks`, which may run past the end of a periodic axis.
    pub fn value_throughout(
        &mut self,
        atom: usize,
        blocks: &[Block],
        input: usize,
    ) -> Result<Option<bool>> {
        let axes = &self.problem.model.axes;
        let reads = match self.problem.between.checked.invariant(atom) {
            Some(_) => VariableSet::MAX,
            None => self.predicate(atom).shape.reads(),
        };
        let mut common = None;
        for block in blocks {
            let mut block = block.clone();
            for at in (0..axes.len()).filter(|at| reads >> at & 1 == 0) {
                block.end[at] = block.first[at] + 1;
            }
            let mut indices = block.first;
            loop {
                let mut cell = indices;
                cell.iter_mut()
                    .zip(axes)
                    .for_each(|(index, axis)| *index %= axis.cells);
                let value = self.value(atom, &cell[..axes.len()], input)?;
                if value.is_none() || *common.get_or_insert(value) != value {
                    return Ok(None);
                }
                if block.advance(&mut indices, 0).is_none() {
                    break;
                }
            }
        }
        Ok(common.flatten())
    }

    /// Whether the predicates that are proved to keep their values make `invariant` true.
    fn keeps(&mut self, invariant: &Invariant, cell: &[usize], input: usize) -> Result<bool> {
        let mut outcome = Ok(());
        let holds = invariant.holds(&mut |atom, wanted| {
            let value = self.value_at_sample(atom, cell, input)?;
            if wanted == Some(!value) {
                return None;
            }
            let lasts = self.lasts((atom, value), cell, input);
            lasts
                .map_err(|error| outcome = Err(error))
                .ok()?
                .then_some(value)
        });
        outcome.map(|()| holds == Some(true))
    }

    fn value_at_sample(&mut self, atom: usize, cell: &[usize], input: usize) -> Option<bool> {
        let place = self.place(self.predicate(atom).shape.reads(), cell, input);
        if let Some(&known) = self.at_sample.get(&(atom, place)) {
            return known;
        }
        let shape = self.shape(atom, place.input);
        let value = decide(&self.problem.model, &shape, &self.states(cell));
        self.at_sample.insert((atom, place), value);
        value
    }

    /// Whether `literal` is proved to hold all along every path from `cell`.
    fn lasts(&mut self, literal: Literal, cell: &[usize], input: usize) -> Result<bool> {
        let (atom, value) = literal;
        let model = &self.problem.model;
        let reads =
            self.predicate(atom).shape.reads() | model.dynamics.reads() | 1 << model.first_input();
        let place = self.place(reads, cell, input);
        if let Some(&known) = self.along_paths.get(&(literal, place)) {
            return Ok(known);
        }
        let shape = self.shape(atom, input);
        let stays = |image: &Image, _| {
            let mut steps = image.path.iter();
            steps.all(|around| decide(model, &shape, around) == Some(value))
        };
        let is_read = |axis: usize| reads >> axis & 1 == 1;
        let lasts = self.plants[input].cover(self.states(cell), PATH_EFFORT, is_read, stays)
            || self.borrowed.stays(literal, &shape, cell, input)?;
        self.along_paths.insert((literal, place), lasts);
        Ok(lasts)
    }

    fn predicate(&self, atom: usize) -> &'a Predicate {
        match &self.problem.atoms[atom] {
            Atom::Predicate(predicate) => predicate,
            _ => unreachable!("signals are set first, and invariants are made of predicates"),
        }
    }

    fn shape(&mut self, atom: usize, input: usize) -> Rc<Shape> {
        let predicate = self.predicate(atom);
        let shape = self.shapes.entry((atom, input));
        let with_input = || predicate.with_input(&self.problem.model, input).into();
        shape.or_insert_with(with_input).clone()
    }

    fn states(&self, cell: &[usize]) -> Vec<Interval> {
        let sides = self.problem.model.axes.iter().zip(cell);
        sides
            .map(|(axis, &index)| true_states(axis, index))
            .collect()
    }

    /// Equal for all cells and inputs that agree on the variables `reads`.
    fn place(&self, reads: VariableSet, cell: &[usize], input: usize) -> Place {
        let model = &self.problem.model;
        let mut number = 0;
        for (at, (axis, &index)) in model.axes.iter().zip(cell).enumerate() {
            number = number * axis.cells + index * (reads >> at & 1) as usize;
        }
        let reads_input = reads >> model.first_input() != 0;
        Place {
            input: if reads_input { input } else { 0 },
            cell: number,
        }
    }
}
