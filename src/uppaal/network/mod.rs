//! Networks of timed automata, compiled: every template instantiated, every `select` spelt out.
//!
//! All data lives in one array of 32-bit cells: variables, locations, constant tables, and the
//! locals of functions, which can't recurse. The cell of a clock or a channel holds its number.

mod access;
mod automata;
mod code;
mod condition;
mod constraints;
mod dataflow;
mod machine;
mod offers;
mod statements;
mod stepper;
mod synchronisation;
mod transition;

pub use access::Access;
pub use automata::{Cell, Channel, Edge, Location, Network, Origin, Part, Process, Role, Sync};
pub use code::{
    Branch, Code, Connective, Element, Function, Parameter, Passing, Quantified, Statement, Store,
};
pub use condition::{ClockTest, Condition};
pub use machine::Machine;
pub use stepper::Stepper;
pub use transition::{Mode, Step, Successor, Successors};
