//! The controller at run time. `timed.h.in` repeats this operation for operation.

use super::Controller;
use super::strategy::{Act, Rule};
use crate::base::error::Result;
use crate::plant::common::Decision;
use crate::plant::common::{Observation, PlantLoop};
use crate::zone::{Delays, Valuation};
use std::sync::Arc;

/// How long after a strict bound to act, at most.
pub const STEP: f64 = 0.5;
/// The most changes of the controller's own state in one call.
pub const MAX_CHANGES: usize = 1 << 16;

/// A running [`ZoneController`](Controller). Ask it at the start, after every move of either
/// player, and when a wait is over.
#[derive(Clone, Debug)]
pub struct Feedback<'a> {
    controller: &'a Controller,
    pub(crate) memory: Memory,
}

#[derive(Clone, Debug)]
pub struct Memory {
    /// The discrete state at the last call, with the monitor's. It is empty before the first.
    key: Vec<u64>,
    pub monitor: i32,
    /// The model's at the last call, then the controller's own.
    clocks: Valuation,
    is_done: bool,
}

/// A loop that shares its controller.
#[derive(Clone, Debug)]
pub struct Loop {
    controller: Arc<Controller>,
    memory: Memory,
}

impl Loop {
    pub fn new(controller: Arc<Controller>) -> Self {
        let memory = Controller::feedback(&controller).memory;
        Self { controller, memory }
    }
}

impl PlantLoop for Loop {
    fn duplicate(&self) -> Box<dyn PlantLoop> {
        Box::new(self.clone())
    }

    fn decide(&mut self, seen: &Observation) -> Result<Decision> {
        let controller = &*self.controller;
        seen.check(controller.variables().len(), controller.clocks().len(), 0)?;
        let mut feedback = Feedback {
            controller,
            memory: self.memory.clone(),
        };
        let decision = feedback.step(seen.elapsed, seen.state, seen.clocks);
        self.memory = feedback.memory;
        Ok(decision)
    }
}

impl Controller {
    /// A feedback loop in its initial state.
    pub fn feedback(&self) -> Feedback<'_> {
        Feedback {
            controller: self,
            memory: Memory {
                key: Vec::new(),
                monitor: 0,
                clocks: Valuation::origin(self.task.network.clocks.len()),
                is_done: false,
            },
        }
    }
}

impl<'a> Feedback<'a> {
    /// `elapsed` is the time since the last call. `state` and `clocks` have a value for each of the
    /// controller's [`variables`](Controller::variables) and [`clocks`](Controller::clocks). Times within 2⁻³⁰ of each
    /// other count as the same, so rounding does no harm.
    pub fn step(&mut self, elapsed: f64, state: &[i32], clocks: &[f64]) -> Decision {
        let mut next = self.clone();
        let decision = next.advance(elapsed, state, clocks);
        decision
            .inspect(|_| *self = next)
            .unwrap_or(Decision::Outside)
    }

    fn advance(&mut self, elapsed: f64, state: &[i32], clocks: &[f64]) -> Option<Decision> {
        let (controller, is_time) = (self.controller, |value: &f64| {
            (0.0..=f64::MAX).contains(value)
        });
        if !self.memory.is_done && !self.memory.key.is_empty() {
            is_time(&elapsed).then_some(())?;
            self.catch_up(elapsed)?;
        }
        if self.memory.is_done {
            return Some(Decision::Done);
        }
        let (fields, encoding) = (controller.fields(), &controller.strategy.encoding);
        let fits = state.len() == fields.len()
            && fields
                .iter()
                .zip(state)
                .all(|(field, value)| (field.low..=field.high).contains(value));
        (fits && clocks.len() == controller.task.plant_clocks() && clocks.iter().all(is_time))
            .then_some(())?;
        let writes: Vec<_> = encoding
            .fields
            .iter()
            .map(|field| field.cell)
            .zip(state.iter().copied().chain([self.memory.monitor]))
            .collect();
        self.memory.key = vec![0; encoding.width()];
        encoding.update(&mut self.memory.key, &writes, &mut Vec::new());
        self.memory.clocks.0[1..=clocks.len()].copy_from_slice(clocks);
        self.catch_up(0.0)?;
        if self.memory.is_done {
            return Some(Decision::Done);
        }
        self.rule()?;
        Some(match self.earliest(|act| act != Act::Wait) {
            Some((
                &Rule {
                    act: Act::Take(action),
                    ..
                },
                delays,
            )) => Decision::Act {
                delay: delays.early_within(STEP, Delays::ROUNDING),
                action: action as usize,
            },
            Some((_, delays)) => Decision::Wait(delays.early_within(STEP, Delays::ROUNDING)),
            None => Decision::Wait(f64::INFINITY),
        })
    }

    /// The rule that holds now.
    pub(crate) fn rule(&self) -> Option<&'a Rule> {
        self.earliest(|_| true)
            .filter(|found| found.1.contains(0.0))
            .map(|found| found.0)
    }

    /// Of the rules that are `wanted`, the first that a delay comes to.
    fn earliest(&self, wanted: impl Fn(Act) -> bool) -> Option<(&'a Rule, Delays)> {
        let strategy = &self.controller.strategy;
        let rules = strategy
            .rules_for(&self.memory.key)
            .iter()
            .filter(|rule| wanted(rule.act));
        let delays = |rule| {
            self.memory
                .clocks
                .delays_within(strategy.zone(rule).iter().copied(), Delays::ROUNDING)
        };
        let reached = rules.filter_map(|rule| Some((rule, delays(rule)?)));
        reached.reduce(|best, other| {
            if other.1.starts_before(best.1, Delays::ROUNDING) {
                other
            } else {
                best
            }
        })
    }

    /// Lets time pass in the last state. A predicate may have held for a while, unseen by any call.
    fn catch_up(&mut self, mut elapsed: f64) -> Option<()> {
        for _ in 0..MAX_CHANGES {
            let found = self
                .earliest(|act| !matches!(act, Act::Wait | Act::Take(_)))
                .filter(|_| !self.memory.is_done);
            let passed = |delays: Delays| delays.until_within(elapsed, Delays::ROUNDING);
            let Some((rule, delays)) =
                found.and_then(|(rule, delays)| Some((rule, passed(delays)?)))
            else {
                self.memory.clocks.wait(elapsed);
                return Some(());
            };
            let delay = delays.early_within(STEP, Delays::ROUNDING);
            self.memory.clocks.wait(delay);
            elapsed -= delay;
            match (rule.act, &self.controller.task.observer) {
                (Act::Restart(clock), _) => self.memory.clocks.0[usize::from(clock)] = 0.0,
                (Act::Note(next), Some(observer)) => {
                    self.memory.monitor = next as i32;
                    self.controller.strategy.encoding.update(
                        &mut self.memory.key,
                        &[(observer.cell, self.memory.monitor)],
                        &mut Vec::new(),
                    );
                }
                _ => self.memory.is_done = true,
            }
        }
        None
    }
}
