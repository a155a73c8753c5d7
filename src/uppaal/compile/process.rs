//! One process: a template's locals, locations and edges, with its parameters bound.
//!
//! An edge as it is written becomes one for each choice of its `select`, and then one for each
//! alternative of its guard, so that every guard is a single zone once the data is known.

use super::compiler::Compiler;
use super::declare::Initial;
use super::symbol::{Place, Symbol};
use super::term::{Term, wrong};
use super::types::Shape;
use crate::base::error::{Error, Result};
use crate::uppaal::language::ast::Span;
use crate::uppaal::language::ast::{self, Expression, Name};
use crate::uppaal::network::{Cell, Code, Condition, Edge, Location, Origin, Process, Role, Sync};
use rustc_hash::FxHashMap;

const MAX_ALTERNATIVES: usize = 256;

/// What is given for a parameter of a template or an instantiation.
pub struct Argument {
    pub term: Term,
    pub span: Span,
}

/// Whose parameter is bound.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Owner {
    Template,
    /// It has no state, so a value is constant however the parameter is declared.
    Instantiation,
}

/// For each edge, such as ` #2` if it shares both ends with another, and else nothing.
fn ordinals(edges: &[ast::Edge]) -> Vec<String> {
    let mut parallel = FxHashMap::<_, Vec<usize>>::default();
    for (index, edge) in edges.iter().enumerate() {
        parallel
            .entry((edge.source, edge.target))
            .or_default()
            .push(index);
    }
    let mut ordinals = vec![String::new(); edges.len()];
    for group in parallel.values().filter(|group| group.len() > 1) {
        for (number, &index) in (1..).zip(group) {
            ordinals[index] = format!(" #{number}");
        }
    }
    ordinals
}

impl Compiler {
    /// Defines a parameter in the innermost scope.
    pub(super) fn bind(
        &mut self,
        parameter: &ast::Variable,
        argument: Argument,
        owner: Owner,
    ) -> Result<()> {
        let Argument { term, span } = argument;
        let (kind, mut prefixes) = self.type_of(parameter)?;
        let is_const = prefixes.is_const;
        // Only UPPAAL 3 lets a variable be passed without `&`, and there the parameter is a
        // reference.
        let may_refer = parameter.is_reference || !kind.is_data || !is_const;
        let must_refer = !kind.is_data || parameter.is_reference && !is_const;
        let fits = |place: &Place| {
            // A channel stays of its own kind, whatever the parameter says.
            let has_type = kind.accepts(&place.kind) || !kind.is_data && place.kind.accepts(&kind);
            has_type && (is_const || !place.is_const)
        };
        match term {
            Term::Place(place) if may_refer && fits(&place) => {
                let address = Code::Constant(self.run(&place.address, &span)?);
                let place = Place {
                    address,
                    is_const,
                    ..place
                };
                self.define(&parameter.name, Symbol::Place(place))
            }
            _ if must_refer => {
                let name = &parameter.name.text;
                wrong(
                    format!("the reference `{name}` needs a variable of its type"),
                    &span,
                )
            }
            term => {
                prefixes.is_const |= owner == Owner::Instantiation;
                let value = self.converted(term, &kind, &span)?;
                let values = vec![Initial { offset: 0, value }];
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
        for declaration in &written.declarations {
            self.declare(declaration)?;
        }
        self.spend(written.locations.len() * 4, &template.span)?;
        let cell = Cell {
            low: 0,
            high: written.locations.len() as i32 - 1,
            role: Role::Location,
            is_bool: false,
        };
        let cell = self.network.add_cell(name, cell, written.initial as i32);
        let mut locations = Vec::new();
        for location in &written.locations {
            locations.push(self.location(location)?);
        }
        let edges = self.edges(&written.edges)?;
        for (index, edge) in edges.iter().enumerate() {
            locations[edge.source].edges.push(index as u32);
        }
        // These come last, so that the template's own labels can't name them.
        for (index, location) in written.locations.iter().enumerate() {
            self.define(&location.name, Symbol::Location { cell, index })?;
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
            urgency: written.urgency,
            edges: Vec::new(),
        })
    }

    fn edges(&mut self, written: &[ast::Edge]) -> Result<Vec<Edge>> {
        let ordinals = ordinals(written);
        let mut edges = Vec::new();
        for (index, edge) in written.iter().enumerate() {
            let mut domains = Vec::new();
            for binder in &edge.select {
                domains.push(self.domain(&binder.domain)?);
            }
            for selected in self.combinations(&domains, &edge.span)? {
                let origin = Origin { index, selected };
                edges.extend(self.scoped(|this| {
                    let unguarded = this.unguarded_edge(edge, origin, &ordinals[index])?;
                    match &edge.guard {
                        Some(guard) => this.guarded_copies(&unguarded, guard),
                        None => Ok(vec![unguarded]),
                    }
                })?);
            }
        }
        Ok(edges)
    }

    /// The edge for one choice of the `select`, whose names are added to the innermost scope.
    fn unguarded_edge(
        &mut self,
        written: &ast::Edge,
        origin: Origin,
        ordinal: &str,
    ) -> Result<Edge> {
        let mut chosen = Vec::new();
        for (binder, &value) in written.select.iter().zip(&origin.selected) {
            self.define(&binder.name, Symbol::Value(value))?;
            chosen.push(format!("{} = {value}", binder.name.text));
        }
        let suffix = if chosen.is_empty() {
            ordinal.to_owned()
        } else {
            format!("{ordinal} [{}]", chosen.join(", "))
        };
        let sync = match &written.sync {
            Some(sync) => Some(self.sync(sync)?),
            None => None,
        };
        let update = match &written.update {
            Some(update) => Some((self.effect(update)?, update.span.clone())),
            None => None,
        };
        Ok(Edge {
            source: written.source,
            target: written.target,
            is_controllable: written.is_controllable,
            guard: None,
            alternative: 0,
            sync,
            update,
            suffix,
            origin,
        })
    }

    fn sync(&mut self, written: &ast::Sync) -> Result<Sync> {
        let span = &written.channel.span;
        if let Term::Place(place) = self.term(&written.channel)?
            && let Shape::Channel(kind) = place.kind.shape
        {
            return Ok(Sync {
                channel: self.load(place),
                sends: written.sends,
                is_urgent: kind.is_urgent,
                is_broadcast: kind.is_broadcast,
                span: span.clone(),
            });
        }
        wrong("this is not a channel", span)
    }

    /// A copy of `edge` for each alternative of the guard that isn't plainly false.
    fn guarded_copies(&mut self, edge: &Edge, written: &Expression) -> Result<Vec<Edge>> {
        let span = &written.span;
        let work_before = self.work;
        let guard = self.condition(written, "a guard")?;
        let work = self.work - work_before;
        if edge.sync.as_ref().is_some_and(|sync| sync.is_urgent) && guard.has_clocks() {
            return wrong("an edge on an urgent channel can't test clocks", span);
        }
        let Some(mut alternatives) = guard.alternatives(MAX_ALTERNATIVES) else {
            let message =
                format!("this guard has more than the limit of {MAX_ALTERNATIVES} alternatives");
            return Err(Error::limit(message).at(span.clone()));
        };
        alternatives.retain(|guard| !matches!(guard, Condition::Data(Code::Constant(0))));
        self.spend(alternatives.len().saturating_sub(1) * work, span)?;
        let copy = |(alternative, guard)| Edge {
            guard: Some((guard, span.clone())),
            alternative,
            ..edge.clone()
        };
        Ok((0..).zip(alternatives).map(copy).collect())
    }
}
