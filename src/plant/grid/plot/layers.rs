//! What lies under the map's trajectory: the winning set, and the regions of the formula.

use super::projection::{Pixel, Projection, Rectangle};
use super::view::View;
use crate::output::canvas::{INK, REGION_COLOURS, pen};
use crate::plant::grid::abstraction::{Label, Mask};
use crate::plant::grid::controller::GridController;
use crate::plant::grid::problem::{Predicate, Shape, Sides};
use plotters::style::{Color, RGBAColor, RGBColor, ShapeStyle};

const ALWAYS_WINNING: RGBColor = RGBColor(198, 222, 241);
const PARTLY_WINNING: RGBColor = RGBColor(229, 240, 249);
const OBSTACLE: RGBColor = RGBColor(88, 88, 88);

/// Rectangles with one entry in the legend.
pub struct Layer {
    pub name: String,
    pub colour: RGBAColor,
    pub rectangles: Vec<Rectangle>,
    pub outline: Vec<Rectangle>,
}

impl Layer {
    pub fn border(&self) -> ShapeStyle {
        let RGBAColor(red, green, blue, _) = self.colour;
        if self.outline.is_empty() {
            pen(INK.mix(0.4), 1)
        } else {
            pen(RGBColor(red, green, blue), 2)
        }
    }
}

/// From the back to the front.
pub fn layers(view: &View) -> Vec<Layer> {
    let winning = view.controller.strategy.winning();
    let mut layers = Vec::from(winning_layers(view, &winning));
    layers.extend(region_layers(view, &winning));
    layers.retain(|layer| !layer.rectangles.is_empty());
    layers
}

fn winning_layers(view: &View, winning: &[u64]) -> [Layer; 2] {
    let model = &view.controller.problem.model;
    let layout = &view.controller.strategy.layout;
    let seen = Projection::new(model, layout, view.axes, |at| winning[layout.word(at)]);
    let hidden: Vec<&str> = model
        .state_names()
        .enumerate()
        .filter(|&(axis, _)| !view.axes.contains(&Some(axis)))
        .map(|(_, name)| name)
        .collect();
    let [always, partly] = match hidden[..] {
        [name] => [
            format!("winning, any {name}"),
            format!("winning, some {name}"),
        ],
        _ => ["winning".to_owned(), "partly winning".to_owned()],
    };
    let layer = |name, colour: RGBColor, kind| Layer {
        name,
        colour: colour.to_rgba(),
        rectangles: seen.rectangles(kind),
        outline: Vec::new(),
    };
    [
        layer(always, ALWAYS_WINNING, Pixel::FULL),
        layer(partly, PARTLY_WINNING, Pixel::MIXED),
    ]
}

/// An obstacle, which the formula forbids and in which no cell wins, is grey. Other regions are
/// coloured, the larger ones faintly and further back, so that they hide little.
fn region_layers(view: &View, winning: &[u64]) -> Vec<Layer> {
    let GridController { problem, strategy } = view.controller;
    let layout = &strategy.layout;
    let polarities = problem.spec.requirement.polarities();
    let mut colours = REGION_COLOURS.iter().cycle();
    let mut layers = Vec::new();
    for (atom, predicate) in problem.predicates() {
        let reads = predicate.shape.reads();
        let reads_only_states = reads & !problem.model.state_variables() == 0;
        if reads & view.shown_states() == 0 || !reads_only_states {
            continue;
        }
        let holds = Label::new(&problem.model, layout, &predicate.shape).holds;
        let mut layer = region(view, predicate, &holds);
        let is_forbidden = polarities[atom].negative && !polarities[atom].positive;
        let is_all_shown = reads & !view.shown_states() == 0;
        let wins_inside = |(word, &cells): (usize, &u64)| {
            cells != 0 && cells & holds.word(&layout.coordinates(word)) != 0
        };
        if is_forbidden && is_all_shown && !winning.iter().enumerate().any(wins_inside) {
            // A wall of no width has nothing to fill.
            layer.outline = layer.rectangles.clone();
            layer.outline.retain(|rectangle| view.is_thin(rectangle));
            layers.push(layer);
            continue;
        }
        // A region that fills the map shows nothing.
        let size = view.coverage(&layer.rectangles);
        if let Some(colour) = colours.next()
            && size < 0.999
        {
            layer.colour = colour.mix(if size > 0.1 { 0.12 } else { 0.75 });
            layers.push(layer);
        }
    }
    let size = |layer: &Layer| view.coverage(&layer.rectangles);
    layers.sort_by(|a, b| size(b).total_cmp(&size(a)));
    layers
}

/// Where a predicate holds for some values of the hidden states, in grey.
fn region(view: &View, predicate: &Predicate, holds: &Mask) -> Layer {
    let layer = |rectangles, outline| Layer {
        name: predicate.name.clone(),
        colour: OBSTACLE.to_rgba(),
        rectangles,
        outline,
    };
    if let Shape::Boxes(boxes) = &predicate.shape {
        let flatten = |sides| view.axes.map(|axis| side(sides, axis));
        let rectangles: Vec<Rectangle> = boxes.iter().map(flatten).collect();
        return layer(rectangles.clone(), rectangles);
    }
    let GridController { problem, strategy } = view.controller;
    let seen = Projection::new(&problem.model, &strategy.layout, view.axes, |at| {
        holds.word(at)
    });
    let rectangles = [seen.rectangles(Pixel::FULL), seen.rectangles(Pixel::MIXED)];
    layer(rectangles.concat(), seen.outline())
}

/// How far a box reaches along `axis`.
fn side(sides: &Sides, axis: Option<usize>) -> [f64; 2] {
    let found = sides.iter().find(|&&(own, _)| Some(own) == axis);
    found.map_or([f64::NEG_INFINITY, f64::INFINITY], |&(_, range)| range)
}
