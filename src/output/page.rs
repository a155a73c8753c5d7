//! The frame that every report has.

use super::text::escaped;
use askama::Template;
use serde_json::Value;

#[derive(Template)]
#[template(path = "output/page.html.in", escape = "html")]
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

/// A row of the table of sizes.
struct Row {
    label: String,
    lines: Vec<String>,
}

impl Row {
    /// `None` for a figure that the table leaves out.
    fn of(key: &str, figure: &Value) -> Option<Self> {
        let lines = match figure {
            Value::Array(lines) if key != "warnings" && !lines.is_empty() => {
                let texts = lines.iter().filter_map(Value::as_str);
                texts.map(str::to_owned).collect()
            }
            Value::Number(number) => vec![rounded(number.as_f64()?)?],
            Value::String(text) => vec![text.clone()],
            _ => return None,
        };
        let label = key.replace('_', " ");
        Some(Self { label, lines })
    }
}

/// A count in full unless it is huge, and a measure to four digits.
fn rounded(number: f64) -> Option<String> {
    let four_digits = format!("{number:.3e}");
    Some(if number >= 1e15 {
        four_digits
    } else if number.fract() == 0.0 {
        number.to_string()
    } else {
        four_digits.parse::<f64>().ok()?.to_string()
    })
}

pub fn preformatted(text: &str) -> String {
    let lines: Vec<String> = text.lines().map(escaped).collect();
    format!("<pre>{}</pre>", lines.join("\n"))
}

impl Page<'_> {
    pub fn html(&self) -> String {
        format!("{self}\n")
    }

    fn warnings(&self) -> impl Iterator<Item = &str> {
        let warnings = self.figures["warnings"].as_array();
        warnings.into_iter().flatten().filter_map(Value::as_str)
    }

    fn rows(&self) -> impl Iterator<Item = Row> {
        let figures = self.figures.as_object().into_iter().flatten();
        figures.filter_map(|(key, figure)| Row::of(key, figure))
    }

    fn all_sections(&self) -> impl Iterator<Item = &Section> {
        self.sections.iter().chain([&self.promise.section])
    }
}
