//! Grid lines that no solution falls through.
//!
//! A level or a population can sink to zero but not below it. Any enclosure would cross that line
//! by its own error, and on a grid that starts there, every cell that decays would lose.

use super::region::{Block, Region};
use crate::expr::{Interval, Tape};
use crate::plant::grid::problem::{Axis, Model};

/// How far below a line, in cells, a field that is not Lipschitz is examined. See `faces`.
pub const SKIN: f64 = 1e-9;

/// An axis, and the first cell above a line on it.
type Line = (usize, usize);

/// The first line holds for solutions that start above all of them.
#[derive(Debug)]
pub struct Floor(Vec<Line>);

/// The line worth trying: zero if that is one, or else the grid's edge.
fn candidate((index, axis): (usize, &Axis)) -> Option<Line> {
    let zero = axis.cell(0.0).filter(|&cell| axis.edge(cell) == 0.0);
    (axis.noise == 0.0 && !axis.periodic).then_some((index, zero.unwrap_or(0)))
}

/// Every state above `lines`, and every disturbance.
fn above(model: &Model, lines: &[Line]) -> Vec<Interval> {
    let mut variables = vec![Interval::WHOLE; model.axes.len()];
    lines
        .iter()
        .for_each(|&(axis, cell)| variables[axis].lo = model.axes[axis].edge(cell));
    variables.extend(
        model
            .disturbances
            .iter()
            .map(|disturbance| disturbance.range),
    );
    variables
}

/// Whether the field never points down through `line`, wherever the states are above `lines`, which
/// include it.
fn holds(model: &Model, tape: &Tape, (axis, _): Line, lines: &[Line]) -> bool {
    let skin = if tape.is_lipschitz(model.state_variables()) {
        0.0
    } else {
        SKIN
    };
    let mut variables = above(model, lines);
    variables[axis].hi = variables[axis].lo;
    lines.iter().for_each(|&(other, _)| {
        variables[other].lo = variables[other].widen(skin * model.axes[other].width).lo
    });
    tape.on_intervals(&variables, &mut Vec::new())
        .nth(axis)
        .is_some_and(|rate| rate.lo >= 0.0)
}

fn find(model: &Model, tape: &Tape) -> Vec<Floor> {
    let mut lines: Vec<Line> = model
        .axes
        .iter()
        .enumerate()
        .filter_map(candidate)
        .collect();
    while let Some(broken) = lines
        .iter()
        .position(|&line| !holds(model, tape, line, &lines))
    {
        lines.remove(broken);
    }
    let floor = |&line: &Line| {
        Floor(if holds(model, tape, line, &[line]) {
            vec![line]
        } else {
            [&[line], &lines[..]].concat()
        })
    };
    lines.iter().map(floor).collect()
}

/// The floors of a field, and the tape to enclose it by.
///
/// A field that is undefined just below the grid, as `sqrt(level)` is, is continued there. That
/// keeps every solution, and adds none if those of the continued field don't fall through the edge.
pub fn with_floors(model: &Model, tape: Tape) -> (Tape, Vec<Floor>) {
    let edges: Vec<Line> = model
        .axes
        .iter()
        .enumerate()
        .filter_map(candidate)
        .filter(|line| line.1 == 0)
        .collect();
    let (continued, reads) = tape.continued(&above(model, &edges));
    if reads != 0 {
        let floors = find(model, &continued);
        let holds_everywhere = |line: &Line| {
            floors
                .iter()
                .any(|Floor(lines)| lines[0] == *line && lines.iter().all(|line| line.1 == 0))
        };
        if edges
            .iter()
            .filter(|line| reads >> line.0 & 1 == 1)
            .all(holds_everywhere)
        {
            return (continued, floors);
        }
    }
    let floors = find(model, &tape);
    (tape, floors)
}

impl Floor {
    /// Cuts the boxes of `block` off at the line. Variable `v` of the block runs along `read[v]`.
    pub fn apply(&self, read: &[usize], block: &Block, region: &mut Region) {
        let mut above = block.clone();
        let (axis, line) = self.0[0];
        for &(other, cell) in &self.0 {
            // A line on an axis that nothing reads is no premise, and the axis's own drift serves
            // for it.
            if let Some(v) = read.iter().position(|&read| read == other) {
                above.first[v] = above.first[v].max(cell);
            }
        }
        let Some(variable) = read.iter().position(|&read| read == axis) else {
            return;
        };
        if (0..above.rank).all(|v| above.first[v] < above.end[v]) {
            above.each_row(|cell| {
                let start = region.index(cell);
                let along = i32::from(variable == 0);
                for (step, quad) in
                    (0..).zip(&mut region.quads[axis / 2][start..start + above.len(0)])
                {
                    quad[axis % 2 * 2] =
                        quad[axis % 2 * 2].max(line as i32 - cell[variable] as i32 - along * step);
                }
            });
        }
    }
}
