//! The words of the Hanoi Omega-Automata format.

use crate::base::error::{Error, Result};
use crate::base::syntax::Text;
use std::ops::Range;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Token<'a> {
    /// A name followed by a colon, without it.
    Header(&'a str),
    /// An identifier, an alias with its `@`, a mark such as `--BODY--`, or a punctuation sign.
    Word(&'a str),
    Number(usize),
    Text(String),
    End,
}

const MARKS: [&str; 3] = ["--BODY--", "--END--", "--ABORT--"];

/// A cursor that has always read one token ahead.
#[derive(Clone)]
pub struct Tokens<'a> {
    text: &'a str,
    pub token: Token<'a>,
    pub span: Range<usize>,
}

impl<'a> Tokens<'a> {
    fn new(text: &'a str) -> Result<Self> {
        let mut tokens = Self {
            text,
            token: Token::End,
            span: 0..0,
        };
        tokens.advance()?;
        Ok(tokens)
    }

    /// At the start of the one automaton in `text`. Those that end in `--ABORT--` don't count.
    pub fn of_only_automaton(text: &'a str) -> Result<Self> {
        let mut tokens = Self::new(text)?;
        let mut only = None;
        let mut aborted = None;
        while tokens.token != Token::End {
            let start = tokens.clone();
            while !matches!(
                tokens.token,
                Token::End | Token::Word("--END--" | "--ABORT--")
            ) {
                tokens.advance()?;
            }
            if tokens.token == Token::Word("--ABORT--") {
                aborted = Some(tokens.error("the tool that wrote this automaton gave up on it"));
                // Straight after `--END--`, it may be meant for the automaton that ended there.
                if start.token == tokens.token {
                    only = None;
                }
            } else if only.is_some() {
                return Err(start.error("the file must hold one automaton, and nothing after it"));
            } else {
                only = Some(start);
            }
            tokens.advance()?;
        }
        only.ok_or_else(|| aborted.unwrap_or_else(|| tokens.expected("`HOA: v1`")))
    }

    /// Whether a header item can't go on here.
    pub fn ends_item(&self) -> bool {
        match self.token {
            Token::Header(_) | Token::End => true,
            Token::Word(word) => MARKS.contains(&word),
            Token::Number(_) | Token::Text(_) => false,
        }
    }

    pub fn skip_item(&mut self) -> Result<()> {
        while !self.ends_item() {
            self.advance()?;
        }
        Ok(())
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(message).at(self.span.clone())
    }

    pub fn expected(&self, what: &str) -> Error {
        Text(self.text)
            .expected(what, &self.text[self.span.start..])
            .at(self.span.clone())
    }

    /// Passes `word` if it comes next.
    pub fn skip(&mut self, word: &str) -> Result<bool> {
        if self.token == Token::Word(word) {
            self.advance().map(|()| true)
        } else {
            Ok(false)
        }
    }

    pub fn require(&mut self, word: &str) -> Result<()> {
        if self.skip(word)? {
            Ok(())
        } else {
            Err(self.expected(&format!("`{word}`")))
        }
    }

    /// A number below `limit`, which is how many of `what` there are.
    pub fn number(&mut self, what: &str, limit: usize) -> Result<usize> {
        match self.token {
            Token::Number(number) if number < limit => self.advance().map(|()| number),
            Token::Number(number) => Err(self.error(format!(
                "there is no {what} {number}: the header declares {limit}"
            ))),
            _ => Err(self.expected("a number")),
        }
    }

    /// The text from the next token on. Comments nest.
    fn blank(&mut self) -> Result<&'a str> {
        let mut rest = &self.text[self.span.end..];
        let mut depth = 0_usize;
        loop {
            rest = rest.trim_start();
            if depth == 0 {
                self.span = self.text.len() - rest.len()..self.text.len();
            }
            (rest, depth) = match (
                rest.strip_prefix("/*"),
                rest.strip_prefix("*/"),
                rest.chars().next(),
            ) {
                (Some(after), ..) => (after, depth + 1),
                _ if depth == 0 => return Ok(rest),
                (_, Some(after), _) => (after, depth - 1),
                (.., Some(other)) => (&rest[other.len_utf8()..], depth),
                _ => return Err(self.error("this comment never ends")),
            };
        }
    }

    pub fn advance(&mut self) -> Result<()> {
        let rest = self.blank()?;
        let run = |from: usize, keep: fn(char) -> bool| {
            rest[from..]
                .find(|c| !keep(c))
                .map_or(rest.len(), |at| from + at)
        };
        let length;
        (self.token, length) = match rest.chars().next() {
            None => (Token::End, 0),
            Some('"') => self.string(rest)?,
            Some('0'..='9') => {
                let digits = &rest[..run(0, |c| c.is_ascii_digit())];
                let number = digits
                    .parse::<u32>()
                    .map_err(|_| self.error("this number is too large"))?;
                (Token::Number(number as usize), digits.len())
            }
            Some('a'..='z' | 'A'..='Z' | '_' | '@') => {
                let word = &rest[..run(1, |c| c.is_ascii_alphanumeric() || "_-.".contains(c))];
                let is_header = rest[word.len()..].starts_with(':');
                (
                    if is_header {
                        Token::Header(word)
                    } else {
                        Token::Word(word)
                    },
                    word.len() + usize::from(is_header),
                )
            }
            Some(sign) => {
                let mark = MARKS.into_iter().find(|mark| rest.starts_with(mark));
                let word = mark.unwrap_or(&rest[..sign.len_utf8()]);
                (Token::Word(word), word.len())
            }
        };
        self.span.end = self.span.start + length;
        Ok(())
    }

    fn string(&self, rest: &str) -> Result<(Token<'a>, usize)> {
        let mut content = String::new();
        let mut characters = rest.char_indices().skip(1);
        while let Some((at, character)) = characters.next() {
            match character {
                '"' => return Ok((Token::Text(content), at + 1)),
                '\\' => content.extend(characters.next().map(|escaped| escaped.1)),
                _ => content.push(character),
            }
        }
        Err(self.error("this string never ends"))
    }
}
