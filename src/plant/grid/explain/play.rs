//! A play of the abstraction that the controller loses.
//!
//! From a losing cell every controller loses, so any one will do. This one avoids losing at once and
//! heads for the winning cells. A breadth-first search over the environment's choices then finds the
//! shortest way to a violation, or else to a cycle that the monitor rejects.

use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::ltl::{Graph, Group, Standing};
use crate::plant::grid::abstraction::{Abstraction, Block, Indices, LANES, Layout};
use crate::plant::grid::controller::GridController;
use crate::plant::grid::controller::Strategy;
use crate::plant::grid::problem::{CellRange, GridProblem, MAX_STATES};
use crate::plant::grid::solve::{Arena, Choice};
use crate::plant::sampled::defeat::{Defeat, sample};
use rustc_hash::FxHashMap;
use std::sync::Arc;

const MAX_POSITIONS: usize = 50_000;
/// The successors that are looked at, in all.
const MAX_WORK: usize = 20_000_000;
const LANDMARKS: usize = 32;

/// A state of the monitor, and a cell.
type Position = (usize, Indices);

/// What the controller does under some signals: its input, and where that may lead or how it loses.
struct Reply {
    signals: Vec<bool>,
    input: usize,
    next: std::result::Result<Vec<Position>, &'static str>,
}

/// Where a lost game stands at its start.
pub struct LosingStart {
    /// A losing initial cell, the nearest to the middle of them all.
    pub cell: Indices,
    /// The first and the last losing initial cell along each axis.
    pub bounds: Vec<[usize; 2]>,
    /// Some of the winning cells.
    pub landmarks: Vec<Indices>,
}

impl LosingStart {
    pub fn new(problem: &GridProblem, layout: &Layout, winning: &[u64]) -> Self {
        let axes = &problem.model.axes;
        let ranges = problem
            .initial
            .as_ref()
            .map_or(axes.iter().map(CellRange::whole).collect(), |initial| {
                initial.cells.clone()
            });
        let cell = |word: usize, lane: u32| {
            let (mut by_position, mut by_axis) = (layout.coordinates(word), Indices::default());
            by_position[0] = by_position[0] * LANES + lane as usize;
            layout
                .order
                .iter()
                .zip(by_position)
                .for_each(|(&axis, index)| by_axis[axis] = index);
            by_axis
        };
        let (mut bounds, mut start) = (vec![[usize::MAX, 0]; axes.len()], None);
        let off_centre = |cell: &Indices| {
            ranges
                .iter()
                .zip(cell)
                .map(|(range, &index)| index.abs_diff(range.first + range.count / 2))
                .sum::<usize>()
        };
        for block in layout.blocks(&ranges) {
            layout.each_word(&block, |word, bits| {
                let losing = Some(bits & !winning[word]).filter(|&losing| losing != 0);
                let lanes = losing.into_iter().flat_map(|losing| {
                    [
                        losing.trailing_zeros(),
                        losing.ilog2(),
                        (losing.trailing_zeros() + losing.ilog2()) / 2,
                    ]
                });
                for found in lanes
                    .filter(|lane| bits & !winning[word] & 1 << lane != 0)
                    .map(|lane| cell(word, lane))
                {
                    bounds
                        .iter_mut()
                        .zip(found)
                        .for_each(|([first, last], index)| {
                            (*first, *last) = (index.min(*first), index.max(*last))
                        });
                    start = start.into_iter().chain([found]).min_by_key(off_centre);
                }
            });
        }
        let words = winning.iter().enumerate().filter(|found| *found.1 != 0);
        let winning = words
            .clone()
            .step_by(words.count().div_ceil(LANDMARKS).max(1))
            .map(|(word, bits)| cell(word, bits.trailing_zeros()));
        Self {
            cell: start.unwrap_or_default(),
            bounds,
            landmarks: winning.collect(),
        }
    }
}

pub struct Player<'a> {
    pub problem: &'a Arc<GridProblem>,
    pub abstraction: &'a Abstraction,
    pub arena: &'a Arena,
    pub strategy: Strategy,
}

impl Player<'_> {
    fn wins(&self, &(state, cell): &Position) -> bool {
        let objective = &self.arena.objective;
        !objective.monitor.standings()[state].is_open()
            || self
                .strategy
                .has_move(objective.mode_of[state] * objective.turns, &cell)
    }

    /// One valuation of the signals for each case of the mode of `state`.
    fn valuations(&self, state: usize) -> Vec<Vec<bool>> {
        let (mut found, mut seen) = (Vec::new(), Vec::new());
        let mut stack = vec![(
            self.arena.modes[self.arena.objective.mode_of[state]].root,
            vec![false; self.problem.signals.len()],
        )];
        while let Some((node, values)) = stack.pop() {
            match self.arena.choices[node] {
                _ if seen.contains(&node) => continue,
                Choice::Case(_) => found.push(values),
                Choice::Signal { signal, next } => {
                    stack.extend([
                        (
                            next[1],
                            [&values[..signal], &[true], &values[signal + 1..]].concat(),
                        ),
                        (next[0], values),
                    ]);
                }
            }
            seen.push(node);
        }
        found
    }

    fn successors(
        &self,
        (state, cell): &Position,
        signals: &[bool],
        input: usize,
    ) -> std::result::Result<Vec<Position>, &'static str> {
        let (
            Arena {
                objective,
                alphabet,
                ..
            },
            axes,
        ) = (self.arena, &self.problem.model.axes);
        let next =
            objective
                .monitor
                .step(*state, |variable| match alphabet.signals.get(variable) {
                    Some(&signal) => signals[signal],
                    None => alphabet.test(variable).mask(input).contains(cell),
                });
        match objective.monitor.standings()[next] {
            Standing::Lost => return Err("the formula can be violated here"),
            Standing::Done | Standing::AssumptionViolated => return Ok(Vec::new()),
            _ => {}
        }
        let off_grid = "from here the state can leave the grid";
        let (reach, mut found) = (
            self.abstraction.offsets(cell, input).ok_or(off_grid)?,
            Vec::new(),
        );
        Block::new(
            reach[..axes.len()]
                .iter()
                .map(|side| 0..(side.hi - side.lo + 1) as usize),
        )
        .each_cell(|by| {
            let along = |at: usize| cell[at] as i64 + i64::from(reach[at].lo) + by[at] as i64;
            let index = |at: usize| match axes.get(at) {
                Some(axis) if axis.periodic || (0..axis.cells as i64).contains(&along(at)) => {
                    Some(along(at).rem_euclid(axis.cells as i64) as usize)
                }
                Some(_) => None,
                None => Some(0),
            };
            found.push(
                (0..MAX_STATES)
                    .all(|at| index(at).is_some())
                    .then(|| (next, std::array::from_fn(|at| index(at).unwrap_or(0)))),
            );
        });
        found.into_iter().collect::<Option<_>>().ok_or(off_grid)
    }

    fn reply(
        &self,
        position: &Position,
        signals: Vec<bool>,
        landmarks: &[Indices],
        work: &mut usize,
    ) -> Reply {
        let mut cost = |next: &std::result::Result<Vec<Position>, _>| {
            let Ok(next) = next else {
                return (usize::MAX, 0);
            };
            *work += next.len();
            let distance = |cell: &Indices| {
                landmarks
                    .iter()
                    .map(|mark| {
                        cell.iter()
                            .zip(mark)
                            .map(|(a, b)| a.abs_diff(*b).pow(2))
                            .sum::<usize>()
                    })
                    .min()
            };
            let losing = next.iter().filter(|position| !self.wins(position)).count();
            (
                (100 * losing).div_ceil(next.len().max(1)),
                next.get(next.len() / 2)
                    .and_then(|middle| distance(&middle.1))
                    .unwrap_or(0),
            )
        };
        let all = (0..self.abstraction.inputs)
            .map(|input| (input, self.successors(position, &signals, input)));
        let (_, (input, next)) = all
            .map(|own| (cost(&own.1), own))
            .min_by_key(|found| found.0)
            .expect("there is an input");
        Reply {
            signals,
            input,
            next,
        }
    }

    /// The play from the losing cell `start`, unless it is too long to find.
    pub fn defeat(
        self,
        start: Indices,
        landmarks: &[Indices],
        watch: &Watch,
    ) -> Result<Option<Defeat>> {
        // Each position comes with the one before it, and the signals and the input there.
        let (mut nodes, mut numbers) = (
            vec![((0, start), 0, Vec::new(), 0)],
            FxHashMap::from_iter([((0, start), 0)]),
        );
        let (mut groups, mut work, mut last) = (Vec::new(), 0, None);
        while let Some(position) = nodes
            .get(groups.len())
            .map(|node| node.0)
            .filter(|_| last.is_none())
        {
            watch.check()?;
            let (here, mut targets) = (groups.len(), Vec::new());
            for signals in self
                .valuations(position.0)
                .into_iter()
                .filter(|_| nodes.len() < MAX_POSITIONS && work < MAX_WORK)
                .collect::<Vec<_>>()
            {
                match self.reply(&position, signals, landmarks, &mut work) {
                    Reply {
                        signals,
                        input,
                        next: Err(ending),
                    } => last = Some((here, signals, Some(input), ending)),
                    Reply {
                        signals,
                        input,
                        next: Ok(next),
                    } => targets.extend(next.into_iter().filter(|to| !self.wins(to)).map(|to| {
                        *numbers.entry(to).or_insert_with(|| {
                            nodes.push((to, here, signals.clone(), input));
                            nodes.len() - 1
                        })
                    })),
                }
            }
            groups.push(Group {
                states: vec![here],
                successors: targets,
            });
        }
        let monitor = &self.arena.objective.monitor;
        if last.is_none() {
            let colours: Vec<_> = nodes
                .iter()
                .map(|node| monitor.colours()[node.0.0])
                .collect();
            let is_stuck = Graph::new(nodes.len(), groups)?
                .on_accepted_cycle(&colours, &monitor.acceptance().negated())?;
            let ending = "the play can come back here for ever, and never meet the formula";
            last = is_stuck
                .iter()
                .position(|&is_stuck| is_stuck)
                .map(|node| (node, vec![false; self.problem.signals.len()], None, ending));
        }
        let Some((mut node, mut signals, mut input, ending)) = last else {
            return Ok(None);
        };
        let (model, mut samples) = (&self.problem.model, Vec::new());
        loop {
            let state: Vec<f64> = model
                .axes
                .iter()
                .zip(nodes[node].0.1)
                .map(|(axis, index)| axis.centre(index))
                .collect();
            samples.push(sample(
                state,
                signals,
                input.map(|input| model.input_vector(input)),
            ));
            if node == 0 {
                break;
            }
            (signals, input, node) = (nodes[node].2.clone(), Some(nodes[node].3), nodes[node].1);
        }
        samples.reverse();
        Ok(Some(Defeat::new(
            GridController {
                problem: self.problem.clone(),
                strategy: self.strategy,
            },
            samples,
            ending.to_owned(),
        )))
    }
}
