//! A play of the abstraction that the controller loses.
//!
//! From a losing cell every controller loses, so any one will do. This one avoids losing at once
//! and heads for the winning cells. A breadth-first search over the environment's choices then
//! finds the shortest way to a violation, or else to a cycle that the monitor rejects.

use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::ltl::{Graph, Group, Standing};
use crate::plant::grid::abstraction::{Block, Indices};
use crate::plant::grid::controller::{GridController, Strategy};
use crate::plant::grid::problem::GridProblem;
use crate::plant::grid::solve::{Arena, Choice, Levels, actions};
use crate::plant::sampled::defeat::{Defeat, sample};
use rustc_hash::FxHashMap;
use std::sync::Arc;

const MAX_POSITIONS: usize = 50_000;
/// The successors that are looked at, in all.
const MAX_WORK: usize = 20_000_000;
const MAX_SAMPLES: usize = 100_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Position {
    /// Of the monitor.
    state: usize,
    cell: Indices,
}

/// How a play is lost.
#[derive(Clone, Copy)]
enum Loss {
    Violation,
    OffGrid,
    Cycle,
}

impl Loss {
    fn describe(self) -> &'static str {
        match self {
            Self::Violation => "the formula can be violated here",
            Self::OffGrid => "from here the state can leave the grid",
            Self::Cycle => "the play can come back here for ever, and never meet the formula",
        }
    }
}

/// Where an action may lead, or else how it loses at once.
type Successors = std::result::Result<Vec<Position>, Loss>;

/// One sample of a play: the number of its position, and what is played there.
#[derive(Clone)]
struct Turn {
    node: usize,
    signals: Vec<bool>,
    action: Option<usize>,
}

/// The last sample of a play, and how it is lost there.
struct Ending {
    turn: Turn,
    loss: Loss,
}

struct Node {
    position: Position,
    /// The turn that first led here. The start has none.
    before: Option<Turn>,
}

/// The losing positions found so far, in the order of a breadth-first search.
struct Search {
    nodes: Vec<Node>,
    numbers: FxHashMap<Position, usize>,
    /// For each node that has been expanded, itself and its successors.
    edges: Vec<Group>,
    /// The successors that were looked at.
    work: usize,
}

impl Search {
    fn new(start: Position) -> Self {
        Self {
            nodes: vec![Node {
                position: start,
                before: None,
            }],
            numbers: FxHashMap::from_iter([(start, 0)]),
            edges: Vec::new(),
            work: 0,
        }
    }

    fn number(&mut self, position: Position, before: &Turn) -> usize {
        *self.numbers.entry(position).or_insert_with(|| {
            let before = Some(before.clone());
            self.nodes.push(Node { position, before });
            self.nodes.len() - 1
        })
    }
}

pub struct Player<'a> {
    pub problem: &'a Arc<GridProblem>,
    pub levels: &'a Levels,
    pub arena: &'a Arena,
    pub strategy: Strategy,
}

impl Player<'_> {
    /// The play from the losing cell `start`, unless it is too long to find.
    pub fn defeat(
        self,
        start: Indices,
        landmarks: &[Indices],
        watch: &Watch,
    ) -> Result<Option<Defeat>> {
        let mut search = Search::new(Position {
            state: 0,
            cell: start,
        });
        let mut ending = None;
        while ending.is_none() && search.edges.len() < search.nodes.len() {
            watch.check()?;
            ending = self.expand_next(&mut search, landmarks);
        }
        if ending.is_none() {
            ending = self.rejected_cycle(&search.nodes, search.edges)?;
        }
        Ok(ending.and_then(|ending| self.trace_back(&search.nodes, ending)))
    }

    /// Adds the losing successors of the next node. Past the limits it gets none.
    fn expand_next(&self, search: &mut Search, landmarks: &[Indices]) -> Option<Ending> {
        let node = search.edges.len();
        let position = search.nodes[node].position;
        let mut targets = Vec::new();
        let mut ending = None;
        if search.nodes.len() < MAX_POSITIONS && search.work < MAX_WORK {
            for signals in self.valuations(position.state) {
                let (action, successors) =
                    self.reply(&position, &signals, landmarks, &mut search.work);
                let turn = Turn {
                    node,
                    signals,
                    action: Some(action),
                };
                match successors {
                    Err(loss) => ending = Some(Ending { turn, loss }),
                    Ok(next) => {
                        let losing = next.into_iter().filter(|next| !self.wins(next));
                        targets.extend(losing.map(|next| search.number(next, &turn)));
                    }
                }
            }
        }
        search.edges.push(Group {
            states: vec![node],
            successors: targets,
        });
        ending
    }

    /// Ends the play at the first node on a cycle that the monitor rejects.
    fn rejected_cycle(&self, nodes: &[Node], edges: Vec<Group>) -> Result<Option<Ending>> {
        let monitor = &self.arena.objective.monitor;
        let colours: Vec<_> = nodes
            .iter()
            .map(|node| monitor.colours()[node.position.state])
            .collect();
        let is_on_cycle = Graph::new(nodes.len(), edges)?
            .on_accepted_cycle(&colours, &monitor.acceptance().negated())?;
        let first = is_on_cycle.iter().position(|&is_on_cycle| is_on_cycle);
        Ok(first.map(|node| Ending {
            turn: Turn {
                node,
                signals: vec![false; self.problem.signals.len()],
                action: None,
            },
            loss: Loss::Cycle,
        }))
    }

    fn trace_back(self, nodes: &[Node], ending: Ending) -> Option<Defeat> {
        let model = &self.problem.model;
        let turns =
            std::iter::successors(Some(&ending.turn), |turn| nodes[turn.node].before.as_ref());
        let mut samples = Vec::new();
        for turn in turns {
            let cell = model.axes.iter().zip(nodes[turn.node].position.cell);
            let centre = cell.map(|(axis, index)| axis.centre(index)).collect();
            let actions = &self.arena.alphabet.actions;
            let vector = turn
                .action
                .map(|action| model.input_vector(actions.input(action)));
            // All that is known of the samples inside a hold is where it began.
            let hold = turn
                .action
                .and_then(|action| actions.hold(action).samples());
            let first = sample(centre, turn.signals.clone(), vector);
            samples.extend(std::iter::repeat_n(first, hold.unwrap_or(1)));
            if samples.len() > MAX_SAMPLES {
                return None;
            }
        }
        samples.reverse();
        let controller = GridController {
            problem: self.problem.clone(),
            strategy: self.strategy,
        };
        Some(Defeat::new(
            controller,
            samples,
            ending.loss.describe().to_owned(),
        ))
    }

    fn wins(&self, position: &Position) -> bool {
        let objective = &self.arena.objective;
        let memory = objective.mode_of[position.state] * objective.turns;
        !objective.monitor.standings()[position.state].is_open()
            || self.strategy.has_move(memory, &position.cell)
    }

    /// One valuation of the signals for each case of the mode of `state`.
    fn valuations(&self, state: usize) -> Vec<Vec<bool>> {
        let root = self.arena.modes[self.arena.objective.mode_of[state]].root;
        let mut found = Vec::new();
        let mut seen = Vec::new();
        let mut stack = vec![(root, vec![false; self.problem.signals.len()])];
        while let Some((node, values)) = stack.pop() {
            if seen.contains(&node) {
                continue;
            }
            seen.push(node);
            match self.arena.choices[node] {
                Choice::Case(_) => found.push(values),
                Choice::Signal { signal, next } => {
                    let mut raised = values.clone();
                    raised[signal] = true;
                    stack.extend([(next[1], raised), (next[0], values)]);
                }
            }
        }
        found
    }

    /// The first of the best actions, with its successors.
    fn reply(
        &self,
        position: &Position,
        signals: &[bool],
        landmarks: &[Indices],
        work: &mut usize,
    ) -> (usize, Successors) {
        (0..self.arena.alphabet.actions.count())
            .map(|action| (action, self.successors(position, signals, action)))
            .min_by_key(|(_, successors)| match successors {
                Err(_) => (usize::MAX, 0),
                Ok(next) => {
                    *work += next.len();
                    (self.percent_losing(next), distance(next, landmarks))
                }
            })
            .expect("there is an action")
    }

    fn percent_losing(&self, positions: &[Position]) -> usize {
        let losing = positions.iter().filter(|position| !self.wins(position));
        (100 * losing.count()).div_ceil(positions.len().max(1))
    }

    fn successors(&self, position: &Position, signals: &[bool], action: usize) -> Successors {
        let alphabet = &self.arena.alphabet;
        let monitor = &self.arena.objective.monitor;
        let state = monitor.step(position.state, |variable| {
            match alphabet.signals.get(variable) {
                Some(&signal) => signals[signal],
                None => alphabet
                    .test(variable)
                    .mask(action)
                    .contains(&position.cell),
            }
        });
        match monitor.standings()[state] {
            Standing::Lost => Err(Loss::Violation),
            Standing::Done | Standing::AssumptionViolated => Ok(Vec::new()),
            _ => {
                let cells = self
                    .next_cells(&position.cell, action)
                    .ok_or(Loss::OffGrid)?;
                Ok(cells
                    .into_iter()
                    .map(|cell| Position { state, cell })
                    .collect())
            }
        }
    }

    /// `None` if the move has no enclosure, or may leave the grid.
    fn next_cells(&self, cell: &Indices, action: usize) -> Option<Vec<Indices>> {
        let axes = &self.problem.model.axes;
        let reach = actions::offsets(self.levels, cell, action)?;
        let moved = |steps: &Indices| {
            let mut next = Indices::default();
            for (at, axis) in axes.iter().enumerate() {
                let cells = axis.cells as i64;
                let index = cell[at] as i64 + i64::from(reach[at].lo) + steps[at] as i64;
                if !axis.periodic && !(0..cells).contains(&index) {
                    return None;
                }
                next[at] = index.rem_euclid(cells) as usize;
            }
            Some(next)
        };
        let sides = reach[..axes.len()]
            .iter()
            .map(|side| 0..(side.hi - side.lo + 1) as usize);
        let mut found = Vec::new();
        Block::new(sides).each_cell(|steps| found.push(moved(steps)));
        found.into_iter().collect()
    }
}

/// The squared distance, in cells, from the middle one of `positions` to the nearest landmark.
fn distance(positions: &[Position], landmarks: &[Indices]) -> usize {
    let Some(middle) = positions.get(positions.len() / 2) else {
        return 0;
    };
    let squared = |landmark: &Indices| {
        let pairs = middle.cell.iter().zip(landmark);
        pairs.map(|(a, b)| a.abs_diff(*b).pow(2)).sum()
    };
    landmarks.iter().map(squared).min().unwrap_or(0)
}
