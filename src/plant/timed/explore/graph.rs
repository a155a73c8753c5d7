//! The graph of nodes on which games and liveness are solved.
//!
//! An expanded node has a link for each of its transitions. A link is *open* once it has a target
//! node, whose zone holds all that the transition can lead to. So the predecessors of a set, taken
//! exactly and cut to the source's zone, are right however much extrapolation has added.

use super::space::{Arrival, Precision, Space};
use super::subset::Subset;
use super::table::{NONE, Numbered};
use crate::base::error::{Error, Result};
use crate::ltl::Colours;
use crate::plant::timed::budget::Budget;
use crate::plant::timed::problem::task::Task;
use crate::uppaal::network::{Part, Step, Successors};
use crate::zone::{Constraint, Zone};
use std::collections::VecDeque;
use std::ops::Range;

/// For a discrete state's key and a transition, the zones in which a given strategy takes it.
pub type FixedStrategy<'a> = dyn Fn(&[u64], &[Part]) -> Vec<Vec<Constraint>> + 'a;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Strict invariants are refused, since before one there is no last moment to move.
    Game,
    Query,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinkKind {
    Controller,
    Environment,
    /// A move of the task's observer.
    Jump,
    /// A move that the controller is bound to make, by the graph's fixed strategy.
    Prescribed,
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Status {
    Waiting,
    /// Nothing needed it when its turn came. It waits again if a link comes to it.
    Parked,
    Expanded,
    /// Its links have gone to a node that covers it.
    Replaced,
}

/// A part of a node's zone in which the predicates of the Rabin pairs don't change.
#[derive(Clone)]
pub struct ColourClass {
    pub colours: Colours,
    pub part: Subset,
}

/// What the task's predicates say of a node.
#[derive(Clone, Default)]
pub struct Labels {
    pub safe: Subset,
    /// It lies in the safe part.
    pub goal: Subset,
    /// With Rabin pairs, a partition of the zone. Without, there are none.
    pub classes: Box<[ColourClass]>,
}

/// What the graph adds to a node of the space.
#[derive(Clone)]
pub struct Vertex {
    status: Status,
    links: Range<u32>,
    /// The head of the list of links into it, or `NONE`.
    incoming: u32,
    /// They are nothing until it is expanded.
    labels: Labels,
}

impl Vertex {
    fn unlinked(status: Status) -> Self {
        Self {
            status,
            links: 0..0,
            incoming: NONE,
            labels: Labels::default(),
        }
    }
}

/// An invalid evaluation in a part of a node. Extrapolation may have made that part up.
pub struct NodeFault {
    pub node: u32,
    pub zone: Zone,
    pub error: Error,
}

pub struct Graph<'a> {
    pub space: Space<'a>,
    pub vertices: Vec<Vertex>,
    pub links: Vec<Link>,
    steps: Numbered<Step>,
    pub root: u32,
    waiting: VecDeque<u32>,
    pub faults: Vec<NodeFault>,
    pub purpose: Purpose,
    /// With one, the controller's links stay closed, and prescribed ones stand in for them.
    pub fixed_strategy: Option<&'a FixedStrategy<'a>>,
    /// A buffer for the node being expanded.
    pub(super) successors: Successors,
}

impl<'a> Graph<'a> {
    /// It has no node until it is started.
    pub fn new(task: &'a Task, precision: Precision, purpose: Purpose) -> Self {
        Self {
            space: Space::new(task, precision),
            vertices: Vec::new(),
            links: Vec::new(),
            steps: Numbered::default(),
            root: 0,
            waiting: VecDeque::new(),
            faults: Vec::new(),
            purpose,
            fixed_strategy: None,
            successors: Successors::default(),
        }
    }

    pub fn task(&self) -> &'a Task {
        self.space.task
    }

    /// Forgets all but the initial node.
    pub fn start(&mut self) -> Result<()> {
        self.vertices = vec![Vertex::unlinked(Status::Waiting)];
        self.links = Vec::new();
        self.faults = Vec::new();
        self.root = 0;
        self.waiting = [0].into();
        self.space.start()
    }

    pub fn nodes(&self) -> Range<u32> {
        0..self.vertices.len() as u32
    }

    fn vertex(&self, node: u32) -> &Vertex {
        &self.vertices[node as usize]
    }

    pub fn labels(&self, node: u32) -> &Labels {
        &self.vertex(node).labels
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
        let link = |at: u32| self.links.get(at as usize);
        std::iter::successors(link(self.vertex(node).incoming), move |last| {
            link(last.next)
        })
        .map(|link| link.source)
        .filter(|&source| self.is_expanded(source))
    }

    /// Counts work on `zones` zones, while the solver holds `held` more.
    pub fn spend(&self, budget: &Budget, zones: usize, held: usize) -> Result<()> {
        let entries = self.space.entries(0).len();
        budget.spend(zones * (50 + entries), || {
            let held_bytes = held * (64 + 4 * entries);
            (self.space.stored, self.bytes() + held_bytes)
        })
    }

    /// An estimate of the memory in use, with a solver's entries for each node.
    fn bytes(&self) -> usize {
        self.space.bytes()
            + (size_of::<Vertex>() + 48) * self.vertices.len()
            + size_of_val(&self.links[..])
            + 300 * self.steps.items.len()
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

    /// Marks a node as expanded. Its links are those from `first_link` on.
    pub(super) fn finish(&mut self, node: u32, labels: Labels, first_link: usize) {
        let vertex = &mut self.vertices[node as usize];
        vertex.status = Status::Expanded;
        vertex.links = first_link as u32..self.links.len() as u32;
        vertex.labels = labels;
    }

    /// Adds a link that isn't open.
    pub(super) fn add_link(&mut self, kind: LinkKind, source: u32, step: &Step, state: u32) {
        self.links.push(Link {
            kind,
            source,
            target: NONE,
            state,
            step: self.steps.number(step),
            next: NONE,
        });
    }

    /// Gives a link its target. `zone` is its source's. A new node replaces those that it covers,
    /// if the solver says that they `may_go`.
    pub fn open(&mut self, at: usize, zone: &Zone, may_go: impl Fn(u32) -> bool) {
        let link = self.links[at];
        let step = &self.steps.items[link.step as usize];
        let target = match self.space.arrive(zone, step, link.state) {
            Arrival::New(node) => {
                self.add_vertex(node, may_go);
                node
            }
            Arrival::Known(node) => {
                self.unpark(node);
                node
            }
        };
        self.attach(at as u32, target);
    }

    fn add_vertex(&mut self, node: u32, may_go: impl Fn(u32) -> bool) {
        self.vertices.push(Vertex::unlinked(Status::Waiting));
        let covered = std::mem::take(&mut self.space.covered);
        let mut replaces_expanded = false;
        for &old in covered.iter().filter(|&&old| may_go(old)) {
            replaces_expanded |= self.is_expanded(old);
            self.replace(old, node);
        }
        self.space.covered = covered;
        // Its descendants will cover those of the old node, and should do so before they multiply.
        if replaces_expanded {
            self.waiting.push_front(node)
        } else {
            self.waiting.push_back(node)
        }
    }

    fn unpark(&mut self, node: u32) {
        if self.vertex(node).status == Status::Parked {
            self.vertices[node as usize].status = Status::Waiting;
            self.waiting.push_back(node);
        }
    }

    fn attach(&mut self, link: u32, target: u32) {
        let next = std::mem::replace(&mut self.vertices[target as usize].incoming, link);
        let link = &mut self.links[link as usize];
        link.target = target;
        link.next = next;
    }

    /// Turns the links into `old` to `new`, whose zone holds its zone.
    fn replace(&mut self, old: u32, new: u32) {
        let replaced = Vertex::unlinked(Status::Replaced);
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
