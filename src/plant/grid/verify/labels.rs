//! The truth of a predicate throughout a box of true states.

use crate::expr::Interval;
use crate::plant::grid::problem::{Model, Shape};

const MAX_PIECES: usize = 4096;

/// The value of `shape`, which reads no input, if it is proved to have just one in `states`.
pub fn decide(model: &Model, shape: &Shape, states: &[Interval]) -> Option<bool> {
    let mut pieces = vec![states.to_vec()];
    let mut verdict = None;
    let mut scratch = Vec::new();
    for (at, axis) in model
        .axes
        .iter()
        .enumerate()
        .filter(|(at, axis)| axis.periodic && shape.reads() >> at & 1 == 1)
    {
        let turn = Interval::new(axis.lo, axis.hi.next_down());
        let first = ((states[at].lo - axis.lo) / axis.span()).floor();
        let sides = match states[at] {
            side if turn.covers(side) => continue,
            side if side.radius() >= axis.span() || first.abs() > 1e6 => vec![turn],
            side => (-1..4)
                .map(|more| {
                    (side - Interval::point(axis.span()) * (first + f64::from(more))).meet(turn)
                })
                .filter(|side| side.is_defined())
                .collect(),
        };
        pieces = pieces
            .iter()
            .flat_map(|piece| {
                sides
                    .iter()
                    .map(|&side| [&piece[..at], &[side], &piece[at + 1..]].concat())
            })
            .collect();
    }
    // The oldest piece first, so that a box with both values is found out early.
    let mut pieces = std::collections::VecDeque::from(pieces);
    for _ in 0..MAX_PIECES {
        let Some(mut piece) = pieces.pop_front() else {
            return verdict;
        };
        let (axis, cut) = match look(model, shape, &piece, &mut scratch) {
            Ok(value) if *verdict.get_or_insert(value) == value => continue,
            Ok(_) => return None,
            Err(cut) => cut?,
        };
        let mut upper = piece.clone();
        (piece[axis].hi, upper[axis].lo) = (cut.next_down(), cut);
        pieces.extend([piece, upper]);
    }
    None
}

/// The value in `piece`, or else an axis and the place to cut it, if it can be cut.
fn look(
    model: &Model,
    shape: &Shape,
    piece: &[Interval],
    scratch: &mut Vec<Interval>,
) -> Result<bool, Option<(usize, f64)>> {
    match shape {
        Shape::Boxes(boxes) => {
            let mut found = Ok(false);
            for sides in boxes.iter().filter(|sides| {
                sides
                    .iter()
                    .all(|&(at, [lo, hi])| lo < hi && lo <= piece[at].hi && piece[at].lo < hi)
            }) {
                let mut ends = sides
                    .iter()
                    .flat_map(|&(at, ends)| ends.map(|end| (at, end)));
                match ends.find(|&(at, end)| piece[at].lo < end && end <= piece[at].hi) {
                    None => return Ok(true),
                    cut => found = Err(cut),
                }
            }
            found
        }
        Shape::Condition(tape) => tape
            .decide(piece, scratch)
            .map(|value| value == 1.0)
            .ok_or_else(|| {
                let size = |&at: &usize| piece[at].radius() / model.axes[at].width;
                let widest = (0..piece.len())
                    .filter(|at| tape.reads() >> at & 1 == 1)
                    .max_by(|a, b| size(a).total_cmp(&size(b)))?;
                Some((widest, piece[widest].mid())).filter(|&(at, middle)| middle > piece[at].lo)
            }),
    }
}
