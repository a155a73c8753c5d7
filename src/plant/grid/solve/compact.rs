//! Chooses among the allowed inputs, so that a decision diagram over runs of cells gets small.
//!
//! The diagram is planned from its root down. Two nodes of a level become one if, in every cell,
//! they have the same outcome and allow some common input. Finding the fewest nodes is NP-hard, so
//! the first that fits is taken.

use super::{Arena, code_bits, outcome_bits};
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::plant::grid::abstraction::{Block, Layout};
use rustc_hash::{FxHashMap, FxHasher};
use std::hash::Hasher;
use std::slice::Chunks;

/// How many of the latest nodes with the same outcomes a node is compared with.
const CANDIDATES: usize = 64;

/// A cell is a word for its outcome, and then a bit for each input that it allows.
struct Planner<'a> {
    width: usize,
    watch: &'a Watch,
}

/// Which inputs a cell may end up with.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Freedom {
    SolversChoice,
    AnyAllowed,
}

/// A way to choose every cell's input.
struct Plan {
    /// The runs in its decision diagram.
    runs: usize,
    /// The positions of the layout, the fastest first.
    order: Vec<usize>,
    /// The cells of each table in that order, as a [`Planner`] has them.
    cells: Vec<u64>,
}

/// One of the solution's tables, with the sizes of its codes.
struct Table<'a> {
    words: &'a mut Vec<u64>,
    outcome_bits: usize,
    code_bits: usize,
}

fn width(inputs: usize) -> usize {
    1 + inputs.div_ceil(64)
}

/// An upper bound on the bytes that [`choose`] takes: a copy of all cells for each level, and the
/// nodes' numbers.
pub fn bytes(layout: &Layout, inputs: usize, arena: &Arena) -> f64 {
    let cells: f64 = layout.cells.iter().map(|&cells| cells as f64).product();
    let open = (0..arena.modes.len()).filter(|&mode| arena.objective.standing(mode).is_open());
    let cases: usize = open.map(|mode| arena.cases_of(mode).len()).sum();
    let tables = cases * arena.objective.turns;
    cells * tables as f64 * (8 * width(inputs) * (layout.rank() + 3) + 16) as f64
}

/// Rewrites `tables`, which list the allowed inputs, as plain ones. The solver's own choice is kept
/// unless another makes fewer runs.
pub fn choose(
    tables: &mut [Vec<u64>],
    layout: &Layout,
    inputs: usize,
    arena: &Arena,
    watch: &Watch,
) -> Result<()> {
    let mut tables: Vec<Table> = tables
        .iter_mut()
        .zip(arena.cases.iter().cycle())
        .filter(|(words, _)| !words.is_empty())
        .map(|(words, case)| Table {
            words,
            outcome_bits: outcome_bits(case.outcomes.len()),
            code_bits: code_bits(case.outcomes.len(), inputs),
        })
        .collect();
    let planner = Planner {
        width: width(inputs),
        watch,
    };
    let mut best: Option<Plan> = None;
    for freedom in [Freedom::SolversChoice, Freedom::AnyAllowed] {
        // These are the orders that the export tries.
        for fastest in 0..layout.rank() {
            let others = (0..layout.rank()).filter(|&other| other != fastest);
            let order: Vec<usize> = [fastest].into_iter().chain(others).collect();
            let mut cells = Vec::new();
            for table in &tables {
                table.read(layout, &order, inputs, freedom, &mut cells);
            }
            let sizes: Vec<usize> = order
                .iter()
                .rev()
                .map(|&position| layout.cells[position])
                .collect();
            let runs = planner.narrow(&mut cells, &sizes)?;
            if best.as_ref().is_none_or(|best| runs < best.runs) {
                best = Some(Plan { runs, order, cells });
            }
        }
    }
    let best = best.expect("a grid has an axis");
    let mut cells = best.cells.chunks(planner.width);
    for table in &mut tables {
        table.rewrite(layout, &best.order, &mut cells);
    }
    Ok(())
}

impl Table<'_> {
    /// Appends each cell to `cells`, as a [`Planner`] has it.
    fn read(
        &self,
        layout: &Layout,
        order: &[usize],
        inputs: usize,
        freedom: Freedom,
        cells: &mut Vec<u64>,
    ) {
        let planes = self.code_bits + inputs;
        each_cell(layout, order, |word, lane| {
            let (code, allowed) = self.words[word * planes..][..planes].split_at(self.code_bits);
            let (outcome, input) = code.split_at(self.outcome_bits);
            cells.push(number_at(outcome, lane));
            let first_word = cells.len();
            cells.extend(allowed.chunks(64).map(|planes| match freedom {
                Freedom::SolversChoice => 0,
                Freedom::AnyAllowed => number_at(planes, lane),
            }));
            let chosen = number_at(input, lane) as usize;
            cells[first_word + chosen / 64] |= 1 << (chosen % 64);
        });
    }

    /// Takes this table's cells from `cells`, and gives each the first input that it has left.
    fn rewrite(&mut self, layout: &Layout, order: &[usize], cells: &mut Chunks<u64>) {
        *self.words = vec![0; layout.words() * self.code_bits];
        each_cell(layout, order, |word, lane| {
            let cell = cells.next().expect("as many as were read");
            let outcome = cell[0];
            let allowed = &cell[1..];
            let first_word = allowed
                .iter()
                .position(|&bits| bits != 0)
                .expect("a cell allows some input");
            let input = 64 * first_word as u64 + u64::from(allowed[first_word].trailing_zeros());
            let code = outcome | input << self.outcome_bits;
            for bit in 0..self.code_bits {
                self.words[word * self.code_bits + bit] |= (code >> bit & 1) << lane;
            }
        });
    }
}

/// The number that `planes` hold in `lane`, with the lowest bit first.
fn number_at(planes: &[u64], lane: usize) -> u64 {
    planes
        .iter()
        .rev()
        .fold(0, |number, plane| number << 1 | plane >> lane & 1)
}

/// Visits each cell's word and lane. The first position of `order` varies fastest.
fn each_cell(layout: &Layout, order: &[usize], mut visit: impl FnMut(usize, usize)) {
    let mut cell = vec![0; order.len()];
    Block::new(order.iter().map(|&position| 0..layout.cells[position])).each_cell(|indices| {
        order
            .iter()
            .zip(indices)
            .for_each(|(&position, &index)| cell[layout.order[position]] = index);
        let (word, lane) = layout.locate(&cell);
        visit(word, lane);
    });
}

impl Planner<'_> {
    /// Takes inputs away from `nodes`, each a grid of `sizes` with the slowest first, and counts
    /// the runs in them and below.
    fn narrow(&self, nodes: &mut [u64], sizes: &[usize]) -> Result<usize> {
        let Some((&count, inner)) = sizes.split_first() else {
            return Ok(0);
        };
        let length = self.width * inner.iter().product::<usize>();
        let mut merged = Vec::new();
        let mut starts = Vec::<usize>::new();
        let mut runs = 0;
        let mut by_outcomes = FxHashMap::<u64, Vec<usize>>::default();
        for (at, child) in nodes.chunks(length).enumerate() {
            let before = starts.last().copied().filter(|_| at % count > 0);
            if before.is_none() {
                self.watch.check()?;
            }
            // A leaf costs nothing, and sharing one would only cut its run short.
            let mut alike = (!inner.is_empty())
                .then(|| by_outcomes.entry(self.fingerprint(child)).or_default());
            let latest = alike
                .iter()
                .flat_map(|alike| alike.iter().rev().take(CANDIDATES).copied());
            let found = before
                .into_iter()
                .chain(latest)
                .find(|&start| self.merge(&mut merged[start..], child));
            let start = found.unwrap_or_else(|| {
                alike.iter_mut().for_each(|alike| alike.push(merged.len()));
                merged.extend_from_slice(child);
                merged.len() - length
            });
            runs += usize::from(before != Some(start));
            starts.push(start);
        }
        runs += self.narrow(&mut merged, inner)?;
        nodes
            .chunks_mut(length)
            .zip(starts)
            .for_each(|(child, start)| child.copy_from_slice(&merged[start..][..length]));
        Ok(runs)
    }

    fn fingerprint(&self, node: &[u64]) -> u64 {
        let mut hasher = FxHasher::default();
        node.iter()
            .step_by(self.width)
            .for_each(|&outcome| hasher.write_u64(outcome));
        hasher.finish()
    }

    /// Leaves the start of `node` with what `other` allows too, unless some cell would have nothing
    /// left.
    fn merge(&self, node: &mut [u64], other: &[u64]) -> bool {
        let agree = |(a, b): (&[u64], &[u64])| {
            a[0] == b[0] && a[1..].iter().zip(&b[1..]).any(|(a, b)| a & b != 0)
        };
        let fits = node
            .chunks(self.width)
            .zip(other.chunks(self.width))
            .all(agree);
        if fits {
            node.iter_mut()
                .zip(other)
                .for_each(|(own, other)| *own &= other);
        }
        fits
    }
}
