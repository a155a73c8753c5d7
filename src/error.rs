//! The crate's one error type: a cause, and where known a place and a way out.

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
}

/// A failure, worded for the user who wrote the input.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    /// Whether the budget ran out, as opposed to a fixed limit of size.
    is_overrun: bool,
    message: String,
    help: Option<String>,
    /// Bytes of the text being parsed, until `locate` turns them into an excerpt.
    span: Option<Range<usize>>,
    excerpt: Option<String>,
}

impl Error {
    fn new(kind: ErrorKind, message: String) -> Self {
        Self(Box::new(Details {
            kind,
            is_overrun: false,
            message,
            help: None,
            span: None,
            excerpt: None,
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

    pub(crate) fn is_overrun(&self) -> bool {
        self.0.is_overrun
    }

    /// Whether the input was wrong or too large.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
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
    /// another quantity, as `v_min` is beside `v_max`, so only a plain slip of the hand gets a guess.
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
        if self.0.excerpt.is_none() {
            let blamed = self
                .0
                .span
                .as_ref()
                .and_then(|span| text.get(span.start..)?.chars().next());
            self.0.help = blamed.and_then(lookalike).or(self.0.help.take());
            self.0.excerpt = Some(match self.0.span.take() {
                Some(span) => excerpt(name, text, span),
                None => format!("  --> {name}"),
            });
        }
        self
    }
}

/// Whether `typed` differs from `meant` only in case, or within a word of four letters or more: by two
/// swapped letters, a doubled or dropped one inside it, or a wrong vowel.
fn is_slip(typed: &str, meant: &str) -> bool {
    let [typed, meant] = [typed, meant].map(|name| name.to_lowercase().chars().collect::<Vec<_>>());
    if typed == meant {
        // `m` and `M` are two masses.
        return meant.len() > 1;
    }
    let at = typed.iter().zip(&meant).take_while(|(a, b)| a == b).count();
    let letters_before = meant[..at]
        .iter()
        .rev()
        .take_while(|c| c.is_alphabetic())
        .count();
    let letters_from = meant[at..].iter().take_while(|c| c.is_alphabetic()).count();
    let is_inside = letters_before > 0 && letters_from > 1;
    let is_vowel = |c: &char| "aeiou".contains(*c);
    let is_one_slip = match (&typed[at..], &meant[at..]) {
        ([a, b, rest @ ..], [c, d, others @ ..]) if (a, b, rest) == (d, c, others) => {
            letters_from > 1
        }
        ([a, rest @ ..], [b, others @ ..]) if rest == others => {
            is_inside && is_vowel(a) && is_vowel(b)
        }
        ([extra, rest @ ..], others) if rest == others => {
            letters_before > 0 && *extra == meant[at - 1]
        }
        (rest, [_, others @ ..]) if rest == others => is_inside,
        _ => false,
    };
    is_one_slip && letters_before + letters_from >= 4
}

/// Names a character that an editor or a code page has put in place of another.
fn lookalike(found: char) -> Option<String> {
    let advice = match found {
        '\u{FFFD}' => return Some("this byte is not UTF-8: save the file as UTF-8".to_owned()),
        '\u{A0}' | '\u{2000}'..='\u{200A}' | '\u{202F}' | '\u{3000}' => {
            "is a special space: type a plain one"
        }
        '\u{200B}'..='\u{200F}' | '\u{FEFF}' => "is invisible: delete it",
        '\u{2018}'..='\u{201F}' => "is a curly quote: type a straight one",
        '\u{2010}'..='\u{2015}' | '\u{2212}' => "is not the keyboard's minus sign: type `-`",
        _ => return None,
    };
    Some(format!("U+{:04X} {advice}", u32::from(found)))
}

/// The file, line and column of `span`, then the line with the span underlined.
fn excerpt(name: &str, text: &str, span: Range<usize>) -> String {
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
    let carets = "^".repeat(
        length
            .min(shown.chars().count().saturating_sub(indent))
            .max(1),
    );
    format!(
        "  --> {name}:{number}:{}\n   | {shown}\n   | {:indent$}{carets}",
        column + 1,
        ""
    )
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)?;
        if let Some(excerpt) = &self.0.excerpt {
            write!(f, "\n{excerpt}")?;
        }
        if let Some(help) = &self.0.help {
            write!(f, "\n  help: {help}")?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}
