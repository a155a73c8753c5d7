//! Reads a discrete game with its specification.

use super::circuit::{Circuit, Operator, Wire};
use super::model::Rules;
use super::names::{Binding, Names, Term, Type};
use super::variable::Variable;
use crate::base::document::{Data, Value};
use crate::base::error::{Error, Result};
use crate::expr::scope::Scope;
use crate::plant::sampled::problem::members;
use crate::plant::sampled::spec::{NO_TIME_BETWEEN, Sources, Spec, between_samples};
use crate::plant::sampled::trace::Column;

#[derive(Clone, Debug)]
pub struct DiscreteProblem {
    pub spec: Spec,
    pub scope: Scope,
    pub rules: Rules,
    names: Names,
    /// One for each of the requirement's atoms.
    pub atoms: Vec<Wire>,
    pub initial: Option<Wire>,
    /// The names of the controller's next values.
    pub inputs: Vec<String>,
}

impl DiscreteProblem {
    pub fn new(sources: &Sources) -> Result<Self> {
        let mut names = Names::default();
        let mut scope = Scope::default();
        let rules = sources
            .model
            .with_root(|root| Rules::read(root, &mut names, &mut scope, &sources.constants))?;
        sources
            .spec
            .with_root(|root| Self::read(root, sources, rules, names, scope))
    }

    fn read(
        root: &Value,
        sources: &Sources,
        rules: Rules,
        mut names: Names,
        mut scope: Scope,
    ) -> Result<Self> {
        if let Some(signals) = root.get("environment") {
            let error = signals.error("a discrete game has no signals");
            return Err(error.help("declare them as variables, under [environment] in the model"));
        }
        if let Some(flag) = between_samples(root)? {
            return Err(flag.error(NO_TIME_BETWEEN));
        }
        names.read_constants(root, &mut scope, &sources.constants)?;
        names.read_definitions(root.section("predicates")?)?;
        let initial = root
            .get("initial")
            .map(|value| read_initial(value, &mut names, &rules.variables))
            .transpose()?;
        let known = condition_names(&names);
        let families = names.families.clone();
        let atom = |name: &str| {
            let base = name.split('[').next().unwrap_or(name);
            let is_declared = names.bindings.contains_key(base);
            is_declared.then(|| read_atom(name, &mut names, &rules.variables))
        };
        let (spec, atoms) = Spec::read(
            root,
            sources,
            &known,
            "a predicate nor a Boolean variable",
            &families,
            atom,
        )?;
        let inputs = rules
            .controlled()
            .map(|(_, variable)| format!("{}'", variable.name))
            .collect();
        Ok(Self {
            spec,
            scope,
            rules,
            names,
            atoms,
            initial,
            inputs,
        })
    }

    pub fn circuit(&self) -> &Circuit {
        &self.names.circuit
    }

    /// The number of states. Exact up to 2^53.
    pub fn states(&self) -> f64 {
        self.rules
            .variables
            .iter()
            .map(|variable| variable.size as f64)
            .product()
    }

    /// The value that the constant expression `text` gives the variable numbered `index`.
    pub(super) fn constant_value(&self, index: usize, text: &str) -> Result<f64> {
        let variable = &self.rules.variables[index];
        let mut names = self.names.clone();
        let term = names.compile(text, &[])?;
        let value = names
            .circuit
            .value(term.wire)
            .and_then(|value| match term.kind {
                Type::Symbol(_) => variable.value_of(&names.symbols[value as usize]),
                _ => variable.value_of(&value.to_string()),
            });
        value.ok_or_else(|| variable.out_of_range().at(0..text.len()))
    }
}

/// The names that a formula may use as atoms.
fn condition_names(names: &Names) -> Vec<String> {
    let is_condition = |binding: &Binding| match binding {
        Binding::Members { now, .. } => now[0].kind == Type::Condition,
        _ => false,
    };
    let conditions = names
        .bindings
        .iter()
        .filter(|(_, binding)| is_condition(binding));
    conditions.map(|(name, _)| name.clone()).collect()
}

/// An atom may read the state and the controller's move, but not the environment's answer.
fn read_atom(name: &str, names: &mut Names, variables: &[Variable]) -> Result<Wire> {
    let term = names.compile(name, &[])?;
    let wire = names
        .wire(&term, &Type::Condition)
        .map_err(|error| error.help("define a condition on it under [predicates]"))?;
    if let Some(read) = names.next_read(wire, variables, |variable| !variable.is_controlled) {
        let message = format!("`{name}` reads `{read}'`, which belongs to the next step");
        return Err(Error::input(message).help("use `X` in the formula"));
    }
    Ok(wire)
}

/// A condition, a list of conditions, or a table with a value or a range for some variables.
fn read_initial(value: &Value, names: &mut Names, variables: &[Variable]) -> Result<Wire> {
    let check = |names: &Names, wire| match names.next_read(wire, variables, |_| true) {
        Some(name) => Err(Error::input(format!(
            "the initial states can't depend on `{name}'`"
        ))),
        None => Ok(()),
    };
    let Data::Table(entries) = &value.data else {
        return names.condition(value, &check);
    };
    let mut all = names.truth(true)?;
    for entry in entries {
        let known = variables.iter().map(|variable| variable.name.as_str());
        let head = names.head(&entry.name).ok();
        let found = members(head.as_ref().map_or(&entry.name, |head| head.name), known);
        let found = found.map_err(|error| error.at(entry.key.clone()))?;
        for variable in found.into_iter().map(|at| &variables[at]) {
            let indices = head
                .iter()
                .flat_map(|head| &head.indices)
                .map(|index| index.0);
            let bound: Vec<(&str, i64)> = indices.zip(variable.indices.iter().copied()).collect();
            let sides = entry
                .value
                .list()
                .unwrap_or(std::slice::from_ref(&entry.value));
            let sides: Vec<Term> = sides
                .iter()
                .map(|side| names.term(side, &bound))
                .collect::<Result<_>>()?;
            let at_value = |error: Error| error.at(entry.value.span.clone());
            let holds = within(names, variable, &sides).map_err(at_value)?;
            check(names, holds.wire).map_err(at_value)?;
            all = names.apply(Operator::And, &all, &holds)?;
        }
    }
    Ok(all.wire)
}

/// That `variable` is the one of `sides`, or lies between the two.
fn within(names: &mut Names, variable: &Variable, sides: &[Term]) -> Result<Term> {
    let own = names.compile(&variable.name, &[])?;
    let holds = match sides {
        [only] => names.apply(Operator::Equal, &own, only)?,
        [low, high] => {
            let outside = [
                names.apply(Operator::Less, &own, low)?,
                names.apply(Operator::Less, high, &own)?,
            ];
            let outside = names.apply(Operator::Or, &outside[0], &outside[1])?;
            names.not(&outside)?
        }
        _ => return Err(Error::input("expected a value, or a range `[low, high]`")),
    };
    match names.circuit.value(holds.wire) {
        Some(0) => Err(variable.out_of_range()),
        _ => Ok(holds),
    }
}
