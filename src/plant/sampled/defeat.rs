//! A play that the controller loses, as the user sees it.

use super::controller::SampledController;
use super::record::SampledRecord;
use super::run::{Run, Sample, Stop, status};
use crate::base::error::Result;
use crate::plant::common::PlantRecord;
use std::sync::Arc;

/// A longer play is printed without its middle.
const SHOWN: usize = 12;

/// How the environment of a sampled plant wins, against a controller that does its best. On a grid
/// the states are cells' centres, and each step is one that the abstraction allows, which the plant
/// may not.
#[derive(Clone, Debug)]
pub struct Defeat {
    /// Its controller has moves only where it wins.
    pub(crate) record: Arc<SampledRecord>,
}

/// A sample of a losing play, which has no noise.
pub fn sample(state: Vec<f64>, signals: Vec<bool>, input: Option<Vec<f64>>) -> Sample {
    Sample {
        measured: state.clone(),
        state,
        signals,
        input,
        status: status::OUTSIDE,
    }
}

impl Defeat {
    pub(crate) fn new(
        controller: impl SampledController,
        samples: Vec<Sample>,
        ending: String,
    ) -> Self {
        let period = controller.problem().period();
        let point = |(step, sample): (usize, &Sample)| (step as f64 * period, sample.state.clone());
        let run = Run {
            path: samples.iter().enumerate().map(point).collect(),
            broken_invariant: None,
            samples,
            stop: Stop::Violated,
            goals_met_at: None,
            has_goal: false,
            is_endless: false,
            period,
        };
        Self {
            record: Arc::new(SampledRecord {
                defeat: Some(ending),
                ..SampledRecord::new(Arc::new(controller), run)
            }),
        }
    }

    /// The play, as a run that ends in [`Stop::Violated`].
    pub fn run(&self) -> &Run {
        &self.record.run
    }

    /// The play as SVG: over time and, on a grid, over the states `axes` with the cells that win.
    pub fn plot(&self, axes: Option<[&str; 2]>) -> Result<String> {
        self.record.plot(axes)
    }

    /// A line for each of the first and the last samples, and one for the ending.
    pub fn lines(&self) -> Vec<String> {
        let samples = &self.run().samples;
        let mut lines = Vec::new();
        for (step, sample) in samples.iter().enumerate() {
            if step.min(samples.len() - 1 - step) < SHOWN / 2 {
                lines.push(format!("{step}: {}", self.describe(sample)));
            } else if step == SHOWN / 2 {
                lines.push("...".to_owned());
            }
        }
        lines.extend(self.record.defeat.clone());
        lines
    }

    fn describe(&self, sample: &Sample) -> String {
        let problem = self.record.controller.problem();
        let mut parts = vec![problem.describe(&sample.state, sample.input.as_deref())];
        let signals = problem.signal_names().into_iter().zip(&sample.signals);
        parts.extend(
            signals
                .filter(|(_, is_raised)| **is_raised)
                .map(|(name, _)| name.to_owned()),
        );
        parts.join(", ")
    }
}
