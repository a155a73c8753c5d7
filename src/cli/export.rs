//! `export`: the format, and the choices in a C header.

use super::arguments::{self, Export};
use super::failure::{Answer, Failure};
use super::outputs::{check_outputs, write};
use super::printing::Printer;
use serde_json::json;
use std::io::Write;
use std::path::Path;
use symsteer::{Budget, Controller, Footprint, Format, Lookup, Table};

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
    check_outputs([&*arguments.controller], arguments.output.as_deref())?;
    let format = format(arguments)?;
    let table = match arguments.table {
        None => Table::Smaller,
        Some(arguments::Table::Flat) => Table::Flat,
        Some(arguments::Table::Diagram) => Table::Diagram,
    };
    let lookup = match arguments.lookup {
        arguments::Lookup::Double => Lookup::Double,
        arguments::Lookup::Float => Lookup::Float,
        arguments::Lookup::Integer => Lookup::Integer,
    };
    if (table, lookup) != Default::default() && !matches!(format, Format::C(_)) {
        return Err(Failure::Usage(
            "`--table` and `--lookup` are for a grid's C header".to_owned(),
        ));
    }
    let controller = Controller::load(&arguments.controller)?;
    let export = |out: &mut dyn Write| match &format {
        Format::C(name) => controller.export_c(name, table, lookup, out),
        other => controller.export(other, out).map(|()| None),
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
