//! How a C header finds a state's cell.
//!
//! The exact way repeats `problem/axis.rs`. The others may take a state for one a little way off, which
//! is a measurement error like any other, so they are sound where the declared noise leaves room for it.

use crate::base::error::{Error, Result};
use crate::output::Lookup;
use crate::plant::grid::problem::Axis;

/// How far a periodic state may be unwrapped for an inexact lookup.
const TURNS: f64 = 4.0;
const MAX_CELLS: usize = 1 << 20;

pub struct Finder {
    pub template: &'static str,
    /// The type of `x`.
    pub scalar: &'static str,
    /// Each axis as a C initializer, and its size in bytes.
    pub rows: Vec<String>,
    pub row_bytes: usize,
    /// For each axis, the noise that is left, and for integers the scale.
    pub noises: Vec<f64>,
    pub scales: Vec<f64>,
}

impl Finder {
    pub fn new(axes: &[Axis], lookup: Lookup) -> Result<Self> {
        // The last is the error, as a share of the largest magnitude: each of a few roundings gives a part of it.
        let (template, scalar, row_bytes, precision) = match lookup {
            Lookup::Double => (include_str!("templates/exact.h.in"), "double", 56, 0.0),
            Lookup::Float => (
                include_str!("templates/float.h.in"),
                "float",
                16,
                2.0_f64.powi(-20),
            ),
            Lookup::Integer => (
                include_str!("templates/integer.h.in"),
                "int32_t",
                20,
                2.0_f64.powi(-26),
            ),
        };
        let mut finder = Self {
            template,
            scalar,
            rows: Vec::new(),
            row_bytes,
            noises: Vec::new(),
            scales: Vec::new(),
        };
        for axis in axes {
            let turns = if axis.periodic { TURNS } else { 0.0 };
            let (lo, end) = (
                axis.lo - turns * axis.span(),
                axis.cells as f64 * (1.0 + 2.0 * turns),
            );
            let magnitude = lo.abs().max((axis.hi + turns * axis.span()).abs());
            let (error, scale) = (
                magnitude * precision + axis.slack * axis.width,
                2.0_f64.powi(29 - libm::ilogb(magnitude)),
            );
            if lookup != Lookup::Double {
                check(axis, scalar, magnitude, error)?;
            }
            finder.rows.push(match lookup {
                Lookup::Double => {
                    let numbers = [
                        axis.lo,
                        axis.hi,
                        axis.width,
                        axis.ruler.start,
                        axis.ruler.step,
                        axis.ruler.divisor,
                    ];
                    format!(
                        "{{{}, {}, {}}}",
                        numbers.map(|x| format!("{x:?}")).join(", "),
                        axis.cells,
                        u8::from(axis.periodic)
                    )
                }
                Lookup::Float => format!(
                    "{{{}, {}}}",
                    [lo, 1.0 / axis.width, end]
                        .map(|x| format!("{:?}f", x as f32))
                        .join(", "),
                    axis.cells
                ),
                Lookup::Integer => {
                    let per_unit = 1.0 / (axis.width * scale);
                    let shift = 30 - libm::ilogb(per_unit);
                    format!(
                        "{{{}, {}, {}u, {shift}, {end}}}",
                        (lo * scale).round() as i32,
                        axis.cells,
                        libm::scalbn(per_unit, shift).round()
                    )
                }
            });
            finder.noises.push(axis.noise - error);
            finder.scales.push(scale);
        }
        Ok(finder)
    }
}

fn check(axis: &Axis, scalar: &str, magnitude: f64, error: f64) -> Result<()> {
    if axis.cells > MAX_CELLS || !(1e-20..1e20).contains(&magnitude) {
        return Err(Error::input(format!(
            "the cells of `{}` are too many, too large or too small for `{scalar}`",
            axis.name
        )));
    }
    if axis.noise < error {
        let message = format!(
            "finding the cell of `{}` in `{scalar}` errs by up to {error:.1e}, which its noise doesn't cover",
            axis.name
        );
        return Err(Error::input(message)
            .help("add that to the state's `noise` in the model, and synthesize again"));
    }
    Ok(())
}
