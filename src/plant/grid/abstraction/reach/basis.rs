//! The monomials up to some degree, in time and a block's variables.
//!
//! Variable 0 is time. Monomials are listed by total degree, and within a degree by falling power
//! of time. A polynomial is a slice with a coefficient for each.

use crate::expr::MAX_ORDER;
use crate::plant::grid::problem::MAX_STATES;
use rustc_hash::FxHashMap;
use std::ops::Range;

pub type Exponents = [u8; MAX_STATES + 1];

/// No basis has more monomials. A power of two, so that masking an index spares its bounds check.
pub const MAX_MONOMIALS: usize = 1024;

/// A monomial as a power of its last variable times the `rest`, a position in the list before.
#[derive(Clone, Copy, Debug)]
pub struct Nested {
    pub monomial: u16,
    pub rest: u16,
    pub power: u8,
}

/// The monomials with one degree and one power of time.
#[derive(Debug)]
pub struct Group {
    pub degree: usize,
    pub time_power: usize,
    pub monomials: Range<usize>,
}

#[derive(Debug)]
pub struct Basis {
    pub order: usize,
    pub exponents: Vec<Exponents>,
    /// The monomials of each degree.
    degrees: Vec<Range<usize>>,
    pub groups: Vec<Group>,
    /// `products[i][j]` is monomial `i` times monomial `j`, while that is in the basis.
    products: Vec<Vec<u16>>,
    /// Each monomial with time left out.
    pub timeless: Vec<u16>,
    /// Each monomial over each variable that divides it.
    quotients: Vec<[u16; MAX_STATES + 1]>,
    /// For each of the block's variables, the monomials without time in it and the ones before it.
    pub nested: Vec<Vec<Nested>>,
    /// Bounds the relative rounding error of a sum with a term for each monomial.
    pub rounding: f64,
}

pub fn degree(exponents: &Exponents) -> usize {
    exponents.iter().map(|&power| usize::from(power)).sum()
}

pub fn norm(terms: &[f64]) -> f64 {
    terms.iter().map(|term| term.abs()).sum()
}

/// The monomial that is a block's `variable` alone. The constant and time come before.
#[inline(always)]
pub fn linear_term(variable: usize) -> usize {
    2 + variable
}

/// The monomials up to `order` in time and `space` more variables, and those of each degree.
fn monomials(space: usize, order: usize) -> (Vec<Exponents>, Vec<Range<usize>>) {
    let mut exponents = vec![[0; MAX_STATES + 1]];
    let mut degrees = Vec::from([0..1; 1]);
    for degree in 1..=order {
        let first = exponents.len();
        for lower in degrees[degree - 1].clone() {
            // Raising no variable before the last that occurs makes each monomial just once.
            let last = exponents[lower].iter().rposition(|&power| power > 0);
            for variable in last.unwrap_or(0)..=space {
                let mut raised = exponents[lower];
                raised[variable] += 1;
                exponents.push(raised);
            }
        }
        degrees.push(first..exponents.len());
    }
    (exponents, degrees)
}

/// The monomials in the block's variables up to `variable`, split at that one.
fn nest(
    exponents: &[Exponents],
    index: &FxHashMap<Exponents, u16>,
    variable: usize,
) -> Vec<Nested> {
    let in_first = |count: usize| {
        exponents
            .iter()
            .filter(move |a| a[0] == 0 && a[1 + count..].iter().all(|&power| power == 0))
    };
    let outer: Vec<&Exponents> = in_first(variable).collect();
    let entry = |a: &Exponents| {
        let rest = outer
            .iter()
            .position(|other| other[..=variable] == a[..=variable])
            .unwrap_or(0);
        Nested {
            monomial: index[a],
            rest: rest as u16,
            power: a[1 + variable],
        }
    };
    in_first(variable + 1).map(entry).collect()
}

impl Basis {
    /// Time and `space` more variables. Monomial `1 + v` is variable `v`.
    pub fn new(space: usize, order: usize) -> Self {
        let (exponents, degrees) = monomials(space, order);
        assert!(order < MAX_ORDER && exponents.len() <= MAX_MONOMIALS);
        let index: FxHashMap<Exponents, u16> = exponents.iter().copied().zip(0..).collect();
        let product = |a: &Exponents, b: &Exponents| index[&std::array::from_fn(|v| a[v] + b[v])];
        let products = |a| {
            exponents[..degrees[order - degree(a)].end]
                .iter()
                .map(|b| product(a, b))
                .collect()
        };
        let quotient = |a: &Exponents, by| {
            index[&std::array::from_fn(|v| a[v].saturating_sub(u8::from(v == by)))]
        };
        let timeless =
            |a: &Exponents| index[&std::array::from_fn(|v| if v == 0 { 0 } else { a[v] })];
        let group = |alike: &[Exponents]| {
            let first = usize::from(index[&alike[0]]);
            Group {
                degree: degree(&alike[0]),
                time_power: usize::from(alike[0][0]),
                monomials: first..first + alike.len(),
            }
        };
        Self {
            order,
            groups: exponents
                .chunk_by(|a, b| (degree(a), a[0]) == (degree(b), b[0]))
                .map(group)
                .collect(),
            products: exponents.iter().map(products).collect(),
            timeless: exponents.iter().map(timeless).collect(),
            quotients: exponents
                .iter()
                .map(|a| std::array::from_fn(|by| quotient(a, by)))
                .collect(),
            nested: (0..space)
                .map(|variable| nest(&exponents, &index, variable))
                .collect(),
            rounding: (exponents.len() + 32) as f64 * f64::EPSILON,
            exponents,
            degrees,
        }
    }

    pub fn len(&self) -> usize {
        self.exponents.len()
    }

    #[inline(always)]
    pub fn of_degree(&self, degree: usize) -> Range<usize> {
        self.degrees[degree].clone()
    }

    /// Monomial `index` over `variable`, which must divide it.
    pub fn divided(&self, index: usize, variable: usize) -> usize {
        usize::from(self.quotients[index][variable])
    }

    /// Adds the product of one degree of `a` and one degree of `b` to `sum`.
    #[inline(always)]
    pub fn add_product(
        &self,
        sum: &mut [f64; MAX_MONOMIALS],
        a: (&[f64], usize),
        b: (&[f64], usize),
    ) {
        // The higher degree has more terms, so it gets the inner loop.
        let ((outer, outer_degree), (inner, inner_degree)) =
            if a.1 <= b.1 { (a, b) } else { (b, a) };
        let rows = self.of_degree(outer_degree);
        let columns = self.of_degree(inner_degree);
        let inner = &inner[columns.clone()];
        for (&factor, targets) in outer[rows.clone()].iter().zip(&self.products[rows]) {
            if factor != 0.0 {
                for (&target, term) in targets[columns.clone()].iter().zip(inner) {
                    sum[usize::from(target) % MAX_MONOMIALS] += factor * term;
                }
            }
        }
    }
}
