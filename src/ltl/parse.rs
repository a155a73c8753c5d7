//! Spot's spelling and precedence: `->` and `<->`, then `|`, `xor`, `&`, the binary temporal
//! operators, and the unary ones. The arrows and the temporal operators group from the right.

use super::formula::{FOREVER, Formula, Horizon, Id};
use crate::error::{Error, Result};
use crate::syntax::{Parsed, Text, fail, identifier, keyword, symbol};
use nom::Parser;
use nom::bytes::complete::is_not;
use nom::character::complete::{char, digit1};
use nom::sequence::delimited;
use std::ops::Range;

const MAX_ATOMS: usize = 256;
const MAX_DELAY: u32 = 1_000_000;
const COMPUTED: &str =
    "compute an index under [predicates], as in `\"after[i in p]\" = \"ok[i % n + 1]\"`";
const MAX_COPIES: usize = 1 << 16;

/// A name for the numbers from 1 to `size`.
#[derive(Clone, Debug)]
pub struct Family {
    pub name: String,
    pub size: usize,
}

impl Formula {
    /// Parses `text`. As in Spot, `Fa` is `F a`, unless `declared` says that `Fa` is a name.
    pub fn parse(text: &str, declared: &dyn Fn(&str) -> bool) -> Result<Self> {
        let mut formula = Self::new();
        formula.root = formula.read(text, declared, &[])?;
        Ok(formula)
    }

    /// Adds the formula `text`, which may quantify over `families`. Places in earlier texts are forgotten.
    pub(super) fn read(
        &mut self,
        text: &str,
        declared: &dyn Fn(&str) -> bool,
        families: &[Family],
    ) -> Result<Id> {
        self.forget_spans();
        let mut reader = Reader {
            text: Text(text),
            formula: self,
            declared,
            families,
            bound: Vec::new(),
            copies: 0,
        };
        let parsed = reader.implication(0, text);
        reader.text.finish(parsed)
    }

    /// The number of the atom `name`, which is added if it is new.
    pub(super) fn name_atom(&mut self, name: &str, span: Range<usize>) -> Result<usize> {
        let index = self
            .atoms
            .iter()
            .position(|(known, _)| known == name)
            .unwrap_or(self.atoms.len());
        if index == MAX_ATOMS {
            return Err(Error::limit(format!(
                "the formula is past the limit of {MAX_ATOMS} propositions"
            ))
            .at(span));
        }
        if index == self.atoms.len() {
            self.atoms.push((name.to_owned(), span));
        }
        Ok(index)
    }
}

struct Reader<'a> {
    text: Text<'a>,
    formula: &'a mut Formula,
    declared: &'a dyn Fn(&str) -> bool,
    families: &'a [Family],
    /// The indices of the quantifiers around this point, with their values.
    bound: Vec<(&'a str, usize)>,
    copies: usize,
}

impl<'a> Reader<'a> {
    fn done(&mut self, id: Id, input: &str, rest: &'a str) -> Parsed<'a, Id> {
        self.formula.written_at(id, self.text.span(input, rest));
        Ok((rest, id))
    }

    fn equivalence(&mut self, a: Id, b: Id) -> Id {
        let both_ways = [self.formula.or([!a, b]), self.formula.or([a, !b])];
        self.formula.and(both_ways)
    }

    fn implication(&mut self, depth: usize, input: &'a str) -> Parsed<'a, Id> {
        let (rest, a) = self.junction(false, depth, input)?;
        let one_way = symbol(&["->", "-->", "=>", "→", "⟶", "⇒"], rest);
        let Some(after) = one_way.or_else(|| symbol(&["<->", "<-->", "<=>", "↔", "⇔"], rest))
        else {
            return Ok((rest, a));
        };
        let (_, depth) = self.text.deeper(depth, rest)?;
        let (rest, b) = self.implication(depth, after)?;
        let id = if one_way.is_some() {
            self.formula.or([!a, b])
        } else {
            self.equivalence(a, b)
        };
        self.done(id, input, rest)
    }

    fn exclusion(&mut self, mut depth: usize, input: &'a str) -> Parsed<'a, Id> {
        let (mut rest, mut id) = self.junction(true, depth, input)?;
        while let Some(after) = keyword("xor", rest).or_else(|| symbol(&["^", "⊕"], rest)) {
            (_, depth) = self.text.deeper(depth, rest)?;
            let (after, other) = self.junction(true, depth, after)?;
            let differ = self.equivalence(id, !other);
            (rest, id) = self.done(differ, input, after)?;
        }
        Ok((rest, id))
    }

    /// A conjunction if `and`, and otherwise a disjunction.
    fn junction(&mut self, and: bool, depth: usize, input: &'a str) -> Parsed<'a, Id> {
        let spellings: &[&str] = if and {
            &["&&", "&", "/\\", "*", "∧"]
        } else {
            &["||", "|", "\\/", "+", "∨"]
        };
        let (mut parts, mut from) = (Vec::new(), input);
        loop {
            let (rest, part) = if and {
                self.temporal(depth, from)?
            } else {
                self.exclusion(depth, from)?
            };
            self.done(part, from, rest)?;
            parts.push(part);
            let Some(after) = symbol(spellings, rest) else {
                let id = if and {
                    self.formula.and(parts)
                } else {
                    self.formula.or(parts)
                };
                return self.done(id, input, rest);
            };
            from = after;
        }
    }

    fn temporal(&mut self, depth: usize, input: &'a str) -> Parsed<'a, Id> {
        let (rest, a) = self.unary(depth, input)?;
        let Ok((after, operator @ ("U" | "W" | "R" | "V" | "M"))) = identifier(rest.trim_start())
        else {
            return Ok((rest, a));
        };
        let (_, depth) = self.text.deeper(depth, rest)?;
        let (rest, b) = self.temporal(depth, after)?;
        let formula = &mut self.formula;
        let id = match operator {
            "U" => formula.until(FOREVER, a, b),
            "W" => {
                let either = formula.or([a, b]);
                formula.release(FOREVER, b, either)
            }
            "M" => {
                let both = formula.and([a, b]);
                formula.until(FOREVER, b, both)
            }
            _ => formula.release(FOREVER, a, b),
        };
        self.done(id, input, rest)
    }

    /// The unary temporal operator that `input` starts with, and what follows it.
    fn prefix(&self, input: &'a str) -> Option<(char, &'a str)> {
        if let Ok((_, word)) = identifier(input) {
            let first = word.chars().next().filter(|first| "FGX".contains(*first))?;
            let is_name =
                word[1..].starts_with(|c: char| c.is_ascii_digit()) || (self.declared)(word);
            return (word.len() == 1 || !is_name).then(|| (first, &input[1..]));
        }
        let symbols: [(char, &[&str]); 3] = [
            ('F', &["<>", "◇", "⋄", "♢", "◊"]),
            ('G', &["[]", "□", "⬜", "◻"]),
            ('X', &["()", "○", "◯"]),
        ];
        symbols
            .iter()
            .find_map(|&(operator, spellings)| Some((operator, symbol(spellings, input)?)))
    }

    fn unary(&mut self, depth: usize, input: &'a str) -> Parsed<'a, Id> {
        let (_, depth) = self.text.deeper(depth, input)?;
        let input = input.trim_start();
        if let Some(rest) = symbol(&["!", "~", "¬"], input) {
            let (rest, a) = self.unary(depth, rest)?;
            return Ok((rest, !a));
        }
        let Some((operator, rest)) = self.prefix(input) else {
            return self.primary(depth, input);
        };
        let (rest, (first, horizon)) = self.window(operator, rest)?;
        let (rest, a) = self.unary(depth, rest)?;
        let inner = match operator {
            'F' => self.formula.until(horizon, Id::TRUE, a),
            'G' => self.formula.release(horizon, Id::FALSE, a),
            _ => a,
        };
        self.done(inner, input, rest)?;
        let id = self.formula.next(first, inner);
        self.done(id, input, rest)
    }

    fn delay(&self, input: &'a str) -> Parsed<'a, Option<u32>> {
        let parsed: Parsed<'a, &str> = digit1(input.trim_start());
        let Ok((rest, digits)) = parsed else {
            return Ok((input, None));
        };
        match digits.parse() {
            Ok(count) if count <= MAX_DELAY => Ok((rest, Some(count))),
            _ => {
                let error = Error::limit(format!(
                    "this delay is past the limit of {MAX_DELAY} samples"
                ));
                fail(error.at(self.text.span(input, rest)))
            }
        }
    }

    /// The optional `[n]` or `[m:n]` of `operator`: its first sample, and its horizon from there.
    fn window(&self, operator: char, input: &'a str) -> Parsed<'a, (u32, Horizon)> {
        let Some(inside) = symbol(&["["], input).filter(|_| symbol(&["[]"], input).is_none())
        else {
            return Ok((input, (u32::from(operator == 'X'), FOREVER)));
        };
        let (rest, first) = self.delay(inside)?;
        let (rest, last) = match symbol(&[":", "..", ",", "to"], rest) {
            Some(after) if operator != 'X' => {
                let (rest, last) = self.delay(after)?;
                (
                    symbol(&["$", "inf"], rest)
                        .filter(|_| last.is_none())
                        .unwrap_or(rest),
                    last,
                )
            }
            _ if first.is_some() => (rest, first),
            _ if operator == 'X' && symbol(&["!"], rest).is_some() => (rest, None),
            _ => return fail(self.text.expected("a number of samples", rest)),
        };
        // Spot's strong forms differ only on finite words.
        let (rest, ()) = self
            .text
            .require("]", symbol(&["!"], rest).unwrap_or(rest))?;
        let first = first.unwrap_or(u32::from(operator == 'X'));
        match last.map_or(Some(FOREVER), |last| last.checked_sub(first)) {
            Some(horizon) => Ok((rest, (first, horizon))),
            None => fail(
                Error::input("this window ends before it starts").at(self.text.span(input, rest)),
            ),
        }
    }

    fn primary(&mut self, depth: usize, input: &'a str) -> Parsed<'a, Id> {
        if let Some(rest) = symbol(&["("], input) {
            let (rest, id) = self.implication(depth, rest)?;
            return Ok((self.text.require(")", rest)?.0, id));
        }
        for (spellings, id) in [(["1", "⊤"], Id::TRUE), (["0", "⊥"], Id::FALSE)] {
            if let Some(rest) = symbol(&spellings, input) {
                return Ok((rest, id));
            }
        }
        let quoted: Parsed<'a, &str> = delimited(char('"'), is_not("\""), char('"')).parse(input);
        let (rest, name) = match (quoted, identifier(input)) {
            (Ok((rest, name)), _) => (rest, name.to_owned()),
            (_, Ok((rest, word @ ("forall" | "exists")))) if symbol(&["("], rest).is_some() => {
                return self.quantified(word == "forall", depth, rest);
            }
            (_, Ok((rest, word))) if word.eq_ignore_ascii_case("true") => {
                return Ok((rest, Id::TRUE));
            }
            (_, Ok((rest, word))) if word.eq_ignore_ascii_case("false") => {
                return Ok((rest, Id::FALSE));
            }
            (_, Ok((rest, word))) if !matches!(word, "U" | "W" | "R" | "V" | "M" | "xor") => {
                self.member(word, rest)?
            }
            _ => {
                return fail(
                    self.text
                        .expected("a proposition, a unary operator or `(`", input),
                );
            }
        };
        if symbol(&["<->", "<-->", "<=>", "=>"], rest).is_none()
            && symbol(&["<", ">", "=", "!="], rest).is_some()
        {
            let help = "a formula is made of names: define the condition under [predicates]";
            return fail(self.text.expected("a logical operator", rest).help(help));
        }
        match self.formula.name_atom(&name, self.text.span(input, rest)) {
            Ok(index) => Ok((rest, self.formula.atom(index))),
            Err(error) => fail(error),
        }
    }

    /// `(i in family: formula)`. The formula is read once for each member.
    fn quantified(&mut self, is_universal: bool, depth: usize, input: &'a str) -> Parsed<'a, Id> {
        let (body, (index, (name, span))) = self.text.binder(input)?;
        let Some(family) = self.families.iter().find(|family| family.name == name) else {
            let known = self.families.iter().map(|family| family.name.as_str());
            return fail(
                Error::input(format!("unknown family `{name}`"))
                    .suggest(name, known)
                    .at(span),
            );
        };
        self.copies += family.size;
        if self.copies > MAX_COPIES {
            return fail(
                Error::limit(format!(
                    "the quantifiers are past the limit of {MAX_COPIES} copies"
                ))
                .at(span),
            );
        }
        let (mut parts, mut rest) = (Vec::new(), body);
        for value in 1..=family.size {
            self.bound.push((index, value));
            let (after, part) = self.implication(depth, body)?;
            self.bound.pop();
            parts.push(part);
            rest = after;
        }
        let id = if is_universal {
            self.formula.and(parts)
        } else {
            self.formula.or(parts)
        };
        Ok((self.text.require(")", rest)?.0, id))
    }

    /// `name` with the values of the indices that follow it, as in `served[2]`.
    fn member(&self, name: &str, input: &'a str) -> Parsed<'a, String> {
        let Some(mut rest) = input
            .strip_prefix('[')
            .filter(|_| !self.families.is_empty())
        else {
            return Ok((input, name.to_owned()));
        };
        let mut indices = Vec::new();
        loop {
            let bound = self
                .bound
                .iter()
                .rev()
                .find_map(|&(index, value)| Some((keyword(index, rest)?, value)));
            let (after, value) = match (bound, self.delay(rest)?) {
                (Some(found), _) => found,
                (_, (after, Some(number))) => (after, number as usize),
                _ => {
                    return fail(
                        self.text
                            .expected("a number, or the index of a quantifier", rest)
                            .help(COMPUTED),
                    );
                }
            };
            indices.push(value.to_string());
            match symbol(&[","], after) {
                Some(more) => rest = more,
                None => {
                    let Some(rest) = symbol(&["]"], after) else {
                        return fail(self.text.expected("`]`", after).help(COMPUTED));
                    };
                    return Ok((rest, format!("{name}[{}]", indices.join(","))));
                }
            }
        }
    }
}
