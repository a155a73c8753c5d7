//! Results on standard output: lines as they come, or one JSON object at the end.

use serde_json::{Map, Value, json};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use symsteer::{Report, Run, Stop};

pub struct Printer {
    object: Option<Map<String, Value>>,
    /// The first failure to write. Work goes on, so that files are still made.
    failure: Option<io::Error>,
}

pub fn warn(message: &str) {
    // A warning that can't be shown is no reason to stop.
    let _ = writeln!(io::stderr(), "warning: {message}");
}

/// With commas between thousands.
fn grouped(number: u64) -> String {
    let digits = number.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

impl Printer {
    pub fn new(json: bool) -> Self {
        Self { object: json.then(Map::new), failure: None }
    }

    pub fn is_json(&self) -> bool {
        self.object.is_some()
    }

    /// Streams to standard output. A reader that has closed the pipe wants no more, which is no failure.
    pub fn stream(&mut self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) {
        let mut out = BufWriter::new(io::stdout().lock());
        if let Err(error) = fill(&mut out).and_then(|()| out.flush()) {
            // The `csv` crate wraps the errors of its writer.
            let wrapped = error.get_ref().and_then(|inner| inner.downcast_ref::<csv::Error>()).map(csv::Error::kind);
            let kind = if let Some(csv::ErrorKind::Io(inner)) = wrapped { inner.kind() } else { error.kind() };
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

    /// Adds the keys of `object` to the JSON result.
    pub fn keys(&mut self, object: Value) {
        if let (Some(all), Value::Object(more)) = (&mut self.object, object) {
            all.extend(more);
        }
    }

    pub fn wrote(&mut self, path: &Path) {
        self.line("wrote", path.display());
        if let Some(Value::Array(files)) = self.object.as_mut().map(|all| all.entry("files").or_insert(json!([]))) {
            files.push(json!(path.display().to_string()));
        }
    }

    pub fn report(&mut self, report: &Report) {
        report.warnings.iter().for_each(|warning| warn(warning));
        self.keys(json!(report));
        let verdict = match (report.realizable, report.losing_initial_cells, report.initial_cells) {
            (true, ..) => "yes".to_owned(),
            (_, Some(losing), Some(all)) => {
                format!("no, not on this grid: {} of {} initial cells lose", grouped(losing), grouped(all))
            }
            _ => "no, not on this grid: no cell wins".to_owned(),
        };
        self.line("realizable", verdict);
        let share = 100.0 * report.winning_cells as f64 / report.cells as f64;
        self.line(
            "winning",
            format!("{} of {} cells ({share:.1}%)", grouped(report.winning_cells), grouped(report.cells)),
        );
        if let Some(steps) = report.worst_case_steps {
            self.line("goal", format!("met within {} samples from every winning cell", grouped(steps)));
        }
        let epsilon: f64 = format!("{:.5e}", report.epsilon).parse().unwrap_or(report.epsilon);
        self.line("epsilon", format!("ε = {epsilon}"));
        self.line(
            "enclosures",
            format!("{} reachable sets for {} inputs", grouped(report.reachable_sets), grouped(report.inputs)),
        );
        self.line("barred", format!("{} pairs of a cell and an input have no enclosure", grouped(report.barred_pairs)));
        self.line("monitor", format!("{} states", grouped(report.monitor_states)));
        self.line("engine", format!("{}, {:.3} s", report.engine, report.seconds));
    }

    pub fn run(&mut self, run: &Run) {
        let stop = match run.stop {
            Stop::Done => "done",
            Stop::OutOfSteps => "out_of_steps",
            Stop::Outside => "outside",
            Stop::Violated => "violated",
            _ => "integrator_failed",
        };
        let (steps, state) = (run.samples.len() - 1, run.samples.last().map(|sample| &sample.state));
        self.keys(json!({ "stop": stop, "steps": steps, "goals_met_at": run.goals_met_at, "final_state": state }));
        self.line("simulation", run);
    }

    pub fn finish(mut self) -> io::Result<()> {
        if let Some(object) = self.object.take() {
            self.stream(|out| writeln!(out, "{}", Value::Object(object)));
        }
        self.failure.map_or(Ok(()), Err)
    }
}
