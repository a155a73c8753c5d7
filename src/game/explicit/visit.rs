//! One application of the controllable predecessor, to one tile in one monitor state.

use super::strip::union;
use super::tile::Tile;
use super::{Findings, Objective, Solver};
use crate::abstraction::{MAX_TILE_WORDS, Patch, TileWords};
use crate::game::Outcome;
use crate::ltl::{Branch, Diagram, Standing};
use multiversion::multiversion;

/// Visits each state and tile of `work`. The common ranks get code of their own.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
pub fn visit_all(solver: &Solver, work: &[(usize, usize)]) -> Findings {
    let mut visitor = Visitor { solver, tile: Tile::new(&solver.abstraction.geometry), parts: Vec::new() };
    let mut found = Findings::default();
    for &(state, tile) in work {
        let before = found.changes.len();
        match solver.abstraction.geometry.layout.rank() {
            2 => visitor.visit(2, state, tile, &mut found.changes),
            3 => visitor.visit(3, state, tile, &mut found.changes),
            4 => visitor.visit(4, state, tile, &mut found.changes),
            rank => visitor.visit(rank, state, tile, &mut found.changes),
        }
        if found.changes.len() > before {
            found.tiles.push((state, tile, found.changes.len()));
        }
    }
    found
}

struct Visitor<'a> {
    solver: &'a Solver<'a>,
    tile: Tile<'a>,
    /// The cells of the tile by the monitor state that they lead to, under one class of inputs.
    parts: Vec<(usize, TileWords)>,
}

#[inline(always)]
fn any(words: &TileWords) -> bool {
    union(words) != 0
}

#[inline(always)]
fn zip(a: &TileWords, b: &TileWords, combine: impl Fn(u64, u64) -> u64) -> TileWords {
    let mut result = [0; MAX_TILE_WORDS];
    result.iter_mut().zip(a.iter().zip(b)).for_each(|(result, (&a, &b))| *result = combine(a, b));
    result
}

impl Visitor<'_> {
    /// Updates the tile's moves, and lists the words of the winning region that change, and how.
    #[inline(always)]
    fn visit(&mut self, rank: usize, state: usize, tile: usize, changes: &mut Vec<(usize, u64)>) {
        let solver = self.solver;
        self.tile.move_to(tile);
        let (winning, cases) = (&solver.winning[state], solver.arena.states[state].1.clone());
        let mut has_changed = solver.is_first_round;
        let hull = solver.abstraction.hull(&self.tile.coordinates);
        // The lanes from which some input may reach the last change.
        let mut near = 0;
        for &target in &solver.targets[state] {
            near |= self.tile.touched(rank, &solver.frontiers[target], hull);
        }
        if near == 0 && !solver.is_first_round {
            return;
        }
        self.tile.find_words(rank);
        for case in cases.clone() {
            let mut open = self.tile.cells;
            for (open, &word) in open.iter_mut().zip(&self.tile.words[..self.tile.len]) {
                *open &= match solver.objective {
                    Objective::Safety => winning[word],
                    Objective::Reachability => !solver.tables[case].has_move(word),
                };
            }
            if any(&open) {
                if solver.is_first_round {
                    self.finish_where_possible(case, &mut open);
                }
                has_changed |= match solver.objective {
                    Objective::Safety => self.keep_moves(rank, case, &open, near),
                    Objective::Reachability => self.gain_moves(rank, case, &open, near),
                };
            }
        }
        if !has_changed {
            return;
        }
        for (&word, &cells) in self.tile.words.iter().zip(&self.tile.cells).take(self.tile.len) {
            let moves = cases.clone().fold(cells, |all, case| all & solver.tables[case].has_move(word));
            let change = match solver.objective {
                Objective::Safety => cells & winning[word] & !moves,
                Objective::Reachability => moves & !winning[word],
            };
            if change != 0 {
                changes.push((word, change));
            }
        }
    }

    /// Sorts `cells` into `parts`. Without an input, cells whose letter depends on it are left out.
    fn split(&mut self, edges: Diagram, input: Option<usize>, cells: &TileWords) {
        let arena = self.solver.arena;
        match arena.monitor.branch(edges) {
            Branch::Leaf(target) if arena.standing(target) == Standing::Lost => {}
            Branch::Leaf(target) => match self.parts.iter_mut().find(|part| part.0 == target) {
                Some((_, part)) => *part = zip(part, cells, |a, b| a | b),
                None => self.parts.push((target, *cells)),
            },
            Branch::Test(variable, _) if input.is_none() && arena.alphabet.test(variable).reads_input() => {}
            Branch::Test(variable, sides) => {
                let holds = self.tile.read(arena.alphabet.test(variable).mask(input.unwrap_or(0)));
                for (side, flip) in sides.into_iter().zip([u64::MAX, 0]) {
                    let half = zip(cells, &holds, |cells, holds| cells & (holds ^ flip));
                    if any(&half) {
                        self.split(side, input, &half);
                    }
                }
            }
        }
    }

    /// Takes out of `open` the cells in which a move settles the formula. Such a move needs no enclosure.
    fn finish_where_possible(&mut self, case: usize, open: &mut TileWords) {
        let Solver { arena, tables, .. } = self.solver;
        let position = |outcome| arena.cases[case].outcomes.iter().position(|&other| other == outcome);
        let free = position(Outcome::Done).map(|outcome| (None, outcome));
        let with_input = position(Outcome::DoneWithInput)
            .into_iter()
            .flat_map(|outcome| arena.alphabet.leaders.iter().map(move |&input| (Some(input), outcome)));
        for (input, outcome) in free.into_iter().chain(with_input) {
            self.parts.clear();
            self.split(arena.cases[case].edges, input, open);
            for (_, cells) in self.parts.iter().filter(|part| arena.standing(part.0) == Standing::Done) {
                self.each_word(cells, |word, cells| tables[case].set(word, cells, outcome, input.unwrap_or(0)));
                *open = zip(open, cells, |open, cells| open & !cells);
            }
        }
    }

    #[inline(always)]
    fn each_word(&self, cells: &TileWords, visit: impl Fn(usize, u64)) {
        self.tile
            .words
            .iter()
            .zip(cells)
            .take(self.tile.len)
            .filter(|(_, cells)| **cells != 0)
            .for_each(|(&word, &cells)| visit(word, cells));
    }

    /// Brings `parts` up to date for `input`, unless they are for its class already.
    #[inline(always)]
    fn split_for(&mut self, case: usize, input: usize, class: &mut Option<usize>, open: &TileWords) {
        let arena = self.solver.arena;
        if class.replace(arena.alphabet.classes[input]) != Some(arena.alphabet.classes[input]) {
            self.parts.clear();
            self.split(arena.cases[case].edges, Some(input), open);
            self.parts.retain(|part| arena.standing(part.0) != Standing::Done);
        }
    }

    /// Those of the lanes `near` from which `patch` may reach the last change in `target`. A strip is
    /// as quick to solve as to narrow them down.
    #[inline(always)]
    fn touched(&self, rank: usize, target: usize, patch: &Patch, near: u64) -> u64 {
        let frontier = &self.solver.frontiers[target];
        if self.solver.abstraction.geometry.has_strips && !frontier.tiles.is_empty() {
            return near;
        }
        self.tile.touched(rank, frontier, &patch.hull)
    }

    /// Gives `cells` the move that takes `input` to `target`.
    #[inline(always)]
    fn record(&self, case: usize, cells: &TileWords, target: usize, input: usize) {
        let outcomes = &self.solver.arena.cases[case].outcomes;
        let outcome = outcomes.iter().take_while(|&&other| other != Outcome::Next(target)).count();
        self.each_word(cells, |word, cells| self.solver.tables[case].set(word, cells, outcome, input));
    }

    /// Gives cells of `open`, which have no move, the first input that leads into the winning region.
    /// Only one whose box meets the last change can have become good. Says whether any cell got one.
    #[inline(always)]
    fn gain_moves(&mut self, rank: usize, case: usize, open: &TileWords, near: u64) -> bool {
        let (solver, mut class) = (self.solver, None);
        let open = zip(open, open, |open, _| open & near);
        let mut seeking = open;
        for (input, patch) in solver.abstraction.patches(&self.tile.coordinates).iter().enumerate() {
            if patch.hull.is_empty() {
                continue;
            }
            self.split_for(case, input, &mut class, &open);
            for (target, cells) in &self.parts {
                let touched = self.touched(rank, *target, patch, near);
                let mut good = zip(cells, &seeking, |cells, seeking| cells & seeking & touched);
                if !any(&good) {
                    continue;
                }
                self.tile.keep_predecessors(rank, patch, &solver.winning[*target], &mut good);
                if any(&good) {
                    self.record(case, &good, *target, input);
                    seeking = zip(&seeking, &good, |a, b| a ^ b);
                }
            }
        }
        seeking != open
    }

    /// Keeps each cell of `open` on the first input that stays in the winning region, and says whether
    /// any has none left. Only the last change can have spoilt a move. The inputs before it were
    /// spoilt earlier, so the search resumes after it.
    #[inline(always)]
    fn keep_moves(&mut self, rank: usize, case: usize, open: &TileWords, near: u64) -> bool {
        let (solver, mut class) = (self.solver, None);
        let mut seeking = if solver.is_first_round { *open } else { [0; MAX_TILE_WORDS] };
        let table = &solver.tables[case];
        let planes = table.input_planes(&self.tile.words[..self.tile.len]);
        for (input, patch) in solver.abstraction.patches(&self.tile.coordinates).iter().enumerate() {
            if patch.hull.is_empty() {
                continue;
            }
            let mut uses = [u64::MAX; MAX_TILE_WORDS];
            for (bit, plane) in planes.iter().enumerate() {
                uses = zip(&uses, plane, |uses, plane| uses & (plane ^ ((input >> bit & 1) as u64).wrapping_sub(1)));
            }
            if !any(&zip(open, &zip(&uses, &seeking, |uses, seeking| uses & near | seeking), |a, b| a & b)) {
                continue;
            }
            self.split_for(case, input, &mut class, open);
            for (target, cells) in &self.parts {
                let touched = self.touched(rank, *target, patch, near);
                let doubtful =
                    zip(cells, &zip(&uses, &seeking, |uses, seeking| uses & touched | seeking), |a, b| a & b);
                if !any(&doubtful) {
                    continue;
                }
                let mut good = doubtful;
                self.tile.keep_predecessors(rank, patch, &solver.winning[*target], &mut good);
                self.record(case, &zip(&good, &seeking, |a, b| a & b), *target, input);
                seeking = zip(&zip(&seeking, &doubtful, |a, b| a | b), &good, |a, b| a & !b);
            }
        }
        self.each_word(&seeking, |word, cells| table.clear(word, cells));
        any(&seeking)
    }
}
