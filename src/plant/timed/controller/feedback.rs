//! The controller at run time. `timed.h.in` repeats this operation for operation.

use super::Controller;
use super::strategy::{Act, Rule};
use crate::base::error::Result;
use crate::plant::common::{Decision, Observation, PlantLoop};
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
    /// controller's [`variables`](Controller::variables) and [`clocks`](Controller::clocks). Times
    /// within 2⁻³⁰ of each other count as the same, so rounding does no harm.
    pub fn step(&mut self, elapsed: f64, state: &[i32], clocks: &[f64]) -> Decision {
        // A call that has no answer must leave the memory as it was.
        let mut next = self.clone();
        let Some(decision) = next.advance(elapsed, state, clocks) else {
            return Decision::Outside;
        };
        *self = next;
        decision
    }

    fn advance(&mut self, elapsed: f64, state: &[i32], clocks: &[f64]) -> Option<Decision> {
        let is_first_call = self.memory.key.is_empty();
        if !self.memory.is_done && !is_first_call {
            if !is_time(elapsed) {
                return None;
            }
            self.catch_up(elapsed)?;
        }
        if self.memory.is_done {
            return Some(Decision::Done);
        }
        if !self.is_valid(state, clocks) {
            return None;
        }
        self.observe(state, clocks);
        self.catch_up(0.0)?;
        if self.memory.is_done {
            return Some(Decision::Done);
        }
        self.rule().map(|_| self.next_act())
    }

    fn is_valid(&self, state: &[i32], clocks: &[f64]) -> bool {
        let fields = self.controller.fields();
        let mut values = fields.iter().zip(state);
        state.len() == fields.len()
            && values.all(|(field, value)| (field.low..=field.high).contains(value))
            && clocks.len() == self.controller.task.plant_clocks()
            && clocks.iter().copied().all(is_time)
    }

    fn observe(&mut self, state: &[i32], clocks: &[f64]) {
        let encoding = &self.controller.strategy.encoding;
        let cells = encoding.fields.iter().map(|field| field.cell);
        let values = state.iter().copied().chain([self.memory.monitor]);
        let writes: Vec<_> = cells.zip(values).collect();
        self.memory.key = vec![0; encoding.width()];
        encoding.update(&mut self.memory.key, &writes, &mut Vec::new());
        self.memory.clocks.0[1..=clocks.len()].copy_from_slice(clocks);
    }

    /// A change of the controller's own state ends a wait too.
    fn next_act(&self) -> Decision {
        let Some((rule, delays)) = self.earliest(|act| act != Act::Wait) else {
            return Decision::Wait(f64::INFINITY);
        };
        let delay = delays.early_within(STEP, Delays::ROUNDING);
        match rule.act {
            Act::Take(action) => Decision::Act {
                delay,
                action: action as usize,
            },
            _ => Decision::Wait(delay),
        }
    }

    /// The rule that holds now.
    pub(crate) fn rule(&self) -> Option<&'a Rule> {
        let (rule, delays) = self.earliest(|_| true)?;
        delays.contains(0.0).then_some(rule)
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
            let Some((act, delay)) = self.change_within(elapsed) else {
                self.memory.clocks.wait(elapsed);
                return Some(());
            };
            self.memory.clocks.wait(delay);
            elapsed -= delay;
            self.change(act);
        }
        None
    }

    /// The first change of the controller's own state that is due within `time`, and its delay.
    fn change_within(&self, time: f64) -> Option<(Act, f64)> {
        if self.memory.is_done {
            return None;
        }
        let (rule, delays) = self.earliest(|act| !matches!(act, Act::Wait | Act::Take(_)))?;
        let passed = delays.until_within(time, Delays::ROUNDING)?;
        Some((rule.act, passed.early_within(STEP, Delays::ROUNDING)))
    }

    fn change(&mut self, act: Act) {
        let memory = &mut self.memory;
        match (act, &self.controller.task.observer) {
            (Act::Restart(clock), _) => memory.clocks.0[usize::from(clock)] = 0.0,
            (Act::Note(next), Some(observer)) => {
                memory.monitor = next as i32;
                let write = (observer.cell, memory.monitor);
                let encoding = &self.controller.strategy.encoding;
                encoding.update(&mut memory.key, &[write], &mut Vec::new());
            }
            _ => memory.is_done = true,
        }
    }
}

fn is_time(value: f64) -> bool {
    (0.0..=f64::MAX).contains(&value)
}
