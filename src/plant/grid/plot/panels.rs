//! A panel over time for each state, input and signal.

use super::projection::turn;
use crate::output::canvas::{BLUE, GREEN, VERMILION, strokes};
use crate::output::timeline::Panel;
use crate::plant::grid::problem::GridProblem;
use crate::plant::sampled::panels::staircase;
use crate::plant::sampled::run::Run;

pub fn panels<'a>(problem: &'a GridProblem, run: &Run) -> Vec<Panel<'a>> {
    let mut panels = Vec::new();
    for (at, axis) in problem.model.axes.iter().enumerate() {
        let points = run.path.iter().map(|(time, state)| (*time, state[at]));
        let start = run.samples[0].state[at];
        panels.push(Panel {
            name: &axis.name,
            colour: BLUE,
            strokes: strokes(points, [f64::INFINITY, turn(axis)]),
            levels: vec![start - axis.width, start + axis.width],
            names: None,
        });
    }
    for (at, input) in problem.model.inputs.iter().enumerate() {
        panels.push(Panel {
            name: &input.name,
            colour: VERMILION,
            strokes: staircase(run, |sample| Some(sample.input.as_ref()?[at])),
            levels: input.values.clone(),
            names: None,
        });
    }
    for (at, name) in problem.signals.iter().enumerate() {
        panels.push(Panel {
            name,
            colour: GREEN,
            strokes: staircase(run, |sample| Some(f64::from(sample.signals[at]))),
            levels: vec![0.0, 1.0],
            names: Some(&[]),
        });
    }
    panels
}
