//! The cells that a cell can lead to, by subdividing it until its enclosure is as tight as it can
//! be.

use super::flow::{Flow, Form};
use super::image::{Glimpse, Image};
use super::trap;
use crate::expr::{Interval, Tape};
use crate::ltl::Hold;
use crate::plant::grid::abstraction::Trap;
use crate::plant::grid::problem::{Axis, Model};
use std::collections::VecDeque;
use std::sync::OnceLock;

const FIRST_STEPS: usize = 4;
/// The steps of integration in the forms of all inputs together.
const FORM_STEPS: usize = 1 << 18;
/// The inside of a hold is first enclosed in this many boxes.
const PIECES: usize = 16;
/// Farther than any grid is long.
const FAR: f64 = 1e9;

/// For each axis, the first and the last cell, counted from the cell of departure.
pub type Sides = Vec<[i64; 2]>;

/// The cells that a move can lead to.
#[derive(Clone, PartialEq)]
pub struct Reached {
    pub end: Sides,
    /// Boxes that together hold the samples inside a hold.
    pub inside: Vec<Sides>,
}

/// How hard to try.
#[derive(Clone, Copy)]
pub struct Effort {
    /// How often each axis is halved before an estimate is believed.
    pub halvings: usize,
    /// The steps of integration in all.
    pub steps: usize,
}

impl Effort {
    /// The most boxes for the inside of a hold.
    fn pieces(self) -> usize {
        PIECES << (2 * self.halvings)
    }
}

/// How a displacement along an axis turns into cells.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stepping {
    /// A step of whole cells is exact: under a map, on an even axis without noise.
    Exact,
    /// Noise and rounding may add to it.
    Blurred,
}

/// Whether an image that is refused can still be replaced by tighter ones.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Budget {
    Left,
    Spent,
}

/// A part of a box of states that still needs an image.
struct Piece {
    states: Vec<Interval>,
    /// How often it has been refined.
    depth: usize,
    /// The steps of integration to enclose it in.
    steps: usize,
}

/// The dynamics under one input, for the length of one hold. It takes every cell to be finite.
pub struct Plant<'a> {
    pub model: &'a Model,
    pub tape: Tape,
    pub input: usize,
    pub hold: Hold,
    /// By axis.
    stepping: Vec<Stepping>,
    forms: OnceLock<Option<Vec<Form>>>,
}

/// The cells by which `moved` can change a measurement.
fn cells_moved(axis: &Axis, moved: Interval, stepping: Stepping) -> [i64; 2] {
    let cells = if stepping == Stepping::Exact {
        moved.exact_div(Interval::point(axis.width))
    } else {
        (moved.widen(2.0 * axis.noise) / axis.width).widen(2.0 * axis.slack)
    };
    let keeps_side = |sign: f64| axis.noise == 0.0 && sign >= 0.0;
    let lo = if keeps_side(moved.lo) {
        cells.lo.max(0.0)
    } else {
        cells.lo
    };
    let hi = if keeps_side(-moved.hi) {
        cells.hi.min(0.0)
    } else {
        cells.hi
    };
    [lo.floor(), hi.ceil()].map(|end| end.clamp(-FAR, FAR) as i64)
}

/// The cells in which the states `ends` may be measured.
fn cells_met(axis: &Axis, ends: Interval) -> [i64; 2] {
    let measured = ends.widen(axis.noise);
    let position = ((measured - Interval::point(axis.lo)) / axis.width).widen(axis.slack);
    [(measured.lo, position.lo), (measured.hi, position.hi)].map(|(value, position)| {
        match axis.cell(value) {
            Some(cell) if (axis.lo..axis.hi).contains(&value) => cell as i64,
            _ => position.floor().clamp(-FAR, FAR) as i64,
        }
    })
}

/// The true states that may be measured in `cell`, as doubles.
pub fn true_states(axis: &Axis, cell: usize) -> Interval {
    doubles_in(axis.true_values(cell, cell + 1))
}

/// The doubles in a range that is open above.
fn doubles_in(open: Interval) -> Interval {
    Interval::new(open.lo, open.hi.next_down())
}

fn hull(a: &Sides, b: &Sides) -> Sides {
    a.iter()
        .zip(b)
        .map(|(a, b)| [a[0].min(b[0]), a[1].max(b[1])])
        .collect()
}

impl Piece {
    /// Halves it along the next of `axes`. The error is of second order in the box and in the step
    /// alike, so its `steps` are doubled once every axis has had its turn.
    fn refine(self, axes: &[usize], steps: usize, pieces: &mut VecDeque<Self>) {
        let depth = self.depth + 1;
        if axes.is_empty() {
            return pieces.push_back(Self {
                states: self.states,
                depth,
                steps: 2 * steps,
            });
        }
        let steps = if depth.is_multiple_of(axes.len()) {
            2 * steps
        } else {
            steps
        };
        let axis = axes[self.depth % axes.len()];
        let side = self.states[axis];
        for half in [
            Interval::new(side.lo, side.mid()),
            Interval::new(side.mid(), side.hi),
        ] {
            let mut states = self.states.clone();
            states[axis] = half;
            pieces.push_back(Self {
                states,
                depth,
                steps,
            });
        }
    }
}

impl<'a> Plant<'a> {
    pub fn new(model: &'a Model, input: usize, hold: Hold) -> Self {
        let stepping = |axis: &Axis| {
            if model.map.is_some() && axis.noise == 0.0 && axis.is_even() {
                Stepping::Exact
            } else {
                Stepping::Blurred
            }
        };
        let tape = model.with_input(model.map.as_ref().unwrap_or(&model.dynamics), input);
        Self {
            model,
            tape,
            input,
            hold,
            stepping: model.axes.iter().map(stepping).collect(),
            forms: OnceLock::new(),
        }
    }

    fn samples(&self) -> usize {
        self.hold.samples().unwrap_or(1)
    }

    fn is_read(&self, axis: usize) -> bool {
        self.model.dynamics.reads() >> axis & 1 == 1
    }

    fn sides(&self, cell: &[usize], ends: &[Interval], moved: &[Interval]) -> Sides {
        let side = |(at, axis): (usize, &Axis)| {
            let is_across = axis.periodic && axis.noise > 0.0 && self.model.map.is_some();
            let by = cells_moved(axis, moved[at], self.stepping[at]);
            let to = match self.is_read(at) {
                true => cells_met(axis, ends[at]).map(|met| met - cell[at] as i64),
                false => cells_moved(axis, ends[at], self.stepping[at]),
            };
            // Across the seam, a map's next value and its displacement may be a turn apart.
            if is_across && self.is_read(at) {
                to
            } else {
                [to[0].max(by[0]), to[1].min(by[1])]
            }
        };
        self.model.axes.iter().enumerate().map(side).collect()
    }

    /// Gives `accept` the image of each piece of `start`, and whether the effort is spent. It
    /// halves the pieces that `accept` refuses, along the axes that `may_halve`. False if some
    /// piece is left without an image.
    pub fn cover(
        &self,
        start: Vec<Interval>,
        effort: Effort,
        may_halve: impl Fn(usize) -> bool,
        mut accept: impl FnMut(&Image, Budget) -> bool,
    ) -> bool {
        let axes = &self.model.axes;
        let mut flow = Flow::new(self.model, &self.tape, self.samples());
        let halved: Vec<usize> = (0..axes.len()).filter(|&axis| may_halve(axis)).collect();
        let is_map = self.model.map.is_some();
        // A step for each sample of a hold shows the samples without the paths between them.
        let first_steps = match is_map {
            true => self.samples().max(FIRST_STEPS),
            false => self.samples().clamp(FIRST_STEPS, effort.pieces()),
        };
        let mut pieces = VecDeque::from([Piece {
            states: start,
            depth: 0,
            steps: first_steps,
        }]);
        let mut steps_left = effort.steps * (first_steps / FIRST_STEPS).min(4);
        while let Some(piece) = pieces.pop_front() {
            let cost = if is_map { first_steps } else { piece.steps };
            steps_left = steps_left.saturating_sub(cost);
            let is_spent = steps_left < 2 * cost * (pieces.len() + 2)
                || piece.depth > 40 * halved.len().max(1);
            let is_early = piece.depth < effort.halvings * halved.len() && !is_spent;
            let image = if is_early {
                None
            } else {
                flow.image(&piece.states, piece.steps)
            };
            let budget = if is_spent {
                Budget::Spent
            } else {
                Budget::Left
            };
            match image {
                Some(image) if accept(&image, budget) => {}
                _ if is_spent => return false,
                // The steps were too long to prove anything.
                None if !is_early && !is_map => pieces.push_back(Piece {
                    steps: 2 * piece.steps,
                    ..piece
                }),
                _ => piece.refine(&halved, cost, &mut pieces),
            }
        }
        true
    }

    /// Like [`Self::successors`], but only for an affine ODE, which is integrated once for the
    /// whole grid.
    pub fn affine_successors(&self, cell: &[usize], actions: usize) -> Option<Reached> {
        let states = |cells: &dyn Fn(usize) -> [usize; 2]| -> Vec<Interval> {
            let side = |(at, axis): (usize, &Axis)| match self.is_read(at) {
                true => axis.near_values(cells(at)[0], cells(at)[1]),
                false => Interval::ZERO,
            };
            self.model.axes.iter().enumerate().map(side).collect()
        };
        let forms = self.forms.get_or_init(|| {
            let steps = (FORM_STEPS / actions)
                .next_power_of_two()
                .max(self.samples())
                .clamp(1 << 10, 1 << 16);
            Flow::new(self.model, &self.tape, self.samples()).forms(
                &states(&|at| [0, self.model.axes[at].cells]),
                steps,
                PIECES,
            )
        });
        let start = states(&|at| [cell[at], cell[at] + 1]);
        let apply = |form: &Form| {
            let [ends, moved] = form.apply(&start);
            self.sides(cell, &ends, &moved)
        };
        let mut inside: Vec<Sides> = forms.as_ref()?.iter().map(apply).collect();
        let end = inside.pop()?;
        inside.dedup();
        Some(Reached { end, inside })
    }

    /// A box that holds the successors of `cell`. It serves all cells that differ only on axes that
    /// are not read.
    pub fn successors(&self, cell: &[usize], effort: Effort) -> Option<Reached> {
        let side = |(at, axis): (usize, &Axis)| match (self.is_read(at), &self.model.map) {
            (false, _) => Interval::ZERO,
            (true, Some(_)) => doubles_in(axis.near_values(cell[at], cell[at] + 1)),
            (true, None) => axis.near_values(cell[at], cell[at] + 1),
        };
        // A piece is final once its proved box lies within what the estimates say is reached
        // anyway.
        let mut likely = None::<Sides>;
        let mut proved = None::<Sides>;
        let mut inside = vec![None::<Sides>; effort.pieces().min(self.samples() - 1)];
        let accept = |image: &Image, budget: Budget| {
            let own = self.sides(cell, &image.ends, &image.moved);
            let estimate = self.sides(cell, &image.estimate, &image.moved);
            let wider = hull(likely.as_ref().unwrap_or(&estimate), &estimate);
            let likely = likely.insert(wider);
            let is_final = budget == Budget::Spent || hull(likely, &own) == *likely;
            if is_final {
                proved = Some(hull(proved.as_ref().unwrap_or(&own), &own));
                let pieces = inside.len();
                for (at, Glimpse { states, moved }) in image.inside.iter().enumerate() {
                    let own = self.sides(cell, states, moved);
                    let piece = &mut inside[at * pieces / image.inside.len()];
                    *piece = Some(hull(piece.as_ref().unwrap_or(&own), &own));
                }
            }
            is_final
        };
        let is_covered = self.cover(
            self.model.axes.iter().enumerate().map(side).collect(),
            effort,
            |axis| self.is_read(axis),
            accept,
        );
        let mut inside: Vec<Sides> = inside.into_iter().flatten().collect();
        inside.dedup();
        let end = proved.filter(|_| is_covered)?;
        Some(Reached { end, inside })
    }

    /// All that an endless hold reaches from `cell`, if `propose` finds a trap that proves it.
    pub fn trapped(
        &self,
        cell: &[usize],
        propose: impl FnOnce(&[Interval]) -> Option<Trap>,
    ) -> Option<Reached> {
        let side = |(at, axis): (usize, &Axis)| match self.is_read(at) {
            true => axis.near_values(cell[at], cell[at] + 1),
            false => Interval::ZERO,
        };
        let start: Vec<Interval> = self.model.axes.iter().enumerate().map(side).collect();
        let states = trap::reached(self.model, &self.tape, &start, &propose(&start)?)?;
        let end = self.sides(cell, &states, &vec![Interval::WHOLE; states.len()]);
        Some(Reached {
            inside: vec![end.clone()],
            end,
        })
    }
}
