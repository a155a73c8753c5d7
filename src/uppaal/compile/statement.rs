//! The statements of a function's body.
//!
//! Their nesting is measured on the way, since the machine recurses over them when it runs a call.

use super::compiler::{Compiler, OpenFunction};
use super::term::wrong;
use crate::base::error::Result;
use crate::uppaal::language::ast::Span;
use crate::uppaal::language::ast::{self, Expression};
use crate::uppaal::network::{Branch, Code, Statement};

impl Compiler {
    fn change_function(&mut self, change: impl FnOnce(&mut OpenFunction)) {
        if let Some(open) = &mut self.function {
            change(open);
        }
    }

    /// Notes that the body has `height` more levels at the present depth.
    fn note_height(&mut self, height: usize) {
        self.change_function(|open| open.own_height = open.own_height.max(open.depth + height));
    }

    fn measured_integer(&mut self, expression: &Expression) -> Result<Code> {
        self.note_height(expression.height);
        self.integer(expression)
    }

    fn measured_effect(&mut self, expression: &Expression) -> Result<Code> {
        self.note_height(expression.height);
        self.effect(expression)
    }

    pub(super) fn statement(&mut self, written: &ast::Statement) -> Result<Statement> {
        let is_loop = matches!(
            written,
            ast::Statement::Loop { .. } | ast::Statement::Each(_)
        );
        self.change_function(|open| {
            open.depth += 1;
            open.loops += usize::from(is_loop);
        });
        self.note_height(1);
        let statement = self.bare_statement(written)?;
        self.change_function(|open| {
            open.depth -= 1;
            open.loops -= usize::from(is_loop);
        });
        Ok(statement)
    }

    fn bare_statement(&mut self, written: &ast::Statement) -> Result<Statement> {
        let is_in_loop = self.function.as_ref().is_some_and(|open| open.loops > 0);
        Ok(match written {
            ast::Statement::Expression(expression) => {
                Statement::Run(self.measured_effect(expression)?, expression.span.clone())
            }
            ast::Statement::Assert(expression) => {
                Statement::Assert(self.measured_integer(expression)?, expression.span.clone())
            }
            ast::Statement::Declare(declarations) => self.locals(declarations)?,
            ast::Statement::Block(all) => self.block(all)?,
            ast::Statement::If(branches, otherwise) => {
                self.branches(branches, otherwise.as_deref())?
            }
            ast::Statement::Loop {
                condition,
                step,
                body,
                tests_first,
            } => Statement::Loop {
                condition: self.measured_integer(condition)?,
                step: match step {
                    Some(step) => self.measured_effect(step)?,
                    None => Code::Constant(0),
                },
                span: condition.span.clone(),
                body: self.statement(body)?.into(),
                tests_first: *tests_first,
            },
            ast::Statement::Each(parts) => {
                let (binder, body) = &**parts;
                let values = self.domain(&binder.domain)?;
                let (cell, body) = self.binding(binder, |this| this.statement(body))?;
                Statement::Each {
                    cell,
                    values,
                    body: body.into(),
                }
            }
            ast::Statement::Return(value, span) => self.return_statement(value.as_ref(), span)?,
            ast::Statement::Break(span) | ast::Statement::Continue(span) if !is_in_loop => {
                return wrong("this is not in a loop", span);
            }
            ast::Statement::Break(_) => Statement::Break,
            ast::Statement::Continue(_) => Statement::Continue,
        })
    }

    fn block(&mut self, written: &[ast::Statement]) -> Result<Statement> {
        self.scoped(|this| {
            let statements = written.iter().map(|statement| this.statement(statement));
            statements.collect::<Result<_>>().map(Statement::Block)
        })
    }

    fn branches(
        &mut self,
        written: &[(Expression, ast::Statement)],
        otherwise: Option<&ast::Statement>,
    ) -> Result<Statement> {
        let mut branches = Vec::new();
        for (condition, body) in written {
            branches.push(Branch {
                condition: self.measured_integer(condition)?,
                span: condition.span.clone(),
                body: self.statement(body)?,
            });
        }
        if let Some(body) = otherwise {
            branches.push(Branch {
                condition: Code::Constant(1),
                span: 0..0,
                body: self.statement(body)?,
            });
        }
        Ok(Statement::If(branches))
    }

    fn locals(&mut self, declarations: &[ast::Declaration]) -> Result<Statement> {
        let mut initializers = Vec::new();
        for declaration in declarations {
            if let ast::Declaration::Variable(variable) = declaration
                && let Some(initial) = &variable.initial
            {
                self.note_height(initial.height);
            }
            initializers.extend(self.declare(declaration)?);
        }
        Ok(Statement::Block(initializers))
    }

    /// Stores the value in the function's result, and then returns.
    fn return_statement(&mut self, value: Option<&Expression>, span: &Span) -> Result<Statement> {
        let result = self.function.as_ref().and_then(|open| open.result.clone());
        let code = match (value, result) {
            (None, None) => return Ok(Statement::Return),
            (None, Some(_)) => return wrong("this function must return a value", span),
            (Some(value), None) => self.measured_effect(value)?,
            (Some(value), Some((kind, cell))) => {
                self.note_height(value.height);
                let term = self.term(value)?;
                self.converted(term, &kind, &value.span)?.stored_at(cell)
            }
        };
        Ok(Statement::Block(vec![
            Statement::Run(code, span.clone()),
            Statement::Return,
        ]))
    }
}
