//! Joins this kind of plant to the pipeline.

use super::controller::feedback::Loop;
use super::controller::plan::Plan;
use super::problem::planning::Planning;
use super::solve::synthesis::Planned;
use crate::base::container::Stored;
use crate::base::document::Value;
use crate::base::error::Result;
use crate::output::page::Promise;
use crate::output::{Footprint, Format, HeaderStyle, Lines, grouped};
use crate::plant::common::{
    Figures, Files, Kind, Links, Options, PlantController, PlantLoop, PlantProblem, PlantRecord,
    Report, Setup, Signature, Solved, Staging, Verdict,
};
use crate::plant::timed::pipeline::{self, Findings};
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

pub struct Circa;

impl Kind for Circa {
    fn model_kinds(&self) -> &[&str] {
        &["circa"]
    }

    fn read(&self, files: &Files) -> Result<Arc<dyn PlantProblem>> {
        Ok(Arc::new(Planning::of_files(files)?))
    }

    fn stored_as(&self) -> &str {
        Plan::KIND
    }

    fn decode(&self, stored: Stored) -> Result<Arc<dyn PlantController>> {
        Ok(Arc::new(Plan::decode(stored)?))
    }
}

impl PlantProblem for Planning {
    fn files(&self) -> Vec<&Path> {
        Self::files(self).collect()
    }

    fn formula(&self) -> &str {
        "failure is never reached"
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
            controller: found.plan.map(|plan| Arc::new(plan) as _),
            losing_play: None,
        })
    }
}

impl PlantController for Plan {
    fn encode(&self, out: &mut dyn Write) -> io::Result<()> {
        Self::encode(self, out)
    }

    fn problem(&self) -> Arc<dyn PlantProblem> {
        Arc::new(self.planning.clone())
    }

    fn signature(&self) -> Signature {
        let domain = &self.planning.domain;
        Signature {
            states: domain.features.iter().map(|own| own.name.clone()).collect(),
            actions: domain.actions.iter().map(|own| own.name.clone()).collect(),
            ..Signature::default()
        }
    }

    fn feedback(self: Arc<Self>) -> Box<dyn PlantLoop> {
        Box::new(Loop::new(self))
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
            "It holds from every initial state, whatever the world does within its delays.",
            "Each test must end within the model's test time, and each action within its delay.",
            "Reaching the goal is not promised.",
        ];
        Ok(pipeline::promise(
            self.planning.formula(),
            &conditions,
            Some(self.to_string()),
        ))
    }
}

fn report(found: &Planned) -> Report {
    let mut figures = Figures::of(found);
    let mut lines = Lines::default();
    lines.add("realizable", if found.realizable { "yes" } else { "no" });
    let runs = grouped(found.verifications as u64);
    let jumps = grouped(found.backjumps as u64);
    lines.add(
        "engine",
        format!(
            "circa, {runs} verifications, {jumps} backjumps, {:.3} s",
            found.seconds
        ),
    );
    lines.list("reason", found.reason.as_slice());
    if let Some(plan) = &found.plan {
        figures.set("pairs", plan.pairs.len());
        figures.set("slots", plan.order.len());
        lines.add(
            "states",
            share(found.planned_states, "planned", found.potential_states),
        );
        lines.add(
            "product",
            share(found.explored_states, "explored", found.product_states),
        );
        let zones = grouped(found.verified_zones as u64);
        lines.add("verified", format!("with its world, in {zones} zones"));
        lines.block(plan);
    }
    let findings = Findings {
        engine: "circa",
        realizable: found.realizable,
        seconds: found.seconds,
        reason: found.reason.clone(),
        warnings: found.warnings.clone(),
        figures,
        lines,
    };
    findings.report()
}

fn share(part: usize, verb: &str, whole: f64) -> String {
    let whole = if whole < 1e15 {
        grouped(whole as u64)
    } else {
        format!("{whole:.1e}")
    };
    format!("{} {verb}, of {whole}", grouped(part as u64))
}
