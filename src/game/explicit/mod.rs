//! The explicit engine: winning regions as sets of bits, one for each monitor state.
//!
//! First the greatest fixpoint for the states in which only safety is left, then the least fixpoint
//! for reaching those. A position that wins the second game is safe on the way, so this equals
//! solving for safety everywhere and for reachability inside the maximal safety strategy.
//!
//! Each round reads only the regions of the round before. So the round in which a move is found is
//! its worst-case time to the goal, and no result depends on the number of threads.

mod frontier;
mod strip;
mod table;
mod tile;
mod visit;
mod window;

pub use table::{bits_for, code_bits, outcome_bits};

use super::Arena;
use crate::abstraction::{Abstraction, Geometry};
use crate::error::Result;
use crate::ltl::Standing;
use crate::progress::{Stage, Watch};
use frontier::Frontier;
use rayon::prelude::*;
use table::Table;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Objective {
    Safety,
    Reachability,
}

pub struct Solution {
    /// The cells from which a run may start.
    pub winning: Vec<u64>,
    /// For each case of the arena, the planes of each word in turn.
    pub tables: Vec<Vec<u64>>,
    /// If there is a goal: the last sample at which a run from a winning cell may meet it.
    pub steps: Option<usize>,
}

struct Solver<'a> {
    abstraction: &'a Abstraction,
    arena: &'a Arena,
    /// The open states that each state can lead to.
    targets: Vec<Vec<usize>>,
    objective: Objective,
    is_first_round: bool,
    /// Empty for a state that is `Done` or `Lost`.
    winning: Vec<Vec<u64>>,
    frontiers: Vec<Frontier>,
    tables: Vec<Table>,
}

fn is_open(standing: Standing) -> bool {
    matches!(standing, Standing::Pending | Standing::Holding)
}

/// An upper bound on the bytes that [`solve`] takes.
pub fn bytes(geometry: &Geometry, inputs: usize, arena: &Arena) -> f64 {
    let (words, tiles) = (geometry.layout.words() as f64, geometry.tiling.tiles() as f64);
    let planes = |case: usize| code_bits(arena.cases[case].outcomes.len(), inputs) as f64;
    // Besides its region and tables, a state may have a change pending in every word and tile.
    let of_state =
        |state: usize| words * 8.0 * (3.0 + arena.states[state].1.clone().map(planes).sum::<f64>()) + tiles * 56.0;
    (0..arena.states.len()).filter(|&state| state == 0 || is_open(arena.standing(state))).map(of_state).sum()
}

pub fn solve(abstraction: &Abstraction, arena: &Arena, watch: &Watch) -> Result<Solution> {
    let Geometry { layout, tiling, .. } = &abstraction.geometry;
    let open_targets = |state: usize| {
        let targets = arena.monitor.targets(arena.monitor.edges(state));
        targets.into_iter().filter(|&target| is_open(arena.standing(target))).collect()
    };
    let mut solver = Solver {
        abstraction,
        arena,
        targets: (0..arena.states.len()).map(open_targets).collect(),
        objective: Objective::Safety,
        is_first_round: true,
        winning: Vec::new(),
        frontiers: Vec::new(),
        tables: Vec::new(),
    };
    for (state, (_, cases)) in arena.states.iter().enumerate() {
        let standing = arena.standing(state);
        let (words, tiles) = if is_open(standing) { (layout.words(), tiling.tiles()) } else { (0, 0) };
        solver.winning.push(if standing == Standing::Holding { layout.everything() } else { vec![0; words] });
        solver.frontiers.push(Frontier::new(tiles));
        solver
            .tables
            .extend(cases.clone().map(|case| Table::new(arena.cases[case].outcomes.len(), abstraction.inputs, words)));
    }
    solver.iterate(Objective::Safety, watch)?;
    for state in (0..arena.states.len()).filter(|&state| arena.standing(state) == Standing::Holding) {
        (0..tiling.tiles()).for_each(|tile| solver.frontiers[state].mark(tile, u64::MAX));
    }
    let rounds = solver.iterate(Objective::Reachability, watch)?;

    let owners =
        arena.states.iter().zip(&solver.winning).flat_map(|((_, cases), winning)| cases.clone().map(move |_| winning));
    let tables = solver.tables.into_iter().zip(owners).map(|(table, winning)| table.finish(winning)).collect();
    let winning = match arena.standing(0) {
        Standing::Done => layout.everything(),
        Standing::Lost => vec![0; layout.words()],
        _ => solver.winning.swap_remove(0),
    };
    Ok(Solution { winning, tables, steps: rounds.checked_sub(1) })
}

/// What one thread found in one round.
#[derive(Default)]
struct Findings {
    /// A state and a tile, with the end of its part of `changes`.
    tiles: Vec<(usize, usize, usize)>,
    changes: Vec<(usize, u64)>,
}

impl Solver<'_> {
    /// Runs rounds until nothing changes. Returns the last round in which the initial state changed.
    fn iterate(&mut self, objective: Objective, watch: &Watch) -> Result<usize> {
        let (arena, tiles) = (self.arena, self.abstraction.geometry.tiling.tiles());
        let (standing, stage) = match objective {
            Objective::Safety => (Standing::Holding, Stage::Safety),
            Objective::Reachability => (Standing::Pending, Stage::Reachability),
        };
        let (mut work, mut sources) = (Vec::new(), vec![Vec::new(); arena.states.len()]);
        for state in (0..arena.states.len()).filter(|&state| arena.standing(state) == standing) {
            work.extend((0..tiles).map(|tile| (state, tile)));
            self.targets[state].iter().for_each(|&target| sources[target].push(state));
        }
        (self.objective, self.is_first_round) = (objective, true);
        let mut changed: Vec<usize> = (0..arena.states.len()).collect();
        let (mut round, mut last_change, mut seen) = (0, 0, vec![false; tiles]);
        while !work.is_empty() {
            round += 1;
            watch.report(stage, round as u64, None)?;
            let findings = self.visit(&work, watch)?;
            self.is_first_round = false;
            changed.drain(..).for_each(|state| self.frontiers[state].clear());
            for found in &findings {
                self.apply(found, &mut changed);
            }
            work.clear();
            for &target in &changed {
                let upstream = self.frontiers[target].upstream(self.abstraction, &mut seen);
                work.extend(sources[target].iter().flat_map(|&state| upstream.iter().map(move |&tile| (state, tile))));
                last_change = if target == 0 { round } else { last_change };
            }
            work.sort_unstable();
            work.dedup();
        }
        changed.into_iter().for_each(|state| self.frontiers[state].clear());
        Ok(last_change)
    }

    fn visit(&self, work: &[(usize, usize)], watch: &Watch) -> Result<Vec<Findings>> {
        let visit = |part: &[(usize, usize)]| watch.check().map(|()| visit::visit_all(self, part));
        let size = work.len().div_ceil(4 * rayon::current_num_threads()).clamp(4, 256);
        if work.len() <= size { Ok(vec![visit(work)?]) } else { work.par_chunks(size).map(visit).collect() }
    }

    fn apply(&mut self, found: &Findings, changed: &mut Vec<usize>) {
        let mut first = 0;
        for &(state, tile, end) in &found.tiles {
            if self.frontiers[state].tiles.is_empty() {
                changed.push(state);
            }
            for &(word, change) in &found.changes[first..end] {
                self.winning[state][word] ^= change;
                self.frontiers[state].mark(tile, change);
            }
            first = end;
        }
    }
}
