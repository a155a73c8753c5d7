//! `sim`: a stored controller on its plant.

use super::arguments::{Sim, axes};
use super::failure::{Answer, Failure};
use super::outputs::{check_outputs, write, write_text};
use super::printing::{Printer, warn};
use super::progress::during;
use serde_json::json;
use std::path::PathBuf;
use symsteer::{Controller, Problem, Record, Setup};

pub fn sim(arguments: &Sim, printer: &mut Printer) -> Answer {
    check_outputs(
        [&*arguments.controller]
            .into_iter()
            .chain(arguments.env.as_deref()),
        arguments
            .csv
            .iter()
            .chain(&arguments.plot)
            .map(PathBuf::as_path),
    )?;
    let controller = Controller::load(&arguments.controller)?;
    let setup = setup(arguments, controller.problem())?;
    let record = during("simulating", || controller.simulate(&setup))?;
    // Drawn before anything is written, since `--map` may be wrong.
    let draw = |_| during("plotting", || record.plot(axes(&arguments.map)));
    let svg = arguments.plot.as_ref().map(draw).transpose()?;
    report(&record, printer);
    if let Some(path) = &arguments.csv {
        write(path, printer, |out| record.write_csv(out))?;
    }
    if let Some((path, svg)) = arguments.plot.as_ref().zip(svg) {
        write_text(path, printer, &svg)?;
    }
    Ok(record.succeeded())
}

fn setup(arguments: &Sim, problem: &Problem) -> Result<Setup, Failure> {
    let mut setup = Setup::new(problem.parse_state(&arguments.from.join(","))?);
    setup.steps = arguments.steps;
    setup.seed = arguments.seed;
    setup.disturbance = arguments.disturbance;
    setup.noise = arguments.noise;
    setup.opponent = arguments.opponent.unwrap_or_default();
    if let Some(trace) = &arguments.env {
        setup.environment = problem.read_trace(trace)?;
    }
    Ok(setup)
}

pub fn report(record: &Record, printer: &mut Printer) {
    record.warnings().iter().for_each(|warning| warn(warning));
    printer.keys(json!(record));
    printer.line("simulation", record);
}
