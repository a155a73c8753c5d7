//! The statements of functions, which are those of C. `while`, `do` and `for` become one kind of
//! loop.

use super::ast::{Expression, Kind, Statement};
use super::parser::Parser;
use crate::base::error::Result;

impl Parser<'_> {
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

    pub fn statement(&mut self) -> Result<Statement> {
        self.nested(Self::any_statement)
    }

    fn any_statement(&mut self) -> Result<Statement> {
        let start = self.start();
        let empty = Statement::Block(Vec::new());
        if self.take("{") {
            self.block()
        } else if self.take("if") {
            self.branches()
        } else if self.take("while") {
            self.while_loop()
        } else if self.take("do") {
            self.do_loop()
        } else if self.take("for") {
            self.for_loop(start)
        } else if self.take("return") {
            Ok(Statement::Return(self.optional(";")?, self.since(start)))
        } else if self.take_all(&["break", ";"]) {
            Ok(Statement::Break(self.since(start)))
        } else if self.take_all(&["continue", ";"]) {
            Ok(Statement::Continue(self.since(start)))
        } else if self.sees(&["switch", "("]) {
            Err(self.refuse("`switch` statements"))
        } else if self.take("assert") {
            Ok(self.optional(";")?.map_or(empty, Statement::Assert))
        } else if self.sees_declaration() {
            self.declaration().map(Statement::Declare)
        } else {
            Ok(self.optional(";")?.map_or(empty, Statement::Expression))
        }
    }

    /// Types aren't known here, but two names in a row can be nothing else.
    fn sees_declaration(&self) -> bool {
        let has_named_type = self.is_name(0) && self.is_name(1) && self.peek() != "spawn";
        self.sees_type() || self.peek() == "hybrid" || has_named_type
    }

    fn block(&mut self) -> Result<Statement> {
        let mut statements = Vec::new();
        while !self.take("}") {
            statements.push(self.statement()?);
        }
        Ok(Statement::Block(statements))
    }

    /// A chain of `else if` stays flat, so that its length is no depth.
    fn branches(&mut self) -> Result<Statement> {
        let mut branches = vec![(self.condition()?, self.statement()?)];
        while self.take_all(&["else", "if"]) {
            branches.push((self.condition()?, self.statement()?));
        }
        let otherwise = if self.take("else") {
            Some(self.statement()?.into())
        } else {
            None
        };
        Ok(Statement::If(branches, otherwise))
    }

    fn while_loop(&mut self) -> Result<Statement> {
        let condition = self.condition()?;
        let body = self.statement()?.into();
        Ok(Statement::Loop {
            condition,
            step: None,
            body,
            tests_first: true,
        })
    }

    fn do_loop(&mut self) -> Result<Statement> {
        let body = self.statement()?.into();
        let condition = self.between(["while", ";"], Self::condition)?;
        Ok(Statement::Loop {
            condition,
            step: None,
            body,
            tests_first: false,
        })
    }

    /// `for (i : type)` or `for (first; condition; step)`, whose keyword was at `start`.
    fn for_loop(&mut self, start: usize) -> Result<Statement> {
        if self.token(2).text == ":" {
            let binder = self.between(["(", ")"], Self::binder)?;
            return Ok(Statement::Each((binder, self.statement()?).into()));
        }
        self.require("(")?;
        let first = self.statement()?;
        let condition = self.optional(";")?;
        let step = self.optional(")")?;
        let condition =
            condition.unwrap_or_else(|| Expression::new(Kind::Number(1), self.since(start)));
        let body = self.statement()?.into();
        let repeated = Statement::Loop {
            condition,
            step,
            body,
            tests_first: true,
        };
        Ok(Statement::Block(vec![first, repeated]))
    }
}
