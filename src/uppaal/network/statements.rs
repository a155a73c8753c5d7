//! Runs the functions of a model. None recurses, so parameters and locals have fixed cells.

use super::code::{Code, Passing, Statement};
use super::machine::Machine;
use crate::base::error::{Error, Result};
use crate::uppaal::language::ast::Span;

/// How a statement ends.
enum Flow {
    Next,
    Break,
    Continue,
    Return,
}

/// Puts an error at `span`, unless a call has given it a finer place.
fn placed<T>(result: Result<T>, span: &Span) -> Result<T> {
    result.map_err(|error| error.map_span(|finer| finer.unwrap_or(span.clone())))
}

impl Machine<'_> {
    pub(super) fn call(&mut self, function: usize, arguments: &[Code]) -> Result<i32> {
        let function = &self.network.functions[function];
        let first = self.arguments.len();
        self.burn(1)?;
        // An argument may call the same function, so none is bound until all are known.
        for argument in arguments {
            let value = self.value(argument)?;
            self.arguments.push(value);
        }
        for (at, parameter) in function.parameters.iter().enumerate() {
            let argument = self.arguments[first + at];
            match parameter.passing {
                Passing::Copy => self.copy(parameter.cell, argument as usize, parameter.size)?,
                _ => drop(self.store(parameter.cell, argument)?),
            }
        }
        self.arguments.truncate(first);
        match (self.execute(&function.body)?, function.result) {
            (_, None) => Ok(0),
            (Flow::Return, Some(cell)) => Ok(self.memory[cell]),
            _ => Err(Error::input(format!(
                "`{}` ends without returning a value",
                function.name
            ))
            .at(function.span.clone())),
        }
    }

    fn execute(&mut self, statement: &Statement) -> Result<Flow> {
        match statement {
            Statement::Run(code, span) => drop(placed(self.value(code), span)?),
            Statement::Block(statements) => return self.block(statements),
            Statement::If(branches) => {
                for branch in branches {
                    if placed(self.value(&branch.condition), &branch.span)? != 0 {
                        return self.execute(&branch.body);
                    }
                }
            }
            Statement::Loop {
                condition,
                step,
                span,
                body,
                tests_first,
            } => {
                let mut skips_test = !tests_first;
                while skips_test || placed(self.value(condition), span)? != 0 {
                    skips_test = false;
                    match self.execute(body)? {
                        Flow::Break => break,
                        Flow::Return => return Ok(Flow::Return),
                        Flow::Next | Flow::Continue => {}
                    }
                    placed(self.burn(1), span)?;
                    placed(self.value(step), span)?;
                }
            }
            Statement::Each { cell, values, body } => {
                for value in values.clone() {
                    self.memory[*cell] = value;
                    match self.execute(body)? {
                        Flow::Break => break,
                        Flow::Return => return Ok(Flow::Return),
                        Flow::Next | Flow::Continue => self.burn(1)?,
                    }
                }
            }
            Statement::Return => return Ok(Flow::Return),
            Statement::Break => return Ok(Flow::Break),
            Statement::Continue => return Ok(Flow::Continue),
            Statement::Assert(code, span) => {
                if placed(self.value(code), span)? == 0 {
                    return Err(Error::input("this assertion fails").at(span.clone()));
                }
            }
        }
        Ok(Flow::Next)
    }

    #[inline(always)]
    fn block(&mut self, statements: &[Statement]) -> Result<Flow> {
        for statement in statements {
            // Most statements are plain, and are run without another call.
            if let Statement::Run(code, span) = statement {
                placed(self.value(code), span)?;
                continue;
            }
            match self.execute(statement)? {
                Flow::Next => {}
                flow => return Ok(flow),
            }
        }
        Ok(Flow::Next)
    }
}
