//! A discrete game: variables that the controller or the environment owns, and a transition formula for each.

use super::circuit::{Gate, Operator, Wire};
use super::names::{Binding, Names, Term, Type};
use crate::base::document::{Data, Entry, Value};
use crate::base::error::{Error, Result};
use crate::base::syntax::is_identifier;
use crate::bdd::bits_for;
use crate::expr::scope::Scope;
use crate::ltl::Family;
use crate::plant::sampled::trace::{self, Column};

/// Keeps a count of states within a double.
const MAX_BITS: usize = 1000;
const MAX_FAMILY: usize = 1000;
const MAX_VALUE: f64 = 2_147_483_647.0;

#[derive(Clone, Debug)]
pub struct Variable {
    /// With its indices, as in `state[2]`.
    pub name: String,
    pub indices: Vec<i64>,
    pub is_controlled: bool,
    pub is_boolean: bool,
    /// Its values are the `size` numbers from `lo` on. Those of an enumeration are positions in `symbols`.
    pub lo: i64,
    pub size: u64,
    pub symbols: Vec<String>,
}

impl Variable {
    /// A variable of the environment that takes the numbers below `size`.
    pub fn counter(name: &str, size: u64) -> Self {
        let name = name.to_owned();
        let indices = Vec::new();
        let symbols = Vec::new();
        Self {
            name,
            indices,
            is_controlled: false,
            is_boolean: false,
            lo: 0,
            size,
            symbols,
        }
    }

    /// How far `value` is from the first, if it is one of the variable's.
    pub fn code(&self, value: f64) -> Option<u64> {
        let is_in_range = value >= self.lo as f64 && value < self.lo as f64 + self.size as f64;
        (is_in_range && value.fract() == 0.0).then(|| (value as i64 - self.lo) as u64)
    }

    pub fn value(&self, code: u64) -> f64 {
        (self.lo + code as i64) as f64
    }

    /// The value as a user writes it. A Boolean is 0 or 1.
    pub fn label(&self, value: f64) -> String {
        self.code(value)
            .and_then(|code| self.symbols.get(code as usize).cloned())
            .unwrap_or(value.to_string())
    }
}

#[derive(Clone, Debug)]
pub struct Rules {
    pub period: f64,
    pub variables: Vec<Variable>,
    /// The moves of the controller: a condition on the state and its own next values.
    pub controller: Wire,
    /// The moves of the environment: a condition on the state and all next values.
    pub environment: Wire,
}

impl Names {
    /// Declares the constants of `root`, here and in `scope`.
    pub(super) fn read_constants(
        &mut self,
        root: &Value,
        scope: &mut Scope,
        set: &[(String, String)],
    ) -> Result<()> {
        scope.declare_constants(root.section("constants")?, set)?;
        for entry in root.section("constants")? {
            let value = scope.evaluate(&entry.name)?;
            self.declare(&entry.name, Binding::Constant(value))
                .map_err(|error| error.at(entry.key.clone()))?;
        }
        Ok(())
    }

    /// A number, a Boolean, or a string holding an expression.
    pub(super) fn term(&mut self, value: &Value, bound: &[(&str, i64)]) -> Result<Term> {
        match &value.data {
            Data::Text(text, _) => self.compile(text, bound),
            Data::Integer(number) => self.number(*number),
            Data::Flag(flag) => self.truth(*flag),
            _ => Err(value.expected("a whole number, a Boolean, or an expression in a string")),
        }
        .map_err(|error| value.embed(error))
    }

    /// A condition, or a list of them that must all hold. `check` sees each.
    pub(super) fn condition(
        &mut self,
        value: &Value,
        check: &dyn Fn(&Self, Wire) -> Result<()>,
    ) -> Result<Wire> {
        let mut all = self.circuit.constant(1)?;
        for part in value.list().unwrap_or(std::slice::from_ref(value)) {
            let term = self.term(part, &[])?;
            let wire = self
                .wire(&term, &Type::Condition)
                .and_then(|wire| check(self, wire).map(|()| wire));
            all = self.circuit.binary(
                Operator::And,
                all,
                wire.map_err(|error| error.at(part.span.clone()))?,
            )?;
        }
        Ok(all)
    }

    /// Named expressions, each of which may use those above it.
    pub(super) fn read_definitions(&mut self, entries: &[Entry]) -> Result<()> {
        for entry in entries {
            let at_key = |error: Error| error.at(entry.key.clone());
            let head = self.head(&entry.name).map_err(at_key)?;
            let now = head
                .members()
                .iter()
                .map(|(_, bound)| self.term(&entry.value, bound))
                .collect::<Result<_>>()?;
            self.declare(
                head.name,
                Binding::Members {
                    sizes: head.sizes(),
                    now,
                    next: Vec::new(),
                },
            )
            .map_err(at_key)?;
        }
        Ok(())
    }

    /// The first of `variables` whose next value `wire` reads, among those that `counts` accepts.
    pub(super) fn next_read<'v>(
        &self,
        wire: Wire,
        variables: &'v [Variable],
        counts: impl Fn(&Variable) -> bool,
    ) -> Option<&'v str> {
        let read = self
            .circuit
            .gates()
            .iter()
            .zip(self.circuit.needed([wire]))
            .filter_map(|found| match found {
                (&Gate::Variable(index, true), true) => Some(&variables[index]),
                _ => None,
            });
        read.into_iter()
            .find(|variable| counts(variable))
            .map(|variable| variable.name.as_str())
    }

    fn read_variables(
        &mut self,
        entry: &Entry,
        scope: &mut Scope,
        first: usize,
        is_controlled: bool,
    ) -> Result<Vec<Variable>> {
        let at_key = |error: Error| error.at(entry.key.clone());
        let head = self.head(&entry.name).map_err(at_key)?;
        let (pattern, symbols) = self.read_type(&entry.value, scope, is_controlled)?;
        let range = [
            pattern.lo.into(),
            i128::from(pattern.lo) + i128::from(pattern.size) - 1,
        ];
        let mut variables = Vec::new();
        let mut terms = [Vec::new(), Vec::new()];
        for (name, bound) in head.members() {
            for (terms, is_next) in terms.iter_mut().zip([false, true]) {
                let wire = self
                    .circuit
                    .add(Gate::Variable(first + variables.len(), is_next), range)?;
                let term = Term {
                    wire,
                    kind: if pattern.is_boolean {
                        Type::Condition
                    } else {
                        Type::Number
                    },
                };
                terms.push(if symbols.is_empty() {
                    term
                } else {
                    self.select(&term, 0, &symbols)?
                });
            }
            variables.push(Variable {
                name,
                indices: bound.iter().map(|index| index.1).collect(),
                ..pattern.clone()
            });
        }
        let [now, next] = terms;
        self.declare(
            head.name,
            Binding::Members {
                sizes: head.sizes(),
                now,
                next,
            },
        )
        .map_err(at_key)?;
        Ok(variables)
    }

    /// A variable with no name, and the terms of its symbols.
    fn read_type(
        &mut self,
        value: &Value,
        scope: &mut Scope,
        is_controlled: bool,
    ) -> Result<(Variable, Vec<Term>)> {
        let mut variable = Variable {
            is_controlled,
            ..Variable::counter("", 2)
        };
        let mut terms = Vec::new();
        match (
            value.entries().map_or(0, <[_]>::len),
            value.get("range"),
            value.get("values"),
        ) {
            _ if value.text().is_ok_and(|text| text == "bool") => variable.is_boolean = true,
            (1, Some(range), _) => {
                let [lo, hi] = scope.range(range)?;
                if lo.fract() != 0.0 || hi.fract() != 0.0 {
                    return Err(range.error("the ends of this range must be whole numbers"));
                }
                if lo.abs().max(hi.abs()) > MAX_VALUE {
                    return Err(range.too_large(format!(
                        "this range is past the limit of {MAX_VALUE} either way"
                    )));
                }
                variable.lo = lo as i64;
                variable.size = (hi - lo) as u64 + 1;
            }
            (1, _, Some(values)) if (1..=MAX_FAMILY).contains(&values.list()?.len()) => {
                for item in values.list()? {
                    let name = item.text().map_err(|error| {
                        error.help("numbers are given by `range = [low, high]`")
                    })?;
                    if variable.symbols.iter().any(|known| known == name) {
                        return Err(item.error(format!("`{name}` is listed twice")));
                    }
                    let number = self
                        .symbol(name)
                        .map_err(|error| error.at(item.span.clone()))?;
                    terms.push(Term {
                        kind: Type::Symbol(vec![number]),
                        ..self.number(number)?
                    });
                    variable.symbols.push(name.to_owned());
                }
                variable.size = terms.len() as u64;
            }
            (1, _, Some(values)) => {
                return Err(
                    values.error(format!("an enumeration has from 1 to {MAX_FAMILY} values"))
                );
            }
            _ => {
                return Err(
                    value.error("a variable is \"bool\", `{ range = [low, high] }` or `{ values = [\"a\", \"b\"] }`")
                );
            }
        }
        Ok((variable, terms))
    }
}

impl Rules {
    pub(super) fn read(
        root: &Value,
        names: &mut Names,
        scope: &mut Scope,
        set: &[(String, String)],
    ) -> Result<Self> {
        let sections = [
            "constants",
            "families",
            "controller",
            "environment",
            "definitions",
            "transitions",
        ];
        root.allow_only(&[&["kind", "period"], &sections[..]].concat())?;
        names.read_constants(root, scope, set)?;
        let period = root
            .get("period")
            .map_or(Ok(1.0), |period| scope.positive(period))?;
        for entry in root.section("families")? {
            if !is_identifier(&entry.name) {
                return Err(entry.error(format!("`{}` is not a name", entry.name)));
            }
            names.families.push(Family {
                name: entry.name.clone(),
                size: scope.count(&entry.value, MAX_FAMILY, "members")?,
            });
        }
        let mut variables: Vec<Variable> = Vec::new();
        for owner in root
            .entries()?
            .iter()
            .filter(|owner| ["controller", "environment"].contains(&&*owner.name))
        {
            for entry in owner.value.entries()? {
                variables.extend(names.read_variables(
                    entry,
                    scope,
                    variables.len(),
                    owner.name == "controller",
                )?);
                if variables
                    .iter()
                    .map(|variable| bits_for(variable.size as usize).max(1))
                    .sum::<usize>()
                    > MAX_BITS
                {
                    return Err(entry.value.too_large(format!(
                        "the game's state is past the limit of {MAX_BITS} bits"
                    )));
                }
            }
        }
        if variables.is_empty() {
            return Err(root.error("a game needs a variable, under [controller] or [environment]"));
        }
        names.read_definitions(root.section("definitions")?)?;

        let transitions = root.get("transitions");
        transitions.map_or(Ok(()), |table| {
            table.allow_only(&["controller", "environment"])
        })?;
        let mut moves = |player: &str| {
            let check = |names: &Names, wire| match names
                .next_read(wire, &variables, |variable| !variable.is_controlled)
            {
                Some(name) if player == "controller" => Err(Error::input(format!(
                    "the controller can't see `{name}'`: the environment chooses it"
                ))),
                _ => Ok(()),
            };
            match transitions.and_then(|table| table.get(player)) {
                Some(value) => names.condition(value, &check),
                None => names.circuit.constant(1),
            }
        };
        Ok(Self {
            period,
            controller: moves("controller")?,
            environment: moves("environment")?,
            variables,
        })
    }
}

/// A trace may leave a variable open.
impl Column for Variable {
    fn name(&self) -> &str {
        &self.name
    }

    fn domain(&self) -> String {
        match &self.symbols[..] {
            _ if self.is_boolean => "0, 1, true or false".to_owned(),
            [] => format!(
                "a whole number from {} to {}",
                self.lo,
                self.value(self.size - 1)
            ),
            symbols => format!("one of {}", symbols.join(", ")),
        }
    }

    fn admits(&self, value: f64) -> bool {
        value.is_nan() || self.code(value).is_some()
    }

    fn value_of(&self, field: &str) -> Option<f64> {
        let value = match &self.symbols[..] {
            _ if field.is_empty() => return Some(f64::NAN),
            _ if self.is_boolean => trace::truth(field),
            [] => trace::number(field),
            symbols => symbols
                .iter()
                .position(|symbol| symbol == field)
                .map(|at| at as f64),
        };
        value.filter(|&value| self.code(value).is_some())
    }
}
