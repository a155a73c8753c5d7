//! The names that expressions may use, and the numbers written with them.

use super::{Expression, Graph, Numbers, Term, is_reserved, unknown_name};
use crate::base::document::{Data, Entry, Value};
use crate::base::error::{Error, Result};
use crate::base::syntax::is_identifier;
use std::collections::BTreeMap;

#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub graph: Graph,
    names: BTreeMap<String, Term>,
    constants: Vec<String>,
}

impl Scope {
    pub fn constants(&self) -> impl Iterator<Item = &str> {
        self.constants.iter().map(String::as_str)
    }

    pub fn declare(&mut self, entry: &Entry, term: Term) -> Result<()> {
        let name = &entry.name;
        if !is_identifier(name) {
            return Err(entry
                .error(format!("`{name}` is not a name"))
                .help("use a letter or `_`, then letters, digits and `_`"));
        }
        if is_reserved(name) {
            return Err(entry.error(format!("`{name}` is built in, and can't be declared")));
        }
        match self.names.insert(name.clone(), term) {
            Some(_) => Err(entry.error(format!("`{name}` is declared twice"))),
            None => Ok(()),
        }
    }

    /// Declares constants in order. The last of `overrides` to name one replaces its value.
    pub fn declare_constants(
        &mut self,
        entries: &[Entry],
        overrides: &[(String, String)],
    ) -> Result<()> {
        for entry in entries {
            let mut value = self.number(&entry.value)?;
            if let Some((name, text)) = overrides.iter().rfind(|(name, _)| *name == entry.name) {
                value = self
                    .evaluate(text)
                    .map_err(|error| error.locate(&format!("the value set for `{name}`"), text))?;
            }
            let term = self.graph.number(value);
            self.declare(entry, term)?;
            self.constants.push(entry.name.clone());
        }
        Ok(())
    }

    /// Declares named subexpressions, which may use each other in any order.
    pub fn declare_definitions(&mut self, entries: &[Entry]) -> Result<()> {
        let users = self.users(entries)?;
        // For each definition, how many of its uses of others are not declared yet.
        let mut waiting = vec![0; entries.len()];
        for &user in users.iter().flatten() {
            waiting[user] += 1;
        }
        let mut ready: Vec<usize> = (0..entries.len())
            .rev()
            .filter(|&at| waiting[at] == 0)
            .collect();
        while let Some(at) = ready.pop() {
            let term = self.term(&entries[at].value)?;
            self.declare(&entries[at], term)?;
            for &user in &users[at] {
                waiting[user] -= 1;
                if waiting[user] == 0 {
                    ready.push(user);
                }
            }
        }
        let Some(stuck) = waiting.iter().position(|&uses| uses > 0) else {
            return Ok(());
        };
        let entry = &entries[stuck];
        Err(entry.error(format!(
            "`{}` depends on a cycle of definitions",
            entry.name
        )))
    }

    /// For each of the definitions `entries`, those that use it, once for each use.
    fn users(&self, entries: &[Entry]) -> Result<Vec<Vec<usize>>> {
        let names = entries.iter().map(|entry| entry.name.as_str());
        let position: BTreeMap<&str, usize> = names.zip(0..).collect();
        let mut users = vec![Vec::new(); entries.len()];
        for (user, entry) in entries.iter().enumerate() {
            let Data::Text(text, _) = &entry.value.data else {
                continue;
            };
            let expression = Expression::parse(text).map_err(|error| entry.value.embed(error))?;
            for name in expression.names() {
                if self.names.contains_key(name) {
                    continue;
                }
                let Some(&used) = position.get(name) else {
                    let declared = self.names.keys().map(String::as_str);
                    let known = declared.chain(position.keys().copied());
                    return Err(entry.value.embed(unknown_name(name, Numbers::Real, known)));
                };
                users[used].push(user);
            }
        }
        Ok(users)
    }

    pub fn compile(&mut self, text: &str) -> Result<Term> {
        self.graph.compile(&Expression::parse(text)?, |name| {
            let known = self.names.keys().map(String::as_str).chain(["pi"]);
            self.names
                .get(name)
                .copied()
                .ok_or_else(|| unknown_name(name, Numbers::Real, known))
        })
    }

    /// A number, or a string holding any expression.
    pub fn term(&mut self, value: &Value) -> Result<Term> {
        match &value.data {
            Data::Text(text, _) => self.compile(text).map_err(|error| value.embed(error)),
            _ => self.number(value).map(|number| self.graph.number(number)),
        }
    }

    /// The finite value of an expression over the constants.
    pub fn evaluate(&mut self, text: &str) -> Result<f64> {
        let term = self.compile(text)?;
        let problem = match self.graph.value(term) {
            Some(value) if value.is_finite() => return Ok(value),
            Some(_) => "this has no finite value",
            None => "this must be constant, but it reads a state, an input or a disturbance",
        };
        Err(Error::input(problem).at(0..text.len()))
    }

    /// A finite number, or a string holding an expression over the constants.
    pub fn number(&mut self, value: &Value) -> Result<f64> {
        match &value.data {
            Data::Integer(number) => Ok(*number as f64),
            Data::Float(number) if number.is_finite() => Ok(*number),
            Data::Float(_) => Err(value.error("this must be a finite number")),
            Data::Text(text, _) => self.evaluate(text).map_err(|error| value.embed(error)),
            _ => Err(value.expected("a number, or an expression in a string")),
        }
    }

    pub fn positive(&mut self, value: &Value) -> Result<f64> {
        let number = self.number(value)?;
        if number > 0.0 {
            Ok(number)
        } else {
            Err(value.error(format!("this must be positive, not {number}")))
        }
    }

    /// A whole number from 1 to `limit`, counting `what`.
    pub fn count(&mut self, value: &Value, limit: usize, what: &str) -> Result<usize> {
        let number = self.positive(value)?;
        if number.round() > limit as f64 {
            return Err(value.too_large(format!("{number} is past the limit of {limit} {what}")));
        }
        if (number - number.round()).abs() > 1e-12 * number {
            return Err(value.error(format!("this must be a whole number, not {number}")));
        }
        Ok(number.round() as usize)
    }

    /// `[low, high]`, in order.
    pub fn range(&mut self, value: &Value) -> Result<[f64; 2]> {
        self.ends(value, Self::number)
    }

    /// A range whose ends may be infinite, or one number for both ends.
    pub fn side(&mut self, value: &Value) -> Result<[f64; 2]> {
        match value.data {
            Data::List(_) => self.ends(value, |scope, end| match end.data {
                Data::Float(number) if number.is_infinite() => Ok(number),
                _ => scope.number(end),
            }),
            _ => self.number(value).map(|number| [number; 2]),
        }
    }

    fn ends(
        &mut self,
        value: &Value,
        end: impl Fn(&mut Self, &Value) -> Result<f64>,
    ) -> Result<[f64; 2]> {
        let Ok([low, high]) = value.list() else {
            return Err(value.error("expected a range of two numbers, `[low, high]`"));
        };
        let low = end(self, low)?;
        let high = end(self, high)?;
        if low > high || low == f64::INFINITY || high == f64::NEG_INFINITY {
            return Err(value.error(format!(
                "this range is empty: it runs from {low} down to {high}"
            )));
        }
        Ok([low, high])
    }
}
