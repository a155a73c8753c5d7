//! What the C headers share: names, comments, arrays and templates.

use crate::error::{Error, Result};
use crate::problem::Problem;
use std::io::{self, Write};

const PREAMBLE: &str = "\
/* A controller synthesized by symsteer. Do not edit it: the proof is of these tables.
 *
@summary@ *
 *     @name@_t c;
 *     @name@_init(&c);
 *     int status = @name@_step(&c, x, env, u);    once every @NAME@_PERIOD
";

const DEFINITIONS: &str = "\
#define @NAME@_STATES @states@
#define @NAME@_INPUTS @inputs@
#define @NAME@_ENVS @signals@
#define @NAME@_PERIOD @period@

#define @NAME@_OK 0         /* u is set: hold it for one period */
#define @NAME@_DONE 1       /* the formula is true whatever follows; u is set if it matters */
#define @NAME@_OUTSIDE (-1) /* x is not a winning state, or the assumption is false; u and c are untouched */
";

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

fn summary(problem: &Problem) -> String {
    let mut lines = format!(" * formula: {}\n", inert(problem.formula()));
    let vectors: [(&str, Vec<&str>); 3] = [
        ("x", problem.states().collect()),
        ("u", problem.inputs().collect()),
        ("env", problem.signals().collect()),
    ];
    for (vector, names) in vectors.iter().filter(|(_, names)| !names.is_empty()) {
        lines += &format!(
            " * {:8} {}\n",
            format!("{vector}:"),
            inert(&names.join(", "))
        );
    }
    lines
}

/// Writes a constant array. C has no empty arrays, so `filler` stands in for no items.
pub fn array(
    out: &mut dyn Write,
    declaration: &str,
    filler: &str,
    items: impl Iterator<Item = String>,
) -> io::Result<()> {
    write!(out, "static const {declaration} = {{")?;
    let (mut items, mut column) = (items.peekable(), usize::MAX / 2);
    let filler = items.peek().is_none().then(|| filler.to_owned());
    for item in items.chain(filler) {
        if column + item.len() > 110 {
            out.write_all(b"\n    ")?;
            column = 4;
        }
        write!(out, "{item},")?;
        column += item.len() + 1;
    }
    out.write_all(b"\n};\n")
}

/// Writes `template`. Between `@` signs its parts alternate: text, then the name of a gap. `own` fills
/// the gaps that only this template has.
pub fn fill(
    template: &str,
    problem: &Problem,
    name: &str,
    out: &mut dyn Write,
    own: impl Fn(&str, &mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    for (at, part) in template
        .replace("@preamble@", PREAMBLE)
        .replace("@definitions@", DEFINITIONS)
        .split('@')
        .enumerate()
    {
        match part {
            _ if at % 2 == 0 => out.write_all(part.as_bytes()),
            "name" => write!(out, "{name}"),
            "NAME" => write!(out, "{}", name.to_uppercase()),
            "summary" => write!(out, "{}", summary(problem)),
            "states" => write!(out, "{}", problem.states().len()),
            "inputs" => write!(out, "{}", problem.inputs().len()),
            "signals" => write!(out, "{}", problem.signals().len()),
            "period" => write!(out, "{:?}", problem.period()),
            _ => own(part, out),
        }?;
    }
    Ok(())
}
