//! The `query` command.

use super::arguments;
use super::failure::{Answer, Failure, complain};
use super::limits::per_query;
use super::printing::{Printer, warn};
use super::progress::watched;
use serde_json::json;
use symsteer::timed::{Model, Options, Query};
use symsteer::{Error, ErrorKind};

fn queries(arguments: &arguments::Query, model: &Model) -> Result<Vec<Query>, Failure> {
    let mut queries = arguments
        .file
        .as_ref()
        .map(Query::load)
        .transpose()?
        .unwrap_or_default();
    queries.extend(arguments.query.iter().map(|text| Query::new(text)));
    if arguments.file.is_none() && queries.is_empty() {
        queries = model.queries();
    }
    if queries.is_empty() {
        let file = arguments
            .file
            .as_ref()
            .unwrap_or(&arguments.model)
            .display();
        return Err(Failure::Usage(format!(
            "{file} has no query: name a `.q` file that has one, or give `--query`"
        )));
    }
    Ok(queries)
}

/// A query that fails doesn't keep the rest from being answered, but sets the exit code.
pub fn query(arguments: &arguments::Query, printer: &mut Printer) -> Answer {
    let model = per_query(arguments.timeout, || {
        Model::load_with(&arguments.model, &arguments.set)
    })?;
    model.warnings().iter().for_each(|warning| warn(warning));
    let queries = queries(arguments, &model)?;
    let mut options = Options::default();
    options.non_zeno = arguments.non_zeno;
    options.trace = !arguments.no_trace;
    let mut failures: Vec<Error> = Vec::new();
    for query in &queries {
        let answer = watched("answering the query", |observer| {
            options.observer = observer;
            per_query(arguments.timeout, || model.answer(query, &options))
        });
        match answer {
            Ok(mut answer) => {
                answer.warnings.iter().for_each(|warning| warn(warning));
                answer.warnings.extend(model.warnings());
                printer.record(json!(answer));
                let verdict = if answer.satisfied {
                    "satisfied"
                } else {
                    "violated"
                };
                printer.line(
                    verdict,
                    format!(
                        "{}  ({} zones, {:.3} s)",
                        answer.query, answer.stored_zones, answer.seconds
                    ),
                );
                answer.trace.iter().for_each(|trace| printer.text(trace));
            }
            Err(error) => {
                printer.record(json!({
                    "query": query.text(),
                    "satisfied": null,
                    "stored_zones": null,
                    "error": error.to_string(),
                }));
                printer.line("no answer", query.text());
                complain(&error.to_string());
                failures.push(error);
            }
        }
    }
    if failures.is_empty() {
        return Ok(true);
    }
    let message = format!(
        "no answer to {} of {} queries",
        failures.len(),
        queries.len()
    );
    Err(
        if failures
            .iter()
            .all(|error| error.kind() == ErrorKind::Limit)
        {
            Failure::Limit(message)
        } else {
            Failure::Usage(message)
        },
    )
}
