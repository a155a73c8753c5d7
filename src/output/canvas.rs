//! What all plots share. They are SVG. Text is left to the viewer, so no font library is needed.

use crate::base::error::{Error, Result};
use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Chart<'a, 'b> =
    ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
pub type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// After the colours of Okabe and Ito, which stay distinct to colour-blind readers.
pub const BLUE: RGBColor = RGBColor(0, 114, 178);
pub const VERMILION: RGBColor = RGBColor(213, 94, 0);
pub const GREEN: RGBColor = RGBColor(0, 158, 115);
pub const REGION_COLOURS: [RGBColor; 5] = [
    GREEN,
    RGBColor(230, 159, 0),
    RGBColor(204, 121, 167),
    VERMILION,
    RGBColor(200, 188, 36),
];
pub const INK: RGBColor = RGBColor(34, 34, 34);

/// `plotters` rounds to whole units, which would make curves jagged. So a pixel has many units.
pub const PIXEL: u32 = 10;
pub const WIDTH: u32 = 760 * PIXEL;

/// A longer curve is thinned.
const MAX_POINTS: usize = 20_000;

pub fn font(size: u32) -> TextStyle<'static> {
    ("sans-serif", size * PIXEL).into_font().color(&INK)
}

pub fn pen(colour: impl Color, pixels: u32) -> ShapeStyle {
    colour.stroke_width(pixels * PIXEL)
}

/// The outline of a rectangle. `plotters` would draw its own too thin to see.
pub fn frame<T: Copy>([[left, right], [bottom, top]]: [[T; 2]; 2]) -> Vec<(T, T)> {
    vec![
        (left, bottom),
        (right, bottom),
        (right, top),
        (left, top),
        (left, bottom),
    ]
}

/// A tick's number, without the noise in its last digits.
pub fn tick(value: f64, range: [f64; 2]) -> String {
    let rounded: f64 = format!("{value:.11e}").parse().unwrap_or(value);
    match rounded.abs() {
        size if size < 1e-9 * (range[1] - range[0]) => "0".to_owned(),
        size if !(1e-4..1e6).contains(&size) => format!("{rounded:e}"),
        _ => rounded.to_string(),
    }
    .replace('-', "−")
}

/// Cuts a curve where it crosses the seam of a periodic axis, and thins it to what can be seen.
pub fn strokes(
    points: impl ExactSizeIterator<Item = (f64, f64)>,
    turns: [f64; 2],
) -> Vec<Vec<(f64, f64)>> {
    let count = points.len();
    let stride = count.div_ceil(MAX_POINTS);
    let is_kept = |at: usize| at.is_multiple_of(stride) || at + 1 == count;
    let mut strokes = Vec::<Vec<(f64, f64)>>::new();
    for (_, point) in points.enumerate().filter(|&(at, _)| is_kept(at)) {
        let is_near = |last: &(f64, f64)| {
            (point.0 - last.0).abs() < turns[0] / 2.0 && (point.1 - last.1).abs() < turns[1] / 2.0
        };
        match strokes.last_mut() {
            Some(stroke) if stroke.last().is_some_and(is_near) => stroke.push(point),
            _ => strokes.push(vec![point]),
        }
    }
    strokes
}

/// A drawing of the page's width.
pub struct Picture<'a> {
    height: u32,
    draw: Box<dyn FnOnce(&Area) -> Drawn + 'a>,
}

impl<'a> Picture<'a> {
    pub fn new(height: u32, draw: impl FnOnce(&Area) -> Drawn + 'a) -> Self {
        Self {
            height,
            draw: Box::new(draw),
        }
    }

    pub fn svg(self) -> Result<String> {
        render(self.height, self.draw)
    }
}

pub fn stack<'a>(upper: Picture<'a>, lower: Picture<'a>) -> Picture<'a> {
    Picture::new(upper.height + lower.height, move |area| {
        let (top, bottom) = area.split_vertically(upper.height);
        (upper.draw)(&top)?;
        (lower.draw)(&bottom)
    })
}

pub fn render(height: u32, draw: impl FnOnce(&Area) -> Drawn) -> Result<String> {
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
    let drawn = area
        .fill(&WHITE)
        .and_then(|()| draw(&area))
        .and_then(|()| area.present());
    drop(area);
    drawn.map_err(|cause| Error::input(format!("cannot draw the figure: {cause}")))?;
    let size = |unit: u32| format!("width=\"{}\" height=\"{}\"", WIDTH / unit, height / unit);
    Ok(svg
        .replacen(&size(1), &size(PIXEL), 1)
        // Or viewers show hairlines between rectangles that touch, and spikes at sharp turns.
        .replace("<rect ", "<rect shape-rendering=\"crispEdges\" ")
        .replace("<polyline ", "<polyline stroke-linejoin=\"round\" ")
        // XML forbids these.
        .replace(|c: char| c.is_control() && c != '\n', " "))
}
