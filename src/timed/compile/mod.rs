//! From syntax to a network: names resolved, types checked, constants folded, templates instantiated.
//!
//! Each process gets its own copy of its template's code, with its parameters folded in.

mod clocks;
mod declare;
mod expression;
mod function;
mod process;
mod system;
mod types;

use super::language::ast::{self, Expression, Name, Prefixes};
use super::language::{Dialect, Snippet, parse_model};
use super::network::{Access, Code, Condition, Machine, Network, Role};
use crate::error::{Error, Result};
use crate::problem::Source;
use rustc_hash::FxHashMap;
use std::sync::Arc;
use types::Type;

/// The most nodes of syntax compiled, counting each copy that a process, `select` or quantifier makes.
const MAX_WORK: usize = 1 << 24;
const MAX_CELLS: usize = 1 << 20;
pub const MAX_CLOCKS: usize = 1024;

/// Something in memory.
#[derive(Clone, Debug)]
struct Place {
    kind: Type,
    address: Code,
    is_const: bool,
}

#[derive(Clone, Debug)]
enum Symbol {
    Value(i32),
    Place(Place),
    Type(Type, Prefixes),
    Function(Arc<function::Signature>),
    /// A process's cell, and the location's index.
    Location(usize, usize),
}

type Scope = FxHashMap<String, Symbol>;

/// A compiled model, with the names that its queries may use.
#[derive(Clone, Debug)]
pub struct Compiler {
    pub network: Network,
    pub dialect: Dialect,
    /// The outermost has the predefined names, and the next the global ones.
    scopes: Vec<Scope>,
    /// The locals of each process, once the model is whole.
    processes: Arc<FxHashMap<String, Scope>>,
    /// What goes before the name of a cell that is declared now.
    prefix: String,
    function: Option<function::Context>,
    /// Values for global constants that haven't been declared yet.
    settings: Vec<(String, String)>,
    work: usize,
}

impl Compiler {
    /// Compiles a model, with `settings` in place of some constants. Also returns the queries in it.
    pub fn model(source: Source, settings: &[(String, String)]) -> Result<(Self, Vec<Snippet>)> {
        let source = Arc::new(source);
        let locate = |error: Error| error.locate(&source.name, &source.text);
        let ast::Document {
            declarations,
            queries,
            dialect,
        } = parse_model(&source.text).map_err(locate)?;
        let (cells, names, initial, functions, clocks, sets_clocks, channels, processes) =
            Default::default();
        let network = Network {
            source: source.clone(),
            cells,
            names,
            initial,
            functions,
            clocks,
            sets_clocks,
            channels,
            processes,
        };
        let mut compiler = Self {
            network,
            dialect,
            scopes: vec![types::predefined(), Scope::default()],
            processes: Arc::default(),
            prefix: String::new(),
            function: None,
            settings: settings.to_vec(),
            work: 0,
        };
        compiler.system(&declarations).map_err(locate)?;
        compiler.work = 0;
        Ok((compiler, queries))
    }

    /// A condition of a query.
    pub fn predicate(&mut self, expression: &Expression) -> Result<Condition> {
        self.condition(expression, "a query")
    }

    fn is_query(&self) -> bool {
        !self.processes.is_empty()
    }

    fn spend(&mut self, work: usize, span: &ast::Span) -> Result<()> {
        self.work = self.work.saturating_add(work);
        if self.work <= MAX_WORK {
            return Ok(());
        }
        let error = Error::limit(format!(
            "spelling this out takes more than the limit of {MAX_WORK} operations"
        ));
        Err(error
            .at(span.clone())
            .help("narrow the ranges of parameters, `select` and quantifiers"))
    }

    fn find(&self, name: &str) -> Option<&Symbol> {
        self.scopes.iter().rev().find_map(|scope| scope.get(name))
    }

    fn lookup(&self, name: &str, span: &ast::Span) -> Result<&Symbol> {
        self.find(name).ok_or_else(|| {
            let known = self.scopes[1..]
                .iter()
                .flat_map(Scope::keys)
                .chain(self.processes.keys());
            unknown("name", name, known).at(span.clone())
        })
    }

    fn define(&mut self, name: &Name, symbol: Symbol) -> Result<()> {
        match self
            .scopes
            .last_mut()
            .and_then(|scope| scope.insert(name.text.clone(), symbol))
        {
            Some(_) => {
                Err(Error::input(format!("`{}` is declared twice", name.text))
                    .at(name.span.clone()))
            }
            None => Ok(()),
        }
    }

    fn scoped<T>(&mut self, compile: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.scopes.push(Scope::default());
        let result = compile(self);
        self.scopes.pop();
        result
    }

    /// Runs code on the initial values, and keeps what it writes.
    fn run(&mut self, code: &Code, span: &ast::Span) -> Result<i32> {
        if let Some(value) = code.constant() {
            return Ok(value);
        }
        let memory = std::mem::take(&mut self.network.initial);
        let mut machine = Machine::new(&self.network, memory);
        let value = machine.run(code);
        self.network.initial = machine.memory;
        value.map_err(|error| error.map_span(|_| span.clone()))
    }

    /// Whether code reads no variable. Outside functions, a variable has its initial value.
    fn is_known(&self, code: &Code) -> bool {
        let is_fixed = |cell: usize| {
            matches!(
                self.network.cells[cell].role,
                Role::Constant | Role::Clock | Role::Channel
            )
        };
        code.constant().is_some()
            || Access::of_value(&self.network, code)
                .reads
                .into_iter()
                .flatten()
                .all(is_fixed)
    }

    pub fn constant(&mut self, expression: &Expression) -> Result<i32> {
        let code = self.integer(expression)?;
        if !self.is_known(&code) {
            let error = Error::input("this must be a constant").at(expression.span.clone());
            return Err(error.help("declare the variables and parameters in it `const`"));
        }
        self.run(&code, &expression.span)
    }
}

fn unknown<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a String>) -> Error {
    let mut known: Vec<&str> = known.map(String::as_str).collect();
    known.sort_unstable();
    Error::input(format!("unknown {what} `{name}`")).suggest_if_slip(name, known)
}
