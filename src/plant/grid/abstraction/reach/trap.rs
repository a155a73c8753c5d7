//! A box that the plant never leaves while one input is kept for ever.
//!
//! For an ODE, each face of the box is at infinity, on an unbounded side, or of one of two kinds.
//!
//! - It is *closed* if the field doesn't point outwards in a thin strip beyond it, so that no
//!   solution can cross the strip.
//! - Otherwise its axis must *coast*: its speed is at most a multiple of some states that decay to
//!   0, as a position's is of a velocity. If `|v|' <= -rate * |v|`, then the integral of `|v|` is at
//!   most `|v(0)| / rate`, which bounds the distance. Stopping in finite time is such a decay too.
//!
//! Both arguments assume only that the solution has been within the box and its strips so far, and
//! conclude that it is within the box. So it never reaches the strips' outer faces. A solution that
//! slides along a face also moves by the field beyond it, so a rate that may jump is taken over the
//! strips too.
//!
//! For a map, the box is one that holds its own image.

use super::plant::Plant;
use super::region::{Block, Region};
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::expr::{Interval, Linearization, Tape};

/// The thickness of a strip, in cells.
const STRIP: f64 = 1e-9;
/// Only cells within this many of a point of rest are tried. Other moves can get that near.
const NEAR: f64 = 2.0;
const MAX_ROUNDS: usize = 12;
/// The steps that a map may take before it is in its box.
const MAX_LEAD_IN: usize = 16;
/// The effort of one evaluation, for each node of the tape.
const NODE_EFFORT: usize = 25;

/// Where the plant stays. An axis that is not read starts at 0.
pub struct Trap {
    /// The steps of a map before it is in the box. An ODE starts there.
    pub lead_in: usize,
    pub sides: Vec<Interval>,
    /// The hull of the box and the lead-in.
    visited: Vec<Interval>,
}

/// A face of a box.
#[derive(Clone, Copy)]
struct Face {
    axis: usize,
    /// 1 for the upper one, and -1 for the lower.
    outwards: f64,
}

impl Face {
    /// `side`, mirrored so that this face is its upper end.
    fn turned(self, side: Interval) -> Interval {
        if self.outwards > 0.0 { side } else { -side }
    }

    fn position(self, sides: &[Interval]) -> f64 {
        self.turned(sides[self.axis]).hi
    }

    fn move_to(self, position: f64, sides: &mut [Interval]) {
        let side = self.turned(sides[self.axis]);
        sides[self.axis] = self.turned(Interval::new(side.lo, position));
    }
}

/// Looks for traps under one input.
pub struct Trapper<'a> {
    plant: &'a Plant<'a>,
    /// The derivatives; or for a map the displacements, then the next values.
    tape: Tape,
}

impl<'a> Trapper<'a> {
    pub fn new(plant: &'a Plant<'a>, input: usize) -> Self {
        let model = plant.model;
        let tape = model.with_input(model.map.as_ref().unwrap_or(&model.dynamics), input);
        Self { plant, tape }
    }

    /// Fills `region` with all that can ever be reached from the cells of `block`, and bars the
    /// cells that have no trap.
    pub fn enclose(&self, block: &Block, region: &mut Region, watch: &Watch) -> Result<()> {
        region.reset(block, self.plant.model.axes.len());
        block.each_cell(|cell| region.bar(region.index(cell)));
        self.subdivide(block, region, watch)
    }

    fn subdivide(&self, block: &Block, region: &mut Region, watch: &Watch) -> Result<()> {
        self.plant.check(watch)?;
        let start = self.plant.true_states(block);
        if !self.may_rest_near(&start) {
            return Ok(());
        }
        if let Some(variable) = block.longest() {
            let halves = block.halves(variable);
            return halves
                .iter()
                .try_for_each(|half| self.subdivide(half, region, watch));
        }
        if let Some(trap) = self.find(&start) {
            let index = region.index(&block.first);
            for (axis, &side) in trap.visited.iter().enumerate() {
                region.set(axis, index, self.plant.offsets_to(axis, &block.first, side));
            }
        }
        Ok(())
    }

    fn may_rest_near(&self, states: &[Interval]) -> bool {
        let axes = &self.plant.model.axes;
        let near = axes.iter().zip(states);
        let near: Vec<_> = near
            .map(|(axis, side)| side.widen(NEAR * (axis.width + axis.noise)))
            .collect();
        let rates = self.outputs(&near);
        rates
            .iter()
            .zip(&self.plant.unbounded)
            .all(|(rate, &[below, above])| {
                !rate.is_defined() || ((above || rate.lo <= 0.0) && (below || rate.hi >= 0.0))
            })
    }

    pub fn find(&self, start: &[Interval]) -> Option<Trap> {
        if self.plant.model.map.is_some() {
            return self.find_for_map(start);
        }
        let mut sides = start.to_vec();
        for _ in 0..MAX_ROUNDS {
            let before = sides.clone();
            let open = self.close_faces(&mut sides);
            if sides == before {
                self.make_room_to_coast(&open, start, &mut sides)?;
            }
            if sides == before {
                let is_defined = self
                    .outputs(&self.with_strips(&sides))
                    .iter()
                    .all(|rate| rate.is_finite());
                return is_defined.then(|| Trap {
                    lead_in: 0,
                    visited: sides.clone(),
                    sides,
                });
            }
        }
        None
    }

    fn outputs(&self, states: &[Interval]) -> Vec<Interval> {
        let variables = self.plant.variables(states.iter().copied());
        self.plant.count_work(NODE_EFFORT * self.tape.nodes().len());
        self.tape.on_intervals_guarded(&variables)
    }

    fn with_strips(&self, sides: &[Interval]) -> Vec<Interval> {
        let sides = sides.iter().zip(&self.plant.model.axes);
        sides
            .map(|(side, axis)| side.widen(STRIP * axis.width))
            .collect()
    }

    /// Moves each face out to where it is closed, and returns those for which there is no such
    /// place.
    fn close_faces(&self, sides: &mut [Interval]) -> Vec<Face> {
        let mut open = Vec::new();
        for (axis, own) in self.plant.model.axes.iter().enumerate() {
            for outwards in [-1.0, 1.0] {
                let face = Face { axis, outwards };
                let from = face.position(sides);
                if from == f64::INFINITY {
                    continue;
                }
                let distances = std::iter::successors(Some(own.width / 8.0), |by| Some(2.0 * by));
                let mut places = vec![from];
                if self.plant.read.contains(&axis) {
                    // A state often comes to rest at exactly 0.
                    places.extend((from < 0.0).then_some(0.0));
                    // Or it saturates next to the end of its range.
                    let inner = Interval::new(own.edge(1), own.edge(own.cells - 1));
                    places.extend(Some(face.turned(inner).hi).filter(|&last| last > from));
                    let distances = distances.take_while(|&by| by < own.span());
                    places.extend(distances.map(|by| from + by));
                    places.sort_by(f64::total_cmp);
                }
                match places
                    .into_iter()
                    .find(|&at| self.is_closed(face, at, sides))
                {
                    Some(at) => face.move_to(at, sides),
                    None => open.push(face),
                }
            }
        }
        open
    }

    /// Whether `face` would be closed at `position`.
    fn is_closed(&self, face: Face, position: f64, sides: &[Interval]) -> bool {
        let mut strip = sides.to_vec();
        face.move_to(position, &mut strip);
        let mut strip = self.with_strips(&strip);
        strip[face.axis] = face.turned(Interval::new(position, face.position(&strip)));
        face.turned(self.outputs(&strip)[face.axis]).hi <= 0.0
    }

    /// Moves each of the `open` faces out if its axis can coast past it. Fails if one has no bound.
    fn make_room_to_coast(
        &self,
        open: &[Face],
        start: &[Interval],
        sides: &mut [Interval],
    ) -> Option<()> {
        let mut known = sides.to_vec();
        let strips = self.with_strips(sides);
        for face in open {
            face.move_to(face.position(&strips), &mut known);
        }
        let integral = |&axis: &usize| {
            let rate = self.decay(axis, known[axis], &strips)?;
            Some((axis, Interval::point(start[axis].magnitude()) / rate))
        };
        let integrals: Vec<_> = self.plant.read.iter().filter_map(integral).collect();
        for &face in open {
            let Some(distance) = self.coasting(face, &integrals, &known, &strips) else {
                self.plant.unbounded[face.axis][usize::from(face.outwards > 0.0)].then_some(())?;
                face.move_to(f64::INFINITY, sides);
                continue;
            };
            let from = face.position(start);
            let end = Interval::point(from)
                .exact_add(Interval::point(distance))
                .hi;
            end.is_finite().then_some(())?;
            if end > face.position(sides) {
                face.move_to(end + 0.25 * distance, sides);
            }
        }
        Some(())
    }

    /// How far an axis can ever move towards `face`, given the `integrals` of the axes that decay.
    fn coasting(
        &self,
        face: Face,
        integrals: &[(usize, Interval)],
        known: &[Interval],
        strips: &[Interval],
    ) -> Option<f64> {
        let is_continuous = (0..known.len()).all(|by| self.slope(face.axis, by, strips).is_some());
        let mut at_rest = if is_continuous { known } else { strips }.to_vec();
        for &(axis, _) in integrals {
            at_rest[axis] = Interval::ZERO;
        }
        (face.turned(self.outputs(&at_rest)[face.axis]).hi <= 0.0).then_some(())?;
        let mut distance = 0.0;
        for &(axis, integral) in integrals {
            let slope = face.turned(self.slope(face.axis, axis, strips)?);
            let by_positive = if known[axis].hi > 0.0 { slope.hi } else { 0.0 };
            let by_negative = if known[axis].lo < 0.0 { -slope.lo } else { 0.0 };
            if by_positive.max(by_negative) > 0.0 {
                distance = (integral * by_positive.max(by_negative)).widen(distance).hi;
            }
        }
        Some(distance)
    }

    /// A positive rate at which `axis` decays to 0, while it is within `values` and the states are
    /// within `strips`.
    fn decay(&self, axis: usize, values: Interval, strips: &[Interval]) -> Option<f64> {
        values.contains(0.0).then_some(())?;
        let rates = [-1.0, 1.0].map(|outwards| {
            let face = Face { axis, outwards };
            match face.turned(values).hi == 0.0 {
                true => f64::MAX,
                false => self.decay_from(face, strips),
            }
        });
        Some(rates[0].min(rates[1])).filter(|&rate| rate > 0.0)
    }

    /// The same for the values between 0 and `face`; 0 if there is none.
    fn decay_from(&self, face: Face, strips: &[Interval]) -> f64 {
        let far = face.position(strips);
        let between = |lo: f64, hi: f64| {
            let mut states = strips.to_vec();
            states[face.axis] = face.turned(Interval::new(lo, hi));
            states
        };
        let speed = |states: &[Interval]| face.turned(self.outputs(states)[face.axis]).hi;
        // Below the least normal double, a speed is too small to move anything in any time.
        let braking = -speed(&between(f64::MIN_POSITIVE.min(far), far));
        let by_braking = (Interval::point(braking) / far).lo;
        let by_slope = match self.slope(face.axis, face.axis, &between(0.0, far)) {
            Some(slope) if speed(&between(0.0, 0.0)) <= 0.0 => -slope.hi,
            _ => 0.0,
        };
        by_braking.max(by_slope).max(0.0)
    }

    /// The derivative of an axis's rate by the state `by`, unless the rate may jump with it.
    fn slope(&self, axis: usize, by: usize, states: &[Interval]) -> Option<Interval> {
        let variables = self.plant.variables(states.iter().copied());
        let mut linear = Linearization::default();
        linear.update(&self.tape, &variables, states.len());
        let route = self.tape.route(by, axis);
        let slope = linear.gradient(self.tape.outputs()[axis])[by];
        (slope.is_finite() && !route.into_iter().any(|node| linear.frozen[node])).then_some(slope)
    }

    fn find_for_map(&self, start: &[Interval]) -> Option<Trap> {
        let mut now = start.to_vec();
        let mut visited = start.to_vec();
        for lead_in in 0..MAX_LEAD_IN {
            if let Some(sides) = self.inflated_to_hold_image(&now) {
                return Some(Trap {
                    lead_in,
                    visited: hull(&visited, &sides),
                    sides,
                });
            }
            now = self.image(&now)?;
            visited = hull(&visited, &now);
        }
        None
    }

    fn inflated_to_hold_image(&self, states: &[Interval]) -> Option<Vec<Interval>> {
        let mut sides = states.to_vec();
        for round in 0..MAX_ROUNDS as i32 / 2 {
            let image = self.image(&sides)?;
            if sides
                .iter()
                .zip(&image)
                .all(|(side, own)| side.covers(*own))
            {
                return Some(sides);
            }
            let ahead = 4.0_f64.powi(round) - 1.0;
            for (side, own) in sides.iter_mut().zip(image) {
                let lo = own.lo - ahead * (side.lo - own.lo).max(0.0);
                let hi = own.hi + ahead * (own.hi - side.hi).max(0.0);
                *side = side.hull(Interval::new(lo, hi));
            }
        }
        None
    }

    fn image(&self, states: &[Interval]) -> Option<Vec<Interval>> {
        let outputs = self.outputs(states);
        outputs.iter().all(|own| own.is_finite()).then_some(())?;
        let (moved, next) = outputs.split_at(states.len());
        let side = |(at, state): (usize, &Interval)| match self.plant.model.axes[at].periodic {
            true => state.exact_add(moved[at]),
            false => state.exact_add(moved[at]).meet(next[at]),
        };
        Some(states.iter().enumerate().map(side).collect())
    }
}

fn hull(a: &[Interval], b: &[Interval]) -> Vec<Interval> {
    a.iter().zip(b).map(|(a, b)| a.hull(*b)).collect()
}
