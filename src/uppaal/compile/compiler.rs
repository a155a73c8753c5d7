//! The compiler's state: the network so far, and the names in scope.
//!
//! The other files of this folder each add the methods for one part of the language.

use super::symbol::{Scope, Symbol, predefined, unknown};
use super::types::Type;
use crate::base::error::{Error, Result};
use crate::base::files::Source;
use crate::uppaal::language::ast::{self, Name};
use crate::uppaal::language::{Dialect, declared_twice};
use crate::uppaal::network::{Access, Code, Machine, Network, Role};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The most nodes of syntax compiled, counting each copy that a process, `select` or quantifier
/// makes.
const MAX_WORK: usize = 1 << 24;

/// Indices into the scopes. The predefined names come before them.
pub(super) const GLOBAL_SCOPE: usize = 1;
pub(super) const PROCESS_SCOPE: usize = 2;

/// The function being compiled.
#[derive(Clone, Debug, Default)]
pub(super) struct OpenFunction {
    pub name: String,
    /// The type and the first cell of its result, unless it is `void`.
    pub result: Option<(Type, usize)>,
    /// The loops around the present statement.
    pub loops: usize,
    /// The statements around the present expression.
    pub depth: usize,
    /// The most levels of statements and expressions in its own body.
    pub own_height: usize,
    /// That of the tallest function that it calls.
    pub callee_height: usize,
}

/// A compiled model, with the names that its queries may use.
#[derive(Clone, Debug)]
pub struct Compiler {
    pub network: Network,
    pub dialect: Dialect,
    /// From the outermost to the innermost.
    pub(super) scopes: Vec<Scope>,
    /// The locals of each process, once the model is whole.
    pub(super) processes: Arc<FxHashMap<String, Scope>>,
    /// What goes before the name of a cell that is declared now.
    pub(super) prefix: String,
    pub(super) function: Option<OpenFunction>,
    /// Values for global constants that haven't been declared yet.
    pub(super) settings: Vec<(String, String)>,
    pub(super) work: usize,
}

impl Compiler {
    pub(super) fn new(
        source: Arc<Source>,
        dialect: Dialect,
        settings: &[(String, String)],
    ) -> Self {
        Self {
            network: Network::empty(source),
            dialect,
            scopes: vec![predefined(), Scope::default()],
            processes: Arc::default(),
            prefix: String::new(),
            function: None,
            settings: settings.to_vec(),
            work: 0,
        }
    }

    /// Whatever is compiled once the model is whole is part of a query.
    pub(super) fn is_query(&self) -> bool {
        !self.processes.is_empty()
    }

    /// Counts work against [`MAX_WORK`], since a short text can spell out to a huge network.
    pub(super) fn spend(&mut self, work: usize, span: &ast::Span) -> Result<()> {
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

    pub(super) fn find(&self, name: &str) -> Option<&Symbol> {
        self.scopes.iter().rev().find_map(|scope| scope.get(name))
    }

    pub(super) fn lookup(&self, name: &str, span: &ast::Span) -> Result<&Symbol> {
        self.find(name).ok_or_else(|| {
            let known = self.scopes[GLOBAL_SCOPE..]
                .iter()
                .flat_map(Scope::keys)
                .chain(self.processes.keys());
            unknown("name", name, known).at(span.clone())
        })
    }

    /// Adds a name to the innermost scope. It may hide one of an outer scope.
    pub(super) fn define(&mut self, name: &Name, symbol: Symbol) -> Result<()> {
        let innermost = self.scopes.last_mut();
        match innermost.and_then(|scope| scope.insert(name.text.clone(), symbol)) {
            Some(_) => Err(declared_twice(name)),
            None => Ok(()),
        }
    }

    pub(super) fn scoped<T>(&mut self, compile: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.scopes.push(Scope::default());
        let result = compile(self);
        self.scopes.pop();
        result
    }

    /// Runs code on the initial values, and keeps what it writes.
    pub(super) fn run(&mut self, code: &Code, span: &ast::Span) -> Result<i32> {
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
    pub(super) fn is_known(&self, code: &Code) -> bool {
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
}
