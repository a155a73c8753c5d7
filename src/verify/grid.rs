//! The closed loop on a grid, as a graph.
//!
//! A position is a state of the controller, a state of the monitor and a cell. Its moves lead to boxes of
//! cells. A fault may be the fault of a loose box, so the boxes to blame are made again with more effort,
//! and the fault stands only if they can't be improved.

use super::borrowed::Borrowed;
use super::cycles::components;
use super::moves::{Fault, Reader};
use super::successors::{Effort, Plant, Sides};
use super::{Found, SIMULATIONS, Verdict};
use crate::abstraction::{Block, Indices, count};
use crate::controller::GridController;
use crate::error::{Error, Result};
use crate::ltl::{Colours, Diagram, Monitor, Standing};
use crate::problem::{self, Model, Problem};
use crate::progress::{Stage, Watch};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

const UNSEEN: u32 = u32::MAX;
/// A position, its move, and its share of the boxes and of the search for cycles.
const POSITION_BYTES: f64 = 300.0;
/// The steps of integration that one pass may spend on all its boxes.
const STEPS_AFFORDED: usize = 40_000_000;
/// After this many attempts a box is the synthesizer's.
const ATTEMPTS: u8 = 3;

struct Edge {
    source: u32,
    layer: u32,
    /// Its place in `boxes`.
    image: u32,
    colours: Colours,
}

/// The successors of the cells that share them under one input.
struct Image {
    cell: usize,
    input: usize,
    sides: Option<Sides>,
    attempts: u8,
}

struct Graph<'a> {
    model: &'a Model,
    monitor: &'a Monitor,
    plants: &'a [Plant<'a>],
    watch: &'a Watch,
    reader: Reader<'a>,
    /// Each layer's states of the controller and of the monitor, and the position of each of its cells.
    layers: Vec<((usize, Diagram), Vec<u32>)>,
    /// Each position's layer and cell. Its edges start at `firsts` and end at the next one's.
    positions: Vec<(u32, u32)>,
    firsts: Vec<usize>,
    edges: Vec<Edge>,
    faults: FxHashMap<usize, Fault>,
    boxes: Vec<Image>,
    box_of: FxHashMap<(usize, usize), u32>,
}

fn indices(model: &Model, mut cell: usize) -> Indices {
    let mut found = Indices::default();
    for (index, axis) in found.iter_mut().zip(&model.axes) {
        (*index, cell) = (cell % axis.cells, cell / axis.cells);
    }
    found
}

pub fn check(controller: &GridController, bytes: u64, watch: &Watch) -> Result<Found> {
    let (GridController { problem, strategy }, model) = (controller, &controller.problem.model);
    let (monitor, winning) = (
        problem.spec.requirement.exact_monitor()?,
        strategy.winning(),
    );
    if (count(&winning) as f64 * POSITION_BYTES + 4.0 * model.cells() as f64)
        * strategy.roots.len().saturating_sub(2).max(1) as f64
        > bytes as f64
    {
        return Err(
            Error::limit("checking this controller needs more memory than the limit")
                .help("allow more with `--max-memory`"),
        );
    }
    let mut starts = Vec::new();
    let mut number = 0..;
    Block::new(model.axes.iter().map(|axis| 0..axis.cells)).each_cell(|cell| {
        let (word, lane) = strategy.layout.locate(cell);
        starts.extend(number.next().filter(|_| winning[word] >> lane & 1 == 1));
    });
    let centre = |cell: usize| {
        model
            .axes
            .iter()
            .zip(indices(model, cell))
            .map(|(axis, index)| axis.centre(index))
            .collect::<Vec<_>>()
    };
    let blame = |cell: usize, (input, cause): Fault| {
        let named = Problem(problem::Kind::Grid(problem.clone()));
        format!(
            "in the cell around {}: {cause}",
            named.describe(
                &centre(cell),
                input.map(|input| model.input_vector(input)).as_deref()
            )
        )
    };
    let is_exact: Vec<bool> = model
        .axes
        .iter()
        .map(|axis| model.map.is_some() && axis.noise == 0.0 && axis.is_even())
        .collect();
    let plants: Vec<Plant> = (0..strategy.inputs)
        .map(|input| Plant::new(model, input, &is_exact))
        .collect();
    let mut graph = Graph {
        model,
        monitor: &monitor,
        plants: &plants,
        watch,
        reader: Reader::new(controller, &monitor, &plants, Borrowed::new(model, watch)),
        layers: Vec::new(),
        positions: Vec::new(),
        firsts: Vec::new(),
        edges: Vec::new(),
        faults: FxHashMap::default(),
        boxes: Vec::new(),
        box_of: FxHashMap::default(),
    };
    let is_settled = monitor.standings()[0] == Standing::Done;
    let failure = match initial_cells(controller)
        .into_iter()
        .find(|cell| starts.binary_search(cell).is_err())
    {
        _ if monitor.standings()[0] == Standing::Excused => None,
        Some(cell) => Some(blame(
            cell,
            (
                None,
                "the controller has no move, though the cell is initial",
            ),
        )),
        None if starts.is_empty() => Some("the controller has no move in any cell".to_owned()),
        None if strategy.starts_done => (!is_settled).then(|| {
            blame(
                0,
                (None, "the controller stops before the formula is settled"),
            )
        }),
        None => graph
            .fault(&starts)?
            .map(|(cell, fault)| blame(cell, fault)),
    };
    let verdict = Verdict {
        failure,
        positions: graph.positions.len() as f64,
        borrowed_enclosures: graph.reader.borrowed.uses,
        ..Verdict::default()
    };
    let mut rng = fastrand::Rng::with_seed(0);
    let mut corner = |cell: usize| {
        let side = |(axis, index): (&problem::Axis, usize)| {
            if rng.bool() {
                axis.edge(index)
            } else {
                axis.edge(index + 1).next_down()
            }
        };
        model
            .axes
            .iter()
            .zip(indices(model, cell))
            .map(side)
            .collect()
    };
    Ok(Found {
        verdict,
        starts: starts
            .iter()
            .step_by(starts.len().div_ceil(SIMULATIONS).max(1))
            .map(|&cell| corner(cell))
            .collect(),
    })
}

fn initial_cells(controller: &GridController) -> Vec<usize> {
    let Some(initial) = &controller.problem.initial else {
        return Vec::new();
    };
    controller
        .problem
        .model
        .axes
        .iter()
        .zip(&initial.cells)
        .rev()
        .fold(vec![0], |outer, (axis, range)| {
            let along = |outer: usize| {
                (range.first..range.first + range.count)
                    .map(move |index| outer * axis.cells + index % axis.cells)
            };
            outer.into_iter().flat_map(along).collect()
        })
}

impl Graph<'_> {
    /// A cell in which something goes wrong, even with the tightest boxes.
    fn fault(&mut self, starts: &[usize]) -> Result<Option<(usize, Fault)>> {
        loop {
            self.explore(starts)?;
            if let Some(start) = self
                .faults
                .keys()
                .copied()
                .filter(|&position| position < starts.len())
                .min()
            {
                return Ok(Some((starts[start], self.faults[&start])));
            }
            let (mut suspects, mut cause) = (
                self.escapes(),
                "the state can leave the grid, or the cells where the controller wins",
            );
            if suspects.is_empty() {
                (suspects, cause) = (
                    self.cycles()?,
                    "a run can come back here for ever and never meet the formula, so no ranking falls",
                );
            }
            let Some(&first) = suspects.first() else {
                return Ok(None);
            };
            let mut loose: Vec<usize> = suspects
                .iter()
                .map(|&edge| self.edges[edge].image as usize)
                .filter(|&at| self.boxes[at].attempts < ATTEMPTS)
                .collect();
            if loose.is_empty() {
                let Edge { source, image, .. } = self.edges[first];
                return Ok(Some((
                    self.positions[source as usize].1 as usize,
                    (Some(self.boxes[image as usize].input), cause),
                )));
            }
            loose.sort_unstable();
            loose.dedup();
            self.enclose(&loose)?;
        }
    }

    /// Makes the boxes `wanted`, or makes them tighter.
    fn enclose(&mut self, wanted: &[usize]) -> Result<()> {
        let (model, plants, boxes, watch) = (self.model, self.plants, &self.boxes, self.watch);
        let share = STEPS_AFFORDED / wanted.len().max(1);
        let attempt = |(done, &at): (usize, &usize)| {
            let Image {
                cell,
                input,
                attempts,
                ..
            } = boxes[at];
            watch.report(Stage::Abstraction, done as u64, Some(wanted.len() as u64))?;
            let efforts = [
                Effort {
                    halvings: 0,
                    steps: share.clamp(40, 1000),
                },
                Effort {
                    halvings: 1,
                    steps: share.min(20_000),
                },
            ];
            let (plant, cell) = (&plants[input], indices(model, cell));
            let affine = if attempts == 0 {
                plant.affine_successors(&cell, plants.len())
            } else {
                None
            };
            Ok(affine.or_else(|| plant.successors(&cell, *efforts.get(usize::from(attempts))?)))
        };
        let found: Vec<Option<Sides>> = wanted
            .par_iter()
            .enumerate()
            .map(attempt)
            .collect::<Result<_>>()?;
        for (&at, mut sides) in wanted.iter().zip(found) {
            let image = &mut self.boxes[at];
            image.attempts += 1;
            if image.attempts == ATTEMPTS {
                sides = self
                    .reader
                    .borrowed
                    .successors(&indices(model, image.cell), image.input)?;
            }
            // On a periodic axis two boxes may be turns apart, so there the new one replaces the old.
            for ((new, old), _) in sides
                .iter_mut()
                .flatten()
                .zip(image.sides.iter().flatten())
                .zip(&model.axes)
                .filter(|found| !found.1.periodic)
            {
                *new = [new[0].max(old[0]), new[1].min(old[1])];
            }
            image.sides = sides.or(image.sides.take());
        }
        Ok(())
    }

    /// Gives `visit` each successor's cell. False if there may be one off the grid.
    fn each_successor(&self, edge: &Edge, mut visit: impl FnMut(usize)) -> bool {
        let Some(sides) = &self.boxes[edge.image as usize].sides else {
            return false;
        };
        let (axes, home) = (
            &self.model.axes,
            indices(self.model, self.positions[edge.source as usize].1 as usize),
        );
        let mut block = Block::new(axes.iter().map(|_| 0..1));
        for (at, (axis, [lo, hi])) in axes.iter().zip(sides).enumerate() {
            let (first, cells) = (home[at] as i64 + lo, axis.cells as i64);
            if hi < lo || (!axis.periodic && (first < 0 || home[at] as i64 + hi >= cells)) {
                return false;
            }
            block.first[at] = first.rem_euclid(cells) as usize;
            block.end[at] = block.first[at] + (hi - lo + 1).min(cells) as usize;
        }
        let wrapped = |at: usize, index: usize| {
            if index < axes[at].cells {
                index
            } else {
                index - axes[at].cells
            }
        };
        block.each_row(|row| {
            let outer = (1..axes.len())
                .rev()
                .fold(0, |outer, at| outer * axes[at].cells + wrapped(at, row[at]))
                * axes[0].cells;
            (block.first[0]..block.end[0]).for_each(|index| visit(outer + wrapped(0, index)));
        });
        true
    }

    fn layer(&mut self, key: (usize, Diagram)) -> u32 {
        let known = self
            .layers
            .iter()
            .position(|layer| layer.0 == key)
            .unwrap_or_else(|| {
                self.layers.push((key, vec![UNSEEN; self.model.cells()]));
                self.layers.len() - 1
            });
        known as u32
    }

    /// Finds all that can be reached from `starts`, which become the first positions, in waves.
    fn explore(&mut self, starts: &[usize]) -> Result<()> {
        (
            self.layers,
            self.edges,
            self.faults,
            self.firsts,
            self.positions,
        ) = Default::default();
        let first = self.layer((0, self.monitor.edges(0)));
        let mut wave: Vec<(u32, u32)> = starts.iter().map(|&cell| (first, cell as u32)).collect();
        let read = self.model.dynamics.reads();
        while !wave.is_empty() {
            let (first_edge, first_box) = (self.edges.len(), self.boxes.len());
            for (layer, cell) in wave.drain(..) {
                let (source, place) = (self.positions.len(), indices(self.model, cell as usize));
                if source % 1024 == 0 {
                    self.watch.check()?;
                }
                self.layers[layer as usize].1[cell as usize] = source as u32;
                self.positions.push((layer, cell));
                self.firsts.push(self.edges.len());
                let (memory, edges) = self.layers[layer as usize].0;
                let moves = self
                    .reader
                    .moves(memory, edges, &place[..self.model.axes.len()])?
                    .unwrap_or_else(|fault| {
                        self.faults.insert(source, fault);
                        Vec::new()
                    });
                let each = self.model.axes.iter().enumerate().rev();
                let shared = each.fold(0, |outer, (at, axis)| {
                    outer * axis.cells + place[at] * (read >> at & 1) as usize
                });
                for (input, next, state) in moves {
                    let image = *self.box_of.entry((shared, input)).or_insert_with(|| {
                        self.boxes.push(Image {
                            cell: shared,
                            input,
                            sides: None,
                            attempts: 0,
                        });
                        self.boxes.len() as u32 - 1
                    });
                    let layer = self.layer((next, self.monitor.edges(state)));
                    self.edges.push(Edge {
                        source: source as u32,
                        layer,
                        image,
                        colours: self.monitor.colours()[state],
                    });
                }
            }
            self.enclose(&(first_box..self.boxes.len()).collect::<Vec<_>>())?;
            let mut layers = std::mem::take(&mut self.layers);
            for edge in &self.edges[first_edge..] {
                let seen = &mut layers[edge.layer as usize].1;
                self.each_successor(edge, |cell| {
                    if seen[cell] == UNSEEN {
                        seen[cell] = 0;
                        wave.push((edge.layer, cell as u32));
                    }
                });
            }
            self.layers = layers;
        }
        self.firsts.push(self.edges.len());
        Ok(())
    }

    /// The edges that may leave the grid, or lead to a position with a fault.
    fn escapes(&self) -> Vec<usize> {
        let mut is_faulty = vec![false; self.positions.len()];
        self.faults
            .keys()
            .for_each(|&position| is_faulty[position] = true);
        let escapes = |edge: &Edge| {
            let (positions, mut found) = (&self.layers[edge.layer as usize].1, false);
            !self.each_successor(edge, |cell| found |= is_faulty[positions[cell] as usize]) || found
        };
        (0..self.edges.len())
            .filter(|&at| escapes(&self.edges[at]))
            .collect()
    }

    /// The edges of the components in which some cycle is rejected.
    fn cycles(&self) -> Result<Vec<usize>> {
        let mut found = Vec::new();
        for (stop, recur) in self.monitor.acceptance().negated().terms()? {
            let allowed = |edge: &&Edge| edge.colours & stop == 0;
            if self
                .edges
                .iter()
                .filter(allowed)
                .map(|edge| edge.colours)
                .reduce(|all, own| all | own)
                .is_none_or(|all| recur & !all != 0)
            {
                continue;
            }
            let component = components(self.positions.len(), self.watch, |position, list| {
                for edge in self.edges[self.firsts[position]..self.firsts[position + 1]]
                    .iter()
                    .filter(allowed)
                {
                    self.each_successor(edge, |cell| {
                        list.push(self.layers[edge.layer as usize].1[cell])
                    });
                }
            })?;
            let (mut inner, mut seen) = (Vec::new(), FxHashMap::<u32, Colours>::default());
            for (at, edge) in self
                .edges
                .iter()
                .enumerate()
                .filter(|found| allowed(&found.1))
            {
                let (own, mut returns) = (component[edge.source as usize], false);
                self.each_successor(edge, |cell| {
                    returns |= component[self.layers[edge.layer as usize].1[cell] as usize] == own
                });
                if returns {
                    *seen.entry(own).or_default() |= edge.colours;
                    inner.push((at, own));
                }
            }
            found.extend(
                inner
                    .into_iter()
                    .filter(|(_, own)| recur & !seen[own] == 0)
                    .map(|(at, _)| at),
            );
        }
        Ok(found)
    }
}
