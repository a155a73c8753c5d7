//! Reads a formula with Spot's spelling and precedence: `->` and `<->`, then `|`, `xor`, `&`, the binary temporal
//! operators, and the unary ones. The arrows and the temporal operators group from the right.

use super::formula::{FOREVER, Formula, Horizon};
use super::spelling::{self, Declared};
use super::written::{Node, NodeId, Written};
use crate::base::error::{Error, Result};
use crate::base::syntax::{Parsed, Text, fail, keyword, symbol};
use nom::character::complete::digit1;

const MAX_DELAY: u32 = 1_000_000;
const COMPUTED: &str =
    "compute an index under [predicates], as in `\"after[i in p]\" = \"ok[i % n + 1]\"`";
const BRACES: &str = "PSL's regular expressions are not read here: let Spot translate the \
                      formula, and give its `automaton`";
const MAX_COPIES: usize = 1 << 16;

/// A name for the numbers from 1 to `size`.
#[derive(Clone, Debug)]
pub struct Family {
    pub name: String,
    pub size: usize,
}

/// Parses `text`, and adds its new atoms to those of `atoms`. As in Spot, `Fa` is `F a`, unless
/// `declared` says that `Fa` is a name.
pub(super) fn parse(
    text: &str,
    atoms: &mut Formula,
    declared: Declared,
    families: &[Family],
) -> Result<Written> {
    let text = &spelling::without_comments(text, declared)?;
    let mut reader = Reader {
        text: Text(text),
        tree: Written::new(text),
        atoms,
        declared,
        families,
        bound: Vec::new(),
        copies: 0,
    };
    let parsed = reader.implication(0, text);
    reader.text.finish(parsed)?;
    Ok(reader.tree)
}

#[derive(Clone, Copy)]
enum Junction {
    And,
    Or,
}

impl Junction {
    fn spellings(self) -> &'static [&'static str] {
        match self {
            Self::And => spelling::AND,
            Self::Or => spelling::OR,
        }
    }

    fn of(self, parts: Vec<NodeId>) -> Node {
        match self {
            Self::And => Node::And(parts),
            Self::Or => Node::Or(parts),
        }
    }
}

/// The samples that a unary temporal operator looks at.
struct Window {
    first: u32,
    /// Counted from `first`.
    horizon: Horizon,
}

/// Each method returns the node that it added last.
struct Reader<'a> {
    text: Text<'a>,
    tree: Written,
    atoms: &'a mut Formula,
    declared: Declared<'a>,
    families: &'a [Family],
    /// The indices of the quantifiers around this point, with their values.
    bound: Vec<(&'a str, usize)>,
    copies: usize,
}

impl<'a> Reader<'a> {
    /// Adds `node`, which was written from `input` up to `rest`.
    fn done(&mut self, node: Node, input: &str, rest: &'a str) -> Parsed<'a, NodeId> {
        Ok((rest, self.tree.push(node, self.text.span(input, rest))))
    }

    fn implication(&mut self, depth: usize, input: &'a str) -> Parsed<'a, NodeId> {
        let (rest, a) = self.junction(Junction::Or, depth, input)?;
        let one_way = symbol(spelling::IMPLIES, rest);
        let Some(after) = one_way.or_else(|| symbol(spelling::IFF, rest)) else {
            return Ok((rest, a));
        };
        let (_, depth) = self.text.deeper(depth, rest)?;
        let (rest, b) = self.implication(depth, after)?;
        let node = match one_way {
            Some(_) => Node::Implies(a, b),
            None => Node::Iff(a, b),
        };
        self.done(node, input, rest)
    }

    fn exclusion(&mut self, mut depth: usize, input: &'a str) -> Parsed<'a, NodeId> {
        let (mut rest, mut id) = self.junction(Junction::And, depth, input)?;
        while let Some(after) = spelling::after_xor(rest) {
            (_, depth) = self.text.deeper(depth, rest)?;
            let (after, other) = self.junction(Junction::And, depth, after)?;
            (rest, id) = self.done(Node::Xor(id, other), input, after)?;
        }
        Ok((rest, id))
    }

    fn junction(&mut self, junction: Junction, depth: usize, input: &'a str) -> Parsed<'a, NodeId> {
        let mut parts = Vec::new();
        let mut from = input;
        loop {
            let (rest, part) = match junction {
                Junction::And => self.temporal(depth, from)?,
                Junction::Or => self.exclusion(depth, from)?,
            };
            parts.push(part);
            match symbol(junction.spellings(), rest) {
                Some(after) => from = after,
                None if parts.len() == 1 => return Ok((rest, part)),
                None => return self.done(junction.of(parts), input, rest),
            }
        }
    }

    fn temporal(&mut self, depth: usize, input: &'a str) -> Parsed<'a, NodeId> {
        let (rest, a) = self.unary(depth, input)?;
        let Some((operator, after)) = self.infix(rest.trim_start()) else {
            return Ok((rest, a));
        };
        let (_, depth) = self.text.deeper(depth, rest)?;
        let (rest, b) = self.temporal(depth, after)?;
        let node = match operator {
            'U' => Node::Until(a, b),
            'W' => Node::WeakUntil(a, b),
            'M' => Node::StrongRelease(a, b),
            _ => Node::Release(a, b),
        };
        self.done(node, input, rest)
    }

    /// The binary temporal operator that `input` starts with, and what follows it. No name can come
    /// after an operand, so `a Ub` is `a U b`. But a declared `Ub` shows that an operator was
    /// forgotten.
    fn infix(&self, input: &'a str) -> Option<(char, &'a str)> {
        let (word, _) = spelling::word(input)?;
        let first = word
            .chars()
            .next()
            .filter(|first| "UWRVM".contains(*first))?;
        (word.len() == 1 || !(self.declared)(word)).then(|| (first, &input[1..]))
    }

    /// The unary temporal operator that `input` starts with, and what follows it.
    fn prefix(&self, input: &'a str) -> Option<(char, &'a str)> {
        if let Some((word, rest)) = spelling::operand_word(input, self.declared) {
            let first = word.chars().next().filter(|first| "FGX".contains(*first))?;
            let is_whole = match &word[1..] {
                "" => (self.declared)(word) && spelling::follows_operand(rest, self.declared),
                tail => {
                    tail.starts_with(|c: char| c.is_ascii_digit())
                        || (self.declared)(word)
                        || spelling::constant(word).is_some()
                }
            };
            return (!is_whole).then(|| (first, &input[1..]));
        }
        let symbols = [
            ('F', spelling::EVENTUALLY),
            ('G', spelling::ALWAYS),
            ('X', spelling::NEXT),
        ];
        symbols
            .iter()
            .find_map(|&(operator, spellings)| Some((operator, symbol(spellings, input)?)))
    }

    fn unary(&mut self, depth: usize, input: &'a str) -> Parsed<'a, NodeId> {
        let (_, depth) = self.text.deeper(depth, input)?;
        let input = input.trim_start();
        if let Some(rest) = symbol(spelling::NOT, input) {
            let (rest, a) = self.unary(depth, rest)?;
            return self.done(Node::Not(a), input, rest);
        }
        let Some((operator, rest)) = self.prefix(input) else {
            return self.primary(depth, input);
        };
        let (rest, Window { first, horizon }) = self.window(operator, rest)?;
        let (rest, a) = self.unary(depth, rest)?;
        let (_, inner) = match operator {
            'F' if horizon > 0 => self.done(Node::Eventually(horizon, a), input, rest)?,
            'G' if horizon > 0 => self.done(Node::Always(horizon, a), input, rest)?,
            _ => (rest, a),
        };
        match first {
            0 => Ok((rest, inner)),
            _ => self.done(Node::Next(first, inner), input, rest),
        }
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

    /// The optional `[n]` or `[m:n]` of `operator`.
    fn window(&self, operator: char, input: &'a str) -> Parsed<'a, Window> {
        let default = Window {
            first: u32::from(operator == 'X'),
            horizon: FOREVER,
        };
        // `[]` is a spelling of `G`.
        let Some(inside) = symbol(&["["], input).filter(|_| symbol(&["[]"], input).is_none())
        else {
            return Ok((input, default));
        };
        let (rest, first) = self.delay(inside)?;
        let (rest, last) = match symbol(&[":", "..", ",", "to"], rest) {
            Some(after) if operator != 'X' => {
                let (rest, last) = self.delay(after)?;
                match (last, symbol(&["$", "inf"], rest)) {
                    (None, Some(after)) => (after, None),
                    _ => (rest, last),
                }
            }
            _ if first.is_some() => (rest, first),
            _ if operator == 'X' && symbol(&["!"], rest).is_some() => (rest, None),
            _ => return fail(self.text.expected("a number of samples", rest)),
        };
        // Spot's strong forms differ only on finite words.
        let (rest, ()) = self
            .text
            .require("]", symbol(&["!"], rest).unwrap_or(rest))?;
        let first = first.unwrap_or(default.first);
        match last.map_or(Some(FOREVER), |last| last.checked_sub(first)) {
            Some(horizon) => Ok((rest, Window { first, horizon })),
            None => fail(
                Error::input("this window ends before it starts").at(self.text.span(input, rest)),
            ),
        }
    }

    fn primary(&mut self, depth: usize, input: &'a str) -> Parsed<'a, NodeId> {
        if let Some(rest) = symbol(&["("], input) {
            let (rest, id) = self.implication(depth, rest)?;
            return Ok((self.text.require(")", rest)?.0, id));
        }
        for (spellings, value) in [(["1", "⊤"], true), (["0", "⊥"], false)] {
            if let Some(rest) = symbol(&spellings, input) {
                return self.done(Node::Constant(value), input, rest);
            }
        }
        if let Some((name, rest)) = spelling::quoted(input, self.declared) {
            return self.literal(&name, input, rest);
        }
        let is_operand = |word: &str| !spelling::is_binary_operator(word) || (self.declared)(word);
        let Some((word, rest)) =
            spelling::operand_word(input, self.declared).filter(|found| is_operand(found.0))
        else {
            let error = self
                .text
                .expected("a proposition, a unary operator or `(`", input);
            return fail(match symbol(&["{"], input) {
                Some(_) => error.help(BRACES),
                None => error,
            });
        };
        if matches!(word, "forall" | "exists") && symbol(&["("], rest).is_some() {
            let junction = match word {
                "forall" => Junction::And,
                _ => Junction::Or,
            };
            let (rest, parts) = self.quantified(depth, rest)?;
            return self.done(junction.of(parts), input, rest);
        }
        if let Some(value) = spelling::constant(word).filter(|_| !(self.declared)(word)) {
            return self.done(Node::Constant(value), input, rest);
        }
        let (rest, name) = self.member(word, rest)?;
        self.literal(&name, input, rest)
    }

    /// The atom `name`, which was written from `input` up to `rest`, and its `=0`, `=1` or overbar.
    fn literal(&mut self, name: &str, input: &'a str, rest: &'a str) -> Parsed<'a, NodeId> {
        let atom = match self.atoms.name_atom(name, self.text.span(input, rest)) {
            Ok(index) => self.done(Node::Atom(index), input, rest)?.1,
            Err(error) => return fail(error),
        };
        let suffix = |spellings| {
            let goes_on = |c: char| c.is_ascii_digit() || c == '.';
            symbol(spellings, rest).filter(|after| !after.starts_with(goes_on))
        };
        if let Some(after) = suffix(&["=0"]).or_else(|| symbol(spelling::OVERBAR, rest)) {
            return self.done(Node::Not(atom), input, after);
        }
        if let Some(after) = suffix(&["=1"]) {
            return Ok((after, atom));
        }
        let is_arrow = symbol(spelling::IMPLIES, rest)
            .or(symbol(spelling::IFF, rest))
            .is_some();
        if !is_arrow && symbol(&["<", ">", "=", "!="], rest).is_some() {
            let help = "a formula is made of names: define the condition under [predicates]";
            return fail(self.text.expected("a logical operator", rest).help(help));
        }
        Ok((rest, atom))
    }

    /// `(i in family: formula)`. The formula is read once for each member.
    fn quantified(&mut self, depth: usize, input: &'a str) -> Parsed<'a, Vec<NodeId>> {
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
        let mut parts = Vec::new();
        let mut rest = body;
        for value in 1..=family.size {
            self.bound.push((index, value));
            let (after, part) = self.implication(depth, body)?;
            self.bound.pop();
            parts.push(part);
            rest = after;
        }
        Ok((self.text.require(")", rest)?.0, parts))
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
