//! Users' names and text, made inert for C, XML and CSV.

use crate::base::error::{Error, Result};

pub fn check_name(name: &str) -> Result<()> {
    let is_identifier = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    // The header declares `NAME_t`, which for these is a standard type.
    let family = name
        .trim_start_matches('u')
        .trim_end_matches(|c: char| c.is_ascii_digit());
    let is_taken = (matches!(family, "int" | "int_fast" | "int_least" | "char")
        && name.ends_with(|c: char| c.is_ascii_digit()))
        || matches!(family, "intptr" | "intmax")
        || [
            "size", "ssize", "ptrdiff", "wchar", "time", "clock", "div", "float", "double", "pid",
            "mode", "key", "id",
        ]
        .contains(&name);
    match (is_identifier, is_taken) {
        (false, _) => Err(Error::input(format!("`{name}` can't start a C name"))
            .help("use a letter, then letters, digits and `_`")),
        (_, true) => Err(Error::input(format!(
            "the name `{name}` would clash with the standard type `{name}_t`"
        ))),
        _ => Ok(()),
    }
}

/// Text that can't end a comment, open one, or form a trigraph or a line continuation.
pub fn inert(text: &str) -> String {
    let plain = |c: char| {
        if c.is_control() || c == '\\' || ('\u{2000}'..='\u{206F}').contains(&c) {
            ' '
        } else {
            c
        }
    };
    text.chars()
        .map(plain)
        .collect::<String>()
        .replace("*/", "* /")
        .replace("/*", "/ *")
        .replace("??", "? ? ")
}

/// Text for an element or an attribute of XML or HTML.
pub fn escaped(text: &str) -> String {
    let plain = text.replace(
        |c: char| c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}'),
        " ",
    );
    plain
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

/// The user's names between columns of our own, which give way where they clash.
pub fn csv_header(
    before: impl IntoIterator<Item = String>,
    names: &[&str],
    after: impl IntoIterator<Item = String>,
) -> Vec<String> {
    let distinct = |mut own: String| {
        while names.contains(&own.as_str()) {
            own.push('_');
        }
        own
    };
    // A spreadsheet would run a cell that starts like a formula.
    let inert = |name: &&str| {
        format!(
            "{}{name}",
            if name.starts_with(['=', '+', '-', '@']) {
                "'"
            } else {
                ""
            }
        )
    };
    before
        .into_iter()
        .map(distinct)
        .chain(names.iter().map(inert))
        .chain(after.into_iter().map(distinct))
        .collect()
}
