//! Encloses a map that is applied several times, by the mean value theorem along one orbit.

use super::image::{Glimpse, Image};
use super::matrix::{Matrix, Vector};
use crate::expr::{Interval, Linearization, Tape};
use crate::plant::grid::problem::Model;

/// The states lie in `now`, and in `orbit + slopes * spread + error`.
struct Front {
    orbit: Vector,
    slopes: Matrix,
    error: Vector,
    now: Glimpse,
}

/// `tape` has the displacements and then the next values. `None` if they may be undefined.
pub fn image(model: &Model, tape: &Tape, start: &[Interval], times: usize) -> Option<Image> {
    let size = start.len();
    let orbit: Vector = start
        .iter()
        .map(|side| Interval::point(side.mid()))
        .collect();
    let spread: Vector = start
        .iter()
        .zip(&orbit)
        .map(|(&side, &at)| side - at)
        .collect();
    let mut front = Front {
        orbit,
        slopes: Matrix::identity(size),
        error: vec![Interval::ZERO; size],
        now: Glimpse {
            states: start.to_vec(),
            moved: vec![Interval::ZERO; size],
        },
    };
    let mut inside = Vec::new();
    for time in 0..times {
        inside.extend((time > 0).then(|| front.now.clone()));
        front.advance_form(model, tape);
        front.now = step(model, tape, &front.now)?;
        for (at, side) in front.now.states.iter_mut().enumerate() {
            let linear = front.orbit[at] + front.slopes.dot(at, |k| spread[k]) + front.error[at];
            if linear.is_finite() {
                *side = side.meet(linear);
            }
        }
    }
    let likely = |at: usize| {
        let terms = (0..size).map(|k| front.slopes.at(at, k).mid().abs() * spread[k].radius());
        front.orbit[at].widen(terms.sum())
    };
    Some(Image {
        estimate: (0..size).map(likely).collect(),
        ends: front.now.states,
        moved: front.now.moved,
        path: Vec::new(),
        inside,
    })
}

/// One step by plain interval arithmetic. A periodic state is not wrapped.
pub fn step(model: &Model, tape: &Tape, from: &Glimpse) -> Option<Glimpse> {
    let pushes = model.disturbances.iter().map(|own| own.range);
    let variables: Vector = from.states.iter().copied().chain(pushes).collect();
    let outputs: Vector = tape
        .on_intervals_exactly(&variables, &mut Vec::new())
        .collect();
    let (shifts, next) = outputs.split_at(from.states.len());
    let mut to = from.clone();
    for (at, axis) in model.axes.iter().enumerate() {
        to.moved[at] = to.moved[at].exact_add(shifts[at]);
        to.states[at] = to.states[at].exact_add(shifts[at]);
        if !axis.periodic {
            to.states[at] = to.states[at].meet(next[at]);
        }
    }
    outputs
        .iter()
        .all(|output| output.is_finite())
        .then_some(to)
}

impl Front {
    fn advance_form(&mut self, model: &Model, tape: &Tape) {
        let size = self.orbit.len();
        let pushes = model.disturbances.iter().map(|own| own.range);
        let around = self
            .now
            .states
            .iter()
            .zip(&self.orbit)
            .map(|(side, &at)| side.hull(at));
        let region: Vector = around.chain(pushes.clone()).collect();
        let middles = pushes.map(|range| Interval::point(range.mid()));
        let point: Vector = self.orbit.iter().copied().chain(middles).collect();
        let mut linear = Linearization::default();
        linear.update(tape, &region, region.len());

        // Across a jump there is no slope, and the displacement's whole range counts as error.
        let is_smooth = !linear.frozen.contains(&true);
        let slope = |i: usize, k: usize| match is_smooth {
            true => linear.gradient(tape.outputs()[i])[k],
            false => Interval::ZERO,
        };
        let at = if is_smooth { &point } else { &region };
        let shifts: Vector = tape.on_intervals(at, &mut Vec::new()).collect();
        let jacobian = Matrix::new(size, size, |i, k| {
            slope(i, k).exact_add(Interval::point(f64::from(i == k)))
        });
        let mut error = Vec::new();
        for (i, &shift) in shifts[..size].iter().enumerate() {
            let mut reached = self.orbit[i] + shift;
            for k in size..region.len() {
                reached += slope(i, k) * (region[k] - point[k]);
            }
            self.orbit[i] = Interval::point(reached.mid());
            error.push(jacobian.dot(i, |k| self.error[k]) + (reached - self.orbit[i]));
        }
        self.error = error;
        self.slopes = jacobian.times(&self.slopes);
    }
}
