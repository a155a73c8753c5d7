//! One application of the controllable predecessor, to one tile in one mode.
//!
//! A set of the tile's cells is a [`TileWords`], so each step below is a few vector instructions.
//! All that a round calls for each action is inlined into [`visit_all`], and so is compiled for its
//! instruction set and with a constant `rank`.

use super::frontier::Frontier;
use super::iteration::{Iteration, Link};
use super::regions::{Change, Findings, Site};
use super::setting::Rules;
use super::tile::Tile;
use super::words::{and, any, or, union, without, zip};
use crate::game::fixpoint::Fixpoint;
use crate::ltl::{Branch, Diagram, Standing};
use crate::plant::grid::abstraction::{MAX_TILE_WORDS, TileSuccessors, TileWords};
use crate::plant::sampled::outcome::Outcome;
use multiversion::multiversion;

/// The effort of looking at a site or at one of its actions, and of finding a tile's predecessors.
const LOOK_EFFORT: usize = 60;
const PREDECESSORS_EFFORT: usize = 1000;

/// The common ranks get code of their own.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
pub fn visit_all(iteration: &Iteration, sites: &[Site]) -> Findings {
    let mut visitor = Visitor::new(iteration);
    let mut found = Findings::default();
    for &site in sites {
        let before = found.changes.len();
        match iteration.geometry.layout.rank() {
            2 => visitor.controllable_predecessor(2, site, &mut found.changes),
            3 => visitor.controllable_predecessor(3, site, &mut found.changes),
            4 => visitor.controllable_predecessor(4, site, &mut found.changes),
            rank => visitor.controllable_predecessor(rank, site, &mut found.changes),
        }
        if found.changes.len() > before {
            found.sites.push((site, found.changes.len()));
        }
    }
    found.effort = visitor.effort + LOOK_EFFORT * sites.len();
    found
}

/// Lists in the tables the inputs that lead into the regions as they are now: for the cells that
/// this round `gained`, or else for all the tile's cells.
pub fn list_inputs(iteration: &Iteration, site: Site, gained: Option<&[Change]>) {
    let mut visitor = Visitor::new(iteration);
    let rank = iteration.geometry.layout.rank();
    visitor.tile.move_to(site.tile);
    visitor.tile.find_words(rank);
    let mut open = visitor.tile.cells;
    if let Some(gained) = gained {
        for (cells, &word) in open.iter_mut().zip(&visitor.tile.words) {
            let change = gained.iter().find(|change| change.word == word);
            *cells &= change.map_or(0, |change| change.cells);
        }
    }
    for case in iteration.arena.cases_of(site.mode) {
        let mut class = None;
        for Offer {
            action,
            level,
            successors,
        } in visitor.offers(|_| true)
        {
            visitor.split_for(case, action, level, &mut class, &open);
            for way in &visitor.ways {
                let mut good = way.cells;
                visitor
                    .tile
                    .keep_predecessors(rank, successors, way.region, &mut good);
                let outcome = visitor.outcome_index(case, way.outcome);
                visitor.each_word(&good, |word, cells| {
                    iteration.tables[case].allow(word, cells, outcome, action)
                });
            }
        }
    }
}

struct Visitor<'a> {
    iteration: &'a Iteration<'a>,
    tile: Tile<'a>,
    /// The cells of the tile by what the monitor asks of them, under one class of actions.
    parts: Vec<(Link, TileWords)>,
    /// Those of the parts that have somewhere to go.
    ways: Vec<Way<'a>>,
    effort: usize,
}

struct Offer<'a> {
    action: usize,
    level: usize,
    successors: &'a TileSuccessors,
}

/// Cells that take the monitor to the same mode and target.
struct Way<'a> {
    cells: TileWords,
    /// Where their successors must be, and its last change if it is being solved.
    region: &'a [u64],
    change: Option<&'a Frontier>,
    outcome: Outcome,
}

/// The cells whose move has `action`, given a plane for each bit of the actions' numbers.
#[inline(always)]
fn cells_using(action: usize, planes: &[TileWords]) -> TileWords {
    let mut cells = [u64::MAX; MAX_TILE_WORDS];
    for (bit, plane) in planes.iter().enumerate() {
        // All ones if the bit is clear.
        let flip = ((action >> bit & 1) as u64).wrapping_sub(1);
        cells = zip(&cells, plane, |cells, plane| cells & (plane ^ flip));
    }
    cells
}

impl<'a> Visitor<'a> {
    fn new(iteration: &'a Iteration<'a>) -> Self {
        Self {
            iteration,
            tile: Tile::new(iteration.geometry),
            parts: Vec::new(),
            ways: Vec::new(),
            effort: 0,
        }
    }

    /// Updates the site's moves, and lists how that changes the winning region.
    #[inline(always)]
    fn controllable_predecessor(&mut self, rank: usize, site: Site, changes: &mut Vec<Change>) {
        let iteration = self.iteration;
        let mode = site.mode;
        self.tile.move_to(site.tile);
        let near = self.lanes_near_change(rank, mode);
        if near == 0 {
            return;
        }
        self.tile.find_words(rank);
        let undecided = self.between_bounds(mode);
        let mut candidates = undecided;
        if iteration.is_first_round
            && iteration.setting.rules == Rules::Strict
            && iteration.arena.objective.can_violate_assumption()
        {
            candidates = without(&candidates, &self.violating_assumption(mode, undecided));
        }
        let mut has_changed = iteration.is_first_round;
        for case in iteration.arena.cases_of(mode) {
            let mut open = self.still_open(mode, case, candidates);
            if any(&open) {
                if iteration.is_first_round {
                    self.finish_where_possible(case, &mut open);
                }
                has_changed |= match iteration.fixpoint {
                    Fixpoint::Greatest => self.keep_moves(rank, case, &open, near),
                    Fixpoint::Least => self.gain_moves(rank, mode, case, &open, near),
                };
            }
        }
        if has_changed {
            self.list_changes(mode, &undecided, changes);
        }
    }

    /// The lanes from which some action may reach the last change. At first that is all of them.
    #[inline(always)]
    fn lanes_near_change(&self, rank: usize, mode: usize) -> u64 {
        let iteration = self.iteration;
        if iteration.is_first_round {
            return u64::MAX;
        }
        let mut near = 0;
        for (level, abstraction) in iteration.levels.iter().enumerate() {
            let hull = abstraction.hull(&self.tile.coordinates);
            let frontiers = &iteration.seen_by(level).frontiers;
            for &successor in &iteration.successors[mode] {
                near |= self.tile.touched(rank, &frontiers[successor], hull);
            }
        }
        near
    }

    /// The actions that have successors in this tile, in their order, of the levels that are
    /// wanted.
    #[inline(always)]
    fn offers<F: Fn(usize) -> bool>(
        &self,
        is_wanted: F,
    ) -> impl Iterator<Item = Offer<'a>> + use<'a, F> {
        let levels = self.iteration.levels;
        let profile = self.iteration.geometry.profile_of(&self.tile.coordinates);
        let wanted = (0..levels.len()).filter(move |&level| is_wanted(level));
        wanted.flat_map(move |level| {
            let by_input = levels[level].successors_in(profile);
            let numbered = (level * by_input.len()..).zip(by_input);
            numbered
                .filter(|(_, successors)| !successors.is_empty())
                .map(move |(action, successors)| Offer {
                    action,
                    level,
                    successors,
                })
        })
    }

    /// The tile's cells that the fixpoint has to decide.
    #[inline(always)]
    fn between_bounds(&self, mode: usize) -> TileWords {
        let bounds = self.iteration.bounds;
        let mut undecided = self.tile.cells;
        for (cells, &word) in undecided.iter_mut().zip(&self.tile.words[..self.tile.len]) {
            *cells &= bounds.upper[mode].word(word) & !bounds.lower[mode].word(word);
        }
        undecided
    }

    /// Those of `cells` where no signals keep the assumption true. There it is the controller that
    /// has violated it.
    #[inline(always)]
    fn violating_assumption(&mut self, mode: usize, cells: TileWords) -> TileWords {
        self.iteration
            .arena
            .cases_of(mode)
            .fold(cells, |cells, case| {
                self.entering(case, None, Standing::AssumptionViolated, &cells)
            })
    }

    /// Those of `cells` that can still change: a greatest fixpoint only loses cells, and a least
    /// one only gains moves.
    #[inline(always)]
    fn still_open(&self, mode: usize, case: usize, mut cells: TileWords) -> TileWords {
        let iteration = self.iteration;
        let winning = iteration.winning(mode);
        for (cells, &word) in cells.iter_mut().zip(&self.tile.words[..self.tile.len]) {
            *cells &= if iteration.fixpoint == Fixpoint::Greatest {
                winning[word]
            } else {
                !iteration.tables[case].has_move(word)
            };
        }
        cells
    }

    /// A cell wins if it has a move in every case, since the environment picks the case.
    #[inline(always)]
    fn list_changes(&self, mode: usize, undecided: &TileWords, changes: &mut Vec<Change>) {
        let iteration = self.iteration;
        let winning = iteration.winning(mode);
        let cases = iteration.arena.cases_of(mode);
        for (&word, &undecided) in self.tile.words.iter().zip(undecided).take(self.tile.len) {
            let with_moves = cases.clone().fold(undecided, |all, case| {
                all & iteration.tables[case].has_move(word)
            });
            let cells = if iteration.fixpoint == Fixpoint::Greatest {
                undecided & winning[word] & !with_moves
            } else {
                with_moves & !winning[word]
            };
            if cells != 0 {
                changes.push(Change { word, cells });
            }
        }
    }

    /// Sorts `cells` into `parts`. Without an action, cells whose letter depends on it are left
    /// out.
    fn split(&mut self, edges: Diagram, action: Option<usize>, cells: &TileWords) {
        let Iteration { arena, links, .. } = self.iteration;
        match arena.objective.monitor.branch(edges) {
            Branch::Leaf(entered) if links[entered] == Link::Settled(Standing::Lost) => {}
            Branch::Leaf(entered) => {
                match self.parts.iter_mut().find(|part| part.0 == links[entered]) {
                    Some((_, part)) => *part = or(part, cells),
                    None => self.parts.push((links[entered], *cells)),
                }
            }
            Branch::Test(variable, _)
                if action.is_none() && arena.alphabet.test(variable).reads_input() => {}
            Branch::Test(variable, sides) => {
                let mask = arena.alphabet.test(variable).mask(action.unwrap_or(0));
                if let [word @ (0 | u64::MAX)] = mask.words[..] {
                    return self.split(sides[(word & 1) as usize], action, cells);
                }
                let holds = self.tile.read(mask);
                for (side, flip) in sides.into_iter().zip([u64::MAX, 0]) {
                    let half = zip(cells, &holds, |cells, holds| cells & (holds ^ flip));
                    if any(&half) {
                        self.split(side, action, &half);
                    }
                }
            }
        }
    }

    /// Those of `cells` in which the monitor enters `sink`, under `action` or else whatever the
    /// action.
    fn entering(
        &mut self,
        case: usize,
        action: Option<usize>,
        sink: Standing,
        cells: &TileWords,
    ) -> TileWords {
        self.parts.clear();
        self.split(self.iteration.arena.cases[case].edges, action, cells);
        self.parts
            .iter()
            .find(|part| part.0 == Link::Settled(sink))
            .map_or([0; MAX_TILE_WORDS], |part| part.1)
    }

    /// Takes out of `open` the cells in which a move settles the monitor. Such a move needs no
    /// enclosure. One that needs no input either is preferred.
    fn finish_where_possible(&mut self, case: usize, open: &mut TileWords) {
        let objective = &self.iteration.arena.objective;
        let violated = Standing::AssumptionViolated;
        self.settle_whatever_the_input(case, Standing::Done, Outcome::Done, open);
        self.settle_whatever_the_input(case, violated, Outcome::AssumptionViolated, open);
        self.settle_by_input(case, Standing::Done, Outcome::DoneWithInput, open);
        if self.iteration.setting.rules == Rules::Lenient
            && let Some(mode) =
                (0..objective.modes.len()).find(|&mode| objective.standing(mode) == violated)
        {
            self.settle_by_input(case, violated, Outcome::Next(mode * objective.turns), open);
        }
    }

    fn settle_whatever_the_input(
        &mut self,
        case: usize,
        sink: Standing,
        outcome: Outcome,
        open: &mut TileWords,
    ) {
        if self.iteration.arena.cases[case].outcomes.contains(&outcome) {
            let cells = self.entering(case, None, sink, open);
            self.record(case, &cells, outcome, 0);
            *open = without(open, &cells);
        }
    }

    fn settle_by_input(
        &mut self,
        case: usize,
        sink: Standing,
        outcome: Outcome,
        open: &mut TileWords,
    ) {
        let arena = self.iteration.arena;
        if arena.cases[case].outcomes.contains(&outcome) {
            for &action in &arena.alphabet.representatives {
                let cells = self.entering(case, Some(action), sink, open);
                self.record(case, &cells, outcome, action);
                *open = without(open, &cells);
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

    /// Brings `ways` up to date for `action`, unless they are for its class already.
    #[inline(always)]
    fn split_for(
        &mut self,
        case: usize,
        action: usize,
        level: usize,
        class: &mut Option<usize>,
        open: &TileWords,
    ) {
        let arena = self.iteration.arena;
        let own_class = arena.alphabet.classes[action];
        if class.replace(own_class) != Some(own_class) {
            self.parts.clear();
            self.split(arena.cases[case].edges, Some(action), open);
            self.ways.clear();
            for &(link, cells) in &self.parts {
                let Link::Open { mode, target } = link else {
                    continue;
                };
                let (region @ [_, ..], change) = self.iteration.destination(mode, target, level)
                else {
                    continue;
                };
                self.ways.push(Way {
                    cells,
                    region,
                    change,
                    outcome: self.iteration.outcome(mode, target),
                });
            }
        }
    }

    /// Those of the lanes `near` from which `successors` may reach the last `change`. A strip is as
    /// quick to solve as to narrow them down.
    #[inline(always)]
    fn touched(
        &self,
        rank: usize,
        change: Option<&Frontier>,
        successors: &TileSuccessors,
        near: u64,
    ) -> u64 {
        let Iteration {
            geometry,
            is_first_round,
            ..
        } = self.iteration;
        match change {
            _ if *is_first_round => near,
            Some(frontier) if geometry.has_strips && !frontier.tiles.is_empty() => near,
            Some(frontier) => self.tile.touched(rank, frontier, &successors.hull),
            None => 0,
        }
    }

    #[inline(always)]
    fn outcome_index(&self, case: usize, outcome: Outcome) -> usize {
        self.iteration.arena.cases[case]
            .outcomes
            .iter()
            .take_while(|&&other| other != outcome)
            .count()
    }

    /// Gives `cells` the move with `outcome` and `action`.
    #[inline(always)]
    fn record(&self, case: usize, cells: &TileWords, outcome: Outcome, action: usize) {
        let outcome = self.outcome_index(case, outcome);
        self.each_word(cells, |word, cells| {
            self.iteration.tables[case].set(word, cells, outcome, action)
        });
    }

    /// Gives cells of `open`, which have no move, the first action that leads into the winning
    /// region. Only one whose box meets the last change can have become good. Says whether any cell
    /// got one.
    #[inline(always)]
    fn gain_moves(
        &mut self,
        rank: usize,
        mode: usize,
        case: usize,
        open: &TileWords,
        near: u64,
    ) -> bool {
        let iteration = self.iteration;
        let mut class = None;
        let open = and(open, &[near; MAX_TILE_WORDS]);
        let mut seeking = open;
        let has_news =
            |level| iteration.is_first_round || !iteration.seen_by(level).changed.is_empty();
        for Offer {
            action,
            level,
            successors,
        } in self.offers(has_news)
        {
            self.effort += LOOK_EFFORT;
            // Each hold is a class of its own, and splitting costs more than this look ahead.
            if iteration.levels.len() > 1
                && !self.may_gain(rank, mode, level, successors, union(&seeking))
            {
                continue;
            }
            self.split_for(case, action, level, &mut class, &open);
            for way in &self.ways {
                let touched = self.touched(rank, way.change, successors, near);
                let mut good = zip(&way.cells, &seeking, |cells, seeking| {
                    cells & seeking & touched
                });
                if !any(&good) {
                    continue;
                }
                self.effort += PREDECESSORS_EFFORT;
                self.tile
                    .keep_predecessors(rank, successors, way.region, &mut good);
                if any(&good) {
                    self.record(case, &good, way.outcome, action);
                    // `good` is a subset of `seeking`, so this takes it out.
                    seeking = zip(&seeking, &good, |a, b| a ^ b);
                }
            }
        }
        seeking != open
    }

    /// Whether `successors` may take some of `lanes` to what `level` has just seen change. A move
    /// that may stay where it is can't be the first to lead into its own mode's region.
    #[inline(always)]
    fn may_gain(
        &self,
        rank: usize,
        mode: usize,
        level: usize,
        successors: &TileSuccessors,
        lanes: u64,
    ) -> bool {
        let iteration = self.iteration;
        let frontiers = &iteration.seen_by(level).frontiers;
        let is_touched = |&next: &usize| {
            let is_idle = successors.may_all_stay && next == mode;
            !is_idle && self.touched(rank, Some(&frontiers[next]), successors, lanes) & lanes != 0
        };
        iteration.is_first_round || iteration.successors[mode].iter().any(is_touched)
    }

    /// Keeps each cell of `open` on the first action that stays in the winning region, and says
    /// whether any has none left. Only the last change can have spoilt a move. The actions before
    /// it were spoilt earlier, so the search resumes after it.
    #[inline(always)]
    fn keep_moves(&mut self, rank: usize, case: usize, open: &TileWords, near: u64) -> bool {
        let iteration = self.iteration;
        let mut class = None;
        let mut seeking = if iteration.is_first_round {
            *open
        } else {
            [0; MAX_TILE_WORDS]
        };
        let table = &iteration.tables[case];
        let planes = table.action_planes(&self.tile.words[..self.tile.len]);
        // Invariant: `seeking` has the cells for which every action before this one is spoilt.
        for Offer {
            action,
            level,
            successors,
        } in self.offers(|_| true)
        {
            self.effort += LOOK_EFFORT;
            let using = cells_using(action, &planes);
            let concerned = zip(&using, &seeking, |using, seeking| using & near | seeking);
            if !any(&and(open, &concerned)) {
                continue;
            }
            self.split_for(case, action, level, &mut class, open);
            for way in &self.ways {
                let touched = self.touched(rank, way.change, successors, near);
                let concerned = zip(&using, &seeking, |using, seeking| using & touched | seeking);
                let doubtful = and(&way.cells, &concerned);
                if !any(&doubtful) {
                    continue;
                }
                let mut good = doubtful;
                self.effort += PREDECESSORS_EFFORT;
                self.tile
                    .keep_predecessors(rank, successors, way.region, &mut good);
                self.record(case, &and(&good, &seeking), way.outcome, action);
                seeking = without(&or(&seeking, &doubtful), &good);
            }
        }
        self.each_word(&seeking, |word, cells| table.clear(word, cells));
        any(&seeking)
    }
}
