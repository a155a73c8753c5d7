//! The images of cells under a discrete-time map.
//!
//! Both the displacement and the next value are enclosed, each by interval arithmetic and by the
//! mean value form, which sees through terms that cancel. Every enclosure is sound alone.

use super::offsets::Offsets;
use super::plant::Plant;
use super::region::{Block, Indices, Region};
use crate::expr::{Interval, Linearization, Tape};

/// The effort of one cell, for each node of the tape.
const NODE_EFFORT: usize = 60;

/// The map under one input.
pub struct Map<'a> {
    plant: &'a Plant<'a>,
    /// The displacements, then the next values.
    tape: Tape,
}

#[derive(Default)]
struct Scratch {
    linearization: Linearization,
    nodes: Vec<Interval>,
    outputs: Vec<Interval>,
}

impl<'a> Map<'a> {
    pub fn new(plant: &'a Plant<'a>, tape: Tape) -> Self {
        Self { plant, tape }
    }

    /// Fills `region` with the reachable sets of the cells of `block`.
    pub fn enclose(&self, block: &Block, region: &mut Region) {
        let axes = &self.plant.model.axes;
        let mut scratch = Scratch::default();
        region.reset(block, axes.len());
        self.plant
            .count_work(NODE_EFFORT * self.tape.nodes().len() * block.cells());
        // The value of an axis that is not read matters only to its own next value, which is not
        // used.
        let mut variables = self.plant.variables(axes.iter().map(|_| Interval::ZERO));
        block.each_cell(|cell| {
            for (&axis, &index) in self.plant.read.iter().zip(cell) {
                let open = axes[axis].true_values(index, index + 1);
                variables[axis] = Interval::new(open.lo, open.hi.next_down());
            }
            self.bound(&variables, &mut scratch);
            let index = region.index(cell);
            if scratch.outputs.iter().all(|output| output.is_finite()) {
                (0..axes.len()).for_each(|axis| {
                    region.set(
                        axis,
                        index,
                        self.offsets(axis, cell, variables[axis], &scratch.outputs),
                    )
                });
            } else {
                region.bar(index);
            }
        });
    }

    /// Leaves the range of each output over the box `variables` in `scratch.outputs`.
    fn bound(
        &self,
        variables: &[Interval],
        Scratch {
            linearization,
            nodes,
            outputs,
        }: &mut Scratch,
    ) {
        outputs.clear();
        outputs.extend(self.tape.on_intervals_exactly(variables, nodes));
        linearization.update(&self.tape, variables, variables.len());
        if linearization.frozen.contains(&true) {
            return;
        }
        let centre: Vec<Interval> = variables
            .iter()
            .map(|range| Interval::point(range.mid()))
            .collect();
        let at_centre = self
            .tape
            .on_intervals(&centre, nodes)
            .zip(self.tape.outputs());
        for ((output, (value, &node)), axis) in outputs
            .iter_mut()
            .zip(at_centre)
            .zip(self.plant.model.axes.iter().cycle())
        {
            let steps = linearization
                .gradient(node)
                .iter()
                .zip(variables.iter().zip(&centre));
            let range = steps.fold(value, |sum, (&slope, (&range, &centre))| {
                sum + slope * (range - centre)
            });
            if range.is_finite() && output.is_finite() {
                *output = output.meet(range.widen(axis.slack * axis.width));
            }
        }
    }

    fn offsets(&self, at: usize, cell: &Indices, start: Interval, outputs: &[Interval]) -> Offsets {
        let axes = &self.plant.model.axes;
        let moving = if self.plant.is_exact[at] {
            Offsets::shifting
        } else {
            Offsets::moving
        };
        let moved = moving(&axes[at], outputs[at]);
        let Some(variable) = self.plant.read.iter().position(|&axis| axis == at) else {
            return moved;
        };
        let landed = Offsets::landing(&axes[at], cell[variable], outputs[axes.len() + at]);
        // Across the seam of a periodic axis, the two may be a turn apart.
        let is_across = axes[at].periodic && (start.lo < axes[at].lo || start.hi >= axes[at].hi);
        if is_across {
            landed
        } else {
            moved.meet(landed)
        }
    }
}
