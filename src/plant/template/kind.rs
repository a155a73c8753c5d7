//! Joins this kind of plant to the pipeline.

use super::controller::feedback::Loop;
use super::controller::instance::Instance;
use super::problem::template::Template;
use super::solve::instantiation::Instantiation;
use crate::base::container::Stored;
use crate::base::document::Value;
use crate::base::error::Result;
use crate::output::page::Promise;
use crate::output::{Footprint, Format, HeaderStyle, Lines, grouped};
use crate::plant::common::{
    Figures, Files, Kind, Language, Links, Options, PlantController, PlantLoop, PlantProblem,
    PlantRecord, Report, Setup, Signature, Solved, Staging, Verdict,
};
use crate::plant::timed::pipeline::{self, EXACT_TIMES, Findings};
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

pub struct Templates;

impl Kind for Templates {
    fn claims(&self, files: &Files) -> bool {
        files.language == Language::Uppaal && files.spec_has("template")
    }

    fn read(&self, files: &Files) -> Result<Arc<dyn PlantProblem>> {
        Ok(Arc::new(Template::of_files(files)?))
    }

    fn stored_as(&self) -> &str {
        Instance::KIND
    }

    fn decode(&self, stored: Stored) -> Result<Arc<dyn PlantController>> {
        Ok(Arc::new(Instance::decode(stored)?))
    }
}

impl PlantProblem for Template {
    fn files(&self) -> Vec<&Path> {
        Self::files(self).collect()
    }

    fn formula(&self) -> &str {
        &self.safe
    }

    fn stage(&self, scenario: &Value, _links: &Links) -> Result<Staging> {
        pipeline::stage(scenario)
    }

    fn has_losing_plays(&self) -> bool {
        false
    }

    fn solve(&self, options: &Options) -> Result<Solved> {
        pipeline::check_options(options)?;
        let found = Self::solve(self, options)?;
        Ok(Solved {
            report: report(&found),
            controller: found.instance.map(|instance| Arc::new(instance) as _),
            losing_play: None,
        })
    }
}

impl PlantController for Instance {
    fn encode(&self, out: &mut dyn Write) -> io::Result<()> {
        Self::encode(self, out)
    }

    fn problem(&self) -> Arc<dyn PlantProblem> {
        Arc::new(self.template.clone())
    }

    fn signature(&self) -> Signature {
        self.executable().signature
    }

    fn feedback(self: Arc<Self>) -> Box<dyn PlantLoop> {
        Box::new(Loop::new(self.executable()))
    }

    fn verify(&self, options: &Options) -> Result<Verdict> {
        pipeline::verdict(options, |budget| Self::verify(self, budget))
    }

    fn simulate(&self, setup: &Setup) -> Result<Arc<dyn PlantRecord>> {
        pipeline::check_setup(setup)?;
        Ok(Arc::new(Self::simulate(self, setup)?))
    }

    fn export(
        &self,
        format: &Format,
        style: HeaderStyle,
        out: &mut dyn Write,
    ) -> io::Result<Option<Footprint>> {
        style.require_default()?;
        out.write_all(self.text(format)?.as_bytes()).map(|()| None)
    }

    fn promise(&self) -> Result<Promise> {
        let conditions = [
            "It holds at all times, in every run of the plant with this controller.",
            "The controller sees only what the template lists, blocks nothing, and lets time pass.",
            EXACT_TIMES,
        ];
        Ok(pipeline::promise(
            self.safe(),
            &conditions,
            Some(self.to_string()),
        ))
    }
}

fn report(found: &Instantiation) -> Report {
    let mut figures = Figures::of(found);
    let mut lines = Lines::default();
    let verdict = if found.realizable {
        "yes, with"
    } else {
        "no: no instance is feasible, up to"
    };
    lines.add(
        "realizable",
        format!("{verdict} {} locations", found.locations),
    );
    lines.list("reason", found.reason.as_slice());
    let zones = grouped(found.stored_zones as u64);
    lines.add(
        "engine",
        format!(
            "template, {} foci, {zones} zones, {:.3} s",
            found.foci, found.seconds
        ),
    );
    if let Some(instance) = &found.instance {
        figures.set("parameters", BTreeMap::from_iter(instance.parameters()));
        let zones = grouped(found.verified_zones as u64);
        lines.add("verified", format!("with its plant, in {zones} zones"));
        lines.block(instance);
    }
    let findings = Findings {
        engine: "template",
        realizable: found.realizable,
        seconds: found.seconds,
        reason: found.reason.clone(),
        warnings: found.warnings.clone(),
        figures,
        lines,
    };
    findings.report()
}
