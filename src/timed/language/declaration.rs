//! Types, declarations and statements.

use super::ast::*;
use super::parser::Parser;
use crate::error::Result;

const TYPE_WORDS: [&str; 11] = [
    "int",
    "bool",
    "clock",
    "chan",
    "void",
    "struct",
    "const",
    "meta",
    "urgent",
    "broadcast",
    "typedef",
];

impl Parser<'_> {
    fn sees_type(&self) -> bool {
        TYPE_WORDS.contains(&self.peek()) || self.sees(&["scalar", "["])
    }

    /// UPPAAL 3 writes `const N 5` for `const int N = 5`, and `const i` for the parameter `const int i`.
    fn lacks_type(&self) -> bool {
        let ends_name = !self.is_name(1)
            || !matches!(self.token(2).text, "=" | ":=" | "[" | "(" | ")" | "," | "");
        let is_type = self.sees(&["scalar", "["])
            || self.token(1).text == "&"
            || matches!(self.peek(), "double" | "string");
        self.is_name(0) && ends_name && !is_type
    }

    pub fn type_name(&mut self) -> Result<Type> {
        let (start, mut prefixes) = (self.start(), Prefixes::default());
        loop {
            *match self.peek() {
                "const" => &mut prefixes.is_const,
                "meta" => &mut prefixes.is_meta,
                "urgent" => &mut prefixes.is_urgent,
                "broadcast" => &mut prefixes.is_broadcast,
                _ => break,
            } = true;
            self.at += 1;
        }
        let base = if prefixes.is_const && self.lacks_type() {
            Base::Int(None)
        } else {
            self.nested(Self::base)?
        };
        Ok(Type {
            prefixes,
            base,
            span: self.since(start),
        })
    }

    fn base(&mut self) -> Result<Base> {
        let plain = [
            ("bool", Base::Bool),
            ("clock", Base::Clock),
            ("chan", Base::Channel),
            ("void", Base::Void),
        ];
        if let Some((_, base)) = plain.into_iter().find(|(word, _)| self.take(word)) {
            Ok(base)
        } else if self.take_all(&["int", "["]) {
            let low = self.above(0)?;
            Ok(Base::Int(Some(
                [low, self.between([",", "]"], |parser| parser.above(0))?].into(),
            )))
        } else if self.take("int") {
            Ok(Base::Int(None))
        } else if self.sees(&["scalar", "["]) && self.take("scalar") {
            Ok(Base::Scalar(
                self.between(["[", "]"], |parser| parser.above(0))?.into(),
            ))
        } else if self.take_all(&["struct", "{"]) {
            let mut fields = Vec::new();
            while !self.take("}") {
                let element = self.type_name()?;
                fields.extend(self.list(|parser| parser.declarator(&element))?);
                self.require(";")?;
            }
            Ok(Base::Struct(fields))
        } else {
            match self.peek() {
                "double" => Err(self.refuse("floating-point variables (`double`)")),
                "string" => Err(self.refuse("strings")),
                "hybrid" if self.token(1).text == "clock" => Err(self.refuse("hybrid clocks")),
                _ if self.is_name(0) => Ok(Base::Named(self.name()?.text)),
                _ => Err(self.expected("a type")),
            }
        }
    }

    fn declarator(&mut self, element: &Type) -> Result<Variable> {
        let (name, mut dimensions) = (self.name()?, Vec::new());
        while self.take("[") {
            dimensions.push(if self.sees_type() {
                Dimension::Index(self.type_name()?)
            } else {
                Dimension::Size(self.above(0)?)
            });
            self.require("]")?;
        }
        Ok(Variable {
            element: element.clone(),
            name,
            dimensions,
            is_reference: false,
            initial: None,
        })
    }

    fn initializer(&mut self) -> Result<Expression> {
        let start = self.start();
        if self.peek() != "{" {
            return self.expression();
        }
        let items = self
            .nested(|parser| parser.between(["{", "}"], |parser| parser.list(Self::initializer)))?;
        Ok(Expression::new(Kind::List(items), self.since(start)))
    }

    /// Parameters, up to a closing bracket or the end. UPPAAL 3 writes `int a, b; const c`.
    pub fn parameters(&mut self) -> Result<Vec<Variable>> {
        let (mut all, mut continues) = (Vec::<Variable>::new(), false);
        while !matches!(self.peek(), ")" | "") {
            let is_bare = continues
                && self.is_name(0)
                && matches!(self.token(1).text, "," | ";" | ")" | "[" | "");
            let element = match all.last() {
                Some(last) if is_bare => last.element.clone(),
                _ => self.type_name()?,
            };
            let is_reference = self.take("&");
            all.push(Variable {
                is_reference,
                ..self.declarator(&element)?
            });
            continues = self.take(",");
            if !continues && !self.take(";") {
                break;
            }
        }
        Ok(all)
    }

    fn variables(&mut self, element: &Type) -> Result<Vec<Declaration>> {
        let variables = self.list(|parser| {
            let variable = parser.declarator(element)?;
            let is_bare = element.prefixes.is_const && !matches!(parser.peek(), "," | ";" | "");
            let initial = (parser.take("=") || parser.take(":=") || is_bare)
                .then(|| parser.initializer())
                .transpose()?;
            Ok(Declaration::Variable(Variable {
                initial,
                ..variable
            }))
        })?;
        self.require(";").map(|()| variables)
    }

    /// Variables, types or a function.
    pub fn declaration(&mut self) -> Result<Vec<Declaration>> {
        let is_typedef = self.take("typedef");
        let element = self.type_name()?;
        if is_typedef {
            let names =
                self.list(|parser| parser.declarator(&element).map(Declaration::Typedef))?;
            return self.require(";").map(|()| names);
        }
        // In `const N (2 + 3);` the type is implied, and so has no text.
        if self.token(1).text != "(" || self.tokens[self.at - 1].text == "const" {
            return self.variables(&element);
        }
        if matches!(self.peek(), "__ON_CONSTRUCT__" | "__ON_BEGIN__") {
            return Err(self.refuse("functions that run before a query"));
        }
        let (name, parameters) = (self.name()?, self.between(["(", ")"], Self::parameters)?);
        if self.peek() != "{" {
            return Err(self.expected("`{`"));
        }
        Ok(vec![Declaration::Function(Function {
            result: element,
            name,
            parameters,
            body: self.statement()?,
        })])
    }

    fn condition(&mut self) -> Result<Expression> {
        self.between(["(", ")"], |parser| parser.expressions(Kind::Sequence))
    }

    /// What comes before `end`, if anything.
    fn optional(&mut self, end: &str) -> Result<Option<Expression>> {
        let expression = (self.peek() != end)
            .then(|| self.expressions(Kind::Sequence))
            .transpose()?;
        self.require(end).map(|()| expression)
    }

    fn statement(&mut self) -> Result<Statement> {
        self.nested(|parser| {
            let (start, word) = (parser.start(), parser.peek());
            Ok(if parser.take("{") {
                let mut statements = Vec::new();
                while !parser.take("}") {
                    statements.push(parser.statement()?);
                }
                Statement::Block(statements)
            } else if parser.take("if") {
                parser.branches()?
            } else if matches!(word, "while" | "do" | "for") {
                parser.repetition()?
            } else if parser.take("return") {
                Statement::Return(parser.optional(";")?, parser.since(start))
            } else if parser.take_all(&["break", ";"]) {
                Statement::Break(parser.since(start))
            } else if parser.take_all(&["continue", ";"]) {
                Statement::Continue(parser.since(start))
            } else if parser.sees(&["switch", "("]) {
                return Err(parser.refuse("`switch` statements"));
            } else if parser.take("assert") {
                parser
                    .optional(";")?
                    .map_or(Statement::Block(Vec::new()), Statement::Assert)
            } else if parser.sees_type()
                || word == "hybrid"
                || parser.is_name(0) && parser.is_name(1) && word != "spawn"
            {
                Statement::Declare(parser.declaration()?)
            } else {
                parser
                    .optional(";")?
                    .map_or(Statement::Block(Vec::new()), Statement::Expression)
            })
        })
    }

    fn branches(&mut self) -> Result<Statement> {
        let mut branches = vec![(self.condition()?, self.statement()?)];
        while self.take_all(&["else", "if"]) {
            branches.push((self.condition()?, self.statement()?));
        }
        Ok(Statement::If(
            branches,
            self.take("else")
                .then(|| self.statement().map(Box::new))
                .transpose()?,
        ))
    }

    fn repetition(&mut self) -> Result<Statement> {
        let start = self.start();
        if self.take("while") {
            let condition = self.condition()?;
            return Ok(Statement::Loop {
                condition,
                step: None,
                body: self.statement()?.into(),
                tests_first: true,
            });
        } else if self.take("do") {
            let body = self.statement()?.into();
            let condition = self.between(["while", ";"], Self::condition)?;
            return Ok(Statement::Loop {
                condition,
                step: None,
                body,
                tests_first: false,
            });
        }
        self.require("for")?;
        if self.token(2).text == ":" {
            return Ok(Statement::Each(
                (self.between(["(", ")"], Self::binder)?, self.statement()?).into(),
            ));
        }
        self.require("(")?;
        let (first, condition, step) =
            (self.statement()?, self.optional(";")?, self.optional(")")?);
        let condition =
            condition.unwrap_or_else(|| Expression::new(Kind::Number(1), self.since(start)));
        Ok(Statement::Block(vec![
            first,
            Statement::Loop {
                condition,
                step,
                body: self.statement()?.into(),
                tests_first: true,
            },
        ]))
    }
}
