//! What keeps users' text inert in the templates, which [`askama`] compiles into `Display`.
//!
//! - A template of XML or HTML has `escape = "xml"` or `"html"`, so that every value goes through
//!   [`Markup`] unless it is marked `|safe`.
//! - A template of C has `escape = "none"`. Users' text may stand only in a comment, with `|inert`.
//!   `name` is the prefix of the header's identifiers, which `Format::check` has passed, and
//!   `upper` is that in capitals.
//! - Askama drops a template's last newline, so a whole file is written with `writeln!`.

use super::text;
use std::fmt::{self, Display, Write};

/// [`text::escaped`], in place of askama's own escaper, which lets through characters that XML
/// forbids. `askama.toml` names it.
#[derive(Clone, Copy)]
pub struct Markup;

impl askama::filters::Escaper for Markup {
    fn write_escaped_str<W: Write>(&self, mut out: W, raw: &str) -> fmt::Result {
        out.write_str(&text::escaped(raw))
    }
}

#[askama::filter_fn]
pub fn inert(raw: impl Display, _: &dyn askama::Values) -> askama::Result<String> {
    Ok(text::inert(&raw.to_string()))
}
