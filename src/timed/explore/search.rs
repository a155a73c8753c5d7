//! Plain reachability: a breadth-first search that keeps only the largest zones.

use super::space::Space;
use super::table::Numbered;
use super::{NONE, Precision};
use crate::error::Result;
use crate::timed::budget::Budget;
use crate::timed::network::{Step, Successors};
use crate::timed::play::{Ending, Play, with_trace};
use crate::timed::runner::Path;
use crate::timed::task::Task;
use crate::timed::zone::{Federation, Valuation, Zone};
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

struct Search<'a> {
    space: Space<'a>,
    steps: Numbered<Step>,
    /// For each node, the node and the step that it came by.
    origins: Vec<(u32, u32)>,
    status: Vec<Status>,
    waiting: VecDeque<u32>,
}

/// Looks for the task's goal. Also returns the number of zones stored.
pub fn search(task: &Task, precision: Precision, budget: &Budget) -> Result<(Found, usize)> {
    let (steps, origins, status, waiting) = Default::default();
    let mut search = Search {
        space: Space::new(task, precision),
        steps,
        origins,
        status,
        waiting,
    };
    loop {
        search.space.start()?;
        (search.origins, search.status, search.waiting) =
            (vec![(NONE, NONE)], vec![Status::Waiting], [0].into());
        if let Some(found) = search.run(budget)? {
            return Ok((found, search.space.stored));
        }
    }
}

impl Search<'_> {
    /// Returns `None` to start again.
    fn run(&mut self, budget: &Budget) -> Result<Option<Found>> {
        let (task, mut successors, mut zone) =
            (self.space.task, Successors::default(), self.space.zone(0));
        let needs_successors = task.goal.has_deadlock();
        while let Some(node) = self.waiting.pop_front() {
            if self.status[node as usize] == Status::Covered {
                continue;
            }
            self.status[node as usize] = Status::Expanded;
            self.space.load(node);
            zone.assign(self.space.entries(node));
            let mut live = Federation::default();
            if needs_successors {
                self.space.successors(node, &zone, &mut successors)?;
                live = self.space.live(node, &zone, &successors);
            }
            let goal = self.space.restrict(&task.goal, &zone, &live)?;
            if goal.is_empty() && !needs_successors {
                self.space.successors(node, &zone, &mut successors)?;
            }
            if self.space.is_outgrown() {
                return Ok(None);
            } else if let Some(fault) = successors.faults.pop() {
                return match self.trace(node, zone.with(&fault.guard).into_iter().collect()) {
                    Found::Goal(play) => Err(with_trace(fault.error, play.as_deref())),
                    other => Ok(Some(other)),
                };
            } else if !goal.is_empty() {
                return Ok(Some(self.trace(node, goal)));
            }
            for successor in successors.all() {
                let state = self
                    .space
                    .target(node, &successor.writes, Some(&successor.mode));
                if let (new, true) = self.space.arrive(&zone, &successor.step, state) {
                    self.enqueue(new, node, &successor.step);
                }
            }
            let size = || {
                (
                    self.space.stored,
                    self.space.bytes() + 16 * self.origins.len() + 300 * self.steps.items.len(),
                )
            };
            budget.spend(
                (1 + successors.all().len()) * (50 + zone.entries().len()),
                size,
            )?;
        }
        Ok(Some(Found::Nothing))
    }

    fn enqueue(&mut self, node: u32, source: u32, step: &Step) {
        self.origins.push((source, self.steps.number(step)));
        self.status.push(Status::Waiting);
        let mut redoes = false;
        for &old in &self.space.covered {
            redoes |= std::mem::replace(&mut self.status[old as usize], Status::Covered)
                == Status::Expanded;
        }
        // Its descendants will cover those of the old node, and should do so before they multiply.
        if redoes {
            self.waiting.push_front(node)
        } else {
            self.waiting.push_back(node)
        }
    }

    /// Checks by exact predecessors that the way to `node` leads into `goal`, and times it.
    fn trace(&self, node: u32, goal: Federation) -> Found {
        let network = &self.space.task.network;
        let Some(stages) = goal.into_iter().find_map(|zone| self.stages(node, zone)) else {
            return Found::Spurious;
        };
        let time = |step: f64| {
            let (mut clocks, mut path) = (
                Valuation::origin(network.clocks.len()),
                Path::new(Ending::Reached),
            );
            for (zone, taken) in stages.iter().rev() {
                let delay = clocks.delays(zone.constraints())?.early(step);
                clocks.wait(delay);
                path.wait(delay);
                if let Some(taken) = taken {
                    clocks.reset(&taken.resets);
                    path.take(&taken.parts);
                }
            }
            path.replay(network)
        };
        Found::Goal(Path::STEPS.into_iter().find_map(time).map(Box::new))
    }

    /// From the last node to the first, where to be when leaving it, and by which step.
    fn stages(&self, mut node: u32, mut zone: Zone) -> Option<Vec<(Zone, Option<&Step>)>> {
        let mut stages = vec![(zone.clone(), None)];
        loop {
            let (mode, (source, step)) = (self.space.mode(node), self.origins[node as usize]);
            if mode.can_delay() {
                zone.past();
            }
            zone.constrain_all(&mode.invariant).then_some(())?;
            let Some(step) = self.steps.items.get(step as usize) else {
                return Valuation::origin(zone.clocks())
                    .is_in(&zone)
                    .then_some(stages);
            };
            (zone.undo(&step.resets)
                && zone.constrain_all(&step.guard)
                && zone.constrain_all(&self.space.mode(source).invariant))
            .then_some(())?;
            stages.push((zone.clone(), Some(step)));
            node = source;
        }
    }
}
