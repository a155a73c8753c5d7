//! The part of the page that `slices.js` draws, with its data.

use crate::plant::grid::abstraction::Block;
use crate::plant::grid::controller::GridController;
use crate::plant::grid::problem::Axis;
use crate::plant::sampled::run::Run;
use askama::Template;
use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde_json::{Value, json};

/// A finer grid is sampled.
const MAX_CELLS: usize = 1 << 22;
const MAX_SIDE: usize = 600;
const MAX_POINTS: usize = 4000;

const SCRIPT: &str = include_str!("slices.js");

#[derive(Template)]
#[template(path = "plant/grid/plot/slices.html.in", escape = "html")]
struct Slices {
    is_sampled: bool,
    height: u32,
    /// JSON without a `<`, so that no name can end its script.
    data: String,
}

pub fn section(controller: &GridController, run: &Run, plane: Option<[usize; 2]>) -> String {
    let axes = &controller.problem.model.axes;
    let shown = shown_cells(axes);
    let describe = |(axis, cells): (&Axis, &usize)| -> Value {
        json!({ "name": axis.name, "lo": axis.lo, "hi": axis.hi, "cells": cells })
    };
    let data = json!({
        "axes": Vec::from_iter(axes.iter().zip(&shown).map(describe)),
        "plane": plane.map_or(vec![0], Vec::from),
        "winning": BASE64.encode(winning_bits(controller, &shown)),
        "path": thinned_path(run),
    });
    let slices = Slices {
        is_sampled: axes
            .iter()
            .zip(&shown)
            .any(|(axis, &cells)| cells < axis.cells),
        height: if plane.is_some() { 620 } else { 160 },
        data: data.to_string().replace('<', "\\u003c"),
    };
    slices.to_string()
}

/// How many cells of each axis the page gets.
fn shown_cells(axes: &[Axis]) -> Vec<usize> {
    let mut shown: Vec<usize> = axes.iter().map(|axis| axis.cells.min(MAX_SIDE)).collect();
    while shown.iter().product::<usize>() > MAX_CELLS
        && let Some(longest) = shown.iter_mut().max()
    {
        *longest = longest.div_ceil(2);
    }
    shown
}

/// A bit for each cell that is shown, which is that of the grid's cell at its middle.
fn winning_bits(controller: &GridController, shown: &[usize]) -> Vec<u8> {
    let GridController { problem, strategy } = controller;
    let winning = strategy.winning();
    let mut bits = vec![0; shown.iter().product::<usize>().div_ceil(8)];
    let mut position = 0;
    Block::new(shown.iter().map(|&cells| 0..cells)).each_cell(|sample| {
        let mut cell = *sample;
        for (at, axis) in problem.model.axes.iter().enumerate() {
            cell[at] = (2 * sample[at] + 1) * axis.cells / (2 * shown[at]);
        }
        let (word, lane) = strategy.layout.locate(&cell);
        bits[position / 8] |= ((winning[word] >> lane & 1) as u8) << (position % 8);
        position += 1;
    });
    bits
}

/// Evenly spaced points that end with the run's last. Each is the time, then the state.
fn thinned_path(run: &Run) -> Vec<Vec<f64>> {
    let stride = run.path.len().div_ceil(MAX_POINTS);
    let points = run.path.iter().rev().step_by(stride).rev();
    points
        .map(|(time, state)| [&[*time], &state[..]].concat())
        .collect()
}
