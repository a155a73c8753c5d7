//! The expressions of a discrete game, read straight into its circuit. A quantifier's body is read
//! once for each member.

use super::circuit::Operator;
use super::names::{Names, Term, Type};
use super::reference::Reference;
use crate::base::error::{Error, Result};
use crate::base::syntax::{Comparison, Parsed, Text, fail, identifier, keyword, symbol};
use crate::expr::{Numbers, unknown_function};
use crate::plant::sampled::symbolic::field::Time;
use nom::character::complete::digit1;

const MAX_COPIES: usize = 1 << 20;
const FUNCTIONS: [&str; 7] = ["if", "min", "max", "abs", "forall", "exists", "sum"];

/// Longer spellings first.
const COMPARISONS: &[Comparison<Operator>] = &[
    Comparison::new(&["<=", "≤"], Operator::Less)
        .swapped()
        .negated(),
    Comparison::new(&[">=", "≥"], Operator::Less).negated(),
    Comparison::new(&["<"], Operator::Less),
    Comparison::new(&[">"], Operator::Less).swapped(),
    Comparison::new(&["=="], Operator::Equal),
    Comparison::new(&["!=", "≠"], Operator::Equal).negated(),
];
const IMPLIES: &[&str] = &["->", "→"];
const EQUIVALENT: &[&str] = &["<->", "↔"];

/// Operators that group from the left, the loosest first. Negations and comparisons come after the
/// second.
const LEVELS: [&[(&[&str], Operator)]; 4] = [
    &[(&["||", "|", "∨"], Operator::Or)],
    &[(&["&&", "&", "∧"], Operator::And)],
    &[(&["+"], Operator::Add), (&["-", "−"], Operator::Subtract)],
    &[
        (&["*"], Operator::Multiply),
        (&["/"], Operator::Divide),
        (&["%"], Operator::Remainder),
    ],
];
/// Positions in `LEVELS`.
const DISJUNCTION: usize = 0;
const CONJUNCTION: usize = 1;
const SUM: usize = 2;
const PRODUCT: usize = 3;

impl Names {
    /// The term for `text`, in which the indices `bound` have their values.
    pub fn compile<'a>(&'a mut self, text: &'a str, bound: &[(&'a str, i64)]) -> Result<Term> {
        let mut reader = Reader {
            text: Text(text),
            names: self,
            bound: bound.to_vec(),
            copies: 0,
            is_unused: false,
        };
        let parsed = reader.implication(0, text);
        reader.text.finish(parsed)
    }
}

struct Reader<'a> {
    text: Text<'a>,
    names: &'a mut Names,
    bound: Vec<(&'a str, i64)>,
    copies: usize,
    /// Whether a constant guard discards what is being read, as `i < n -> x[i + 1]` does for the
    /// last member.
    is_unused: bool,
}

impl<'a> Reader<'a> {
    /// The result of building a term from the text between `input` and `rest`.
    fn made(
        &mut self,
        input: &str,
        rest: &'a str,
        build: impl FnOnce(&mut Names) -> Result<Term>,
    ) -> Parsed<'a, Term> {
        build(self.names).map_or_else(
            |error| fail(error.at(self.text.span(input, rest))),
            |term| Ok((rest, term)),
        )
    }

    /// Reads what is used only if `guard` is not the constant `discarding`.
    fn guarded(
        &mut self,
        guard: &Term,
        discarding: Option<i64>,
        read: impl FnOnce(&mut Self) -> Parsed<'a, Term>,
    ) -> Parsed<'a, Term> {
        let before = self.is_unused;
        self.is_unused |=
            discarding.is_some() && self.names.circuit.value(guard.wire) == discarding;
        let parsed = read(self);
        self.is_unused = before;
        parsed
    }

    fn implication(&mut self, depth: usize, input: &'a str) -> Parsed<'a, Term> {
        let (_, depth) = self.text.deeper(depth, input)?;
        let (rest, a) = self.chain(DISJUNCTION, depth, input)?;
        let one_way = symbol(IMPLIES, rest);
        let Some(after) = one_way.or_else(|| symbol(EQUIVALENT, rest)) else {
            return Ok((rest, a));
        };
        let (rest, b) = self.guarded(&a, one_way.map(|_| 0), |this| {
            this.implication(depth, after)
        })?;
        self.made(input, rest, |names| {
            let not_a = names.not(&a)?;
            let not_b = names.not(&b)?;
            if one_way.is_some() {
                names.apply(Operator::Or, &not_a, &b)
            } else {
                names.choose(&a, &b, &not_b)
            }
        })
    }

    fn chain(&mut self, level: usize, depth: usize, input: &'a str) -> Parsed<'a, Term> {
        let operand = |this: &mut Self, input| match level {
            CONJUNCTION => this.comparison(depth, input),
            PRODUCT => this.signed(depth, input),
            _ => this.chain(level + 1, depth, input),
        };
        let next = |rest| {
            LEVELS[level]
                .iter()
                .find_map(|(spellings, operator)| Some((symbol(spellings, rest)?, *operator)))
        };
        let (mut rest, mut term) = operand(self, input)?;
        while let Some((after, operator)) = next(rest).filter(|_| symbol(IMPLIES, rest).is_none()) {
            let discarding = match operator {
                Operator::And => Some(0),
                Operator::Or => Some(1),
                _ => None,
            };
            let (after, mut other) =
                self.guarded(&term, discarding, |this| operand(this, after))?;
            // A discarded divisor need not be positive.
            if self.is_unused && matches!(operator, Operator::Divide | Operator::Remainder) {
                (_, other) = self.made(input, after, |names| names.number(1))?;
            }
            (rest, term) = self.made(input, after, |names| names.apply(operator, &term, &other))?;
        }
        Ok((rest, term))
    }

    /// `a < b < c` means `a < b & b < c`.
    fn comparison(&mut self, depth: usize, input: &'a str) -> Parsed<'a, Term> {
        if let Some(rest) = symbol(&["!", "¬"], input) {
            let (rest, a) = self.comparison(self.text.deeper(depth, input)?.1, rest)?;
            return self.made(input, rest, |names| names.not(&a));
        }
        let (mut rest, mut left) = self.chain(SUM, depth, input)?;
        if let Some(after) = keyword("in", rest) {
            let (rest, items) = self.list(["{", "}"], depth, after)?;
            return self.made(input, rest, |names| {
                items.iter().try_fold(names.truth(false)?, |any, item| {
                    let is_it = names.apply(Operator::Equal, &left, item)?;
                    names.apply(Operator::Or, &any, &is_it)
                })
            });
        }
        let mut all: Option<Term> = None;
        while let Some((after, comparison)) =
            Comparison::first_of(COMPARISONS, rest).filter(|_| symbol(EQUIVALENT, rest).is_none())
        {
            let (after, right) = self.chain(SUM, depth, after)?;
            let (_, term) = self.made(input, after, |names| {
                let term = compare(names, comparison, &left, &right)?;
                match &all {
                    Some(all) => names.apply(Operator::And, all, &term),
                    None => Ok(term),
                }
            })?;
            rest = after;
            left = right;
            all = Some(term);
        }
        if symbol(&["="], rest).is_some() {
            return fail(
                self.text
                    .expected("an operator", rest)
                    .help("equality is written `==`"),
            );
        }
        Ok((rest, all.unwrap_or(left)))
    }

    fn signed(&mut self, depth: usize, input: &'a str) -> Parsed<'a, Term> {
        let Some(rest) = symbol(&["-", "−"], input) else {
            return self.primary(depth, input.trim_start());
        };
        let (rest, a) = self.signed(self.text.deeper(depth, input)?.1, rest)?;
        self.made(input, rest, |names| negative(names, &a))
    }

    /// Terms between `brackets`, with commas between them.
    fn list(&mut self, brackets: [&str; 2], depth: usize, input: &'a str) -> Parsed<'a, Vec<Term>> {
        let mut from = self.text.require(brackets[0], input)?.0;
        let mut items = Vec::new();
        loop {
            let (rest, item) = self.implication(depth + 1, from)?;
            items.push(item);
            match symbol(&[","], rest) {
                Some(after) => from = after,
                None => return Ok((self.text.require(brackets[1], rest)?.0, items)),
            }
        }
    }

    fn primary(&mut self, depth: usize, input: &'a str) -> Parsed<'a, Term> {
        if let Some(rest) = symbol(&["("], input) {
            let (rest, term) = self.implication(depth, rest)?;
            return Ok((self.text.require(")", rest)?.0, term));
        }
        let digits: Parsed<'a, &str> = digit1(input);
        if let Ok((rest, digits)) = digits {
            if let Some(rest) = rest.strip_prefix('.') {
                return fail(
                    Error::input("a discrete game has only whole numbers")
                        .at(self.text.span(input, rest)),
                );
            }
            return self.made(input, rest, |names| {
                names.number(digits.parse().unwrap_or(i64::MAX))
            });
        }
        let Ok((rest, name)) = identifier(input) else {
            return fail(self.text.expected("a number, a name or `(`", input));
        };
        let bound = self
            .bound
            .iter()
            .rfind(|bound| bound.0 == name)
            .map(|bound| bound.1);
        match (name, bound) {
            _ if symbol(&["("], rest).is_some() => self.call(name, depth + 1, input, rest),
            ("true" | "false", _) => self.made(input, rest, |names| names.truth(name == "true")),
            (_, Some(value)) => self.made(input, rest, |names| names.number(value)),
            _ => self.reference(name, depth, input, rest),
        }
    }

    fn call(
        &mut self,
        name: &str,
        depth: usize,
        input: &'a str,
        arguments: &'a str,
    ) -> Parsed<'a, Term> {
        match name {
            "forall" => self.quantified(Operator::And, depth, input, arguments),
            "exists" => self.quantified(Operator::Or, depth, input, arguments),
            "sum" => self.quantified(Operator::Add, depth, input, arguments),
            "if" => {
                let (rest, condition) =
                    self.implication(depth, self.text.require("(", arguments)?.0)?;
                let branch = |this: &mut Self, rest| {
                    this.implication(depth, this.text.require(",", rest)?.0)
                };
                let (rest, yes) = self.guarded(&condition, Some(0), |this| branch(this, rest))?;
                let (rest, no) = self.guarded(&condition, Some(1), |this| branch(this, rest))?;
                self.made(input, self.text.require(")", rest)?.0, |names| {
                    names.choose(&condition, &yes, &no)
                })
            }
            "min" | "max" | "abs" => {
                let (rest, items) = self.list(["(", ")"], depth, arguments)?;
                self.made(input, rest, |names| extreme(names, name, items))
            }
            _ => self.made(input, arguments, |_| {
                Err(unknown_function(name, Numbers::Whole, FUNCTIONS))
            }),
        }
    }

    fn quantified(
        &mut self,
        operator: Operator,
        depth: usize,
        input: &'a str,
        head: &'a str,
    ) -> Parsed<'a, Term> {
        let (body, (index, (family, span))) = self.text.binder(head)?;
        let size = match self.names.family(family) {
            Ok(size) if self.copies + size <= MAX_COPIES => size,
            Ok(_) => {
                return fail(
                    Error::limit(format!(
                        "the quantifiers are past the limit of {MAX_COPIES} copies"
                    ))
                    .at(span),
                );
            }
            Err(error) => return fail(error.at(span)),
        };
        self.copies += size;
        let (mut rest, mut all) =
            self.made(input, body, |names| names.truth(operator == Operator::And))?;
        for value in 1..=size as i64 {
            self.bound.push((index, value));
            let (after, term) = self.implication(depth, body)?;
            self.bound.pop();
            (rest, all) = self.made(body, after, |names| names.apply(operator, &all, &term))?;
        }
        Ok((self.text.require(")", rest)?.0, all))
    }

    /// A name, with its indices and its prime, which may stand before them or after.
    fn reference(
        &mut self,
        name: &str,
        depth: usize,
        input: &'a str,
        rest: &'a str,
    ) -> Parsed<'a, Term> {
        let prime = |rest: &'a str| {
            rest.strip_prefix(['\'', '′', '’'])
                .map_or((rest, Time::Now), |after| (after, Time::Next))
        };
        let (rest, time) = prime(rest);
        let (rest, indices) = if symbol(&["["], rest).is_some() {
            self.list(["[", "]"], depth, rest)?
        } else {
            (rest, Vec::new())
        };
        let (rest, time) = match time {
            Time::Now => prime(rest),
            Time::Next => (rest, time),
        };
        let reference = Reference {
            name,
            indices,
            time,
            is_unused: self.is_unused,
        };
        self.made(input, rest, |names| reference.resolve(names))
    }
}

fn compare(
    names: &mut Names,
    comparison: &Comparison<Operator>,
    left: &Term,
    right: &Term,
) -> Result<Term> {
    let [a, b] = if comparison.swapped {
        [right, left]
    } else {
        [left, right]
    };
    let term = names.apply(comparison.operator, a, b)?;
    if comparison.negated {
        names.not(&term)
    } else {
        Ok(term)
    }
}

/// The function `name`, which is `min`, `max` or `abs`, of `items`.
fn extreme(names: &mut Names, name: &str, mut items: Vec<Term>) -> Result<Term> {
    let count = items.len();
    let miscounted = |takes| Err(Error::input(format!("`{name}` takes {takes}, not {count}")));
    match (name, count) {
        // With 0 among the candidates, the range of the maximum has no negative numbers.
        ("abs", 1) => items.extend([negative(names, &items[0])?, names.number(0)?]),
        ("abs", _) => return miscounted("1 argument"),
        (_, 1) => return miscounted("2 or more arguments"),
        _ => {}
    }
    let mut wire = names.wire(&items[0], &Type::Number)?;
    for item in &items[1..] {
        let other = names.wire(item, &Type::Number)?;
        wire = match name {
            "min" => names.circuit.min(wire, other)?,
            _ => names.circuit.max(wire, other)?,
        };
    }
    Ok(Term {
        wire,
        kind: Type::Number,
    })
}

fn negative(names: &mut Names, a: &Term) -> Result<Term> {
    let zero = names.number(0)?;
    names.apply(Operator::Subtract, &zero, a)
}
