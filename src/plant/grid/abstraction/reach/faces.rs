//! A box around every solution from one cell, by Müller's differential inequalities.
//!
//! Each face of the box moves in straight lines, at least as far out as the field just outside it
//! can carry a solution, so none ever crosses it. This needs only interval evaluation: the field
//! may jump, slide or be arbitrarily stiff. It is first order in time, and ignores rotation.

use super::field::Field;
use super::floors::SKIN;
use super::offsets::Offsets;
use super::plant::Care;
use super::region::Block;
use crate::expr::Interval;
use crate::plant::grid::problem::MAX_STATES;

/// A box around part of a path, by axis of the model.
pub type Sweep = [Offsets; MAX_STATES];

/// The steps of the first attempt. Those of the last are the budget over the number of sets, within
/// bounds.
const FIRST_STEPS: usize = 4;
const LAST_STEPS: [usize; 2] = [32, 256];
const STEP_BUDGET: f64 = 2e5;
/// The steps in which a path is swept.
const SWEEPS: usize = 8;
/// How often a step that can't be proved may be halved.
const MAX_HALVINGS: u32 = 12;
/// The effort of a step, for each node of the tape and each axis.
const STEP_EFFORT: usize = 60;

/// The offsets of the cells reachable from `cell`, which has an index for each variable.
pub fn offsets(field: &Field, cell: &[usize]) -> Option<Vec<Offsets>> {
    let plant = field.plant;
    let axes = &field.plant.model.axes;
    let mut start = vec![Interval::ZERO; axes.len()];
    let mut cell_index = vec![None; axes.len()];
    for (&axis, &index) in plant.read.iter().zip(cell) {
        start[axis] = axes[axis].true_values(index, index + 1);
        cell_index[axis] = Some(index);
    }
    let to_cells = |ends: &[Interval], drift: &[Interval]| -> Vec<Offsets> {
        let offsets = |i: usize| match cell_index[i] {
            Some(index) => Offsets::landing(&axes[i], index, ends[i]),
            None => Offsets::moving(&axes[i], ends[i]),
        };
        (0..axes.len())
            .map(|i| offsets(i).meet(Offsets::moving(&axes[i], drift[i])))
            .collect()
    };
    let mut faces = Faces::new(field);
    let (mut ends, mut drift) = faces.integrate(&start, FIRST_STEPS, |_, _| ())?;
    let last = match plant.care {
        Care::Full => ((STEP_BUDGET / plant.sets) as usize).clamp(LAST_STEPS[0], LAST_STEPS[1]),
        Care::Quick => LAST_STEPS[0] / 2,
    };
    for steps in std::iter::successors(Some(2 * FIRST_STEPS), |steps| Some(2 * steps))
        .take_while(|&steps| steps <= last)
    {
        let Some((finer, finer_drift)) = faces.integrate(&start, steps, |_, _| ()) else {
            break;
        };
        // The error halves with the step, so this is about where ever finer steps would end.
        let extrapolate = |(old, new): (&Interval, &Interval)| {
            Interval::new(2.0 * new.lo - old.lo, 2.0 * new.hi - old.hi)
        };
        let limit: Vec<Interval> = ends.iter().zip(&finer).map(extrapolate).collect();
        let gain =
            |i: usize| (finer[i].lo - ends[i].lo).max(ends[i].hi - finer[i].hi) / axes[i].width;
        let settled = (0..axes.len()).all(|i| gain(i) < 0.02);
        ends = ends
            .iter()
            .zip(finer)
            .map(|(old, new)| old.meet(new))
            .collect();
        drift = finer_drift;
        if settled || to_cells(&limit, &drift) == to_cells(&ends, &drift) {
            break;
        }
    }
    Some(to_cells(&ends, &drift))
}

/// Boxes that together hold every path from `block`, which has a range for each variable. Their
/// sides are offsets from the block's.
pub fn sweeps(field: &Field, block: &Block) -> Option<Vec<Sweep>> {
    let plant = field.plant;
    let axes = &field.plant.model.axes;
    let mut start = vec![Interval::ZERO; axes.len()];
    for (variable, &axis) in plant.read.iter().enumerate() {
        start[axis] = axes[axis].true_values(block.first[variable], block.end[variable]);
    }
    let mut found = Vec::<Sweep>::new();
    let visit = |swept: &[Interval], speeds: &[Interval]| {
        let side = |i: usize| {
            let moving = Offsets::moving(
                &axes[i],
                speeds[i].hull(Interval::ZERO) * plant.model.period,
            );
            moving.meet(match plant.read.iter().position(|&axis| axis == i) {
                Some(variable) => {
                    let met = Offsets::landing(&axes[i], block.first[variable], swept[i]);
                    Offsets {
                        lo: met.lo,
                        hi: met.hi - (block.len(variable) - 1) as i32,
                    }
                }
                None => Offsets::moving(&axes[i], swept[i]),
            })
        };
        found.push(std::array::from_fn(|i| {
            if i < axes.len() {
                side(i)
            } else {
                Offsets::default()
            }
        }));
    };
    Faces::new(field).integrate(&start, SWEEPS, visit)?;
    found.dedup();
    Some(found)
}

/// Moves the faces of a box through one period.
struct Faces<'a> {
    field: &'a Field<'a>,
    /// For each axis, the nodes through which it affects its own right-hand side.
    routes: &'a [Vec<usize>],
    /// How far outside a face the field is examined, in cells. A Lipschitz field has unique
    /// solutions, so the face itself suffices; any other could leak through it.
    skin: f64,
    /// The tube that holds the box throughout the step, then the disturbances.
    variables: Vec<Interval>,
    /// Each node's range over the tube, and over a face.
    on_tube: Vec<Interval>,
    on_face: Vec<Interval>,
}

impl<'a> Faces<'a> {
    fn new(field: &'a Field<'a>) -> Self {
        let skin = if field.tape.is_lipschitz(field.plant.model.state_variables()) {
            0.0
        } else {
            SKIN
        };
        Self {
            field,
            routes: field.routes(),
            skin,
            variables: field.plant.anywhere(),
            on_tube: Vec::new(),
            on_face: Vec::new(),
        }
    }

    fn width(&self, axis: usize) -> f64 {
        self.field.plant.model.axes[axis].width
    }

    /// The box after one period, and the range of displacements. `visit` sees the box that each
    /// step sweeps, and the range of the speeds so far.
    fn integrate(
        &mut self,
        start: &[Interval],
        steps: usize,
        mut visit: impl FnMut(&[Interval], &[Interval]),
    ) -> Option<(Vec<Interval>, Vec<Interval>)> {
        let period = self.field.plant.model.period;
        let mut before = start.to_vec();
        let mut now = start.to_vec();
        let mut next = start.to_vec();
        // The steps still to take, the next one last, each as how often it has been halved.
        let mut pending = vec![0; steps];
        let mut speeds = Vec::<Interval>::new();
        for _ in 0..8 * steps + 64 {
            let Some(halvings) = pending.pop() else {
                return Some((
                    now,
                    speeds.into_iter().map(|speed| speed * period).collect(),
                ));
            };
            // Dividing by a power of two is exact, so the steps add up to the period.
            let time = period / (steps << halvings) as f64;
            if self.step(&before, &now, &mut next, time).is_some() {
                for (axis, &node) in self.field.tape.outputs().iter().enumerate() {
                    match speeds.get_mut(axis) {
                        Some(speed) => *speed = speed.hull(self.on_tube[node]),
                        None => speeds.push(self.on_tube[node]),
                    }
                }
                // `before` has served, and lends its memory to the swept box.
                before
                    .iter_mut()
                    .zip(now.iter().zip(&next))
                    .for_each(|(swept, (now, next))| *swept = now.hull(*next));
                visit(&before, &speeds);
                (before, now, next) = (now, next, before);
            } else if halvings < MAX_HALVINGS {
                before.clone_from(&now);
                pending.extend([halvings + 1; 2]);
            } else {
                return None;
            }
        }
        None
    }

    /// Finds the box after `time`, growing a tube until the faces stay in it. The first guess is
    /// that they move as they did since `before`. Leaves the field's range in `on_tube`.
    fn step(
        &mut self,
        before: &[Interval],
        now: &[Interval],
        next: &mut [Interval],
        time: f64,
    ) -> Option<()> {
        let read = &self.field.plant.read;
        let nodes = self.field.tape.nodes().len();
        self.field.plant.count_work(STEP_EFFORT * nodes * now.len());
        let ahead = |i: usize, from: Interval, to: Interval, by: f64| {
            now[i].hull(Interval::new(
                now[i].lo - by * (from.lo - to.lo).max(0.0),
                now[i].hi + by * (to.hi - from.hi).max(0.0),
            ))
        };
        for &i in read {
            self.variables[i] =
                ahead(i, before[i], now[i], 1.15).widen(2.0 * self.skin * self.width(i));
        }
        for attempt in 0..6 {
            let rates = self
                .field
                .tape
                .on_intervals(&self.variables, &mut self.on_tube);
            let is_bounded = rates.into_iter().all(Interval::is_finite);
            for (axis, &side) in now.iter().enumerate() {
                self.on_face.clone_from(&self.on_tube);
                next[axis] = Interval::new(
                    -self.face(axis, -1.0, -side, time)?,
                    self.face(axis, 1.0, side, time)?,
                );
            }
            let swept = |i: usize| now[i].hull(next[i]).widen(self.skin * self.width(i));
            // After a stiff axis has jumped, the first guess is far too wide, which would cost
            // tightness.
            let is_snug = |i: usize| {
                attempt > 0
                    || self.variables[i].radius() <= 1.5 * swept(i).radius() + 0.1 * self.width(i)
            };
            if read
                .iter()
                .all(|&i| self.variables[i].covers(swept(i)) && is_snug(i))
            {
                return (is_bounded && next.iter().all(|side| side.is_finite())).then_some(());
            }
            for &i in read {
                let needed = ahead(i, now[i], next[i], 1.15).widen(2.0 * self.skin * self.width(i));
                self.variables[i] = if attempt == 0 {
                    needed
                } else {
                    needed.hull(self.variables[i])
                };
            }
        }
        None
    }

    /// The fastest outward speed on the faces from `inner` to `outer`, counted along `direction`.
    fn speed(&mut self, axis: usize, direction: f64, inner: f64, outer: f64) -> f64 {
        let outer = if self.skin > 0.0 {
            (outer + self.skin * self.width(axis)).next_up()
        } else {
            outer
        };
        let faces = Interval::new(inner, outer);
        let faces = if direction > 0.0 { faces } else { -faces };
        let tube = std::mem::replace(&mut self.variables[axis], faces);
        self.field
            .tape
            .retrace(&self.routes[axis], &self.variables, &mut self.on_face);
        self.variables[axis] = tube;
        let rate = self.on_face[self.field.tape.outputs()[axis]];
        if direction > 0.0 { rate.hi } else { -rate.lo }
    }

    /// Where the upper end of `side` may stand after `time`, with the axis turned by `direction`.
    fn face(&mut self, axis: usize, direction: f64, side: Interval, time: f64) -> Option<f64> {
        let from = side.hi;
        let first = self.speed(axis, direction, from, from);
        let start = FaceStart {
            axis,
            direction,
            from,
            speed: first,
            time,
        };
        if !first.is_finite() {
            None
        } else if first == 0.0 {
            Some(from)
        } else if self.routes[axis].is_empty() {
            // The speed doesn't depend on where the face stands.
            Some(start.after(first))
        } else if first < 0.0 {
            Some(self.move_in(start))
        } else {
            self.move_out(start)
        }
    }

    /// Standing still is sound. Moving in is too, if no faster than the slowest face passed.
    fn move_in(&mut self, start: FaceStart) -> f64 {
        let FaceStart {
            axis,
            direction,
            from,
            ..
        } = start;
        let target = start.after(start.speed);
        let slowest = self.speed(axis, direction, target, from);
        let sound = if slowest < 0.0 {
            start.after(slowest)
        } else {
            from
        };
        if slowest <= 0.9 * start.speed {
            return sound;
        }
        let lag = |faces: &mut Self, to| start.after(faces.speed(axis, direction, to, from)) - to;
        let ends = [
            (sound, lag(self, sound).min(0.0)),
            (target, start.after(slowest) - target),
        ];
        approach(ends, self.resolution(axis), |to| lag(self, to))
    }

    /// A face must move out as fast as the fastest face passed. It may also jump out at once, to
    /// where the field turns back, and stand there.
    fn move_out(&mut self, start: FaceStart) -> Option<f64> {
        let FaceStart {
            axis,
            direction,
            from,
            ..
        } = start;
        let mut guess = start.after(1.25 * start.speed);
        for _ in 0..4 {
            let fastest = self.speed(axis, direction, from, guess);
            let needed = start.after(fastest);
            let is_enough = needed <= guess;
            let to = if is_enough { needed } else { guess };
            let there = self.speed(axis, direction, to, to);
            if there <= 0.0 {
                let ends = [(to, there), (from, start.speed)];
                return Some(approach(ends, self.resolution(axis), |at| {
                    self.speed(axis, direction, at, at)
                }));
            }
            if is_enough {
                return Some(to);
            }
            guess = start.after(1.25 * fastest);
        }
        None
    }

    /// How closely the best place for a face is sought.
    fn resolution(&self, axis: usize) -> f64 {
        2e-3 * self.width(axis)
    }
}

/// One face at the start of a step. Its axis is turned by `direction`, so that outwards is up.
#[derive(Clone, Copy)]
struct FaceStart {
    axis: usize,
    direction: f64,
    from: f64,
    /// The fastest outward speed on it there.
    speed: f64,
    time: f64,
}

impl FaceStart {
    /// Where `speed` takes it during the step, rounded outwards.
    fn after(&self, speed: f64) -> f64 {
        (Interval::point(self.from) + Interval::point(speed) * self.time).hi
    }
}

/// Moves the first of `ends` towards the second, only ever to points where `excess` is not
/// positive. Each end comes with its excess. Tries the secant first, which is exact for a linear
/// stiff term.
fn approach(mut ends: [(f64, f64); 2], resolution: f64, mut excess: impl FnMut(f64) -> f64) -> f64 {
    for round in 0..64 {
        let [(sound, below), (wanted, above)] = ends;
        let margin = 0.5 * resolution / (wanted - sound).abs();
        if margin >= 0.5 {
            break;
        }
        let secant = below / (below - above)
            + if round % 2 == 0 {
                -0.9 * margin
            } else {
                0.9 * margin
            };
        let share = if round < 2 && secant > 0.0 && secant < 1.0 {
            secant
        } else {
            0.5
        };
        let probe = sound + share * (wanted - sound);
        let found = excess(probe);
        ends[if found <= 0.0 { 0 } else { 1 }] = (probe, found);
    }
    ends[0].0
}
