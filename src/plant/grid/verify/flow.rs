//! Encloses the solutions from a box by a plain method that shares nothing with the synthesizer's.
//!
//! A polygon `z` follows one solution approximately. By the mean value theorem, any solution's
//! distance `d` from it obeys `d' = A d + E w + r`, with `A` and `E` in the interval Jacobian over
//! a box that holds the step, and `r` the polygon's defect. That linear inclusion is solved by its
//! series. The error is of second order in the box and in the step, so subdividing both makes it as
//! small as needed.

use super::held_map;
use super::image::{Glimpse, Image};
use super::inclusion::{Inclusion, Step};
use super::matrix::{Matrix, Vector};
use crate::expr::{Interval, Linearization, Tape};
use crate::plant::grid::problem::Model;

/// The steps are needed again in reverse. Only this many bytes of them are kept, and the rest are
/// computed anew.
const KEPT_BYTES: usize = 4 << 20;

/// The ends of the solutions from any `x` in some box lie in `offset + transition * (x - centre)`.
pub struct Form {
    centre: Vec<f64>,
    offset: Vector,
    transition: Matrix,
}

impl Form {
    /// One that holds both. They must be of the same box.
    fn join(&mut self, other: &Self) {
        let own = self.offset.iter_mut().chain(&mut self.transition.entries);
        for (own, other) in own.zip(other.offset.iter().chain(&other.transition.entries)) {
            *own = own.hull(*other);
        }
    }

    fn is_finite(&self) -> bool {
        let mut all = self.offset.iter().chain(&self.transition.entries);
        all.all(|range| range.is_finite())
    }

    /// The ends of the solutions from `start`, and their displacement.
    pub fn apply(&self, start: &[Interval]) -> [Vector; 2] {
        let spread = |k: usize| start[k] - Interval::point(self.centre[k]);
        let change =
            |i: usize, k: usize| self.transition.at(i, k) - Interval::point(f64::from(i == k));
        let moved = |i: usize| {
            (0..start.len()).fold(
                self.offset[i] - Interval::point(self.centre[i]),
                |sum, k| sum + change(i, k) * spread(k),
            )
        };
        let ends = |i: usize| self.offset[i] + self.transition.dot(i, spread);
        [
            (0..start.len()).map(ends).collect(),
            (0..start.len()).map(moved).collect(),
        ]
    }
}

/// What the integration carries from one step to the next.
#[derive(Clone)]
struct Front {
    /// The polygon's corner, and then the middles of the disturbances.
    centre: Vec<f64>,
    /// A box that holds the solutions, and their displacement so far.
    now: Vector,
    moved: Vector,
    /// The solutions also lie in `centre + transition * spread + error`.
    transition: Matrix,
    error: Vector,
}

impl Front {
    fn form(&self, start: &[Interval]) -> Form {
        let offsets = self.centre.iter().zip(&self.error);
        Form {
            centre: start.iter().map(|side| side.mid()).collect(),
            offset: offsets
                .map(|(&centre, &error)| Interval::point(centre) + error)
                .collect(),
            transition: self.transition.clone(),
        }
    }
}

/// The steps from some time to the end of the period, as one. Summing backwards carries each
/// step's error to the end in one product, which doesn't wrap it in a box at every step.
struct Tail {
    transition: Matrix,
    /// What the defects and the disturbances add.
    error: Vector,
    /// About how much of that the disturbances truly cause.
    likely_radii: Vec<f64>,
}

impl Tail {
    fn new(size: usize) -> Self {
        Self {
            transition: Matrix::identity(size),
            error: vec![Interval::ZERO; size],
            likely_radii: vec![0.0; size],
        }
    }

    /// `disturbances` are less their middles.
    fn prepend(&mut self, step: &Step, disturbances: &[Interval]) {
        let input = self.transition.times(&step.input);
        for i in 0..self.error.len() {
            self.error[i] +=
                self.transition.dot(i, |k| step.defect[k]) + input.dot(i, |k| disturbances[k]);
            self.likely_radii[i] += likely_radius(&input, i, disturbances);
        }
        self.transition = self.transition.times(&step.transition);
    }

    /// Joins all the period's steps to the `front` at its end.
    fn finish(self, front: Front, start: &[Interval], spread: &[Interval]) -> (Image, Form) {
        let Self {
            transition,
            error,
            likely_radii,
        } = self;
        let axes = 0..start.len();
        let estimate = |i: usize| {
            let radius = likely_radii[i] + likely_radius(&transition, i, spread);
            Interval::point(front.centre[i] + error[i].mid()).widen(radius)
        };
        let offset: Vector = axes
            .clone()
            .map(|i| Interval::point(front.centre[i]) + error[i])
            .collect();
        let end = |i: usize| front.now[i].meet(offset[i] + transition.dot(i, |k| spread[k]));
        let image = Image {
            ends: axes.clone().map(end).collect(),
            estimate: axes.map(estimate).collect(),
            moved: front.moved,
            path: Vec::new(),
            inside: Vec::new(),
        };
        let centre = start.iter().map(|side| side.mid()).collect();
        (
            image,
            Form {
                centre,
                offset,
                transition,
            },
        )
    }
}

/// The radius of one row of `matrix` times `sides`, if the matrix were its own middle.
fn likely_radius(matrix: &Matrix, row: usize, sides: &[Interval]) -> f64 {
    (0..matrix.columns)
        .map(|k| matrix.at(row, k).mid().abs() * sides[k].radius())
        .sum()
}

/// The dynamics under one input.
pub struct Flow<'a> {
    model: &'a Model,
    tape: &'a Tape,
    /// How many periods it is followed for. It is a power of two.
    samples: usize,
    is_lipschitz: bool,
    linearization: Linearization,
    scratch: Vector,
}

impl<'a> Flow<'a> {
    /// `tape` is the model's dynamics or its map, with the inputs fixed.
    pub fn new(model: &'a Model, tape: &'a Tape, samples: usize) -> Self {
        let is_lipschitz = tape.is_lipschitz(model.state_variables());
        Self {
            model,
            tape,
            samples,
            is_lipschitz,
            linearization: Linearization::default(),
            scratch: Vec::new(),
        }
    }

    fn variables(&self, states: &[Interval]) -> Vector {
        states
            .iter()
            .copied()
            .chain(
                self.model
                    .disturbances
                    .iter()
                    .map(|disturbance| disturbance.range),
            )
            .collect()
    }

    /// `None` if the solutions can't be enclosed in so few steps.
    pub fn image(&mut self, start: &[Interval], steps: usize) -> Option<Image> {
        let image = match (&self.model.map, self.samples) {
            (Some(_), 1) => self.mapped(start),
            (Some(_), times) => held_map::image(self.model, self.tape, start, times)?,
            (None, _) => self.followed(start, steps)?,
        };
        image
            .ends
            .iter()
            .chain(&image.moved)
            .all(|range| range.is_finite())
            .then_some(image)
    }

    fn followed(&mut self, start: &[Interval], steps: usize) -> Option<Image> {
        let samples = self.samples;
        let mut path = Vec::new();
        let mut inside = Vec::new();
        let mut moved_before = vec![Interval::ZERO; start.len()];
        let (image, _) = self.integrated(start, steps, |front, swept| {
            let done = path.len() + 1;
            if steps < samples {
                let moved = moved_before.iter().zip(&swept.moved);
                inside.push(Glimpse {
                    states: swept.states.clone(),
                    moved: moved
                        .map(|(before, more)| before.exact_add(*more))
                        .collect(),
                });
                moved_before.clone_from(&front.moved);
            } else if done < steps && done.is_multiple_of(steps / samples) {
                inside.push(Glimpse {
                    states: front.now.clone(),
                    moved: front.moved.clone(),
                });
            }
            path.push(swept.states);
        })?;
        Some(Image {
            path,
            inside,
            ..image
        })
    }

    /// One form for all of `start`, if the ODE is affine there, so that the form is as tight on
    /// every part of it. Before it come up to `pieces` forms that together hold the samples inside
    /// a hold.
    pub fn forms(&mut self, start: &[Interval], steps: usize, pieces: usize) -> Option<Vec<Form>> {
        let region = self.variables(start);
        self.linearization.update(self.tape, &region, region.len());
        let is_constant = |slope: &Interval| slope.radius() <= 1e-12 * slope.mid().abs();
        let is_affine = self.model.map.is_none()
            && !self.linearization.frozen.contains(&true)
            && self
                .tape
                .outputs()
                .iter()
                .all(|&output| self.linearization.gradient(output).iter().all(is_constant));
        if !is_affine || steps < self.samples {
            return None;
        }
        let steps_in_sample = steps / self.samples;
        let samples_in_piece = self.samples.div_ceil(pieces);
        let mut forms = Vec::<Form>::new();
        let mut done = 0_usize;
        let (_, last) = self.integrated(start, steps, |front, _| {
            done += 1;
            if done < steps && done.is_multiple_of(steps_in_sample) {
                let form = front.form(start);
                match forms.get_mut((done / steps_in_sample - 1) / samples_in_piece) {
                    Some(piece) => piece.join(&form),
                    None => forms.push(form),
                }
            }
        })?;
        forms.push(last);
        forms.iter().all(Form::is_finite).then_some(forms)
    }

    fn mapped(&mut self, start: &[Interval]) -> Image {
        let size = start.len();
        let variables = self.variables(start);
        let mut moved: Vector = self
            .tape
            .on_intervals_exactly(&variables, &mut self.scratch)
            .collect();
        let ends = moved.split_off(size);
        Image {
            estimate: self.images_of_corners(start),
            ends,
            moved,
            path: Vec::new(),
            inside: Vec::new(),
        }
    }

    /// The hull of a map's next values at up to 16 corners of `start`.
    fn images_of_corners(&mut self, start: &[Interval]) -> Vector {
        let size = start.len();
        let mut hull = Vector::new();
        for corner in 0..1 << size.min(4) {
            let end = |(at, side): (usize, &Interval)| {
                let is_low = corner >> (at % 4) & 1 == 0;
                Interval::point(if is_low { side.lo } else { side.hi })
            };
            let variables = self.variables(&start.iter().enumerate().map(end).collect::<Vector>());
            let outputs = self
                .tape
                .on_intervals_exactly(&variables, &mut self.scratch);
            for (at, next) in outputs.skip(size).enumerate() {
                match hull.get_mut(at) {
                    Some(all) => *all = all.hull(next),
                    None => hull.push(next),
                }
            }
        }
        hull
    }

    /// A box that holds every solution from `now` for `time`, and the field's range over it.
    fn sweep(&mut self, now: &[Interval], time: f64) -> Option<[Vector; 2]> {
        let mut around = self.variables(now);
        // A field that is not Lipschitz could leak through the box's faces, so it must be bounded
        // just outside too.
        let skin = if self.is_lipschitz { 0.0 } else { 1e-12 };
        for _ in 0..8 {
            let rates: Vector = self.tape.on_intervals(&around, &mut self.scratch).collect();
            let swept = |slack: f64| {
                let each = now.iter().zip(&rates).zip(&self.model.axes);
                each.map(move |((&from, &rate), axis)| {
                    from.exact_add(travel(rate, time * slack))
                        .widen(skin * slack * axis.width)
                })
            };
            if swept(1.0)
                .zip(&around)
                .all(|(needed, own)| needed.is_finite() && own.covers(needed))
            {
                return Some([swept(1.0).collect(), rates]);
            }
            swept(1.1)
                .zip(&mut around)
                .for_each(|(wider, own)| *own = own.hull(wider));
        }
        None
    }

    /// Moves `front` on by `time`. Gives a box around the step with the displacements within it,
    /// and the step's inclusion. `spread` is the start and the disturbances, less their middles.
    fn advance(
        &mut self,
        front: &mut Front,
        spread: &[Interval],
        time: f64,
    ) -> Option<(Glimpse, Step)> {
        let Front {
            centre,
            now,
            moved,
            transition,
            error,
        } = front;
        let size = now.len();
        let [around, rates] = self.sweep(now, time)?;
        let step = self.step(centre, &around, time)?;
        *transition = step.transition.times(transition);
        let pushed = |i: usize| step.input.dot(i, |k| spread[size + k]) + step.defect[i];
        *error = (0..size)
            .map(|i| step.transition.dot(i, |k| error[k]) + pushed(i))
            .collect();
        for i in 0..size {
            let shift = if rates[i] == Interval::ZERO {
                Interval::ZERO
            } else {
                (rates[i] * time).meet(travel(rates[i], time))
            };
            let linear = Interval::point(centre[i]) + transition.dot(i, |k| spread[k]) + error[i];
            now[i] = now[i].exact_add(shift).meet(linear);
            moved[i] = moved[i].exact_add(shift);
        }
        let moved = rates.iter().map(|&rate| travel(rate, time)).collect();
        Some((
            Glimpse {
                states: around,
                moved,
            },
            step,
        ))
    }

    /// Gives `pass` the front after each step, and what the step swept, and leaves the image's path
    /// empty.
    fn integrated(
        &mut self,
        start: &[Interval],
        steps: usize,
        mut pass: impl FnMut(&Front, Glimpse),
    ) -> Option<(Image, Form)> {
        let size = start.len();
        // The number of steps is a power of two, so they add up to the period exactly.
        let time = self.model.period * self.samples as f64 / steps as f64;
        let variables = self.variables(start);
        let spread: Vector = variables
            .iter()
            .map(|&range| range - Interval::point(range.mid()))
            .collect();
        let mut front = Front {
            centre: variables.iter().map(|range| range.mid()).collect(),
            now: start.to_vec(),
            moved: vec![Interval::ZERO; size],
            transition: Matrix::identity(size),
            error: vec![Interval::ZERO; size],
        };
        let step_bytes = size_of::<Step>() + size * (variables.len() + 1) * size_of::<Interval>();
        let stretch = KEPT_BYTES / step_bytes;
        // The front before each whole stretch of steps, and the steps after the last of those.
        let mut checkpoints = Vec::new();
        let mut kept = Vec::new();
        for done in 0..steps {
            let is_kept = done / stretch == (steps - 1) / stretch;
            if !is_kept && done % stretch == 0 {
                checkpoints.push(front.clone());
            }
            let (around, step) = self.advance(&mut front, &spread, time)?;
            pass(&front, around);
            kept.extend(is_kept.then_some(step));
        }
        let mut tail = Tail::new(size);
        while let Some(step) = kept.pop() {
            tail.prepend(&step, &spread[size..]);
            if let Some(mut earlier) = checkpoints.pop_if(|_| kept.is_empty()) {
                for _ in 0..stretch {
                    kept.push(self.advance(&mut earlier, &spread, time)?.1);
                }
            }
        }
        Some(tail.finish(front, start, &spread))
    }

    /// Moves the polygon's corner `centre` on by the midpoint rule, and bounds the inclusion over
    /// the box `around`.
    fn step(&mut self, centre: &mut [f64], around: &[Interval], time: f64) -> Option<Step> {
        let size = around.len();
        let mut numbers = Vec::new();
        let from = centre.to_vec();
        for share in [0.5, 1.0] {
            let rates: Vec<f64> = self.tape.on_numbers(centre, &mut numbers).collect();
            (0..size).for_each(|i| centre[i] = from[i] + share * time * rates[i]);
        }
        let ends = |i: usize| [from[i], centre[i]].map(Interval::point);
        let slope: Vector = (0..size)
            .map(|i| (ends(i)[1] - ends(i)[0]) / time)
            .collect();
        let middle: Vector = (0..centre.len())
            .map(|i| (ends(i)[0] + ends(i)[1]) * 0.5)
            .collect();
        let mut region = self.variables(around);
        region
            .iter_mut()
            .zip(&middle)
            .for_each(|(side, &middle)| *side = side.hull(middle));
        self.linearization.update(self.tape, &region, region.len());

        // Across a jump there is no slope, and the field's whole range counts as defect.
        let outputs = self.tape.outputs();
        let is_rough = self.linearization.frozen.contains(&true);
        let slope_of = |i: usize, k: usize| {
            if is_rough {
                Interval::ZERO
            } else {
                self.linearization.gradient(outputs[i])[k]
            }
        };
        let jacobian = Matrix::new(size, size, slope_of);
        let input = Matrix::new(size, region.len() - size, |i, k| slope_of(i, size + k));
        let rates: Vector = self
            .tape
            .on_intervals(if is_rough { &region } else { &middle }, &mut self.scratch)
            .collect();

        if !centre.iter().all(|value| value.is_finite()) {
            return None;
        }
        let inclusion = Inclusion {
            axes: &self.model.axes,
            time,
            jacobian,
            input,
            rates,
            slope,
        };
        inclusion.solve()
    }
}

/// The displacements within `time` at speeds in `rate`. A side that doesn't move is exactly 0.
fn travel(rate: Interval, time: f64) -> Interval {
    let far = rate * time;
    Interval::new(
        if rate.lo >= 0.0 { 0.0 } else { far.lo },
        if rate.hi <= 0.0 { 0.0 } else { far.hi },
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::testing::problem;

    #[test]
    fn steps_that_are_computed_anew_give_the_exact_solution() {
        let text = "period = 1\nstate.x = { range = [0, 4], cells = 4 }\n\
            disturbance.w.range = [-1, 1]\ndynamics.x = 'w - x'";
        let problem = problem(text, "formula = 'true'").to_grid();
        let steps = 1 << 17;
        assert!(steps * size_of::<Step>() > 2 * KEPT_BYTES);
        let mut flow = Flow::new(&problem.model, &problem.model.dynamics, 1);
        let form = flow
            .forms(&[Interval::new(0.0, 4.0)], steps, 1)
            .unwrap()
            .remove(0);
        let [ends, _] = form.apply(&[Interval::point(3.0)]);
        let decay = (-1.0_f64).exp();
        let exact = Interval::point(3.0 * decay).widen(1.0 - decay);
        assert!(
            ends[0].covers(exact) && exact.widen(1e-4).covers(ends[0]),
            "{ends:?}"
        );
    }
}
