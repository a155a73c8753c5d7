//! Whether the true path of one period breaks an invariant.
//!
//! The path is halved in time wherever it comes near a violation, until its pieces are straight.
//! Those chords are then searched, so that even a wall of no width is seen. A violation counts only
//! if it survives moving the path a little in every direction: less than that may be the
//! integrator's error.

use super::map::wrapped;
use super::plant;
use crate::expr::{Interval, VariableSet};
use crate::ltl::Invariant;
use crate::plant::grid::problem::{Atom, Axis, GridProblem, Predicate, Shape};
use std::collections::VecDeque;

/// In cells. It is more than the integrator's error and a chord's together.
const TOLERANCE: f64 = 2e-3;
/// In cells: a piece that bends less than this is a chord.
const STRAIGHT: f64 = TOLERANCE / 8.0;
const MAX_HALVINGS: usize = 10;
/// How many chords along the path a violation may move when the path does.
const NEIGHBOURS: usize = 4;
/// How many parts of one chord are looked at.
const MAX_PARTS: usize = 512;

/// A part of a period in which the disturbances and the input are constant.
#[derive(Clone)]
pub struct Piece {
    /// The first state and the last. Periodic ones are not wrapped.
    pub ends: [Vec<f64>; 2],
    /// The disturbances, and then the inputs.
    pub held: Vec<f64>,
    pub duration: f64,
}

/// Whether the path made of `pieces` surely breaks `invariant`.
pub fn breaks(problem: &GridProblem, invariant: &Invariant, pieces: &[Piece]) -> bool {
    let search = Search { problem, invariant };
    let mut chords = Vec::new();
    for piece in pieces {
        search.add_chords(piece, 0, f64::INFINITY, &mut chords);
    }
    let axes = &problem.model.axes;
    let unmoved = vec![0.0; axes.len()];
    // A path that hugs a curved wall enters it somewhere whichever way it is moved, so the
    // violation must stay near one chord.
    let is_sure = |at: usize| {
        let near = &chords[at.saturating_sub(NEIGHBOURS)..chords.len().min(at + NEIGHBOURS + 1)];
        let survives = |shift: Vec<f64>| near.iter().any(|chord| search.crosses(chord, &shift));
        shifts(axes, search.reads()).all(survives)
    };
    (0..chords.len()).any(|at| search.crosses(&chords[at], &unmoved) && is_sure(at))
}

/// The corners of a box of `TOLERANCE` along the axes `reads`.
fn shifts(axes: &[Axis], reads: VariableSet) -> impl Iterator<Item = Vec<f64>> {
    let corners = (0..1 << axes.len()).filter(move |corner| corner & !reads == 0);
    corners.map(|corner: VariableSet| {
        let sign = |at: usize| if corner >> at & 1 == 1 { 1.0 } else { -1.0 };
        let along = |(at, axis): (usize, &Axis)| sign(at) * TOLERANCE * axis.width;
        axes.iter().enumerate().map(along).collect()
    })
}

/// The point that is `share` of the way from one end to the other.
fn between([from, to]: &[Vec<f64>; 2], share: f64) -> Vec<f64> {
    let pairs = from.iter().zip(to);
    pairs.map(|(from, to)| from + share * (to - from)).collect()
}

fn halves([from, to]: [Vec<f64>; 2], middle: Vec<f64>) -> [[Vec<f64>; 2]; 2] {
    [[from, middle.clone()], [middle, to]]
}

fn hull([from, to]: &[Vec<f64>; 2]) -> Vec<Interval> {
    let side = |(&from, &to)| Interval::point(from).hull(Interval::point(to));
    from.iter().zip(to).map(side).collect()
}

struct Search<'a> {
    problem: &'a GridProblem,
    invariant: &'a Invariant,
}

impl Search<'_> {
    fn predicate(&self, atom: usize) -> &Predicate {
        match &self.problem.atoms[atom] {
            Atom::Predicate(predicate) => predicate,
            _ => unreachable!("an invariant is made of predicates"),
        }
    }

    fn shapes(&self) -> impl Iterator<Item = &Shape> {
        let atoms = self.invariant.atoms().into_iter();
        atoms.map(|atom| &self.predicate(atom).shape)
    }

    fn reads(&self) -> VariableSet {
        self.shapes().fold(0, |all, shape| all | shape.reads())
    }

    /// Adds the straight parts of `piece` that may break the invariant. An S-bend looks straight at
    /// its middle, so the piece that it was cut from, which bent by `outer_bend`, must be straight
    /// too.
    fn add_chords(&self, piece: &Piece, halvings: usize, outer_bend: f64, chords: &mut Vec<Piece>) {
        let model = &self.problem.model;
        let duration = piece.duration / 2.0;
        let Some(middle) = plant::advance(model, &piece.ends[0], &piece.held, duration) else {
            return;
        };
        let mut around = hull(&piece.ends);
        let mut bend: f64 = 0.0;
        for (at, straight) in between(&piece.ends, 0.5).into_iter().enumerate() {
            let distance = (middle[at] - straight).abs();
            around[at] = around[at].widen(2.0 * distance);
            bend = bend.max(distance / model.axes[at].width);
        }
        if self.surely_holds(around, &piece.held) {
            return;
        }
        let part = |ends| Piece {
            ends,
            held: piece.held.clone(),
            duration,
        };
        let parts = halves(piece.ends.clone(), middle.clone()).map(part);
        if bend.max(outer_bend / 4.0) <= STRAIGHT {
            chords.extend(parts);
        } else if halvings == MAX_HALVINGS {
            chords.push(part([middle.clone(), middle]));
        } else {
            for part in &parts {
                self.add_chords(part, halvings + 1, bend, chords);
            }
        }
    }

    /// Whether some point of `chord`, moved by `shift`, breaks the invariant.
    fn crosses(&self, chord: &Piece, shift: &[f64]) -> bool {
        let moved = |end: &Vec<f64>| end.iter().zip(shift).map(|(x, by)| x + by).collect();
        let ends = chord.ends.each_ref().map(moved);
        let fails = |state: &Vec<f64>| self.fails_at(state, &chord.held);
        if ends.iter().any(fails) || self.crossings(&ends).iter().any(fails) {
            return true;
        }
        let mut parts = VecDeque::from([ends]);
        for _ in 0..MAX_PARTS {
            let Some(part) = parts.pop_front() else { break };
            let middle = between(&part, 0.5);
            if fails(&middle) {
                return true;
            }
            if !part.contains(&middle) && !self.surely_holds(hull(&part), &chord.held) {
                parts.extend(halves(part, middle));
            }
        }
        false
    }

    /// The points at which a chord meets the lower side of a box.
    fn crossings(&self, ends: &[Vec<f64>; 2]) -> Vec<Vec<f64>> {
        let axes = &self.problem.model.axes;
        let boxes = self.shapes().flat_map(|shape| match shape {
            Shape::Boxes(boxes) => &boxes[..],
            Shape::Condition(_) => &[],
        });
        let crossing = |&(at, [side, _]): &(usize, [f64; 2])| {
            let axis = axes.get(at)?;
            let [from, to] = ends.each_ref().map(|end| end[at]);
            let turns = ((from.max(to) - side) / axis.span()).floor();
            let unwound = if axis.periodic {
                turns * axis.span()
            } else {
                0.0
            };
            let share = (side + unwound - from) / (to - from);
            let mut point = between(ends, share);
            point[at] = side;
            (0.0..=1.0).contains(&share).then_some(point)
        };
        boxes.flatten().filter_map(crossing).collect()
    }

    fn fails_at(&self, state: &[f64], held: &[f64]) -> bool {
        let variables = [&wrapped(&self.problem.model, state), held].concat();
        let mut value = |atom, _| self.predicate(atom).holds(&variables);
        self.invariant.holds(&mut value) == Some(false)
    }

    fn surely_holds(&self, mut variables: Vec<Interval>, held: &[f64]) -> bool {
        for (side, axis) in variables.iter_mut().zip(&self.problem.model.axes) {
            if axis.periodic {
                *side = match [side.lo, side.hi].map(|end| axis.wrap(end)) {
                    [Some(lo), Some(hi)] if lo <= hi && side.hi - side.lo < axis.span() / 2.0 => {
                        Interval::new(lo, hi)
                    }
                    _ => Interval::new(axis.lo, axis.hi),
                };
            }
        }
        variables.extend(held.iter().copied().map(Interval::point));
        let mut value = |atom, _| value_in(&self.predicate(atom).shape, &variables);
        self.invariant.holds(&mut value) == Some(true)
    }
}

/// The value of `shape`, if one look shows that it has just one for all `variables`.
fn value_in(shape: &Shape, variables: &[Interval]) -> Option<bool> {
    let boxes = match shape {
        Shape::Boxes(boxes) => boxes,
        Shape::Condition(tape) => return Some(tape.decide(variables, &mut Vec::new())? == 1.0),
    };
    let covers =
        |&(at, [lo, hi]): &(usize, [f64; 2])| lo <= variables[at].lo && variables[at].hi < hi;
    let meets =
        |&(at, [lo, hi]): &(usize, [f64; 2])| lo <= variables[at].hi && variables[at].lo < hi;
    if boxes.iter().any(|sides| sides.iter().all(covers)) {
        Some(true)
    } else if boxes.iter().any(|sides| sides.iter().all(meets)) {
        None
    } else {
        Some(false)
    }
}
