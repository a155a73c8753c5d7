//! The sampled-data loop: measure, look up the move, apply the input, wait.

use super::controller::SampledController;
use super::outcome::{Outcome, Reply};
use crate::base::error::Result;
use crate::ltl::Hold;
use crate::plant::common::{PlantLoop, Step, check_length};
use std::sync::Arc;

/// What a controller remembers from one sample to the next.
#[derive(Clone, Debug)]
pub struct Memory {
    /// Its own state, or `None` once the formula is settled.
    own: Option<usize>,
    /// The input of the last move, and for how many more samples it is kept.
    input: Vec<f64>,
    left: Hold,
}

impl Memory {
    pub fn new(controller: &dyn SampledController) -> Self {
        Self {
            own: (!controller.starts_done()).then_some(0),
            input: Vec::new(),
            left: Hold::For(0),
        }
    }

    /// `state` and `signals` must have the problem's lengths.
    pub fn step(
        &mut self,
        controller: &dyn SampledController,
        state: &[f64],
        signals: &[bool],
    ) -> Step {
        let Some(own) = self.own else {
            return Step::Done(None);
        };
        if self.left == Hold::For(0) {
            let Some(Reply {
                outcome,
                input,
                hold,
            }) = controller.decide(own, state, signals)
            else {
                return Step::Outside;
            };
            match outcome {
                Outcome::AssumptionViolated => return Step::Outside,
                Outcome::Done | Outcome::DoneWithInput => {
                    self.own = None;
                    return Step::Done((outcome == Outcome::DoneWithInput).then_some(input));
                }
                Outcome::Next(next) => self.own = Some(next),
            }
            self.input = input;
            self.left = hold;
        } else if !controller.may_hold_at(state) {
            return Step::Outside;
        }
        if let Hold::For(left) = &mut self.left {
            *left -= 1;
        }
        Step::Apply(self.input.clone())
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
