//! Chooses among the allowed inputs, so that a decision diagram over runs of cells gets small.
//!
//! The diagram is planned from its root down. Two nodes of a level become one if, in every cell, they have the same
//! outcome and allow some common input. Finding the fewest nodes is NP-hard, so the first that fits is taken.

use super::{Arena, code_bits, outcome_bits};
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::plant::grid::abstraction::{Block, Layout};
use rustc_hash::{FxHashMap, FxHasher};
use std::hash::Hasher;

/// How many of the latest nodes with the same outcomes a node is compared with.
const CANDIDATES: usize = 64;

/// A cell is a word for its outcome, and then a bit for each input that it allows.
struct Planner<'a> {
    width: usize,
    watch: &'a Watch,
}

fn width(inputs: usize) -> usize {
    1 + inputs.div_ceil(64)
}

/// An upper bound on the bytes that [`choose`] takes: a copy of all cells for each level, and the nodes' numbers.
pub fn bytes(layout: &Layout, inputs: usize, arena: &Arena) -> f64 {
    let cells: f64 = layout.cells.iter().map(|&cells| cells as f64).product();
    let open = arena
        .modes
        .iter()
        .enumerate()
        .filter(|(mode, _)| arena.objective.standing(*mode).is_open());
    let tables = open.map(|(_, mode)| mode.1.len()).sum::<usize>() * arena.objective.turns;
    cells * tables as f64 * (8 * width(inputs) * (layout.rank() + 3) + 16) as f64
}

/// Rewrites `tables`, which list the allowed inputs, as plain ones. The solver's own choice is kept unless another
/// makes fewer runs.
pub fn choose(
    tables: &mut [Vec<u64>],
    layout: &Layout,
    inputs: usize,
    arena: &Arena,
    watch: &Watch,
) -> Result<()> {
    let cases = arena.cases.iter().cycle();
    let (cases, mut tables): (Vec<_>, Vec<_>) = cases
        .zip(tables)
        .filter(|(_, table)| !table.is_empty())
        .unzip();
    let planner = Planner {
        width: width(inputs),
        watch,
    };
    let mut best = None;
    // These are the orders that the export tries.
    for (is_free, last) in [false, true]
        .into_iter()
        .flat_map(|free| (0..layout.rank()).map(move |last| (free, last)))
    {
        let order: Vec<usize> = [last]
            .into_iter()
            .chain((0..layout.rank()).filter(|&other| other != last))
            .collect();
        let mut cells = Vec::new();
        for (case, table) in cases.iter().zip(&tables) {
            let low = outcome_bits(case.outcomes.len());
            let high = code_bits(case.outcomes.len(), inputs);
            each_cell(layout, &order, |word, lane| {
                let planes = &table[word * (high + inputs)..][..high + inputs];
                let number = |planes: &[u64]| {
                    planes
                        .iter()
                        .rev()
                        .fold(0, |code, plane| code << 1 | plane >> lane & 1)
                };
                let start = cells.len();
                let own = number(&planes[low..high]) as usize;
                cells.push(number(&planes[..low]));
                cells.extend(
                    planes[high..]
                        .chunks(64)
                        .map(|planes| if is_free { number(planes) } else { 0 }),
                );
                cells[start + 1 + own / 64] |= 1 << (own % 64);
            });
        }
        let sizes: Vec<usize> = order
            .iter()
            .rev()
            .map(|&position| layout.cells[position])
            .collect();
        let runs = planner.narrow(&mut cells, &sizes)?;
        if best.as_ref().is_none_or(|(fewest, _, _)| runs < *fewest) {
            best = Some((runs, order, cells));
        }
    }
    let (_, order, cells) = best.expect("a grid has an axis");
    let mut cells = cells.chunks(planner.width);
    for (case, table) in cases.iter().zip(&mut tables) {
        let low = outcome_bits(case.outcomes.len());
        let planes = code_bits(case.outcomes.len(), inputs);
        **table = vec![0; layout.words() * planes];
        each_cell(layout, &order, |word, lane| {
            let cell = cells.next().expect("as many as were read");
            let first = cell[1..]
                .iter()
                .position(|&bits| bits != 0)
                .expect("a cell allows some input");
            let code =
                cell[0] | (64 * first as u64 + u64::from(cell[1 + first].trailing_zeros())) << low;
            (0..planes).for_each(|bit| table[word * planes + bit] |= (code >> bit & 1) << lane);
        });
    }
    Ok(())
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
    /// Takes inputs away from `nodes`, each a grid of `sizes` with the slowest first, and counts the runs in them and below.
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

    /// Leaves the start of `node` with what `other` allows too, unless some cell would have nothing left.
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
