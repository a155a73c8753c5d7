//! What the environment does over time, from a CSV file or from lists in a scenario.

use crate::base::document::Value;
use crate::base::error::{Error, Result};
use crate::base::files::Source;
use std::ops::Range;

/// A title or remarks may come before the header, but it must be among this many rows.
const HEADER_ROWS: usize = 20;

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

    /// Whether a trace may leave it open.
    fn is_optional(&self) -> bool {
        self.admits(f64::NAN)
    }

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
    let entries = table
        .entries()
        .map_err(|_| table.expected("a CSV file's name, or a list of values for each signal"))?;
    for entry in entries {
        let names = columns.iter().map(|column| column.name());
        entry.position("environment signal", names)?;
    }
    let lists = columns.iter().map(|&column| read_list(table, column));
    let lists: Vec<Vec<f64>> = lists.collect::<Result<_>>()?;
    let row = |step: usize| {
        let value = |(list, column): (&Vec<f64>, &&dyn Column)| match list.get(step) {
            Some(&value) => value,
            None if column.is_optional() => f64::NAN,
            None => list[list.len() - 1],
        };
        lists.iter().zip(columns).map(value).collect()
    };
    let steps = lists.iter().map(Vec::len).max().unwrap_or(0);
    Ok((0..steps).map(row).collect())
}

/// The values that `table` lists for `column`. Only an optional one can have none.
fn read_list(table: &Value, column: &dyn Column) -> Result<Vec<f64>> {
    if column.is_optional() && table.get(column.name()).is_none() {
        return Ok(Vec::new());
    }
    let list = table.require(column.name())?;
    let mut values = Vec::new();
    for item in list.list()? {
        let value = column.read_field(&item.expression()?);
        values.push(value.map_err(|error| error.at(item.span.clone()))?);
    }
    if values.is_empty() {
        return Err(list.error("a signal needs at least one value"));
    }
    Ok(values)
}

/// A row of a CSV file.
struct Row {
    /// Its first line, in the text.
    line: Range<usize>,
    fields: csv::StringRecord,
}

/// The rows that aren't blank, split at `delimiter`.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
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
        let start = text.len() - rest.len();
        let line = start..start + rest.lines().next().map_or(0, str::len);
        (!is_blank).then_some(Row {
            line,
            fields: record,
        })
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
    if signals.is_empty() {
        return Err(Error::input(
            "a trace was given, but the specification has no `environment` signals",
        ));
    }
    let header = Header::find(text, &signals)?;
    let at_header = |error: Error| error.at(header.row.line.clone());
    let places = columns.iter().map(|&column| header.place(column, &signals));
    let places: Vec<Option<usize>> = places.collect::<Result<_>>().map_err(at_header)?;
    let mut trace = Trace::new();
    for row in rows(text, header.delimiter).skip(header.rows_before + 1) {
        let values = header.values(&row, columns, &places);
        trace.push(values.map_err(|error| error.at(row.line))?);
    }
    if trace.is_empty() {
        return Err(at_header(Error::input("the trace has no rows")));
    }
    Ok(trace)
}

/// The row that names the columns.
struct Header {
    row: Row,
    delimiter: u8,
    rows_before: usize,
    /// How many of the signals it names.
    named: usize,
}

impl Header {
    /// The first row that names the most of `signals`, under any of the usual delimiters.
    fn find(text: &str, signals: &[&str]) -> Result<Self> {
        let mut candidates = Vec::new();
        for delimiter in [b',', b';', b'\t'] {
            for (rows_before, row) in rows(text, delimiter).take(HEADER_ROWS).enumerate() {
                let is_named = |signal: &str| row.fields.iter().any(|name| is_alike(name, signal));
                let named = signals.iter().filter(|signal| is_named(signal)).count();
                candidates.push(Self {
                    row,
                    delimiter,
                    rows_before,
                    named,
                });
            }
        }
        let missing = |header: &Self| signals.len() - header.named;
        candidates.into_iter().min_by_key(missing).ok_or_else(|| {
            let expected = signals.join(",");
            Error::input(format!(
                "the trace is empty: it needs the header `{expected}`"
            ))
        })
    }

    /// The field that holds `column`, unless it is optional and left out.
    fn place(&self, column: &dyn Column, signals: &[&str]) -> Result<Option<usize>> {
        let names = &self.row.fields;
        let signal = column.name();
        // Case counts only where it tells two names apart.
        let namesakes = signals.iter().filter(|other| is_alike(other, signal));
        let is_exact = names.iter().any(|name| name == signal) || namesakes.count() > 1;
        let matches = |name: &str| {
            if is_exact {
                name == signal
            } else {
                is_alike(name, signal)
            }
        };
        let found: Vec<usize> = (0..names.len()).filter(|&at| matches(&names[at])).collect();
        match found[..] {
            [at] => Ok(Some(at)),
            [] if column.is_optional() && self.named > 0 => Ok(None),
            [] => Err(
                Error::input(format!("the trace's header has no column `{signal}`"))
                    .help(format!("it must name each signal: {}", signals.join(", "))),
            ),
            _ => Err(Error::input(format!(
                "the trace's header has `{signal}` twice"
            ))),
        }
    }

    /// The value of each of `columns`, which stand at `places` in `row`.
    fn values(
        &self,
        row: &Row,
        columns: &[&dyn Column],
        places: &[Option<usize>],
    ) -> Result<Vec<f64>> {
        let width = self.row.fields.len();
        if row.fields.iter().skip(width).any(|field| !field.is_empty()) {
            return Err(Error::input(format!(
                "this row has {} fields, but the header has {width}",
                row.fields.len()
            )));
        }
        let field = |place: Option<usize>| place.and_then(|at| row.fields.get(at)).unwrap_or("");
        let placed = columns.iter().zip(places);
        placed
            .map(|(column, &place)| column.read_field(field(place)))
            .collect()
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
