//! Users' names and text, made inert for C, XML and CSV.

use crate::base::error::{Error, Result};

/// Fails unless `name` can be the prefix of all that a C header declares.
pub fn check_name(name: &str) -> Result<()> {
    let is_identifier = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if !is_identifier {
        let error = Error::input(format!("`{name}` can't start a C name"));
        return Err(error.help("use a letter, then letters, digits and `_`"));
    }
    if starts_standard_type(name) {
        let message = format!("the name `{name}` would clash with the standard type `{name}_t`");
        return Err(Error::input(message));
    }
    Ok(())
}

/// Whether `name_t`, which the header declares, is a standard type.
fn starts_standard_type(name: &str) -> bool {
    const PLAIN: [&str; 13] = [
        "size", "ssize", "ptrdiff", "wchar", "time", "clock", "div", "float", "double", "pid",
        "mode", "key", "id",
    ];
    let is_digit = |c: char| c.is_ascii_digit();
    match name.trim_start_matches('u').trim_end_matches(is_digit) {
        "int" | "int_fast" | "int_least" | "char" => name.ends_with(is_digit),
        "intptr" | "intmax" => true,
        _ => PLAIN.contains(&name),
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
    let inert = |&name: &&str| {
        let is_formula = name.starts_with(['=', '+', '-', '@']);
        if is_formula {
            format!("'{name}")
        } else {
            name.to_owned()
        }
    };
    let mut header: Vec<String> = before.into_iter().map(distinct).collect();
    header.extend(names.iter().map(inert));
    header.extend(after.into_iter().map(distinct));
    header
}
