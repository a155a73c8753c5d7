//! A grid's moves as a decision diagram over runs of cells. `diagram.h.in` reads it.
//!
//! There is a level for each axis. A node parts its axis into runs of cells that have the same
//! child, and equal nodes are stored once, whichever table they come from.

use super::packed::{MAX_BYTES, Packed};
use crate::base::error::{Error, Result};
use crate::base::progress::Budget;
use crate::bdd::bits_for;
use crate::output::Table;
use crate::plant::grid::abstraction::Indices;
use crate::plant::grid::controller::{GridController, Move};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// With more cells than this in all tables, only one order of the axes is tried.
const MAX_CELLS_REORDERED: usize = 1 << 25;

/// The last axis decides the size most, so each is tried there. `None` if all are past the limit.
pub fn pack(controller: &GridController) -> Result<Option<Packed>> {
    let GridController { problem, strategy } = controller;
    let budget = Budget::new(None, None);
    let axes = &strategy.layout.order[..];
    let is_small = problem.model.cells() * strategy.tables.len() <= MAX_CELLS_REORDERED;
    let candidates = if is_small { axes } else { &axes[..1] };
    let with_last = |&last: &usize| {
        let others = axes.iter().rev().copied().filter(|&axis| axis != last);
        Diagram::new(controller, others.chain([last]).collect(), &budget).build()
    };
    let packings = candidates.par_iter().map(with_last);
    packings.try_reduce(|| None, |a, b| Ok(Packed::smaller(a, b)))
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Run {
    last_cell: u32,
    /// A node of the next level or, after the last, a move.
    child: u32,
}

struct Diagram<'a> {
    controller: &'a GridController,
    /// The axis of each level.
    order: Vec<usize>,
    /// The number of each node, from 0 in each level.
    levels: Vec<FxHashMap<Vec<Run>, u32>>,
    /// The number of each move, from 1.
    moves: FxHashMap<Move, u32>,
    /// How many runs all the nodes have.
    runs: usize,
    budget: &'a Budget,
    /// Why the building stopped, if not for the table's own limit.
    overrun: Option<Error>,
}

impl<'a> Diagram<'a> {
    fn new(controller: &'a GridController, order: Vec<usize>, budget: &'a Budget) -> Self {
        Self {
            controller,
            levels: vec![FxHashMap::default(); order.len()],
            order,
            moves: FxHashMap::default(),
            runs: 0,
            budget,
            overrun: None,
        }
    }

    fn build(mut self) -> Result<Option<Packed>> {
        let cases = 0..self.controller.strategy.tables.len();
        let roots: Option<Vec<u32>> = cases
            .map(|case| self.node(case, 0, &mut Indices::default()))
            .collect();
        if let Some(error) = self.overrun {
            return Err(error);
        }
        let packed = roots.map(|roots| self.packed(&roots));
        Ok(packed.filter(|packed| packed.codes.len() <= MAX_BYTES))
    }

    /// The node for the cells that agree with `cell` on the axes before `level`. After the last
    /// level, it is the move of `cell`.
    fn node(&mut self, case: usize, level: usize, cell: &mut Indices) -> Option<u32> {
        let GridController { problem, strategy } = self.controller;
        let Some(&axis) = self.order.get(level) else {
            let fresh = self.moves.len() as u32 + 1;
            let number = |chosen| *self.moves.entry(chosen).or_insert(fresh);
            return Some(strategy.find(case, cell).map_or(0, number));
        };
        if let Err(error) = self.budget.check() {
            self.overrun = Some(error);
            return None;
        }
        let cells = problem.model.axes[axis].cells;
        // An empty table is a single run, for which its last cell is enough.
        let is_empty = strategy.tables[case].words.is_empty();
        let first = if is_empty { cells - 1 } else { 0 };
        let mut runs = Vec::<Run>::new();
        for index in first..cells {
            cell[axis] = index;
            let child = self.node(case, level + 1, cell)?;
            let last_cell = index as u32;
            runs.pop_if(|run| run.child == child);
            runs.push(Run { last_cell, child });
        }
        let fresh = self.levels[level].len() as u32;
        let node = *self.levels[level].entry(runs).or_insert_with_key(|runs| {
            self.runs += runs.len();
            fresh
        });
        (self.runs <= MAX_BYTES / 2).then_some(node)
    }

    fn packed(&self, roots: &[u32]) -> Packed {
        let mut packed = Packed::new(Table::Diagram);
        packed.tables = roots.iter().map(|&root| vec![root as usize]).collect();
        packed.moves.extend(in_order(&self.moves));
        for level in 0..self.levels.len() {
            self.append_level(level, &mut packed);
        }
        packed
    }

    /// First comes where each node's runs start, and where the last node's end. Then the runs.
    fn append_level(&self, level: usize, packed: &mut Packed) {
        let axis = self.order[level];
        let nodes = in_order(&self.levels[level]);
        let children = match self.levels.get(level + 1) {
            Some(next_level) => next_level.len(),
            None => packed.moves.len(),
        };
        let runs: usize = nodes.iter().map(|node| node.len()).sum();
        let start_bits = bits_for(runs + 1);
        let cell_bits = bits_for(self.controller.problem.model.axes[axis].cells);
        let child_bits = bits_for(children);

        let starts_at = packed.bits;
        let mut start = 0;
        packed.push(start, start_bits);
        for node in &nodes {
            start += node.len();
            packed.push(start, start_bits);
        }
        let runs_at = packed.bits;
        for run in nodes.iter().copied().flatten() {
            packed.push(run.last_cell as usize, cell_bits);
            packed.push(run.child as usize, child_bits);
        }
        packed
            .levels
            .push([starts_at, runs_at, axis, start_bits, cell_bits, child_bits]);
        let bisections = nodes.iter().map(|node| bits_for(node.len()));
        packed.steps += bisections.max().unwrap_or(0);
    }
}

fn in_order<K>(numbered: &FxHashMap<K, u32>) -> Vec<&K> {
    let mut all: Vec<(&K, &u32)> = numbered.iter().collect();
    all.sort_unstable_by_key(|&(_, number)| number);
    all.into_iter().map(|(key, _)| key).collect()
}
