//! Results on standard output: lines as they come, or one JSON object at the end.

use serde_json::{Map, Value, json};
use std::io::{self, BufWriter, Write};
use std::path::Path;

pub struct Printer {
    object: Option<Map<String, Value>>,
    /// The first failure to write. Work goes on, so that files are still made.
    failure: Option<io::Error>,
}

pub fn warn(message: &str) {
    // A warning that can't be shown is no reason to stop.
    let _ = writeln!(io::stderr(), "warning: {message}");
}

impl Printer {
    pub fn lines() -> Self {
        Self {
            object: None,
            failure: None,
        }
    }

    pub fn json() -> Self {
        Self {
            object: Some(Map::new()),
            failure: None,
        }
    }

    pub fn is_json(&self) -> bool {
        self.object.is_some()
    }

    /// Streams to standard output. A reader that has closed the pipe wants no more, which is no
    /// failure.
    pub fn stream(&mut self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) {
        let mut out = BufWriter::new(io::stdout().lock());
        if let Err(error) = fill(&mut out).and_then(|()| out.flush()) {
            // The `csv` crate wraps the errors of its writer.
            let wrapped = error
                .get_ref()
                .and_then(|inner| inner.downcast_ref::<csv::Error>())
                .map(csv::Error::kind);
            let kind = if let Some(csv::ErrorKind::Io(inner)) = wrapped {
                inner.kind()
            } else {
                error.kind()
            };
            if kind != io::ErrorKind::BrokenPipe {
                self.failure.get_or_insert(error);
            }
        }
    }

    pub fn line(&mut self, label: &str, text: impl std::fmt::Display) {
        if !self.is_json() {
            self.stream(|out| writeln!(out, "{label:<11} {text}"));
        }
    }

    /// Text of several lines, for people only.
    pub fn text(&mut self, text: impl std::fmt::Display) {
        if !self.is_json() {
            self.stream(|out| writeln!(out, "{text}"));
        }
    }

    /// One of several JSON results, each on a line of its own.
    pub fn record(&mut self, object: Value) {
        if self.is_json() {
            self.stream(|out| writeln!(out, "{object}"));
        }
    }

    /// Adds the keys of `object` to the JSON result.
    pub fn keys(&mut self, object: Value) {
        if let (Some(all), Value::Object(more)) = (&mut self.object, object) {
            all.extend(more);
        }
    }

    pub fn wrote(&mut self, path: &Path) {
        self.line("wrote", path.display());
        if let Some(Value::Array(files)) = self
            .object
            .as_mut()
            .map(|all| all.entry("files").or_insert(json!([])))
        {
            files.push(json!(path.display().to_string()));
        }
    }

    pub fn finish(mut self) -> io::Result<()> {
        if let Some(object) = self.object.take().filter(|object| !object.is_empty()) {
            self.stream(|out| writeln!(out, "{}", Value::Object(object)));
        }
        self.failure.map_or(Ok(()), Err)
    }
}
