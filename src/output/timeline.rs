//! A panel over time for each quantity.

use super::canvas::{Area, Drawn, INK, PIXEL, Picture, font, frame, pen, tick};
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

pub fn picture(panels: Vec<Panel<'_>>, duration: f64) -> Picture<'_> {
    Picture::new(PANEL * panels.len() as u32 + TIME_AXIS, move |area| {
        draw_panels(&panels, duration, 82 * PIXEL, area)
    })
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
