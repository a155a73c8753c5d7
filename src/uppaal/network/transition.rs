//! The transitions of a discrete state, as the stepper hands them out.
//!
//! Nothing here knows of zones. A transition comes with what it asks of the clocks and does to
//! them, so the symbolic searches and the simulator share one semantics.

use super::automata::Part;
use crate::base::error::{Error, ErrorKind, Result};
use crate::zone::{Constraint, Reset};

const MAX_TRANSITIONS: usize = 1 << 20;

/// What a transition does to the clocks. One that is enabled in a union of zones is several steps.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Step {
    /// The sender first, then the receivers by process.
    pub parts: Vec<Part>,
    /// Where in its source's invariant it is enabled: the target's invariant and the priorities are
    /// in here too.
    pub guard: Vec<Constraint>,
    pub resets: Vec<Reset>,
    pub is_controllable: bool,
}

/// How time passes in a discrete state.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Mode {
    pub invariant: Vec<Constraint>,
    /// The process that each constraint is from.
    pub owners: Vec<u32>,
    /// The processes that forbid any delay, by their location or by an urgent channel.
    pub urgent: Vec<u32>,
}

impl Mode {
    pub fn can_delay(&self) -> bool {
        self.urgent.is_empty()
    }

    /// Whether time can pass for ever.
    pub fn can_diverge(&self) -> bool {
        self.can_delay() && self.deadlines().next().is_none()
    }

    /// The invariant's bounds on delay, each with its process.
    pub fn deadlines(&self) -> impl Iterator<Item = (u32, Constraint)> {
        let all = self
            .owners
            .iter()
            .copied()
            .zip(self.invariant.iter().copied());
        all.filter(|(_, constraint)| constraint.left != 0 && constraint.right == 0)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Successor {
    pub step: Step,
    /// The cells that it writes, with their new values.
    pub writes: Vec<(usize, i32)>,
    /// The target's.
    pub mode: Mode,
    pub(super) priority: Priority,
}

/// The channel's decides, and then the highest of the processes'.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Priority {
    pub channel: i32,
    pub process: i32,
}

impl Successor {
    pub fn of(step: Step, writes: Vec<(usize, i32)>, mode: Mode) -> Self {
        Self {
            step,
            writes,
            mode,
            priority: Priority::default(),
        }
    }
}

/// An invalid evaluation, which happens if the clocks meet `guard`.
#[derive(Clone, Debug)]
pub struct Fault {
    pub error: Error,
    /// The edges that it comes from.
    pub parts: Vec<Part>,
    pub guard: Vec<Constraint>,
}

impl Fault {
    /// A limit ends the search at once, since meeting it on every edge would take as long as a
    /// hang.
    pub(super) fn check_limit(faults: &[Self]) -> Result<()> {
        match faults.last() {
            Some(fault) if fault.error.kind() != ErrorKind::Input => Err(fault.error.clone()),
            _ => Ok(()),
        }
    }
}

/// The transitions of one state. Entries past `count` are spare buffers.
#[derive(Default)]
pub struct Successors {
    pub(super) entries: Vec<Successor>,
    pub(super) count: usize,
    pub faults: Vec<Fault>,
}

impl Successors {
    pub fn all(&self) -> &[Successor] {
        &self.entries[..self.count]
    }

    pub(super) fn push(&mut self, successor: Successor) {
        *self.open([]) = successor;
    }

    /// Keeps the order of the rest, and the entry's buffers as spares.
    pub(super) fn remove(&mut self, at: usize) {
        self.entries[at..self.count].rotate_left(1);
        self.count -= 1;
    }

    /// A new entry, with the parts and guards of `offers`.
    pub(super) fn open<'a>(
        &mut self,
        offers: impl IntoIterator<Item = (Part, &'a [Constraint])>,
    ) -> &mut Successor {
        if self.count == self.entries.len() {
            self.entries.push(Successor::default());
        }
        let entry = &mut self.entries[self.count];
        self.count += 1;
        entry.step.parts.clear();
        entry.step.guard.clear();
        for (part, guard) in offers {
            entry.step.parts.push(part);
            entry.step.guard.extend_from_slice(guard);
        }
        entry
    }
}

/// Broadcasts and priorities can multiply the transitions of one state.
pub(super) fn check_count(transitions: usize) -> Result<()> {
    if transitions <= MAX_TRANSITIONS {
        return Ok(());
    }
    Err(Error::limit(format!(
        "a state has more than the limit of {MAX_TRANSITIONS} transitions"
    )))
}
