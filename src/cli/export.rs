//! `export`: the format, and the choices in a C header.

use super::arguments::{self, Export};
use super::commands::{check_outputs, write};
use super::printing::Printer;
use super::{Answer, Failure};
use serde_json::json;
use std::io::{self, Write};
use std::path::Path;
use symsteer::{Budget, Controller, Footprint, Format, Lookup, Table, timed};

fn format(arguments: &Export) -> Result<Format, Failure> {
    let extension = arguments
        .output
        .as_deref()
        .and_then(Path::extension)
        .and_then(|extension| extension.to_str());
    Ok(match (arguments.format, extension) {
        (Some(arguments::Format::Csv), _) | (None, Some("csv")) => Format::Csv,
        (Some(arguments::Format::Dot), _) | (None, Some("dot" | "gv")) => Format::Dot,
        (Some(arguments::Format::Guards), _) | (None, Some("txt")) => Format::Guards,
        (Some(arguments::Format::Fmu), _) | (None, Some("fmu")) => {
            Format::Fmu(arguments.name.clone())
        }
        (Some(arguments::Format::Uppaal), _) | (None, Some("xml" | "xta")) => Format::Uppaal,
        (Some(arguments::Format::C), _) | (None, None | Some("h" | "hpp" | "c")) => {
            Format::C(arguments.name.clone())
        }
        (None, Some(other)) => {
            return Err(Failure::Usage(format!(
                "`.{other}` names no format: give `--format`"
            )));
        }
    })
}

pub fn report(footprint: Option<Footprint>, printer: &mut Printer) {
    if let Some(footprint) = footprint {
        let table = if footprint.table == Table::Flat {
            "flat"
        } else {
            "diagram"
        };
        printer.keys(
            json!({ "table": table, "bytes": footprint.bytes, "lookup_steps": footprint.steps }),
        );
        printer.line("header", footprint);
    }
}

pub fn export(arguments: &Export, printer: &mut Printer) -> Answer {
    check_outputs(
        &[&arguments.controller],
        arguments.output.as_deref().as_slice(),
    )?;
    let (format, is_timed) = (format(arguments)?, timed::is_timed(&arguments.controller));
    let table = arguments.table.map_or(Table::Smaller, |table| {
        [Table::Flat, Table::Diagram][table as usize]
    });
    let lookup = [Lookup::Double, Lookup::Float, Lookup::Integer][arguments.lookup as usize];
    if (table, lookup) != Default::default() && (is_timed || !matches!(format, Format::C(_))) {
        return Err(Failure::Usage(
            "`--table` and `--lookup` are for a grid's C header".to_owned(),
        ));
    }
    type Writer = Box<dyn Fn(&mut dyn Write) -> io::Result<Option<Footprint>>>;
    let export: Writer = if is_timed {
        let controller = timed::Controller::load(&arguments.controller)?;
        Box::new(move |out| controller.export(&format, out).map(|()| None))
    } else {
        let controller = Controller::load(&arguments.controller)?;
        Box::new(move |out| match &format {
            Format::C(name) => controller.export_c(name, table, lookup, out),
            other => controller.export(other, out).map(|()| None),
        })
    };
    let mut footprint = None;
    match &arguments.output {
        Some(path) => write(path, printer, |out| {
            export(out).map(|found| footprint = found)
        })?,
        None if printer.is_json() => {
            return Err(Failure::Usage(
                "with `--json`, `export` needs `-o`".to_owned(),
            ));
        }
        None => Budget::during("writing", || printer.stream(|out| export(out).map(drop))),
    }
    report(footprint, printer);
    Ok(true)
}
