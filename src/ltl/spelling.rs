//! The smallest parts of a formula's text, as Spot's scanner has them: comments, words and quoted
//! names.

use crate::base::error::{Error, Result};
use crate::base::syntax::{identifier, symbol};

pub const NOT: &[&str] = &["!", "~", "¬"];
pub const AND: &[&str] = &["&&", "&", "/\\", "*", "∧", "∩"];
pub const OR: &[&str] = &["||", "|", "\\/", "+", "∨", "∪"];
const XOR: &[&str] = &["^", "⊕"];
pub const IMPLIES: &[&str] = &["->", "-->", "=>", "→", "⟶", "⇒", "⟹"];
pub const IFF: &[&str] = &["<->", "<-->", "<=>", "↔", "⇔"];
pub const EVENTUALLY: &[&str] = &["<>", "◇", "⋄", "♢", "◊"];
pub const ALWAYS: &[&str] = &["[]", "□", "⬜", "◻"];
/// The last is the strong form, which differs only on finite words.
pub const NEXT: &[&str] = &["()", "○", "◯", "Ⓧ"];
/// A combining overline or macron after a name negates it.
pub const OVERBAR: &[&str] = &["\u{305}", "\u{304}"];

/// Says whether the specification has a name. Such a name is never split, or read as anything else.
pub type Declared<'a> = &'a dyn Fn(&str) -> bool;

/// The word that `input` starts with, and what follows it. Words may hold dots.
pub fn word(input: &str) -> Option<(&str, &str)> {
    // Unicode counts the operator `Ⓧ` as a letter.
    let is_inner = |c: char| (c.is_alphanumeric() && c != 'Ⓧ') || c == '_' || c == '.';
    let (word, rest) = input.split_at(input.find(|c| !is_inner(c)).unwrap_or(input.len()));
    word.starts_with(|c: char| c.is_alphabetic() || c == '_' || c == '.')
        .then_some((word, rest))
}

/// What follows the exclusive or that `input` starts with.
pub fn after_xor(input: &str) -> Option<&str> {
    match word(input.trim_start()) {
        Some(("xor", rest)) => Some(rest),
        _ => symbol(XOR, input),
    }
}

/// Like [`word`], where an operand is due. A name can't start with `F`, so `FalseU a` has three
/// words.
pub fn operand_word<'a>(input: &'a str, declared: Declared) -> Option<(&'a str, &'a str)> {
    let (whole, rest) = match (word(input), identifier(input)) {
        (_, Ok((rest, name))) if name.contains('Ⓧ') && declared(name) => (name, rest),
        (found, _) => found?,
    };
    let is_run_on = whole
        .split_at_checked("false".len())
        .is_some_and(|(head, tail)| {
            head.starts_with('F') && constant(head).is_some() && is_binary_operator(tail)
        });
    if is_run_on && !declared(whole) && !declared(&whole[1..]) {
        return Some(input.split_at("false".len()));
    }
    Some((whole, rest))
}

pub fn is_binary_operator(word: &str) -> bool {
    matches!(word, "U" | "W" | "R" | "V" | "M" | "xor")
}

/// Whether `input` can only come after an operand.
pub fn follows_operand(input: &str, declared: Declared) -> bool {
    let input = input.trim_start();
    let signs = [AND, OR, XOR, IMPLIES, IFF, OVERBAR, &[")", "="]];
    input.is_empty()
        || signs.iter().any(|sign| symbol(sign, input).is_some())
        || word(input).is_some_and(|(word, _)| is_binary_operator(word) && !declared(word))
}

/// The value of the constant that `word` spells, in any case.
pub fn constant(word: &str) -> Option<bool> {
    word.to_ascii_lowercase().parse().ok()
}

/// The name in double quotes that `input` starts with, and what follows it. A backslash stands for
/// the character after it, unless the name is declared with its backslashes.
pub fn quoted<'a>(input: &'a str, declared: Declared) -> Option<(String, &'a str)> {
    let inside = input.strip_prefix('"')?;
    if let Some((name, rest)) = inside.split_once('"').filter(|found| declared(found.0)) {
        return Some((name.to_owned(), rest));
    }
    let mut name = String::new();
    let mut characters = inside.chars();
    loop {
        match characters.next()? {
            '"' => return Some((name, characters.as_str())),
            '\\' => name.push(characters.next()?),
            other => name.push(other),
        }
    }
}

/// `text` with a space for each byte of its comments, so that places in it stay the same.
pub fn without_comments(text: &str, declared: Declared) -> Result<String> {
    let mut plain = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        if rest.starts_with("/*") {
            let here = plain.len()..plain.len() + 2;
            let unclosed = || Error::input("this comment never ends").at(here);
            let length = comment_length(rest).ok_or_else(unclosed)?;
            plain += &" ".repeat(length);
        } else if let Some((_, after)) = quoted(rest, declared) {
            plain += &rest[..rest.len() - after.len()];
        } else if first == '"' {
            return Err(Error::input("this name has no closing quote").at(plain.len()..text.len()));
        } else {
            plain.push(first);
        }
        rest = &text[plain.len()..];
    }
    Ok(plain)
}

/// The bytes of the comment that `input` starts with. Comments nest.
fn comment_length(input: &str) -> Option<usize> {
    let mut depth = 0_usize;
    let mut at = 0;
    loop {
        match input.as_bytes().get(at..at + 2)? {
            b"/*" => depth += 1,
            b"*/" if depth == 1 => return Some(at + 2),
            b"*/" => depth -= 1,
            _ => {
                at += 1;
                continue;
            }
        }
        at += 2;
    }
}
