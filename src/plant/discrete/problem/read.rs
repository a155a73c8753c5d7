//! Reads a discrete game with its specification.

use super::circuit::{Circuit, Operator, Wire};
use super::model::{Rules, Variable};
use crate::plant::sampled::trace::Column;

use super::names::{Binding, Names, Term, Type};
use crate::base::document::{Data, Value};
use crate::base::error::{Error, Result};
use crate::expr::scope::Scope;
use crate::plant::sampled::problem::members;
use crate::plant::sampled::spec::{NO_TIME_BETWEEN, Sources, Spec, between_samples};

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
        let is_condition = |binding: &Binding| matches!(binding, Binding::Members { now, .. } if now[0].kind == Type::Condition);
        let known: Vec<String> = names
            .bindings
            .iter()
            .filter(|found| is_condition(found.1))
            .map(|found| found.0.clone())
            .collect();
        let families = names.families.clone();
        let atom = |name: &str| {
            let base = name.split('[').next().unwrap_or(name);
            names.bindings.contains_key(base).then(|| {
                let term = names.compile(name, &[])?;
                let wire = names
                    .wire(&term, &Type::Condition)
                    .map_err(|error| error.help("define a condition on it under [predicates]"))?;
                match names.next_read(wire, &rules.variables, |variable| !variable.is_controlled) {
                    Some(read) => Err(Error::input(format!(
                        "`{name}` reads `{read}'`, which belongs to the next step"
                    ))
                    .help("use `X` in the formula")),
                    None => Ok(wire),
                }
            })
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
            .owned(true)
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
        value.ok_or_else(|| {
            Error::input(format!("`{}` must be {}", variable.name, variable.domain()))
                .at(0..text.len())
        })
    }
}

impl Rules {
    /// The variables of the controller, or else those of the environment, each with its number.
    pub fn owned(&self, by_controller: bool) -> impl Iterator<Item = (usize, &Variable)> + Clone {
        self.variables
            .iter()
            .enumerate()
            .filter(move |(_, variable)| variable.is_controlled == by_controller)
    }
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
            let holds = within(names, variable, &sides)
                .and_then(|holds| check(names, holds.wire).map(|()| holds));
            all = names.apply(
                Operator::And,
                &all,
                &holds.map_err(|error| error.at(entry.value.span.clone()))?,
            )?;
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
        Some(0) => Err(Error::input(format!(
            "`{}` must be {}",
            variable.name,
            variable.domain()
        ))),
        _ => Ok(holds),
    }
}
