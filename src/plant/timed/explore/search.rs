//! Plain reachability: a breadth-first search that keeps only the largest zones.
//!
//! Each node remembers only the step that it came by. A path to the goal is then walked back by
//! exact predecessors, which both confirms it and gives the times of a run.

use super::space::{Arrival, Precision, Space};
use super::table::{NONE, Numbered};
use crate::base::error::Result;
use crate::plant::timed::budget::Budget;
use crate::plant::timed::problem::task::Task;
use crate::plant::timed::sim::play::{Ending, Play, with_trace};
use crate::plant::timed::sim::runner::Path;
use crate::uppaal::network::{Step, Successors};
use crate::zone::{Federation, Valuation, Zone};
use std::collections::VecDeque;

pub enum Found {
    Nothing,
    /// With a run to it, unless that needs finer times than doubles have.
    Goal(Option<Box<Play>>),
    /// A goal or a fault that only extrapolation made reachable on its path.
    Spurious,
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Waiting,
    Expanded,
    Covered,
}

/// How a node was first reached. Both are `NONE` for the initial one.
#[derive(Clone, Copy)]
struct Parent {
    node: u32,
    step: u32,
}

/// One node of a confirmed path.
struct Stage<'a> {
    /// Where to be when leaving it.
    zone: Zone,
    /// The last has none.
    step: Option<&'a Step>,
}

struct Search<'a> {
    space: Space<'a>,
    steps: Numbered<Step>,
    /// These two have an entry for each node.
    parents: Vec<Parent>,
    status: Vec<Status>,
    waiting: VecDeque<u32>,
}

/// Looks for the task's goal. Also returns the number of zones stored.
pub fn search(task: &Task, precision: Precision, budget: &Budget) -> Result<(Found, usize)> {
    let mut search = Search {
        space: Space::new(task, precision),
        steps: Numbered::default(),
        parents: Vec::new(),
        status: Vec::new(),
        waiting: VecDeque::new(),
    };
    loop {
        search.start()?;
        if let Some(found) = search.run(budget)? {
            return Ok((found, search.space.stored));
        }
    }
}

impl Search<'_> {
    fn start(&mut self) -> Result<()> {
        self.parents = vec![Parent {
            node: NONE,
            step: NONE,
        }];
        self.status = vec![Status::Waiting];
        self.waiting = [0].into();
        self.space.start()
    }

    /// Returns `None` to start again with larger clock bounds.
    fn run(&mut self, budget: &Budget) -> Result<Option<Found>> {
        let task = self.space.task;
        let tests_deadlock = task.goal.has_deadlock();
        let mut successors = Successors::default();
        let mut zone = self.space.zone(0);
        while let Some(node) = self.waiting.pop_front() {
            if self.status[node as usize] == Status::Covered {
                continue;
            }
            self.status[node as usize] = Status::Expanded;
            self.space.load(node);
            zone.assign(self.space.entries(node));
            // Where it can be, the goal is tested first, so that no fault beyond it is reported.
            let mut live = Federation::default();
            if tests_deadlock {
                self.space.successors(node, &zone, &mut successors)?;
                live = self.space.live(node, &zone, &successors);
            }
            let goal = self.space.restrict(&task.goal, &zone, &live)?;
            if goal.is_empty() && !tests_deadlock {
                self.space.successors(node, &zone, &mut successors)?;
            }
            if self.space.exceeds_bounds() {
                return Ok(None);
            } else if let Some(fault) = successors.faults.pop() {
                return match self.trace(node, zone.with(&fault.guard).into_iter().collect()) {
                    Found::Goal(play) => Err(with_trace(fault.error, play.as_deref())),
                    other => Ok(Some(other)),
                };
            } else if !goal.is_empty() {
                return Ok(Some(self.trace(node, goal)));
            }
            self.add_successors(node, &zone, &successors);
            let work = (1 + successors.all().len()) * (50 + zone.entries().len());
            budget.spend(work, || (self.space.stored, self.bytes()))?;
        }
        Ok(Some(Found::Nothing))
    }

    /// An estimate of the memory in use.
    fn bytes(&self) -> usize {
        self.space.bytes() + 16 * self.parents.len() + 300 * self.steps.items.len()
    }

    fn add_successors(&mut self, node: u32, zone: &Zone, successors: &Successors) {
        for successor in successors.all() {
            let state = self
                .space
                .target(node, &successor.writes, Some(&successor.mode));
            if let Arrival::New(new) = self.space.arrive(zone, &successor.step, state) {
                let step = self.steps.number(&successor.step);
                self.enqueue(new, Parent { node, step });
            }
        }
    }

    fn enqueue(&mut self, node: u32, parent: Parent) {
        self.parents.push(parent);
        self.status.push(Status::Waiting);
        let mut covers_expanded = false;
        for &old in &self.space.covered {
            covers_expanded |= self.status[old as usize] == Status::Expanded;
            self.status[old as usize] = Status::Covered;
        }
        // Its descendants will cover those of the old node, and should do so before they multiply.
        if covers_expanded {
            self.waiting.push_front(node)
        } else {
            self.waiting.push_back(node)
        }
    }

    /// Checks by exact predecessors that the way to `node` leads into `goal`, and times it.
    fn trace(&self, node: u32, goal: Federation) -> Found {
        let Some(stages) = goal.into_iter().find_map(|zone| self.stages(node, zone)) else {
            return Found::Spurious;
        };
        let play = Path::STEPS
            .into_iter()
            .find_map(|margin| self.timed_play(&stages, margin));
        Found::Goal(play.map(Box::new))
    }

    /// Takes each step as early as it can be, or at most `margin` after a strict bound.
    fn timed_play(&self, stages: &[Stage], margin: f64) -> Option<Play> {
        let network = &self.space.task.network;
        let mut clocks = Valuation::origin(network.clocks.len());
        let mut path = Path::new(Ending::Reached);
        for stage in stages.iter().rev() {
            let delay = clocks.delays(stage.zone.constraints())?.early(margin);
            clocks.wait(delay);
            path.wait(delay);
            if let Some(step) = stage.step {
                clocks.reset(&step.resets);
                path.take(&step.parts);
            }
        }
        path.replay(network)
    }

    /// The path into `zone` of `node`, from its end to its start. `None` if no run follows it.
    fn stages(&self, mut node: u32, mut zone: Zone) -> Option<Vec<Stage<'_>>> {
        let mut stages = vec![Stage {
            zone: zone.clone(),
            step: None,
        }];
        loop {
            let mode = self.space.mode(node);
            if mode.can_delay() {
                zone.past();
            }
            if !zone.constrain_all(&mode.invariant) {
                return None;
            }
            let parent = self.parents[node as usize];
            if parent.node == NONE {
                let has_start = Valuation::origin(zone.clocks()).is_in(&zone);
                return has_start.then_some(stages);
            }
            let step = &self.steps.items[parent.step as usize];
            let is_possible = zone.undo(&step.resets)
                && zone.constrain_all(&step.guard)
                && zone.constrain_all(&self.space.mode(parent.node).invariant);
            if !is_possible {
                return None;
            }
            stages.push(Stage {
                zone: zone.clone(),
                step: Some(step),
            });
            node = parent.node;
        }
    }
}
