//! Reads what a game's files declare: constants, variables, definitions and conditions.

use super::circuit::{Gate, Operator, Wire};
use super::names::{Binding, Names, Term, Type};
use super::variable::Variable;
use crate::base::document::{Data, Entry, Value};
use crate::base::error::{Error, Result};
use crate::expr::scope::Scope;
use crate::plant::sampled::symbolic::field::Time;

/// The most members of a family, and values of an enumeration.
pub const MAX_FAMILY: usize = 1000;
const MAX_VALUE: f64 = 2_147_483_647.0;

/// The values that a variable is declared with.
struct Domain {
    /// A variable that has them, and no name.
    pattern: Variable,
    /// For an enumeration, the term of each symbol.
    symbols: Vec<Term>,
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
            let at_part = |error: Error| error.at(part.span.clone());
            let wire = self.wire(&term, &Type::Condition).map_err(at_part)?;
            check(self, wire).map_err(at_part)?;
            all = self.circuit.binary(Operator::And, all, wire)?;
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
            let members = Binding::Members {
                sizes: head.sizes(),
                now,
                next: Vec::new(),
            };
            self.declare(head.name, members).map_err(at_key)?;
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
        let needed = self.circuit.needed([wire]);
        let mut gates = self.circuit.gates().iter().zip(needed);
        gates.find_map(|(gate, is_needed)| match *gate {
            Gate::Variable(index, Time::Next) if is_needed && counts(&variables[index]) => {
                Some(variables[index].name.as_str())
            }
            _ => None,
        })
    }

    /// Declares the variable or the family `entry`, with numbers from `first` on. They are the
    /// environment's until the caller says otherwise.
    pub(super) fn read_variables(
        &mut self,
        entry: &Entry,
        scope: &mut Scope,
        first: usize,
    ) -> Result<Vec<Variable>> {
        let at_key = |error: Error| error.at(entry.key.clone());
        let head = self.head(&entry.name).map_err(at_key)?;
        let domain = self.read_domain(&entry.value, scope)?;
        let mut variables = Vec::new();
        let mut now = Vec::new();
        let mut next = Vec::new();
        for (name, bound) in head.members() {
            let index = first + variables.len();
            now.push(self.variable_term(index, Time::Now, &domain)?);
            next.push(self.variable_term(index, Time::Next, &domain)?);
            variables.push(Variable {
                name,
                indices: bound.iter().map(|&(_, value)| value).collect(),
                ..domain.pattern.clone()
            });
        }
        let sizes = head.sizes();
        self.declare(head.name, Binding::Members { sizes, now, next })
            .map_err(at_key)?;
        Ok(variables)
    }

    fn variable_term(&mut self, index: usize, time: Time, domain: &Domain) -> Result<Term> {
        let Domain { pattern, symbols } = domain;
        let lo = i128::from(pattern.lo);
        let hi = lo + i128::from(pattern.size) - 1;
        let wire = self.circuit.add(Gate::Variable(index, time), [lo, hi])?;
        let kind = if pattern.is_boolean {
            Type::Condition
        } else {
            Type::Number
        };
        let term = Term { wire, kind };
        if symbols.is_empty() {
            Ok(term)
        } else {
            self.select(&term, 0, symbols)
        }
    }

    fn read_domain(&mut self, value: &Value, scope: &mut Scope) -> Result<Domain> {
        let has_one_key = value.entries().is_ok_and(|entries| entries.len() == 1);
        let pattern = match (value.get("range"), value.get("values")) {
            _ if value.text().is_ok_and(|text| text == "bool") => Variable {
                is_boolean: true,
                ..Variable::counter("", 2)
            },
            (Some(range), _) if has_one_key => read_range(range, scope)?,
            (_, Some(values)) if has_one_key => return self.read_enumeration(values),
            _ => {
                return Err(value.error(
                    "a variable is \"bool\", `{ range = [low, high] }` or \
                     `{ values = [\"a\", \"b\"] }`",
                ));
            }
        };
        Ok(Domain {
            pattern,
            symbols: Vec::new(),
        })
    }

    fn read_enumeration(&mut self, values: &Value) -> Result<Domain> {
        let items = values.list()?;
        if !(1..=MAX_FAMILY).contains(&items.len()) {
            return Err(values.error(format!("an enumeration has from 1 to {MAX_FAMILY} values")));
        }
        let mut pattern = Variable::counter("", items.len() as u64);
        let mut symbols = Vec::new();
        for item in items {
            let name = item
                .text()
                .map_err(|error| error.help("numbers are given by `range = [low, high]`"))?;
            if pattern.symbols.iter().any(|known| known == name) {
                return Err(item.error(format!("`{name}` is listed twice")));
            }
            let number = self
                .symbol(name)
                .map_err(|error| error.at(item.span.clone()))?;
            symbols.push(Term {
                kind: Type::Symbol(vec![number]),
                ..self.number(number)?
            });
            pattern.symbols.push(name.to_owned());
        }
        Ok(Domain { pattern, symbols })
    }
}

/// A variable with no name, and the whole numbers of `range` as its values.
fn read_range(range: &Value, scope: &mut Scope) -> Result<Variable> {
    let [lo, hi] = scope.range(range)?;
    if lo.fract() != 0.0 || hi.fract() != 0.0 {
        return Err(range.error("the ends of this range must be whole numbers"));
    }
    if lo.abs().max(hi.abs()) > MAX_VALUE {
        let message = format!("this range is past the limit of {MAX_VALUE} either way");
        return Err(range.too_large(message));
    }
    Ok(Variable {
        lo: lo as i64,
        ..Variable::counter("", (hi - lo) as u64 + 1)
    })
}
