//! Spot's spelling and precedence: `->` and `<->`, then `|`, `xor`, `&`, the binary temporal
//! operators, and the unary ones. The arrows and the temporal operators group from the right.

use super::formula::{FOREVER, Formula, Horizon, Id};
use crate::error::{Error, Result};
use crate::syntax::{Parsed, Text, fail, identifier, symbol};
use nom::Parser;
use nom::bytes::complete::is_not;
use nom::character::complete::{char, digit1};
use nom::sequence::delimited;

const MAX_ATOMS: usize = 256;
const MAX_DELAY: u32 = 1_000_000;

impl Formula {
    /// Parses `text`. As in Spot, `Fa` is `F a`, unless `declared` says that `Fa` is a name.
    pub fn parse(text: &str, declared: &dyn Fn(&str) -> bool) -> Result<Self> {
        let mut reader = Reader { text: Text(text), formula: Self::new(), declared };
        let parsed = reader.implication(0, text);
        reader.formula.root = reader.text.finish(parsed)?;
        Ok(reader.formula)
    }
}

/// The rest of `input` after the whole word `word`.
fn keyword<'a>(word: &str, input: &'a str) -> Option<&'a str> {
    identifier(input.trim_start()).ok().filter(|&(_, found)| found == word).map(|(rest, _)| rest)
}

struct Reader<'a> {
    text: Text<'a>,
    formula: Formula,
    declared: &'a dyn Fn(&str) -> bool,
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
        let Some(after) = one_way.or_else(|| symbol(&["<->", "<-->", "<=>", "↔", "⇔"], rest)) else {
            return Ok((rest, a));
        };
        let (_, depth) = self.text.deeper(depth, rest)?;
        let (rest, b) = self.implication(depth, after)?;
        let id = if one_way.is_some() { self.formula.or([!a, b]) } else { self.equivalence(a, b) };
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
        let spellings: &[&str] = if and { &["&&", "&", "/\\", "*", "∧"] } else { &["||", "|", "\\/", "+", "∨"] };
        let (mut parts, mut from) = (Vec::new(), input);
        loop {
            let (rest, part) = if and { self.temporal(depth, from)? } else { self.exclusion(depth, from)? };
            parts.push(part);
            let Some(after) = symbol(spellings, rest) else {
                let id = if and { self.formula.and(parts) } else { self.formula.or(parts) };
                return self.done(id, input, rest);
            };
            from = after;
        }
    }

    fn temporal(&mut self, depth: usize, input: &'a str) -> Parsed<'a, Id> {
        let (rest, a) = self.unary(depth, input)?;
        let Ok((after, operator @ ("U" | "W" | "R" | "V" | "M"))) = identifier(rest.trim_start()) else {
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
            let is_name = word[1..].starts_with(|c: char| c.is_ascii_digit()) || (self.declared)(word);
            return (word.len() == 1 || !is_name).then(|| (first, &input[1..]));
        }
        let symbols: [(char, &[&str]); 3] =
            [('F', &["<>", "◇", "⋄", "♢", "◊"]), ('G', &["[]", "□", "⬜", "◻"]), ('X', &["()", "○", "◯"])];
        symbols.iter().find_map(|&(operator, spellings)| Some((operator, symbol(spellings, input)?)))
    }

    fn unary(&mut self, depth: usize, input: &'a str) -> Parsed<'a, Id> {
        let (_, depth) = self.text.deeper(depth, input)?;
        let input = input.trim_start();
        if let Some(rest) = symbol(&["!", "~", "¬"], input) {
            let (rest, a) = self.unary(depth, rest)?;
            return Ok((rest, !a));
        }
        let Some((operator, rest)) = self.prefix(input) else { return self.primary(depth, input) };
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
        let Ok((rest, digits)) = parsed else { return Ok((input, None)) };
        match digits.parse() {
            Ok(count) if count <= MAX_DELAY => Ok((rest, Some(count))),
            _ => {
                let error = Error::limit(format!("this delay is past the limit of {MAX_DELAY} samples"));
                fail(error.at(self.text.span(input, rest)))
            }
        }
    }

    /// The optional `[n]` or `[m:n]` of `operator`: its first sample, and its horizon from there.
    fn window(&self, operator: char, input: &'a str) -> Parsed<'a, (u32, Horizon)> {
        let Some(inside) = symbol(&["["], input).filter(|_| symbol(&["[]"], input).is_none()) else {
            return Ok((input, (u32::from(operator == 'X'), FOREVER)));
        };
        let (rest, first) = self.delay(inside)?;
        let (rest, last) = match symbol(&[":", "..", ",", "to"], rest) {
            Some(after) if operator != 'X' => {
                let (rest, last) = self.delay(after)?;
                (symbol(&["$", "inf"], rest).filter(|_| last.is_none()).unwrap_or(rest), last)
            }
            _ if first.is_some() => (rest, first),
            _ if operator == 'X' && symbol(&["!"], rest).is_some() => (rest, None),
            _ => return fail(self.text.expected("a number of samples", rest)),
        };
        // Spot's strong forms differ only on finite words.
        let (rest, ()) = self.text.require("]", symbol(&["!"], rest).unwrap_or(rest))?;
        let first = first.unwrap_or(u32::from(operator == 'X'));
        match last.map_or(Some(FOREVER), |last| last.checked_sub(first)) {
            Some(horizon) => Ok((rest, (first, horizon))),
            None => fail(Error::input("this window ends before it starts").at(self.text.span(input, rest))),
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
            (Ok(found), _) => found,
            (_, Ok((rest, word))) if word.eq_ignore_ascii_case("true") => return Ok((rest, Id::TRUE)),
            (_, Ok((rest, word))) if word.eq_ignore_ascii_case("false") => return Ok((rest, Id::FALSE)),
            (_, Ok((rest, word))) if !matches!(word, "U" | "W" | "R" | "V" | "M" | "xor") => (rest, word),
            _ => return fail(self.text.expected("a proposition, a unary operator or `(`", input)),
        };
        if symbol(&["<->", "<-->", "<=>", "=>"], rest).is_none() && symbol(&["<", ">", "=", "!="], rest).is_some() {
            let help = "a formula is made of names: define the condition under [predicates]";
            return fail(self.text.expected("a logical operator", rest).help(help));
        }
        let (atoms, span) = (&mut self.formula.atoms, self.text.span(input, rest));
        let index = atoms.iter().position(|(known, _)| known == name).unwrap_or(atoms.len());
        if index == MAX_ATOMS {
            return fail(Error::limit(format!("the formula is past the limit of {MAX_ATOMS} propositions")).at(span));
        }
        if index == atoms.len() {
            atoms.push((name.to_owned(), span));
        }
        Ok((rest, self.formula.atom(index)))
    }
}
