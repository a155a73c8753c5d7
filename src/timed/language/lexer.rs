//! Pieces of a file's text, and their tokens.

use super::ast::Span;
use crate::error::{Error, Result};

/// Longer spellings come first.
const SYMBOLS: [&str; 52] = [
    "-u->", "-->", "<<=", ">>=", "->", ":=", "+=", "-=", "*=", "/=", "%=", "|=", "&=", "^=", "<?",
    ">?", "**", "<<", ">>", "||", "&&", "<=", ">=", "=<", "=>", "==", "!=", "++", "--", "=", "+",
    "-", "*", "/", "%", "|", "&", "^", "<", ">", "!", "?", ":", ";", ",", ".", "(", ")", "[", "]",
    "{", "}",
];

/// A text that stands somewhere in a file, perhaps with entities.
#[derive(Clone, Debug)]
pub struct Snippet {
    pub text: String,
    /// Bytes of the text with their places in the file, in order and from 0. Between them the two keep step.
    pub(super) anchors: Vec<(usize, usize)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Word,
    Number,
    Symbol,
    /// Anything else, for the parser to refuse by name.
    Other,
    End,
}

#[derive(Clone, Debug)]
pub struct Token<'a> {
    pub class: Class,
    pub text: &'a str,
    pub span: Span,
}

/// The length of the white space, comment or line continuation that starts `rest`. `None` for an open comment.
pub fn filler(rest: &str) -> Option<usize> {
    let continued = rest
        .strip_prefix('\\')
        .map(|after| after.trim_start_matches([' ', '\t']));
    if rest.starts_with("//") {
        Some(rest.find('\n').unwrap_or(rest.len()))
    } else if let Some(comment) = rest.strip_prefix("/*") {
        comment.find("*/").map(|end| end + 4)
    } else if let Some(after) = continued.and_then(|after| after.strip_prefix('\n')) {
        Some(rest.len() - after.len())
    } else {
        Some(
            rest.chars()
                .next()
                .filter(|c| c.is_whitespace())
                .map_or(0, char::len_utf8),
        )
    }
}

impl Snippet {
    /// A text that stands as it is at byte `start` of its file.
    pub fn new(text: &str, start: usize) -> Self {
        Self {
            text: text.to_owned(),
            anchors: vec![(0, start)],
        }
    }

    fn span(&self, range: Span) -> Span {
        let place = |at: usize| {
            let (inner, outer) =
                self.anchors[self.anchors.partition_point(|anchor| anchor.0 <= at) - 1];
            outer + at - inner
        };
        place(range.start)..place(range.end)
    }

    /// The text on one line, without comments.
    pub fn plain(&self) -> String {
        let Ok(tokens) = self.tokens() else {
            return self.text.trim().to_owned();
        };
        let mut text = String::new();
        for pair in tokens.windows(2) {
            text += pair[0].text;
            if pair[0].span.end < pair[1].span.start && pair[1].class != Class::End {
                text.push(' ');
            }
        }
        text
    }

    /// The last token is the end.
    pub(super) fn tokens(&self) -> Result<Vec<Token<'_>>> {
        let (mut tokens, mut at) = (Vec::new(), 0);
        while let Some(first) = self.text[at..].chars().next() {
            let rest = &self.text[at..];
            let skipped = filler(rest).ok_or_else(|| {
                Error::input("this comment is never closed").at(self.span(at..at + 2))
            })?;
            let run = |test: fn(char) -> bool| rest.find(|c| !test(c)).unwrap_or(rest.len());
            let (class, length) = if skipped > 0 {
                at += skipped;
                continue;
            } else if first.is_ascii_digit() {
                (
                    Class::Number,
                    run(|c| c.is_ascii_alphanumeric() || c == '.'),
                )
            } else if first.is_alphabetic() || first == '_' {
                (
                    Class::Word,
                    run(|c| c.is_alphanumeric() || matches!(c, '_' | '$' | '#')),
                )
            } else if let Some(symbol) = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
                (Class::Symbol, symbol.len())
            } else {
                (Class::Other, first.len_utf8())
            };
            tokens.push(Token {
                class,
                text: &rest[..length],
                span: self.span(at..at + length),
            });
            at += length;
        }
        let end = tokens
            .last()
            .map_or(self.span(0..0).end, |last| last.span.end);
        tokens.push(Token {
            class: Class::End,
            text: "",
            span: end..end,
        });
        Ok(tokens)
    }
}
