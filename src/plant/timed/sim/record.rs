//! A play, as the record of a simulation.

use super::play::{Ending, Play};
use crate::base::error::{Error, Result};
use crate::plant::common::{Figures, PlantRecord};
use serde_json::json;
use std::io::{self, Write};

impl PlantRecord for Play {
    fn succeeded(&self) -> bool {
        !matches!(self.ending, Ending::Violated | Ending::Outside)
    }

    fn summary(&self) -> String {
        Self::summary(self)
    }

    fn predicate(&self) -> String {
        format!("made {}", Self::summary(self))
    }

    fn figures(&self) -> Figures {
        Figures::of(json!({ "stop": self.ending, "steps": self.steps(), "time": self.duration() }))
    }

    fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        Self::write_csv(self, out)
    }

    fn map(&self, axes: Option<[&str; 2]>) -> Result<Option<String>> {
        match axes {
            Some(_) => Err(Error::input(
                "a timed play has a timeline, but takes no `--map`",
            )),
            None => Ok(None),
        }
    }

    fn timeline(&self) -> Result<String> {
        Self::timeline(self)
    }

    fn plot(&self, axes: Option<[&str; 2]>) -> Result<String> {
        self.map(axes)?;
        Self::timeline(self)
    }
}
