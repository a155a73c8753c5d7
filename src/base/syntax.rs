//! The `nom` building blocks that the expression and formula parsers share.

use super::error::{Error, Result};
use nom::Parser;
use nom::bytes::complete::{tag, take_while};
use nom::character::complete::satisfy;
use nom::error::{ErrorKind, ParseError};
use std::ops::Range;

/// How deep brackets and operators may nest. Recursion over a parsed text stays within this.
pub const MAX_NESTING: usize = 200;

/// A parse error. `None` means only that this alternative didn't match.
#[derive(Debug)]
pub struct Failure(Option<Error>);

impl ParseError<&str> for Failure {
    fn from_error_kind(_: &str, _: ErrorKind) -> Self {
        Self(None)
    }

    fn append(_: &str, _: ErrorKind, other: Self) -> Self {
        other
    }
}

pub type Parsed<'a, T> = nom::IResult<&'a str, T, Failure>;

/// Ends the parse with `error`, trying no other alternative.
pub fn fail<'a, T>(error: Error) -> Parsed<'a, T> {
    Err(nom::Err::Failure(Failure(Some(error))))
}

/// The first of `spellings` that comes next, after any white space.
pub fn symbol<'a>(spellings: &[&str], input: &'a str) -> Option<&'a str> {
    let matched = |spelling: &&str| {
        tag::<_, _, Failure>(*spelling)
            .parse(input.trim_start())
            .ok()
    };
    spellings.iter().find_map(matched).map(|(rest, _)| rest)
}

/// The text that `parser` consumes. `nom` 8.0's `recognize` loses a trailing `digit0` at the end of
/// input.
pub fn consumed<'a>(
    mut parser: impl Parser<&'a str, Error = Failure>,
    input: &'a str,
) -> Parsed<'a, &'a str> {
    let (rest, _) = parser.parse(input)?;
    Ok((rest, &input[..input.len() - rest.len()]))
}

/// A letter or `_`, then letters, digits and `_`.
pub fn identifier(input: &str) -> Parsed<'_, &str> {
    let first = satisfy(|c| c.is_alphabetic() || c == '_');
    consumed(
        (first, take_while(|c: char| c.is_alphanumeric() || c == '_')),
        input,
    )
}

/// The rest of `input` after the whole word `word`.
pub fn keyword<'a>(word: &str, input: &'a str) -> Option<&'a str> {
    identifier(input.trim_start())
        .ok()
        .filter(|&(_, found)| found == word)
        .map(|(rest, _)| rest)
}

/// A name, and its place in the text.
pub type Name<'a> = (&'a str, Range<usize>);

pub fn is_identifier(name: &str) -> bool {
    matches!(identifier(name), Ok(("", _)))
}

/// The whole text being parsed, which turns remainders into positions.
#[derive(Clone, Copy)]
pub struct Text<'a>(pub &'a str);

impl<'a> Text<'a> {
    /// The bytes consumed between two remainders, less leading white space.
    pub fn span(self, before: &str, after: &str) -> Range<usize> {
        self.0.len() - before.trim_start().len()..self.0.len() - after.len()
    }

    pub fn expected(self, what: &str, input: &str) -> Error {
        let input = input.trim_start();
        let found = match identifier(input) {
            Ok((_, word)) => word,
            Err(_) => &input[..input.chars().next().map_or(0, char::len_utf8)],
        };
        let message = match found {
            "" => format!("expected {what}, but the text ends here"),
            _ => format!("expected {what}, found `{found}`"),
        };
        Error::input(message).at(self.span(input, &input[found.len()..]))
    }

    pub fn require(self, spelling: &str, input: &'a str) -> Parsed<'a, ()> {
        match symbol(&[spelling], input) {
            Some(rest) => Ok((rest, ())),
            None => fail(self.expected(&format!("`{spelling}`"), input)),
        }
    }

    pub fn name(self, what: &str, input: &'a str) -> Parsed<'a, Name<'a>> {
        match identifier(input.trim_start()) {
            Ok((rest, name)) => Ok((rest, (name, self.span(input, rest)))),
            Err(_) => fail(self.expected(what, input)),
        }
    }

    /// `index in family`.
    pub fn membership(self, input: &'a str) -> Parsed<'a, (&'a str, Name<'a>)> {
        let (rest, (index, _)) = self.name("a name for the index", input)?;
        let Some(rest) = keyword("in", rest) else {
            return fail(self.expected("`in` and a family", rest));
        };
        let (rest, family) = self.name("a family", rest)?;
        Ok((rest, (index, family)))
    }

    /// The head of a quantifier: `(index in family:`.
    pub fn binder(self, input: &'a str) -> Parsed<'a, (&'a str, Name<'a>)> {
        let (rest, found) = self.membership(self.require("(", input)?.0)?;
        Ok((self.require(":", rest)?.0, found))
    }

    /// One level deeper than `depth`, or the error for passing the limit.
    pub fn deeper(self, depth: usize, input: &'a str) -> Parsed<'a, usize> {
        if depth < MAX_NESTING {
            return Ok((input, depth + 1));
        }
        let error = Error::limit(format!(
            "the nesting is deeper than the limit of {MAX_NESTING} levels"
        ));
        fail(error.at(self.span(input, input.trim_start())))
    }

    /// The value of a parser that must have consumed everything.
    pub fn finish<T>(self, parsed: Parsed<'a, T>) -> Result<T> {
        match parsed {
            Ok((rest, value)) if rest.trim().is_empty() => Ok(value),
            Ok((rest, _)) => Err(self.expected("an operator", rest)),
            Err(nom::Err::Failure(Failure(Some(error)))) => Err(error),
            Err(_) => Err(self.expected("something else", self.0)),
        }
    }
}

/// A comparison as it is written, in terms of a language's basic `operator`.
pub struct Comparison<O> {
    spellings: &'static [&'static str],
    pub operator: O,
    /// Whether the operands change places.
    pub swapped: bool,
    /// Whether the result is negated.
    pub negated: bool,
}

impl<O: Copy> Comparison<O> {
    pub const fn new(spellings: &'static [&'static str], operator: O) -> Self {
        Self {
            spellings,
            operator,
            swapped: false,
            negated: false,
        }
    }

    pub const fn swapped(self) -> Self {
        Self {
            swapped: true,
            ..self
        }
    }

    pub const fn negated(self) -> Self {
        Self {
            negated: true,
            ..self
        }
    }

    /// The first of `all` that `input` starts with, and the text after it.
    pub fn first_of<'a, 'c>(all: &'c [Self], input: &'a str) -> Option<(&'a str, &'c Self)> {
        all.iter()
            .find_map(|own| Some((symbol(own.spellings, input)?, own)))
    }
}
