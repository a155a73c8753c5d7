//! The cells in which a predicate surely holds, and those in which it surely fails.
//!
//! "Surely" is over every true state that may be measured in the cell. A cell in neither set is
//! cut.

use super::layout::{LANES, Layout};
use super::reach::{Block, Indices};
use crate::expr::{Interval, Tape};
use crate::plant::grid::problem::{Axis, Model, Shape, Sides};

/// How many pieces of one cell may be examined before it counts as cut.
const MAX_PIECES: usize = 64;

/// A set of cells, stored along only the axes that it depends on.
#[derive(Clone, Debug)]
pub struct Mask {
    pub layout: Layout,
    /// A lane that the set doesn't depend on has all its bits equal.
    pub words: Vec<u64>,
}

/// Consecutive cells along one axis.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub length: usize,
    /// Whether it touches the grid's edge.
    pub is_at_edge: bool,
}

impl Mask {
    pub fn word(&self, coordinates: &Indices) -> u64 {
        self.words[self.layout.word(coordinates)]
    }

    pub fn contains(&self, cell: &[usize]) -> bool {
        let (word, lane) = self.layout.locate(cell);
        self.words[word] >> lane & 1 == 1
    }

    pub fn is_empty(&self) -> bool {
        self.words.iter().all(|&word| word == 0)
    }

    /// Visits each longest run of the set's cells along `position`.
    pub fn runs(&self, position: usize, visit: impl FnMut(Run)) {
        self.flipped_runs(position, 0, visit);
    }

    /// Visits each longest run of cells along `position` that are not in the set.
    pub fn gaps(&self, position: usize, visit: impl FnMut(Run)) {
        self.flipped_runs(position, u64::MAX, visit);
    }

    /// Along the lane there is one run at a time. Along any other position each lane has its own.
    fn flipped_runs(&self, position: usize, flip: u64, mut visit: impl FnMut(Run)) {
        let layout = &self.layout;
        // Where each run that is under way began.
        let mut firsts = [0; LANES];
        let lines = (0..layout.rank()).map(|other| {
            0..if other == position {
                1
            } else {
                layout.extent(other)
            }
        });
        Block::new(lines).each_cell(|line| {
            let mut coordinates = *line;
            let mut before = 0;
            for index in 0..=layout.extent(position) {
                coordinates[position] = index;
                let is_on_grid = index < layout.extent(position);
                let now = if is_on_grid {
                    (self.word(&coordinates) ^ flip) & layout.lanes(coordinates[0])
                } else {
                    0
                };
                let previous = if position == 0 {
                    now << 1 | before >> (LANES - 1)
                } else {
                    before
                };
                let mut changes = now ^ previous;
                while changes != 0 {
                    let lane = changes.trailing_zeros() as usize;
                    let (at, run) = if position == 0 {
                        (index * LANES + lane, 0)
                    } else {
                        (index, lane)
                    };
                    if now >> lane & 1 == 1 {
                        firsts[run] = at;
                    } else {
                        visit(Run {
                            length: at - firsts[run],
                            is_at_edge: firsts[run] == 0 || at == layout.cells[position],
                        });
                    }
                    changes &= changes - 1;
                }
                before = now;
            }
        });
    }

    pub(super) fn insert(&mut self, block: &Block) {
        let Self { layout, words } = self;
        let ignores_lane = layout.strides[0] == 0;
        layout.each_word(block, |word, bits| {
            words[word] |= if ignores_lane { u64::MAX } else { bits };
        });
    }

    /// The bits that stand for cells, in each word.
    fn all(&self) -> Vec<u64> {
        if self.layout.strides[0] == 0 {
            vec![u64::MAX; self.words.len()]
        } else {
            self.layout.everything()
        }
    }

    pub fn complement(&self) -> Self {
        Self {
            layout: self.layout.clone(),
            words: self
                .all()
                .iter()
                .zip(&self.words)
                .map(|(all, own)| all & !own)
                .collect(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Label {
    pub holds: Mask,
    pub fails: Mask,
}

impl Label {
    /// `shape` must read no input.
    pub fn new(model: &Model, layout: &Layout, shape: &Shape) -> Self {
        let layout = layout.projected(|position| shape.reads() >> layout.order[position] & 1 == 1);
        let empty = Mask {
            words: vec![0; layout.words()],
            layout,
        };
        let whole =
            Block::new((0..empty.layout.rank()).map(|position| 0..empty.layout.cells[position]));
        let mut labeller = Labeller {
            model,
            label: Self {
                holds: empty.clone(),
                fails: empty,
            },
            scratch: Vec::new(),
        };
        match shape {
            Shape::Boxes(boxes) => labeller.label(&whole, &Test::Boxes(boxes.iter().collect())),
            Shape::Condition(tape) => labeller.label(&whole, &Test::Condition(tape)),
        }
        labeller.label
    }

    pub fn has_cut_cells(&self) -> bool {
        self.holds.complement().words != self.fails.words
    }
}

/// What is left of a predicate within a block.
#[derive(Clone)]
enum Test<'a> {
    Boxes(Vec<&'a Sides>),
    Condition(&'a Tape),
}

struct Labeller<'a> {
    model: &'a Model,
    label: Label,
    scratch: Vec<Interval>,
}

/// The doubles that may be measured in `first..end`, after wrapping.
fn pieces(axis: &Axis, first: usize, end: usize) -> Vec<Interval> {
    let open = axis.true_values(first, end);
    let range = Interval::new(open.lo, open.hi.next_down());
    let turn = Interval::new(axis.lo, axis.hi.next_down());
    if !axis.periodic || turn.covers(range) {
        return vec![range];
    }
    let shifted =
        [0.0, -1.0, 1.0].map(|turns| (range + Interval::point(axis.span()) * turns).meet(turn));
    shifted
        .into_iter()
        .filter(|piece| piece.is_defined())
        .collect()
}

fn meets(sides: &Sides, ranges: &[Interval]) -> bool {
    sides
        .iter()
        .all(|&(axis, [low, high])| low < high && low <= ranges[axis].hi && ranges[axis].lo < high)
}

/// An end of `side` that lies inside its axis's range, with that axis.
fn crossing(&(axis, ends): &(usize, [f64; 2]), ranges: &[Interval]) -> Option<(usize, f64)> {
    ends.into_iter()
        .find(|&end| ranges[axis].lo < end && end <= ranges[axis].hi)
        .map(|end| (axis, end))
}

impl Test<'_> {
    /// Drops the boxes that meet none of `parts`.
    fn within(&self, parts: &[Vec<Interval>]) -> Self {
        let Self::Boxes(boxes) = self else {
            return self.clone();
        };
        let is_near = |sides: &&Sides| parts.iter().any(|part| meets(sides, part));
        Self::Boxes(boxes.iter().copied().filter(is_near).collect())
    }
}

impl Labeller<'_> {
    /// Decides the whole block at once, or else its halves.
    fn label(&mut self, block: &Block, test: &Test) {
        let parts = self.true_states(block);
        let test = test.within(&parts);
        let split = self.position_to_split(block, &test, &parts);
        // Only a block that can't be halved is worth more than one look.
        let pieces = if split.is_some() { 1 } else { MAX_PIECES };
        match (self.decide_all(&test, &parts, pieces), split) {
            (Some(true), _) => self.label.holds.insert(block),
            (Some(false), _) => self.label.fails.insert(block),
            (None, Some(position)) => {
                for half in block.halves(position) {
                    self.label(&half, &test);
                }
            }
            (None, None) => {}
        }
    }

    /// Boxes, by axis, that hold all the states that may be measured in `block`. There are several
    /// if it reaches across the seam of a periodic axis.
    fn true_states(&self, block: &Block) -> Vec<Vec<Interval>> {
        let layout = &self.label.holds.layout;
        let mut parts = vec![vec![Interval::ZERO; layout.rank()]];
        for (position, &axis) in layout.order.iter().enumerate() {
            if layout.strides[position] == 0 {
                continue;
            }
            let pieces = pieces(
                &self.model.axes[axis],
                block.first[position],
                block.end[position],
            );
            let with =
                |part: &Vec<Interval>, piece| [&part[..axis], &[piece], &part[axis + 1..]].concat();
            parts = parts
                .iter()
                .flat_map(|part| pieces.iter().map(|&piece| with(part, piece)))
                .collect();
        }
        parts
    }

    fn position_to_split(
        &self,
        block: &Block,
        test: &Test,
        parts: &[Vec<Interval>],
    ) -> Option<usize> {
        let (Test::Boxes(boxes), [ranges]) = (test, parts) else {
            return block.longest();
        };
        // Along an axis that no side crosses, the block's cells are all alike.
        let is_crossed = |axis: usize| {
            let mut sides = boxes.iter().copied().flatten();
            sides.any(|side| side.0 == axis && crossing(side, ranges).is_some())
        };
        let order = &self.label.holds.layout.order;
        (0..block.rank).find(|&position| block.len(position) > 1 && is_crossed(order[position]))
    }

    /// The predicate's value, if it is proved the same in all `parts`, with `pieces` of each.
    fn decide_all(&mut self, test: &Test, parts: &[Vec<Interval>], pieces: usize) -> Option<bool> {
        let mut verdicts = parts.iter().map(|part| {
            let mut budget = pieces;
            self.decide(test, part, &mut budget)
        });
        let first = verdicts.next()??;
        verdicts.all(|other| other == Some(first)).then_some(first)
    }

    /// The predicate's value throughout `ranges`, if looking at `budget` pieces proves it.
    fn decide(&mut self, test: &Test, ranges: &[Interval], budget: &mut usize) -> Option<bool> {
        *budget = budget.checked_sub(1)?;
        let (axis, at) = match test {
            Test::Boxes(boxes) => {
                let inner_side =
                    |sides: &Sides| sides.iter().find_map(|side| crossing(side, ranges));
                let cuts: Vec<_> = boxes
                    .iter()
                    .filter(|sides| meets(sides, ranges))
                    .map(|sides| inner_side(sides))
                    .collect();
                match cuts.first() {
                    None => return Some(false),
                    Some(&Some(cut)) if !cuts.contains(&None) => cut,
                    Some(_) => return Some(true),
                }
            }
            Test::Condition(tape) => {
                if let Some(value) = tape.decide(ranges, &mut self.scratch) {
                    return Some(value == 1.0);
                }
                let read: Vec<usize> = (0..ranges.len())
                    .filter(|axis| tape.reads() >> axis & 1 == 1)
                    .collect();
                if *budget == 0 || self.corners_differ(tape, ranges, &read) {
                    return None;
                }
                let size = |&axis: &usize| ranges[axis].radius() / self.model.axes[axis].width;
                let axis = read
                    .into_iter()
                    .max_by(|a, b| size(a).total_cmp(&size(b)))?;
                (
                    axis,
                    Some(ranges[axis].mid()).filter(|&middle| middle > ranges[axis].lo)?,
                )
            }
        };
        let mut lower = ranges.to_vec();
        let mut upper = ranges.to_vec();
        lower[axis].hi = at.next_down();
        upper[axis].lo = at;
        let first = self.decide(test, &lower, budget)?;
        self.decide(test, &upper, budget)
            .filter(|&second| second == first)
    }

    /// Spares a cell that is plainly cut from being subdivided.
    fn corners_differ(&mut self, tape: &Tape, ranges: &[Interval], read: &[usize]) -> bool {
        let mut values = (0..1 << read.len().min(4)).map(|corner| {
            let mut point = ranges.to_vec();
            for (bit, &axis) in read.iter().enumerate() {
                point[axis] = Interval::point(if corner >> (bit % 4) & 1 == 0 {
                    ranges[axis].lo
                } else {
                    ranges[axis].hi
                });
            }
            tape.decide(&point, &mut self.scratch)
        });
        let first = values.next().flatten();
        first.is_none() || values.any(|value| value != first)
    }
}
