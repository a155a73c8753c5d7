//! What the environment does over time, from a CSV file or from lists in a scenario.

use crate::base::document::Value;
use crate::base::error::{Error, Result};
use crate::base::files::Source;

/// One row for each sample, with a value for each column.
pub type Trace = Vec<Vec<f64>>;

/// Something that the environment sets.
pub trait Column {
    fn name(&self) -> &str;

    /// The values that it takes, for a message.
    fn domain(&self) -> String;

    /// NaN stands for a value that the trace leaves open.
    fn admits(&self, value: f64) -> bool;

    /// The value that a field of a trace names.
    fn value_of(&self, field: &str) -> Option<f64>;

    fn complaint(&self, field: &str) -> Error {
        Error::input(format!(
            "`{}` must be {}, not `{field}`",
            self.name(),
            self.domain()
        ))
    }

    fn read_field(&self, field: &str) -> Result<f64> {
        self.value_of(field).ok_or_else(|| self.complaint(field))
    }
}

/// A signal, by its name. A trace must give it at every sample.
impl Column for String {
    fn name(&self) -> &str {
        self
    }

    fn domain(&self) -> String {
        "0, 1, true or false".to_owned()
    }

    fn admits(&self, value: f64) -> bool {
        value == 0.0 || value == 1.0
    }

    fn value_of(&self, field: &str) -> Option<f64> {
        truth(field)
    }
}

pub fn number(field: &str) -> Option<f64> {
    field.replace(',', ".").parse().ok()
}

pub fn truth(field: &str) -> Option<f64> {
    match field.to_lowercase().as_str() {
        "true" | "yes" => Some(1.0),
        "false" | "no" => Some(0.0),
        other => number(other).filter(|&x| x == 0.0 || x == 1.0),
    }
}

/// A list of values for each column. Past the end of its list a signal keeps its value.
pub fn inline(table: &Value, columns: &[&dyn Column]) -> Result<Trace> {
    for entry in table
        .entries()
        .map_err(|_| table.expected("a CSV file's name, or a list of values for each signal"))?
    {
        entry.position(
            "environment signal",
            columns.iter().map(|column| column.name()),
        )?;
    }
    let read = |column: &&dyn Column| {
        let list = match table.get(column.name()) {
            None if column.admits(f64::NAN) => return Ok(Vec::new()),
            _ => table.require(column.name())?,
        };
        let value = |item: &Value| {
            column
                .read_field(&item.expression()?)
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
    let value = |step: usize, list: &[f64], column: &&dyn Column| match list.get(step) {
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
pub fn read(source: &Source, columns: &[&dyn Column]) -> Result<Trace> {
    parse(&source.text, columns).map_err(|error| error.locate(&source.name, &source.text))
}

fn is_alike(a: &str, b: &str) -> bool {
    a.to_lowercase() == b.to_lowercase()
}

fn parse(text: &str, columns: &[&dyn Column]) -> Result<Trace> {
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
    let place = |column: &&dyn Column| {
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
        let value = |(column, place): (&&dyn Column, &Option<usize>)| {
            column.read_field(place.and_then(|at| row.get(at)).unwrap_or(""))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn traces_read_as_spreadsheets_save_them() {
        let [f, g] = ["f", "g"].map(str::to_owned);
        let read = |text: &str| read(&Source::of_text("trace", text), &[&f, &g]);
        for text in [
            "f,g\n1,0\n0,1",
            "My run\n\nt;g;f\n0,0;0,0;1,0\n;;\n0,5;TRUE;False\n",
            "\"g\"\t f \n0\t1\n1\t0\t\n",
        ] {
            assert_eq!(read(text).unwrap(), [[1.0, 0.0], [0.0, 1.0]], "{text}");
        }
        for (text, cause) in [
            ("f,h\n1,0", "no column `g`"),
            ("f,g\n1,0\n\n2,0", "trace:4:1"),
            ("f,g\n1,0,0,0", "4 fields"),
        ] {
            let message = read(text).unwrap_err().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }
}
