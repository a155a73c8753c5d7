//! One self-contained HTML page about a synthesis and a run.

mod automaton;
mod slices;

use crate::controller::Kind;
use crate::error::Result;
use crate::export::text::escaped;
use crate::plot::Figure;
use crate::problem::{Atom, GridProblem};
use crate::synthesis::Report;
use serde_json::Value;

fn grid_guarantee(problem: &GridProblem) -> Vec<String> {
    let model = &problem.model;
    let mut lines = vec![format!(
        "It holds for the true state, from every state measured in a winning cell, if the plant obeys its model and the input is set \
         every {} units of time, with no delay.",
        model.period
    )];
    let lasting = problem.atoms.iter().any(|atom| matches!(atom, Atom::Throughout(..)));
    lines.extend(model.map.is_none().then(|| match lasting {
        true => "Its invariants hold between the samples too. The rest is about the samples.".to_owned(),
        false => "It holds at the samples. Nothing is promised between them.".to_owned(),
    }));
    lines.extend(
        model.disturbances.iter().map(|own| {
            format!("{} may take any value from {} to {}, at any time.", own.name, own.range.lo, own.range.hi)
        }),
    );
    lines.extend(model.axes.iter().map(|axis| match axis.noise {
        0.0 => format!("{} must be measured exactly.", axis.name),
        noise => format!("{} may be measured with an error of up to {noise}.", axis.name),
    }));
    lines.extend(
        problem
            .signals
            .iter()
            .map(|name| format!("The environment may set {name} as it likes, within any assumption.")),
    );
    lines
}

/// The report's figures under the names of their JSON keys.
fn sizes(report: &Report) -> String {
    let row = |(key, value): (&String, &Value)| {
        let text = match value {
            Value::Array(lines) if key != "warnings" && !lines.is_empty() => {
                lines.iter().filter_map(Value::as_str).map(escaped).collect::<Vec<_>>().join("<br>")
            }
            Value::Number(number) if number.is_f64() => {
                format!("{:.3e}", number.as_f64()?).parse::<f64>().ok()?.to_string()
            }
            Value::Number(number) => number.to_string(),
            Value::String(text) => escaped(text),
            _ => return None,
        };
        Some(format!("<tr><td>{}</td><td>{text}</td></tr>\n", key.replace('_', " ")))
    };
    serde_json::json!(report).as_object().into_iter().flatten().filter_map(row).collect()
}

impl Figure<'_> {
    /// A page that needs no other file: the verdict, what is guaranteed, the figures of `report`, slices of
    /// the winning set with the run playing over them, and the automaton.
    pub fn page(&self, report: &Report) -> Result<String> {
        let (problem, mut page) = (self.controller.problem(), String::new());
        let (mut guarantee, slices) = match &self.controller.kind {
            Kind::Grid(grid) => (grid_guarantee(&grid.problem), slices::section(grid, self.run, self.plane)),
            Kind::Discrete(_) => (
                vec![
                    "It holds from every winning state, whatever the environment does within its transition formula."
                        .to_owned(),
                ],
                String::new(),
            ),
        };
        guarantee.extend(report.worst_case_steps.map(|steps| format!("Its goals are met within {steps} samples.")));
        let title = problem.files().next().and_then(|path| path.file_stem()).unwrap_or_default().to_string_lossy();
        let wrapped = |lines: &[String], open: &str, close: &str| {
            lines.iter().map(|line| format!("{open}{}{close}\n", escaped(line))).collect()
        };
        // Between `@` signs, the template's parts alternate: text, then the name of a gap.
        for (at, part) in include_str!("page.html.in").split('@').enumerate() {
            page += &match part {
                _ if at % 2 == 0 => part.to_owned(),
                "title" => format!("symsteer: {}", escaped(&title)),
                "run" => escaped(&self.run.to_string()),
                "warnings" => wrapped(&report.warnings, "<p class=\"warning\">Warning: ", ".</p>"),
                "formula" => problem.formula().lines().map(escaped).collect::<Vec<_>>().join("\n"),
                "guarantee" => wrapped(&guarantee, "<li>", "</li>"),
                "sizes" => sizes(report),
                "slices" => slices.clone(),
                "figures" => self.both()?,
                _ => automaton::section(problem)?,
            };
        }
        Ok(page)
    }
}
