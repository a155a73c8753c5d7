//! The frame that every report has.

use super::text::escaped;
use serde_json::Value;

pub struct Page<'a> {
    pub title: &'a str,
    /// How the simulation went, as the rest of a sentence.
    pub run: String,
    /// The keys of `--json`, with `warnings` among them.
    pub figures: Value,
    /// The sections about the run.
    pub sections: Vec<Section>,
    pub promise: Promise,
}

/// What a page says of the controller itself.
pub struct Promise {
    pub formula: String,
    /// Sentences on when the formula holds.
    pub conditions: Vec<String>,
    /// The page's last section.
    pub section: Section,
}

pub struct Section {
    heading: &'static str,
    html: String,
}

impl Section {
    pub fn new(heading: &'static str, html: String) -> Self {
        Self { heading, html }
    }
}

fn row((key, value): (&String, &Value)) -> Option<String> {
    let text = match value {
        Value::Array(lines) if key != "warnings" && !lines.is_empty() => lines
            .iter()
            .filter_map(Value::as_str)
            .map(escaped)
            .collect::<Vec<_>>()
            .join("<br>"),
        Value::Number(number) => match number.as_f64()? {
            count if count >= 1e15 => format!("{count:.3e}"),
            count if count.fract() == 0.0 => count.to_string(),
            measure => format!("{measure:.3e}").parse::<f64>().ok()?.to_string(),
        },
        Value::String(text) => escaped(text),
        _ => return None,
    };
    Some(format!(
        "<tr><td>{}</td><td>{text}</td></tr>\n",
        escaped(&key.replace('_', " "))
    ))
}

pub fn preformatted(text: &str) -> String {
    format!(
        "<pre>{}</pre>",
        text.lines().map(escaped).collect::<Vec<_>>().join("\n")
    )
}

impl Page<'_> {
    pub fn html(&self) -> String {
        let warnings = || {
            self.figures["warnings"]
                .as_array()
                .into_iter()
                .flatten()
                .filter_map(Value::as_str)
        };
        // Between `@` signs, the template's parts alternate: text, then the name of a gap.
        let fill = |(at, part): (usize, &str)| match part {
            _ if at % 2 == 0 => part.to_owned(),
            "title" => format!("symsteer: {}", escaped(self.title)),
            "run" => escaped(&self.run),
            "warnings" => warnings()
                .map(|line| format!("<p class=\"warning\">Warning: {}.</p>\n", escaped(line)))
                .collect(),
            "formula" => preformatted(&self.promise.formula),
            "guarantee" => self
                .promise
                .conditions
                .iter()
                .map(|line| format!("<li>{}</li>\n", escaped(line)))
                .collect(),
            "sizes" => self
                .figures
                .as_object()
                .into_iter()
                .flatten()
                .filter_map(row)
                .collect(),
            _ => self
                .sections
                .iter()
                .chain([&self.promise.section])
                .map(|Section { heading, html }| format!("<h2>{heading}</h2>\n{html}\n"))
                .collect(),
        };
        include_str!("page.html.in")
            .split('@')
            .enumerate()
            .map(fill)
            .collect()
    }
}
