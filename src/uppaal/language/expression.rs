//! Expressions, by precedence climbing. An operator of a higher level binds more tightly.
//!
//! `imply`, `xor`, a leading `-` and `++x` are rewritten to other operators, so that the compiler
//! meets fewer kinds.

use super::ast::{Binder, Expression, Kind, Modality, Operator, Quantifier};
use super::lexer::{Class, Token};
use super::parser::{MAX_DEPTH, Parser};
use crate::base::error::{Error, Result};

const LOOSE_NOT: u8 = 3;
const ASSIGNMENT: u8 = 4;
const UNARY: u8 = 18;

#[derive(Clone, Copy)]
enum Infix {
    Or,
    Xor,
    Imply,
    And,
    Choice,
    Assign(Option<Operator>),
    Binary(Operator),
}

fn binary(text: &str) -> Option<(u8, Operator)> {
    Some(match text {
        "|" => (8, Operator::BitOr),
        "^" => (9, Operator::BitXor),
        "&" => (10, Operator::BitAnd),
        "==" => (11, Operator::Equal),
        "!=" => (11, Operator::Unequal),
        "<" => (12, Operator::Less),
        "<=" | "=<" => (12, Operator::AtMost),
        ">=" | "=>" => (12, Operator::AtLeast),
        ">" => (12, Operator::Greater),
        "<?" => (13, Operator::Min),
        ">?" => (13, Operator::Max),
        "<<" => (14, Operator::ShiftLeft),
        ">>" => (14, Operator::ShiftRight),
        "+" => (15, Operator::Add),
        "-" => (15, Operator::Subtract),
        "*" => (16, Operator::Multiply),
        "/" => (16, Operator::Divide),
        "%" => (16, Operator::Remainder),
        "**" => (17, Operator::Power),
        _ => return None,
    })
}

fn not(operand: Expression) -> Expression {
    let span = operand.span.clone();
    Expression::new(Kind::Not(operand.into()), span)
}

/// Whether a bracket's tokens have a conjunction that is in no inner bracket.
fn has_bare_and(tokens: &[Token]) -> bool {
    let mut depth = 0;
    for token in tokens {
        match token.text {
            "(" => depth += 1,
            ")" => depth -= 1,
            "&&" | "and" if depth == 1 => return true,
            _ => {}
        }
    }
    false
}

impl Parser<'_> {
    /// An expression without commas. It is noted if the other versions of UPPAAL read it
    /// differently.
    pub fn expression(&mut self) -> Result<Expression> {
        let first = self.at;
        let expression = self.above(0)?;
        let has_words = self.tokens[first..self.at]
            .iter()
            .any(|token| matches!(token.text, "not" | "and" | "or" | "imply"));
        if has_words
            && self
                .in_other_dialect(first)
                .is_ok_and(|other| other != expression)
        {
            self.dialect.ambiguities.push(expression.span.clone());
        }
        Ok(expression)
    }

    /// Reads again from the token `first`, with the other precedence of words. The cursor stays.
    fn in_other_dialect(&mut self, first: usize) -> Result<Expression> {
        let end = std::mem::replace(&mut self.at, first);
        self.dialect.has_loose_words ^= true;
        let other = self.above(0);
        self.dialect.has_loose_words ^= true;
        self.at = end;
        other
    }

    /// Expressions between commas, which `join` makes one.
    pub fn expressions(&mut self, join: fn(Vec<Expression>) -> Kind) -> Result<Expression> {
        let start = self.start();
        let mut all = self.list(Self::expression)?;
        Ok(if all.len() == 1 {
            all.remove(0)
        } else {
            Expression::new(join(all), self.since(start))
        })
    }

    pub fn binder(&mut self) -> Result<Binder> {
        let name = self.name()?;
        self.require(":")?;
        Ok(Binder {
            name,
            domain: self.type_name()?,
        })
    }

    fn node(&self, kind: Kind, start: usize) -> Result<Expression> {
        let expression = Expression::new(kind, self.since(start));
        if expression.height > MAX_DEPTH {
            Err(self.too_deep())
        } else {
            Ok(expression)
        }
    }

    fn infix(&self) -> Option<(u8, Infix)> {
        let word = |tight: u8| {
            if self.dialect.has_loose_words {
                tight - 5
            } else {
                tight
            }
        };
        Some(match self.peek() {
            "or" => (word(6), Infix::Or),
            "xor" => (word(6), Infix::Xor),
            "imply" => (word(6), Infix::Imply),
            "and" => (word(7), Infix::And),
            "||" => (6, Infix::Or),
            "&&" => (7, Infix::And),
            "?" => (5, Infix::Choice),
            "=" | ":=" => (ASSIGNMENT, Infix::Assign(None)),
            text => match binary(text) {
                Some((level, operator)) => (level, Infix::Binary(operator)),
                None => {
                    let (_, operator) = binary(text.strip_suffix('=')?)?;
                    (ASSIGNMENT, Infix::Assign(Some(operator)))
                }
            },
        })
    }

    /// An expression whose operators bind at least as tightly as `least`.
    pub(super) fn above(&mut self, least: u8) -> Result<Expression> {
        self.nested(|parser| {
            let start = parser.start();
            let mut left = parser.prefixed()?;
            while let Some((level, infix)) = parser.infix().filter(|&(level, _)| level >= least) {
                parser.at += 1;
                left = parser.join(left, level, infix, start)?;
            }
            Ok(left)
        })
    }

    fn join(
        &mut self,
        mut left: Expression,
        level: u8,
        infix: Infix,
        start: usize,
    ) -> Result<Expression> {
        let right = match infix {
            Infix::Choice => self.above(0)?,
            Infix::Assign(_) => self.above(level)?,
            _ => self.above(level + 1)?,
        };
        // Long conjunctions and disjunctions stay flat.
        if let (Infix::And, Kind::All(parts)) | (Infix::Or, Kind::Any(parts)) =
            (infix, &mut left.kind)
        {
            left.height = left.height.max(right.height + 1);
            left.span = self.since(start);
            parts.push(right);
            return Ok(left);
        }
        let kind = match infix {
            Infix::Or => Kind::Any(vec![left, right]),
            Infix::And => Kind::All(vec![left, right]),
            Infix::Imply => Kind::Any(vec![not(left), right]),
            Infix::Xor => Kind::Binary(Operator::Unequal, [not(left), not(right)].into()),
            Infix::Binary(operator) => Kind::Binary(operator, [left, right].into()),
            Infix::Assign(operator) => Kind::Assign(operator, [left, right].into()),
            Infix::Choice => {
                self.require(":")?;
                Kind::Choice([left, right, self.above(ASSIGNMENT)?].into())
            }
        };
        self.node(kind, start)
    }

    fn modality(&mut self) -> Option<Modality> {
        let spellings = [
            (["A", "[", "]"], Modality::Always),
            (["A", "<", ">"], Modality::Eventually),
            (["E", "[", "]"], Modality::PotentiallyAlways),
            (["E", "<", ">"], Modality::Possibly),
        ];
        spellings
            .into_iter()
            .find(|(texts, _)| self.is_query && self.take_all(texts))
            .map(|(_, modality)| modality)
    }

    fn prefixed(&mut self) -> Result<Expression> {
        let start = self.start();
        let text = self.peek();
        let number = |value| Expression::new(Kind::Number(value), start..start);
        let kind = if let Some(modality) = self.modality() {
            Kind::Temporal(modality, self.above(0)?.into())
        } else if self.take_all(&["-", "2147483648"]) {
            Kind::Number(i32::MIN)
        } else if self.take("!") || self.take("not") {
            let is_loose = text == "not" && self.dialect.has_loose_words;
            Kind::Not(self.above(if is_loose { LOOSE_NOT } else { UNARY })?.into())
        } else if self.take("-") {
            Kind::Binary(Operator::Subtract, [number(0), self.above(UNARY)?].into())
        } else if self.take("+") {
            return self.above(UNARY);
        } else if self.take("++") || self.take("--") {
            let operator = if text == "++" {
                Operator::Add
            } else {
                Operator::Subtract
            };
            Kind::Assign(Some(operator), [self.above(UNARY)?, number(1)].into())
        } else if let Some(quantifier) = self.quantifier() {
            let binder = self.between(["(", ")"], Self::binder)?;
            Kind::Quantified(quantifier, (binder, self.above(0)?).into())
        } else {
            return self.postfixed();
        };
        self.node(kind, start)
    }

    fn quantifier(&mut self) -> Option<Quantifier> {
        let quantifier = match self.peek() {
            "forall" => Quantifier::Forall,
            "exists" => Quantifier::Exists,
            "sum" if self.token(1).text == "(" && self.token(3).text == ":" => Quantifier::Sum,
            _ => return None,
        };
        self.at += 1;
        Some(quantifier)
    }

    pub fn arguments(&mut self) -> Result<Vec<Expression>> {
        self.between(["(", ")"], |parser| {
            if parser.peek() == ")" {
                Ok(Vec::new())
            } else {
                parser.list(|parser| parser.above(0))
            }
        })
    }

    /// A name, a number or a bracket, with its indices and fields.
    pub fn postfixed(&mut self) -> Result<Expression> {
        let start = self.start();
        let mut operand = self.primary()?;
        loop {
            let kind = if self.peek() == "[" {
                Kind::Index([operand, self.between(["[", "]"], |parser| parser.above(0))?].into())
            } else if self.peek() == "(" {
                Kind::Call([operand].into_iter().chain(self.arguments()?).collect())
            } else if self.take(".") {
                Kind::Field(operand.into(), self.name()?)
            } else if self.take("++") {
                Kind::Postfix(1, operand.into())
            } else if self.take("--") {
                Kind::Postfix(-1, operand.into())
            } else {
                return Ok(operand);
            };
            operand = self.node(kind, start)?;
        }
    }

    fn primary(&mut self) -> Result<Expression> {
        let start = self.start();
        let text = self.peek();
        let kind = if text == "(" {
            return self.bracketed();
        } else if self.token(0).class == Class::Number {
            Kind::Number(self.number()?)
        } else if self.take("true") || self.take("false") {
            Kind::Number((text == "true").into())
        } else if self.take("deadlock") {
            Kind::Deadlock
        } else if text == "spawn" && self.is_name(1) {
            return Err(self.refuse("dynamic processes"));
        } else if self.is_name(0) {
            Kind::Name(self.name()?.text)
        } else {
            return Err(self.expected("an expression"));
        };
        self.node(kind, start)
    }

    fn bracketed(&mut self) -> Result<Expression> {
        let first = self.at;
        let inner = self.between(["(", ")"], |parser| parser.above(0))?;
        // A quantifier takes in all that follows, which would turn an invariant into a part of the
        // goal.
        let is_joint_goal = match &inner.kind {
            Kind::Temporal(Modality::Eventually, goal) => matches!(goal.kind, Kind::All(_)),
            _ => false,
        };
        if is_joint_goal && has_bare_and(&self.tokens[first..self.at]) {
            let error = Error::input("it is not clear where this `A<>` ends").at(inner.span);
            return Err(error.help(
                "write `p && A<> q` for an invariant and a goal, or `A<> (p && q)` for one goal",
            ));
        }
        Ok(inner)
    }

    fn number(&mut self) -> Result<i32> {
        let text = self.peek();
        let value = text.parse().map_err(|_| match text {
            _ if text.bytes().all(|byte| byte.is_ascii_digit()) => {
                Error::input("this number doesn't fit in 32 bits").at(self.token(0).span.clone())
            }
            _ if text.trim_end_matches(['e', 'E']).parse::<f64>().is_ok() => {
                self.refuse("floating-point numbers")
            }
            _ => self.expected("a number"),
        })?;
        self.at += 1;
        Ok(value)
    }
}
