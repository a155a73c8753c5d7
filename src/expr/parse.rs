//! Text to postfix code. Names stay unresolved, so that a caller can order definitions first.

use super::{Binary, Numbers, Unary, unknown_function};
use crate::base::error::{Error, Result};
use crate::base::syntax::{Comparison, Parsed, Text, consumed, fail, identifier, symbol};
use nom::branch::alt;
use nom::character::complete::{char, digit0, digit1, one_of};
use nom::combinator::{opt, value};
use std::ops::{Range, RangeInclusive};

#[derive(Clone, Debug)]
pub(super) enum Instruction {
    Number(f64),
    Truth(bool),
    Name(String),
    Unary(Unary),
    Binary(Binary),
    /// A comparison, with its operands swapped if `swapped`.
    Compare {
        operator: Binary,
        swapped: bool,
    },
    If,
}

/// A parsed expression: instructions for a stack machine, each with the text that it ends.
#[derive(Clone, Debug)]
pub struct Expression {
    pub(super) code: Vec<(Instruction, Range<usize>)>,
}

const UNARY_FUNCTIONS: [(&str, Unary); 16] = [
    ("sin", Unary::Sin),
    ("cos", Unary::Cos),
    ("tan", Unary::Tan),
    ("asin", Unary::Asin),
    ("acos", Unary::Acos),
    ("atan", Unary::Atan),
    ("sinh", Unary::Sinh),
    ("cosh", Unary::Cosh),
    ("tanh", Unary::Tanh),
    ("exp", Unary::Exp),
    ("log", Unary::Log),
    ("sqrt", Unary::Sqrt),
    ("abs", Unary::Abs),
    ("sign", Unary::Sign),
    ("floor", Unary::Floor),
    ("ceil", Unary::Ceil),
];
const OTHER_FUNCTIONS: [&str; 4] = ["atan2", "min", "max", "if"];

struct Function {
    /// It is repeated for each argument past the fewest.
    instruction: Instruction,
    arity: RangeInclusive<usize>,
    /// The arity in words.
    takes: &'static str,
}

impl Function {
    fn named(name: &str) -> Option<Self> {
        let function = |instruction, arity, takes| Self {
            instruction,
            arity,
            takes,
        };
        let of_many = |operator| {
            function(
                Instruction::Binary(operator),
                2..=usize::MAX,
                "2 or more arguments",
            )
        };
        Some(match name {
            "atan2" => function(Instruction::Binary(Binary::Atan2), 2..=2, "2 arguments"),
            "min" => of_many(Binary::Min),
            "max" => of_many(Binary::Max),
            "if" => function(Instruction::If, 3..=3, "3 arguments"),
            _ => {
                let &(_, operator) = UNARY_FUNCTIONS.iter().find(|(known, _)| *known == name)?;
                function(Instruction::Unary(operator), 1..=1, "1 argument")
            }
        })
    }
}

/// Longer spellings first.
const COMPARISONS: &[Comparison<Binary>] = &[
    Comparison::new(&["<=", "≤"], Binary::LessOrEqual),
    Comparison::new(&[">=", "≥"], Binary::LessOrEqual).swapped(),
    Comparison::new(&["<"], Binary::Less),
    Comparison::new(&[">"], Binary::Less).swapped(),
    Comparison::new(&["=="], Binary::Equal),
    Comparison::new(&["!=", "≠"], Binary::Equal).negated(),
];

/// Operators that bind equally tightly, each with its spellings.
type Level = &'static [(&'static [&'static str], Binary)];
const LOGIC: [Level; 2] = [
    &[(&["||", "|", "∨"], Binary::Or)],
    &[(&["&&", "&", "∧"], Binary::And)],
];
const ARITHMETIC: [Level; 2] = [
    &[(&["+"], Binary::Add), (&["-", "−"], Binary::Sub)],
    &[(&["*"], Binary::Mul), (&["/"], Binary::Div)],
];

/// Whether `name` has a fixed meaning. Function names don't: a call is told by its bracket.
pub fn is_reserved(name: &str) -> bool {
    matches!(name, "pi" | "true" | "false")
}

impl Expression {
    pub fn parse(text: &str) -> Result<Self> {
        let mut parser = Compiler {
            text: Text(text),
            code: Vec::new(),
        };
        let parsed = parser.logic(0, 0, text);
        parser.text.finish(parsed)?;
        Ok(Self { code: parser.code })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.code
            .iter()
            .filter_map(|(instruction, _)| match instruction {
                Instruction::Name(name) => Some(name.as_str()),
                _ => None,
            })
    }
}

fn number(input: &str) -> Parsed<'_, &str> {
    let mantissa = alt((
        value((), (digit1, opt((char('.'), digit0)))),
        value((), (char('.'), digit1)),
    ));
    consumed(
        (mantissa, opt((one_of("eE"), opt(one_of("+-")), digit1))),
        input,
    )
}

struct Compiler<'a> {
    text: Text<'a>,
    code: Vec<(Instruction, Range<usize>)>,
}

impl<'a> Compiler<'a> {
    fn emit(&mut self, instruction: Instruction, start: &str, rest: &'a str) -> Parsed<'a, ()> {
        self.code.push((instruction, self.text.span(start, rest)));
        Ok((rest, ()))
    }

    /// Operands joined from the left by the operators of one level.
    fn chain(
        &mut self,
        level: Level,
        input: &'a str,
        operand: impl Fn(&mut Self, &'a str) -> Parsed<'a, ()>,
    ) -> Parsed<'a, ()> {
        let (mut rest, ()) = operand(self, input)?;
        while let Some((after, operator)) = level
            .iter()
            .find_map(|(spellings, operator)| Some((symbol(spellings, rest)?, *operator)))
        {
            (rest, ()) = operand(self, after)?;
            self.emit(Instruction::Binary(operator), input, rest)?;
        }
        Ok((rest, ()))
    }

    fn logic(&mut self, level: usize, depth: usize, input: &'a str) -> Parsed<'a, ()> {
        match LOGIC.get(level) {
            Some(operators) => self.chain(operators, input, |this, input| {
                this.logic(level + 1, depth, input)
            }),
            None => self.negation(depth, input),
        }
    }

    fn negation(&mut self, depth: usize, input: &'a str) -> Parsed<'a, ()> {
        let Some(rest) = symbol(&["!", "¬"], input) else {
            return self.comparison(depth, input);
        };
        let (_, depth) = self.text.deeper(depth, input)?;
        let (rest, ()) = self.negation(depth, rest)?;
        self.emit(Instruction::Unary(Unary::Not), input, rest)
    }

    /// `a < b < c` means `a < b & b < c`.
    fn comparison(&mut self, depth: usize, input: &'a str) -> Parsed<'a, ()> {
        let (mut rest, ()) = self.arithmetic(0, depth, input)?;
        let mut middle: Option<Range<usize>> = None;
        while let Some((after, comparison)) = Comparison::first_of(COMPARISONS, rest) {
            let Comparison {
                operator,
                swapped,
                negated,
                ..
            } = *comparison;
            let chained = middle.is_some();
            if let Some(code) = middle {
                // The middle operand is evaluated twice, so nested chains would double at each
                // level.
                let mut instructions = self.code[code.clone()].iter();
                if instructions.any(|(step, _)| matches!(step, Instruction::Compare { .. })) {
                    let message = "a chain of comparisons can't have a comparison in its middle";
                    let error = Error::input(message).at(self.text.span(input, rest));
                    return fail(error.help("join the comparisons with `&`"));
                }
                self.code.extend_from_within(code);
            }
            let first = self.code.len();
            (rest, ()) = self.arithmetic(0, depth, after)?;
            middle = Some(first..self.code.len());
            self.emit(Instruction::Compare { operator, swapped }, input, rest)?;
            if negated {
                self.emit(Instruction::Unary(Unary::Not), input, rest)?;
            }
            if chained {
                self.emit(Instruction::Binary(Binary::And), input, rest)?;
            }
        }
        if symbol(&["="], rest).is_some() {
            return fail(
                self.text
                    .expected("an operator", rest)
                    .help("equality is written `==`"),
            );
        }
        Ok((rest, ()))
    }

    fn arithmetic(&mut self, level: usize, depth: usize, input: &'a str) -> Parsed<'a, ()> {
        match ARITHMETIC.get(level) {
            Some(operators) => self.chain(operators, input, |this, input| {
                this.arithmetic(level + 1, depth, input)
            }),
            None => self.signed(depth, input),
        }
    }

    /// A power binds tighter than the sign before it, and groups from the right.
    fn signed(&mut self, depth: usize, input: &'a str) -> Parsed<'a, ()> {
        let (_, depth) = self.text.deeper(depth, input)?;
        if let Some(rest) = symbol(&["-", "−"], input) {
            let (rest, ()) = self.signed(depth, rest)?;
            return self.emit(Instruction::Unary(Unary::Neg), input, rest);
        }
        if let Some(rest) = symbol(&["+"], input) {
            return self.signed(depth, rest);
        }
        let (rest, ()) = self.primary(depth, input.trim_start())?;
        let Some(rest) = symbol(&["^", "**"], rest) else {
            return Ok((rest, ()));
        };
        let (rest, ()) = self.signed(depth, rest)?;
        self.emit(Instruction::Binary(Binary::Pow), input, rest)
    }

    fn primary(&mut self, depth: usize, input: &'a str) -> Parsed<'a, ()> {
        if let Some(rest) = symbol(&["("], input) {
            let (rest, ()) = self.logic(0, depth, rest)?;
            return self.text.require(")", rest);
        }
        if let Ok((rest, digits)) = number(input) {
            return match digits.parse::<f64>() {
                Ok(value) if value.is_finite() => {
                    self.emit(Instruction::Number(value), input, rest)
                }
                _ => fail(Error::input("this number is too large").at(self.text.span(input, rest))),
            };
        }
        let Ok((rest, name)) = identifier(input) else {
            return fail(self.text.expected("a number, a name or `(`", input));
        };
        let instruction = match (symbol(&["("], rest), name) {
            (Some(arguments), _) => return self.call(name, depth, input, arguments),
            (None, "pi") => Instruction::Number(std::f64::consts::PI),
            (None, "true" | "false") => Instruction::Truth(name == "true"),
            (None, _) => Instruction::Name(name.to_owned()),
        };
        self.emit(instruction, input, rest)
    }

    fn call(
        &mut self,
        name: &str,
        depth: usize,
        input: &'a str,
        arguments: &'a str,
    ) -> Parsed<'a, ()> {
        let Some(Function {
            instruction,
            arity,
            takes,
        }) = Function::named(name)
        else {
            let unary = UNARY_FUNCTIONS.iter().map(|&(name, _)| name);
            let error = unknown_function(name, Numbers::Real, unary.chain(OTHER_FUNCTIONS));
            return fail(error.at(self.text.span(input, &input[name.len()..])));
        };
        let (mut rest, ()) = self.logic(0, depth, arguments)?;
        let mut count = 1;
        while let Some(after) = symbol(&[","], rest) {
            (rest, ()) = self.logic(0, depth, after)?;
            count += 1;
        }
        let (rest, ()) = self.text.require(")", rest)?;
        if !arity.contains(&count) {
            return fail(
                Error::input(format!("`{name}` takes {takes}, not {count}"))
                    .at(self.text.span(input, rest)),
            );
        }
        for _ in *arity.start()..=count {
            self.emit(instruction.clone(), input, rest)?;
        }
        Ok((rest, ()))
    }
}
