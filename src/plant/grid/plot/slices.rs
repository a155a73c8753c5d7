//! The part of the page that `slices.js` draws, with its data.

use crate::plant::grid::abstraction::Block;
use crate::plant::grid::controller::GridController;
use crate::plant::sampled::run::Run;
use base64::Engine;
use serde_json::json;

/// A finer grid is sampled.
const MAX_CELLS: usize = 1 << 22;
const MAX_SIDE: usize = 600;
const MAX_POINTS: usize = 4000;

pub fn section(
    GridController { problem, strategy }: &GridController,
    run: &Run,
    plane: Option<[usize; 2]>,
) -> String {
    let axes = &problem.model.axes;
    let mut shown: Vec<usize> = axes.iter().map(|axis| axis.cells.min(MAX_SIDE)).collect();
    while shown.iter().product::<usize>() > MAX_CELLS {
        shown
            .iter_mut()
            .max()
            .into_iter()
            .for_each(|longest| *longest = longest.div_ceil(2));
    }
    let (winning, mut bits, mut places) = (
        strategy.winning(),
        vec![0_u8; shown.iter().product::<usize>().div_ceil(8)],
        0..,
    );
    Block::new(shown.iter().map(|&count| 0..count)).each_cell(|sample| {
        let mut cell = *sample;
        cell.iter_mut()
            .zip(axes.iter().zip(&shown))
            .for_each(|(index, (axis, count))| {
                *index = (2 * *index + 1) * axis.cells / (2 * count)
            });
        let (word, lane) = strategy.layout.locate(&cell);
        places
            .next()
            .into_iter()
            .for_each(|at: usize| bits[at / 8] |= ((winning[word] >> lane & 1) as u8) << (at % 8));
    });
    let points = run
        .path
        .rchunks(run.path.len().div_ceil(MAX_POINTS))
        .rev()
        .filter_map(<[_]>::last);
    let data = json!({
        "axes": axes.iter().zip(&shown).map(|(axis, cells)| json!({ "name": axis.name, "lo": axis.lo, "hi": axis.hi, "cells": cells })).collect::<Vec<_>>(),
        "plane": plane.map_or(vec![0], Vec::from),
        "winning": base64::engine::general_purpose::STANDARD.encode(bits),
        "path": points.map(|(time, state)| [&[*time], &state[..]].concat()).collect::<Vec<_>>(),
    });
    let is_sampled = axes
        .iter()
        .zip(&shown)
        .any(|(axis, &count)| count < axis.cells);
    format!(
        "<p>A run may start in the blue cells. <span id=\"count\"></span>{}</p>\n\
         <canvas id=\"slice\" width=\"720\" height=\"{}\"></canvas>\n<div id=\"sliders\"></div>\n<p><button id=\"play\">Play</button></p>\n\
         <script id=\"data\" type=\"application/json\">{}</script>\n<script>\n{}</script>",
        if is_sampled {
            " The grid is finer, and these are a sample of its cells."
        } else {
            ""
        },
        if plane.is_some() { 620 } else { 160 },
        data.to_string().replace('<', "\\u003c"),
        include_str!("slices.js"),
    )
}
