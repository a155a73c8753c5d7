//! What the environment does over time, from a CSV file or from lists in a scenario.

use super::discrete::Variable;
use super::document::{Source, Value};
use crate::error::{Error, Result};

/// One row for each sample, with a value for each column.
pub type Trace = Vec<Vec<f64>>;

/// Something that the environment sets. A trace needs every signal, but may leave a variable open, as NaN.
#[derive(Clone, Copy)]
pub enum Column<'a> {
    Signal(&'a str),
    Variable(&'a Variable),
}

pub(super) fn number(field: &str) -> Option<f64> {
    field.replace(',', ".").parse().ok()
}

pub(super) fn truth(field: &str) -> Option<f64> {
    match field.to_lowercase().as_str() {
        "true" | "yes" => Some(1.0),
        "false" | "no" => Some(0.0),
        other => number(other).filter(|&x| x == 0.0 || x == 1.0),
    }
}

impl<'a> Column<'a> {
    fn name(self) -> &'a str {
        match self {
            Self::Signal(name) => name,
            Self::Variable(variable) => &variable.name,
        }
    }

    pub fn admits(self, value: f64) -> bool {
        match self {
            Self::Signal(_) => value == 0.0 || value == 1.0,
            Self::Variable(variable) => value.is_nan() || variable.code(value).is_some(),
        }
    }

    pub fn complaint(self, field: &str) -> String {
        let domain = if let Self::Variable(variable) = self {
            &variable.domain()
        } else {
            "0, 1, true or false"
        };
        format!("`{}` must be {domain}, not `{field}`", self.name())
    }

    fn parse(self, field: &str) -> Result<f64> {
        let value = match self {
            Self::Signal(_) => truth(field),
            Self::Variable(_) if field.is_empty() => Some(f64::NAN),
            Self::Variable(variable) => variable.parse(field),
        };
        value.ok_or_else(|| Error::input(self.complaint(field)))
    }
}

/// A list of values for each column. Past the end of its list a signal keeps its value.
pub(super) fn inline(table: &Value, columns: &[Column]) -> Result<Trace> {
    for entry in table
        .entries()
        .map_err(|_| table.expected("a CSV file's name, or a list of values for each signal"))?
    {
        entry.position(
            "environment signal",
            columns.iter().map(|column| column.name()),
        )?;
    }
    let read = |column: &Column| {
        let list = match table.get(column.name()) {
            None if column.admits(f64::NAN) => return Ok(Vec::new()),
            _ => table.require(column.name())?,
        };
        let value = |item: &Value| {
            column
                .parse(&item.expression()?)
                .map_err(|error| error.at(item.span.clone()))
        };
        let values: Vec<f64> = list.list()?.iter().map(value).collect::<Result<_>>()?;
        if values.is_empty() {
            Err(list.error("a signal needs at least one value"))
        } else {
            Ok(values)
        }
    };
    let lists: Vec<Vec<f64>> = columns.iter().map(read).collect::<Result<_>>()?;
    let value = |step: usize, list: &[f64], column: &Column| match list.get(step) {
        None if column.admits(f64::NAN) => f64::NAN,
        _ => list[step.min(list.len() - 1)],
    };
    let row = |step| {
        lists
            .iter()
            .zip(columns)
            .map(|(list, column)| value(step, list, column))
            .collect()
    };
    Ok((0..lists.iter().map(Vec::len).max().unwrap_or(0))
        .map(row)
        .collect())
}

/// The rows that aren't blank, split at `delimiter`, each with its position in the text.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = (usize, csv::StringRecord)> {
    let mut reader = csv::ReaderBuilder::new();
    reader
        .has_headers(false)
        .flexible(true)
        .trim(csv::Trim::All)
        .delimiter(delimiter);
    // Flexible records of valid UTF-8 in memory can't fail to read.
    let records = reader
        .from_reader(text.as_bytes())
        .into_records()
        .map_while(std::result::Result::ok);
    records.filter_map(move |record| {
        let after_previous = record
            .position()
            .map_or(0, |position| position.byte() as usize);
        let rest = text[after_previous..].trim_start_matches('\n');
        // In a file with one column, `""` is how a missing value is told from a blank row.
        let is_blank =
            record.iter().all(str::is_empty) && !(record.len() == 1 && rest.starts_with('"'));
        (!is_blank).then_some((text.len() - rest.len(), record))
    })
}

/// The header is the first row that names the most columns. Others are not read.
pub(super) fn read(source: &Source, columns: &[Column]) -> Result<Trace> {
    parse(&source.text, columns).map_err(|error| error.locate(&source.name, &source.text))
}

fn is_alike(a: &str, b: &str) -> bool {
    a.to_lowercase() == b.to_lowercase()
}

fn parse(text: &str, columns: &[Column]) -> Result<Trace> {
    let signals: Vec<&str> = columns.iter().map(|column| column.name()).collect();
    let line = |start: usize| start..start + text[start..].lines().next().map_or(0, str::len);
    if signals.is_empty() {
        return Err(Error::input(
            "a trace was given, but the specification has no `environment` signals",
        ));
    }
    let named = |row: &csv::StringRecord| {
        signals
            .iter()
            .filter(|signal| row.iter().any(|name| is_alike(name, signal)))
            .count()
    };
    let candidates = [b',', b';', b'\t'].into_iter().flat_map(|delimiter| {
        rows(text, delimiter)
            .take(20)
            .enumerate()
            .map(move |(at, (start, row))| (delimiter, at, start, row))
    });
    let Some((delimiter, skipped, start, header)) =
        candidates.min_by_key(|found| signals.len() - named(&found.3))
    else {
        return Err(Error::input(format!(
            "the trace is empty: it needs the header `{}`",
            signals.join(",")
        )));
    };
    let place = |column: &Column| {
        let signal = column.name();
        // Case counts only where it tells two names apart.
        let is_exact = header.iter().any(|name| name == signal)
            || signals
                .iter()
                .filter(|other| is_alike(other, signal))
                .count()
                > 1;
        let is_it = |&at: &usize| {
            if is_exact {
                header[at] == *signal
            } else {
                is_alike(&header[at], signal)
            }
        };
        match (0..header.len()).filter(is_it).collect::<Vec<_>>()[..] {
            [at] => Ok(Some(at)),
            [] if column.admits(f64::NAN) && named(&header) > 0 => Ok(None),
            [] => Err(
                Error::input(format!("the trace's header has no column `{signal}`"))
                    .help(format!("it must name each signal: {}", signals.join(", "))),
            ),
            _ => Err(Error::input(format!(
                "the trace's header has `{signal}` twice"
            ))),
        }
    };
    let places = columns
        .iter()
        .map(place)
        .collect::<Result<Vec<_>>>()
        .map_err(|error| error.at(line(start)))?;

    let sample = |(start, row): (usize, csv::StringRecord)| {
        let wrong = |message: String| Error::input(message).at(line(start));
        if row.iter().skip(header.len()).any(|field| !field.is_empty()) {
            return Err(wrong(format!(
                "this row has {} fields, but the header has {}",
                row.len(),
                header.len()
            )));
        }
        let value = |(column, place): (&Column, &Option<usize>)| {
            column.parse(place.and_then(|at| row.get(at)).unwrap_or(""))
        };
        columns
            .iter()
            .zip(&places)
            .map(value)
            .collect::<Result<_>>()
            .map_err(|error| error.at(line(start)))
    };
    let trace: Trace = rows(text, delimiter)
        .skip(skipped + 1)
        .map(sample)
        .collect::<Result<_>>()?;
    if trace.is_empty() {
        Err(Error::input("the trace has no rows").at(line(start)))
    } else {
        Ok(trace)
    }
}
