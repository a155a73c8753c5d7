//! The Taylor polynomial of the flow, in time and the block's variables, one degree after another.
//!
//! A degree of the right-hand sides needs only that degree of the states, and integrating it gives
//! the states' next degree, so each coefficient is computed once. Time is counted in periods. The
//! *path* is the start plus the exact integral of the output slots. Nothing here is rigorous:
//! `remainder` bounds how far each slot is from its true value.

use super::basis::{Basis, Group, MAX_MONOMIALS, norm};
use super::program::{AnglePart, Operation, Program};
use crate::expr::{Interval, MAX_ORDER};
use std::f64::consts::FRAC_PI_2;

/// By degree or by power, from 0 to the order.
pub type Graded<T = f64> = [T; MAX_ORDER];

/// What a slot was taken to be, judging by the states at the start of the step.
#[derive(Clone, Copy, Debug)]
pub enum Form {
    /// What its operation says.
    Plain,
    /// Only a constant, because it jumps or has no useful polynomial.
    Constant,
    /// A constant, plus two operands with these weights.
    Blend(f64, [f64; 2]),
    /// The coefficients of the argument's powers.
    Series(Graded<Interval>),
}

pub struct Expansion<'a> {
    pub basis: &'a Basis,
    pub program: &'a Program,
    pub period: f64,
    pub forms: Vec<Form>,
    /// Each slot's polynomial in turn.
    terms: Vec<f64>,
    /// For each slot, degree and power of time, the sum of the coefficients' sizes.
    pub sizes: Vec<Graded<Graded>>,
    sum: Box<[f64; MAX_MONOMIALS]>,
}

/// The range of a kink's gap, from the ranges of the tape's nodes.
pub fn gap_range((a, b): (usize, Option<usize>), ranges: &[Interval]) -> Interval {
    b.map_or(ranges[a], |b| ranges[a] - ranges[b])
}

/// The range of a kink less `slope` times its gap.
pub fn kink_deviation(slopes: [f64; 2], slope: f64, gap: Interval) -> Interval {
    let at = |x: f64| (Interval::point(slopes[usize::from(x > 0.0)]) - Interval::point(slope)) * x;
    at(gap.lo)
        .hull(at(gap.hi))
        .hull(at(0.0_f64.max(gap.lo).min(gap.hi)))
}

impl<'a> Expansion<'a> {
    pub fn new(basis: &'a Basis, program: &'a Program, period: f64) -> Self {
        let slots = program.slots.len();
        Self {
            basis,
            program,
            period,
            forms: vec![Form::Plain; slots],
            terms: vec![0.0; slots * basis.len()],
            sizes: vec![Graded::default(); slots],
            sum: Box::new([0.0; MAX_MONOMIALS]),
        }
    }

    #[inline(always)]
    pub fn polynomial(&self, slot: usize) -> &[f64] {
        &self.terms[slot * self.basis.len()..][..self.basis.len()]
    }

    /// Expands from the states `start`, over which the tape's nodes have `ranges`. The slots marked
    /// in `constant` are taken to be constants.
    pub fn expand(&mut self, start: &[f64], ranges: &[Interval], constant: &[bool]) {
        let basis = self.basis;
        let program = self.program;
        self.terms[..start.len()].copy_from_slice(start);
        for (slot, &constant) in constant.iter().enumerate().skip(program.outputs.len()) {
            let (form, value) = self.begin(slot, ranges);
            let (form, value) = if value.is_finite() && !constant {
                (form, value)
            } else {
                (Form::Constant, self.middle(slot, ranges))
            };
            self.forms[slot] = form;
            self.terms[slot * basis.len()] = value;
        }
        for degree in 1..=basis.order {
            // The first monomials of a degree are those of the degree below, times time.
            let lower = basis.of_degree(degree - 1);
            let first = basis.of_degree(degree).start;
            for (axis, &output) in program.outputs.iter().enumerate() {
                for (step, index) in lower.clone().enumerate() {
                    let rate = self.terms[output * basis.len() + index];
                    self.terms[axis * basis.len() + first + step] =
                        self.period * rate / f64::from(basis.exponents[index][0] + 1);
                }
            }
            (program.outputs.len()..program.slots.len()).for_each(|slot| self.extend(slot, degree));
        }
        for (sizes, terms) in self
            .sizes
            .iter_mut()
            .zip(self.terms.chunks_exact(basis.len()))
        {
            for group in &basis.groups {
                sizes[group.degree][group.time_power] = norm(&terms[group.monomials.clone()]);
            }
        }
    }

    /// The middle of a slot's range, or 0 if it has none.
    fn middle(&self, slot: usize, ranges: &[Interval]) -> f64 {
        let node = self.program.slots[slot].node;
        let middle = node.map_or(0.0, |node| ranges[node].mid());
        if middle.is_finite() { middle } else { 0.0 }
    }

    pub fn straddles_kink(&self) -> bool {
        let mut slots = self.forms.iter().zip(&self.program.slots);
        slots.any(|(form, slot)| match (form, &slot.operation) {
            (Form::Blend(_, weights), Operation::Kink { slopes, .. }) => {
                !slopes.contains(&weights[0])
            }
            _ => false,
        })
    }

    /// A slot's form and constant term. A term that isn't finite means that it has no polynomial.
    fn begin(&self, slot: usize, ranges: &[Interval]) -> (Form, f64) {
        let value = |slot: usize| self.polynomial(slot)[0];
        let blend = |constant: f64, weights: [f64; 2], [a, b]: [usize; 2]| {
            (
                Form::Blend(constant, weights),
                constant + weights[0] * value(a) + weights[1] * value(b),
            )
        };
        match self.program.slots[slot].operation {
            Operation::State | Operation::Step => (Form::Constant, f64::NAN),
            Operation::Sum(ref sum) => (
                Form::Plain,
                sum.terms
                    .iter()
                    .fold(sum.constant.mid(), |total, &(a, weight)| {
                        total + weight.mid() * value(a)
                    }),
            ),
            Operation::Offset(_) => (Form::Plain, 0.0),
            Operation::Product(a, b) => (Form::Plain, value(a) * value(b)),
            Operation::Quotient(a, b) => (Form::Plain, value(a) / value(b)),
            Operation::Function {
                function, argument, ..
            } => {
                let series = function.series(Interval::point(value(argument)), self.basis.order);
                let exists = series[..=self.basis.order]
                    .iter()
                    .all(|coefficient| coefficient.is_finite());
                (
                    Form::Series(std::array::from_fn(|k| series[k])),
                    if exists { series[0].mid() } else { f64::NAN },
                )
            }
            Operation::Kink {
                slopes,
                sides,
                nodes,
                ..
            } => {
                let gap = gap_range(nodes, ranges);
                let chord = chord_slope(slopes, gap);
                blend(
                    kink_deviation(slopes, chord, gap).mid(),
                    [chord, nodes.1.map_or(0.0, |_| 1.0 - chord)],
                    sides,
                )
            }
            Operation::Choice {
                condition, sides, ..
            } => blend(
                0.0,
                [ranges[condition].mid(), 1.0 - ranges[condition].mid()],
                sides,
            ),
            Operation::Angle {
                part,
                nodes: [y, x],
                operands,
            } => {
                let (shift, weights) = angle_blend(part, ranges[y].mid(), ranges[x].mid());
                blend(shift, weights, operands)
            }
        }
    }

    /// Computes one degree of one slot.
    #[inline(always)]
    fn extend(&mut self, slot: usize, degree: usize) {
        let basis = self.basis;
        let slots = &self.program.slots;
        let length = basis.len();
        let part = basis.of_degree(degree);
        let (earlier, own) = self.terms.split_at_mut(slot * length);
        let operand = |slot: usize| &earlier[slot * length..][..length];
        let add = |own: &mut [f64], weight: f64, slot: usize| {
            if weight != 0.0 {
                own[part.clone()]
                    .iter_mut()
                    .zip(&operand(slot)[part.clone()])
                    .for_each(|(sum, term)| *sum += weight * term);
            }
        };
        if degree < slots[slot].lowest {
            return;
        }
        own[part.clone()].fill(0.0);
        match (&self.forms[slot], &slots[slot].operation) {
            (Form::Plain, Operation::Sum(sum)) => sum
                .terms
                .iter()
                .for_each(|&(a, weight)| add(own, weight.mid(), a)),
            (Form::Plain, &Operation::Offset(a)) => add(own, 1.0, a),
            (Form::Plain, &Operation::Product(a, b)) => {
                self.sum[part.clone()].fill(0.0);
                for split in slots[a].lowest..=degree - slots[b].lowest {
                    basis.add_product(
                        &mut self.sum,
                        (operand(a), split),
                        (operand(b), degree - split),
                    );
                }
                own[part.clone()].copy_from_slice(&self.sum[part]);
            }
            (Form::Plain, &Operation::Quotient(a, b)) => {
                self.sum[part.clone()].fill(0.0);
                (0..degree).for_each(|split| {
                    basis.add_product(&mut self.sum, (own, split), (operand(b), degree - split))
                });
                let scale = 1.0 / operand(b)[0];
                part.for_each(|index| own[index] = (operand(a)[index] - self.sum[index]) * scale);
            }
            (Form::Series(series), &Operation::Function { powers, .. }) => {
                (1..=degree).for_each(|k| add(own, series[k].mid(), powers + k - 1));
            }
            (
                Form::Blend(_, weights),
                Operation::Kink { sides, .. }
                | Operation::Choice { sides, .. }
                | Operation::Angle {
                    operands: sides, ..
                },
            ) => (0..2).for_each(|side| add(own, weights[side], sides[side])),
            _ => {}
        }
    }

    /// Moves `states` along the path to `share` of the period. Returns a bound on each one's
    /// rounding error.
    pub fn advance(&self, states: &mut [f64], share: f64) -> impl Iterator<Item = f64> {
        let basis = self.basis;
        let weights: Graded = std::array::from_fn(|power| {
            self.period * share.powi(power as i32 + 1) / (power + 1) as f64
        });
        states
            .chunks_exact_mut(basis.len())
            .zip(&self.program.outputs)
            .map(move |(state, &output)| {
                let mut size = norm(state);
                for Group {
                    degree,
                    time_power,
                    monomials,
                } in &basis.groups
                {
                    let weight = weights[*time_power];
                    size += weight * self.sizes[output][*degree][*time_power];
                    let terms = &self.polynomial(output)[monomials.clone()];
                    for (term, &target) in terms.iter().zip(&basis.timeless[monomials.clone()]) {
                        state[usize::from(target)] += weight * term;
                    }
                }
                16.0 * f64::EPSILON * size
            })
    }
}

/// The slope of the chord across a kink, over `gap`.
fn chord_slope(slopes: [f64; 2], gap: Interval) -> f64 {
    let positive = if gap.lo >= 0.0 {
        1.0
    } else {
        (gap.hi / (gap.hi - gap.lo)).max(0.0)
    };
    slopes[0] + positive * (slopes[1] - slopes[0])
}

/// The shift and the weights that make `part` of `atan2` near the point `(x, y)`. The quotient is
/// `y / x` to the right of the origin, and `-x / y` above or below it.
fn angle_blend(part: AnglePart, y: f64, x: f64) -> (f64, [f64; 2]) {
    let is_to_the_right = x > y.abs();
    match (part, is_to_the_right) {
        (AnglePart::Numerator | AnglePart::Result, true) | (AnglePart::Denominator, false) => {
            (0.0, [1.0, 0.0])
        }
        (AnglePart::Denominator, true) => (0.0, [0.0, 1.0]),
        (AnglePart::Numerator, false) => (0.0, [0.0, -1.0]),
        (AnglePart::Result, false) => (FRAC_PI_2.copysign(y), [1.0, 0.0]),
    }
}
