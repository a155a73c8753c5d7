//! One process: a template's locals, locations and edges, with its parameters bound.

use super::expression::Term;
use super::types::{Shape, Type};
use super::{Compiler, Place, Symbol};
use crate::error::{Error, Result};
use crate::timed::language::ast::{self, Expression, Name, Span};
use crate::timed::network::{Cell, Code, Condition, Edge, Location, Process, Role, Sync};
use rustc_hash::FxHashMap;

const MAX_ALTERNATIVES: usize = 256;

impl Compiler {
    /// Defines a parameter in the innermost scope. A value is constant if `is_fixed`, however it is declared.
    pub(super) fn bind(
        &mut self,
        parameter: &ast::Variable,
        (argument, span): (Term, Span),
        is_fixed: bool,
    ) -> Result<()> {
        let (kind, mut prefixes) = self.type_of(parameter)?;
        // Only UPPAAL 3 lets a variable be passed without `&`, and there the parameter is a reference.
        let is_reference = parameter.is_reference || !kind.is_data || !prefixes.is_const;
        // A channel stays of its own kind, whatever the parameter says.
        let fits = |actual: &Type| kind.accepts(actual) || !kind.is_data && actual.accepts(&kind);
        match argument {
            Term::Place(place)
                if is_reference && fits(&place.kind) && (prefixes.is_const || !place.is_const) =>
            {
                let address = Code::Constant(self.run(&place.address, &span)?);
                self.define(
                    &parameter.name,
                    Symbol::Place(Place {
                        address,
                        is_const: prefixes.is_const,
                        ..place
                    }),
                )
            }
            _ if !kind.is_data || parameter.is_reference && !prefixes.is_const => {
                Err(Error::input(format!(
                    "the reference `{}` needs a variable of its type",
                    parameter.name.text
                ))
                .at(span))
            }
            argument => {
                prefixes.is_const |= is_fixed;
                let values = vec![(0, self.converted(argument, &kind, &span)?)];
                self.create(&parameter.name, &kind, prefixes, values)
                    .map(drop)
            }
        }
    }

    /// The parameters are in the innermost scope, which gains the locals and the locations.
    pub(super) fn instantiate(
        &mut self,
        name: &str,
        template: &Name,
        written: &ast::Template,
    ) -> Result<Process> {
        written
            .declarations
            .iter()
            .try_for_each(|declaration| self.declare(declaration).map(drop))?;
        self.spend(written.locations.len() * 4, &template.span)?;
        let cell = Cell {
            low: 0,
            high: written.locations.len() as i32 - 1,
            role: Role::Location,
            is_bool: false,
        };
        let cell = self.network.add_cell(name, cell, written.initial as i32);
        let mut locations = written
            .locations
            .iter()
            .map(|location| self.location(location))
            .collect::<Result<Vec<_>>>()?;
        let (mut edges, mut twins) = (Vec::new(), FxHashMap::<_, [usize; 2]>::default());
        written
            .edges
            .iter()
            .for_each(|edge| twins.entry((edge.source, edge.target)).or_default()[0] += 1);
        for (at, edge) in written.edges.iter().enumerate() {
            let [count, seen] = twins.entry((edge.source, edge.target)).or_default();
            *seen += 1;
            let ordinal = if *count > 1 {
                format!(" #{seen}")
            } else {
                String::new()
            };
            let domains = edge
                .select
                .iter()
                .map(|binder| self.domain(&binder.domain))
                .collect::<Result<Vec<_>>>()?;
            for values in self.combinations(&domains, &edge.span)? {
                edges.extend(self.scoped(|this| this.edges(edge, at, &values, &ordinal))?);
            }
        }
        edges
            .iter()
            .enumerate()
            .for_each(|(at, edge)| locations[edge.source].edges.push(at as u32));
        for (at, location) in written.locations.iter().enumerate() {
            self.define(&location.name, Symbol::Location(cell, at))?;
        }
        Ok(Process {
            name: name.to_owned(),
            template: template.text.clone(),
            cell,
            priority: 0,
            locations,
            edges,
        })
    }

    fn location(&mut self, written: &ast::Location) -> Result<Location> {
        let mut invariant = None;
        if let Some(expression) = &written.invariant {
            let condition = self.condition(expression, "an invariant")?;
            if condition.has(|part| matches!(part, Condition::Any(_))) {
                return Err(
                    Error::input("an invariant can't choose between conditions on clocks")
                        .at(expression.span.clone()),
                );
            }
            invariant = Some((condition, expression.span.clone()));
        }
        Ok(Location {
            name: written.name.text.clone(),
            invariant,
            haste: written.haste,
            edges: Vec::new(),
        })
    }

    pub(super) fn channel(&mut self, written: &Expression, sends: bool) -> Result<Sync> {
        match self.term(written)? {
            Term::Place(
                place @ Place {
                    kind:
                        Type {
                            shape:
                                Shape::Channel {
                                    is_urgent,
                                    is_broadcast,
                                },
                            ..
                        },
                    ..
                },
            ) => Ok(Sync {
                channel: self.load(place),
                sends,
                is_urgent,
                is_broadcast,
                span: written.span.clone(),
            }),
            _ => Err(Error::input("this is not a channel").at(written.span.clone())),
        }
    }

    /// The edges for one choice of the `select`: one for each alternative of the guard.
    fn edges(
        &mut self,
        written: &ast::Edge,
        at: usize,
        values: &[i32],
        ordinal: &str,
    ) -> Result<Vec<Edge>> {
        let mut chosen = Vec::new();
        for (binder, &value) in written.select.iter().zip(values) {
            self.define(&binder.name, Symbol::Value(value))?;
            chosen.push(format!("{} = {value}", binder.name.text));
        }
        let suffix = if chosen.is_empty() {
            ordinal.to_owned()
        } else {
            format!("{ordinal} [{}]", chosen.join(", "))
        };
        let sync = written
            .sync
            .as_ref()
            .map(|(channel, sends)| self.channel(channel, *sends))
            .transpose()?;
        let update = written
            .update
            .as_ref()
            .map(|update| Ok((self.effect(update)?, update.span.clone())))
            .transpose()?;
        let ast::Edge {
            source,
            target,
            is_controllable,
            ..
        } = *written;
        let origin = (at, values.to_vec());
        let edge = Edge {
            source,
            target,
            is_controllable,
            guard: None,
            alternative: 0,
            sync,
            update,
            suffix,
            origin,
        };
        let Some(expression @ Expression { span, .. }) = &written.guard else {
            return Ok(vec![edge]);
        };
        let (before, guard) = (self.work, self.condition(expression, "a guard")?);
        if edge.sync.as_ref().is_some_and(|sync| sync.is_urgent) && guard.has_clocks() {
            return Err(
                Error::input("an edge on an urgent channel can't test clocks").at(span.clone()),
            );
        }
        let too_many = || {
            Error::limit(format!(
                "this guard has more than the limit of {MAX_ALTERNATIVES} alternatives"
            ))
        };
        let mut alternatives = guard
            .alternatives(MAX_ALTERNATIVES)
            .ok_or_else(|| too_many().at(span.clone()))?;
        alternatives.retain(|guard| !matches!(guard, Condition::Data(Code::Constant(0))));
        self.spend(
            alternatives.len().saturating_sub(1) * (self.work - before),
            span,
        )?;
        let own = |(alternative, guard)| Edge {
            guard: Some((guard, span.clone())),
            alternative,
            ..edge.clone()
        };
        Ok((0..).zip(alternatives).map(own).collect())
    }
}
