//! A simulated run or a losing play, of any kind of plant.

use crate::base::error::Result;
use crate::plant::common::PlantRecord;
use crate::plant::sampled::record::SampledRecord;
use crate::plant::sampled::run::Run;
use crate::plant::timed::sim::play::Play;
use serde::{Serialize, Serializer};
use std::any::Any;
use std::fmt;
use std::io::{self, Write};
use std::sync::Arc;

/// What happened in a simulation, or in a play that loses. It prints as one line on how that
/// ended, and serializes as the keys of `symsteer sim --json`.
///
/// Its plots are SVG. `axes` names the two states of a map, by default the first two.
#[derive(Clone, Debug)]
pub struct Record(pub(super) Arc<dyn PlantRecord>);

impl Record {
    /// Whether the controller did its job for as long as the simulation lasted.
    pub fn succeeded(&self) -> bool {
        self.0.succeeded()
    }

    /// The settings that had no effect.
    pub fn warnings(&self) -> &[String] {
        self.0.warnings()
    }

    /// The samples, if the plant is sampled.
    pub fn run(&self) -> Option<&Run> {
        let record: &SampledRecord = (&*self.0 as &dyn Any).downcast_ref()?;
        Some(&record.run)
    }

    /// The moves, if the plant is timed.
    pub fn play(&self) -> Option<&Play> {
        (&*self.0 as &dyn Any).downcast_ref()
    }

    /// Writes a row for each sample or move.
    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        self.0.write_csv(out)
    }

    /// The regions, the winning set and the trajectory, if the plant has a grid.
    pub fn map(&self, axes: Option<[&str; 2]>) -> Result<Option<String>> {
        self.0.map(axes)
    }

    /// Every quantity over time.
    pub fn timeline(&self) -> Result<String> {
        self.0.timeline()
    }

    /// The map, if there is one, above the timeline.
    pub fn plot(&self, axes: Option<[&str; 2]>) -> Result<String> {
        self.0.plot(axes)
    }
}

impl fmt::Display for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.summary())
    }
}

impl Serialize for Record {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        self.0.figures().serialize(serializer)
    }
}
