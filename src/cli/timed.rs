//! `run`, `synth`, `sim` and `export` for timed games.

use super::arguments::{self, Engine, Solving};
use super::commands::{check_outputs, keep, warn_if_stale, write};
use super::printing::{Printer, grouped, warn};
use super::progress::{during, watched};
use super::{Answer, Failure};
use serde_json::{Value, json};
use std::path::Path;
use symsteer::Format;
use symsteer::timed::{
    Controller, Ending, Game, Instantiation, Model, Options, Outcome, Planned, Play, Problem,
    Query, Scenario, Setup, ZoneController,
};

struct Solved {
    controller: Option<Controller>,
    /// The keys of `--json`.
    figures: Value,
    losing_play: Option<Play>,
}

fn solve(problem: &Problem, solving: &Solving, printer: &mut Printer) -> Result<Solved, Failure> {
    if !matches!(solving.engine, Engine::Auto) {
        return Err(Failure::Usage(
            "a timed game is solved on zones: leave out `--engine`".to_owned(),
        ));
    } else if solving.auto || solving.compact {
        let option = if solving.auto { "--auto" } else { "--compact" };
        return Err(Failure::Usage(format!(
            "`{option}` is for a grid, and a timed problem has none"
        )));
    }
    let mut losing_play = None;
    let (figures, controller) = match problem {
        Problem::Game(game) => {
            let outcome = within(solving, |options| game.solve(options))?;
            losing_play.clone_from(&outcome.losing_play);
            (json!(outcome), report_game(outcome, printer))
        }
        Problem::Template(template) => {
            let found = within(solving, |options| template.solve(options))?;
            (json!(found), report_template(found, printer))
        }
        Problem::Planning(planning) => {
            let found = within(solving, |options| planning.solve(options))?;
            (json!(found), report_plan(found, printer))
        }
        _ => {
            return Err(Failure::Usage(
                "the command can't solve this kind of timed problem".to_owned(),
            ));
        }
    };
    figures["warnings"]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(Value::as_str)
        .for_each(warn);
    printer.keys(figures.clone());
    Ok(Solved {
        controller,
        figures,
        losing_play,
    })
}

/// Runs `work` with the user's options, and shows its progress.
fn within<T>(solving: &Solving, work: impl FnOnce(&Options) -> T) -> T {
    let mut options = Options::default();
    options.non_zeno = solving.non_zeno;
    watched("solving the game", |observer| {
        options.observer = observer;
        work(&options)
    })
}

fn report_template(found: Instantiation, printer: &mut Printer) -> Option<Controller> {
    printer.keys(json!({ "engine": "template" }));
    let verdict = if found.realizable {
        "yes, with"
    } else {
        "no: no instance is feasible, up to"
    };
    printer.line(
        "realizable",
        format!("{verdict} {} locations", found.locations),
    );
    found
        .reason
        .iter()
        .for_each(|reason| printer.line("reason", reason));
    let zones = grouped(found.stored_zones as u64);
    printer.line(
        "engine",
        format!(
            "template, {} foci, {zones} zones, {:.3} s",
            found.foci, found.seconds
        ),
    );
    let instance = found.instance?;
    let parameters: serde_json::Map<_, _> = instance
        .parameters()
        .map(|(name, value)| (name, json!(value)))
        .collect();
    printer.keys(json!({ "parameters": parameters }));
    printer.line(
        "verified",
        format!(
            "with its plant, in {} zones",
            grouped(found.verified_zones as u64)
        ),
    );
    printer.text(instance.to_string().trim_end());
    Some(Controller::Instance(instance.into()))
}

fn report_plan(found: Planned, printer: &mut Printer) -> Option<Controller> {
    let count = |number: f64| {
        if number < 1e15 {
            grouped(number as u64)
        } else {
            format!("{number:.1e}")
        }
    };
    printer.keys(json!({ "engine": "circa" }));
    printer.line("realizable", if found.realizable { "yes" } else { "no" });
    let (runs, jumps) = (
        grouped(found.verifications as u64),
        grouped(found.backjumps as u64),
    );
    printer.line(
        "engine",
        format!(
            "circa, {runs} verifications, {jumps} backjumps, {:.3} s",
            found.seconds
        ),
    );
    found
        .reason
        .iter()
        .for_each(|reason| printer.line("reason", reason));
    let plan = found.plan?;
    printer.keys(json!({ "pairs": plan.size().0, "slots": plan.size().1 }));
    printer.line(
        "states",
        format!(
            "{} planned, of {}",
            grouped(found.planned_states as u64),
            count(found.potential_states)
        ),
    );
    printer.line(
        "product",
        format!(
            "{} explored, of {}",
            grouped(found.explored_states as u64),
            count(found.product_states)
        ),
    );
    printer.line(
        "verified",
        format!(
            "with its world, in {} zones",
            grouped(found.verified_zones as u64)
        ),
    );
    printer.text(plan.to_string().trim_end());
    Some(Controller::Plan(plan.into()))
}

fn report_game(outcome: Outcome, printer: &mut Printer) -> Option<Controller> {
    printer.keys(json!({ "engine": "zones" }));
    printer.line("realizable", if outcome.realizable { "yes" } else { "no" });
    if let Some((states, rules)) = outcome.controller.as_ref().map(ZoneController::size) {
        printer.keys(json!({ "strategy_states": states, "rules": rules }));
        printer.line(
            "strategy",
            format!(
                "{} rules for {} discrete states",
                grouped(rules as u64),
                grouped(states as u64)
            ),
        );
    }
    printer.line(
        "engine",
        format!(
            "zones, {} stored, {:.3} s",
            grouped(outcome.stored_zones as u64),
            outcome.seconds
        ),
    );
    if let Some(play) = &outcome.losing_play {
        printer.line("play", "the environment wins like this");
        printer.text(play);
    }
    outcome
        .controller
        .map(|controller| Controller::Zones(controller.into()))
}

fn simulate(
    controller: &Controller,
    setup: &Setup,
    printer: &mut Printer,
) -> Result<Play, Failure> {
    let play: Play = during("simulating", || controller.simulate(setup))?;
    printer.keys(json!({ "stop": play.ending, "steps": play.steps(), "time": play.duration() }));
    printer.line("simulation", play.summary());
    Ok(play)
}

/// Writes the CSV and the plot where they have a path. Answers whether the controller did its job.
fn record(play: &Play, [csv, plot]: [Option<&Path>; 2], printer: &mut Printer) -> Answer {
    if let Some(path) = csv {
        write(path, printer, |out| play.write_csv(out))?;
    }
    if let Some(path) = plot {
        let svg = during("plotting", || play.timeline())?;
        write(path, printer, |out| out.write_all(svg.as_bytes()))?;
    }
    Ok(!matches!(play.ending, Ending::Violated | Ending::Outside))
}

pub fn run(arguments: &arguments::Run, printer: &mut Printer) -> Answer {
    let scenario = Scenario::load(&arguments.scenario, &arguments.solving.set)?;
    let header = Format::C(arguments.name.clone());
    header.check()?;
    let names = [
        "controller.ctl",
        "run.csv",
        "timeline.svg",
        "controller.h",
        "report.html",
        "losing.csv",
        "losing.svg",
    ];
    let paths = names.map(|name| arguments.folder().join(name));
    let inputs: Vec<&Path> = scenario
        .problem
        .files()
        .into_iter()
        .chain([&*arguments.scenario])
        .collect();
    check_outputs(&inputs, &paths.each_ref().map(|path| path.as_path()))?;
    let [stored, csv, timeline, code, page, losing_csv, losing_plot] = &paths;
    let Solved {
        controller,
        figures,
        losing_play,
    } = solve(&scenario.problem, &arguments.solving, printer)?;
    match losing_play {
        Some(play) => drop(record(
            &play,
            [Some(losing_csv), Some(losing_plot)],
            printer,
        )?),
        None => [losing_csv, losing_plot]
            .into_iter()
            .for_each(|path| warn_if_stale(path)),
    }
    let Some(controller) = controller else {
        [stored, csv, timeline, code, page]
            .into_iter()
            .for_each(|path| warn_if_stale(path));
        return Ok(false);
    };
    let play = simulate(&controller, &scenario.setup, printer)?;
    let succeeded = record(&play, [Some(csv), Some(timeline)], printer)?;
    let title = arguments
        .scenario
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy();
    let html = during("making the report", || {
        controller.page(&title, &figures, &play)
    })?;
    write(page, printer, |out| out.write_all(html.as_bytes()))?;
    keep(
        Some(&controller),
        |controller, path| controller.save(path),
        Some(stored),
        printer,
    )?;
    if scenario.header {
        write(code, printer, |out| controller.export(&header, out))?;
    } else {
        warn_if_stale(code);
    }
    Ok(succeeded)
}

pub fn synth(arguments: &arguments::Synth, printer: &mut Printer) -> Answer {
    let (path, settings) = (&arguments.spec, &arguments.solving.set);
    let problem = match &arguments.query {
        Some(_)
            if path
                .extension()
                .is_some_and(|extension| extension == "toml") =>
        {
            return Err(Failure::Usage(
                "`--query` goes with a UPPAAL model, not with a specification".to_owned(),
            ));
        }
        Some(query) => {
            Problem::Game(Game::new(&Model::load_with(path, settings)?, &Query::new(query))?.into())
        }
        None => Problem::load(path, settings)?,
    };
    if arguments.plot.is_some() && !matches!(problem, Problem::Game(_)) {
        return Err(Failure::Usage(
            "`synth --plot` draws a game's losing play: draw a controller with `sim --plot`"
                .to_owned(),
        ));
    }
    check_outputs(
        &problem.files(),
        &[arguments.output.as_deref(), arguments.plot.as_deref()]
            .into_iter()
            .flatten()
            .collect::<Vec<_>>(),
    )?;
    let Solved {
        controller,
        losing_play,
        ..
    } = solve(&problem, &arguments.solving, printer)?;
    match losing_play {
        Some(play) => drop(record(&play, [None, arguments.plot.as_deref()], printer)?),
        None => arguments.plot.iter().for_each(|path| warn_if_stale(path)),
    }
    keep(
        controller.as_ref(),
        |controller, path| controller.save(path),
        arguments.output.as_deref(),
        printer,
    )
}

pub fn sim(arguments: &arguments::Sim, printer: &mut Printer) -> Answer {
    if !arguments.from.is_empty() || arguments.env.is_some() || arguments.map.is_some() {
        let message = "a timed play starts in the model's initial state, and takes no `--from`, `--env` or `--map`";
        return Err(Failure::Usage(message.to_owned()));
    }
    let outputs = [arguments.csv.as_deref(), arguments.plot.as_deref()];
    check_outputs(
        &[&arguments.controller],
        &outputs.into_iter().flatten().collect::<Vec<_>>(),
    )?;
    let mut setup = Setup::default();
    (setup.steps, setup.seed, setup.opponent) = (
        arguments.steps,
        arguments.seed,
        arguments.opponent.unwrap_or_default(),
    );
    record(
        &simulate(&Controller::load(&arguments.controller)?, &setup, printer)?,
        outputs,
        printer,
    )
}
