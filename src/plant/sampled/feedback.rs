//! The sampled-data loop: measure, look up the move, apply the input, wait.

use super::controller::SampledController;
use super::outcome::Outcome;
use crate::base::error::Result;
use crate::plant::common::{PlantLoop, Step, check_length};
use std::sync::Arc;

/// A controller's own state, or `None` once the formula is settled.
#[derive(Clone, Debug)]
pub struct Memory(Option<usize>);

impl Memory {
    pub fn new(controller: &dyn SampledController) -> Self {
        Self((!controller.starts_done()).then_some(0))
    }

    /// `state` and `signals` must have the problem's lengths.
    pub fn step(
        &mut self,
        controller: &dyn SampledController,
        state: &[f64],
        signals: &[bool],
    ) -> Step {
        let Some(memory) = self.0 else {
            return Step::Done(None);
        };
        let (next, step) = match controller.decide(memory, state, signals) {
            Some((Outcome::Next(next), input)) => (Some(next), Step::Apply(input)),
            Some((Outcome::DoneWithInput, input)) => (None, Step::Done(Some(input))),
            Some((Outcome::Done, _)) => (None, Step::Done(None)),
            Some((Outcome::AssumptionViolated, _)) | None => return Step::Outside,
        };
        self.0 = next;
        step
    }
}

#[derive(Clone, Debug)]
pub struct Loop {
    controller: Arc<dyn SampledController>,
    memory: Memory,
    states: usize,
    signals: usize,
}

impl Loop {
    pub fn new(controller: Arc<dyn SampledController>) -> Self {
        Self {
            memory: Memory::new(&*controller),
            states: controller.problem().state_names().len(),
            signals: controller.problem().signal_names().len(),
            controller,
        }
    }
}

impl PlantLoop for Loop {
    fn duplicate(&self) -> Box<dyn PlantLoop> {
        Box::new(self.clone())
    }

    fn step(&mut self, state: &[f64], signals: &[bool]) -> Result<Step> {
        check_length("the state", state.len(), self.states)?;
        check_length("the signals", signals.len(), self.signals)?;
        Ok(self.memory.step(&*self.controller, state, signals))
    }
}
