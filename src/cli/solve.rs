//! `synth`, and `run`, which also simulates, plots and exports what it finds.

use super::arguments::{self, Run, Solving, Synth, axes};
use super::failure::{Answer, Failure};
use super::outputs::{check_outputs, save, warn_if_stale, write, write_text};
use super::printing::{Printer, warn};
use super::progress::{during, watched};
use super::{export, sim};
use serde_json::json;
use std::path::PathBuf;
use symsteer::{
    Controller, Engine, Format, Inputs, Lookup, Options, Problem, Record, Report, Scenario,
    Synthesis, Table, synthesize,
};

const CONTROLLER: &str = "controller.ctl";
const RUN: &str = "run.csv";
const MAP: &str = "map.svg";
const TIMELINE: &str = "timeline.svg";
const HEADER: &str = "controller.h";
const PAGE: &str = "report.html";
const LOSING_RUN: &str = "losing.csv";
const LOSING_PLOT: &str = "losing.svg";
const FILES_OF_A_YES: [&str; 6] = [CONTROLLER, RUN, MAP, TIMELINE, HEADER, PAGE];
const FILES_OF_A_NO: [&str; 2] = [LOSING_RUN, LOSING_PLOT];

fn solve(
    problem: &Problem,
    solving: &Solving,
    printer: &mut Printer,
) -> Result<Synthesis, Failure> {
    let mut options = Options::default();
    options.engine = match solving.engine {
        arguments::Engine::Auto => Engine::Auto,
        arguments::Engine::Explicit => Engine::Explicit,
        arguments::Engine::Bdd => Engine::Bdd,
    };
    options.search = solving.auto;
    options.compact = solving.compact;
    options.non_zeno = solving.non_zeno;
    options.threads = solving.threads;
    let found = watched("solving the game", |observer| {
        options.observer = observer;
        synthesize(problem, &options)
    })?;
    found
        .report
        .warnings
        .iter()
        .for_each(|warning| warn(warning));
    printer.keys(json!(found.report));
    printer.text(&found.report);
    Ok(found)
}

pub fn synth(arguments: &Synth, printer: &mut Printer) -> Answer {
    let mut inputs = Inputs::file(&arguments.spec).set_all(&arguments.solving.set);
    if let Some(query) = &arguments.query {
        inputs = inputs.query(query);
    }
    let problem = Problem::new(&inputs)?;
    if arguments.plot.is_some() && !problem.has_losing_plays() {
        let message =
            "`synth --plot` draws a game's losing play: draw a controller with `sim --plot`";
        return Err(Failure::Usage(message.to_owned()));
    }
    let outputs = arguments.output.iter().chain(&arguments.plot);
    check_outputs(problem.files(), outputs.map(PathBuf::as_path))?;
    let found = solve(&problem, &arguments.solving, printer)?;
    if let Some(path) = &arguments.plot {
        match &found.losing_play {
            Some(play) => write_text(path, printer, &during("plotting", || play.plot(None))?)?,
            None => warn_if_stale(path),
        }
    }
    if let Some(path) = &arguments.output {
        match &found.controller {
            Some(controller) => save(path, printer, controller)?,
            None => warn_if_stale(path),
        }
    }
    Ok(found.report.realizable)
}

pub fn run(arguments: &Run, printer: &mut Printer) -> Answer {
    let scenario = Scenario::load(&arguments.scenario, &arguments.solving.set)?;
    Format::C(arguments.name.clone()).check()?;
    let job = Job {
        arguments,
        scenario: &scenario,
    };
    let paths = Vec::from_iter(
        FILES_OF_A_YES
            .iter()
            .chain(&FILES_OF_A_NO)
            .map(|name| job.path(name)),
    );
    check_outputs(scenario.files(), paths.iter().map(PathBuf::as_path))?;
    let found = solve(&scenario.problem, &arguments.solving, printer)?;
    match &found.losing_play {
        Some(play) => job.write_losing_play(play, printer)?,
        None => job.leave(&FILES_OF_A_NO),
    }
    let Some(controller) = &found.controller else {
        job.leave(&FILES_OF_A_YES);
        return Ok(false);
    };
    let record = during("simulating", || controller.simulate(&scenario.setup))?;
    sim::report(&record, printer);
    save(&job.path(CONTROLLER), printer, controller)?;
    job.write_record(&record, printer)?;
    job.write_page(controller, &found.report, &record, printer)?;
    job.write_header(controller, printer)?;
    Ok(record.succeeded())
}

/// One `run`, which writes into one folder.
struct Job<'a> {
    arguments: &'a Run,
    scenario: &'a Scenario,
}

type Written = Result<(), Failure>;

impl Job<'_> {
    fn path(&self, name: &str) -> PathBuf {
        self.arguments.folder().join(name)
    }

    /// Says which of these files an earlier run has left.
    fn leave(&self, names: &[&str]) {
        names
            .iter()
            .for_each(|name| warn_if_stale(&self.path(name)));
    }

    fn write_losing_play(&self, play: &Record, printer: &mut Printer) -> Written {
        write(&self.path(LOSING_RUN), printer, |out| play.write_csv(out))?;
        let svg = during("plotting", || play.plot(axes(&self.scenario.map)))?;
        write_text(&self.path(LOSING_PLOT), printer, &svg)
    }

    fn write_record(&self, record: &Record, printer: &mut Printer) -> Written {
        write(&self.path(RUN), printer, |out| record.write_csv(out))?;
        match during("plotting", || record.map(axes(&self.scenario.map)))? {
            Some(svg) => write_text(&self.path(MAP), printer, &svg)?,
            None => self.leave(&[MAP]),
        }
        let svg = during("plotting", || record.timeline())?;
        write_text(&self.path(TIMELINE), printer, &svg)
    }

    fn write_page(
        &self,
        controller: &Controller,
        report: &Report,
        record: &Record,
        printer: &mut Printer,
    ) -> Written {
        let html = during("making the report", || {
            controller.page(
                &self.scenario.title,
                report,
                record,
                axes(&self.scenario.map),
            )
        })?;
        write_text(&self.path(PAGE), printer, &html)
    }

    fn write_header(&self, controller: &Controller, printer: &mut Printer) -> Written {
        if !self.scenario.header {
            self.leave(&[HEADER]);
            return Ok(());
        }
        let mut footprint = None;
        write(&self.path(HEADER), printer, |out| {
            footprint =
                controller.export_c(&self.arguments.name, Table::Smaller, Lookup::Double, out)?;
            Ok(())
        })?;
        export::report(footprint, printer);
        Ok(())
    }
}
