//! What the C headers of the timed controllers share.

use crate::output::filters;
use crate::zone::Delays;
use askama::Template;
use rustc_hash::FxHashMap;

/// The C form of [`Delays`]. It needs `<float.h>`.
#[derive(Template)]
#[template(path = "plant/timed/export/times.h.in", escape = "none")]
pub struct Times<'a> {
    pub name: &'a str,
}

/// A macro for something that the user has named.
pub struct Define {
    /// The end of the macro's name.
    pub identifier: String,
    pub value: usize,
    /// As the user wrote it.
    pub name: String,
}

/// The letters and digits of `name`, with one underscore between its words.
pub fn identifier(name: &str) -> String {
    let parts = name.split(|c: char| !c.is_ascii_alphanumeric());
    let words: Vec<&str> = parts.filter(|word| !word.is_empty()).collect();
    words.join("_")
}

/// Defines `PREFIXS` as the number of some names, and `PREFIX_NAME` as the value of each.
#[derive(Template)]
#[template(path = "plant/timed/export/macros.h.in", escape = "none")]
pub struct Macros {
    prefix: String,
    defines: Vec<Define>,
}

impl Macros {
    /// The prefix is the name of the `header`, then `kind`.
    pub fn new(
        header: &str,
        kind: &str,
        values: impl IntoIterator<Item = (usize, String)>,
    ) -> Self {
        let mut uses = FxHashMap::<String, usize>::default();
        let mut defines = Vec::new();
        for (value, name) in values {
            let identifier = identifier(&name).to_uppercase();
            *uses.entry(identifier.clone()).or_default() += 1;
            defines.push(Define {
                identifier,
                value,
                name,
            });
        }
        // An identifier that could mean two things stays undefined. No other has two underscores
        // in a row, so the numbered ones clash with none.
        for (number, define) in defines.iter_mut().enumerate() {
            if uses[&define.identifier] > 1 {
                define.identifier += &format!("__{number}");
            }
        }
        let prefix = format!("{}_{kind}", header.to_uppercase());
        Self { prefix, defines }
    }
}
