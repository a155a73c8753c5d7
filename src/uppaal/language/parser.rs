//! A cursor over tokens, which the parsers of expressions, declarations and queries share.
//!
//! They descend recursively. `sees` only looks, `take` consumes what it finds, and `require` fails
//! without it. Looking past the end gives the end token, whose text is empty.

use super::ast::{Dialect, Name};
use super::errors::unsupported;
use super::lexer::Span;
use super::lexer::{Class, Snippet, Token};
use crate::base::error::{Error, Result};

/// The most levels of the parser's recursion, and of a tree. It allows 200 brackets, since each
/// takes two: its own, and that of the operator before it.
pub const MAX_DEPTH: usize = 400;

const RESERVED: [&str; 26] = [
    "and",
    "bool",
    "broadcast",
    "chan",
    "clock",
    "const",
    "do",
    "else",
    "exists",
    "false",
    "for",
    "forall",
    "if",
    "imply",
    "int",
    "meta",
    "not",
    "or",
    "return",
    "struct",
    "system",
    "true",
    "typedef",
    "urgent",
    "void",
    "while",
];

pub struct Parser<'a> {
    pub tokens: Vec<Token<'a>>,
    pub at: usize,
    depth: usize,
    pub dialect: &'a mut Dialect,
    pub is_query: bool,
}

impl<'a> Parser<'a> {
    /// Reads all of `snippet` with `read`.
    pub fn whole<T>(
        snippet: &'a Snippet,
        dialect: &'a mut Dialect,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let mut parser = Self {
            tokens: snippet.tokens()?,
            at: 0,
            depth: 0,
            dialect,
            is_query: false,
        };
        let value = read(&mut parser)?;
        if parser.is_done() {
            Ok(value)
        } else {
            Err(parser.expected("an operator or the end"))
        }
    }

    pub fn token(&self, ahead: usize) -> &Token<'a> {
        &self.tokens[(self.at + ahead).min(self.tokens.len() - 1)]
    }

    pub fn peek(&self) -> &'a str {
        self.token(0).text
    }

    pub fn is_done(&self) -> bool {
        self.token(0).class == Class::End
    }

    pub fn is_name(&self, ahead: usize) -> bool {
        self.token(ahead).class == Class::Word && !RESERVED.contains(&self.token(ahead).text)
    }

    pub fn sees(&self, texts: &[&str]) -> bool {
        texts
            .iter()
            .enumerate()
            .all(|(ahead, text)| self.token(ahead).text == *text)
    }

    pub fn take_all(&mut self, texts: &[&str]) -> bool {
        let is_there = self.sees(texts);
        if is_there {
            self.at += texts.len();
        }
        is_there
    }

    pub fn take(&mut self, text: &str) -> bool {
        self.take_all(&[text])
    }

    pub fn require(&mut self, text: &str) -> Result<()> {
        if self.take(text) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{text}`")))
        }
    }

    pub fn start(&self) -> usize {
        self.token(0).span.start
    }

    /// From `start` to the end of the last token taken.
    pub fn since(&self, start: usize) -> Span {
        start..self.tokens[self.at.saturating_sub(1)].span.end.max(start)
    }

    pub fn expected(&self, what: &str) -> Error {
        let message = match self.peek() {
            "" => format!("expected {what}, but the text ends here"),
            "'" => return self.refuse("clock rates (stopwatches and hybrid clocks)"),
            "\"" => return self.refuse("strings"),
            found => format!("expected {what}, found `{}`", found.escape_debug()),
        };
        Error::input(message).at(self.token(0).span.clone())
    }

    pub fn refuse(&self, feature: &str) -> Error {
        unsupported(feature).at(self.token(0).span.clone())
    }

    pub fn name(&mut self) -> Result<Name> {
        if !self.is_name(0) {
            return Err(self.expected("a name"));
        }
        let name = Name {
            text: self.peek().to_owned(),
            span: self.token(0).span.clone(),
        };
        self.at += 1;
        Ok(name)
    }

    /// One or more items between commas.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.take(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub fn between<T>(
        &mut self,
        [open, close]: [&str; 2],
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.require(open)?;
        let value = read(self)?;
        self.require(close).map(|()| value)
    }

    /// Runs `read` one level deeper.
    pub fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth >= MAX_DEPTH {
            return Err(self.too_deep());
        }
        self.depth += 1;
        let value = read(self);
        self.depth -= 1;
        value
    }

    pub fn too_deep(&self) -> Error {
        let message = format!("the nesting is deeper than the limit of {MAX_DEPTH} levels");
        Error::limit(message).at(self.token(0).span.clone())
    }
}
