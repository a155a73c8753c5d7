//! The network itself: processes with their locations and edges, and the cells that hold its data.
//!
//! Everything is referred to by index. A discrete state is a value for each cell whose role
//! [is state](Role::is_state).

use super::code::{Code, Function};
use super::condition::Condition;
use crate::base::error::Error;
use crate::base::files::Source;
use crate::uppaal::language::ast::Span;
use crate::uppaal::language::ast::Urgency;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// What a cell is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Variable,
    /// A variable declared `meta`.
    Meta,
    Location,
    /// Written before it is read in every call of its function.
    Local,
    Constant,
    Clock,
    Channel,
}

impl Role {
    pub fn is_state(self) -> bool {
        matches!(self, Self::Variable | Self::Meta | Self::Location)
    }
}

/// One integer of memory, with its range. Writing a value outside it is a fault.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub low: i32,
    pub high: i32,
    pub role: Role,
    pub is_bool: bool,
}

#[derive(Clone, Debug)]
pub struct Location {
    pub name: String,
    /// It has no alternatives between clock tests.
    pub invariant: Option<(Condition, Span)>,
    pub urgency: Urgency,
    /// The edges that leave, in order.
    pub edges: Vec<u32>,
}

#[derive(Clone, Debug)]
pub struct Sync {
    pub channel: Code,
    pub sends: bool,
    pub is_urgent: bool,
    pub is_broadcast: bool,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Edge {
    pub source: usize,
    pub target: usize,
    pub is_controllable: bool,
    /// It has no alternatives between clock tests: each makes an edge of its own.
    pub guard: Option<(Condition, Span)>,
    /// How many such alternatives come just before this one. A move is named by the first.
    pub alternative: u32,
    pub sync: Option<Sync>,
    pub update: Option<(Code, Span)>,
    /// What tells it from other edges between the same locations, such as ` #2 [i = 1]`.
    pub suffix: String,
    pub origin: Origin,
}

/// What an edge was compiled from.
#[derive(Clone, Debug)]
pub struct Origin {
    /// Among the template's edges, as they were written.
    pub index: usize,
    /// The values of its `select`.
    pub selected: Vec<i32>,
}

#[derive(Clone, Debug)]
pub struct Process {
    pub name: String,
    pub template: String,
    /// Holds the index of its location.
    pub cell: usize,
    pub priority: i32,
    pub locations: Vec<Location>,
    pub edges: Vec<Edge>,
}

/// One process's share of a transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Part {
    pub process: u32,
    pub edge: u32,
}

#[derive(Clone, Debug)]
pub struct Channel {
    pub name: String,
    pub priority: i32,
}

#[derive(Clone, Debug)]
pub struct Network {
    pub source: Arc<Source>,
    pub cells: Vec<Cell>,
    pub names: Vec<Arc<str>>,
    /// The first value of each cell.
    pub initial: Vec<i32>,
    pub functions: Vec<Arc<Function>>,
    /// The names of the clocks from 1 on.
    pub clocks: Vec<String>,
    /// Whether some clock may be set to more than 0.
    pub sets_clocks: bool,
    /// The priority of a channel is relative to that of an edge without one, which is 0.
    pub channels: Vec<Channel>,
    pub processes: Arc<Vec<Process>>,
}

impl Process {
    /// Where it is in the state that `memory` holds.
    #[inline]
    pub fn location_in(&self, memory: &[i32]) -> &Location {
        &self.locations[memory[self.cell] as usize]
    }
}

impl Network {
    pub fn empty(source: Arc<Source>) -> Self {
        Self {
            source,
            cells: Vec::new(),
            names: Vec::new(),
            initial: Vec::new(),
            functions: Vec::new(),
            clocks: Vec::new(),
            sets_clocks: false,
            channels: Vec::new(),
            processes: Arc::default(),
        }
    }

    pub fn add_cell(&mut self, name: &str, cell: Cell, initial: i32) -> usize {
        self.cells.push(cell);
        self.names.push(name.into());
        self.initial.push(initial);
        self.cells.len() - 1
    }

    pub fn edge(&self, part: Part) -> &Edge {
        &self.processes[part.process as usize].edges[part.edge as usize]
    }

    pub fn has_priorities(&self) -> bool {
        self.channels.iter().any(|channel| channel.priority != 0)
            || self.processes.iter().any(|p| p.priority != 0)
    }

    /// Such as `lower! Sensor: far -> near, Gate: up -> down`.
    pub fn describe(&self, parts: &[Part]) -> String {
        let describe = |&part: &Part| {
            let process = &self.processes[part.process as usize];
            let edge = self.edge(part);
            let [source, target] = [edge.source, edge.target].map(|at| &process.locations[at].name);
            format!("{}: {source} -> {target}{}", process.name, edge.suffix)
        };
        let channel = parts
            .first()
            .and_then(|&sender| self.edge(sender).sync.as_ref()?.channel.constant());
        let channel = channel.map_or(String::new(), |channel| {
            format!("{}! ", self.channels[channel as usize].name)
        });
        channel + &parts.iter().map(describe).collect::<Vec<_>>().join(", ")
    }

    /// Places an error in the label at `span` of a process, unless it has a finer place in a
    /// function.
    pub fn blame(&self, process: usize, span: &Span, error: Error) -> Error {
        let Process { name, template, .. } = &self.processes[process];
        let instance = if name == template {
            String::new()
        } else {
            format!(" (process `{name}`)")
        };
        let error = error.context(&format!("in template `{template}`{instance}"));
        error
            .map_span(|finer| finer.unwrap_or(span.clone()))
            .locate(&self.source.name, &self.source.text)
    }
}
