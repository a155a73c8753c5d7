//! Pieces of a file's text, and their tokens.
//!
//! In XML a label's text differs from its bytes in the file, since `<` is written `&lt;`. A snippet
//! has the decoded text with anchors back into the file, so that errors point at what was typed.

use crate::base::error::{Error, Result};
use std::ops::Range;

/// Bytes of the file as it was saved.
pub type Span = Range<usize>;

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
    /// In order, and the first is at 0. Between two, the text and the file keep step.
    anchors: Vec<Anchor>,
}

/// One place, in bytes of a snippet's text and in bytes of its file.
#[derive(Clone, Copy, Debug)]
struct Anchor {
    in_text: usize,
    in_file: usize,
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

/// The length of the white space, comment or line continuation that starts `rest`. `None` for an
/// open comment.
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
        let space = rest.chars().next().filter(|c| c.is_whitespace());
        Some(space.map_or(0, char::len_utf8))
    }
}

/// The class and the length of the token that starts `rest`, whose first character is `first`.
fn classify(first: char, rest: &str) -> (Class, usize) {
    let run = |test: fn(char) -> bool| rest.find(|c| !test(c)).unwrap_or(rest.len());
    if first.is_ascii_digit() {
        // All of `1.5e3` is taken, so that it can be refused as a floating-point number.
        let length = run(|c| c.is_ascii_alphanumeric() || c == '.');
        (Class::Number, length)
    } else if first.is_alphabetic() || first == '_' {
        let length = run(|c| c.is_alphanumeric() || matches!(c, '_' | '$' | '#'));
        (Class::Word, length)
    } else if let Some(symbol) = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
        (Class::Symbol, symbol.len())
    } else {
        (Class::Other, first.len_utf8())
    }
}

impl Snippet {
    /// A text that stands as it is at byte `start` of its file.
    pub fn new(text: &str, start: usize) -> Self {
        Self {
            text: text.to_owned(),
            anchors: vec![Anchor {
                in_text: 0,
                in_file: start,
            }],
        }
    }

    /// Notes that what is appended to the text next stands at byte `in_file`.
    pub(super) fn anchor_end(&mut self, in_file: usize) {
        self.anchors.push(Anchor {
            in_text: self.text.len(),
            in_file,
        });
    }

    /// Where in the file a range of the text stands.
    fn span(&self, range: Range<usize>) -> Span {
        let place = |at: usize| {
            let passed = self.anchors.partition_point(|anchor| anchor.in_text <= at);
            let anchor = self.anchors[passed - 1];
            anchor.in_file + at - anchor.in_text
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
        let mut tokens = Vec::new();
        let mut at = 0;
        while let Some(first) = self.text[at..].chars().next() {
            let rest = &self.text[at..];
            let skipped = filler(rest).ok_or_else(|| {
                Error::input("this comment is never closed").at(self.span(at..at + 2))
            })?;
            if skipped > 0 {
                at += skipped;
                continue;
            }
            let (class, length) = classify(first, rest);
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
