//! Results as a terminal shows them: a column of labels, and text beside it.

use std::fmt::{self, Display};

#[derive(Clone, Debug, Default)]
pub struct Lines(Vec<String>);

impl Lines {
    pub fn add(&mut self, label: &str, text: impl Display) {
        self.0.push(format!("{label:<11} {text}"));
    }

    /// A line for each item, with the label on the first.
    pub fn list(&mut self, label: &str, items: &[String]) {
        for (at, item) in items.iter().enumerate() {
            self.add(if at == 0 { label } else { "" }, item);
        }
    }

    /// Text that takes the full width.
    pub fn block(&mut self, text: impl Display) {
        self.0.push(text.to_string().trim_end().to_owned());
    }

    pub fn append(&mut self, more: Self) {
        self.0.extend(more.0);
    }
}

impl Display for Lines {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.join("\n"))
    }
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
