//! Carries the successors of a finite cell over to an axis with an unbounded side.

use super::successors::{Reached, Sides};
use crate::ltl::Hold;
use crate::plant::grid::problem::Model;

/// But for a trap's, an offset this large may stand for a set that was not enclosed.
const TOO_FAR: i64 = 1 << 29;

/// `reached` takes every cell to have the usual width. If no rate depends on an unbounded state,
/// the rest of an infinite cell moves alike, but farther out. Otherwise this proves nothing of it.
pub fn correct(model: &Model, cell: &[usize], hold: Hold, mut reached: Reached) -> Option<Reached> {
    for (at, axis) in model.axes.iter().enumerate() {
        let is_infinite = axis.is_infinite(cell[at]);
        if is_infinite && model.dynamics.reads() >> at & 1 == 1 {
            return None;
        }
        let home = cell[at] as i64;
        let [below, above] = axis.unbounded;
        let least = if below { -home } else { i64::MIN };
        let most = if above {
            axis.cells as i64 - 1 - home
        } else {
            i64::MAX
        };
        let correct = |sides: &mut Sides| {
            if hold == Hold::Endless || sides[at].iter().all(|end| end.abs() < TOO_FAR) {
                sides[at] = sides[at].map(|end| end.clamp(least, most));
            }
            if is_infinite {
                sides[at] = [sides[at][0].min(0), sides[at][1].max(0)];
            }
        };
        correct(&mut reached.end);
        reached.inside.iter_mut().for_each(correct);
    }
    Some(reached)
}
