//! What each command does, in terms of the library.

use super::arguments::{self, Solving};
use super::printing::{Printer, warn};
use super::progress::{during, watched};
use super::{Answer, Failure};
use serde_json::json;
use std::io::{self, Write};
use std::path::Path;
use symsteer::{
    Automaton, Controller, Engine, Figure, Format, Options, Problem, Scenario, Setup, simulate, synthesize, timed,
    write_file,
};

fn solve(problem: &Problem, solving: &Solving, printer: &mut Printer) -> Result<Option<Controller>, Failure> {
    if solving.non_zeno {
        return Err(Failure::Usage("`--non-zeno` is for timed games".to_owned()));
    }
    let mut options = Options::default();
    options.engine = match solving.engine {
        arguments::Engine::Auto => Engine::Auto,
        arguments::Engine::Explicit => Engine::Explicit,
        arguments::Engine::Bdd => Engine::Bdd,
    };
    (options.threads, options.max_memory, options.timeout) = (solving.threads, solving.max_memory, solving.timeout);
    let synthesis = watched("preparing", solving.timeout, |observer| {
        options.observer = observer;
        synthesize(problem, &options)
    })?;
    printer.report(&synthesis.report);
    Ok(synthesis.controller)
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
        warn(&format!("{} is from an earlier run, and was left as it was", path.display()));
    }
}

/// Refuses, before any work, an output that is a folder, or the same file as an input or another output.
pub fn check_outputs(inputs: &[&Path], outputs: &[&Path]) -> Result<(), Failure> {
    let resolved = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    for (at, output) in outputs.iter().enumerate() {
        let is_device = output.exists() && !output.is_file();
        let cause = if output.is_dir() {
            "it is a folder"
        } else if *output == Path::new("-") {
            "name a file, or /dev/stdout"
        } else if output.ancestors().skip(1).any(Path::is_file) {
            "one of its folders is a file"
        } else if !is_device && inputs.iter().chain(&outputs[..at]).any(|other| resolved(other) == resolved(output)) {
            "this command already reads or writes it"
        } else {
            continue;
        };
        return Err(Failure::Usage(format!("cannot write {}: {cause}", output.display())));
    }
    Ok(())
}

fn names(pair: &Option<[String; 2]>) -> Option<[&str; 2]> {
    pair.as_ref().map(|pair| pair.each_ref().map(String::as_str))
}

pub fn run(arguments: &arguments::Run, printer: &mut Printer) -> Answer {
    let scenario = Scenario::load(&arguments.scenario, &arguments.solving.set)?;
    let header = Format::C(arguments.name.clone());
    header.check()?;
    let folder = arguments.folder();
    let paths = ["controller.ctl", "run.csv", "map.svg", "timeline.svg", "controller.h"].map(|name| folder.join(name));
    check_outputs(&scenario.files().collect::<Vec<_>>(), &paths.each_ref().map(|path| path.as_path()))?;
    let Some(controller) = solve(&scenario.problem, &arguments.solving, printer)? else {
        paths.iter().for_each(|path| warn_if_stale(path));
        return Ok(false);
    };
    let run = during("simulating", || simulate(&controller, &scenario.setup))?;
    printer.run(&run);

    let figure = Figure::new(&controller, &run, names(&scenario.map))?;
    let [stored, csv, map, timeline, code] = &paths;
    keep(Some(&controller), |controller, path| controller.save(path), Some(stored), printer)?;
    write(csv, printer, |out| run.write_csv(&scenario.problem, out))?;
    for (path, svg) in [(map, figure.map()?), (timeline, Some(figure.timeline()?))] {
        match svg {
            Some(svg) => write(path, printer, |out| out.write_all(svg.as_bytes()))?,
            None => warn_if_stale(path),
        }
    }
    if scenario.header {
        write(code, printer, |out| controller.export(&header, out))?;
    } else {
        warn_if_stale(code);
    }
    Ok(run.succeeded())
}

pub fn synth(arguments: &arguments::Synth, printer: &mut Printer) -> Answer {
    let problem = Problem::load_with(&arguments.spec, &arguments.solving.set)?;
    check_outputs(&problem.files().collect::<Vec<_>>(), arguments.output.as_deref().as_slice())?;
    let controller = solve(&problem, &arguments.solving, printer)?;
    keep(controller.as_ref(), |controller, path| controller.save(path), arguments.output.as_deref(), printer)
}

pub fn sim(arguments: &arguments::Sim, printer: &mut Printer) -> Answer {
    let inputs: Vec<&Path> = [&*arguments.controller].into_iter().chain(arguments.env.as_deref()).collect();
    check_outputs(
        &inputs,
        &[&arguments.csv, &arguments.plot].into_iter().filter_map(|path| path.as_deref()).collect::<Vec<_>>(),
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
    let figure = Figure::new(&controller, &run, names(&arguments.map))?;
    printer.run(&run);
    if let Some(path) = &arguments.csv {
        write(path, printer, |out| run.write_csv(problem, out))?;
    }
    if let Some(path) = &arguments.plot {
        let svg = figure.both()?;
        write(path, printer, |out| out.write_all(svg.as_bytes()))?;
    }
    Ok(run.succeeded())
}

pub fn export(arguments: &arguments::Export, printer: &mut Printer) -> Answer {
    check_outputs(&[&arguments.controller], arguments.output.as_deref().as_slice())?;
    let extension = arguments.output.as_deref().and_then(Path::extension).and_then(|extension| extension.to_str());
    let format = match (arguments.format, extension) {
        (Some(arguments::Format::Csv), _) | (None, Some("csv")) => Format::Csv,
        (Some(arguments::Format::Dot), _) | (None, Some("dot" | "gv")) => Format::Dot,
        (Some(arguments::Format::Guards), _) | (None, Some("txt")) => Format::Guards,
        (Some(arguments::Format::C), _) | (None, None | Some("h" | "hpp" | "c")) => Format::C(arguments.name.clone()),
        (None, Some(other)) => {
            return Err(Failure::Usage(format!(
                "`.{other}` names no format: give `--format c`, `csv`, `dot` or `guards`"
            )));
        }
    };
    type Writer = Box<dyn Fn(&mut dyn Write) -> io::Result<()>>;
    let export: Writer = if timed::is_timed(&arguments.controller) {
        let controller = timed::Controller::load(&arguments.controller)?;
        Box::new(move |out| controller.export(&format, out))
    } else {
        let controller = Controller::load(&arguments.controller)?;
        Box::new(move |out| controller.export(&format, out))
    };
    match &arguments.output {
        Some(path) => write(path, printer, export)?,
        None if printer.is_json() => return Err(Failure::Usage("with `--json`, `export` needs `-o`".to_owned())),
        None => printer.stream(export),
    }
    Ok(true)
}

pub fn ltl(arguments: &arguments::Ltl, printer: &mut Printer) -> Answer {
    let automaton = during("translating", || Automaton::new(&arguments.formula))?;
    let (states, all_states, edges) = (automaton.bad_prefix_states(), automaton.states(), automaton.edges());
    let propositions = automaton.propositions();
    printer.keys(
        json!({ "states": states, "automaton_states": all_states, "edges": edges, "propositions": propositions }),
    );
    let (key, text) = match (arguments.hoa, arguments.dot) {
        (true, _) => ("hoa", automaton.to_hoa()?),
        (_, true) => ("dot", automaton.to_dot()?),
        _ => {
            printer.line("states", format!("{states} in the minimal DFA for the bad prefixes"));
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
