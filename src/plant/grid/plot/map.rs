//! The map: the winning set, the formula's regions and the trajectory, over two states.

use super::projection::turn;
use super::projection::{Projection, Rectangle as Sides};
use crate::expr::VariableSet;
use crate::output::canvas::{
    Area, BLUE, Drawn, INK, PIXEL, Picture, REGION_COLOURS, WIDTH, font, frame, pen, strokes, tick,
};
use crate::plant::grid::abstraction::{Label, Mask};
use crate::plant::grid::controller::GridController;
use crate::plant::grid::problem::{Predicate, Shape};
use crate::plant::sampled::run::Run;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

const ALWAYS_WINNING: RGBColor = RGBColor(198, 222, 241);
const PARTLY_WINNING: RGBColor = RGBColor(229, 240, 249);
const OBSTACLE: RGBColor = RGBColor(88, 88, 88);

/// The margins around the plotting area.
const LEFT: u32 = 78 * PIXEL;
const RIGHT: u32 = 202 * PIXEL;
const TOP: u32 = 46 * PIXEL;
const BOTTOM: u32 = 56 * PIXEL;

pub struct Map<'a> {
    pub controller: &'a GridController,
    pub run: &'a Run,
    /// Its axes. A plant with one state has time across instead.
    pub plane: Option<[usize; 2]>,
}

impl<'a> Map<'a> {
    pub fn picture(self) -> Picture<'a> {
        Picture::new(height(&self), move |area| draw(&self, area))
    }
}

/// Rectangles with one entry in the legend.
struct Layer {
    name: String,
    colour: RGBAColor,
    rectangles: Vec<Sides>,
    outline: Vec<Sides>,
}

impl Layer {
    fn border(&self) -> ShapeStyle {
        let RGBAColor(red, green, blue, _) = self.colour;
        if self.outline.is_empty() {
            pen(INK.mix(0.4), 1)
        } else {
            pen(RGBColor(red, green, blue), 2)
        }
    }
}

fn axes(map: &Map) -> [Option<usize>; 2] {
    map.plane.map_or([None, Some(0)], |plane| plane.map(Some))
}

fn ranges(map: &Map) -> Sides {
    let all = &map.controller.problem.model.axes;
    axes(map).map(|axis| {
        axis.map_or([0.0, map.run.duration()], |axis| {
            [all[axis].lo, all[axis].hi]
        })
    })
}

/// Two axes of like length are drawn to one scale, as a floor plan should be.
fn height(map: &Map) -> u32 {
    let [across, up] = ranges(map).map(|[lo, hi]| hi - lo);
    let aspect = if map.plane.is_some() && (0.4..=1.3).contains(&(up / across)) {
        up / across
    } else {
        0.75
    };
    (f64::from(WIDTH - LEFT - RIGHT) * aspect) as u32 + TOP + BOTTOM
}

fn winning_layers(map: &Map, winning: &[u64]) -> [Layer; 2] {
    let (model, strategy) = (&map.controller.problem.model, &map.controller.strategy);
    let seen = Projection::new(model, &strategy.layout, axes(map), |at| {
        winning[strategy.layout.word(at)]
    });
    let hidden: Vec<&str> = model
        .state_names()
        .enumerate()
        .filter(|(axis, _)| !axes(map).contains(&Some(*axis)))
        .map(|found| found.1)
        .collect();
    let layer = |name: String, colour: RGBColor, full| Layer {
        name,
        colour: colour.to_rgba(),
        rectangles: seen.rectangles(full),
        outline: Vec::new(),
    };
    let [every, some] = match hidden[..] {
        [name] => [
            format!("winning, any {name}"),
            format!("winning, some {name}"),
        ],
        _ => ["winning".to_owned(), "partly winning".to_owned()],
    };
    [
        layer(every, ALWAYS_WINNING, true),
        layer(some, PARTLY_WINNING, false),
    ]
}

/// The rectangles in which a predicate holds for some values of the hidden states, and their outline.
fn region(map: &Map, predicate: &Predicate, holds: &Mask) -> [Vec<Sides>; 2] {
    let (model, layout) = (
        &map.controller.problem.model,
        &map.controller.strategy.layout,
    );
    let Shape::Boxes(boxes) = &predicate.shape else {
        let seen = Projection::new(model, layout, axes(map), |at| holds.word(at));
        return [
            [seen.rectangles(true), seen.rectangles(false)].concat(),
            seen.outline(),
        ];
    };
    let everywhere = [f64::NEG_INFINITY, f64::INFINITY];
    let side = |sides: &crate::plant::grid::problem::Sides, axis| {
        sides
            .iter()
            .find(|side| Some(side.0) == axis)
            .map_or(everywhere, |side| side.1)
    };
    let rectangles: Vec<Sides> = boxes
        .iter()
        .map(|sides| axes(map).map(|axis| side(sides, axis)))
        .collect();
    [rectangles.clone(), rectangles]
}

fn shown(map: &Map) -> VariableSet {
    axes(map)
        .iter()
        .flatten()
        .fold(0, |set, axis| set | 1 << axis)
}

/// The share of the map that `rectangles` cover.
fn coverage(map: &Map, rectangles: &[Sides]) -> f64 {
    let share = |[lo, hi]: [f64; 2], [first, last]: [f64; 2]| {
        (hi.min(last) - lo.max(first)).max(0.0) / (last - first)
    };
    let [across, up] = ranges(map);
    rectangles
        .iter()
        .map(|sides| share(sides[0], across) * share(sides[1], up))
        .sum()
}

/// Whether a rectangle is on the map, but narrower than a line.
fn is_thin(map: &Map, sides: &Sides) -> bool {
    let shares = [0, 1].map(|side| {
        let [first, last] = ranges(map)[side];
        (sides[side][1].min(last) - sides[side][0].max(first)) / (last - first)
    });
    shares.iter().all(|&share| share >= 0.0) && shares.iter().any(|&share| share < 1e-3)
}

/// An obstacle, which the formula forbids and in which no cell wins, is grey. Other regions are
/// coloured, the larger ones faintly and further back, so that they hide little.
fn region_layers(map: &Map, winning: &[u64]) -> Vec<Layer> {
    let (problem, layout) = (&map.controller.problem, &map.controller.strategy.layout);
    let (polarities, mut colours) = (
        problem.spec.requirement.polarities(),
        REGION_COLOURS.iter().cycle(),
    );
    let layer = |(atom, predicate): (usize, &Predicate)| {
        let reads = predicate.shape.reads();
        if reads & shown(map) == 0 || reads & !problem.model.state_variables() != 0 {
            return None;
        }
        let holds = Label::new(&problem.model, layout, &predicate.shape).holds;
        let [rectangles, outline] = region(map, predicate, &holds);
        let is_obstacle = polarities[atom].negative
            && !polarities[atom].positive
            && reads & !shown(map) == 0
            && winning.iter().enumerate().all(|(word, &cells)| {
                cells == 0 || cells & holds.word(&layout.coordinates(word)) == 0
            });
        let (name, size) = (predicate.name.clone(), coverage(map, &rectangles));
        if is_obstacle {
            // A wall of no width has nothing to fill.
            let outline = rectangles
                .iter()
                .copied()
                .filter(|sides| is_thin(map, sides))
                .collect();
            return Some(Layer {
                name,
                colour: OBSTACLE.to_rgba(),
                rectangles,
                outline,
            });
        }
        // A region that fills the map shows nothing.
        let colour = *colours.next().filter(|_| size < 0.999)?;
        Some(Layer {
            name,
            colour: colour.mix(if size > 0.1 { 0.12 } else { 0.75 }),
            rectangles,
            outline,
        })
    };
    let mut layers: Vec<Layer> = problem.predicates().filter_map(layer).collect();
    layers.sort_by(|a, b| coverage(map, &b.rectangles).total_cmp(&coverage(map, &a.rectangles)));
    layers
}

fn shortened(text: &str, length: usize) -> String {
    let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
    if words.chars().count() <= length {
        words
    } else {
        words.chars().take(length - 1).chain(['…']).collect()
    }
}

fn draw(map: &Map, area: &Area) -> Drawn {
    let (problem, [across, up]) = (&map.controller.problem, ranges(map));
    let states = axes(map).map(|axis| axis.map(|axis| &problem.model.axes[axis]));
    let title = font(19).pos(Pos::new(HPos::Left, VPos::Center));
    area.draw_text(
        &shortened(&problem.spec.description, 80),
        &title,
        (LEFT as i32, TOP as i32 / 2),
    )?;
    let mut chart = ChartBuilder::on(area)
        .margin_top(TOP)
        .margin_right(RIGHT)
        .x_label_area_size(BOTTOM)
        .margin_left(8 * PIXEL)
        .y_label_area_size(LEFT - 8 * PIXEL)
        .build_cartesian_2d(across[0]..across[1], up[0]..up[1])?;

    let winning = map.controller.strategy.winning();
    let layers: Vec<Layer> = winning_layers(map, &winning)
        .into_iter()
        .chain(region_layers(map, &winning))
        .filter(|layer| !layer.rectangles.is_empty())
        .collect();
    let clamp = |(x, y): (f64, f64)| (x.clamp(across[0], across[1]), y.clamp(up[0], up[1]));
    for layer in &layers {
        let corners = layer
            .rectangles
            .iter()
            .map(|[x, y]| [clamp((x[0], y[1])), clamp((x[1], y[0]))]);
        chart.draw_series(corners.map(|corners| Rectangle::new(corners, layer.colour.filled())))?;
        let outlines = layer
            .outline
            .iter()
            .map(|&sides| frame(sides).into_iter().map(clamp).collect::<Vec<_>>());
        chart.draw_series(outlines.map(|points| PathElement::new(points, layer.border())))?;
    }
    let [x_name, y_name] = states.map(|axis| axis.map_or("time", |axis| &axis.name));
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
    chart.draw_series([PathElement::new(frame([across, up]), pen(INK, 1))])?;

    let place = |(time, state): &(f64, Vec<f64>)| {
        let [x, y] = axes(map).map(|axis| axis.map_or(*time, |axis| state[axis]));
        clamp((x, y))
    };
    let path = &map.run.path;
    for stroke in strokes(
        path.iter().map(place),
        states.map(|axis| axis.map_or(f64::INFINITY, turn)),
    ) {
        chart.draw_series(LineSeries::new(stroke, pen(BLUE, 2)))?;
    }
    for (point, is_start) in path
        .last()
        .map(|end| (end, false))
        .into_iter()
        .chain(path.first().map(|start| (start, true)))
    {
        marker(
            area,
            chart.backend_coord(&place(point)),
            area.get_base_pixel(),
            is_start,
        )?;
    }
    legend(area, &layers)
}

/// A ring for the start and a dot for the end, at a point of the whole picture.
fn marker(area: &Area, (x, y): (i32, i32), (left, top): (i32, i32), is_start: bool) -> Drawn {
    area.draw(&Circle::new(
        (x - left, y - top),
        5 * PIXEL,
        if is_start { WHITE } else { BLUE }.filled(),
    ))?;
    area.draw(&Circle::new((x - left, y - top), 5 * PIXEL, pen(BLUE, 2)))
}

fn legend(area: &Area, layers: &[Layer]) -> Drawn {
    let (x, rows) = (
        (WIDTH - RIGHT + 16 * PIXEL) as i32,
        (area.dim_in_pixel().1 - TOP) / (24 * PIXEL),
    );
    let pixels = |count: i32| count * PIXEL as i32;
    let mut places = (0..).map(|row| TOP as i32 + pixels(9 + 24 * row));
    let mut entry = |name: &str| {
        let y = places.next().unwrap_or(0);
        area.draw_text(
            &shortened(name, 23),
            &font(16).pos(Pos::new(HPos::Left, VPos::Center)),
            (x + pixels(26), y),
        )
        .map(|()| y)
    };
    let y = entry("trajectory")?;
    area.draw(&PathElement::new(
        [(x, y), (x + pixels(18), y)],
        pen(BLUE, 2),
    ))?;
    marker(area, (x + pixels(9), entry("start")?), (0, 0), true)?;
    marker(area, (x + pixels(9), entry("end")?), (0, 0), false)?;
    for layer in layers.iter().take(rows as usize - 3) {
        let y = entry(&layer.name)?;
        let [across, up] = [[x, x + pixels(18)], [y - pixels(7), y + pixels(7)]];
        area.draw(&Rectangle::new(
            [(across[0], up[0]), (across[1], up[1])],
            layer.colour.filled(),
        ))?;
        area.draw(&PathElement::new(frame([across, up]), layer.border()))?;
    }
    Ok(())
}
