//! The exact flow of `x' = A x + B w + c`, from one interval matrix exponential.
//!
//! Scaling and squaring makes the cost logarithmic in the stiffness, and the disturbance enters as
//! the integral of `|exp(A t) B|`, which is the smallest box for signals that vary freely.

use super::basis::linear_term;
use super::field::{Field, Flow};
use super::plant::PerAxis;
use super::region::Block;
use crate::expr::{Interval, Linearization};
use crate::plant::grid::problem::MAX_STATES;
use nalgebra::DMatrix;

type Matrix = DMatrix<Interval>;

/// With a norm of at most 1/2, the terms after these sum to less than `SERIES_TAIL`.
const SERIES_TERMS: usize = 18;
const SERIES_TAIL: f64 = 1e-21;

/// The exponential over a time `h`.
struct Level {
    time: f64,
    /// `exp(A h)`.
    end: Matrix,
    /// The integral of `exp(A t)` from 0 to `h`.
    integral: Matrix,
    /// `exp(A t)` for every `t` from 0 to `h`.
    during: Matrix,
}

impl Level {
    fn from_series(a: &Matrix, time: f64) -> Self {
        let mut term = Matrix::identity(a.nrows(), a.nrows());
        let tail = term.map(|entry| entry.widen(SERIES_TAIL));
        let mut level = Self {
            time,
            end: tail.clone(),
            integral: tail.clone(),
            during: tail,
        };
        for k in 1..=SERIES_TERMS {
            term = (&term * a).map(|entry| entry * time / k as f64);
            level.end += &term;
            level.integral += term.map(|entry| entry / (k + 1) as f64);
            level.during += term.map(|entry| entry.hull(Interval::ZERO));
        }
        level.integral *= Interval::point(time);
        level
    }

    fn doubled(&self) -> Self {
        Self {
            time: 2.0 * self.time,
            end: &self.end * &self.end,
            integral: &self.integral + &self.end * &self.integral,
            during: self
                .during
                .zip_map(&(&self.end * &self.during), Interval::hull),
        }
    }
}

/// The levels for ever longer times, each twice the one before, up to the period.
fn levels(field: &Field, a: &Matrix) -> Option<Vec<Level>> {
    let period = field.plant.model.period;
    let norm = a.iter().map(|entry| entry.magnitude()).sum::<f64>() * period;
    if !(0.0..1e15).contains(&norm) {
        return None;
    }
    let for_series = (0..).find(|&k| norm <= 0.49 * f64::powi(2.0, k))?;
    // The integral of the disturbances may need finer pieces of time.
    let halvings = for_series + if field.is_disturbed() { 8 } else { 0 };
    let mut levels = vec![Level::from_series(a, period / f64::powi(2.0, halvings))];
    for k in 0..halvings as usize {
        levels.push(levels[k].doubled());
    }
    Some(levels)
}

/// `x' = a x + b w + c`, where each disturbance `w` is scaled to run from -1 to 1.
struct Coefficients {
    a: Matrix,
    b: Matrix,
    c: Matrix,
}

impl Coefficients {
    fn of(field: &Field) -> Option<Self> {
        if !field.tape.is_affine() {
            return None;
        }
        let disturbances = &field.plant.model.disturbances;
        let outputs = field.tape.outputs();
        let n = field.plant.model.axes.len();
        let m = disturbances.len();
        let mut origin = vec![Interval::ZERO; n];
        origin.extend(disturbances.iter().map(|w| Interval::point(w.range.mid())));
        let mut linear = Linearization::default();
        linear.update(&field.tape, &origin, n + m);
        if linear.frozen.contains(&true) {
            return None;
        }
        Some(Self {
            a: Matrix::from_fn(n, n, |i, j| linear.gradient(outputs[i])[j]),
            b: Matrix::from_fn(n, m, |i, j| {
                linear.gradient(outputs[i])[n + j] * disturbances[j].range.radius()
            }),
            c: Matrix::from_fn(n, 1, |i, _| linear.values[outputs[i]]),
        })
    }
}

pub struct AffineFlow {
    /// The end state is `linear * start + shift`, give or take `spread` cells.
    linear: Matrix,
    shift: Matrix,
    spread: PerAxis,
    drift: Vec<Interval>,
}

impl AffineFlow {
    /// `None` unless the field is affine and its exponential is finite.
    pub fn new(field: &Field) -> Option<Self> {
        let model = field.plant.model;
        let n = model.axes.len();
        let Coefficients { a, b, c } = Coefficients::of(field)?;
        let levels = levels(field, &a)?;
        let whole = levels.last().filter(|level| level.time == model.period)?;

        let mut spreader = Spreader {
            field,
            b,
            total: vec![Interval::ZERO; n],
            pieces: 0,
        };
        spreader.add(&levels, &Matrix::identity(n, n));
        let mut spread = [0.0; MAX_STATES];
        for (i, axis) in model.axes.iter().enumerate() {
            spread[i] = (spreader.total[i] / axis.width).hi;
        }

        let anywhere = field.plant.anywhere();
        let drift = field
            .tape
            .on_intervals(&anywhere, &mut Vec::new())
            .map(|speed| speed * model.period)
            .collect();
        let flow = Self {
            linear: whole.end.clone(),
            shift: &whole.integral * c,
            spread,
            drift,
        };
        let finite = flow
            .linear
            .iter()
            .chain(&flow.shift)
            .chain(&spreader.total)
            .all(|entry| entry.is_finite());
        finite.then_some(flow)
    }

    pub fn on_block(&self, field: &Field, block: &Block) -> Flow {
        let plant = field.plant;
        let mut ends = Vec::new();
        let mut error = self.spread;
        for (i, axis) in plant.model.axes.iter().enumerate() {
            let mut terms = vec![Interval::ZERO; plant.basis.len()];
            terms[0] = self.shift[i];
            for (variable, &j) in plant.read.iter().enumerate() {
                let (centre, radius) = plant.extent(block, variable);
                terms[0] += self.linear[(i, j)] * centre;
                terms[linear_term(variable)] = self.linear[(i, j)] * radius;
            }
            let rounding = terms
                .iter()
                .fold(Interval::ZERO, |sum, term| sum.widen(term.radius()));
            error[i] = (rounding / axis.width).widen(error[i]).hi;
            ends.extend(terms.iter().map(|term| term.mid()));
        }
        Flow {
            ends,
            error,
            drift: self.drift.clone(),
        }
    }
}

/// Integrates `|exp(A t) B|`, with `B` scaled by the disturbances' radii.
struct Spreader<'a> {
    field: &'a Field<'a>,
    b: Matrix,
    total: Vec<Interval>,
    pieces: usize,
}

impl Spreader<'_> {
    /// Adds the piece of time as long as the last of `levels`, at whose start the exponential is
    /// `start`.
    fn add(&mut self, levels: &[Level], start: &Matrix) {
        let Some((level, shorter)) = levels.split_last() else {
            return;
        };
        let model = self.field.plant.model;
        // The integral of |g| exceeds that of g only by twice the part with the other sign.
        let against = |g: Interval| {
            if g.is_defined() {
                g.hi.min(-g.lo).max(0.0)
            } else {
                f64::NAN
            }
        };
        let slack = (start * (&level.during * &self.b))
            .map(|g| Interval::point(against(g)) * (2.0 * level.time));
        let allowed = 1e-3 * (level.time / model.period).max(1.0 / 256.0);
        let loose =
            (0..slack.nrows()).any(|i| slack.row(i).sum().hi > allowed * model.axes[i].width);
        self.pieces += 1;
        match shorter.last() {
            Some(half) if loose && self.pieces < 20_000 => {
                self.add(shorter, start);
                self.add(shorter, &(start * &half.end));
            }
            _ => {
                let piece = (start * (&level.integral * &self.b)).map(Interval::abs) + slack;
                self.total
                    .iter_mut()
                    .enumerate()
                    .for_each(|(i, total)| *total += piece.row(i).sum());
            }
        }
    }
}
