//! The explicit engine: winning regions as sets of bits, one for each mode of the monitor.

mod cells;
mod frontier;
mod rounds;
mod strip;
mod table;
mod tile;
mod visit;
mod window;

use super::Arena;
use super::solution::{Solution, outcome_bits};
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::game::fixpoint::{Bounds, Game, Sets, Target};
use crate::ltl::Standing;
use crate::plant::grid::abstraction::{Abstraction, Geometry};
use cells::Cells;
use rounds::Solver;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

/// The cells of each mode.
type Region = Vec<Cells>;

struct Engine<'a> {
    abstraction: &'a Abstraction,
    arena: &'a Arena,
    watch: &'a Watch,
    /// Whether only the signals can excuse the controller.
    is_honest: bool,
    /// All cells, made only if a fixpoint reads them.
    everything: OnceLock<Vec<u64>>,
    rounds: AtomicUsize,
    /// The last round of the latest fixpoint in which the initial mode changed.
    last_change: AtomicUsize,
}

/// An upper bound on the bytes that [`solve`] takes.
pub fn bytes(geometry: &Geometry, inputs: usize, arena: &Arena) -> f64 {
    let words = geometry.layout.words() as f64;
    let tiles = geometry.tiling.tiles() as f64;
    let objective = &arena.objective;
    // Each outer fixpoint holds its two bounds, and the moves found so far.
    let outer = (objective.nesting() - 1) as f64;
    let turns = objective.turns as f64;
    let planes = |case: usize| arena.planes(case, inputs) as f64 * turns * (1.0 + outer);
    // Besides its region and tables, a mode may have a change pending in every word and tile.
    let of_mode = |mode: usize| {
        words * 8.0 * (3.0 + 2.0 * outer + arena.modes[mode].1.clone().map(planes).sum::<f64>())
            + tiles * 56.0
    };
    (0..arena.modes.len())
        .filter(|&mode| mode == 0 || objective.standing(mode).is_open())
        .map(of_mode)
        .sum()
}

pub fn solve(abstraction: &Abstraction, arena: &Arena, watch: &Watch) -> Result<Solution> {
    let layout = &abstraction.geometry.layout;
    let objective = &arena.objective;
    let [engine, lenient] = [true, false].map(|is_honest| Engine {
        abstraction,
        arena,
        watch,
        is_honest,
        everything: OnceLock::new(),
        rounds: 0.into(),
        last_change: 0.into(),
    });
    let positions = |wanted: &dyn Fn(Standing) -> bool| {
        Ok(objective
            .modes
            .iter()
            .map(|mode| {
                if wanted(mode.0) {
                    Cells::All
                } else {
                    Cells::None
                }
            })
            .collect())
    };
    let ((won, moves), honest) = objective.solve([&engine, &lenient], positions)?;
    let mut tables = Vec::new();
    for mut moves in moves {
        moves.resize(arena.cases.len(), Arc::default());
        tables.extend(moves.into_iter().map(Arc::unwrap_or_clone));
    }
    let starts = |mut region: Region| match (objective.standing(0), region.swap_remove(0)) {
        (Standing::Done | Standing::AssumptionViolated, _) | (_, Cells::All) => layout.everything(),
        (_, Cells::None) => vec![0; layout.words()],
        (_, Cells::Some(words)) => Arc::unwrap_or_clone(words),
    };
    let honest = Some(honest).filter(|_| objective.has_excuse()).map(starts);
    let winning = starts(won);
    let steps = engine
        .last_change
        .into_inner()
        .checked_sub(1)
        .filter(|_| objective.has_deadline());
    Ok(Solution {
        winning,
        honest,
        tables,
        steps,
    })
}

impl Engine<'_> {
    /// The words of `cells`, or none if it has no cell.
    fn words<'a>(&'a self, cells: &'a Cells) -> &'a [u64] {
        match cells {
            Cells::None => &[],
            Cells::All => self
                .everything
                .get_or_init(|| self.abstraction.geometry.layout.everything()),
            Cells::Some(words) => words,
        }
    }
}

impl Sets for Engine<'_> {
    type Set = Region;

    fn union(&self, a: &Region, b: &Region) -> Result<Region> {
        Ok(a.iter().zip(b).map(|(a, b)| a.union(b)).collect())
    }

    fn is_subset(&self, a: &Region, b: &Region) -> Result<bool> {
        Ok(a.iter()
            .zip(b)
            .all(|(a, b)| a.is_subset(b, &self.abstraction.geometry.layout)))
    }
}

impl Game for Engine<'_> {
    /// For each case, the planes of each word in turn, or nothing if no cell has a move.
    type Moves = Vec<Arc<Vec<u64>>>;

    fn innermost(
        &self,
        targets: &[Target<Region>],
        is_greatest: bool,
        bounds: &Bounds<Region>,
    ) -> Result<(Region, Self::Moves)> {
        let mut solver = Solver::new(self, targets, is_greatest, bounds);
        self.last_change.store(solver.iterate()?, Relaxed);
        Ok(solver.finish())
    }

    fn extend(&self, moves: &mut Self::Moves, later: Self::Moves) {
        moves.resize(moves.len().max(later.len()), Arc::default());
        for (case, (own, later)) in moves.iter_mut().zip(later).enumerate() {
            if own.is_empty() {
                *own = later;
            } else if !later.is_empty() {
                let planes = self.arena.planes(case, self.abstraction.inputs);
                let outcomes = &self.arena.cases[case].outcomes;
                for (own, later) in Arc::make_mut(own)
                    .chunks_exact_mut(planes)
                    .zip(later.chunks_exact(planes))
                {
                    let taken = own[..outcome_bits(outcomes.len())]
                        .iter()
                        .fold(0, |any, plane| any | plane);
                    own.iter_mut()
                        .zip(later)
                        .for_each(|(own, later)| *own |= later & !taken);
                }
            }
        }
    }
}
