//! How far each slot of an expansion is from its true value, over a block and a time step.
//!
//! "True" means evaluated exactly on the path, for any disturbance and any value of the nodes that
//! the [`Linearization`] froze. A slot's polynomial enters only through the sizes of its degrees,
//! so trying another time step costs no polynomial arithmetic.

use super::expansion::{Expansion, Form, Graded, gap_range, kink_deviation};
use super::program::{AnglePart, Operation};
use crate::expr::{Interval, Linearization};

/// Covers underflow.
const TINY: f64 = 1e-290;

/// The part of the domain to look at.
#[derive(Clone, Copy, Debug)]
pub enum Domain {
    /// The whole block, from time 0 to this share of the period.
    Block(f64),
    /// The block's centre at time 0.
    Centre,
}

#[derive(Clone, Copy, Debug)]
struct Bound {
    /// The size of each degree of the polynomial over the domain, and their sum.
    degrees: Graded,
    size: f64,
    remainder: f64,
    /// The range of the polynomial, and that of the true value.
    polynomial: Interval,
    range: Interval,
}

#[derive(Debug, Default)]
pub struct Remainders(Vec<Bound>);

/// `a * b`, where zero times anything is zero.
fn times(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

/// The size of the terms of a product that are past `order`.
fn dropped(a: &Graded, b: &Graded, order: usize) -> f64 {
    let mut sum = 0.0;
    let mut high = 0.0;
    for degree in 1..=order {
        high += b[order + 1 - degree];
        sum += a[degree] * high;
    }
    sum
}

/// Widens with no claim to exactness, which makes it cheap.
fn spread(lo: f64, hi: f64, by: f64) -> Interval {
    let by = by + 4.0 * f64::EPSILON * (lo.abs() + hi.abs() + by) + TINY;
    if by < f64::INFINITY {
        Interval::new(lo - by, hi + by)
    } else {
        Interval::WHOLE
    }
}

fn measure(expansion: &Expansion, slot: usize, domain: Domain) -> Bound {
    let basis = expansion.basis;
    let terms = expansion.polynomial(slot);
    let mut degrees = Graded::default();
    let mut below = 0.0;
    let mut above = 0.0;
    degrees[0] = terms[0].abs();
    if let Domain::Block(share) = domain {
        let mut time = 1.0;
        for degree in 1..=basis.order {
            let sizes = &expansion.sizes[slot][degree];
            let mixed = sizes[..degree]
                .iter()
                .rev()
                .fold(0.0, |sum, size| sum * share + size);
            // Time is never negative, so a power of time alone keeps its sign.
            time *= share;
            let pure = terms[basis.of_degree(degree).start] * time;
            degrees[degree] = mixed + pure.abs();
            below += mixed + (-pure).max(0.0);
            above += mixed + pure.max(0.0);
        }
    }
    let size: f64 = degrees.iter().sum();
    let polynomial = spread(
        terms[0] - below,
        terms[0] + above,
        basis.rounding * (size - degrees[0]).abs(),
    );
    Bound {
        degrees,
        size,
        remainder: 0.0,
        polynomial,
        range: polynomial,
    }
}

impl Remainders {
    /// Starts on `domain`. Returns the range of each state along the path.
    pub fn begin(
        &mut self,
        expansion: &Expansion,
        domain: Domain,
    ) -> impl Iterator<Item = Interval> {
        let basis = expansion.basis;
        self.0.clear();
        for (axis, &output) in expansion.program.outputs.iter().enumerate() {
            let mut bound = measure(expansion, axis, domain);
            // The state's slot lacks the integral of the output's highest degree.
            let share = if let Domain::Block(share) = domain {
                share
            } else {
                0.0
            };
            let highest = expansion.sizes[output][basis.order][..=basis.order]
                .iter()
                .enumerate()
                .rev();
            let missing = highest.fold(0.0, |sum, (power, size)| {
                (sum + size / (power + 1) as f64) * share
            });
            bound.remainder = expansion.period * missing * (1.0 + 4.0 * basis.rounding)
                + 4.0 * f64::EPSILON * bound.size;
            bound.range = spread(bound.polynomial.lo, bound.polynomial.hi, bound.remainder);
            self.0.push(bound);
        }
        self.0.iter().map(|bound| bound.range)
    }

    /// Bounds the other slots. `linear` must be over a box that holds the ranges from
    /// [`begin`](Self::begin).
    pub fn finish(&mut self, expansion: &Expansion, domain: Domain, linear: &Linearization) {
        let rounding = expansion.basis.rounding;
        for slot in self.0.len()..expansion.program.slots.len() {
            let mut bound = measure(expansion, slot, domain);
            let node = expansion.program.slots[slot].node;
            let remainder = match node {
                Some(node) if linear.frozen[node] => f64::INFINITY,
                _ => {
                    self.propagate(expansion, slot, &bound, &linear.values) * (1.0 + 4.0 * rounding)
                        + TINY
                }
            };
            // `min` passes over a NaN, so an undefined bound is an infinite one.
            bound.remainder = remainder.min(f64::INFINITY);
            bound.range = spread(bound.polynomial.lo, bound.polynomial.hi, bound.remainder);
            if let Some(known) = node
                .map(|node| linear.values[node])
                .filter(|known| known.is_defined())
            {
                let farthest = (known.hi - bound.polynomial.lo).max(bound.polynomial.hi - known.lo);
                bound.remainder = bound.remainder.min(farthest.next_up());
                bound.range =
                    Interval::new(bound.range.lo.max(known.lo), bound.range.hi.min(known.hi));
            }
            self.0.push(bound);
        }
    }

    pub fn of(&self, slot: usize) -> f64 {
        self.0[slot].remainder
    }

    /// A slot's remainder from its operands'. Its own rounding is bounded by the sizes of what it
    /// sums.
    fn propagate(
        &self,
        expansion: &Expansion,
        slot: usize,
        own: &Bound,
        ranges: &[Interval],
    ) -> f64 {
        let operands = Operands {
            bounds: &self.0,
            ranges,
            order: expansion.basis.order,
            rounding: expansion.basis.rounding,
        };
        let operation = &expansion.program.slots[slot].operation;
        match (&expansion.forms[slot], operation) {
            (Form::Plain, _) => operands.arithmetic(operation, own),
            (
                Form::Series(series),
                &Operation::Function {
                    function,
                    argument,
                    powers,
                },
            ) => {
                let order = operands.order;
                let centre = Interval::point(expansion.polynomial(argument)[0]);
                let between = self.0[argument].range.hull(centre);
                let lagrange = function.bound(between, order + 1)
                    * (between - centre).magnitude().powi(order as i32 + 1);
                let term = |k: usize| operands.multiple(series[k], series[k].mid(), powers + k - 1);
                operands.constant(series[0]) + (1..=order).map(term).sum::<f64>() + lagrange
            }
            (&Form::Blend(shift, weights), _) => operands.piecewise(operation, shift, weights),
            _ => f64::INFINITY,
        }
    }
}

/// The slots before the one being bounded. Each method gives a remainder.
struct Operands<'a> {
    bounds: &'a [Bound],
    /// By node of the tape.
    ranges: &'a [Interval],
    order: usize,
    rounding: f64,
}

impl Operands<'_> {
    /// Of a constant within `range`, for which its middle was used.
    fn constant(&self, range: Interval) -> f64 {
        range.radius() + self.rounding * range.magnitude()
    }

    /// Of `slot` times a number within `weight`, for which the polynomial has `used`.
    fn multiple(&self, weight: Interval, used: f64, slot: usize) -> f64 {
        let bound = &self.bounds[slot];
        let doubt = (weight.hi - used).max(used - weight.lo);
        times(weight.magnitude(), bound.remainder)
            + times(doubt, bound.polynomial.magnitude())
            + times(self.rounding * used.abs(), bound.size)
    }

    /// Of the sum of two slots with exact weights.
    fn blend(&self, weights: [f64; 2], slots: [usize; 2]) -> f64 {
        let term = |at: usize| self.multiple(Interval::point(weights[at]), weights[at], slots[at]);
        term(0) + term(1)
    }

    fn arithmetic(&self, operation: &Operation, own: &Bound) -> f64 {
        match *operation {
            Operation::Sum(ref sum) => sum
                .terms
                .iter()
                .fold(self.constant(sum.constant), |total, &(a, weight)| {
                    total + self.multiple(weight, weight.mid(), a)
                }),
            Operation::Offset(a) => self.bounds[a].remainder,
            Operation::Product(a, b) => self.product(&self.bounds[a], &self.bounds[b]),
            Operation::Quotient(a, b) => self.quotient(&self.bounds[a], &self.bounds[b], own),
            _ => f64::INFINITY,
        }
    }

    fn product(&self, a: &Bound, b: &Bound) -> f64 {
        let cross = |a: &Bound, b: &Bound| {
            a.remainder * b.range.magnitude() + b.remainder * a.polynomial.magnitude()
        };
        dropped(&a.degrees, &b.degrees, self.order)
            + cross(a, b).min(cross(b, a))
            + self.rounding * a.size * b.size
    }

    /// The quotient `own` is off by the residual `a - own * b`, over `b`.
    fn quotient(&self, a: &Bound, b: &Bound, own: &Bound) -> f64 {
        let residual = dropped(&own.degrees, &b.degrees, self.order)
            + self.rounding * (a.size + own.size * b.size);
        (residual + a.remainder + own.polynomial.magnitude() * b.remainder) / b.range.abs().lo
    }

    /// Of an operation with two pieces, whose polynomial is `shift` plus a blend of them.
    fn piecewise(&self, operation: &Operation, shift: f64, weights: [f64; 2]) -> f64 {
        let Self {
            bounds,
            ranges,
            rounding,
            ..
        } = *self;
        match *operation {
            Operation::Kink {
                gap,
                slopes,
                sides,
                nodes,
            } => {
                let gap = bounds[gap].range.meet(gap_range(nodes, ranges));
                let deviation = kink_deviation(slopes, weights[0], gap);
                // The second weight is the first's complement only up to rounding.
                let lost = if weights[1] == 0.0 {
                    0.0
                } else {
                    f64::EPSILON * bounds[sides[1]].range.magnitude()
                };
                let blend = self.blend(weights, sides) + lost;
                blend + (deviation - Interval::point(shift)).magnitude() + rounding * shift.abs()
            }
            Operation::Choice {
                condition,
                sides,
                gap,
            } => {
                let doubt = (ranges[condition] - Interval::point(weights[0])).magnitude();
                self.blend(weights, sides) + times(doubt, bounds[gap].range.magnitude())
            }
            Operation::Angle {
                part,
                nodes: [y, x],
                operands,
            } => {
                let is_valid = match (part, shift) {
                    (AnglePart::Numerator | AnglePart::Denominator, _) => true,
                    (AnglePart::Result, 0.0) => ranges[x].lo > 0.0,
                    (AnglePart::Result, _) => (ranges[y] * shift).lo > 0.0,
                };
                if is_valid {
                    self.blend(weights, operands) + rounding * shift.abs()
                } else {
                    f64::INFINITY
                }
            }
            _ => f64::INFINITY,
        }
    }
}
