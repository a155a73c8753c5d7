//! `run`, `synth`, `sim` and `export` for timed games.

use super::arguments::{self, Engine, Solving};
use super::commands::{check_outputs, keep, warn_if_stale, write};
use super::printing::{Printer, grouped, warn};
use super::progress::{during, watched};
use super::{Answer, Failure};
use serde_json::json;
use std::path::Path;
use symsteer::Format;
use symsteer::timed::{Controller, Ending, Game, Model, Options, Play, Query, Scenario, Setup};

fn solve(game: &Game, solving: &Solving, printer: &mut Printer) -> Result<Option<Controller>, Failure> {
    if !matches!(solving.engine, Engine::Auto) {
        return Err(Failure::Usage("a timed game is solved on zones: leave out `--engine`".to_owned()));
    }
    let mut options = Options::default();
    (options.non_zeno, options.max_memory, options.timeout) = (solving.non_zeno, solving.max_memory, solving.timeout);
    let outcome = watched("preparing", solving.timeout, |observer| {
        options.observer = observer;
        game.solve(&options)
    })?;
    outcome.warnings.iter().for_each(|warning| warn(warning));
    printer.keys(json!(outcome));
    printer.keys(json!({ "engine": "zones" }));
    printer.line("realizable", if outcome.realizable { "yes" } else { "no" });
    if let Some((states, rules)) = outcome.controller.as_ref().map(Controller::size) {
        printer.keys(json!({ "strategy_states": states, "rules": rules }));
        printer.line(
            "strategy",
            format!("{} rules for {} discrete states", grouped(rules as u64), grouped(states as u64)),
        );
    }
    printer.line("engine", format!("zones, {} stored, {:.3} s", grouped(outcome.stored_zones as u64), outcome.seconds));
    if let Some(play) = &outcome.losing_play {
        printer.line("play", "the environment wins like this");
        printer.text(play);
    }
    Ok(outcome.controller)
}

/// Simulates, and writes the CSV and the plot where they have a path.
fn simulate(controller: &Controller, setup: &Setup, [csv, plot]: [Option<&Path>; 2], printer: &mut Printer) -> Answer {
    let play: Play = during("simulating", || controller.simulate(setup))?;
    printer.keys(json!({ "stop": play.ending, "steps": play.steps(), "time": play.duration() }));
    let ending =
        if play.ending == Ending::Reached { "the goal is reached".to_owned() } else { play.ending.to_string() };
    printer.line(
        "simulation",
        format!("{} moves in {} units of time: {ending}", grouped(play.steps() as u64), play.duration()),
    );
    if let Some(path) = csv {
        write(path, printer, |out| play.write_csv(out))?;
    }
    if let Some(path) = plot {
        let svg = play.timeline()?;
        write(path, printer, |out| out.write_all(svg.as_bytes()))?;
    }
    Ok(!matches!(play.ending, Ending::Violated | Ending::Outside))
}

pub fn run(arguments: &arguments::Run, printer: &mut Printer) -> Answer {
    let scenario = Scenario::load(&arguments.scenario, &arguments.solving.set)?;
    let header = Format::C(arguments.name.clone());
    header.check()?;
    let paths = ["controller.ctl", "run.csv", "timeline.svg", "controller.h"].map(|name| arguments.folder().join(name));
    let inputs: Vec<&Path> = scenario.game.files().chain([&*arguments.scenario]).collect();
    check_outputs(&inputs, &paths.each_ref().map(|path| path.as_path()))?;
    let Some(controller) = solve(&scenario.game, &arguments.solving, printer)? else {
        paths.iter().for_each(|path| warn_if_stale(path));
        return Ok(false);
    };
    let [stored, csv, timeline, code] = &paths;
    let succeeded = simulate(&controller, &scenario.setup, [Some(csv), Some(timeline)], printer)?;
    keep(Some(&controller), |controller, path| controller.save(path), Some(stored), printer)?;
    if scenario.header {
        write(code, printer, |out| controller.export(&header, out))?;
    } else {
        warn_if_stale(code);
    }
    Ok(succeeded)
}

pub fn synth(arguments: &arguments::Synth, printer: &mut Printer) -> Answer {
    let (path, settings) = (&arguments.spec, &arguments.solving.set);
    let game = match &arguments.query {
        Some(_) if path.extension().is_some_and(|extension| extension == "toml") => {
            return Err(Failure::Usage("`--query` goes with a UPPAAL model, not with a specification".to_owned()));
        }
        Some(query) => Game::new(&Model::load_with(path, settings)?, &Query::new(query))?,
        None => Game::load(path, settings)?,
    };
    check_outputs(&game.files().collect::<Vec<_>>(), arguments.output.as_deref().as_slice())?;
    let controller = solve(&game, &arguments.solving, printer)?;
    keep(controller.as_ref(), |controller, path| controller.save(path), arguments.output.as_deref(), printer)
}

pub fn sim(arguments: &arguments::Sim, printer: &mut Printer) -> Answer {
    if !arguments.from.is_empty() || arguments.env.is_some() || arguments.map.is_some() {
        let message = "a timed play starts in the model's initial state, and takes no `--from`, `--env` or `--map`";
        return Err(Failure::Usage(message.to_owned()));
    }
    let outputs = [arguments.csv.as_deref(), arguments.plot.as_deref()];
    check_outputs(&[&arguments.controller], &outputs.into_iter().flatten().collect::<Vec<_>>())?;
    let mut setup = Setup::default();
    (setup.steps, setup.seed, setup.opponent) =
        (arguments.steps, arguments.seed, arguments.opponent.unwrap_or_default());
    simulate(&Controller::load(&arguments.controller)?, &setup, outputs, printer)
}
