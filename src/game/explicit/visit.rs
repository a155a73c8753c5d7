//! One application of the controllable predecessor, to one tile in one monitor state.

use super::window::{Rows, Span};
use super::{Objective, Solver};
use crate::abstraction::{Geometry, Indices, LANES, MAX_TILE_WORDS, Offsets, Patch, TileWords};
use crate::game::Outcome;
use crate::ltl::{Branch, Diagram, Standing};
use crate::problem::MAX_STATES;

/// A word of the tile that is on the grid.
struct Word {
    index: usize,
    coordinates: Indices,
    patch_row: usize,
}

/// A thread's working memory.
#[derive(Default)]
pub struct Visitor {
    tile: Indices,
    words: Vec<Word>,
    /// The cells of the tile by the monitor state that they lead to, under one class of inputs.
    parts: Vec<(usize, TileWords)>,
}

impl Visitor {
    /// Updates the tile's moves. Returns the words of the winning region that change, and how.
    pub fn visit(&mut self, solver: &Solver, state: usize, tile: usize, changes: &mut Vec<(usize, u64)>) {
        let Geometry { layout, tiling, patch_rows, .. } = &solver.abstraction.geometry;
        self.tile = tiling.coarse.coordinates(tile);
        let origin = tiling.origin(&self.tile);
        self.words.clear();
        self.words.extend(patch_rows.iter().enumerate().filter_map(|(member, &patch_row)| {
            let coordinates = tiling.member(layout, &origin, member)?;
            Some(Word { index: layout.word(&coordinates), coordinates, patch_row })
        }));
        let (lanes, winning) = (layout.lanes(self.tile[0]), &solver.winning[state]);
        let cases = solver.arena.states[state].1.clone();
        for case in cases.clone() {
            let mut open = [0; MAX_TILE_WORDS];
            for (open, word) in open.iter_mut().zip(&self.words) {
                *open = match solver.objective {
                    Objective::Safety => winning[word.index],
                    Objective::Reachability => lanes & !solver.tables[case].has_move(word.index),
                };
            }
            if open.iter().any(|&open| open != 0) {
                if solver.is_first_round {
                    self.finish_where_possible(solver, case, &mut open);
                }
                self.find_moves(solver, case, &open);
            }
        }
        for word in &self.words {
            let moves = cases.clone().fold(lanes, |all, case| all & solver.tables[case].has_move(word.index));
            let change = match solver.objective {
                Objective::Safety => winning[word.index] & !moves,
                Objective::Reachability => moves & !winning[word.index],
            };
            if change != 0 {
                changes.push((word.index, change));
            }
        }
    }

    /// Sorts `cells` into `parts`. Without an input, cells whose letter depends on it are left out.
    fn split(&mut self, solver: &Solver, edges: Diagram, input: Option<usize>, cells: &TileWords) {
        match solver.arena.monitor.branch(edges) {
            Branch::Leaf(target) if solver.arena.standing(target) == Standing::Lost => {}
            Branch::Leaf(target) => match self.parts.iter_mut().find(|part| part.0 == target) {
                Some((_, part)) => part.iter_mut().zip(cells).for_each(|(part, cells)| *part |= cells),
                None => self.parts.push((target, *cells)),
            },
            Branch::Test(variable, sides) => {
                let test = solver.arena.alphabet.test(variable);
                if input.is_none() && test.reads_input() {
                    return;
                }
                let (mask, mut halves) = (test.mask(input.unwrap_or(0)), [[0; MAX_TILE_WORDS]; 2]);
                for (at, word) in self.words.iter().enumerate() {
                    let holds = mask.word(&word.coordinates);
                    (halves[0][at], halves[1][at]) = (cells[at] & !holds, cells[at] & holds);
                }
                for (side, half) in sides.into_iter().zip(&halves) {
                    if half[..self.words.len()].iter().any(|&cells| cells != 0) {
                        self.split(solver, side, input, half);
                    }
                }
            }
        }
    }

    /// Takes out of `open` the cells in which a move settles the formula. Such a move needs no enclosure.
    fn finish_where_possible(&mut self, solver: &Solver, case: usize, open: &mut TileWords) {
        let (arena, table) = (solver.arena, &solver.tables[case]);
        let position = |outcome| arena.cases[case].outcomes.iter().position(|&other| other == outcome);
        let free = position(Outcome::Done).map(|outcome| (None, outcome));
        let with_input = position(Outcome::DoneWithInput)
            .into_iter()
            .flat_map(|outcome| solver.class_leaders.iter().map(move |&input| (Some(input), outcome)));
        for (input, outcome) in free.into_iter().chain(with_input) {
            self.parts.clear();
            self.split(solver, arena.cases[case].edges, input, open);
            for (_, cells) in self.parts.iter().filter(|part| arena.standing(part.0) == Standing::Done) {
                for ((word, open), &cells) in self.words.iter().zip(&mut *open).zip(cells) {
                    table.set(word.index, cells, outcome, input.unwrap_or(0));
                    *open &= !cells;
                }
            }
        }
    }

    /// Gives cells of `open` the first input that leads into the winning region.
    ///
    /// Under reachability they have no move yet, and only an input whose box meets the last change
    /// can have become good. Under safety they have one, which only the last change can have
    /// spoilt; the inputs before it were spoilt earlier, so the search resumes after it.
    fn find_moves(&mut self, solver: &Solver, case: usize, open: &TileWords) {
        let (arena, table) = (solver.arena, &solver.tables[case]);
        let is_safety = solver.objective == Objective::Safety;
        let mut seeking = if is_safety && !solver.is_first_round { [0; MAX_TILE_WORDS] } else { *open };
        let mut class = None;
        for (input, patch) in solver.abstraction.patches(&self.tile).iter().enumerate() {
            if patch.hull.is_empty() {
                continue;
            }
            if class.replace(arena.alphabet.classes[input]) != Some(arena.alphabet.classes[input]) {
                self.parts.clear();
                self.split(solver, arena.cases[case].edges, Some(input), open);
            }
            for (target, cells) in &self.parts {
                let Some(outcome) =
                    arena.cases[case].outcomes.iter().position(|&other| other == Outcome::Next(*target))
                else {
                    continue;
                };
                let touched = self.touched(solver, *target, patch);
                if touched == 0 && !is_safety {
                    continue;
                }
                for ((word, seeking), cells) in self.words.iter().zip(&mut seeking).zip(cells) {
                    let spoilt = if is_safety && touched != 0 {
                        cells & touched & table.uses(word.index, input) & !*seeking
                    } else {
                        0
                    };
                    let wanted = spoilt | cells & *seeking & if is_safety { u64::MAX } else { touched };
                    if wanted != 0 {
                        let good = predecessors(solver, word, patch, wanted, &solver.winning[*target]);
                        if good & *seeking != 0 {
                            table.set(word.index, good & *seeking, outcome, input);
                        }
                        *seeking = (*seeking | spoilt) & !good;
                    }
                }
            }
        }
        if is_safety {
            self.words
                .iter()
                .zip(seeking)
                .filter(|(_, left)| *left != 0)
                .for_each(|(word, left)| table.clear(word.index, left));
        }
    }

    /// The lanes of the tile from which `patch` may reach a cell of `target` that just changed.
    #[inline(always)]
    fn touched(&self, solver: &Solver, target: usize, patch: &Patch) -> u64 {
        let (Geometry { layout, tiling, .. }, frontier) = (&solver.abstraction.geometry, &solver.frontiers[target]);
        if frontier.tiles.is_empty() {
            return 0;
        }
        let mut spans = [Span::default(); MAX_STATES];
        for position in 1..layout.rank() {
            match Span::grouped(layout, position, tiling.shifts[position], self.tile[position], patch.hull[position]) {
                Some(span) => spans[position] = span,
                None => return 0,
            }
        }
        let rows = Rows::<false> { layout: &tiling.coarse, set: &frontier.lanes, spans: &spans[1..layout.rank()] };
        rows.select(self.tile[0] * LANES, layout.lanes(self.tile[0]), patch.hull[0])
    }
}

/// The cells of `wanted` all of whose successors under `patch` are in `set`.
#[inline(always)]
fn predecessors(solver: &Solver, word: &Word, patch: &Patch, wanted: u64, set: &[u64]) -> u64 {
    let layout = &solver.abstraction.geometry.layout;
    let (row, rank) = (&patch.rows[word.patch_row], layout.rank());
    let (mut reach, mut spans) = ([Offsets::default(); MAX_STATES], [Span::default(); MAX_STATES]);
    let (mut left, mut good) = (wanted & row.usable, 0);
    'runs: while left != 0 {
        let lane = left.trailing_zeros();
        let run = left & patch.run(row, lane, &mut reach[..rank]);
        left ^= run;
        for position in 1..rank {
            match Span::exact(layout, position, word.coordinates[position], reach[position]) {
                Some(span) => spans[position] = span,
                None => continue 'runs,
            }
        }
        let rows = Rows::<true> { layout, set, spans: &spans[1..rank] };
        good |= rows.select(word.coordinates[0] * LANES + lane as usize, run >> lane, reach[0]) << lane;
    }
    good
}
