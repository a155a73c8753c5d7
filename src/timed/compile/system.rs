//! The global declarations, and the `system` line with its instantiations and priorities.

use super::expression::Term;
use super::{Compiler, Scope, Symbol, unknown};
use crate::error::{Error, Result};
use crate::timed::language::ast::{Declaration, Expression, Name, Span, Variable};
use crate::timed::network::{Code, Process, Role};
use rustc_hash::FxHashMap;

const MAX_PROCESSES: usize = 4096;

/// Templates and instantiations by name.
type Makers<'a> = FxHashMap<String, &'a Declaration>;

pub fn process_name(name: &str, values: &[i32]) -> String {
    let values: Vec<String> = values.iter().map(i32::to_string).collect();
    if values.is_empty() {
        name.to_owned()
    } else {
        format!("{name}({})", values.join(","))
    }
}

fn maker<'a>(makers: &Makers<'a>, name: &Name) -> Result<(&'a Declaration, &'a [Variable])> {
    match makers.get(&name.text) {
        Some(found @ Declaration::Template(_, template)) => {
            Ok((found, &template.as_ref().map_err(Error::clone)?.parameters))
        }
        Some(found @ Declaration::Instantiation(instantiation)) => {
            Ok((found, &instantiation.parameters))
        }
        _ => Err(unknown("template", &name.text, makers.keys()).at(name.span.clone())),
    }
}

impl Compiler {
    pub(super) fn system(&mut self, declarations: &[Declaration]) -> Result<()> {
        let (mut makers, mut listed, mut priorities) = (Makers::default(), None, None);
        for declaration in declarations {
            match declaration {
                Declaration::Template(name, _)
                | Declaration::Instantiation(crate::timed::language::ast::Instantiation {
                    name,
                    ..
                }) => {
                    if makers.insert(name.text.clone(), declaration).is_some() {
                        return Err(Error::input(format!("`{}` is declared twice", name.text))
                            .at(name.span.clone()));
                    }
                }
                Declaration::System(names) if listed.replace(names).is_some() => {
                    return Err(Error::input("this is the second `system` line")
                        .at(names[0].0.span.clone()));
                }
                Declaration::Priorities(levels) if priorities.replace(levels).is_some() => {
                    return Err(Error::input(
                        "there can be only one `chan priority` declaration",
                    ));
                }
                _ => drop(self.declare(declaration)?),
            }
        }
        if let Some((name, _)) = self.settings.first() {
            let constants = self.scopes[1]
                .iter()
                .filter(|entry| matches!(entry.1, Symbol::Value(_)));
            return Err(unknown("constant", name, constants.map(|entry| entry.0)));
        }
        priorities.map_or(Ok(()), |levels| self.prioritize(levels))?;
        let (mut processes, mut scopes) = (Vec::new(), FxHashMap::default());
        for (name, priority) in
            listed.ok_or_else(|| Error::input("the model has no `system` line"))?
        {
            for values in self.free_parameters(&makers, name)? {
                let full_name = process_name(&name.text, &values);
                let arguments = values
                    .iter()
                    .map(|&value| (Term::Value(Code::Constant(value)), name.span.clone()));
                self.prefix = format!("{full_name}.");
                let (process, scope) = self.make(&makers, &full_name, name, arguments.collect())?;
                processes.push(Process {
                    priority: *priority,
                    ..process
                });
                if scopes.insert(full_name, scope).is_some() {
                    return Err(Error::input(format!("`{}` is listed twice", name.text))
                        .at(name.span.clone()));
                } else if processes.len() > MAX_PROCESSES {
                    let message =
                        format!("the model has more than the limit of {MAX_PROCESSES} processes");
                    return Err(Error::limit(message).at(name.span.clone()));
                }
            }
        }
        (self.network.processes, self.processes, self.prefix) =
            (processes.into(), scopes.into(), String::new());
        Ok(())
    }

    /// The arguments of each process that a name in the `system` line makes.
    fn free_parameters(&mut self, makers: &Makers, name: &Name) -> Result<Vec<Vec<i32>>> {
        let mut domains = Vec::new();
        for parameter in maker(makers, name)?.1 {
            let is_plain = parameter.dimensions.is_empty() && !parameter.is_reference;
            let domain = self
                .domain(&parameter.element)
                .ok()
                .filter(|_| is_plain)
                .ok_or_else(|| {
                    let message = format!(
                        "the parameter `{}` of `{}` has no argument",
                        parameter.name.text, name.text
                    );
                    Error::input(message)
                        .at(name.span.clone())
                        .help("only a bounded integer or a scalar is instantiated automatically")
                })?;
            domains.push(domain);
        }
        self.combinations(&domains, &name.span)
    }

    /// Follows instantiations from `name` down to a template.
    fn make<'a>(
        &mut self,
        makers: &Makers<'a>,
        process: &str,
        mut name: &'a Name,
        mut arguments: Vec<(Term, Span)>,
    ) -> Result<(Process, Scope)> {
        for _ in 0..=makers.len() {
            let (declaration, parameters) = maker(makers, name)?;
            if parameters.len() != arguments.len() {
                let message = format!(
                    "`{}` takes {} arguments, not {}",
                    name.text,
                    parameters.len(),
                    arguments.len()
                );
                return Err(Error::input(message).at(name.span.clone()));
            }
            let mut bindings = parameters.iter().zip(arguments);
            match declaration {
                Declaration::Instantiation(instantiation) => {
                    arguments = self.scoped(|this| {
                        bindings.try_for_each(|(parameter, argument)| {
                            this.bind(parameter, argument, true)
                        })?;
                        instantiation
                            .arguments
                            .iter()
                            .map(|argument| Ok((this.term(argument)?, argument.span.clone())))
                            .collect()
                    })?;
                    name = &instantiation.template;
                }
                Declaration::Template(template, Ok(written)) => {
                    let made = self.scoped(|this| {
                        bindings.try_for_each(|(parameter, argument)| {
                            this.bind(parameter, argument, false)
                        })?;
                        Ok((
                            this.instantiate(process, template, written)?,
                            this.scopes[2].clone(),
                        ))
                    });
                    return made.map_err(|error| {
                        error.context(&format!("in template `{}`", template.text))
                    });
                }
                _ => break,
            }
        }
        Err(
            Error::input(format!("`{}` is an instantiation of itself", name.text))
                .at(name.span.clone()),
        )
    }

    fn prioritize(&mut self, levels: &[(Option<Expression>, i32)]) -> Result<()> {
        let default = levels
            .iter()
            .find(|entry| entry.0.is_none())
            .map_or(0, |entry| entry.1);
        for (written, level) in levels
            .iter()
            .filter_map(|(written, level)| Some((written.as_ref()?, level)))
        {
            let cells = match self.term(written)? {
                Term::Place(place) => self
                    .run(&place.address, &written.span)
                    .map(|first| first as usize..first as usize + place.kind.size)?,
                _ => 0..0,
            };
            if cells.is_empty()
                || cells
                    .clone()
                    .any(|cell| self.network.cells[cell].role != Role::Channel)
            {
                return Err(Error::input("this is not a channel").at(written.span.clone()));
            }
            cells.for_each(|cell| {
                self.network.channels[self.network.initial[cell] as usize].priority =
                    level - default
            });
        }
        Ok(())
    }
}
