//! A whole model: the global declarations, and the `system` line with its instantiations and
//! priorities.
//!
//! A template is compiled only when the `system` line leads to it, once for each of its processes.

use super::compiler::{Compiler, GLOBAL_SCOPE, PROCESS_SCOPE};
use super::process::{Argument, Owner};
use super::symbol::{Scope, Symbol, process_name, unknown};
use super::term::{Term, wrong};
use crate::base::error::{Error, Result};
use crate::base::files::Source;
use crate::uppaal::language::ast::{
    Declaration, Expression, Instantiation, Name, Template, Variable,
};
use crate::uppaal::language::{Snippet, declared_twice, in_template, parse_model};
use crate::uppaal::network::{Code, Process, Role};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

const MAX_PROCESSES: usize = 4096;

/// What a name in the `system` line, or after the `=` of an instantiation, may stand for.
#[derive(Clone, Copy)]
enum Definition<'a> {
    Template(&'a Name, &'a Template),
    Instantiation(&'a Instantiation),
}

impl<'a> Definition<'a> {
    fn parameters(self) -> &'a [Variable] {
        match self {
            Self::Template(_, template) => &template.parameters,
            Self::Instantiation(instantiation) => &instantiation.parameters,
        }
    }
}

/// The global declarations that wait until all variables and functions are known.
#[derive(Default)]
struct Outline<'a> {
    /// A template that couldn't be read is an error only if it is used.
    definitions: FxHashMap<String, std::result::Result<Definition<'a>, &'a Error>>,
    system: Option<&'a [(Name, i32)]>,
    priorities: Option<&'a [(Option<Expression>, i32)]>,
}

impl<'a> Outline<'a> {
    fn define(
        &mut self,
        name: &Name,
        definition: std::result::Result<Definition<'a>, &'a Error>,
    ) -> Result<()> {
        match self.definitions.insert(name.text.clone(), definition) {
            Some(_) => Err(declared_twice(name)),
            None => Ok(()),
        }
    }

    fn definition(&self, name: &Name) -> Result<Definition<'a>> {
        match self.definitions.get(&name.text) {
            Some(definition) => definition.map_err(Error::clone),
            None => {
                Err(unknown("template", &name.text, self.definitions.keys()).at(name.span.clone()))
            }
        }
    }
}

impl Compiler {
    /// Compiles a model, with `settings` in place of some constants. Also returns the queries in
    /// it.
    pub fn model(source: Source, settings: &[(String, String)]) -> Result<(Self, Vec<Snippet>)> {
        let source = Arc::new(source);
        let locate = |error: Error| error.locate(&source.name, &source.text);
        let document = parse_model(&source.text).map_err(locate)?;
        let mut compiler = Self::new(source.clone(), document.dialect, settings);
        compiler.system(&document.declarations).map_err(locate)?;
        // Queries have an allowance of their own.
        compiler.work = 0;
        Ok((compiler, document.queries))
    }

    fn system(&mut self, declarations: &[Declaration]) -> Result<()> {
        let outline = self.globals(declarations)?;
        self.check_settings_used()?;
        if let Some(levels) = outline.priorities {
            self.prioritize(levels)?;
        }
        self.make_processes(&outline)
    }

    /// Declares the variables, types and functions in order, and sets the rest aside.
    fn globals<'a>(&mut self, declarations: &'a [Declaration]) -> Result<Outline<'a>> {
        let mut outline = Outline::default();
        for declaration in declarations {
            match declaration {
                Declaration::Template(name, template) => {
                    let definition = template
                        .as_ref()
                        .map(|template| Definition::Template(name, template));
                    outline.define(name, definition)?;
                }
                Declaration::Instantiation(instantiation) => {
                    let definition = Definition::Instantiation(instantiation);
                    outline.define(&instantiation.name, Ok(definition))?;
                }
                Declaration::System(listed) if outline.system.is_some() => {
                    let (first, _) = &listed[0];
                    return wrong("this is the second `system` line", &first.span);
                }
                Declaration::System(listed) => outline.system = Some(listed),
                Declaration::Priorities(_) if outline.priorities.is_some() => {
                    return Err(Error::input(
                        "there can be only one `chan priority` declaration",
                    ));
                }
                Declaration::Priorities(levels) => outline.priorities = Some(levels),
                _ => drop(self.declare(declaration)?),
            }
        }
        Ok(outline)
    }

    /// A setting that no constant has taken is most likely misspelt.
    fn check_settings_used(&self) -> Result<()> {
        let Some((name, _)) = self.settings.first() else {
            return Ok(());
        };
        let constants = self.scopes[GLOBAL_SCOPE]
            .iter()
            .filter(|(_, symbol)| matches!(symbol, Symbol::Value(_)))
            .map(|(name, _)| name);
        Err(unknown("constant", name, constants))
    }

    fn make_processes(&mut self, outline: &Outline) -> Result<()> {
        let listed = outline
            .system
            .ok_or_else(|| Error::input("the model has no `system` line"))?;
        let mut processes = Vec::new();
        let mut scopes = FxHashMap::default();
        for (name, priority) in listed {
            for values in self.free_arguments(outline.definition(name)?, name)? {
                let full_name = process_name(&name.text, &values);
                let argument = |value| Argument {
                    term: Term::Value(Code::Constant(value)),
                    span: name.span.clone(),
                };
                let arguments = values.into_iter().map(argument).collect();
                self.prefix = format!("{full_name}.");
                let (mut process, scope) =
                    self.make_process(outline, &full_name, name, arguments)?;
                process.priority = *priority;
                processes.push(process);
                if scopes.insert(full_name, scope).is_some() {
                    return wrong(format!("`{}` is listed twice", name.text), &name.span);
                } else if processes.len() > MAX_PROCESSES {
                    let message =
                        format!("the model has more than the limit of {MAX_PROCESSES} processes");
                    return Err(Error::limit(message).at(name.span.clone()));
                }
            }
        }
        self.network.processes = processes.into();
        self.processes = scopes.into();
        self.prefix.clear();
        Ok(())
    }

    /// The arguments of each process that a name in the `system` line makes.
    fn free_arguments(&mut self, definition: Definition, name: &Name) -> Result<Vec<Vec<i32>>> {
        let mut domains = Vec::new();
        for parameter in definition.parameters() {
            let is_plain = parameter.dimensions.is_empty() && !parameter.is_reference;
            match self.domain(&parameter.element) {
                Ok(domain) if is_plain => domains.push(domain),
                _ => {
                    let message = format!(
                        "the parameter `{}` of `{}` has no argument",
                        parameter.name.text, name.text
                    );
                    let help = "only a bounded integer or a scalar is instantiated automatically";
                    return Err(Error::input(message).at(name.span.clone()).help(help));
                }
            }
        }
        self.combinations(&domains, &name.span)
    }

    /// Follows instantiations from `name` down to a template. Also returns the process's locals.
    fn make_process<'a>(
        &mut self,
        outline: &Outline<'a>,
        process: &str,
        mut name: &'a Name,
        mut arguments: Vec<Argument>,
    ) -> Result<(Process, Scope)> {
        // A longer chain would have a cycle.
        for _ in 0..=outline.definitions.len() {
            let definition = outline.definition(name)?;
            let expected = definition.parameters().len();
            if arguments.len() != expected {
                let message = format!(
                    "`{}` takes {expected} arguments, not {}",
                    name.text,
                    arguments.len()
                );
                return wrong(message, &name.span);
            }
            match definition {
                Definition::Instantiation(instantiation) => {
                    arguments = self.scoped(|this| this.pass_on(instantiation, arguments))?;
                    name = &instantiation.template;
                }
                Definition::Template(template, written) => {
                    let made = self.scoped(|this| {
                        for (parameter, argument) in written.parameters.iter().zip(arguments) {
                            this.bind(parameter, argument, Owner::Template)?;
                        }
                        let process = this.instantiate(process, template, written)?;
                        Ok((process, this.scopes[PROCESS_SCOPE].clone()))
                    });
                    return made.map_err(|error| in_template(&template.text, error));
                }
            }
        }
        wrong(
            format!("`{}` is an instantiation of itself", name.text),
            &name.span,
        )
    }

    /// The arguments that an instantiation gives its template, when it is given `arguments` itself.
    fn pass_on(
        &mut self,
        instantiation: &Instantiation,
        arguments: Vec<Argument>,
    ) -> Result<Vec<Argument>> {
        for (parameter, argument) in instantiation.parameters.iter().zip(arguments) {
            self.bind(parameter, argument, Owner::Instantiation)?;
        }
        let mut passed = Vec::new();
        for written in &instantiation.arguments {
            passed.push(Argument {
                term: self.term(written)?,
                span: written.span.clone(),
            });
        }
        Ok(passed)
    }

    /// Channels that aren't listed have the level of `default`, which becomes priority 0.
    fn prioritize(&mut self, levels: &[(Option<Expression>, i32)]) -> Result<()> {
        let default = levels.iter().find(|(channel, _)| channel.is_none());
        let default_level = default.map_or(0, |&(_, level)| level);
        for (written, level) in levels {
            let Some(written) = written else { continue };
            for cell in self.channel_cells(written)? {
                let channel = self.network.initial[cell] as usize;
                self.network.channels[channel].priority = level - default_level;
            }
        }
        Ok(())
    }

    /// The cells of a channel, or of an array of them.
    fn channel_cells(&mut self, written: &Expression) -> Result<Range<usize>> {
        if let Term::Place(place) = self.term(written)? {
            let first = self.run(&place.address, &written.span)? as usize;
            let cells = first..first + place.kind.size;
            if cells
                .clone()
                .all(|cell| self.network.cells[cell].role == Role::Channel)
            {
                return Ok(cells);
            }
        }
        wrong("this is not a channel", &written.span)
    }
}
