//! Taylor models: a polynomial over `[-1, 1]^n`, and a bound on a function's distance from it.
//!
//! Variable 0 is time, which stays within `[0, 1]`. Monomials are listed by total degree, so a
//! truncation is a prefix. Every operation adds its truncation and rounding errors to the remainder.

use crate::expr::{Interval, MAX_ORDER, Smooth};
use crate::problem::MAX_STATES;
use rustc_hash::FxHashMap;

pub type Exponents = [u8; MAX_STATES + 1];

/// Covers underflow.
const TINY: f64 = 1e-290;

/// The monomials up to some degree.
#[derive(Debug)]
pub struct Basis {
    pub order: usize,
    pub exponents: Vec<Exponents>,
    /// `ends[d]` monomials have degree at most `d`.
    ends: Vec<usize>,
    /// `products[i][j]` is monomial `i` times monomial `j`, while that is in the basis.
    products: Vec<Vec<u16>>,
    /// Each monomial with time left out.
    timeless: Vec<u16>,
    /// Each monomial over each variable that divides it.
    quotients: Vec<[u16; MAX_STATES + 1]>,
    /// The monomials without time, each as a lower one times a variable.
    spatial: Vec<(usize, usize, usize)>,
    /// Whether a monomial is never negative.
    non_negative: Vec<bool>,
    /// Bounds the relative rounding error of a sum with a term for each monomial.
    pub rounding: f64,
}

pub fn degree(exponents: &Exponents) -> usize {
    exponents.iter().map(|&power| usize::from(power)).sum()
}

impl Basis {
    /// Time and `space` more variables. Monomial `1 + v` is variable `v`.
    pub fn new(space: usize, order: usize) -> Self {
        assert!((1..MAX_ORDER).contains(&order));
        let mut exponents = vec![[0; MAX_STATES + 1]];
        let mut ends = vec![1];
        for degree in 1..=order {
            for lower in if degree == 1 { 0..1 } else { ends[degree - 2]..ends[degree - 1] } {
                for variable in exponents[lower].iter().rposition(|&power| power > 0).unwrap_or(0)..=space {
                    let mut raised = exponents[lower];
                    raised[variable] += 1;
                    exponents.push(raised);
                }
            }
            ends.push(exponents.len());
        }
        let index: FxHashMap<Exponents, u16> = exponents.iter().copied().zip(0..).collect();
        let product = |a: &Exponents, b: &Exponents| index[&std::array::from_fn(|v| a[v] + b[v])];
        let products = |a| exponents[..ends[order - degree(a)]].iter().map(|b| product(a, b)).collect();
        let quotient = |a: &Exponents, by| index[&std::array::from_fn(|v| a[v].saturating_sub(u8::from(v == by)))];
        let spatial = |(at, a): (usize, &Exponents)| {
            let variable = a.iter().position(|&power| power > 0).filter(|&variable| variable > 0)?;
            Some((at, usize::from(quotient(a, variable)), variable))
        };
        Self {
            order,
            quotients: exponents.iter().map(|a| std::array::from_fn(|by| quotient(a, by))).collect(),
            spatial: exponents.iter().enumerate().filter_map(spatial).collect(),
            products: exponents.iter().map(products).collect(),
            timeless: exponents
                .iter()
                .map(|a| index[&std::array::from_fn(|v| if v == 0 { 0 } else { a[v] })])
                .collect(),
            non_negative: exponents.iter().map(|a| a[1..].iter().all(|power| power % 2 == 0)).collect(),
            rounding: (exponents.len() + 16) as f64 * f64::EPSILON,
            exponents,
            ends,
        }
    }

    /// How many monomials have degree at most `degree`.
    pub fn len(&self, degree: usize) -> usize {
        self.ends[degree]
    }

    /// Monomial `index` times time. Its degree must be below the order.
    pub fn times_time(&self, index: usize) -> usize {
        usize::from(self.products[1][index])
    }

    /// Monomial `index` over `variable`, which must divide it.
    pub fn divided(&self, index: usize, variable: usize) -> usize {
        usize::from(self.quotients[index][variable])
    }

    /// The monomials without time, at `point`. `values[0]` must be 1.
    pub fn evaluate(&self, point: &[f64; MAX_STATES + 1], values: &mut [f64]) {
        self.spatial.iter().for_each(|&(at, lower, variable)| values[at] = values[lower] * point[variable]);
    }
}

#[derive(Clone, Debug, Default)]
pub struct Taylor {
    pub terms: Vec<f64>,
    pub remainder: f64,
}

pub fn norm(terms: &[f64]) -> f64 {
    terms.iter().map(|term| term.abs()).sum()
}

/// Arithmetic that keeps the terms up to `order`.
#[derive(Clone, Copy)]
pub struct Algebra<'a> {
    pub basis: &'a Basis,
    pub order: usize,
    /// Without this, remainders are not kept, and results are only approximations.
    pub rigorous: bool,
}

impl Algebra<'_> {
    pub fn constant(self, range: Interval) -> Taylor {
        let mut terms = vec![0.0; self.basis.len(self.order)];
        terms[0] = range.mid();
        Taylor { terms, remainder: range.radius() }
    }

    /// Pads a remainder computed in floating point, for a result whose terms sum to at most `size`.
    fn padded(self, remainder: f64, size: f64) -> f64 {
        (remainder + self.basis.rounding * size) * (1.0 + 4.0 * self.basis.rounding) + TINY
    }

    pub fn range(self, a: &Taylor) -> Interval {
        let (mut below, mut above) = (0.0, 0.0);
        for (&term, &non_negative) in a.terms.iter().zip(&self.basis.non_negative).skip(1) {
            below += if non_negative { (-term).max(0.0) } else { term.abs() };
            above += if non_negative { term.max(0.0) } else { term.abs() };
        }
        // `max` would hide a NaN, so the sum of all terms brings it back.
        let slack = self.padded(a.remainder, norm(&a.terms[1..]));
        (Interval::point(a.terms[0]) + Interval::new(-below, above)).widen(slack)
    }

    /// Adds `factor * a` to `sum`.
    pub fn add_scaled(self, sum: &mut Taylor, factor: Interval, a: &Taylor) {
        let mid = factor.mid();
        if self.rigorous {
            let size = norm(&a.terms);
            let remainder = sum.remainder + factor.magnitude() * a.remainder + factor.radius() * size;
            sum.remainder = self.padded(remainder, norm(&sum.terms) + mid.abs() * size);
        }
        sum.terms.iter_mut().zip(&a.terms).for_each(|(total, term)| *total += mid * term);
    }

    pub fn scaled(self, factor: Interval, a: &Taylor) -> Taylor {
        let mut result = self.constant(Interval::ZERO);
        self.add_scaled(&mut result, factor, a);
        result
    }

    /// `a + sign * b`.
    pub fn sum(self, a: &Taylor, sign: f64, b: &Taylor) -> Taylor {
        let mut result = a.clone();
        self.add_scaled(&mut result, Interval::point(sign), b);
        result
    }

    pub fn product(self, a: &Taylor, b: &Taylor) -> Taylor {
        let (basis, mut result) = (self.basis, self.constant(Interval::ZERO));
        let of_degree = |degree: usize| degree.checked_sub(1).map_or(0, |lower| basis.ends[lower])..basis.ends[degree];
        for degree in 0..=self.order {
            let partners = &b.terms[..basis.ends[self.order - degree]];
            for i in of_degree(degree).filter(|&i| a.terms[i] != 0.0) {
                for (&target, partner) in basis.products[i].iter().zip(partners) {
                    result.terms[usize::from(target)] += a.terms[i] * partner;
                }
            }
        }
        if self.rigorous {
            let (mut size_a, mut size_b, mut dropped) = (0.0, 0.0, 0.0);
            for degree in 0..=self.order {
                // `size_b` holds the degrees that overflow with this one.
                let part = norm(&a.terms[of_degree(degree)]);
                dropped += part * size_b;
                size_a += part;
                size_b += norm(&b.terms[of_degree(self.order - degree)]);
            }
            let cross = size_a * b.remainder + (size_b + b.remainder) * a.remainder;
            result.remainder = self.padded(dropped + cross, size_a * size_b);
        }
        result
    }

    /// `function(a)`, for an `a` known to lie in `range`, with Lagrange's remainder.
    pub fn compose(self, function: Smooth, a: &Taylor, range: Interval) -> Taylor {
        let centre = Interval::point(a.terms[0]);
        let series = function.series(centre, self.order);
        let mut offset = a.clone();
        offset.terms[0] = 0.0;
        let (mut result, mut power) = (self.constant(series[0]), offset.clone());
        let last = (1..=self.order).rfind(|&k| series[k] != Interval::ZERO).unwrap_or(0);
        for (k, &coefficient) in series.iter().enumerate().take(last + 1).skip(1) {
            if k > 1 {
                power = self.product(&power, &offset);
            }
            self.add_scaled(&mut result, coefficient, &power);
        }
        if self.rigorous {
            let between = self.range(a).meet(range).hull(centre);
            let next = self.order + 1;
            let lagrange = function.series(between, next)[next] * (between - centre).powi(next as i32);
            result.remainder = self.padded(result.remainder + lagrange.magnitude(), 0.0);
        }
        result
    }

    /// `|a|`, for an `a` known to lie in `range`: the chord, and the gap down to the kink.
    pub fn abs(self, a: &Taylor, range: Interval) -> Taylor {
        let range = if self.rigorous { self.range(a).meet(range) } else { range };
        let slope = ((range.hi + range.lo) / (range.hi - range.lo)).clamp(-1.0, 1.0);
        let gap = |end: f64| Interval::point(end.abs()) - Interval::point(end) * slope;
        let mut result = self.constant(gap(range.lo).hull(gap(range.hi)).hull(Interval::ZERO));
        self.add_scaled(&mut result, Interval::point(slope), a);
        result
    }

    /// Any value between `a` and `b`.
    pub fn between(self, a: &Taylor, b: &Taylor) -> Taylor {
        let mut result = self.scaled(Interval::point(0.5), &self.sum(a, 1.0, b));
        result.remainder = self.padded(result.remainder + 0.5 * self.range(&self.sum(a, -1.0, b)).magnitude(), 0.0);
        result
    }

    /// The polynomial of `a` at time 1. The remainder is the rounding error of this step alone.
    pub fn at_end(self, a: &Taylor) -> Taylor {
        let mut result = self.constant(Interval::ZERO);
        for (term, &target) in a.terms.iter().zip(&self.basis.timeless) {
            result.terms[usize::from(target)] += term;
        }
        result.remainder = (self.order + 2) as f64 * f64::EPSILON * norm(&a.terms);
        result
    }
}
