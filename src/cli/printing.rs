//! Results on standard output: lines as they come, or one JSON object at the end.

use serde_json::{Map, Value, json};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use symsteer::{Report, Run, Sizes, Stop};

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
pub fn grouped(number: u64) -> String {
    let digits = number.to_string();
    let groups: Vec<_> = digits
        .as_bytes()
        .rchunks(3)
        .rev()
        .map(String::from_utf8_lossy)
        .collect();
    groups.join(",")
}

/// In full while that is exact.
pub fn counted(number: f64) -> String {
    if number <= 2.0_f64.powi(53) {
        grouped(number as u64)
    } else {
        format!("{number:.3e}")
    }
}

impl Printer {
    pub fn new(json: bool) -> Self {
        Self {
            object: json.then(Map::new),
            failure: None,
        }
    }

    pub fn is_json(&self) -> bool {
        self.object.is_some()
    }

    /// Streams to standard output. A reader that has closed the pipe wants no more, which is no failure.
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

    pub fn report(&mut self, report: &Report) {
        report.warnings.iter().for_each(|warning| warn(warning));
        self.keys(json!(report));
        match &report.sizes {
            &Sizes::Grid {
                cells,
                winning_cells,
                initial_cells,
                losing_initial_cells,
                inputs,
                epsilon,
                reachable_sets,
                barred_pairs,
                ..
            } => {
                let initial = initial_cells
                    .zip(losing_initial_cells)
                    .map(|(all, losing)| [all as f64, losing as f64]);
                self.verdict(
                    report,
                    [
                        if report.impossible {
                            "no, on any grid"
                        } else {
                            "no, not on this grid"
                        },
                        "cell",
                    ],
                    [cells as f64, winning_cells as f64],
                    initial,
                );
                self.line(
                    "epsilon",
                    format!(
                        "ε = {}",
                        format!("{epsilon:.5e}").parse().unwrap_or(epsilon)
                    ),
                );
                self.line(
                    "enclosures",
                    format!(
                        "{} reachable sets for {} inputs",
                        grouped(reachable_sets),
                        grouped(inputs)
                    ),
                );
                self.line(
                    "barred",
                    format!(
                        "{} pairs of a cell and an input have no enclosure",
                        grouped(barred_pairs)
                    ),
                );
            }
            Sizes::Discrete {
                states,
                winning_states,
                initial_states,
                losing_initial_states,
                losing_if,
                guards,
                ..
            } => {
                let initial = initial_states.zip(*losing_initial_states).map(Into::into);
                self.verdict(report, ["no", "state"], [*states, *winning_states], initial);
                if report.realizable {
                    self.list("losing if", losing_if.as_deref(), "false");
                    self.list("guards", guards.as_deref(), "true");
                }
            }
            _ => {}
        }
        self.line(
            "monitor",
            format!(
                "{} state{}",
                grouped(report.monitor_states),
                if report.monitor_states == 1 { "" } else { "s" }
            ),
        );
        let library = report
            .bdd_library
            .map_or(String::new(), |library| format!(" ({library})"));
        self.line(
            "engine",
            format!("{}{library}, {:.3} s", report.engine, report.seconds),
        );
        report
            .settings
            .iter()
            .for_each(|settings| self.line("settings", settings));
        report
            .reasons
            .iter()
            .for_each(|reason| self.line("why", reason));
    }

    fn verdict(
        &mut self,
        report: &Report,
        [no, unit]: [&str; 2],
        [all, winning]: [f64; 2],
        initial: Option<[f64; 2]>,
    ) {
        let verdict = match initial {
            _ if report.realizable => "yes".to_owned(),
            Some([all, losing]) => format!(
                "{no}: {} of {} initial {unit}s lose",
                counted(losing),
                counted(all)
            ),
            None => format!("{no}: no {unit} wins"),
        };
        self.line("realizable", verdict);
        self.line(
            "winning",
            format!(
                "{} of {} {unit}s ({:.1}%)",
                counted(winning),
                counted(all),
                100.0 * (winning / all)
            ),
        );
        if let Some(steps) = report.worst_case_steps {
            self.line(
                "goal",
                format!(
                    "met within {} samples from every winning {unit}",
                    grouped(steps)
                ),
            );
        }
    }

    pub fn list(&mut self, label: &str, lines: Option<&[String]>, empty: &str) {
        match lines {
            None => self.line(
                label,
                "too long to show here; `export --format guards` writes it",
            ),
            Some([]) => self.line(label, empty),
            Some(lines) => lines
                .iter()
                .enumerate()
                .for_each(|(at, line)| self.line(if at == 0 { label } else { "" }, line)),
        }
    }

    pub fn run(&mut self, run: &Run) {
        let stop = match run.stop {
            Stop::Done => "done",
            Stop::OutOfSteps => "out_of_steps",
            Stop::Outside => "outside",
            Stop::Violated => "violated",
            Stop::AssumptionBroken => "assumption_broken",
            _ => "integrator_failed",
        };
        let (steps, state) = (
            run.samples.len() - 1,
            run.samples.last().map(|sample| &sample.state),
        );
        self.keys(json!({ "stop": stop, "steps": steps, "goals_met_at": run.goals_met_at, "final_state": state }));
        self.line("simulation", run);
    }

    pub fn finish(mut self) -> io::Result<()> {
        if let Some(object) = self.object.take().filter(|object| !object.is_empty()) {
            self.stream(|out| writeln!(out, "{}", Value::Object(object)));
        }
        self.failure.map_or(Ok(()), Err)
    }
}
