//! Grid lines that no solution falls through.
//!
//! A level or a population can sink to zero but not below it. Any enclosure would cross that line
//! by its own error, and on a grid that starts there, every cell that decays would lose.

use super::offsets::Offsets;
use super::region::{Block, Region};
use crate::expr::{Interval, Tape};
use crate::plant::grid::problem::{Axis, Model};

/// How far below a line, in cells, a field that is not Lipschitz is examined. See `faces`.
pub const SKIN: f64 = 1e-9;

/// How the field is evaluated on a line.
#[derive(Clone, Copy)]
pub enum Search {
    Plain,
    /// Exactly, and with the conditions of `if`, which finds more lines.
    Sharp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Line {
    axis: usize,
    /// The first cell above it.
    cell: usize,
}

/// A line that no solution falls through, if it starts above that and all the `premises`.
#[derive(Debug)]
pub struct Floor {
    line: Line,
    premises: Vec<Line>,
}

/// On each axis, the line worth trying: zero if that is one, or else the grid's edge.
fn candidates(model: &Model) -> impl Iterator<Item = Line> {
    let line = |(index, axis): (usize, &Axis)| {
        let zero = axis.cell(0.0).filter(|&cell| axis.edge(cell) == 0.0);
        let line = Line {
            axis: index,
            cell: zero.unwrap_or(0),
        };
        (axis.noise == 0.0 && !axis.periodic).then_some(line)
    };
    model.axes.iter().enumerate().filter_map(line)
}

/// Every state above `lines`, and every disturbance.
fn above(model: &Model, lines: &[Line]) -> Vec<Interval> {
    let mut variables = vec![Interval::WHOLE; model.axes.len()];
    for &Line { axis, cell } in lines {
        variables[axis].lo = model.axes[axis].edge(cell);
    }
    variables.extend(
        model
            .disturbances
            .iter()
            .map(|disturbance| disturbance.range),
    );
    variables
}

/// The same, and a skin below the `lines` if the field may jump there: a solution that slides along
/// a line moves by the field on both sides.
fn felt_above(model: &Model, tape: &Tape, lines: &[Line]) -> Vec<Interval> {
    let mut variables = above(model, lines);
    if !tape.is_lipschitz(model.state_variables()) {
        for &Line { axis, .. } in lines {
            variables[axis].lo = variables[axis].widen(SKIN * model.axes[axis].width).lo;
        }
    }
    variables
}

/// Whether the field never points down through `line`, wherever the states are above `lines`, which
/// include it.
fn holds(model: &Model, tape: &Tape, search: Search, line: Line, lines: &[Line]) -> bool {
    let mut variables = felt_above(model, tape, lines);
    variables[line.axis].hi = model.axes[line.axis].edge(line.cell);
    let mut scratch = Vec::new();
    let rate = match search {
        Search::Plain => tape.on_intervals(&variables, &mut scratch).nth(line.axis),
        Search::Sharp => Some(tape.on_intervals_guarded(&variables)[line.axis]),
    };
    rate.is_some_and(|rate| rate.lo >= 0.0)
}

/// Drops candidates until each one left holds, given the others.
fn find(model: &Model, tape: &Tape, search: Search) -> Vec<Floor> {
    let mut lines: Vec<Line> = candidates(model).collect();
    while let Some(broken) = lines
        .iter()
        .position(|&line| !holds(model, tape, search, line, &lines))
    {
        lines.remove(broken);
    }
    let floor = |&line: &Line| {
        let holds_alone = holds(model, tape, search, line, &[line]);
        let premises = if holds_alone {
            Vec::new()
        } else {
            lines.clone()
        };
        Floor { line, premises }
    };
    lines.iter().map(floor).collect()
}

/// The floors of a field, and the tape to enclose it by.
///
/// A field that is undefined just below the grid, as `sqrt(level)` is, is continued there. That
/// keeps every solution, and adds none if those of the continued field don't fall through the edge.
pub fn with_floors(model: &Model, tape: Tape, search: Search) -> (Tape, Vec<Floor>) {
    let edges: Vec<Line> = candidates(model).filter(|line| line.cell == 0).collect();
    let (continued, reads) = tape.continued(&above(model, &edges));
    if reads != 0 {
        let floors = find(model, &continued, search);
        let holds_everywhere = |edge: &Line| {
            let is_unconditional = |floor: &Floor| floor.premises.iter().all(|line| line.cell == 0);
            floors
                .iter()
                .any(|floor| floor.line == *edge && is_unconditional(floor))
        };
        let mut needed = edges.iter().filter(|edge| reads >> edge.axis & 1 == 1);
        if needed.all(holds_everywhere) {
            return (continued, floors);
        }
    }
    let floors = find(model, &tape, search);
    (tape, floors)
}

/// What is known of each axis's motion above all the floors. A population that can only shrink
/// there would otherwise grow by the error with which another's enclosure crosses its floor.
pub struct OneWay {
    lines: Vec<Line>,
    /// By axis.
    limits: Vec<Offsets>,
}

impl OneWay {
    /// `None` if there is no floor.
    pub fn new(model: &Model, tape: &Tape, floors: &[Floor]) -> Option<Self> {
        floors.first()?;
        let lines: Vec<Line> = floors.iter().map(|floor| floor.line).collect();
        let rates = tape.on_intervals_guarded(&felt_above(model, tape, &lines));
        let limit = |(axis, rate): (&Axis, Interval)| Offsets {
            lo: if axis.noise == 0.0 && rate.lo >= 0.0 {
                0
            } else {
                -Offsets::FAR
            },
            hi: if axis.noise == 0.0 && rate.hi <= 0.0 {
                0
            } else {
                Offsets::FAR
            },
        };
        let limits: Vec<Offsets> = model.axes.iter().zip(rates).map(limit).collect();
        let is_any_use = limits.iter().any(|&limit| limit != Offsets::ANY);
        is_any_use.then_some(Self { lines, limits })
    }

    /// Variable `v` of the block runs along `read[v]`.
    pub fn apply(&self, read: &[usize], block: &Block, region: &mut Region) {
        let Some(above) = part_above(self.lines.iter(), read, block) else {
            return;
        };
        above.each_cell(|cell| {
            let index = region.index(cell);
            if !region.is_barred(index) {
                for (axis, &limit) in self.limits.iter().enumerate() {
                    region.set(axis, index, region.get(axis, index).meet(limit));
                }
            }
        });
    }
}

/// The cells of `block` above all the `lines`, if there are any.
fn part_above<'a>(
    lines: impl Iterator<Item = &'a Line>,
    read: &[usize],
    block: &Block,
) -> Option<Block> {
    let mut above = block.clone();
    for &Line { axis, cell } in lines {
        // A line on an axis that nothing reads is no premise, and the axis's own drift serves for
        // it.
        if let Some(v) = read.iter().position(|&read| read == axis) {
            above.first[v] = above.first[v].max(cell);
        }
    }
    (0..above.rank)
        .all(|v| above.first[v] < above.end[v])
        .then_some(above)
}

impl Floor {
    /// Cuts the boxes of `block` off at the line. Variable `v` of the block runs along `read[v]`.
    pub fn apply(&self, read: &[usize], block: &Block, region: &mut Region) {
        let Line { axis, cell: line } = self.line;
        let Some(variable) = read.iter().position(|&read| read == axis) else {
            return;
        };
        if let Some(above) = part_above([&self.line].into_iter().chain(&self.premises), read, block)
        {
            above.each_row(|cell| {
                let start = region.index(cell);
                let along = i32::from(variable == 0);
                let quads = &mut region.quads[axis / 2][start..start + above.len(0)];
                for (step, quad) in (0..).zip(quads) {
                    let lowest = &mut quad[axis % 2 * 2];
                    *lowest = (*lowest).max(line as i32 - cell[variable] as i32 - along * step);
                }
            });
        }
    }
}
