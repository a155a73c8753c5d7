//! Networks of timed automata, compiled: every template instantiated, every `select` spelt out.
//!
//! All data lives in one array of 32-bit cells: variables, locations, constant tables, and the locals
//! of functions, which can't recurse. The cell of a clock or a channel holds its number.

mod access;
mod code;
mod condition;
mod machine;
mod offers;
mod semantics;

pub use access::Access;
pub use code::{Code, Element, Function, Parameter, Passing, Statement, Store, apply};
pub use condition::{ClockTest, Condition};
pub use machine::Machine;
pub use semantics::{Fault, Mode, Step, Stepper, Successor, Successors};

use super::language::ast::{Haste, Span};
use crate::error::Error;
use crate::problem::Source;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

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
    pub haste: Haste,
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
    /// Its place among the edges as they were written, and the values of its `select`.
    pub origin: (usize, Vec<i32>),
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

impl Network {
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
            let (process, edge) = (&self.processes[part.process as usize], self.edge(part));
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

    /// The cells that some transition may change: the locations, then variables in the order declared.
    pub fn changing_cells(&self) -> Vec<usize> {
        let mut is_written = vec![false; self.cells.len()];
        for (update, _) in self
            .processes
            .iter()
            .flat_map(|process| &process.edges)
            .flat_map(|edge| &edge.update)
        {
            Access::of_update(self, update)
                .writes
                .into_iter()
                .for_each(|cells| is_written[cells].fill(true));
        }
        let variables = (0..self.cells.len())
            .filter(|&cell| is_written[cell] && self.cells[cell].role.is_state());
        self.processes
            .iter()
            .map(|process| process.cell)
            .chain(variables)
            .collect()
    }

    /// Places an error in the label at `span` of a process, unless it has a finer place in a function.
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
