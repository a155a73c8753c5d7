//! Arguments, printing and exit codes.

mod allocator;
mod arguments;
mod commands;
mod export;
mod limits;
mod printing;
mod progress;
mod query;
mod starter;
mod timed;

use arguments::{Arguments, Command};
use clap::{CommandFactory, Parser};
use printing::Printer;
use std::io::{self, Write};
use std::process::ExitCode;
use symsteer::ErrorKind;
use symsteer::timed::is_timed;

const BAD_INPUT: u8 = 2;
const LIMIT: u8 = 3;

/// Why a command has no answer.
enum Failure {
    Library(symsteer::Error),
    Usage(String),
    Limit(String),
    Output(io::Error),
}

impl From<symsteer::Error> for Failure {
    fn from(error: symsteer::Error) -> Self {
        Self::Library(error)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        error.downcast().map_or_else(Self::Output, Self::Library)
    }
}

/// Yes or no.
type Answer = Result<bool, Failure>;

fn dispatch(command: &Command, printer: &mut Printer) -> Answer {
    match command {
        Command::Run(arguments) if is_timed(&arguments.scenario) => timed::run(arguments, printer),
        Command::Synth(arguments) if arguments.query.is_some() || is_timed(&arguments.spec) => {
            timed::synth(arguments, printer)
        }
        Command::Sim(arguments) if is_timed(&arguments.controller) => {
            timed::sim(arguments, printer)
        }
        Command::Run(arguments) => commands::run(arguments, printer),
        Command::Synth(arguments) => commands::synth(arguments, printer),
        Command::Sim(arguments) => commands::sim(arguments, printer),
        Command::Export(arguments) => export::export(arguments, printer),
        Command::Verify(arguments) => commands::verify(arguments, printer),
        Command::New { folder } => starter::new(folder, printer),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "symsteer", &mut script);
            printer.stream(|out| out.write_all(&script));
            Ok(true)
        }
        Command::Ltl(arguments) => commands::ltl(arguments, printer),
        Command::Query(arguments) => query::query(arguments, printer),
    }
}

pub fn main() -> ExitCode {
    allocator::economize();
    let Arguments { command, json } = Arguments::parse();
    let mut printer = Printer::new(json);
    let answer = limits::within(command.limits(), || dispatch(&command, &mut printer));
    let (message, code) = match answer.and_then(|yes| Ok(printer.finish().map(|()| yes)?)) {
        Ok(yes) => return ExitCode::from(u8::from(!yes)),
        Err(Failure::Library(error)) => (
            error.to_string(),
            if error.kind() == ErrorKind::Limit {
                LIMIT
            } else {
                BAD_INPUT
            },
        ),
        Err(Failure::Usage(message)) => (message, BAD_INPUT),
        Err(Failure::Limit(message)) => (message, LIMIT),
        Err(Failure::Output(error)) => (
            format!("cannot write to standard output: {error}"),
            BAD_INPUT,
        ),
    };
    complain(&message);
    ExitCode::from(code)
}

fn complain(message: &str) {
    // If even this can't be written, the exit code still tells.
    let _ = writeln!(io::stderr(), "error: {message}");
}
