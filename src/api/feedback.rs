//! A running controller of any kind.

use crate::base::error::Result;
use crate::plant::common::{Decision, Observation, PlantLoop, Step};
use std::marker::PhantomData;

/// A running controller. Call [`try_step`](Self::try_step) once a period for a sampled plant, and
/// [`decide`](Self::decide) for a timed one.
///
/// It shares its controller, so it may outlive the [`Controller`](crate::Controller) that made it,
/// and move to another thread. The lifetime is there for programs that name it.
#[derive(Debug)]
pub struct Feedback<'a>(Box<dyn PlantLoop>, PhantomData<&'a ()>);

impl Feedback<'_> {
    pub(super) fn new(running: Box<dyn PlantLoop>) -> Self {
        Self(running, PhantomData)
    }

    /// Chooses the input for a measured state and the environment's signals. Periodic states may be
    /// unwrapped. A wrong length is an error, and changes nothing.
    pub fn try_step(&mut self, state: &[f64], signals: &[bool]) -> Result<Step> {
        self.0.step(state, signals)
    }

    /// Like [`try_step`](Self::try_step), for a caller that knows its lengths to be right.
    ///
    /// # Panics
    ///
    /// Where that returns an error.
    pub fn step(&mut self, state: &[f64], signals: &[bool]) -> Step {
        self.try_step(state, signals)
            .unwrap_or_else(|error| panic!("lengths of state and signals: {error}"))
    }

    /// Says what a timed controller does next, as its C header would. A wrong length is an error,
    /// and changes nothing.
    ///
    /// - Ask a game's strategy at the start, after every move of either player, and when a wait is
    ///   over.
    /// - Ask an instance of a template at the start, at each event, when something that it reads is
    ///   set, and when a wait is over. It makes at most one move in a call, and has made the one
    ///   that it names.
    /// - A plan tests one pair in each call, and reads no time. Ask again at once after a wait, and
    ///   at the end of an action.
    pub fn decide(&mut self, observation: &Observation) -> Result<Decision> {
        self.0.decide(observation)
    }
}

impl Clone for Feedback<'_> {
    fn clone(&self) -> Self {
        Self::new(self.0.duplicate())
    }
}
