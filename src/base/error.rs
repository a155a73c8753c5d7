//! The crate's one error type: a cause, and where known a place and a way out.

use super::typos::{is_slip, lookalike};
use std::fmt;
use std::ops::Range;

/// The result of any fallible call in this crate.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file or an argument is wrong, or a file can't be read or written.
    Input,
    /// The problem is past a stated limit of size, memory or time.
    Limit,
    /// The work was stopped by [`Budget::cancel`](crate::Budget::cancel).
    Cancelled,
}

/// A failure, worded for the user who wrote the input.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    /// Whether the budget ran out or was cancelled, as opposed to a fixed limit of size.
    is_overrun: bool,
    message: String,
    help: Option<String>,
    /// Bytes of the text being parsed, until `locate` turns them into a place.
    span: Option<Range<usize>>,
    place: Option<Place>,
}

#[derive(Clone, Debug)]
struct Place {
    file: String,
    excerpt: Option<Excerpt>,
}

#[derive(Clone, Debug)]
struct Excerpt {
    line: usize,
    column: usize,
    /// The line, and under it the marks.
    text: String,
}

impl Error {
    fn new(kind: ErrorKind, message: String) -> Self {
        Self(Box::new(Details {
            kind,
            is_overrun: false,
            message,
            help: None,
            span: None,
            place: None,
        }))
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message.into())
    }

    pub(crate) fn limit(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Limit, message.into())
    }

    /// The budget of time or memory has run out.
    pub(crate) fn overrun(message: String) -> Self {
        let mut error = Self::limit(message);
        error.0.is_overrun = true;
        error
    }

    pub(crate) fn cancelled(message: String) -> Self {
        let mut error = Self::overrun(message);
        error.0.kind = ErrorKind::Cancelled;
        error
    }

    pub(crate) fn is_overrun(&self) -> bool {
        self.0.is_overrun
    }

    /// Whether the input was wrong or too large.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause, without the place and the advice that the error prints with.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to do about it, if that is known.
    pub fn advice(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The file to blame, as it was named, or what a string is called.
    pub fn file(&self) -> Option<&str> {
        Some(&self.0.place.as_ref()?.file)
    }

    /// The line in that file, from 1.
    pub fn line(&self) -> Option<usize> {
        Some(self.0.place.as_ref()?.excerpt.as_ref()?.line)
    }

    /// The column in that line, from 1 and in characters.
    pub fn column(&self) -> Option<usize> {
        Some(self.0.place.as_ref()?.excerpt.as_ref()?.column)
    }

    pub(crate) fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Names the likeliest of `known` for a misspelt `name`, or else lists them.
    pub(crate) fn suggest<'a>(self, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        let known: Vec<&str> = known.into_iter().collect();
        let distance =
            |other: &str| strsim::osa_distance(&name.to_lowercase(), &other.to_lowercase());
        let length = name.chars().count();
        match known.iter().min_by_key(|other| distance(other)) {
            Some(best) if distance(best) <= length.div_ceil(3).min(length.saturating_sub(1)) => {
                self.help(format!("did you mean `{best}`?"))
            }
            _ => self.list(&known),
        }
    }

    /// Like [`suggest`](Self::suggest), for a quantity in an expression. There a near name is often
    /// another quantity, as `v_min` is beside `v_max`, so only a plain slip of the hand gets a
    /// guess.
    pub(crate) fn suggest_if_slip<'a>(
        self,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let known: Vec<&str> = known.into_iter().collect();
        match known.iter().find(|other| is_slip(name, other)) {
            Some(meant) => self.help(format!("did you mean `{meant}`?")),
            None => self.list(&known),
        }
    }

    fn list(self, known: &[&str]) -> Self {
        if known.is_empty() {
            return self;
        }
        let shown = &known[..known.len().min(24)];
        self.help(format!("expected one of: {}", shown.join(", ")))
    }

    /// Says where in a model the cause lies, before the message.
    pub(crate) fn context(mut self, place: &str) -> Self {
        self.0.message = format!("{place}: {}", self.0.message);
        self
    }

    pub(crate) fn at(mut self, span: Range<usize>) -> Self {
        self.0.span = Some(span);
        self
    }

    /// Moves the span from an embedded text to the text around it.
    pub(crate) fn map_span(
        mut self,
        map: impl FnOnce(Option<Range<usize>>) -> Range<usize>,
    ) -> Self {
        self.0.span = Some(map(self.0.span.take()));
        self
    }

    /// Resolves the span against `text`. An error that already has a place keeps it.
    pub(crate) fn locate(mut self, name: &str, text: &str) -> Self {
        if self.0.place.is_none() {
            let blamed = self
                .0
                .span
                .as_ref()
                .and_then(|span| text.get(span.start..)?.chars().next());
            self.0.help = blamed.and_then(lookalike).or(self.0.help.take());
            self.0.place = Some(Place {
                file: name.to_owned(),
                excerpt: self.0.span.take().map(|span| excerpt(text, span)),
            });
        }
        self
    }
}

/// The line of `span`, with the span underlined.
fn excerpt(text: &str, span: Range<usize>) -> Excerpt {
    const SHOWN_BEFORE: usize = 60;
    const SHOWN: usize = 140;
    let start = (0..=span.start.min(text.len()))
        .rfind(|&at| text.is_char_boundary(at))
        .unwrap_or(0);
    let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
    let number = text[..start].matches('\n').count() + 1;
    let column = text[line_start..start].chars().count();
    let skipped = column.saturating_sub(SHOWN_BEFORE);
    let line = text[line_start..].lines().next().unwrap_or("");
    let shown: String = line
        .chars()
        .skip(skipped)
        .take(SHOWN)
        .map(|c| if c.is_control() { ' ' } else { c })
        .collect();
    let indent = column - skipped;
    let length = text
        .get(start..span.end)
        .map_or(1, |part| part.chars().count());
    let room = shown.chars().count().saturating_sub(indent);
    let carets = "^".repeat(length.min(room).max(1));
    Excerpt {
        line: number,
        column: column + 1,
        text: format!("   | {shown}\n   | {:indent$}{carets}", ""),
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)?;
        if let Some(Place { file, excerpt }) = &self.0.place {
            write!(f, "\n  --> {file}")?;
            if let Some(Excerpt { line, column, text }) = excerpt {
                write!(f, ":{line}:{column}\n{text}")?;
            }
        }
        if let Some(help) = &self.0.help {
            write!(f, "\n  help: {help}")?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}

/// For writers. [`write_file`](crate::write_file) takes the error out again.
impl From<Error> for std::io::Error {
    fn from(error: Error) -> Self {
        Self::other(error)
    }
}
