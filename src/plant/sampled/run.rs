//! The record of a simulation.

use super::problem::SampledProblem;
use crate::output::text::csv_header;
use serde::Serialize;
use std::fmt;
use std::io::{self, Write};

/// The values of [`Sample::status`].
pub(crate) mod status {
    pub const APPLY: i8 = 0;
    pub const DONE: i8 = 1;
    pub const OUTSIDE: i8 = -1;
}

/// What happened at one sample.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sample {
    /// The true state, with periodic states wrapped.
    pub state: Vec<f64>,
    /// The state that the controller was given.
    pub measured: Vec<f64>,
    /// The environment's signals.
    pub signals: Vec<bool>,
    /// The input in force. It is the last one if the controller set none, and `None` if it never
    /// did.
    pub input: Option<Vec<f64>>,
    /// The status as the C header gives it: 0 for an input to hold, 1 for done, -1 for outside.
    pub status: i8,
}

/// Why a simulation stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Stop {
    /// The formula is true whatever follows.
    Done,
    /// The steps ran out, with no violation.
    OutOfSteps,
    /// The controller has no input for the state.
    Outside,
    /// The true states violate the formula.
    Violated,
    /// The integrator could not follow the ODE, or a map has no value.
    IntegratorFailed,
    /// The assumption is false whatever follows, so the controller owes nothing more.
    AssumptionBroken,
}

/// A closed-loop run of the true plant.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// One for each sample from 0 on; never empty.
    pub samples: Vec<Sample>,
    /// Why it ended.
    pub stop: Stop,
    /// The sample at which the true states had met every goal, if they did. It is `Some(0)` without
    /// goals.
    pub goals_met_at: Option<usize>,
    pub(crate) has_goal: bool,
    /// Whether the formula asks for something that no finite run can show.
    pub(crate) is_endless: bool,
    pub(crate) period: f64,
    /// Each time and true state, at the samples and between them. A discrete game has only the
    /// first.
    pub(crate) path: Vec<(f64, Vec<f64>)>,
    /// The invariant that the last period broke between its samples, if that violated the formula.
    pub(crate) broken_invariant: Option<String>,
}

impl Run {
    /// Whether the controller did its job for as long as the run lasted.
    pub fn succeeded(&self) -> bool {
        matches!(self.stop, Stop::Done | Stop::OutOfSteps)
    }

    /// The time that a plot spans.
    pub(crate) fn duration(&self) -> f64 {
        self.samples.len().saturating_sub(1).max(1) as f64 * self.period
    }

    /// The time of a sample, without the noise that multiplying leaves in the last digits.
    fn time(&self, sample: usize) -> f64 {
        let time = sample as f64 * self.period;
        format!("{time:.14e}").parse().unwrap_or(time)
    }

    /// Writes a row for each sample.
    pub(crate) fn write_rows(
        &self,
        problem: &dyn SampledProblem,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let is_noisy = self
            .samples
            .iter()
            .any(|sample| sample.measured != sample.state);
        let states = problem.state_names();
        let inputs = problem.input_names();
        let named = [&states[..], &inputs, &problem.signal_names()].concat();
        let mut trailing = Vec::new();
        if is_noisy {
            trailing.extend(states.iter().map(|name| format!("{name}_measured")));
        }
        trailing.push("status".to_owned());
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(csv_header(["step".into(), "time".into()], &named, trailing))?;
        for (step, sample) in self.samples.iter().enumerate() {
            let mut row = vec![step.to_string(), self.time(step).to_string()];
            let values = sample.state.iter().chain(sample.input.iter().flatten());
            for (at, &value) in values.enumerate() {
                row.push(problem.label(at, value));
            }
            // A sample without an input leaves those fields empty.
            row.resize(2 + named.len() - sample.signals.len(), String::new());
            for &signal in &sample.signals {
                row.push(u8::from(signal).to_string());
            }
            if is_noisy {
                row.extend(sample.measured.iter().map(f64::to_string));
            }
            row.push(sample.status.to_string());
            writer.write_record(row)?;
        }
        writer.flush()
    }
}

/// One sentence on when and why the run stopped.
impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let last = self.samples.len().saturating_sub(1);
        write!(f, "stopped at sample {last} (t = {}): ", self.time(last))?;
        match (self.stop, self.goals_met_at) {
            (Stop::Done, _) => write!(f, "the formula is satisfied, whatever follows"),
            (Stop::OutOfSteps, _) if !self.has_goal && self.is_endless => {
                write!(
                    f,
                    "the steps ran out with no violation; what must recur or persist shows only \
                     in the limit"
                )
            }
            (Stop::OutOfSteps, _) if !self.has_goal => {
                write!(f, "the steps ran out, and the formula held throughout")
            }
            (Stop::OutOfSteps, Some(at)) => {
                write!(
                    f,
                    "the steps ran out; the goal was met at sample {at}, and safety held throughout"
                )
            }
            (Stop::OutOfSteps, None) => write!(
                f,
                "the steps ran out before the goal was met; safety held throughout"
            ),
            (Stop::Outside, _) if last == 0 => write!(f, "the start is outside the winning set"),
            (Stop::Outside, _) => write!(f, "the state left the winning set"),
            (Stop::AssumptionBroken, _) => write!(
                f,
                "the assumption is violated, so nothing more is guaranteed"
            ),
            (Stop::Violated, _) => match &self.broken_invariant {
                Some(invariant) => write!(
                    f,
                    "the formula is violated, since the path from the sample before breaks \
                     `{invariant}`"
                ),
                None => write!(f, "the formula is violated"),
            },
            (Stop::IntegratorFailed, _) => {
                write!(f, "the plant could not be followed to the next sample")
            }
        }
    }
}
