//! Reads each cell's reachable set off its block's flow.
//!
//! Over one cell, a polynomial is within `sum |slope| * radius + curvature` of its value at the
//! centre. A slope that keeps its sign across the block folds into that value, so most bounds are
//! one polynomial each. Four of them, the two ends of two axes, are evaluated as one vector.

use super::basis::{Basis, Exponents, degree, linear_term, norm};
use super::field::Flow;
use super::offsets::Offsets;
use super::plant::Plant;
use super::region::{Block, Indices, Quad, Region};
use crate::expr::MAX_ORDER;
use crate::plant::grid::problem::MAX_STATES;
use multiversion::multiversion;

type Vector = [f64; 4];

/// The bounds along one axis, in cells from the lower edge of the cell of departure:
/// `centre ∓ (radius + sum |unsigned|)`. Each is a polynomial in the cell's centre.
struct Image {
    centre: Vec<f64>,
    radius: Vec<f64>,
    unsigned: Vec<Vec<f64>>,
    limits: Offsets,
}

pub struct Cover<'a> {
    plant: &'a Plant<'a>,
    block: &'a Block,
    images: Vec<Image>,
    /// How much curvature a smaller block would save, in cells or in radii of an image, whichever
    /// is larger.
    pub excess: f64,
    /// The most, in cells, that error and curvature add to any side.
    pub doubt: f64,
    /// Whether every state leaves the grid, so that no tighter enclosure would be of use.
    pub leaves_grid: bool,
}

/// Bounds the terms of second and higher order in a step of `radius`, from any point within
/// `reach`.
fn curvature(exponents: &Exponents, reach: &[f64], radius: &[f64]) -> f64 {
    let mut constant = 1.0;
    let mut linear = 0.0;
    let mut higher = 0.0;
    for ((&power, reach), radius) in exponents[1..].iter().zip(reach).zip(radius) {
        for _ in 0..power {
            higher = higher * (reach + radius) + linear * radius;
            linear = linear * reach + constant * radius;
            constant *= reach;
        }
    }
    higher
}

/// The derivative of `terms` by the block's variable `v`, times `scale`.
fn slope(basis: &Basis, terms: &[f64], v: usize, scale: f64) -> Vec<f64> {
    let mut slope = vec![0.0; terms.len()];
    for (index, (term, powers)) in terms.iter().zip(&basis.exponents).enumerate() {
        if powers[1 + v] > 0 {
            slope[basis.divided(index, 1 + v)] = term * f64::from(powers[1 + v]) * scale;
        }
    }
    slope
}

/// What does not depend on the axis: the size of a cell in its block, and what that makes of each
/// monomial.
struct CellShape {
    /// Along each variable, which runs from -1 to 1 across the block.
    radii: Vec<f64>,
    /// Each monomial's [`curvature`] over any cell, and over one at the centre of the block.
    bends: Vec<f64>,
    bends_at_centre: Vec<f64>,
}

impl CellShape {
    fn new(plant: &Plant, block: &Block) -> Self {
        let radii: Vec<f64> = (0..plant.read.len())
            .map(|v| plant.cell_radius(block, v))
            .collect();
        let reach: Vec<f64> = radii.iter().map(|radius| (1.0 - radius).max(0.0)).collect();
        let bends = |reach: &[f64]| {
            let bend = |powers: &Exponents| {
                let is_curved = powers[0] == 0 && degree(powers) > 1;
                if is_curved {
                    curvature(powers, reach, &radii)
                } else {
                    0.0
                }
            };
            plant.basis.exponents.iter().map(bend).collect()
        };
        Self {
            bends: bends(&reach),
            bends_at_centre: bends(&[0.0; MAX_STATES]),
            radii,
        }
    }
}

/// Bounds the curvature of a polynomial, given that of each monomial.
fn total_bend(terms: &[f64], bends: &[f64]) -> f64 {
    terms
        .iter()
        .zip(bends)
        .map(|(term, bend)| term.abs() * bend)
        .sum()
}

/// The first-order change of a polynomial over a cell: at most `radius + sum |unsigned|`.
struct Slopes {
    radius: Vec<f64>,
    unsigned: Vec<Vec<f64>>,
    /// Its value at the centre of the block.
    size: f64,
}

impl Slopes {
    /// Folds into `radius` each slope whose changes of sign cost no more than its share of `slack`.
    fn new(basis: &Basis, terms: &[f64], radii: &[f64], slack: f64) -> Self {
        let mut radius = vec![0.0; basis.len()];
        let mut unsigned = Vec::new();
        let mut size = 0.0;
        for (v, &scale) in radii.iter().enumerate() {
            let slope = slope(basis, terms, v, scale);
            size += slope[0].abs();
            // Where the slope has the other sign, taking it as it is falls short by twice its size.
            let shortfall = 2.0 * (norm(&slope[1..]) - slope[0].abs()).max(0.0);
            if shortfall <= slack / radii.len() as f64 {
                for (sum, term) in radius.iter_mut().zip(&slope) {
                    *sum += slope[0].signum() * term;
                }
                radius[0] += shortfall;
            } else {
                unsigned.push(slope);
            }
        }
        Self {
            radius,
            unsigned,
            size,
        }
    }
}

impl<'a> Cover<'a> {
    /// Each side may be up to `slack` cells looser than it need be, to save time.
    pub fn new(plant: &'a Plant<'a>, block: &'a Block, flow: &Flow, slack: f64) -> Self {
        let shape = CellShape::new(plant, block);
        let mut cover = Self {
            plant,
            block,
            images: Vec::new(),
            excess: 0.0,
            doubt: 0.0,
            leaves_grid: false,
        };
        for axis in 0..plant.model.axes.len() {
            cover.add_image(axis, flow, &shape, slack);
        }
        cover
    }

    /// Adds the bounds along axis `i`.
    fn add_image(&mut self, i: usize, flow: &Flow, shape: &CellShape, slack: f64) {
        let plant = self.plant;
        let basis = &plant.basis;
        let axis = &plant.model.axes[i];
        let end = &flow.ends[i * basis.len()..][..basis.len()];
        let mut centre: Vec<f64> = end.iter().map(|term| term / axis.width).collect();
        let bend = total_bend(&centre, &shape.bends);
        let bend_at_centre = total_bend(&centre, &shape.bends_at_centre);
        let Slopes {
            mut radius,
            unsigned,
            size,
        } = Slopes::new(basis, &centre, &shape.radii, slack);

        let origin = axis.lo / axis.width;
        let extent = norm(&centre[1..]) + flow.error[i];
        let magnitudes = extent + 2.0 * axis.cells as f64 + plant.blur[i];
        let mut rounding = 4.0 * f64::EPSILON * (centre[0].abs() + origin.abs());
        match plant.read.iter().position(|&read| read == i) {
            // The flow gives a position, from which the centre of the cell of departure is taken.
            Some(v) => {
                let position = centre[0] - origin;
                self.leaves_grid |= plant.has_edges(i)
                    && (position + extent < 0.0 || position - extent > axis.cells as f64);
                centre[0] = position - self.block.middle(v);
                centre[linear_term(v)] -= plant.half_length(self.block, v);
            }
            // The flow gives a displacement, from anywhere in the cell.
            None => radius[0] += 0.5 + plant.blur[i],
        }
        centre[0] += 0.5;
        rounding += 64.0 * basis.rounding * (centre[0].abs() + magnitudes);
        radius[0] += plant.blur[i] + flow.error[i] + bend + rounding;

        self.excess = self.excess.max((bend - bend_at_centre) / size.max(1.0));
        self.doubt = self.doubt.max(bend + flow.error[i]);
        self.images.push(Image {
            centre,
            radius,
            unsigned,
            limits: Offsets::moving(axis, flow.drift[i]),
        });
    }

    /// Whether every number is small enough that no sum below can overflow.
    pub fn is_finite(&self) -> bool {
        self.images.iter().all(|image| image.radius[0] < 1e100)
    }

    /// Writes the offsets of every cell of the block.
    pub fn fill(&self, region: &mut Region) {
        let plant = self.plant;
        let block = self.block;
        let centres = |v: usize| {
            let position =
                |cell: usize| (cell as f64 + 0.5 - block.middle(v)) / plant.half_length(block, v);
            (block.first[v]..block.end[v]).map(position).collect()
        };
        let centres: Vec<Vec<f64>> = (0..plant.read.len()).map(centres).collect();
        let monomials: Vec<usize> = plant.basis.nested.last().map_or(vec![0], |all| {
            all.iter().map(|term| term.monomial.into()).collect()
        });
        for (pair, images) in self.images.chunks(2).enumerate() {
            let image = |lane: usize| &images[(lane / 2).min(images.len() - 1)];
            let polynomial = |term: &dyn Fn(&Image, f64, usize) -> f64| -> Vec<Vector> {
                monomials
                    .iter()
                    .map(|&at| std::array::from_fn(|lane| term(image(lane), SIDES[lane], at)))
                    .collect()
            };
            // The first layer is added as it is, and each of the others by its absolute value.
            let mut layers = vec![polynomial(&|image, side, at| {
                image.centre[at] + side * image.radius[at]
            })];
            let unsigned = images.iter().map(|image| image.unsigned.len()).max();
            for layer in 0..unsigned.unwrap_or(0) {
                layers.push(polynomial(&|image, _, at| {
                    image.unsigned.get(layer).map_or(0.0, |slope| slope[at])
                }));
            }
            let degree_at = |at: usize| degree(&plant.basis.exponents[monomials[at]]);
            let used =
                (0..monomials.len()).filter(|&at| layers.iter().any(|layer| layer[at] != [0.0; 4]));
            let job = Job {
                basis: &plant.basis,
                block,
                centres: &centres,
                degree: used.map(degree_at).max().unwrap_or(0),
                least: std::array::from_fn(|lane| f64::from(image(lane).limits.lo) + 0.5),
                most: std::array::from_fn(|lane| f64::from(image(lane).limits.hi) + 0.5),
            };
            evaluate(&job, layers, region, pair);
        }
    }
}

/// The lanes of a vector are the lower and upper bounds of one axis, and then of the next.
const SIDES: Vector = [-1.0, 1.0, -1.0, 1.0];

struct Job<'a> {
    basis: &'a Basis,
    block: &'a Block,
    /// The cells' centres along each variable.
    centres: &'a [Vec<f64>],
    /// The highest degree with a term.
    degree: usize,
    /// What each lane is clamped to.
    least: Vector,
    most: Vector,
}

/// Fixes the variables from the last to the second, again only as each changes, then runs along the
/// first.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
fn evaluate(job: &Job, layers: Vec<Vec<Vector>>, region: &mut Region, pair: usize) {
    let rank = job.centres.len();
    let block = job.block;
    let nested = &job.basis.nested;
    // `partial[v]` has each layer as a polynomial in the variables up to `v`.
    let mut partial: Vec<Vec<Vec<Vector>>> = (1..rank)
        .map(|v| vec![vec![[0.0; 4]; nested[v - 1].len()]; layers.len()])
        .collect();
    partial.push(layers);
    let points = job.centres.first().map_or(&[0.0][..], Vec::as_slice);
    let mut sums = vec![[0.0; 4]; points.len()];
    let mut cell: Indices = block.first;
    let mut changed: usize = rank.saturating_sub(1);
    loop {
        for v in (1..=changed).rev() {
            let mut powers = [1.0; MAX_ORDER + 1];
            (1..=job.degree)
                .for_each(|k| powers[k] = powers[k - 1] * job.centres[v][cell[v] - block.first[v]]);
            let (lower, upper) = partial.split_at_mut(v);
            for (reduced, full) in lower[v - 1].iter_mut().zip(&upper[0]) {
                reduced.fill([0.0; 4]);
                for (term, coefficient) in nested[v].iter().zip(full) {
                    let sum = &mut reduced[usize::from(term.rest)];
                    let power = powers[usize::from(term.power) % (MAX_ORDER + 1)];
                    *sum = std::array::from_fn(|lane| sum[lane] + power * coefficient[lane]);
                }
            }
        }
        let start = region.index(&cell);
        let out = &mut region.quads[pair][start..start + points.len()];
        match job.degree {
            0 => row::<1>(job, &partial[0], points, &mut sums, out),
            1 => row::<2>(job, &partial[0], points, &mut sums, out),
            2 | 3 => row::<4>(job, &partial[0], points, &mut sums, out),
            4 => row::<5>(job, &partial[0], points, &mut sums, out),
            5 => row::<6>(job, &partial[0], points, &mut sums, out),
            _ => row::<MAX_ORDER>(job, &partial[0], points, &mut sums, out),
        }
        let Some(carry) = block.advance(&mut cell, 1) else {
            return;
        };
        changed = carry;
    }
}

/// Evaluates polynomials of one variable and `TERMS` terms at `points`, and rounds down to cells.
#[inline(always)]
fn row<const TERMS: usize>(
    job: &Job,
    layers: &[Vec<Vector>],
    points: &[f64],
    sums: &mut [Vector],
    out: &mut [Quad],
) {
    for (layer, terms) in layers.iter().enumerate() {
        let terms: [Vector; TERMS] =
            std::array::from_fn(|power| terms.get(power).copied().unwrap_or_default());
        for (sum, point) in sums.iter_mut().zip(points) {
            let mut value = terms[TERMS - 1];
            for term in terms[..TERMS - 1].iter().rev() {
                value = std::array::from_fn(|lane| value[lane] * point + term[lane]);
            }
            *sum = if layer == 0 {
                value
            } else {
                std::array::from_fn(|lane| sum[lane] + SIDES[lane] * value[lane].abs())
            };
        }
    }
    for (quad, sum) in out.iter_mut().zip(sums) {
        *quad = std::array::from_fn(|lane| {
            let x = if sum[lane] > job.least[lane] {
                sum[lane]
            } else {
                job.least[lane]
            };
            let x = if x < job.most[lane] {
                x
            } else {
                job.most[lane]
            };
            // Adding 1.5 * 2^52 leaves the nearest integer in the low bits. A tie may go either
            // way, since the radius is strictly too large.
            ((x - 0.5) + 6_755_399_441_055_744.0).to_bits() as i32
        });
    }
}
