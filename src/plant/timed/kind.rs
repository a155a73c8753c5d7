//! Joins this kind of plant to the pipeline.

use super::controller::Controller;
use super::controller::feedback::Loop;
use super::pipeline::{self, EXACT_TIMES, Findings};
use super::problem::game::Game;
use super::solve::synthesis::Outcome;
use crate::base::container::Stored;
use crate::base::document::Value;
use crate::base::error::Result;
use crate::output::page::Promise;
use crate::output::{Footprint, Format, HeaderStyle, Lines, grouped};
use crate::plant::common::Language;
use crate::plant::common::{
    Figures, Files, Kind, Links, Options, PlantController, PlantLoop, PlantProblem, PlantRecord,
    Report, Setup, Signature, Solved, Staging, Verdict,
};
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

pub struct Timed;

impl Kind for Timed {
    fn claims(&self, files: &Files) -> bool {
        files.language == Language::Uppaal && !files.spec_has("template")
    }

    fn read(&self, files: &Files) -> Result<Arc<dyn PlantProblem>> {
        Ok(Arc::new(Game::of_files(files)?))
    }

    fn stored_as(&self) -> &str {
        Controller::KIND
    }

    fn decode(&self, stored: Stored) -> Result<Arc<dyn PlantController>> {
        Ok(Arc::new(Controller::decode(stored)?))
    }
}

impl PlantProblem for Game {
    fn files(&self) -> Vec<&Path> {
        Self::files(self).collect()
    }

    fn formula(&self) -> &str {
        self.goal()
    }

    fn stage(&self, scenario: &Value, _links: &Links) -> Result<Staging> {
        pipeline::stage(scenario)
    }

    fn has_losing_plays(&self) -> bool {
        true
    }

    fn solve(&self, options: &Options) -> Result<Solved> {
        pipeline::check_options(options)?;
        let found = Self::solve(self, options)?;
        Ok(Solved {
            report: report(&found),
            controller: found.controller.map(|controller| Arc::new(controller) as _),
            losing_play: found.losing_play.map(|play| Arc::new(play) as _),
        })
    }
}

impl PlantController for Controller {
    fn encode(&self, out: &mut dyn Write) -> io::Result<()> {
        Self::encode(self, out)
    }

    fn problem(&self) -> Arc<dyn PlantProblem> {
        Arc::new(self.game.clone())
    }

    fn signature(&self) -> Signature {
        Signature {
            states: self.variables().map(str::to_owned).collect(),
            clocks: self.clocks().map(str::to_owned).collect(),
            actions: self.actions().collect(),
            ..Signature::default()
        }
    }

    fn feedback(self: Arc<Self>) -> Box<dyn PlantLoop> {
        Box::new(Loop::new(self))
    }

    fn verify(&self, options: &Options) -> Result<Verdict> {
        Self::verify(self, options)
    }

    fn simulate(&self, setup: &Setup) -> Result<Arc<dyn PlantRecord>> {
        Ok(Arc::new(Self::simulate(self, setup)?))
    }

    fn export(
        &self,
        format: &Format,
        style: HeaderStyle,
        out: &mut dyn Write,
    ) -> io::Result<Option<Footprint>> {
        style.require_default()?;
        Self::export(self, format, out).map(|()| None)
    }

    fn promise(&self) -> Result<Promise> {
        /// A strategy with more is no reading matter.
        const MAX_RULES: usize = 2000;
        let conditions = [
            "It holds from the model's initial state, at all times, whatever the environment does.",
            "The controller must see every location, variable and clock that it reads.",
            EXACT_TIMES,
        ];
        let listing = (self.strategy.rules.len() <= MAX_RULES).then(|| self.to_string());
        Ok(pipeline::promise(self.game.goal(), &conditions, listing))
    }
}

fn report(found: &Outcome) -> Report {
    let mut figures = Figures::of(found);
    let mut lines = Lines::default();
    lines.add("realizable", if found.realizable { "yes" } else { "no" });
    if let Some((states, rules)) = found.controller.as_ref().map(Controller::size) {
        figures.set("strategy_states", states);
        figures.set("rules", rules);
        let [states, rules] = [states, rules].map(|count| grouped(count as u64));
        lines.add(
            "strategy",
            format!("{rules} rules for {states} discrete states"),
        );
    }
    let zones = grouped(found.stored_zones as u64);
    lines.add(
        "engine",
        format!("zones, {zones} stored, {:.3} s", found.seconds),
    );
    if let Some(play) = &found.losing_play {
        lines.add("play", "the environment wins like this");
        lines.block(play);
    }
    let reason = (!found.realizable).then(|| match &found.losing_play {
        Some(play) => format!("the environment can force a play of {}", play.summary()),
        None => "the environment has a strategy that wins".to_owned(),
    });
    let findings = Findings {
        engine: "zones",
        realizable: found.realizable,
        seconds: found.seconds,
        reason,
        warnings: found.warnings.clone(),
        figures,
        lines,
    };
    findings.report()
}
