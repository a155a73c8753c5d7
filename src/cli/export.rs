//! `export`: the format, and the choices in a C header.

use super::arguments::{self, Export};
use super::failure::{Answer, Failure};
use super::formats::FormatName;
use super::outputs::{check_outputs, write};
use super::printing::Printer;
use serde_json::json;
use std::io::Write;
use symsteer::{Budget, Controller, Footprint, Format, Lookup, Table};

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
    let format = match arguments.format {
        Some(given) => given,
        None => FormatName::of_file(arguments.output.as_deref())?,
    };
    let format = format.with_name(&arguments.name);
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
