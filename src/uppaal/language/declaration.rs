//! Types, and the declarations of variables, parameters and functions.
//!
//! The shorthands of UPPAAL 3 are read too, where they can't be mistaken for anything newer.

use super::ast::{
    Base, Declaration, Dimension, Expression, Function, Kind, Prefixes, Type, Variable,
};
use super::parser::Parser;
use crate::base::error::Result;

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
    pub fn sees_type(&self) -> bool {
        TYPE_WORDS.contains(&self.peek()) || self.sees(&["scalar", "["])
    }

    /// UPPAAL 3 writes `const N 5` for `const int N = 5`, and `const i` for the parameter
    /// `const int i`.
    fn lacks_type(&self) -> bool {
        let ends_name = !self.is_name(1)
            || !matches!(self.token(2).text, "=" | ":=" | "[" | "(" | ")" | "," | "");
        let is_type = self.sees(&["scalar", "["])
            || self.token(1).text == "&"
            || matches!(self.peek(), "double" | "string");
        self.is_name(0) && ends_name && !is_type
    }

    fn prefixes(&mut self) -> Prefixes {
        let mut prefixes = Prefixes::default();
        loop {
            match self.peek() {
                "const" => prefixes.is_const = true,
                "meta" => prefixes.is_meta = true,
                "urgent" => prefixes.is_urgent = true,
                "broadcast" => prefixes.is_broadcast = true,
                _ => return prefixes,
            }
            self.at += 1;
        }
    }

    pub fn type_name(&mut self) -> Result<Type> {
        let start = self.start();
        let prefixes = self.prefixes();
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
            let high = self.between([",", "]"], |parser| parser.above(0))?;
            Ok(Base::Int(Some([low, high].into())))
        } else if self.take("int") {
            Ok(Base::Int(None))
        } else if self.sees(&["scalar", "["]) && self.take("scalar") {
            let size = self.between(["[", "]"], |parser| parser.above(0))?;
            Ok(Base::Scalar(size.into()))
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

    /// A name with its dimensions, such as `a[2][3]`.
    fn declarator(&mut self, element: &Type) -> Result<Variable> {
        let name = self.name()?;
        let mut dimensions = Vec::new();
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
        let mut all = Vec::<Variable>::new();
        let mut continues = false;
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
        let name = self.name()?;
        let parameters = self.between(["(", ")"], Self::parameters)?;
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
}
