//! A box around every solution from one cell, by Müller's differential inequalities.
//!
//! Each face of the box moves in straight lines, at least as far out as the field just outside it
//! can carry a solution, so none ever crosses it. This needs only interval evaluation: the field may
//! jump, slide or be arbitrarily stiff. It is first order in time, and ignores rotation.

use super::{Field, Offsets};
use crate::expr::{Interval, Tape};

const MAX_STEPS: usize = 256;
const MAX_HALVINGS: u32 = 12;

/// The offsets of the cells reachable from `cell`, which has an index for each variable.
pub fn offsets(field: &Field, cell: &[usize]) -> Option<Vec<Offsets>> {
    let (plant, axes) = (field.plant, &field.plant.model.axes);
    let mut start = vec![Interval::ZERO; axes.len()];
    let mut home = vec![None; axes.len()];
    for (&axis, &index) in plant.read.iter().zip(cell) {
        start[axis] = axes[axis].true_values(index, index + 1);
        home[axis] = Some(index);
    }
    let to_cells = |ends: &[Interval], drift: &[Interval]| -> Vec<Offsets> {
        let offsets = |i: usize| match home[i] {
            Some(index) => Offsets::landing(&axes[i], index, ends[i]),
            None => Offsets::moving(&axes[i], ends[i]),
        };
        (0..axes.len()).map(|i| offsets(i).meet(Offsets::moving(&axes[i], drift[i]))).collect()
    };
    let mut walls = Walls::new(field);
    let (mut ends, mut drift) = walls.integrate(&start, 8)?;
    for steps in std::iter::successors(Some(16), |steps| Some(2 * steps)).take_while(|&steps| steps <= MAX_STEPS) {
        let Some((finer, finer_drift)) = walls.integrate(&start, steps) else { break };
        // The error halves with the step, so this is about where ever finer steps would end.
        let extrapolate =
            |(old, new): (&Interval, &Interval)| Interval::new(2.0 * new.lo - old.lo, 2.0 * new.hi - old.hi);
        let limit: Vec<Interval> = ends.iter().zip(&finer).map(extrapolate).collect();
        let gain = |i: usize| (finer[i].lo - ends[i].lo).max(ends[i].hi - finer[i].hi) / axes[i].width;
        let settled = (0..axes.len()).all(|i| gain(i) < 0.02);
        (ends, drift) = (ends.iter().zip(finer).map(|(old, new)| old.meet(new)).collect(), finer_drift);
        if settled || to_cells(&limit, &drift) == to_cells(&ends, &drift) {
            break;
        }
    }
    Some(to_cells(&ends, &drift))
}

struct Walls<'a> {
    field: &'a Field<'a>,
    rates: &'a [Tape],
    /// How far outside a face the field is examined, in cells. A Lipschitz field has unique
    /// solutions, so the face itself suffices; any other could leak through it.
    skin: f64,
    /// The tube that holds the box throughout the step, then the disturbances.
    variables: Vec<Interval>,
    scratch: Vec<Interval>,
}

impl<'a> Walls<'a> {
    fn new(field: &'a Field<'a>) -> Self {
        let skin = if field.tape.is_lipschitz(field.plant.model.state_variables()) { 0.0 } else { 1e-9 };
        Self { field, rates: field.rates(), skin, variables: Vec::new(), scratch: Vec::new() }
    }

    fn width(&self, axis: usize) -> f64 {
        self.field.plant.model.axes[axis].width
    }

    /// The box after one period, and the range of displacements.
    fn integrate(&mut self, start: &[Interval], steps: usize) -> Option<(Vec<Interval>, Vec<Interval>)> {
        let period = self.field.plant.model.period;
        let (mut now, mut speeds) = (start.to_vec(), None::<Vec<Interval>>);
        let mut pending = vec![0; steps];
        for _ in 0..8 * steps + 64 {
            let Some(halvings) = pending.pop() else {
                return Some((now, speeds?.into_iter().map(|speed| speed * period).collect()));
            };
            // Dividing by a power of two is exact, so the steps add up to the period.
            match self.step(&now, period / (steps << halvings) as f64) {
                Some((next, rates)) => {
                    now = next;
                    speeds =
                        Some(rates.iter().zip(speeds.as_ref().unwrap_or(&rates)).map(|(a, b)| a.hull(*b)).collect());
                }
                None if halvings < MAX_HALVINGS => pending.extend([halvings + 1; 2]),
                None => return None,
            }
        }
        None
    }

    /// The box after `time`, and the field's range meanwhile. Grows a tube until the faces stay in it.
    fn step(&mut self, now: &[Interval], time: f64) -> Option<(Vec<Interval>, Vec<Interval>)> {
        let plant = self.field.plant;
        let mut tube: Vec<Interval> = (0..now.len()).map(|i| now[i].widen(2.0 * self.skin * self.width(i))).collect();
        for _ in 0..6 {
            self.variables = plant.variables(tube.iter().copied());
            let mut next = Vec::with_capacity(now.len());
            for (axis, &side) in now.iter().enumerate() {
                next.push(Interval::new(-self.face(axis, -1.0, -side, time)?, self.face(axis, 1.0, side, time)?));
            }
            let swept = |i: usize| now[i].hull(next[i]).widen(self.skin * self.width(i));
            if plant.read.iter().all(|&i| tube[i].covers(swept(i))) {
                let rates: Vec<Interval> = self.field.tape.on_intervals(&self.variables, &mut self.scratch).collect();
                return (rates.iter().chain(&next).all(|range| range.is_finite())).then_some((next, rates));
            }
            for &i in &plant.read {
                let (swept, here) = (swept(i), now[i]);
                let ahead = Interval::new(swept.lo - 0.2 * (here.lo - swept.lo), swept.hi + 0.2 * (swept.hi - here.hi));
                tube[i] = tube[i].hull(ahead);
            }
        }
        None
    }

    /// The fastest outward speed on the faces from `inner` to `outer`, counted along `direction`.
    fn speed(&mut self, axis: usize, direction: f64, inner: f64, outer: f64) -> f64 {
        let faces = Interval::new(inner, outer) + Interval::new(0.0, self.skin * self.width(axis));
        let tube = std::mem::replace(&mut self.variables[axis], faces * direction);
        let rate = self.rates[axis].on_intervals(&self.variables, &mut self.scratch).next();
        self.variables[axis] = tube;
        rate.map_or(f64::NAN, |rate| (rate * direction).hi)
    }

    /// Where the upper end of `side` may stand after `time`, with the axis turned by `direction`.
    fn face(&mut self, axis: usize, direction: f64, side: Interval, time: f64) -> Option<f64> {
        let from = side.hi;
        let reach = |speed: f64| (Interval::point(from) + Interval::point(speed) * time).hi;
        let first = self.speed(axis, direction, from, from);
        if !first.is_finite() {
            return None;
        }
        if first == 0.0 || self.rates[axis].reads() >> axis & 1 == 0 {
            return Some(reach(first));
        }
        let resolution = 1e-4 * self.width(axis);
        if first < 0.0 {
            // Standing still is sound. Moving in is too, if no faster than the slowest face passed.
            let target = reach(first);
            let slowest = self.speed(axis, direction, target, from);
            let sound = if slowest < 0.0 { reach(slowest) } else { from };
            if slowest <= 0.9 * first {
                return Some(sound);
            }
            return Some(bisect(sound, target, resolution, |to| reach(self.speed(axis, direction, to, from)) <= to));
        }
        // A face may also jump out at once, to where the field turns back, and stand there.
        let mut guess = reach(1.25 * first);
        for _ in 0..4 {
            let sound = reach(self.speed(axis, direction, from, guess));
            let to = if sound <= guess { sound } else { guess };
            if self.speed(axis, direction, to, to) <= 0.0 {
                return Some(bisect(to, from, resolution, |at| self.speed(axis, direction, at, at) <= 0.0));
            }
            if sound <= guess {
                return Some(sound);
            }
            guess = from + 1.25 * (sound - from);
        }
        None
    }
}

/// Moves `sound` towards `wanted`, only ever to points that pass `test`.
fn bisect(mut sound: f64, mut wanted: f64, resolution: f64, mut test: impl FnMut(f64) -> bool) -> f64 {
    for _ in 0..60 {
        if (sound - wanted).abs() <= resolution {
            break;
        }
        let middle = 0.5 * sound + 0.5 * wanted;
        *(if test(middle) { &mut sound } else { &mut wanted }) = middle;
    }
    sound
}
