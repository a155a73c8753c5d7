//! Functions and their calls.
//!
//! A function sees only those before it, so none recurses. Its result, parameters and locals can
//! therefore have fixed cells, like any variable.

use super::compiler::{Compiler, OpenFunction};
use super::declare::IntWidth;
use super::symbol::{Place, Signature, Symbol};
use super::term::{Term, wrong};
use super::types::{Shape, Type};
use crate::base::error::{Error, Result};
use crate::uppaal::language::ast::Span;
use crate::uppaal::language::ast::{self, Expression, Name, Operator, Prefixes};
use crate::uppaal::language::unsupported;
use crate::uppaal::network::{Access, Code, Function, Parameter, Passing, Role};
use std::sync::Arc;

/// The most levels of statements and expressions in a chain of calls, which bounds the machine's
/// stack.
const MAX_HEIGHT: usize = 2000;
const REAL_FUNCTIONS: [&str; 22] = [
    "acos", "asin", "atan", "atan2", "ceil", "cos", "exp", "fabs", "fint", "floor", "fmax", "fmin",
    "fmod", "hypot", "ln", "log", "pow", "round", "sin", "sqrt", "tan", "trunc",
];

impl Compiler {
    pub(super) fn define_function(&mut self, written: &ast::Function) -> Result<()> {
        let name = &written.name;
        let first_cell = self.network.cells.len();
        let (result, prefixes) = self.resolve(&written.result)?;
        let result_cell = self.allocate_result(name, &result, prefixes)?;
        self.function = Some(OpenFunction {
            name: name.text.clone(),
            result: result_cell.map(|cell| (result.clone(), cell)),
            ..OpenFunction::default()
        });
        let mut kinds = Vec::new();
        let mut parameters = Vec::new();
        let body = self.scoped(|this| {
            for parameter in &written.parameters {
                let (kind, parameter) = this.parameter(parameter)?;
                kinds.push(kind);
                parameters.push(parameter);
            }
            this.statement(&written.body)
        });
        let finished = self.function.take().unwrap_or_default();
        let body = body?;
        let height = finished.own_height + finished.callee_height;
        if height > MAX_HEIGHT {
            let message = format!("calls nest past the limit of {MAX_HEIGHT} levels of code");
            return Err(Error::limit(message).at(name.span.clone()));
        }
        let signature = Signature {
            index: self.network.functions.len(),
            parameters: kinds,
            result,
            height,
        };
        let function = Function {
            name: name.text.clone(),
            span: name.span.clone(),
            parameters,
            first_cell,
            result: result_cell,
            access: Access::of_function(&self.network, &body, first_cell),
            body,
        };
        self.network.functions.push(function.into());
        self.define(name, Symbol::Function(signature.into()))
    }

    /// `None` for a `void` function.
    fn allocate_result(
        &mut self,
        function: &Name,
        result: &Type,
        prefixes: Prefixes,
    ) -> Result<Option<usize>> {
        if matches!(result.shape, Shape::Void) {
            return Ok(None);
        } else if !result.is_data {
            return wrong(
                "a function can't return a clock or a channel",
                &function.span,
            );
        }
        let name = Name {
            text: format!("{}()", function.text),
            span: function.span.clone(),
        };
        self.allocate(result, &name, Role::Local, IntWidth::of(prefixes))
            .map(Some)
    }

    /// Clocks and channels can't be copied, so they are references even without `&`.
    fn parameter(&mut self, written: &ast::Variable) -> Result<(Type, Parameter)> {
        let name = &written.name;
        let (kind, prefixes) = self.type_of(written)?;
        let is_const = prefixes.is_const;
        let is_reference = written.is_reference || !kind.is_data;
        let cell = if is_reference {
            self.allocate(&Type::any_integer(), name, Role::Local, IntWidth::Bits32)?
        } else {
            self.allocate(&kind, name, Role::Local, IntWidth::of(prefixes))?
        };
        let (passing, address) = if is_reference {
            (Passing::Reference { is_const }, Code::Cell(cell))
        } else if kind.is_integer() {
            (Passing::Value, Code::address(cell))
        } else {
            (Passing::Copy, Code::address(cell))
        };
        let place = Place {
            kind: kind.clone(),
            address,
            is_const,
        };
        self.define(name, Symbol::Place(place))?;
        let size = kind.size;
        Ok((
            kind,
            Parameter {
                cell,
                size,
                passing,
            },
        ))
    }

    fn callee(&mut self, callee: &Expression) -> Result<Arc<Signature>> {
        let symbol = match &callee.kind {
            ast::Kind::Field(whole, name) => self.member(whole, name)?,
            ast::Kind::Name(name) => {
                if self.find(name).is_none()
                    && let Some(feature) = self.unsupported_call(name)
                {
                    return Err(unsupported(feature).at(callee.span.clone()));
                }
                Some(self.lookup(name, &callee.span)?.clone())
            }
            _ => None,
        };
        match symbol {
            Some(Symbol::Function(signature)) => Ok(signature),
            _ => wrong("this is not a function", &callee.span),
        }
    }

    /// The feature of UPPAAL's that a call of the undeclared `name` is likely meant to use.
    fn unsupported_call(&self, name: &str) -> Option<&'static str> {
        match &self.function {
            Some(open) if open.name == name => Some("recursive functions"),
            _ if name.starts_with("random") => Some("stochastic features (random numbers)"),
            _ if REAL_FUNCTIONS.contains(&name) => Some("floating-point functions"),
            _ if matches!(name, "exit" | "numOf") => Some("dynamic processes"),
            _ => None,
        }
    }

    /// `parts` has the function, then its arguments.
    pub(super) fn call(&mut self, parts: &[Expression], span: &Span) -> Result<Term> {
        let callee = &parts[0];
        let arguments = &parts[1..];
        if let (ast::Kind::Name(name), [operand]) = (&callee.kind, arguments)
            && name == "abs"
            && self.find(name).is_none()
        {
            return self.absolute(operand, span);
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
            return wrong(message, span);
        }
        if let Some(open) = &mut self.function {
            open.callee_height = open.callee_height.max(signature.height);
        }
        let mut codes = Vec::new();
        for (at, argument) in arguments.iter().enumerate() {
            let passing = function.parameters[at].passing;
            codes.push(self.argument(argument, passing, &signature.parameters[at])?);
        }
        let call = Code::Call(signature.index as u32, codes.into());
        let kind = signature.result.clone();
        Ok(match function.result {
            None => Term::Void(call),
            Some(_) if kind.is_integer() => Term::Value(call),
            Some(result) => {
                // The next call would overwrite the result.
                let kept = Code::address(self.temporary(&kind, span)?);
                let copy = Code::copy(kind.size, kept, Code::address(result));
                Term::Place(Place {
                    kind,
                    address: Code::Sequence([call, copy].into()),
                    is_const: true,
                })
            }
        })
    }

    /// `abs(x)` is `max(t = x, −t)`, which evaluates `x` only once.
    fn absolute(&mut self, operand: &Expression, span: &Span) -> Result<Term> {
        let value = self.integer(operand)?;
        let cell = self.temporary(&Type::simple(Shape::Int(None)), span)?;
        let stored = Code::store(Code::address(cell), value);
        let opposite = Code::Cell(cell).opposite();
        Ok(Term::Value(Code::binary(Operator::Max, stored, opposite)))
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
                // A constant reference may be given a value, which then needs an address.
                let cell = Code::address(self.temporary(kind, span)?);
                let store = Code::store(cell.clone(), self.value_of(term, span)?);
                Ok(Code::Sequence([store, cell].into()))
            }
            (_, Passing::Reference { .. }) => {
                Err(Error::input("a reference needs a variable of its type").at(span.clone()))
            }
            (term, _) => self.converted(term, kind, span).map(Term::into_code),
        }
    }
}
