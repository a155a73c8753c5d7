//! How a C header finds a state's cell.
//!
//! The exact way repeats `problem/axis.rs`. The others may take a state for one a little way off,
//! which is a measurement error like any other, so they are sound where the declared noise leaves
//! room for it.

use crate::base::error::{Error, Result};
use crate::output::Lookup;
use crate::plant::grid::problem::Axis;

/// How far a periodic state may be unwrapped for an inexact lookup.
const TURNS: f64 = 4.0;
const MAX_CELLS: usize = 1 << 20;

/// The constants with which a header finds cells.
pub struct Finder {
    pub lookup: Lookup,
    /// The type of `x`.
    pub scalar: &'static str,
    /// Each axis as a C initializer, and its size in bytes.
    pub rows: Vec<String>,
    pub row_bytes: usize,
    /// Whether some side is unbounded. Only then do the rows say which.
    pub has_unbounded: bool,
    /// For each axis, the noise that is left, and for integers the scale.
    pub noises: Vec<f64>,
    pub scales: Vec<f64>,
}

impl Finder {
    pub fn new(axes: &[Axis], lookup: Lookup) -> Result<Self> {
        // `precision` is the error as a share of the largest magnitude. Each of a few roundings
        // gives a part of it.
        let (scalar, row_bytes, precision) = match lookup {
            Lookup::Double => ("double", 56, 0.0),
            Lookup::Float => ("float", 16, 2.0_f64.powi(-20)),
            Lookup::Integer => ("int32_t", 20, 2.0_f64.powi(-26)),
        };
        let has_unbounded = axes.iter().any(Axis::is_unbounded);
        let mut finder = Self {
            lookup,
            scalar,
            rows: Vec::new(),
            row_bytes: row_bytes + 8 * usize::from(has_unbounded),
            has_unbounded,
            noises: Vec::new(),
            scales: Vec::new(),
        };
        for axis in axes {
            let range = Unwrapped::new(axis);
            let error = range.magnitude * precision + axis.slack * axis.width;
            if lookup != Lookup::Double {
                check(axis, scalar, range.magnitude, error)?;
            }
            let mut row = match lookup {
                Lookup::Double => exact_row(axis),
                Lookup::Float => float_row(axis, &range),
                Lookup::Integer => integer_row(axis, &range),
            };
            if has_unbounded {
                let [below, above] = axis.unbounded.map(u8::from);
                row += &format!(", {below}, {above}");
            }
            finder.rows.push(format!("{{{row}}}"));
            finder.noises.push(axis.noise - error);
            finder.scales.push(range.scale());
        }
        Ok(finder)
    }
}

/// The range of an axis with, if it is periodic, `TURNS` more turns on either side.
struct Unwrapped {
    lo: f64,
    cells: f64,
    /// The largest absolute value in it.
    magnitude: f64,
}

impl Unwrapped {
    fn new(axis: &Axis) -> Self {
        let turns = if axis.periodic { TURNS } else { 0.0 };
        let lo = axis.lo - turns * axis.span();
        let hi = axis.hi + turns * axis.span();
        Self {
            lo,
            cells: axis.cells as f64 * (1.0 + 2.0 * turns),
            magnitude: lo.abs().max(hi.abs()),
        }
    }

    /// The power of two that makes the magnitude a number of 30 bits.
    fn scale(&self) -> f64 {
        2.0_f64.powi(29 - libm::ilogb(self.magnitude))
    }
}

fn exact_row(axis: &Axis) -> String {
    let ruler = &axis.ruler;
    let numbers = [
        axis.lo,
        axis.hi,
        axis.width,
        ruler.start,
        ruler.step,
        ruler.divisor,
    ];
    let numbers = numbers.map(|number| format!("{number:?}")).join(", ");
    format!("{numbers}, {}, {}", axis.cells, u8::from(axis.periodic))
}

fn float_row(axis: &Axis, range: &Unwrapped) -> String {
    let numbers = [range.lo, 1.0 / axis.width, range.cells];
    let numbers = numbers
        .map(|number| format!("{:?}f", number as f32))
        .join(", ");
    format!("{numbers}, {}", axis.cells)
}

/// The cells in one unit of `x` are `factor / 2^shift`, where `factor` has 31 bits.
fn integer_row(axis: &Axis, range: &Unwrapped) -> String {
    let lo = (range.lo * range.scale()).round() as i32;
    let cells_per_unit = 1.0 / (axis.width * range.scale());
    let shift = 30 - libm::ilogb(cells_per_unit);
    let factor = libm::scalbn(cells_per_unit, shift).round();
    format!("{lo}, {}, {factor}u, {shift}, {}", axis.cells, range.cells)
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
            "finding the cell of `{}` in `{scalar}` errs by up to {error:.1e}, which its noise \
             doesn't cover",
            axis.name
        );
        return Err(Error::input(message)
            .help("add that to the state's `noise` in the model, and synthesize again"));
    }
    Ok(())
}
