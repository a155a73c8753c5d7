//! Checks that the plant never leaves a box while its input is kept.
//!
//! The synthesizer proposes the box, and nothing that it says is trusted. For an ODE, suppose that
//! a solution has so far kept to the box and a thin shell around it. Then it has kept to the box:
//! it can't have passed a face beyond which the field points inwards, and towards any other face
//! its speed is at most a sum of multiples of states whose integrals are bounded. A rate that may
//! jump is taken over the shell too, since a solution that slides along a face moves by the field
//! on both sides.

use super::held_map;
use super::image::Glimpse;
use super::matrix::Vector;
use crate::expr::{Interval, Linearization, Tape};
use crate::plant::grid::abstraction::Trap;
use crate::plant::grid::problem::Model;

/// The shell's thickness, in cells.
const SHELL: f64 = 1e-10;

/// A box that holds all that is ever reached from `start`, if `trap` proves one.
pub fn reached(model: &Model, tape: &Tape, start: &[Interval], trap: &Trap) -> Option<Vector> {
    if model.map.is_none() {
        let holds = covers(&trap.sides, start) && Ode { model, tape }.stays(start, &trap.sides);
        return holds.then(|| trap.sides.clone());
    }
    let step = |states: &[Interval]| {
        let from = Glimpse {
            states: states.to_vec(),
            moved: vec![Interval::ZERO; states.len()],
        };
        Some(held_map::step(model, tape, &from)?.states)
    };
    let mut now = start.to_vec();
    let mut all = trap.sides.clone();
    for _ in 0..trap.lead_in {
        all = all
            .iter()
            .zip(&now)
            .map(|(all, now)| all.hull(*now))
            .collect();
        now = step(&now)?;
    }
    (covers(&trap.sides, &now) && covers(&trap.sides, &step(&trap.sides)?)).then_some(all)
}

fn covers(outer: &[Interval], inner: &[Interval]) -> bool {
    outer
        .iter()
        .zip(inner)
        .all(|(outer, inner)| outer.covers(*inner))
}

fn with(states: &[Interval], axis: usize, lo: f64, hi: f64) -> Vector {
    let mut states = states.to_vec();
    states[axis] = Interval::new(lo, hi);
    states
}

struct Ode<'a> {
    model: &'a Model,
    tape: &'a Tape,
}

impl Ode<'_> {
    fn stays(&self, start: &[Interval], sides: &[Interval]) -> bool {
        let axes = sides.iter().zip(&self.model.axes);
        let shell: Vector = axes
            .map(|(side, axis)| side.widen(SHELL * axis.width))
            .collect();
        if !(0..sides.len()).all(|axis| self.rate(axis, &shell).is_finite()) {
            return false;
        }
        let mut known = shell.clone();
        for (axis, side) in sides.iter().enumerate() {
            if self
                .rate(axis, &with(&shell, axis, shell[axis].lo, side.lo))
                .lo
                >= 0.0
            {
                known[axis].lo = side.lo;
            }
            if self
                .rate(axis, &with(&shell, axis, side.hi, shell[axis].hi))
                .hi
                <= 0.0
            {
                known[axis].hi = side.hi;
            }
        }
        (0..sides.len()).all(|axis| {
            let ends = start[axis].exact_add(self.travel(axis, start, &known, &shell));
            known[axis].lo.max(ends.lo) >= sides[axis].lo
                && known[axis].hi.min(ends.hi) <= sides[axis].hi
        })
    }

    /// How far `axis` can ever move, which may be without bound, while the states are in `known`.
    fn travel(
        &self,
        axis: usize,
        start: &[Interval],
        known: &[Interval],
        shell: &[Interval],
    ) -> Interval {
        let is_continuous = (0..shell.len()).all(|by| self.slope(axis, by, shell).is_some());
        let mut at_rest = if is_continuous { known } else { shell }.to_vec();
        let mut travel = Interval::ZERO;
        for other in (0..known.len()).filter(|&other| known[other].contains(0.0)) {
            let (Some(time), Some(slope)) = (
                self.decay_time(other, known[other], shell),
                self.slope(axis, other, shell),
            ) else {
                continue;
            };
            at_rest[other] = Interval::ZERO;
            let most = (Interval::point(start[other].magnitude()) * time * slope.magnitude()).hi;
            let rises = (slope.hi > 0.0 && known[other].hi > 0.0)
                || (slope.lo < 0.0 && known[other].lo < 0.0);
            let falls = (slope.lo < 0.0 && known[other].hi > 0.0)
                || (slope.hi > 0.0 && known[other].lo < 0.0);
            let part = |moves: bool| if moves { most } else { 0.0 };
            travel = travel.exact_add(Interval::new(-part(falls), part(rises)));
        }
        let drift = self.rate(axis, &at_rest);
        Interval::new(
            if drift.lo >= 0.0 {
                travel.lo
            } else {
                f64::NEG_INFINITY
            },
            if drift.hi <= 0.0 {
                travel.hi
            } else {
                f64::INFINITY
            },
        )
    }

    /// A time `t` such that `|x|' <= -|x| / t` for the state `x` of `axis`, which is in `values`.
    fn decay_time(&self, axis: usize, values: Interval, shell: &[Interval]) -> Option<f64> {
        let Interval { lo, hi } = shell[axis];
        let at_zero = self.rate(axis, &with(shell, axis, 0.0, 0.0));
        let least = f64::MIN_POSITIVE;
        let mut time = 0.0_f64;
        let above = (values.hi > 0.0).then_some((hi, 1.0));
        let below = (values.lo < 0.0).then_some((-lo, -1.0));
        for (far, sign) in above.into_iter().chain(below) {
            let between = |near: f64| match sign > 0.0 {
                true => with(shell, axis, near.min(far), far),
                false => with(shell, axis, -far, -near.min(far)),
            };
            let inwards = |rate: Interval| if sign > 0.0 { -rate.hi } else { rate.lo };
            let mut rate = (Interval::point(inwards(self.rate(axis, &between(least)))) / far).lo;
            if let Some(slope) = self.slope(axis, axis, &between(0.0))
                && inwards(at_zero) >= 0.0
            {
                rate = rate.max(-slope.hi);
            }
            (rate > 0.0).then_some(())?;
            time = time.max((Interval::ONE / rate).hi);
        }
        Some(time)
    }

    fn variables(&self, states: &[Interval]) -> Vector {
        let pushes = self.model.disturbances.iter().map(|own| own.range);
        states.iter().copied().chain(pushes).collect()
    }

    fn rate(&self, axis: usize, states: &[Interval]) -> Interval {
        self.tape.on_intervals_guarded(&self.variables(states))[axis]
    }

    /// `None` if the rate of `axis` may jump as the state `by` changes.
    fn slope(&self, axis: usize, by: usize, states: &[Interval]) -> Option<Interval> {
        let mut linear = Linearization::default();
        linear.update(self.tape, &self.variables(states), states.len());
        let is_smooth = self
            .tape
            .route(by, axis)
            .iter()
            .all(|&node| !linear.frozen[node]);
        Some(linear.gradient(self.tape.outputs()[axis])[by])
            .filter(|slope| is_smooth && slope.is_finite())
    }
}
