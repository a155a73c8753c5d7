//! One tile's cells, and their predecessors under one input.
//!
//! Functions here take the grid's `rank` as an argument, so that a caller can make it a constant.

use super::frontier::Frontier;
use super::strip::Strip;
use super::window::{Rows, Span};
use crate::plant::grid::abstraction::{
    Abstraction, Geometry, Indices, LANES, MAX_TILE_WORDS, Mask, Offsets, TileSuccessors, TileWords,
};
use crate::plant::grid::problem::MAX_STATES;

/// Searching more tiles than this for a change costs more than assuming that there is one.
const MAX_ROWS_SEARCHED: usize = 32;

/// Keeps in `cells` those whose successors under `input` are all in `set`.
pub fn keep_predecessors(abstraction: &Abstraction, input: usize, set: &[u64], cells: &mut [u64]) {
    let geometry = &abstraction.geometry;
    let rank = geometry.layout.rank();
    let mut tile = Tile::new(geometry);
    for number in 0..geometry.tiling.tiles() {
        tile.move_to(number);
        tile.find_words(rank);
        let mut kept: TileWords =
            std::array::from_fn(|member| cells[tile.words[member]] & tile.cells[member]);
        let successors = &abstraction.successors(&tile.coordinates)[input];
        if successors.is_empty() {
            kept = [0; MAX_TILE_WORDS];
        } else if kept.iter().any(|&word| word != 0) {
            tile.keep_predecessors(rank, successors, set, &mut kept);
        }
        for member in (0..tile.len).filter(|&member| tile.cells[member] != 0) {
            cells[tile.words[member]] = kept[member];
        }
    }
}

pub struct Tile<'a> {
    geometry: &'a Geometry,
    /// Among the tiles.
    pub coordinates: Indices,
    /// The coordinates of its first word, among the words.
    origin: Indices,
    /// How many words it has.
    pub len: usize,
    /// Each word's place in a set, and its cells. A word that overhangs the grid has none.
    pub words: [usize; MAX_TILE_WORDS],
    pub cells: TileWords,
}

impl<'a> Tile<'a> {
    pub fn new(geometry: &'a Geometry) -> Self {
        let len = geometry.tiling.members.len();
        let nowhere = [0; MAX_STATES];
        Self {
            geometry,
            coordinates: nowhere,
            origin: nowhere,
            len,
            words: [0; MAX_TILE_WORDS],
            cells: [0; MAX_TILE_WORDS],
        }
    }

    #[inline(always)]
    pub fn move_to(&mut self, tile: usize) {
        self.coordinates = self.geometry.tiling.coarse.coordinates(tile);
        self.origin = self.geometry.tiling.origin(&self.coordinates);
    }

    /// Brings `words` and `cells` up to date.
    #[inline(always)]
    pub fn find_words(&mut self, rank: usize) {
        let Geometry { layout, tiling, .. } = self.geometry;
        let first = layout.word(&self.origin);
        let lanes = layout.lanes(self.origin[0]);
        self.words[0] = first;
        self.cells[0] = lanes;
        // The members count through each position in turn, so each of its bits doubles the list.
        let mut count = 1;
        for position in 1..rank {
            let room = layout.cells[position] - self.origin[position];
            for bit in 0..tiling.shifts[position] {
                for member in count..2 * count {
                    let is_on_grid =
                        tiling.members[member][position] < room && self.cells[member - count] != 0;
                    let word = self.words[member - count] + (layout.strides[position] << bit);
                    (self.words[member], self.cells[member]) = if is_on_grid {
                        (word, lanes)
                    } else {
                        (first, 0)
                    };
                }
                count *= 2;
            }
        }
    }

    /// The words of `mask`. Those that overhang the grid are arbitrary. `words` must be up to date.
    pub fn read(&self, mask: &Mask) -> TileWords {
        let layout = &mask.layout;
        if layout.strides == self.geometry.layout.strides {
            return self.words.map(|word| mask.words[word]);
        }
        let mut words = [0; MAX_TILE_WORDS];
        let mut places = [layout.word(&self.origin); MAX_TILE_WORDS];
        let mut count = 1;
        for position in 1..layout.rank() {
            for bit in 0..self.geometry.tiling.shifts[position] {
                for member in 0..count {
                    places[count + member] = places[member] + (layout.strides[position] << bit);
                }
                count *= 2;
            }
        }
        for (word, &place) in words.iter_mut().zip(&places[..count]) {
            *word = mask.words.get(place).copied().unwrap_or(0);
        }
        words
    }

    /// At least the lanes from which the offsets `hull` reach a cell of `frontier`.
    #[inline(always)]
    pub fn touched(&self, rank: usize, frontier: &Frontier, hull: &[Offsets]) -> u64 {
        let Geometry { layout, tiling, .. } = self.geometry;
        if frontier.tiles.is_empty() {
            return 0;
        }
        let mut spans = [Span::default(); MAX_STATES];
        let hull = &hull[..rank];
        for position in 1..rank {
            match Span::grouped(
                layout,
                position,
                tiling.shifts[position],
                self.coordinates[position],
                hull[position],
            ) {
                Some(span) => spans[position] = span,
                None => return 0,
            }
        }
        let row_count = spans[1..rank]
            .iter()
            .fold(1, |rows, span| span.count.saturating_mul(rows));
        if row_count > MAX_ROWS_SEARCHED {
            return u64::MAX;
        }
        let rows = Rows::<false> {
            layout: &tiling.coarse,
            set: &frontier.lanes,
            spans: &spans[1..rank],
        };
        rows.select(
            self.origin[0] * LANES,
            layout.lanes(self.origin[0]),
            hull[0],
        )
    }

    /// Keeps in `wanted` the cells all of whose `successors` are in `set`.
    #[inline(always)]
    pub fn keep_predecessors(
        &self,
        rank: usize,
        successors: &TileSuccessors,
        set: &[u64],
        wanted: &mut TileWords,
    ) {
        if self.geometry.has_strips {
            return self.keep_in_strip(rank, successors, set, wanted);
        }
        // A bit for each word that has wanted cells.
        let mut members = 0_u32;
        for (member, &cells) in wanted.iter().enumerate() {
            members |= u32::from(cells != 0) << member;
        }
        while members != 0 {
            let member = members.trailing_zeros() as usize % MAX_TILE_WORDS;
            members &= members - 1;
            wanted[member] =
                self.predecessors_in_word(rank, member, successors, set, wanted[member]);
        }
    }

    /// The rows that `reach` covers from a word, from position `from` on; false if one is off the
    /// grid.
    #[inline(always)]
    fn find_spans(
        &self,
        from: usize,
        member: usize,
        reach: &[Offsets],
        spans: &mut [Span; MAX_STATES],
    ) -> bool {
        let Geometry { layout, tiling, .. } = self.geometry;
        let member = &tiling.members[member];
        for position in from..reach.len() {
            match Span::exact(
                layout,
                position,
                self.origin[position] + member[position],
                reach[position],
            ) {
                Some(span) => spans[position] = span,
                None => return false,
            }
        }
        true
    }

    /// Takes the word's cells a run at a time, since the cells of a run share a box.
    #[inline(always)]
    fn predecessors_in_word(
        &self,
        rank: usize,
        member: usize,
        successors: &TileSuccessors,
        set: &[u64],
        wanted: u64,
    ) -> u64 {
        let row = self.geometry.successor_rows[member];
        let mut reach = [Offsets::default(); MAX_STATES];
        let mut spans = [Span::default(); MAX_STATES];
        let mut left = wanted & successors.usable(row);
        let mut good = 0;
        while left != 0 {
            let lane = left.trailing_zeros();
            let run = left & successors.run(row, lane, &mut reach[..rank]);
            left ^= run;
            if self.find_spans(1, member, &reach[..rank], &mut spans) {
                let rows = Rows::<true> {
                    layout: &self.geometry.layout,
                    set,
                    spans: &spans[1..rank],
                };
                good |= rows.select(
                    self.origin[0] * LANES + lane as usize,
                    run >> lane,
                    reach[0],
                ) << lane;
            }
        }
        good
    }

    /// Does the whole tile at once. Its one box is the hull of `successors`.
    #[inline(always)]
    fn keep_in_strip(
        &self,
        rank: usize,
        successors: &TileSuccessors,
        set: &[u64],
        wanted: &mut TileWords,
    ) {
        let reach = &successors.hull[..rank];
        let mut spans = [Span::default(); MAX_STATES];
        if !self.find_spans(2, 0, reach, &mut spans) {
            *wanted = [0; MAX_TILE_WORDS];
            return;
        }
        let strip = Strip {
            layout: &self.geometry.layout,
            set,
            spans: &spans[2..rank.max(2)],
        };
        strip.keep(
            [self.origin[0] * LANES, self.origin[1]],
            [reach[0], reach[1]],
            wanted,
        );
    }
}
