//! What each command does, in terms of the library.

use super::arguments::{self, Solving};
use super::printing::{Printer, counted, warn};
use super::progress::{during, watched};
use super::{Answer, Failure, export};
use serde_json::json;
use std::io::{self, Write};
use std::path::Path;
use symsteer::timed;
use symsteer::{
    Automaton, Controller, Defeat, Engine, Figure, Format, Lookup, Options, Problem, Scenario,
    Setup, Synthesis, Table, simulate, synthesize, write_file,
};

fn solve(
    problem: &Problem,
    solving: &Solving,
    printer: &mut Printer,
) -> Result<Synthesis, Failure> {
    if solving.non_zeno {
        return Err(Failure::Usage("`--non-zeno` is for timed games".to_owned()));
    }
    let mut options = Options::default();
    (options.search, options.compact) = (solving.auto, solving.compact);
    options.engine = match solving.engine {
        arguments::Engine::Auto => Engine::Auto,
        arguments::Engine::Explicit => Engine::Explicit,
        arguments::Engine::Bdd => Engine::Bdd,
    };
    options.threads = solving.threads;
    let synthesis = watched("preparing", |observer| {
        options.observer = observer;
        synthesize(problem, &options)
    })?;
    printer.report(&synthesis.report);
    if let Some(lines) = synthesis.defeat.as_ref().map(Defeat::lines) {
        printer.keys(json!({ "losing_play": lines }));
        printer.list("play", Some(&lines), "");
    }
    Ok(synthesis)
}

pub fn write(
    path: &Path,
    printer: &mut Printer,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Failure> {
    during("writing", || write_file(path, fill))?;
    printer.wrote(path);
    Ok(())
}

/// Saves a controller by `save`, if there is one and it is wanted. Answers whether there is one.
pub fn keep<C>(
    controller: Option<&C>,
    save: impl FnOnce(&C, &Path) -> symsteer::Result<()>,
    path: Option<&Path>,
    printer: &mut Printer,
) -> Answer {
    match (controller, path) {
        (Some(controller), Some(path)) => {
            during("writing", || save(controller, path))?;
            printer.wrote(path);
        }
        (None, Some(path)) => warn_if_stale(path),
        (_, None) => {}
    }
    Ok(controller.is_some())
}

/// An output that this run won't write is kept, but may mislead.
pub fn warn_if_stale(path: &Path) {
    if path.is_file() {
        warn(&format!(
            "{} is from an earlier run, and was left as it was",
            path.display()
        ));
    }
}

/// Refuses, before any work, an output that is a folder, or the same file as an input or another output.
pub fn check_outputs(inputs: &[&Path], outputs: &[&Path]) -> Result<(), Failure> {
    let resolved = |path: &Path| {
        path.canonicalize()
            .or_else(|_| std::path::absolute(path))
            .ok()
    };
    for (at, output) in outputs.iter().enumerate() {
        let is_device = output.exists() && !output.is_file();
        let cause = if output.is_dir() {
            "it is a folder"
        } else if *output == Path::new("-") {
            "name a file, or /dev/stdout"
        } else if output.ancestors().skip(1).any(Path::is_file) {
            "one of its folders is a file"
        } else if !is_device
            && inputs
                .iter()
                .chain(&outputs[..at])
                .any(|other| resolved(other) == resolved(output))
        {
            "this command already reads or writes it"
        } else {
            continue;
        };
        return Err(Failure::Usage(format!(
            "cannot write {}: {cause}",
            output.display()
        )));
    }
    Ok(())
}

fn names(pair: &Option<[String; 2]>) -> Option<[&str; 2]> {
    pair.as_ref()
        .map(|pair| pair.each_ref().map(String::as_str))
}

pub fn run(arguments: &arguments::Run, printer: &mut Printer) -> Answer {
    let scenario = Scenario::load(&arguments.scenario, &arguments.solving.set)?;
    Format::C(arguments.name.clone()).check()?;
    let folder = arguments.folder();
    let paths = [
        "controller.ctl",
        "run.csv",
        "map.svg",
        "timeline.svg",
        "controller.h",
        "report.html",
        "losing.csv",
        "losing.svg",
    ]
    .map(|name| folder.join(name));
    check_outputs(
        &scenario.files().collect::<Vec<_>>(),
        &paths.each_ref().map(|path| path.as_path()),
    )?;
    let [
        stored,
        csv,
        map,
        timeline,
        code,
        page,
        losing_csv,
        losing_plot,
    ] = &paths;
    let Synthesis {
        report,
        controller,
        defeat,
        ..
    } = solve(&scenario.problem, &arguments.solving, printer)?;
    if let Some(defeat) = &defeat {
        write(losing_csv, printer, |out| {
            defeat.run().write_csv(&scenario.problem, out)
        })?;
        let svg = during("plotting", || defeat.plot(names(&scenario.map)))?;
        write(losing_plot, printer, |out| out.write_all(svg.as_bytes()))?;
    } else {
        [losing_csv, losing_plot]
            .into_iter()
            .for_each(|path| warn_if_stale(path));
    }
    let Some(controller) = controller else {
        [stored, csv, map, timeline, code, page]
            .into_iter()
            .for_each(|path| warn_if_stale(path));
        return Ok(false);
    };
    let run = during("simulating", || simulate(&controller, &scenario.setup))?;
    printer.run(&run);

    let figure = during("plotting", || {
        Figure::new(&controller, &run, names(&scenario.map))
    })?;
    keep(
        Some(&controller),
        |controller, path| controller.save(path),
        Some(stored),
        printer,
    )?;
    write(csv, printer, |out| run.write_csv(&scenario.problem, out))?;
    for (path, text) in [
        (map, during("plotting", || figure.map())?),
        (timeline, Some(during("plotting", || figure.timeline())?)),
        (
            page,
            Some(during("making the report", || figure.page(&report))?),
        ),
    ] {
        match text {
            Some(text) => write(path, printer, |out| out.write_all(text.as_bytes()))?,
            None => warn_if_stale(path),
        }
    }
    if scenario.header {
        let mut footprint = None;
        let fill = |out: &mut dyn Write| {
            controller.export_c(&arguments.name, Table::Smaller, Lookup::Double, out)
        };
        write(code, printer, |out| {
            fill(out).map(|found| footprint = found)
        })?;
        export::report(footprint, printer);
    } else {
        warn_if_stale(code);
    }
    Ok(run.succeeded())
}

pub fn synth(arguments: &arguments::Synth, printer: &mut Printer) -> Answer {
    let problem = Problem::load_with(&arguments.spec, &arguments.solving.set)?;
    let outputs: Vec<&Path> = arguments
        .output
        .iter()
        .chain(&arguments.plot)
        .map(|path| path.as_path())
        .collect();
    check_outputs(&problem.files().collect::<Vec<_>>(), &outputs)?;
    let Synthesis {
        controller, defeat, ..
    } = solve(&problem, &arguments.solving, printer)?;
    if let Some((path, defeat)) = arguments.plot.as_ref().zip(defeat) {
        let svg = during("plotting", || defeat.plot(None))?;
        write(path, printer, |out| out.write_all(svg.as_bytes()))?;
    }
    keep(
        controller.as_ref(),
        |controller, path| controller.save(path),
        arguments.output.as_deref(),
        printer,
    )
}

pub fn sim(arguments: &arguments::Sim, printer: &mut Printer) -> Answer {
    let inputs: Vec<&Path> = [&*arguments.controller]
        .into_iter()
        .chain(arguments.env.as_deref())
        .collect();
    check_outputs(
        &inputs,
        &[&arguments.csv, &arguments.plot]
            .into_iter()
            .filter_map(|path| path.as_deref())
            .collect::<Vec<_>>(),
    )?;
    let controller = Controller::load(&arguments.controller)?;
    if arguments.opponent.is_some() {
        return Err(Failure::Usage("`--opponent` is for timed games".to_owned()));
    }
    let problem = controller.problem();
    let mut setup = Setup::new(problem.parse_state(&arguments.from.join(","))?);
    (setup.steps, setup.seed) = (arguments.steps, arguments.seed);
    (setup.disturbance, setup.noise) = (arguments.disturbance, arguments.noise);
    if let Some(trace) = &arguments.env {
        setup.environment = problem.read_trace(trace)?;
    }
    let run = during("simulating", || simulate(&controller, &setup))?;
    let figure = during("plotting", || {
        Figure::new(&controller, &run, names(&arguments.map))
    })?;
    printer.run(&run);
    if let Some(path) = &arguments.csv {
        write(path, printer, |out| run.write_csv(problem, out))?;
    }
    if let Some(path) = &arguments.plot {
        let svg = during("plotting", || figure.both())?;
        write(path, printer, |out| out.write_all(svg.as_bytes()))?;
    }
    Ok(run.succeeded())
}

pub fn verify(arguments: &arguments::Verify, printer: &mut Printer) -> Answer {
    let verdict = if timed::is_timed(&arguments.controller) {
        let controller = timed::Controller::load(&arguments.controller)?;
        during("checking the controller", || {
            controller.verify(&timed::Options::default())
        })?
    } else {
        let controller = Controller::load(&arguments.controller)?;
        let mut options = Options::default();
        options.threads = arguments.threads;
        during("checking the controller", || {
            symsteer::verify(&controller, &options)
        })?
    };
    printer.keys(json!(verdict));
    printer.line(
        "valid",
        verdict
            .failure
            .map_or("yes".to_owned(), |failure| format!("no: {failure}")),
    );
    printer.line(
        "checked",
        format!(
            "{} positions and {} hostile runs, {:.3} s",
            counted(verdict.positions),
            verdict.simulations,
            verdict.seconds
        ),
    );
    if verdict.borrowed_enclosures > 0 {
        warn(&format!(
            "{} enclosures are the synthesizer's, since the checker's own were too loose",
            verdict.borrowed_enclosures
        ));
    }
    Ok(verdict.valid)
}

pub fn ltl(arguments: &arguments::Ltl, printer: &mut Printer) -> Answer {
    let automaton = during("translating the formula", || {
        Automaton::new(&arguments.formula)
    })?;
    let (states, all_states, edges) = (
        automaton.bad_prefix_states(),
        automaton.states(),
        automaton.edges(),
    );
    let propositions = automaton.propositions();
    printer.keys(
        json!({ "states": states, "automaton_states": all_states, "edges": edges, "propositions": propositions }),
    );
    let (key, text) = match (arguments.hoa, arguments.dot) {
        (true, _) => (
            "hoa",
            during("printing the automaton", || automaton.to_hoa())?,
        ),
        (_, true) => (
            "dot",
            during("printing the automaton", || automaton.to_dot())?,
        ),
        _ => {
            printer.line(
                "states",
                format!("{states} in the minimal DFA for the bad prefixes"),
            );
            printer.line("automaton", format!("{all_states} states, {edges} edges"));
            printer.line("reads", propositions.join(", "));
            return Ok(true);
        }
    };
    if printer.is_json() {
        printer.keys(json!({ key: text }));
    } else {
        printer.stream(|out| out.write_all(text.as_bytes()));
    }
    Ok(true)
}
