//! The truth of a predicate throughout a box of true states.

use crate::expr::{Interval, Tape};
use crate::plant::grid::problem::{Model, Shape, Sides};
use std::collections::VecDeque;

const MAX_PIECES: usize = 4096;

/// What one look at a box of states shows.
enum Sight {
    Uniform(bool),
    /// The states below `at` on this axis, and the others, may each be uniform.
    Cut {
        axis: usize,
        at: f64,
    },
    Undecidable,
}

/// The value of `shape`, which reads no input, if it is proved to have just one in `states`.
pub fn decide(model: &Model, shape: &Shape, states: &[Interval]) -> Option<bool> {
    // The oldest piece first, so that a box with both values is found out early.
    let mut pieces = VecDeque::from(wrapped(model, shape, states));
    let mut verdict = None;
    let mut scratch = Vec::new();
    for _ in 0..MAX_PIECES {
        let Some(mut piece) = pieces.pop_front() else {
            return verdict;
        };
        let sight = match shape {
            Shape::Boxes(boxes) => look_at_boxes(boxes, &piece),
            Shape::Condition(tape) => look_at_condition(model, tape, &piece, &mut scratch),
        };
        match sight {
            Sight::Uniform(value) if *verdict.get_or_insert(value) == value => {}
            Sight::Uniform(_) | Sight::Undecidable => return None,
            Sight::Cut { axis, at } => {
                let mut upper = piece.clone();
                piece[axis].hi = at.next_down();
                upper[axis].lo = at;
                pieces.extend([piece, upper]);
            }
        }
    }
    None
}

/// Boxes that hold `states` once they are wrapped along the periodic axes that `shape` reads.
fn wrapped(model: &Model, shape: &Shape, states: &[Interval]) -> Vec<Vec<Interval>> {
    let mut pieces = vec![states.to_vec()];
    for (at, axis) in model.axes.iter().enumerate() {
        let turn = Interval::new(axis.lo, axis.hi.next_down());
        let side = states[at];
        if !axis.periodic || shape.reads() >> at & 1 == 0 || turn.covers(side) {
            continue;
        }
        let first = ((side.lo - axis.lo) / axis.span()).floor();
        let unwound = |more: i32| {
            let turns = first + f64::from(more);
            (side - Interval::point(axis.span()) * turns).meet(turn)
        };
        let sides = if side.radius() >= axis.span() || first.abs() > 1e6 {
            vec![turn]
        } else {
            (-1..4)
                .map(unwound)
                .filter(|side| side.is_defined())
                .collect()
        };
        let with = |piece: &[Interval], side| [&piece[..at], &[side], &piece[at + 1..]].concat();
        pieces = pieces
            .iter()
            .flat_map(|piece| sides.iter().map(|&side| with(piece, side)))
            .collect();
    }
    pieces
}

fn look_at_boxes(boxes: &[Sides], piece: &[Interval]) -> Sight {
    let meets = |&(axis, [lo, hi]): &(usize, [f64; 2])| {
        lo < hi && lo <= piece[axis].hi && piece[axis].lo < hi
    };
    let mut sight = Sight::Uniform(false);
    for sides in boxes.iter().filter(|sides| sides.iter().all(meets)) {
        let mut ends = sides
            .iter()
            .flat_map(|&(axis, ends)| ends.map(|end| (axis, end)));
        match ends.find(|&(axis, end)| piece[axis].lo < end && end <= piece[axis].hi) {
            None => return Sight::Uniform(true),
            Some((axis, at)) => sight = Sight::Cut { axis, at },
        }
    }
    sight
}

fn look_at_condition(
    model: &Model,
    tape: &Tape,
    piece: &[Interval],
    scratch: &mut Vec<Interval>,
) -> Sight {
    if let Some(value) = tape.decide(piece, scratch) {
        return Sight::Uniform(value == 1.0);
    }
    let size = |&axis: &usize| piece[axis].radius() / model.axes[axis].width;
    let read = (0..piece.len()).filter(|axis| tape.reads() >> axis & 1 == 1);
    match read.max_by(|a, b| size(a).total_cmp(&size(b))) {
        Some(axis) if piece[axis].mid() > piece[axis].lo => Sight::Cut {
            axis,
            at: piece[axis].mid(),
        },
        _ => Sight::Undecidable,
    }
}
