//! The environment's signals over time, from a CSV file with a column for each.

use super::document::Source;
use crate::error::{Error, Result};

/// One row of signals for each sample.
pub type Trace = Vec<Vec<bool>>;

fn truth(field: &str) -> Option<bool> {
    match field.to_lowercase().as_str() {
        "true" | "yes" => Some(true),
        "false" | "no" => Some(false),
        number => number.replace(',', ".").parse::<f64>().ok().filter(|&x| x == 0.0 || x == 1.0).map(|x| x == 1.0),
    }
}

/// The rows that aren't blank, split at `delimiter`, each with its position in the text.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = (usize, csv::StringRecord)> {
    let mut reader = csv::ReaderBuilder::new();
    reader.has_headers(false).flexible(true).trim(csv::Trim::All).delimiter(delimiter);
    // Flexible records of valid UTF-8 in memory can't fail to read.
    let records = reader.from_reader(text.as_bytes()).into_records().map_while(std::result::Result::ok);
    records.filter(|record| record.iter().any(|field| !field.is_empty())).map(move |record| {
        let after_previous = record.position().map_or(0, |position| position.byte() as usize);
        (text.len() - text[after_previous..].trim_start_matches('\n').len(), record)
    })
}

/// The header is the first row that names every signal. Other columns are not read.
pub(super) fn read(source: &Source, signals: &[String]) -> Result<Trace> {
    parse(&source.text, signals).map_err(|error| error.locate(&source.name, &source.text))
}

fn parse(text: &str, signals: &[String]) -> Result<Trace> {
    let line = |start: usize| start..start + text[start..].lines().next().map_or(0, str::len);
    if signals.is_empty() {
        return Err(Error::input("a trace was given, but the specification has no `environment` signals"));
    }
    let named = |row: &csv::StringRecord| {
        signals.iter().filter(|signal| row.iter().any(|name| name.eq_ignore_ascii_case(signal))).count()
    };
    let candidates = [b',', b';', b'\t'].into_iter().flat_map(|delimiter| {
        rows(text, delimiter).take(20).enumerate().map(move |(at, (start, row))| (delimiter, at, start, row))
    });
    let Some((delimiter, skipped, start, header)) = candidates.min_by_key(|found| signals.len() - named(&found.3))
    else {
        return Err(Error::input(format!("the trace is empty: it needs the header `{}`", signals.join(","))));
    };
    let column = |signal: &String| match (0..header.len()).filter(|&at| header[at] == *signal).collect::<Vec<_>>()[..] {
        [at] => Ok(at),
        [] => Err(Error::input(format!("the trace's header has no column `{signal}`"))
            .help(format!("it must name each signal exactly: {}", signals.join(", ")))),
        _ => Err(Error::input(format!("the trace's header has `{signal}` twice"))),
    };
    let columns = signals.iter().map(column).collect::<Result<Vec<_>>>().map_err(|error| error.at(line(start)))?;

    let sample = |(start, row): (usize, csv::StringRecord)| {
        let wrong = |message: String| Error::input(message).at(line(start));
        if row.iter().skip(header.len()).any(|field| !field.is_empty()) {
            return Err(wrong(format!("this row has {} fields, but the header has {}", row.len(), header.len())));
        }
        let value = |(&at, signal)| {
            let field = row.get(at).unwrap_or("");
            truth(field).ok_or_else(|| wrong(format!("`{signal}` must be 0, 1, true or false, not `{field}`")))
        };
        columns.iter().zip(signals).map(value).collect()
    };
    let trace: Trace = rows(text, delimiter).skip(skipped + 1).map(sample).collect::<Result<_>>()?;
    if trace.is_empty() { Err(Error::input("the trace has no rows").at(line(start))) } else { Ok(trace) }
}
