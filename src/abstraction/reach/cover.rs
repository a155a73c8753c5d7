//! Reads each cell's reachable set off its block's flow.
//!
//! Over one cell, a polynomial is within `sum |slope| * radius + curvature` of its value at the
//! centre. Value and slopes are polynomials too, so a row of cells costs a few Horner sums each.

use super::taylor::{Exponents, degree, norm};
use super::{Block, Flow, Offsets, Plant, Region};
use crate::expr::MAX_ORDER;
use crate::problem::MAX_STATES;

/// A polynomial in the row's own variable.
type Row = [f64; MAX_ORDER];

/// A coefficient, the power of the row's variable, and a monomial of the basis for the others.
type Term = (f64, u8, u16);

/// One axis of the flow, in cells counted from the lower edge of the cell of departure.
struct Image {
    value: Vec<Term>,
    /// Each is scaled by the cell's radius in its variable.
    slopes: Vec<Vec<Term>>,
    /// The rest of the enclosure's radius.
    radius: f64,
    limits: Offsets,
}

pub struct Cover<'a> {
    plant: &'a Plant<'a>,
    block: &'a Block,
    images: Vec<Image>,
    /// How many cells of curvature a smaller block would save.
    pub excess: f64,
    /// The most, in cells, that error and curvature add to any side.
    pub doubt: f64,
}

/// Bounds the terms of second and higher order in a step of `radius`, from any point within `reach`.
fn curvature(exponents: &Exponents, reach: &[f64], radius: &[f64]) -> f64 {
    let (mut constant, mut linear, mut higher) = (1.0, 0.0, 0.0);
    for ((&power, reach), radius) in exponents[1..].iter().zip(reach).zip(radius) {
        for _ in 0..power {
            higher = higher * (reach + radius) + linear * radius;
            linear = linear * reach + constant * radius;
            constant *= reach;
        }
    }
    higher
}

impl<'a> Cover<'a> {
    pub fn new(plant: &'a Plant<'a>, block: &'a Block, flow: &Flow) -> Self {
        let (basis, variables) = (&plant.basis, plant.read.len());
        let radius: Vec<f64> =
            (0..variables).map(|v| (0.5 + plant.blur[plant.read[v]]) / plant.half_length(block, v)).collect();
        let reach: Vec<f64> = radius.iter().map(|radius| (1.0 - radius).max(0.0)).collect();
        let mut cover = Self { plant, block, images: Vec::new(), excess: 0.0, doubt: 0.0 };
        for (i, (axis, end)) in plant.model.axes.iter().zip(&flow.ends).enumerate() {
            let mut terms: Vec<f64> = end.terms.iter().map(|term| term / axis.width).collect();
            let (mut slopes, mut bend, mut bend_at_centre) = (vec![Vec::new(); variables], 0.0, 0.0);
            for (index, (&term, powers)) in
                terms.iter().zip(&basis.exponents).enumerate().filter(|(_, (term, _))| **term != 0.0)
            {
                if degree(powers) > 1 {
                    bend += term.abs() * curvature(powers, &reach, &radius);
                    bend_at_centre += term.abs() * curvature(powers, &[0.0; MAX_STATES], &radius);
                }
                for v in (0..variables).filter(|&v| powers[1 + v] > 0) {
                    let lower = basis.divided(index, 1 + v);
                    slopes[v].push((
                        term * f64::from(powers[1 + v]) * radius[v],
                        basis.exponents[lower][1],
                        lower as u16,
                    ));
                }
            }
            slopes.retain(|slope| !slope.is_empty());

            let offset = terms[0].abs() + (axis.lo / axis.width).abs();
            let own_cell = match plant.read.iter().position(|&read| read == i) {
                Some(v) => {
                    terms[0] -= axis.lo / axis.width + block.middle(v);
                    terms[2 + v] -= plant.half_length(block, v);
                    0.0
                }
                None => 0.5 + plant.blur[i],
            };
            terms[0] += 0.5;
            let sizes = norm(&terms) + 2.0 * axis.cells as f64 + flow.error[i] + plant.blur[i];
            let rounding = 16.0 * basis.rounding * sizes + 4.0 * f64::EPSILON * offset;
            cover.excess = cover.excess.max(bend - bend_at_centre);
            cover.doubt = cover.doubt.max(bend + flow.error[i]);
            let term = |(index, &term): (usize, &f64)| {
                (term != 0.0).then_some((term, basis.exponents[index][1], index as u16))
            };
            cover.images.push(Image {
                value: terms.iter().enumerate().filter_map(term).collect(),
                slopes,
                radius: own_cell + plant.blur[i] + flow.error[i] + bend + rounding,
                limits: Offsets::moving(axis, flow.drift[i]),
            });
        }
        cover
    }

    /// Whether every number is small enough that no sum below can overflow.
    pub fn is_finite(&self) -> bool {
        self.images.iter().all(|image| image.radius < 1e100)
    }

    /// Writes the offsets of every cell of the block.
    pub fn fill(&self, region: &mut Region) {
        let (plant, block) = (self.plant, self.block);
        let position = |v: usize, cell: usize| (cell as f64 + 0.5 - block.middle(v)) / plant.half_length(block, v);
        let centres: Vec<f64> = if plant.read.is_empty() {
            vec![0.0]
        } else {
            (block.first[0]..block.end[0]).map(|cell| position(0, cell)).collect()
        };
        let (mut values, mut radii) = (centres.clone(), centres.clone());
        let mut monomials = vec![1.0; plant.basis.exponents.len()];
        block.each_row(|cell| {
            let mut point = [1.0; MAX_STATES + 1];
            (1..plant.read.len()).for_each(|v| point[1 + v] = position(v, cell[v]));
            plant.basis.evaluate(&point, &mut monomials);
            let restrict = |terms: &[Term]| {
                let (mut row, mut top) = (Row::default(), 0);
                for &(coefficient, power, monomial) in terms {
                    row[usize::from(power)] += coefficient * monomials[usize::from(monomial)];
                    top = top.max(usize::from(power));
                }
                (row, top)
            };
            for (axis, image) in self.images.iter().enumerate() {
                horner(restrict(&image.value), &centres, &mut values, |_, value| value);
                radii.fill(image.radius);
                for slope in &image.slopes {
                    horner(restrict(slope), &centres, &mut radii, |radius, slope| radius + slope.abs());
                }
                let [lows, highs] = region.row_mut(axis, cell, centres.len());
                round(&values, &radii, image.limits, lows, highs);
            }
        });
    }
}

/// Folds the polynomial's value at each of `points` into `out`.
#[inline(always)]
fn horner((row, top): (Row, usize), points: &[f64], out: &mut [f64], fold: impl Fn(f64, f64) -> f64) {
    #[inline(always)]
    fn of_degree<const TOP: usize>(row: &Row, points: &[f64], out: &mut [f64], fold: impl Fn(f64, f64) -> f64) {
        for (out, point) in out.iter_mut().zip(points) {
            *out = fold(*out, row[..TOP].iter().rev().fold(row[TOP], |sum, term| sum * point + term));
        }
    }
    match top {
        0 => of_degree::<0>(&row, points, out, fold),
        1 => of_degree::<1>(&row, points, out, fold),
        2 | 3 => of_degree::<3>(&row, points, out, fold),
        4 => of_degree::<4>(&row, points, out, fold),
        _ => of_degree::<{ MAX_ORDER - 1 }>(&row, points, out, fold),
    }
}

#[inline(always)]
fn round(values: &[f64], radii: &[f64], limits: Offsets, lows: &mut [i32], highs: &mut [i32]) {
    // Adding 1.5 * 2^52 leaves the nearest integer in the low bits. A tie may go either way, since
    // the radius is strictly too large.
    let floor = |x: f64| {
        let x = if x > f64::from(limits.lo) { x } else { f64::from(limits.lo) + 0.5 };
        let x = if x < f64::from(limits.hi) + 1.0 { x } else { f64::from(limits.hi) + 0.5 };
        ((x - 0.5) + 6_755_399_441_055_744.0).to_bits() as i32
    };
    for (((low, high), value), radius) in lows.iter_mut().zip(highs).zip(values).zip(radii) {
        (*low, *high) = (floor(value - radius), floor(value + radius));
    }
}
