//! A grid's moves as bits: a flat table, or a decision diagram over runs of cells.

use super::cells::each_cell;
use crate::base::error::{Error, Result};
use crate::base::progress::{self, Budget};
use crate::bdd::bits_for;
use crate::output::Table;
use crate::plant::grid::controller::{GridController, Move};
use crate::plant::grid::problem::MAX_STATES;
use crate::plant::sampled::outcome::Outcome;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::io;

/// About what a C compiler can digest. It also keeps every bit's position within 32 bits.
const MAX_BYTES: usize = 64 << 20;
/// With more cells than this in all tables, only one order of the axes is tried.
const MAX_CELLS_REORDERED: usize = 1 << 25;

pub struct Packed {
    pub table: Table,
    /// Move 0 stands for none.
    pub moves: Vec<Move>,
    pub codes: Vec<u8>,
    /// For each table, its first byte, the move before its first and the bits of a code; or else its root.
    pub tables: Vec<Vec<usize>>,
    /// For each level of a diagram, the fields of `level_s`.
    pub levels: Vec<[usize; 6]>,
    /// The most tests in one lookup.
    pub steps: usize,
    bits: usize,
}

/// The last cell of each run, and its child.
type Runs = Vec<(u32, u32)>;

/// The nodes of a diagram, which all tables share.
struct Diagram<'a> {
    controller: &'a GridController,
    order: Vec<usize>,
    levels: Vec<FxHashMap<Runs, u32>>,
    moves: FxHashMap<Move, u32>,
    runs: usize,
    budget: &'a Budget,
    /// Why the building stopped, if not for the table's own limit.
    overrun: Option<Error>,
}

impl Packed {
    fn new(table: Table) -> Self {
        let (moves, steps) = (
            vec![Move {
                outcome: Outcome::Done,
                input: 0,
            }],
            usize::from(table == Table::Flat),
        );
        Self {
            table,
            moves,
            codes: Vec::new(),
            tables: Vec::new(),
            levels: Vec::new(),
            steps,
            bits: 0,
        }
    }

    /// `None` if it would be past the limit.
    pub fn of(controller: &GridController, table: Table) -> Result<Option<Self>> {
        let diagram = match table {
            Table::Flat => None,
            _ => progress::in_pool(None, || Self::diagram(controller))?,
        };
        let budget = diagram.as_ref().map_or(MAX_BYTES, Self::bytes);
        let flat = (table != Table::Diagram)
            .then(|| Self::flat(controller, budget))
            .flatten();
        Ok(flat.into_iter().chain(diagram).min_by_key(Self::bytes))
    }

    pub fn bytes(&self) -> usize {
        self.codes.len().max(1)
            + 8 * self.moves.len()
            + 12 * self.levels.len()
            + 4 * self.tables.concat().len()
    }

    fn push(&mut self, value: usize, width: usize) {
        self.codes.resize((self.bits + width).div_ceil(8), 0);
        for bit in 0..width {
            self.codes[self.bits / 8] |= ((value >> bit & 1) as u8) << (self.bits % 8);
            self.bits += 1;
        }
    }

    /// `None` if its codes take over `budget` bytes.
    fn flat(GridController { problem, strategy }: &GridController, budget: usize) -> Option<Self> {
        let (model, mut packed) = (&problem.model, Self::new(Table::Flat));
        for (case, table) in strategy.tables.iter().enumerate() {
            let (first_byte, first_move, mut codes) = (
                packed.codes.len(),
                packed.moves.len() - 1,
                FxHashMap::default(),
            );
            if !table.words.is_empty() {
                let number = |cell: &[usize]| {
                    if let Some(chosen) = strategy
                        .find(case, cell)
                        .filter(|chosen| !codes.contains_key(chosen))
                    {
                        packed.moves.push(chosen);
                        codes.insert(chosen, codes.len() + 1);
                        if first_byte + (model.cells() * bits_for(codes.len() + 1)).div_ceil(8)
                            > budget
                        {
                            return Err(io::ErrorKind::FileTooLarge.into());
                        }
                    }
                    Ok(())
                };
                each_cell(model, number).ok()?;
                packed.bits = 8 * first_byte;
                let push = |cell: &[usize]| {
                    packed.push(
                        strategy.find(case, cell).map_or(0, |chosen| codes[&chosen]),
                        bits_for(codes.len() + 1),
                    );
                    Ok(())
                };
                each_cell(model, push).ok()?;
            }
            packed
                .tables
                .push(vec![first_byte, first_move, bits_for(codes.len() + 1)]);
        }
        Some(packed)
    }

    /// The last axis decides the size most, so each is tried there.
    fn diagram(controller: &GridController) -> Result<Option<Self>> {
        let budget = Budget::new(None, None);
        let (order, strategy) = (&controller.strategy.layout.order, &controller.strategy);
        let is_small =
            controller.problem.model.cells() * strategy.tables.len() <= MAX_CELLS_REORDERED;
        let with_last = |&last: &usize| {
            let order = order
                .iter()
                .rev()
                .copied()
                .filter(|&axis| axis != last)
                .chain([last])
                .collect::<Vec<_>>();
            let mut diagram = Diagram {
                controller,
                levels: vec![FxHashMap::default(); order.len()],
                order,
                moves: FxHashMap::default(),
                runs: 0,
                budget: &budget,
                overrun: None,
            };
            let roots = (0..strategy.tables.len())
                .map(|case| diagram.node(case, 0, &mut [0; MAX_STATES]))
                .collect::<Option<_>>();
            if let Some(error) = diagram.overrun.take() {
                return Err(error);
            }
            let packed = roots.map(|roots| diagram.packed(roots));
            Ok(packed.filter(|packed| packed.codes.len() <= MAX_BYTES))
        };
        order[..if is_small { order.len() } else { 1 }]
            .par_iter()
            .map(with_last)
            .try_reduce(
                || None,
                |a, b| Ok(a.into_iter().chain(b).min_by_key(Self::bytes)),
            )
    }
}

impl Diagram<'_> {
    /// The node for the cells that agree with `cell` on the axes before `level`, or after the last, the move.
    fn node(&mut self, case: usize, level: usize, cell: &mut [usize; MAX_STATES]) -> Option<u32> {
        let GridController { problem, strategy } = self.controller;
        let Some(&axis) = self.order.get(level) else {
            let count = self.moves.len() as u32;
            return Some(
                strategy
                    .find(case, cell)
                    .map_or(0, |chosen| *self.moves.entry(chosen).or_insert(count + 1)),
            );
        };
        if let Err(error) = self.budget.check() {
            self.overrun = Some(error);
            return None;
        }
        let (mut runs, cells) = (Runs::new(), problem.model.axes[axis].cells);
        for index in if strategy.tables[case].words.is_empty() {
            cells - 1
        } else {
            0
        }..cells
        {
            cell[axis] = index;
            let child = self.node(case, level + 1, cell)?;
            runs.pop_if(|run| run.1 == child);
            runs.push((index as u32, child));
        }
        let count = self.levels[level].len() as u32;
        let node = *self.levels[level].entry(runs).or_insert_with_key(|runs| {
            self.runs += runs.len();
            count
        });
        (self.runs <= MAX_BYTES / 2).then_some(node)
    }

    fn packed(self, roots: Vec<u32>) -> Packed {
        let mut packed = Packed::new(Table::Diagram);
        packed.tables = roots.into_iter().map(|root| vec![root as usize]).collect();
        packed
            .moves
            .extend(in_order(&self.moves).into_iter().copied());
        for (at, (nodes, &axis)) in self
            .levels
            .iter()
            .map(in_order)
            .zip(&self.order)
            .enumerate()
        {
            let children = self
                .levels
                .get(at + 1)
                .map_or(packed.moves.len(), FxHashMap::len);
            let mut ends = vec![0];
            nodes
                .iter()
                .for_each(|runs| ends.push(ends[ends.len() - 1] + runs.len()));
            let [start_bits, cell_bits, child_bits] = [
                ends[ends.len() - 1] + 1,
                self.controller.problem.model.axes[axis].cells,
                children,
            ]
            .map(bits_for);
            let starts = packed.bits;
            ends.into_iter()
                .for_each(|start| packed.push(start, start_bits));
            packed
                .levels
                .push([starts, packed.bits, axis, start_bits, cell_bits, child_bits]);
            for &(last, child) in nodes.iter().copied().flatten() {
                packed.push(
                    last as usize | (child as usize) << cell_bits,
                    cell_bits + child_bits,
                );
            }
            packed.steps += nodes
                .iter()
                .map(|runs| bits_for(runs.len()))
                .max()
                .unwrap_or(0);
        }
        packed
    }
}

fn in_order<K>(numbered: &FxHashMap<K, u32>) -> Vec<&K> {
    let mut all: Vec<(&K, &u32)> = numbered.iter().collect();
    all.sort_unstable_by_key(|found| found.1);
    all.into_iter().map(|found| found.0).collect()
}
