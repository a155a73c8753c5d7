//! Arguments, printing and exit codes.

mod allocator;
mod arguments;
mod export;
mod failure;
mod formats;
mod limits;
mod ltl;
mod outputs;
mod printing;
mod progress;
mod query;
mod sim;
mod solve;
mod starter;
mod verify;

use arguments::{Arguments, Command};
use clap::{CommandFactory, Parser};
use failure::{Answer, complain};
use printing::Printer;
use std::process::ExitCode;

fn dispatch(command: &Command, printer: &mut Printer) -> Answer {
    match command {
        Command::Run(arguments) => solve::run(arguments, printer),
        Command::Synth(arguments) => solve::synth(arguments, printer),
        Command::Sim(arguments) => sim::sim(arguments, printer),
        Command::Export(arguments) => export::export(arguments, printer),
        Command::Verify(arguments) => verify::verify(arguments, printer),
        Command::New { folder } => starter::new(folder, printer),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "symsteer", &mut script);
            printer.stream(|out| out.write_all(&script));
            Ok(true)
        }
        Command::Ltl(arguments) => ltl::ltl(arguments, printer),
        Command::Query(arguments) => query::query(arguments, printer),
    }
}

pub fn main() -> ExitCode {
    allocator::economize();
    let Arguments { command, json } = Arguments::parse();
    let mut printer = if json {
        Printer::json()
    } else {
        Printer::lines()
    };
    let answer = limits::within(command.limits(), || dispatch(&command, &mut printer));
    match answer.and_then(|yes| Ok(printer.finish().map(|()| yes)?)) {
        Ok(yes) => ExitCode::from(u8::from(!yes)),
        Err(failure) => {
            complain(&failure.to_string());
            ExitCode::from(failure.exit_code())
        }
    }
}
