//! Figures of a run, as SVG. Text is left to the viewer, so no font library is needed.

mod map;
mod play;
mod projection;
mod timeline;

use crate::controller::{Controller, Kind};
use crate::error::{Error, Result};
use crate::sim::Run;
use map::Map;
use plotters::coord::Shift;
use plotters::prelude::*;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// After the colours of Okabe and Ito, which stay distinct to colour-blind readers.
const BLUE: RGBColor = RGBColor(0, 114, 178);
const VERMILION: RGBColor = RGBColor(213, 94, 0);
const GREEN: RGBColor = RGBColor(0, 158, 115);
const REGION_COLOURS: [RGBColor; 5] = [
    GREEN,
    RGBColor(230, 159, 0),
    RGBColor(204, 121, 167),
    VERMILION,
    RGBColor(200, 188, 36),
];
const INK: RGBColor = RGBColor(34, 34, 34);

/// `plotters` rounds to whole units, which would make curves jagged. So a pixel has many units.
const PIXEL: u32 = 10;
const WIDTH: u32 = 760 * PIXEL;

fn font(size: u32) -> TextStyle<'static> {
    ("sans-serif", size * PIXEL).into_font().color(&INK)
}

fn pen(colour: impl Color, pixels: u32) -> ShapeStyle {
    colour.stroke_width(pixels * PIXEL)
}

/// The outline of a rectangle. `plotters` would draw its own too thin to see.
fn frame<T: Copy>([[left, right], [bottom, top]]: [[T; 2]; 2]) -> Vec<(T, T)> {
    vec![
        (left, bottom),
        (right, bottom),
        (right, top),
        (left, top),
        (left, bottom),
    ]
}

/// A tick's number, without the noise in its last digits.
fn tick(value: f64, range: [f64; 2]) -> String {
    let rounded: f64 = format!("{value:.11e}").parse().unwrap_or(value);
    match rounded.abs() {
        size if size < 1e-9 * (range[1] - range[0]) => "0".to_owned(),
        size if !(1e-4..1e6).contains(&size) => format!("{rounded:e}"),
        _ => rounded.to_string(),
    }
    .replace('-', "−")
}

/// Cuts a curve where it crosses the seam of a periodic axis, and thins it to what can be seen.
fn strokes(
    points: impl ExactSizeIterator<Item = (f64, f64)>,
    turns: [f64; 2],
) -> Vec<Vec<(f64, f64)>> {
    let (count, mut strokes) = (points.len(), Vec::<Vec<(f64, f64)>>::new());
    for (_, point) in points
        .enumerate()
        .filter(|(at, _)| at % count.div_ceil(20_000) == 0 || at + 1 == count)
    {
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

fn turn(axis: &crate::problem::Axis) -> f64 {
    if axis.periodic {
        axis.span()
    } else {
        f64::INFINITY
    }
}

/// The pictures of one run of a controller.
#[derive(Clone, Copy, Debug)]
pub struct Figure<'a> {
    pub(crate) controller: &'a Controller,
    pub(crate) run: &'a Run,
    pub(crate) plane: Option<[usize; 2]>,
}

impl<'a> Figure<'a> {
    /// `run` must be a run of `controller`. The map is over the states `axes`, by default the first two.
    pub fn new(controller: &'a Controller, run: &'a Run, axes: Option<[&str; 2]>) -> Result<Self> {
        Ok(Self {
            controller,
            run,
            plane: controller.problem().plane(axes)?,
        })
    }

    fn chart(&self) -> Option<Map<'a>> {
        let Kind::Grid(controller) = &self.controller.kind else {
            return None;
        };
        Some(Map {
            controller,
            run: self.run,
            plane: self.plane,
        })
    }

    /// The regions, the winning set and the trajectory. A discrete game has no map.
    pub fn map(&self) -> Result<Option<String>> {
        self.chart()
            .map(|map| render(map::height(&map), |area| map::draw(&map, area)))
            .transpose()
    }

    /// The states, inputs and signals over time.
    pub fn timeline(&self) -> Result<String> {
        render(timeline::height(self), |area| timeline::draw(self, area))
    }

    /// The map, if there is one, above the timeline.
    pub fn both(&self) -> Result<String> {
        let Some(map) = self.chart() else {
            return self.timeline();
        };
        render(map::height(&map) + timeline::height(self), |area| {
            let (upper, lower) = area.split_vertically(map::height(&map));
            map::draw(&map, &upper)?;
            timeline::draw(self, &lower)
        })
    }
}

fn render(height: u32, draw: impl FnOnce(&Area) -> Drawn) -> Result<String> {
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
        // Otherwise viewers show hairlines between rectangles that touch, and spikes at sharp turns.
        .replace("<rect ", "<rect shape-rendering=\"crispEdges\" ")
        .replace("<polyline ", "<polyline stroke-linejoin=\"round\" ")
        // XML forbids these.
        .replace(|c: char| c.is_control() && c != '\n', " "))
}
