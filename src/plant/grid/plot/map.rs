//! The map: the winning set, the formula's regions and the trajectory, over two states.

use super::layers::{Layer, layers};
use super::projection::turn;
use super::view::View;
use crate::output::canvas::{
    Area, BLUE, Chart, Drawn, INK, PIXEL, Picture, WIDTH, font, frame, pen, strokes, tick,
};
use crate::plant::grid::controller::GridController;
use crate::plant::sampled::run::Run;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// The margins around the plotting area.
const LEFT: u32 = 78 * PIXEL;
const RIGHT: u32 = 202 * PIXEL;
const TOP: u32 = 46 * PIXEL;
const BOTTOM: u32 = 56 * PIXEL;

/// The trajectory starts at a ring and ends at a dot.
const START: RGBColor = WHITE;
const END: RGBColor = BLUE;

pub struct Map<'a> {
    pub controller: &'a GridController,
    pub run: &'a Run,
    /// Its axes. A plant with one state has time across instead.
    pub plane: Option<[usize; 2]>,
}

impl<'a> Map<'a> {
    pub fn picture(self) -> Picture<'a> {
        let view = View::new(self.controller, self.plane, self.run.duration());
        // Two axes of like length are drawn to one scale, as a floor plan should be.
        let [across, up] = view.bounds.map(|[lo, hi]| hi - lo);
        let is_to_scale = self.plane.is_some() && (0.4..=1.3).contains(&(up / across));
        let aspect = if is_to_scale { up / across } else { 0.75 };
        let height = (f64::from(WIDTH - LEFT - RIGHT) * aspect) as u32 + TOP + BOTTOM;
        Picture::new(height, move |area| draw(&view, self.run, area))
    }
}

fn draw(view: &View, run: &Run, area: &Area) -> Drawn {
    let title = shortened(&view.controller.problem.spec.description, 80);
    area.draw_text(&title, &flush_left(19), (LEFT as i32, TOP as i32 / 2))?;
    let [across, up] = view.bounds;
    let mut chart = ChartBuilder::on(area)
        .margin_top(TOP)
        .margin_right(RIGHT)
        .x_label_area_size(BOTTOM)
        .margin_left(8 * PIXEL)
        .y_label_area_size(LEFT - 8 * PIXEL)
        .build_cartesian_2d(across[0]..across[1], up[0]..up[1])?;
    let layers = layers(view);
    for layer in &layers {
        draw_layer(view, layer, &mut chart)?;
    }
    draw_axes(view, &mut chart)?;
    draw_trajectory(view, run, &mut chart, area)?;
    draw_legend(&layers, area)
}

fn draw_layer(view: &View, layer: &Layer, chart: &mut Chart) -> Drawn {
    chart.draw_series(
        layer
            .rectangles
            .iter()
            .map(|&[[left, right], [bottom, top]]| {
                let corners = [view.clamp((left, top)), view.clamp((right, bottom))];
                Rectangle::new(corners, layer.colour.filled())
            }),
    )?;
    chart.draw_series(layer.outline.iter().map(|&sides| {
        let corners = frame(sides).into_iter().map(|corner| view.clamp(corner));
        PathElement::new(Vec::from_iter(corners), layer.border())
    }))?;
    Ok(())
}

fn draw_axes(view: &View, chart: &mut Chart) -> Drawn {
    let states = &view.controller.problem.model.axes;
    let [x_name, y_name] = view
        .axes
        .map(|axis| axis.map_or("time", |axis| &states[axis].name));
    let [across, up] = view.bounds;
    chart
        .configure_mesh()
        .disable_mesh()
        .x_labels(8)
        .y_labels(8)
        .x_label_formatter(&|&x| tick(x, across))
        .y_label_formatter(&|&y| tick(y, up))
        .x_desc(x_name)
        .y_desc(y_name)
        .label_style(font(17))
        .axis_desc_style(font(19))
        .axis_style(pen(INK, 1))
        .set_all_tick_mark_size(4 * PIXEL)
        .draw()?;
    chart.draw_series([PathElement::new(frame(view.bounds), pen(INK, 1))])?;
    Ok(())
}

fn draw_trajectory(view: &View, run: &Run, chart: &mut Chart, area: &Area) -> Drawn {
    let states = &view.controller.problem.model.axes;
    let turns = view
        .axes
        .map(|axis| axis.map_or(f64::INFINITY, |axis| turn(&states[axis])));
    let place = |(time, state): &(f64, Vec<f64>)| {
        let [x, y] = view.axes.map(|axis| axis.map_or(*time, |axis| state[axis]));
        view.clamp((x, y))
    };
    for stroke in strokes(run.path.iter().map(place), turns) {
        chart.draw_series(LineSeries::new(stroke, pen(BLUE, 2)))?;
    }
    // The chart counts from the corner of the whole picture, and the area from its own.
    let (left, top) = area.get_base_pixel();
    for (point, fill) in [(run.path.last(), END), (run.path.first(), START)] {
        if let Some(point) = point {
            let (x, y) = chart.backend_coord(&place(point));
            draw_marker((x - left, y - top), fill, area)?;
        }
    }
    Ok(())
}

fn draw_marker(centre: (i32, i32), fill: RGBColor, area: &Area) -> Drawn {
    area.draw(&Circle::new(centre, 5 * PIXEL, fill.filled()))?;
    area.draw(&Circle::new(centre, 5 * PIXEL, pen(BLUE, 2)))
}

/// Three rows for the trajectory, then one for each layer that there is room for.
fn draw_legend(layers: &[Layer], area: &Area) -> Drawn {
    let pixels = |count: i32| count * PIXEL as i32;
    let left = (WIDTH - RIGHT + 16 * PIXEL) as i32;
    let middle = left + pixels(9);
    let right = left + pixels(18);
    // Writes a row's name, and gives the height for its symbol.
    let label = |row: usize, name: &str| {
        let y = TOP as i32 + pixels(9 + 24 * row as i32);
        let drawn = area.draw_text(
            &shortened(name, 23),
            &flush_left(16),
            (left + pixels(26), y),
        );
        drawn.map(|()| y)
    };
    let y = label(0, "trajectory")?;
    area.draw(&PathElement::new([(left, y), (right, y)], pen(BLUE, 2)))?;
    draw_marker((middle, label(1, "start")?), START, area)?;
    draw_marker((middle, label(2, "end")?), END, area)?;
    let (_, height) = area.dim_in_pixel();
    let rows = (height - TOP) / (24 * PIXEL);
    for (row, layer) in (3..rows as usize).zip(layers) {
        let y = label(row, &layer.name)?;
        let top = y - pixels(7);
        let bottom = y + pixels(7);
        area.draw(&Rectangle::new(
            [(left, top), (right, bottom)],
            layer.colour.filled(),
        ))?;
        area.draw(&PathElement::new(
            frame([[left, right], [top, bottom]]),
            layer.border(),
        ))?;
    }
    Ok(())
}

fn flush_left(size: u32) -> TextStyle<'static> {
    font(size).pos(Pos::new(HPos::Left, VPos::Center))
}

/// On one line, and with at most `length` characters.
fn shortened(text: &str, length: usize) -> String {
    let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
    if words.chars().count() <= length {
        words
    } else {
        words.chars().take(length - 1).chain(['…']).collect()
    }
}
