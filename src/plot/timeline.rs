//! A panel over time for each state, input and signal.

use super::{
    Area, BLUE, Drawn, Figure, GREEN, INK, PIXEL, VERMILION, font, frame, pen, strokes, tick, turn,
};
use crate::controller::Kind;
use crate::problem::discrete::Variable;
use crate::sim::Sample;
use plotters::prelude::*;

pub const PANEL: u32 = 104 * PIXEL;
pub const TIME_AXIS: u32 = 52 * PIXEL;
const GRID: RGBColor = RGBColor(228, 228, 228);

pub struct Panel<'a> {
    pub name: &'a str,
    pub colour: RGBColor,
    pub strokes: Vec<Vec<(f64, f64)>>,
    /// Values to keep in view besides the curve's.
    pub levels: Vec<f64>,
    /// For a quantity that takes whole values: the names of those from 0 on, if they have any.
    pub names: Option<&'a [String]>,
}

pub fn height(figure: &Figure) -> u32 {
    let problem = figure.controller.problem();
    let inputs = if matches!(figure.controller.kind, Kind::Grid(_)) {
        problem.inputs().len()
    } else {
        0
    };
    PANEL * (problem.states().len() + inputs + problem.signals().len()) as u32 + TIME_AXIS
}

/// A value that is held from each sample to the next.
fn staircase(figure: &Figure, value: impl Fn(&Sample) -> Option<f64>) -> Vec<Vec<(f64, f64)>> {
    let mut points: Vec<(f64, f64)> = Vec::new();
    for (step, sample) in figure.run.samples.iter().enumerate() {
        let (time, last) = (
            step as f64 * figure.run.period,
            points.last().map(|point| point.1),
        );
        if let Some(value) = value(sample).filter(|&value| last != Some(value)) {
            points.extend(last.into_iter().chain([value]).map(|level| (time, level)));
        }
    }
    points.extend(points.last().map(|point| (figure.run.duration(), point.1)));
    strokes(points.into_iter(), [f64::INFINITY; 2])
}

fn panels<'a>(figure: &Figure<'a>) -> Vec<Panel<'a>> {
    let (problem, mut panels) = match &figure.controller.kind {
        Kind::Grid(grid) => (&grid.problem, Vec::new()),
        Kind::Discrete(game) => {
            let panel = |(at, variable): (usize, &'a Variable)| Panel {
                name: &variable.name,
                colour: if variable.is_controlled {
                    VERMILION
                } else {
                    BLUE
                },
                strokes: staircase(figure, |sample| Some(sample.state[at])),
                levels: [0, variable.size - 1].map(|code| variable.value(code))
                    [..if variable.size <= 16 { 2 } else { 0 }]
                    .to_vec(),
                names: Some(&variable.symbols),
            };
            return game
                .problem
                .rules
                .variables
                .iter()
                .enumerate()
                .map(panel)
                .collect();
        }
    };
    for (at, axis) in problem.model.axes.iter().enumerate() {
        let strokes = strokes(
            figure
                .run
                .path
                .iter()
                .map(|(time, state)| (*time, state[at])),
            [f64::INFINITY, turn(axis)],
        );
        let start = figure.run.samples[0].state[at];
        panels.push(Panel {
            name: &axis.name,
            colour: BLUE,
            strokes,
            levels: vec![start - axis.width, start + axis.width],
            names: None,
        });
    }
    for (at, input) in problem.model.inputs.iter().enumerate() {
        let strokes = staircase(figure, |sample| Some(sample.input.as_ref()?[at]));
        panels.push(Panel {
            name: &input.name,
            colour: VERMILION,
            strokes,
            levels: input.values.clone(),
            names: None,
        });
    }
    for (at, name) in problem.signals.iter().enumerate() {
        let strokes = staircase(figure, |sample| Some(f64::from(sample.signals[at])));
        panels.push(Panel {
            name,
            colour: GREEN,
            strokes,
            levels: vec![0.0, 1.0],
            names: Some(&[]),
        });
    }
    panels
}

pub fn draw(figure: &Figure, area: &Area) -> Drawn {
    draw_panels(&panels(figure), figure.run.duration(), 82 * PIXEL, area)
}

/// The frames start at `left`.
pub fn draw_panels(panels: &[Panel], duration: f64, left: u32, area: &Area) -> Drawn {
    let breaks: Vec<u32> = (1..panels.len() as u32).map(|at| at * PANEL).collect();
    for (at, (panel, area)) in panels
        .iter()
        .zip(area.split_by_breakpoints::<u32, u32, _, _>([], breaks))
        .enumerate()
    {
        let values = panel
            .strokes
            .iter()
            .flatten()
            .map(|point| point.1)
            .chain(panel.levels.iter().copied());
        let (lo, hi) = values
            .map(|value| value.clamp(-1e150, 1e150))
            .fold((f64::MAX, f64::MIN), |(lo, hi), value| {
                (lo.min(value), hi.max(value))
            });
        let margin = if hi - lo > 1e-12 * hi.abs() {
            0.12 * (hi - lo)
        } else {
            1.0 + 0.1 * hi.abs()
        };
        let (range, is_last) = ([lo - margin, hi + margin], at + 1 == panels.len());
        let mut chart = ChartBuilder::on(&area)
            .margin_top(12 * PIXEL)
            .margin_right(24 * PIXEL)
            .margin_left(left - 74 * PIXEL)
            .x_label_area_size(if is_last { TIME_AXIS } else { 0 })
            .y_label_area_size(74 * PIXEL)
            .build_cartesian_2d(0.0..duration, range[0]..range[1])?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(pen(GRID, 1))
            .x_labels(10)
            .y_labels(if panel.names.is_some() && hi - lo < 4.0 {
                (hi - lo) as usize + 1
            } else {
                4
            })
            .x_label_formatter(&|&time| tick(time, [0.0, duration]))
            .y_label_formatter(&|&value| match panel.names {
                Some(_) if value.fract() != 0.0 => String::new(),
                Some(names @ [_, ..]) => names
                    .get(value as usize)
                    .filter(|_| value >= 0.0)
                    .cloned()
                    .unwrap_or_default(),
                _ => tick(value, range),
            })
            .x_desc("time")
            .y_desc(panel.name)
            .label_style(font(16))
            .axis_desc_style(font(19))
            .axis_style(pen(INK, 1))
            .set_all_tick_mark_size(4 * PIXEL)
            .draw()?;
        chart.draw_series([PathElement::new(
            frame([[0.0, duration], range]),
            pen(INK, 1),
        )])?;
        for stroke in &panel.strokes {
            chart.draw_series(LineSeries::new(
                stroke.iter().copied(),
                pen(panel.colour, 2),
            ))?;
        }
    }
    Ok(())
}
