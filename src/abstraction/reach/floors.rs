//! Grid lines that no solution falls through.
//!
//! A level or a population can sink to zero but not below it. Any enclosure would cross that line
//! by its own error, and on a grid that starts there, every cell that decays would lose.

use super::{Block, Region};
use crate::expr::{Interval, Tape};
use crate::problem::{Axis, Model};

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

/// Whether the field never points down through `line`, wherever the other states are above `lines`.
fn holds(model: &Model, tape: &Tape, (axis, _): Line, lines: &[Line]) -> bool {
    let skin = if tape.is_lipschitz(model.state_variables()) { 0.0 } else { SKIN };
    let mut variables = vec![Interval::WHOLE; model.axes.len()];
    for &(other, cell) in lines {
        let edge = model.axes[other].edge(cell);
        let lo = Interval::point(edge).widen(skin * model.axes[other].width).lo;
        variables[other] = Interval::new(lo, if other == axis { edge } else { f64::INFINITY });
    }
    variables.extend(model.disturbances.iter().map(|disturbance| disturbance.range));
    tape.on_intervals(&variables, &mut Vec::new()).nth(axis).is_some_and(|rate| rate.lo >= 0.0)
}

fn find(model: &Model, tape: &Tape) -> Vec<Floor> {
    let mut lines: Vec<Line> = model.axes.iter().enumerate().filter_map(candidate).collect();
    while let Some(broken) = lines.iter().position(|&line| !holds(model, tape, line, &lines)) {
        lines.remove(broken);
    }
    let floor = |&line: &Line| {
        Floor(if holds(model, tape, line, &[line]) { vec![line] } else { [&[line], &lines[..]].concat() })
    };
    lines.iter().map(floor).collect()
}

/// The floors of a field, and the tape to enclose it by.
///
/// Where the field is undefined just below the grid, as `sqrt(level)` is, it is continued by its
/// value on the edge. If no solution then falls through the edge, both fields have the same solutions.
pub fn with_floors(model: &Model, tape: Tape) -> (Tape, Vec<Floor>) {
    let ends_at_edge = |&(axis, cell): &Line| {
        let defined_below = |by: f64| {
            let states = model
                .axes
                .iter()
                .enumerate()
                .map(|(i, own)| if i == axis { own.lo - by * own.width } else { own.centre(own.cells / 2) });
            let point: Vec<f64> =
                states.chain(model.disturbances.iter().map(|disturbance| disturbance.range.mid())).collect();
            tape.on_numbers(&point, &mut Vec::new()).all(f64::is_finite)
        };
        cell == 0 && defined_below(0.0) && !defined_below(1e-3)
    };
    let edges: Vec<Line> = model.axes.iter().enumerate().filter_map(candidate).filter(ends_at_edge).collect();
    if !edges.is_empty() {
        let continued =
            tape.clamp_below(&edges.iter().map(|&(axis, _)| (axis, model.axes[axis].lo)).collect::<Vec<_>>());
        let floors = find(model, &continued);
        let holds_everywhere =
            |line: &Line| floors.iter().any(|Floor(lines)| lines[0] == *line && lines.iter().all(|line| line.1 == 0));
        if edges.iter().all(holds_everywhere) {
            return (continued, floors);
        }
    }
    let floors = find(model, &tape);
    (tape, floors)
}

impl Floor {
    /// Cuts the boxes of `block` off at the line. Variable `v` of the block runs along `read[v]`.
    pub fn apply(&self, read: &[usize], block: &Block, region: &mut Region) {
        let (mut above, (axis, line)) = (block.clone(), self.0[0]);
        for &(other, cell) in &self.0 {
            // A line on an axis that nothing reads is no premise, and the axis's own drift serves for it.
            if let Some(v) = read.iter().position(|&read| read == other) {
                above.first[v] = above.first[v].max(cell);
            }
        }
        let Some(variable) = read.iter().position(|&read| read == axis) else { return };
        if (0..above.rank).all(|v| above.first[v] < above.end[v]) {
            above.each_row(|cell| {
                let (start, along) = (region.index(cell), i32::from(variable == 0));
                for (step, quad) in (0..).zip(&mut region.quads[axis / 2][start..start + above.len(0)]) {
                    quad[axis % 2 * 2] = quad[axis % 2 * 2].max(line as i32 - cell[variable] as i32 - along * step);
                }
            });
        }
    }
}
