//! A run together with its controller, which its table and its plots need.

use super::controller::SampledController;
use super::run::Run;
use crate::base::error::Result;
use crate::output::canvas::{self, Picture};
use crate::output::page::Section;
use crate::output::timeline;
use crate::plant::common::{Figures, PlantRecord};
use serde_json::json;
use std::io::{self, Write};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct SampledRecord {
    pub controller: Arc<dyn SampledController>,
    pub run: Run,
    /// For a play that loses: why it ends where it does.
    pub defeat: Option<String>,
    pub warnings: Vec<String>,
}

impl SampledRecord {
    pub fn new(controller: Arc<dyn SampledController>, run: Run) -> Self {
        Self {
            controller,
            run,
            defeat: None,
            warnings: Vec::new(),
        }
    }

    fn map_picture(&self, axes: Option<[&str; 2]>) -> Result<Option<Picture<'_>>> {
        let plane = self.controller.problem().plane(axes)?;
        Ok(self.controller.map(&self.run, plane))
    }

    fn timeline_picture(&self) -> Picture<'_> {
        timeline::picture(self.controller.panels(&self.run), self.run.duration())
    }
}

impl PlantRecord for SampledRecord {
    fn succeeded(&self) -> bool {
        self.run.succeeded()
    }

    fn summary(&self) -> String {
        self.defeat.clone().unwrap_or_else(|| self.run.to_string())
    }

    fn figures(&self) -> Figures {
        let run = &self.run;
        Figures::of(json!({
            "stop": run.stop,
            "steps": run.samples.len() - 1,
            "goals_met_at": run.goals_met_at,
            "final_state": run.samples.last().map(|sample| &sample.state),
        }))
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        self.run.write_rows(self.controller.problem(), out)
    }

    fn map(&self, axes: Option<[&str; 2]>) -> Result<Option<String>> {
        self.map_picture(axes)?.map(Picture::svg).transpose()
    }

    fn timeline(&self) -> Result<String> {
        self.timeline_picture().svg()
    }

    fn plot(&self, axes: Option<[&str; 2]>) -> Result<String> {
        match self.map_picture(axes)? {
            Some(map) => canvas::stack(map, self.timeline_picture()).svg(),
            None => self.timeline(),
        }
    }

    fn sections(&self, axes: Option<[&str; 2]>) -> Result<Vec<Section>> {
        let plane = self.controller.problem().plane(axes)?;
        let slices = self.controller.slices(&self.run, plane);
        let mut sections = Vec::from_iter(slices.map(|html| Section::new("The winning set", html)));
        sections.push(Section::new("The run", self.plot(axes)?));
        Ok(sections)
    }
}
