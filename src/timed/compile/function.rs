//! Functions and their calls. A function sees only those before it, so none recurses.

use super::expression::Term;
use super::types::{ANY_INTEGER, Shape, Type};
use super::{Compiler, Place, Symbol};
use crate::error::{Error, Result};
use crate::timed::language::ast::{self, Expression, Name, Operator, Span};
use crate::timed::language::unsupported;
use crate::timed::network::{Access, Code, Function, Parameter, Passing, Role, Statement};
use std::sync::Arc;

/// The most levels of statements and expressions in a chain of calls, which bounds the machine's stack.
const MAX_HEIGHT: usize = 2000;
const REAL_FUNCTIONS: [&str; 22] = [
    "acos", "asin", "atan", "atan2", "ceil", "cos", "exp", "fabs", "fint", "floor", "fmax", "fmin",
    "fmod", "hypot", "ln", "log", "pow", "round", "sin", "sqrt", "tan", "trunc",
];

#[derive(Debug)]
pub struct Signature {
    index: usize,
    parameters: Vec<Type>,
    result: Type,
    height: usize,
}

/// The function being compiled.
#[derive(Clone, Debug)]
pub struct Context {
    name: String,
    result: Option<(Type, usize)>,
    loops: usize,
    depth: usize,
    /// Of its own body, and of the tallest function that it calls.
    heights: [usize; 2],
}

impl Compiler {
    pub(super) fn define_function(&mut self, written: &ast::Function) -> Result<()> {
        let (name, first) = (&written.name, self.network.cells.len());
        let (result, prefixes) = self.resolve(&written.result)?;
        let cell = match result.shape {
            Shape::Void => None,
            _ if !result.is_data => {
                return Err(Error::input("a function can't return a clock or a channel")
                    .at(name.span.clone()));
            }
            _ => Some(self.allocate(
                &result,
                &Name {
                    text: format!("{}()", name.text),
                    ..name.clone()
                },
                Role::Local,
                prefixes.is_const,
            )?),
        };
        let context = Context {
            name: name.text.clone(),
            result: cell.map(|cell| (result.clone(), cell)),
            loops: 0,
            depth: 0,
            heights: [0; 2],
        };
        self.function = Some(context);
        let compiled = self.scoped(|this| {
            let parameters = written
                .parameters
                .iter()
                .map(|parameter| this.parameter(parameter))
                .collect::<Result<Vec<_>>>()?;
            Ok((parameters, this.statement(&written.body)?))
        });
        let height = self
            .function
            .take()
            .map_or(0, |context| context.heights.iter().sum());
        let (parameters, body) = compiled?;
        if height > MAX_HEIGHT {
            return Err(Error::limit(format!(
                "calls nest past the limit of {MAX_HEIGHT} levels of code"
            ))
            .at(name.span.clone()));
        }
        let ((kinds, parameters), index) =
            (parameters.into_iter().unzip(), self.network.functions.len());
        let access = Access::of_function(&self.network, &body, first);
        let function = Function {
            name: name.text.clone(),
            span: name.span.clone(),
            parameters,
            first_cell: first,
            result: cell,
            body,
            access,
        };
        self.network.functions.push(function.into());
        self.define(
            name,
            Symbol::Function(
                Signature {
                    index,
                    parameters: kinds,
                    result,
                    height,
                }
                .into(),
            ),
        )
    }

    fn parameter(&mut self, written: &ast::Variable) -> Result<(Type, Parameter)> {
        let (kind, ast::Prefixes { is_const, .. }) = self.type_of(written)?;
        let (passing, cell, address);
        if written.is_reference || !kind.is_data {
            cell = self.allocate(
                &Type::simple(Shape::Int(Some(ANY_INTEGER))),
                &written.name,
                Role::Local,
                true,
            )?;
            (passing, address) = (Passing::Reference { is_const }, Code::Cell(cell));
        } else {
            cell = self.allocate(&kind, &written.name, Role::Local, is_const)?;
            (passing, address) = (
                if kind.is_integer() {
                    Passing::Value
                } else {
                    Passing::Copy
                },
                Code::address(cell),
            );
        }
        self.define(
            &written.name,
            Symbol::Place(Place {
                kind: kind.clone(),
                address,
                is_const,
            }),
        )?;
        Ok((
            kind.clone(),
            Parameter {
                cell,
                size: kind.size,
                passing,
            },
        ))
    }

    fn callee(&mut self, callee: &Expression) -> Result<Arc<Signature>> {
        let symbol = match &callee.kind {
            ast::Kind::Field(whole, name) => self.member(whole, name)?,
            ast::Kind::Name(name) if self.find(name).is_some() => self.find(name).cloned(),
            ast::Kind::Name(name) => {
                let feature = match &self.function {
                    Some(context) if context.name == *name => "recursive functions",
                    _ if name.starts_with("random") => "stochastic features (random numbers)",
                    _ if REAL_FUNCTIONS.contains(&name.as_str()) => "floating-point functions",
                    _ if matches!(name.as_str(), "exit" | "numOf") => "dynamic processes",
                    _ => {
                        return Err(self
                            .lookup(name, &callee.span)
                            .err()
                            .unwrap_or_else(|| unsupported("such calls")));
                    }
                };
                return Err(unsupported(feature).at(callee.span.clone()));
            }
            _ => None,
        };
        match symbol {
            Some(Symbol::Function(signature)) => Ok(signature),
            _ => Err(Error::input("this is not a function").at(callee.span.clone())),
        }
    }

    /// `parts` has the function, then its arguments.
    pub(super) fn call(&mut self, parts: &[Expression], span: &Span) -> Result<Term> {
        let (callee, arguments) = (&parts[0], &parts[1..]);
        if let (ast::Kind::Name(name), [operand], None) =
            (&callee.kind, arguments, self.find("abs"))
            && name == "abs"
        {
            let (value, cell) = (
                self.integer(operand)?,
                self.temporary(&Type::simple(Shape::Int(None)), span)?,
            );
            let opposite = Code::binary(Operator::Subtract, Code::Constant(0), Code::Cell(cell));
            return Ok(Term::Value(Code::binary(
                Operator::Max,
                Code::store(Code::address(cell), value),
                opposite,
            )));
        }
        let signature = self.callee(callee)?;
        let function = self.network.functions[signature.index].clone();
        if arguments.len() != function.parameters.len() {
            let message = format!(
                "`{}` takes {} arguments, not {}",
                function.name,
                function.parameters.len(),
                arguments.len()
            );
            return Err(Error::input(message).at(span.clone()));
        }
        self.function
            .iter_mut()
            .for_each(|context| context.heights[1] = context.heights[1].max(signature.height));
        let mut codes = Vec::new();
        for ((argument, parameter), kind) in arguments
            .iter()
            .zip(&function.parameters)
            .zip(&signature.parameters)
        {
            codes.push(self.argument(argument, parameter.passing, kind)?);
        }
        let (call, kind) = (
            Code::Call(signature.index as u32, codes.into()),
            signature.result.clone(),
        );
        Ok(match function.result {
            None => Term::Void(call),
            Some(_) if kind.is_integer() => Term::Value(call),
            // The next call would overwrite the result.
            Some(result) => {
                let copy = Code::Copy(
                    kind.size as u32,
                    [self.temporary(&kind, span)?, result]
                        .map(Code::address)
                        .into(),
                );
                Term::Place(Place {
                    kind,
                    address: Code::Sequence([call, copy].into()),
                    is_const: true,
                })
            }
        })
    }

    fn argument(&mut self, written: &Expression, passing: Passing, kind: &Type) -> Result<Code> {
        let span = &written.span;
        match (self.term(written)?, passing) {
            (Term::Place(place), Passing::Reference { is_const })
                if kind.accepts(&place.kind) && (is_const || !place.is_const) =>
            {
                Ok(place.address)
            }
            (term, Passing::Reference { is_const: true }) if kind.is_integer() => {
                let cell = Code::address(self.temporary(kind, span)?);
                Ok(Code::Sequence(
                    [Code::store(cell.clone(), self.value_of(term, span)?), cell].into(),
                ))
            }
            (_, Passing::Reference { .. }) => {
                Err(Error::input("a reference needs a variable of its type").at(span.clone()))
            }
            (term, _) => self.converted(term, kind, span).map(Term::into_code),
        }
    }

    fn change(&mut self, change: impl FnOnce(&mut Context)) {
        self.function.as_mut().map(change);
    }

    /// Compiles an expression of the body with `compile`, and notes its height.
    fn measured(
        &mut self,
        expression: &Expression,
        compile: fn(&mut Self, &Expression) -> Result<Code>,
    ) -> Result<Code> {
        self.change(|context| {
            context.heights[0] = context.heights[0].max(context.depth + expression.height)
        });
        compile(self, expression)
    }

    fn statement(&mut self, written: &ast::Statement) -> Result<Statement> {
        let is_loop = usize::from(matches!(
            written,
            ast::Statement::Loop { .. } | ast::Statement::Each(_)
        ));
        self.change(|context| {
            (context.depth, context.loops) = (context.depth + 1, context.loops + is_loop)
        });
        self.change(|context| context.heights[0] = context.heights[0].max(context.depth + 1));
        let statement = self.bare_statement(written)?;
        self.change(|context| {
            (context.depth, context.loops) = (context.depth - 1, context.loops - is_loop)
        });
        Ok(statement)
    }

    fn bare_statement(&mut self, written: &ast::Statement) -> Result<Statement> {
        Ok(match written {
            ast::Statement::Expression(expression) => Statement::Run(
                self.measured(expression, Self::effect)?,
                expression.span.clone(),
            ),
            ast::Statement::Assert(expression) => Statement::Assert(
                self.measured(expression, Self::integer)?,
                expression.span.clone(),
            ),
            ast::Statement::Declare(declarations) => self.locals(declarations)?,
            ast::Statement::Block(all) => Statement::Block(self.scoped(|this| {
                all.iter()
                    .map(|statement| this.statement(statement))
                    .collect()
            })?),
            ast::Statement::If(branches, otherwise) => {
                let mut all = Vec::new();
                for (condition, body) in branches {
                    all.push((
                        self.measured(condition, Self::integer)?,
                        condition.span.clone(),
                        self.statement(body)?,
                    ));
                }
                if let Some(body) = otherwise {
                    all.push((Code::Constant(1), 0..0, self.statement(body)?));
                }
                Statement::If(all)
            }
            ast::Statement::Loop {
                condition,
                step,
                body,
                tests_first,
            } => Statement::Loop {
                condition: self.measured(condition, Self::integer)?,
                step: step.as_ref().map_or(Ok(Code::Constant(0)), |step| {
                    self.measured(step, Self::effect)
                })?,
                span: condition.span.clone(),
                body: self.statement(body)?.into(),
                tests_first: *tests_first,
            },
            ast::Statement::Each(parts) => {
                let (values, (cell, body)) = (
                    self.domain(&parts.0.domain)?,
                    self.binding(&parts.0, |this| this.statement(&parts.1))?,
                );
                Statement::Each(cell, values, body.into())
            }
            ast::Statement::Return(value, span) => self.exit(value.as_ref(), span)?,
            ast::Statement::Break(span) | ast::Statement::Continue(span)
                if self
                    .function
                    .as_ref()
                    .is_none_or(|context| context.loops == 0) =>
            {
                return Err(Error::input("this is not in a loop").at(span.clone()));
            }
            ast::Statement::Break(_) => Statement::Break,
            ast::Statement::Continue(_) => Statement::Continue,
        })
    }

    fn locals(&mut self, declarations: &[ast::Declaration]) -> Result<Statement> {
        let mut all = Vec::new();
        for declaration in declarations {
            if let ast::Declaration::Variable(ast::Variable {
                initial: Some(initial),
                ..
            }) = declaration
            {
                self.measured(initial, |_, _| Ok(Code::Constant(0)))?;
            }
            all.extend(
                self.declare(declaration)?
                    .map(|(code, span)| Statement::Run(code, span)),
            );
        }
        Ok(Statement::Block(all))
    }

    fn exit(&mut self, value: Option<&Expression>, span: &Span) -> Result<Statement> {
        let code = match (
            value,
            self.function
                .as_ref()
                .and_then(|context| context.result.clone()),
        ) {
            (None, None) => return Ok(Statement::Return),
            (None, Some(_)) => {
                return Err(Error::input("this function must return a value").at(span.clone()));
            }
            (Some(value), None) => self.measured(value, Self::effect)?,
            (Some(value), Some((kind, cell))) => {
                self.measured(value, |_, _| Ok(Code::Constant(0)))?;
                match self
                    .term(value)
                    .and_then(|term| self.converted(term, &kind, &value.span))?
                {
                    Term::Place(from) => {
                        Code::Copy(kind.size as u32, [Code::address(cell), from.address].into())
                    }
                    term => Code::store(Code::address(cell), term.into_code()),
                }
            }
        };
        Ok(Statement::Block(vec![
            Statement::Run(code, span.clone()),
            Statement::Return,
        ]))
    }
}
