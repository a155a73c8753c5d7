//! One application of the controllable predecessor, to one tile in one mode.

use super::frontier::Frontier;
use super::rounds::{Findings, Link, Solver};
use super::strip::union;
use super::tile::Tile;
use crate::ltl::{Branch, Diagram, Standing};
use crate::plant::grid::abstraction::{MAX_TILE_WORDS, Patch, TileWords};
use crate::plant::sampled::outcome::Outcome;
use multiversion::multiversion;

/// Visits each mode and tile of `work`. The common ranks get code of their own.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
pub fn visit_all(solver: &Solver, work: &[(usize, usize)]) -> Findings {
    let mut visitor = Visitor::new(solver);
    let mut found = Findings::default();
    for &(mode, tile) in work {
        let before = found.changes.len();
        match solver.abstraction.geometry.layout.rank() {
            2 => visitor.visit(2, mode, tile, &mut found.changes),
            3 => visitor.visit(3, mode, tile, &mut found.changes),
            4 => visitor.visit(4, mode, tile, &mut found.changes),
            rank => visitor.visit(rank, mode, tile, &mut found.changes),
        }
        if found.changes.len() > before {
            found.tiles.push((mode, tile, found.changes.len()));
        }
    }
    found
}

/// Lists the inputs that lead into the regions as they are now: for the cells that this round `gained`, whose ranks
/// are therefore higher, or else for all the tile's cells.
pub fn list_inputs(solver: &Solver, mode: usize, tile: usize, gained: Option<&[(usize, u64)]>) {
    let mut visitor = Visitor::new(solver);
    let rank = solver.abstraction.geometry.layout.rank();
    visitor.tile.move_to(tile);
    visitor.tile.find_words(rank);
    let mut open = visitor.tile.cells;
    for (cells, &word) in open.iter_mut().zip(&visitor.tile.words) {
        let within = |gained: &[(usize, u64)]| {
            gained
                .iter()
                .find(|own| own.0 == word)
                .map_or(0, |own| own.1)
        };
        *cells &= gained.map_or(u64::MAX, within);
    }
    for case in solver.arena.modes[mode].1.clone() {
        let mut class = None;
        for (input, patch) in solver
            .abstraction
            .patches(&visitor.tile.coordinates)
            .iter()
            .enumerate()
        {
            if patch.hull.is_empty() {
                continue;
            }
            visitor.split_for(case, input, &mut class, &open);
            for &Way {
                cells: mut good,
                region,
                outcome,
                ..
            } in &visitor.ways
            {
                visitor
                    .tile
                    .keep_predecessors(rank, patch, region, &mut good);
                let outcome = visitor.place(case, outcome);
                visitor.each_word(&good, |word, cells| {
                    solver.tables[case].allow(word, cells, outcome, input)
                });
            }
        }
    }
}

struct Visitor<'a> {
    solver: &'a Solver<'a>,
    tile: Tile<'a>,
    /// The cells of the tile by what the monitor asks of them, under one class of inputs.
    parts: Vec<(Link, TileWords)>,
    /// Those of the parts that have somewhere to go.
    ways: Vec<Way<'a>>,
}

struct Way<'a> {
    cells: TileWords,
    /// Where their successors must be, and its last change if it is being solved.
    region: &'a [u64],
    change: Option<&'a Frontier>,
    outcome: Outcome,
}

#[inline(always)]
fn any(words: &TileWords) -> bool {
    union(words) != 0
}

#[inline(always)]
fn zip(a: &TileWords, b: &TileWords, combine: impl Fn(u64, u64) -> u64) -> TileWords {
    let mut result = [0; MAX_TILE_WORDS];
    result
        .iter_mut()
        .zip(a.iter().zip(b))
        .for_each(|(result, (&a, &b))| *result = combine(a, b));
    result
}

impl<'a> Visitor<'a> {
    fn new(solver: &'a Solver<'a>) -> Self {
        Self {
            solver,
            tile: Tile::new(&solver.abstraction.geometry),
            parts: Vec::new(),
            ways: Vec::new(),
        }
    }

    /// Updates the tile's moves, and lists the words of the winning region that change, and how.
    #[inline(always)]
    fn visit(&mut self, rank: usize, mode: usize, tile: usize, changes: &mut Vec<(usize, u64)>) {
        let solver = self.solver;
        self.tile.move_to(tile);
        let winning = &solver.winning[mode];
        let cases = solver.arena.modes[mode].1.clone();
        let mut has_changed = solver.is_first_round;
        let hull = solver.abstraction.hull(&self.tile.coordinates);
        // The lanes from which some input may reach the last change.
        let mut near = if solver.is_first_round { u64::MAX } else { 0 };
        for &successor in &solver.successors[mode] {
            near |= self.tile.touched(rank, &solver.frontiers[successor], hull);
        }
        if near == 0 {
            return;
        }
        self.tile.find_words(rank);
        let mut undecided = self.tile.cells;
        for (cells, &word) in undecided.iter_mut().zip(&self.tile.words[..self.tile.len]) {
            *cells &= solver.bounds.upper[mode].word(word) & !solver.bounds.lower[mode].word(word);
        }
        let mut hopeful = undecided;
        if solver.is_first_round && solver.is_honest() && solver.arena.objective.has_excuse() {
            // Where no signals keep the assumption true, it is the controller that has broken it.
            let doomed = cases.clone().fold(undecided, |cells, case| {
                self.entering(case, None, Standing::AssumptionViolated, &cells)
            });
            hopeful = zip(&hopeful, &doomed, |cells, doomed| cells & !doomed);
        }
        for case in cases.clone() {
            let mut open = hopeful;
            for (open, &word) in open.iter_mut().zip(&self.tile.words[..self.tile.len]) {
                *open &= if solver.is_greatest {
                    winning[word]
                } else {
                    !solver.tables[case].has_move(word)
                };
            }
            if any(&open) {
                if solver.is_first_round {
                    self.finish_where_possible(case, &mut open);
                }
                has_changed |= match solver.is_greatest {
                    true => self.keep_moves(rank, case, &open, near),
                    false => self.gain_moves(rank, case, &open, near),
                };
            }
        }
        if !has_changed {
            return;
        }
        for (&word, &cells) in self.tile.words.iter().zip(&undecided).take(self.tile.len) {
            let moves = cases
                .clone()
                .fold(cells, |all, case| all & solver.tables[case].has_move(word));
            let change = if solver.is_greatest {
                cells & winning[word] & !moves
            } else {
                moves & !winning[word]
            };
            if change != 0 {
                changes.push((word, change));
            }
        }
    }

    /// Sorts `cells` into `parts`. Without an input, cells whose letter depends on it are left out.
    fn split(&mut self, edges: Diagram, input: Option<usize>, cells: &TileWords) {
        let Solver { arena, links, .. } = self.solver;
        match arena.objective.monitor.branch(edges) {
            Branch::Leaf(entered) if links[entered] == Link::Settled(Standing::Lost) => {}
            Branch::Leaf(entered) => {
                match self.parts.iter_mut().find(|part| part.0 == links[entered]) {
                    Some((_, part)) => *part = zip(part, cells, |a, b| a | b),
                    None => self.parts.push((links[entered], *cells)),
                }
            }
            Branch::Test(variable, _)
                if input.is_none() && arena.alphabet.test(variable).reads_input() => {}
            Branch::Test(variable, sides) => {
                let holds = self
                    .tile
                    .read(arena.alphabet.test(variable).mask(input.unwrap_or(0)));
                for (side, flip) in sides.into_iter().zip([u64::MAX, 0]) {
                    let half = zip(cells, &holds, |cells, holds| cells & (holds ^ flip));
                    if any(&half) {
                        self.split(side, input, &half);
                    }
                }
            }
        }
    }

    /// Those of `cells` in which the monitor enters `sink`, under `input` or else whatever the input.
    fn entering(
        &mut self,
        case: usize,
        input: Option<usize>,
        sink: Standing,
        cells: &TileWords,
    ) -> TileWords {
        self.parts.clear();
        self.split(self.solver.arena.cases[case].edges, input, cells);
        self.parts
            .iter()
            .find(|part| part.0 == Link::Settled(sink))
            .map_or([0; MAX_TILE_WORDS], |part| part.1)
    }

    /// Takes out of `open` the cells in which a move settles the monitor. Such a move needs no enclosure.
    fn finish_where_possible(&mut self, case: usize, open: &mut TileWords) {
        let solver = self.solver;
        let objective = &self.solver.arena.objective;
        let excused = objective
            .modes
            .iter()
            .position(|mode| mode.0 == Standing::AssumptionViolated)
            .filter(|_| !solver.is_honest());
        let ways = [
            (Standing::Done, Some(Outcome::Done), false),
            (
                Standing::AssumptionViolated,
                Some(Outcome::AssumptionViolated),
                false,
            ),
            (Standing::Done, Some(Outcome::DoneWithInput), true),
            (
                Standing::AssumptionViolated,
                excused.map(|mode| Outcome::Next(mode * objective.turns)),
                true,
            ),
        ];
        for (sink, outcome, has_input) in ways {
            let Some(outcome) =
                outcome.filter(|outcome| solver.arena.cases[case].outcomes.contains(outcome))
            else {
                continue;
            };
            for &input in if has_input {
                &solver.arena.alphabet.leaders[..]
            } else {
                &[0]
            } {
                let cells = self.entering(case, has_input.then_some(input), sink, open);
                self.record(case, &cells, outcome, input);
                *open = zip(open, &cells, |open, cells| open & !cells);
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

    /// Brings `ways` up to date for `input`, unless they are for its class already.
    #[inline(always)]
    fn split_for(
        &mut self,
        case: usize,
        input: usize,
        class: &mut Option<usize>,
        open: &TileWords,
    ) {
        let arena = self.solver.arena;
        if class.replace(arena.alphabet.classes[input]) != Some(arena.alphabet.classes[input]) {
            self.parts.clear();
            self.split(arena.cases[case].edges, Some(input), open);
            self.ways.clear();
            for &(link, cells) in &self.parts {
                let Link::Open(successor, target) = link else {
                    continue;
                };
                let (region @ [_, ..], change) = self.solver.destination(successor, target) else {
                    continue;
                };
                self.ways.push(Way {
                    cells,
                    region,
                    change,
                    outcome: self.solver.outcome(successor, target),
                });
            }
        }
    }

    /// Those of the lanes `near` from which `patch` may reach the last `change`. A strip is as quick to
    /// solve as to narrow them down.
    #[inline(always)]
    fn touched(&self, rank: usize, change: Option<&Frontier>, patch: &Patch, near: u64) -> u64 {
        let Solver {
            abstraction,
            is_first_round,
            ..
        } = self.solver;
        match change {
            _ if *is_first_round => near,
            Some(frontier) if abstraction.geometry.has_strips && !frontier.tiles.is_empty() => near,
            Some(frontier) => self.tile.touched(rank, frontier, &patch.hull),
            None => 0,
        }
    }

    #[inline(always)]
    fn place(&self, case: usize, outcome: Outcome) -> usize {
        self.solver.arena.cases[case]
            .outcomes
            .iter()
            .take_while(|&&other| other != outcome)
            .count()
    }

    /// Gives `cells` the move with `outcome` and `input`.
    #[inline(always)]
    fn record(&self, case: usize, cells: &TileWords, outcome: Outcome, input: usize) {
        let outcome = self.place(case, outcome);
        self.each_word(cells, |word, cells| {
            self.solver.tables[case].set(word, cells, outcome, input)
        });
    }

    /// Gives cells of `open`, which have no move, the first input that leads into the winning region.
    /// Only one whose box meets the last change can have become good. Says whether any cell got one.
    #[inline(always)]
    fn gain_moves(&mut self, rank: usize, case: usize, open: &TileWords, near: u64) -> bool {
        let solver = self.solver;
        let mut class = None;
        let open = zip(open, open, |open, _| open & near);
        let mut seeking = open;
        for (input, patch) in solver
            .abstraction
            .patches(&self.tile.coordinates)
            .iter()
            .enumerate()
        {
            if patch.hull.is_empty() {
                continue;
            }
            self.split_for(case, input, &mut class, &open);
            for &Way {
                ref cells,
                region,
                change,
                outcome,
            } in &self.ways
            {
                let touched = self.touched(rank, change, patch, near);
                let mut good = zip(cells, &seeking, |cells, seeking| cells & seeking & touched);
                if !any(&good) {
                    continue;
                }
                self.tile.keep_predecessors(rank, patch, region, &mut good);
                if any(&good) {
                    self.record(case, &good, outcome, input);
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
        let solver = self.solver;
        let mut class = None;
        let mut seeking = if solver.is_first_round {
            *open
        } else {
            [0; MAX_TILE_WORDS]
        };
        let table = &solver.tables[case];
        let planes = table.input_planes(&self.tile.words[..self.tile.len]);
        for (input, patch) in solver
            .abstraction
            .patches(&self.tile.coordinates)
            .iter()
            .enumerate()
        {
            if patch.hull.is_empty() {
                continue;
            }
            let mut uses = [u64::MAX; MAX_TILE_WORDS];
            for (bit, plane) in planes.iter().enumerate() {
                uses = zip(&uses, plane, |uses, plane| {
                    uses & (plane ^ ((input >> bit & 1) as u64).wrapping_sub(1))
                });
            }
            if !any(&zip(
                open,
                &zip(&uses, &seeking, |uses, seeking| uses & near | seeking),
                |a, b| a & b,
            )) {
                continue;
            }
            self.split_for(case, input, &mut class, open);
            for &Way {
                ref cells,
                region,
                change,
                outcome,
            } in &self.ways
            {
                let touched = self.touched(rank, change, patch, near);
                let doubtful = zip(
                    cells,
                    &zip(&uses, &seeking, |uses, seeking| uses & touched | seeking),
                    |a, b| a & b,
                );
                if !any(&doubtful) {
                    continue;
                }
                let mut good = doubtful;
                self.tile.keep_predecessors(rank, patch, region, &mut good);
                self.record(case, &zip(&good, &seeking, |a, b| a & b), outcome, input);
                seeking = zip(&zip(&seeking, &doubtful, |a, b| a | b), &good, |a, b| {
                    a & !b
                });
            }
        }
        self.each_word(&seeking, |word, cells| table.clear(word, cells));
        any(&seeking)
    }
}
