//! The explicit engine as a [`Game`], and its result as a [`Solution`].

use super::cells::{Cells, Region};
use super::iteration::Iteration;
use super::rounds;
use super::setting::{Rules, Setting};
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::game::Winning;
use crate::game::fixpoint::{Bounds, Fixpoint, Game, Sets, Target};
use crate::ltl::Standing;
use crate::plant::grid::abstraction::Geometry;
use crate::plant::grid::solve::{Arena, Levels, Solution, outcome_bits};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

struct Engine<'a> {
    setting: Setting<'a>,
    /// The last round of the latest fixpoint in which the initial mode changed.
    last_change: AtomicUsize,
}

/// An upper bound on the bytes that [`solve`] takes.
pub fn bytes(geometry: &Geometry, arena: &Arena) -> f64 {
    let words = geometry.layout.words() as f64;
    let tiles = geometry.tiling.tiles() as f64;
    let objective = &arena.objective;
    // Each outer fixpoint holds its two bounds, and the moves found so far.
    let outer = (objective.nesting() - 1) as f64;
    let turns = objective.turns as f64;
    // Each hold sees the regions as they were some rounds ago.
    let holds = (arena.alphabet.actions.holds.len() - 1) as f64;
    let planes = |case: usize| arena.planes(case) as f64 * turns * (1.0 + outer);
    // Besides its region and tables, a mode may have a change pending in every word and tile.
    let of_mode = |mode: usize| {
        let tables: f64 = arena.cases_of(mode).map(planes).sum();
        words * 8.0 * (3.0 + 2.0 * outer + tables + 3.0 * holds) + tiles * 56.0
    };
    (0..arena.modes.len())
        .filter(|&mode| mode == 0 || objective.standing(mode).is_open())
        .map(of_mode)
        .sum()
}

pub fn solve(levels: &Levels, arena: &Arena, watch: &Watch) -> Result<Solution> {
    let layout = &levels[0].geometry.layout;
    let objective = &arena.objective;
    let [strict, lenient] = [Rules::Strict, Rules::Lenient].map(|rules| Engine {
        setting: Setting::new(levels, arena, watch, rules),
        last_change: 0.into(),
    });
    let positions = |is_wanted: &dyn Fn(Standing) -> bool| {
        let cells = |mode| match is_wanted(objective.standing(mode)) {
            true => Cells::All,
            false => Cells::None,
        };
        Ok((0..objective.modes.len()).map(cells).collect())
    };
    let Winning {
        region: winning_region,
        strict_region,
        moves,
    } = objective.solve([&strict, &lenient], positions)?;

    let mut tables = Vec::new();
    for mut moves in moves {
        moves.resize(arena.cases.len(), Arc::default());
        tables.extend(moves.into_iter().map(Arc::unwrap_or_clone));
    }
    let starts = |mut region: Region| match objective.standing(0) {
        Standing::Done | Standing::AssumptionViolated => layout.everything(),
        _ => region.swap_remove(0).into_words(layout),
    };
    // The first round finds the cells that meet the goal at sample 0.
    let steps = strict.last_change.into_inner().checked_sub(1);
    Ok(Solution {
        strictly_winning: objective
            .can_violate_assumption()
            .then(|| starts(strict_region)),
        winning: starts(winning_region),
        tables,
        steps: steps.filter(|_| objective.has_deadline()),
    })
}

impl Sets for Engine<'_> {
    type Set = Region;

    fn union(&self, a: &Region, b: &Region) -> Result<Region> {
        Ok(a.iter().zip(b).map(|(a, b)| a.union(b)).collect())
    }

    fn is_subset(&self, a: &Region, b: &Region) -> Result<bool> {
        let layout = self.setting.layout();
        Ok(a.iter().zip(b).all(|(a, b)| a.is_subset(b, layout)))
    }
}

impl Game for Engine<'_> {
    /// For each case, the planes of each word in turn, or nothing if no cell has a move.
    type Moves = Vec<Arc<Vec<u64>>>;

    fn innermost(
        &self,
        targets: &[Target<Region>],
        fixpoint: Fixpoint,
        bounds: &Bounds<Region>,
    ) -> Result<(Region, Self::Moves)> {
        let mut iteration = Iteration::new(&self.setting, targets, fixpoint, bounds);
        let last_change = rounds::run(&mut iteration)?;
        self.last_change.store(last_change, Relaxed);
        Ok(iteration.finish())
    }

    fn extend(&self, moves: &mut Self::Moves, later: Self::Moves) {
        let arena = self.setting.arena;
        moves.resize(moves.len().max(later.len()), Arc::default());
        for (case, (own, later)) in moves.iter_mut().zip(later).enumerate() {
            if own.is_empty() {
                *own = later;
            } else if !later.is_empty() {
                let planes = arena.planes(case);
                let outcome_bits = outcome_bits(arena.cases[case].outcomes.len());
                let words = Arc::make_mut(own).chunks_exact_mut(planes);
                for (own, later) in words.zip(later.chunks_exact(planes)) {
                    add_missing_moves(own, later, outcome_bits);
                }
            }
        }
    }
}

/// Copies the codes of `later` to the cells that have no move in `own`. Both are one word's planes.
fn add_missing_moves(own: &mut [u64], later: &[u64], outcome_bits: usize) {
    let has_move = own[..outcome_bits].iter().fold(0, |any, plane| any | plane);
    for (own, later) in own.iter_mut().zip(later) {
        *own |= later & !has_move;
    }
}
