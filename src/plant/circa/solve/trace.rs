//! A run of a plan that ends in failure.

use super::worlds::Worlds;
use crate::plant::circa::problem::domain::{Cube, Literal};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Process(usize),
    Start(usize),
    Finish(usize),
}

#[derive(Clone, Debug)]
pub struct Trace {
    /// Each step with the world in which it is taken.
    pub steps: Vec<(u32, Step)>,
    pub end: End,
}

/// What the last step of a trace is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Failure,
    /// The end of an action whose precondition is false.
    Race,
    /// One into a world that is known to be lost.
    Lost,
}

impl Trace {
    pub fn worlds(&self) -> impl Iterator<Item = u32> {
        self.steps.iter().map(|&(world, _)| world)
    }

    pub fn describe(&self, worlds: &Worlds) -> String {
        let domain = worlds.domain;
        let name = |&(_, step): &(u32, Step)| match step {
            Step::Process(at) => domain.processes[at].name.clone(),
            Step::Start(at) => format!("{} starts", domain.actions[at].name),
            Step::Finish(at) => format!("{} ends", domain.actions[at].name),
        };
        let (first, _) = self.steps[0];
        let values = worlds.get(first).iter().enumerate();
        let start: Cube = values
            .map(|(feature, &value)| Literal::equal(feature, value))
            .collect();
        let steps = Vec::from_iter(self.steps.iter().map(name)).join(", ");
        let end = match self.end {
            End::Failure => "a failure",
            End::Race => "a race, since its precondition no longer holds",
            End::Lost => "a step to where failure can't be preempted",
        };
        format!("from {}: {steps}, which is {end}", domain.describe(&start))
    }
}
