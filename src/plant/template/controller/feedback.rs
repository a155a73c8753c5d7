//! An instance at run time. `instance.h.in` repeats this operation for operation.
//!
//! It also runs the guards that C refuses. Where a guard has no value, as when a state that the
//! plant never has puts an index outside its array, the decision is `Outside`.

use super::executable::Executable;
use crate::base::error::Result;
use crate::plant::common::{Decision, Observation, PlantLoop};
use crate::plant::timed::closed::OWN_STEP;
use crate::uppaal::language::ast::{Span, Urgency};
use crate::uppaal::network::{ClockTest, Condition, Machine};
use crate::zone::{Delays, Valuation};
use std::sync::Arc;

/// The header's `FOREVER`, which every time is below.
const FOREVER: f64 = 1e300;

const ANY_DELAY: Delays = Delays {
    first: 0.0,
    last: FOREVER,
    excludes_first: false,
    excludes_last: false,
};

#[derive(Clone, Debug)]
pub struct Loop {
    executable: Arc<Executable>,
    location: usize,
    /// As at the last call. Of the plant's clocks, only those that it observes mean anything.
    clocks: Valuation,
}

impl Loop {
    pub fn new(executable: Executable) -> Self {
        Self {
            location: 0,
            clocks: Valuation::origin(executable.network().clocks.len()),
            executable: Arc::new(executable),
        }
    }

    /// Makes at most one move. After `Outside` or an error, the loop is spoilt.
    fn advance(&mut self, seen: &Observation) -> Result<Decision> {
        let executable = &*self.executable;
        self.clocks.wait(seen.elapsed);
        for (&clock, &value) in executable.plant_clocks.iter().zip(seen.clocks) {
            self.clocks.0[clock] = value;
        }
        let mut now = Moment::new(executable, seen.state, &self.clocks);

        let process = executable.process();
        let location = &process.locations[self.location];
        let allowed = match location.urgency {
            Urgency::Normal => Some(ANY_DELAY),
            _ => ANY_DELAY.until_within(-seen.elapsed, Delays::ROUNDING),
        };
        let Some(allowed) = allowed else {
            return Ok(Decision::Outside);
        };
        let Some(allowed) = now.label(&location.invariant, allowed)? else {
            return Ok(Decision::Outside);
        };

        // An event may change what the guards read, so the caller asks again right after it.
        let mut wait = if seen.event.is_some() {
            0.0
        } else {
            f64::INFINITY
        };
        for edge in &process.edges {
            if edge.source != self.location || executable.event(edge) != seen.event {
                continue;
            }
            let Some(delays) = now.label(&edge.guard, allowed)? else {
                continue;
            };
            if !delays.contains(0.0) {
                wait = wait.min(delays.early_within(OWN_STEP, Delays::ROUNDING));
                continue;
            }
            self.location = edge.target;
            for clock in executable.resets(edge) {
                self.clocks.0[clock] = 0.0;
            }
            return Ok(match executable.command(edge) {
                Some(action) => Decision::Act { delay: 0.0, action },
                None => Decision::Wait(0.0),
            });
        }
        Ok(Decision::Wait(wait))
    }
}

impl PlantLoop for Loop {
    fn duplicate(&self) -> Box<dyn PlantLoop> {
        Box::new(self.clone())
    }

    fn decide(&mut self, seen: &Observation) -> Result<Decision> {
        let names = &self.executable.signature;
        seen.check(names.states.len(), names.clocks.len(), names.events.len())?;
        if !(0.0..FOREVER).contains(&seen.elapsed) {
            return Ok(Decision::Outside);
        }
        let mut next = self.clone();
        let decision = next.advance(seen).unwrap_or(Decision::Outside);
        if decision != Decision::Outside {
            *self = next;
        }
        Ok(decision)
    }
}

/// The variables and clocks at one call.
struct Moment<'a> {
    machine: Machine<'a>,
    clocks: &'a Valuation,
}

impl<'a> Moment<'a> {
    fn new(executable: &'a Executable, state: &[i32], clocks: &'a Valuation) -> Self {
        let network = executable.network();
        let mut memory = network.initial.clone();
        for (&cell, &value) in executable.state_cells.iter().zip(state) {
            if let Some(cell) = cell {
                memory[cell] = value;
            }
        }
        let machine = Machine::new(network, memory);
        Self { machine, clocks }
    }

    /// Those of `delays` after which a guard or an invariant holds, if there are any.
    fn label(
        &mut self,
        label: &Option<(Condition, Span)>,
        delays: Delays,
    ) -> Result<Option<Delays>> {
        match label {
            Some((condition, _)) => self.condition(condition, delays),
            None => Ok(Some(delays)),
        }
    }

    fn condition(&mut self, condition: &Condition, mut delays: Delays) -> Result<Option<Delays>> {
        match condition {
            Condition::Data(code) => Ok((self.machine.read(code)? != 0).then_some(delays)),
            Condition::Clock(test) => self.clock_test(test, delays),
            Condition::All(parts) => {
                for part in parts {
                    match self.condition(part, delays)? {
                        Some(left) => delays = left,
                        None => return Ok(None),
                    }
                }
                Ok(Some(delays))
            }
            Condition::If(code, branches) => {
                let [yes, no] = &**branches;
                let branch = if self.machine.read(code)? != 0 {
                    yes
                } else {
                    no
                };
                self.condition(branch, delays)
            }
            // Each alternative has become an edge of its own, and a template can't test `deadlock`.
            Condition::Any(_) | Condition::Deadlock(_) => Ok(None),
        }
    }

    fn clock_test(&mut self, test: &ClockTest, delays: Delays) -> Result<Option<Delays>> {
        let left = self.machine.read(&test.left)? as usize;
        let right = self.machine.read(&test.right)? as usize;
        let bound = f64::from(self.machine.read(&test.value)?);
        // How fast `left − right` grows with time: clock 0 stands still.
        let slope = i8::from(left != 0) - i8::from(right != 0);
        let slack = bound - (self.clocks.0[left] - self.clocks.0[right]);
        if slack.is_nan() {
            return Ok(None);
        }
        Ok(delays.narrow(slope, slack, test.strictness, Delays::ROUNDING))
    }
}
