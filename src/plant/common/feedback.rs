//! What a running controller is told, and what it answers.

use crate::base::error::{Error, Result};

/// What to do after a sample. These are the three statuses of the C header.
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    /// Hold this input for one period.
    Apply(Vec<f64>),
    /// The formula is true whatever follows, provided that the input, if there is one, is applied.
    Done(Option<Vec<f64>>),
    /// The state is not winning, off the grid or not finite, or the assumption is false. The loop
    /// is unchanged.
    Outside,
}

/// What a timed controller does, unless the environment moves first.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Decision {
    /// Wait for `delay`, which may be 0, and then make the move with the index `action`.
    Act {
        /// In the model's unit of time.
        delay: f64,
        /// Among the controller's [`actions`](Signature::actions).
        action: usize,
    },
    /// Ask again after this long, which may be for ever.
    Wait(f64),
    /// The goal has been reached.
    Done,
    /// The strategy doesn't cover this state. The call has changed nothing.
    Outside,
}

/// What a timed controller is told at a call. Its [`Signature`] gives the order of the values.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Observation<'a> {
    /// The time since the last call.
    pub elapsed: f64,
    /// A value for each of the signature's `states`.
    pub state: &'a [i32],
    /// A value for each of its `clocks`.
    pub clocks: &'a [f64],
    /// Which of its `events` happens, if any. `state` and `clocks` are then as just before it.
    pub event: Option<usize>,
}

impl<'a> Observation<'a> {
    /// An observation without an event.
    pub fn new(elapsed: f64, state: &'a [i32], clocks: &'a [f64]) -> Self {
        Self {
            elapsed,
            state,
            clocks,
            event: None,
        }
    }

    /// Fails unless it fits a signature with so many states, clocks and events.
    pub(crate) fn check(&self, states: usize, clocks: usize, events: usize) -> Result<()> {
        check_length("the state", self.state.len(), states)?;
        check_length("the clocks", self.clocks.len(), clocks)?;
        match self.event {
            Some(event) if event >= events => Err(Error::input(format!(
                "there is no event {event}: the controller has {events}"
            ))),
            _ => Ok(()),
        }
    }
}

/// The names of what a controller reads and sets, in the order of its loop and of its C header.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Signature {
    /// The measured states. For a timed controller: the locations, variables or features it reads.
    pub states: Vec<String>,
    /// The environment's signals that a sampled controller reads.
    pub signals: Vec<String>,
    /// The inputs that a sampled controller sets.
    pub inputs: Vec<String>,
    /// The plant's clocks that a timed controller reads.
    pub clocks: Vec<String>,
    /// The events that an instance of a template hears of.
    pub events: Vec<String>,
    /// The moves, commands or actions of a timed controller.
    pub actions: Vec<String>,
}

pub fn check_length(what: &str, given: usize, needed: usize) -> Result<()> {
    if given == needed {
        return Ok(());
    }
    Err(Error::input(format!(
        "{what} must have length {needed}, not {given}"
    )))
}
