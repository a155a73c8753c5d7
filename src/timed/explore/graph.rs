//! The graph of nodes on which games and liveness are solved.
//!
//! An expanded node has a link for each of its transitions. A link is *open* once it has a target
//! node, whose zone holds all that the transition can lead to. So the predecessors of a set, taken
//! exactly and cut to the source's zone, are right however much extrapolation has added.

use super::space::Space;
use super::table::Numbered;
use super::{Precision, Share};
use crate::error::{Error, Result};
use crate::ltl::Colours;
use crate::timed::budget::Budget;
use crate::timed::language::unsupported;
use crate::timed::network::{Condition, Part, Step, Successors};
use crate::timed::task::Task;
use crate::timed::zone::{Constraint, Federation, Zone};
use std::collections::VecDeque;
use std::ops::Range;

pub const NONE: u32 = u32::MAX;

/// For a discrete state's key and a transition, the zones in which a given strategy takes it.
pub type Orders<'a> = dyn Fn(&[u64], &[Part]) -> Vec<Vec<Constraint>> + 'a;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinkKind {
    Controller,
    Environment,
    /// A move of the task's observer.
    Jump,
    /// A move that the controller is bound to make, by the graph's orders.
    Ordered,
}

#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub kind: LinkKind,
    pub source: u32,
    /// `NONE` until it is open.
    pub target: u32,
    /// The target's discrete state.
    pub state: u32,
    step: u32,
    /// The next link into the same target.
    next: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Status {
    #[default]
    Waiting,
    /// Nothing needed it when its turn came. It waits again if a link comes to it.
    Parked,
    Expanded,
    /// Its links have gone to a node that covers it.
    Replaced,
}

#[derive(Clone, Default)]
pub struct Vertex {
    status: Status,
    links: Range<u32>,
    incoming: u32,
    /// Both are nothing until it is expanded. The goal lies in the safe part.
    pub safe: Share,
    pub goal: Share,
    /// With Rabin pairs, a partition of the zone by colours.
    pub classes: Box<[(Colours, Share)]>,
}

pub struct Graph<'a> {
    pub space: Space<'a>,
    pub vertices: Vec<Vertex>,
    pub links: Vec<Link>,
    steps: Numbered<Step>,
    pub root: u32,
    waiting: VecDeque<u32>,
    /// Invalid evaluations with their nodes and zones. Extrapolation may have made them up.
    pub faults: Vec<(u32, Zone, Error)>,
    /// Games refuse strict invariants.
    pub is_game: bool,
    pub orders: Option<&'a Orders<'a>>,
    successors: Successors,
}

impl<'a> Graph<'a> {
    /// It has no node until it is started.
    pub fn new(task: &'a Task, precision: Precision, is_game: bool) -> Self {
        let (vertices, links, steps, waiting, faults, successors) = Default::default();
        Self {
            space: Space::new(task, precision),
            vertices,
            links,
            steps,
            root: 0,
            waiting,
            faults,
            is_game,
            orders: None,
            successors,
        }
    }

    pub fn task(&self) -> &'a Task {
        self.space.task
    }

    /// Forgets all but the initial node.
    pub fn start(&mut self) -> Result<()> {
        (self.vertices, self.links, self.faults) = (
            vec![Vertex {
                incoming: NONE,
                ..Vertex::default()
            }],
            Vec::new(),
            Vec::new(),
        );
        (self.root, self.waiting) = (0, [0].into());
        self.space.start()
    }

    pub fn nodes(&self) -> Range<u32> {
        0..self.vertices.len() as u32
    }

    pub fn vertex(&self, node: u32) -> &Vertex {
        &self.vertices[node as usize]
    }

    pub fn is_expanded(&self, node: u32) -> bool {
        self.vertex(node).status == Status::Expanded
    }

    /// Indices into `links`.
    pub fn outgoing(&self, node: u32) -> Range<usize> {
        let links = &self.vertex(node).links;
        links.start as usize..links.end as usize
    }

    pub fn step(&self, link: &Link) -> &Step {
        &self.steps.items[link.step as usize]
    }

    /// The expanded nodes with a link to `node`, some more than once.
    pub fn sources(&self, node: u32) -> impl Iterator<Item = u32> {
        let incoming = std::iter::successors(
            self.links.get(self.vertex(node).incoming as usize),
            |link| self.links.get(link.next as usize),
        );
        incoming
            .map(|link| link.source)
            .filter(|&source| self.is_expanded(source))
    }

    /// Counts work on `zones` zones, while the solver holds `held` more.
    pub fn spend(&self, budget: &Budget, zones: usize, held: usize) -> Result<()> {
        let entries = self.space.entries(0).len();
        budget.spend(zones * (50 + entries), || {
            let own = (size_of::<Vertex>() + 48) * self.vertices.len()
                + size_of_val(&self.links[..])
                + 300 * self.steps.items.len();
            (
                self.space.stored,
                self.space.bytes() + own + held * (64 + 4 * entries),
            )
        })
    }

    /// The next node to expand, passing over those that `is_needed` by none of their sources.
    pub fn next(&mut self, is_needed: impl Fn(u32) -> bool) -> Option<u32> {
        while let Some(node) = self.waiting.pop_front() {
            if self.vertex(node).status == Status::Waiting {
                if node == self.root || self.sources(node).any(&is_needed) {
                    return Some(node);
                }
                self.vertices[node as usize].status = Status::Parked;
            }
        }
        None
    }

    /// Evaluates the predicates on a node, and lists its links unless they settle all of it.
    pub fn expand(&mut self, node: u32) -> Result<()> {
        let (task, zone, first) = (self.task(), self.space.zone(node), self.links.len() as u32);
        let (mut successors, mut live) =
            (std::mem::take(&mut self.successors), Federation::default());
        self.space.load(node);
        self.check_invariant(node)?;
        let is_early = task
            .predicates()
            .take(2 + 2 * task.pairs().len())
            .any(Condition::has_deadlock)
            || task.observer.is_some();
        if is_early {
            self.space.successors(node, &zone, &mut successors)?;
            live = self.space.live(node, &zone, &successors);
        }
        let mut share = |predicate| {
            self.space
                .restrict(predicate, &zone, &live)
                .map(|part| Share::new(part, &zone))
        };
        let safe = share(&task.safe)?;
        let goal = if safe.is_nothing() {
            Share::Nothing
        } else {
            share(&task.goal)?.combine(&safe, false, || zone.clone())
        };
        let mut classes = if task.pairs().is_empty() {
            Vec::new()
        } else {
            vec![(0, Share::Everything)]
        };
        for (at, pair) in task.pairs().iter().enumerate() {
            for (colour, part) in [
                (1 << (2 * at), share(&pair.persists)?.complement()),
                (2 << (2 * at), share(&pair.recurs)?),
            ] {
                let sides = [(colour, part.clone()), (0, part.complement())];
                let split = |(colours, class): (Colours, Share)| {
                    sides.each_ref().map(|(more, side)| {
                        (colours | more, class.combine(side, false, || zone.clone()))
                    })
                };
                classes = classes
                    .into_iter()
                    .flat_map(split)
                    .filter(|class| !class.1.is_nothing())
                    .collect();
            }
        }
        if !safe.is_subset(&goal) && !self.add_jumps(node, &zone, &live)? {
            if !is_early {
                self.space.successors(node, &zone, &mut successors)?;
            }
            self.add_transitions(node, &zone, &mut successors);
        }
        self.successors = successors;
        let (links, vertex) = (
            first..self.links.len() as u32,
            &mut self.vertices[node as usize],
        );
        *vertex = Vertex {
            status: Status::Expanded,
            links,
            incoming: vertex.incoming,
            safe,
            goal,
            classes: classes.into(),
        };
        Ok(())
    }

    fn check_invariant(&self, node: u32) -> Result<()> {
        let strict = self
            .space
            .mode(node)
            .deadlines()
            .find(|deadline| self.is_game && deadline.1.bound.is_strict());
        let (network, Some((process, _))) = (&self.task().network, strict) else {
            return Ok(());
        };
        let owner = &network.processes[process as usize];
        let invariant =
            &owner.locations[self.space.stepper.machine.memory[owner.cell] as usize].invariant;
        let error = unsupported("strict invariants in games")
            .help("write `<=`: before a strict bound there is no last moment to move");
        Err(network.blame(
            process as usize,
            invariant.as_ref().map_or(&(0..0), |label| &label.1),
            error,
        ))
    }

    fn add(&mut self, kind: LinkKind, source: u32, step: &Step, state: u32) {
        self.links.push(Link {
            kind,
            source,
            target: NONE,
            state,
            step: self.steps.number(step),
            next: NONE,
        });
    }

    /// Returns whether the observer moves from the whole zone, so that no player can.
    fn add_jumps(&mut self, node: u32, zone: &Zone, live: &Federation) -> Result<bool> {
        let (Some(observer), mut all) = (&self.task().observer, Federation::default()) else {
            return Ok(false);
        };
        for (condition, next) in
            &observer.jumps[self.space.stepper.machine.memory[observer.cell] as usize]
        {
            for piece in self.space.restrict(condition, zone, live)?.merged() {
                let state = self
                    .space
                    .target(node, &[(observer.cell, *next as i32)], None);
                self.add(
                    LinkKind::Jump,
                    node,
                    &Step {
                        guard: piece.minimal_constraints(zone),
                        ..Step::default()
                    },
                    state,
                );
                all.add(piece);
            }
        }
        Ok(all.covers(zone))
    }

    fn add_transitions(&mut self, node: u32, zone: &Zone, successors: &mut Successors) {
        self.faults.extend(
            successors
                .faults
                .drain(..)
                .filter_map(|fault| Some((node, zone.with(&fault.guard)?, fault.error))),
        );
        for successor in successors.all() {
            let (step, state) = (
                &successor.step,
                self.space
                    .target(node, &successor.writes, Some(&successor.mode)),
            );
            self.add(
                if step.is_controllable {
                    LinkKind::Controller
                } else {
                    LinkKind::Environment
                },
                node,
                step,
                state,
            );
            for order in self.orders.map_or(Vec::new(), |orders| {
                orders(self.space.key(node), &step.parts)
            }) {
                let step = Step {
                    guard: [&step.guard[..], &order].concat(),
                    ..step.clone()
                };
                if zone.with(&step.guard).is_some() {
                    self.add(LinkKind::Ordered, node, &step, state);
                }
            }
        }
    }

    /// Gives a link its target. A new node replaces those that it covers, if they are `spare`.
    pub fn open(&mut self, at: usize, zone: &Zone, is_spare: impl Fn(u32) -> bool) {
        let link = self.links[at];
        let (node, is_new) =
            self.space
                .arrive(zone, &self.steps.items[link.step as usize], link.state);
        if is_new {
            self.vertices.push(Vertex {
                incoming: NONE,
                ..Vertex::default()
            });
            let (covered, mut redoes) = (std::mem::take(&mut self.space.covered), false);
            for &old in covered.iter().filter(|&&old| is_spare(old)) {
                redoes |= self.is_expanded(old);
                self.replace(old, node);
            }
            self.space.covered = covered;
            if redoes {
                self.waiting.push_front(node)
            } else {
                self.waiting.push_back(node)
            }
        } else if self.vertex(node).status == Status::Parked {
            self.vertices[node as usize].status = Status::Waiting;
            self.waiting.push_back(node);
        }
        self.attach(at as u32, node);
    }

    fn attach(&mut self, link: u32, target: u32) {
        let next = std::mem::replace(&mut self.vertices[target as usize].incoming, link);
        self.links[link as usize] = Link {
            target,
            next,
            ..self.links[link as usize]
        };
    }

    fn replace(&mut self, old: u32, new: u32) {
        let replaced = Vertex {
            status: Status::Replaced,
            incoming: NONE,
            ..Vertex::default()
        };
        let mut link = std::mem::replace(&mut self.vertices[old as usize], replaced).incoming;
        while link != NONE {
            let next = self.links[link as usize].next;
            self.attach(link, new);
            link = next;
        }
        if self.root == old {
            self.root = new;
        }
    }
}
