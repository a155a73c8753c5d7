//! The names of a discrete game, and the typed terms that they stand for.

use super::circuit::{Circuit, Operator, Wire};
use crate::base::error::{Error, Result};
use crate::base::syntax::{Text, identifier, is_identifier, symbol};
use crate::ltl::Family;
use std::collections::BTreeMap;

const MAX_MEMBERS: usize = 1 << 16;
const RESERVED: [&str; 3] = ["true", "false", "in"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Type {
    Condition,
    Number,
    /// One of these symbols. Each symbol has a number of its own, whatever list it is in.
    Symbol(Vec<i64>),
}

#[derive(Clone, Debug)]
pub struct Term {
    pub wire: Wire,
    pub kind: Type,
}

#[derive(Clone, Debug)]
pub enum Binding {
    Constant(f64),
    Symbol(i64),
    /// A term for each tuple of indices, the last varying fastest. Variables have next values too.
    Members {
        sizes: Vec<usize>,
        now: Vec<Term>,
        next: Vec<Term>,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Names {
    pub circuit: Circuit,
    pub families: Vec<Family>,
    pub bindings: BTreeMap<String, Binding>,
    pub symbols: Vec<String>,
}

/// A key such as `late`, `state[process]` or `late[i in process]`.
pub struct Head<'a> {
    pub name: &'a str,
    /// Each index's name, which may be empty, and its size.
    pub indices: Vec<(&'a str, usize)>,
}

impl<'a> Head<'a> {
    /// Each member's name, and the values of its indices.
    pub fn members(&self) -> Vec<(String, Vec<(&'a str, i64)>)> {
        let mut all = vec![Vec::new()];
        for &(index, size) in &self.indices {
            let extended = |before: Vec<_>| {
                (1..=size as i64).map(move |value| [&before[..], &[(index, value)]].concat())
            };
            all = all.into_iter().flat_map(extended).collect();
        }
        let named = |values: Vec<_>| (self.member_name(&values), values);
        all.into_iter().map(named).collect()
    }

    fn member_name(&self, values: &[(&str, i64)]) -> String {
        if values.is_empty() {
            return self.name.to_owned();
        }
        let numbers: Vec<String> = values.iter().map(|(_, value)| value.to_string()).collect();
        format!("{}[{}]", self.name, numbers.join(","))
    }

    pub fn sizes(&self) -> Vec<usize> {
        self.indices.iter().map(|&(_, size)| size).collect()
    }
}

impl Names {
    pub fn family(&self, name: &str) -> Result<usize> {
        let unknown = || {
            let error = Error::input(format!("unknown family `{name}`"))
                .help("declare it under [families]");
            error.suggest(
                name,
                self.families.iter().map(|family| family.name.as_str()),
            )
        };
        self.families
            .iter()
            .find(|family| family.name == name)
            .map(|family| family.size)
            .ok_or_else(unknown)
    }

    pub fn head<'a>(&self, key: &'a str) -> Result<Head<'a>> {
        let malformed = || {
            Error::input(format!("`{key}` is not a name")).help(
                "write a name, or for a family of them \"name[family]\" or \"name[i in family]\"",
            )
        };
        let (rest, name) = identifier(key).map_err(|_| malformed())?;
        if rest.is_empty() {
            return Ok(Head {
                name,
                indices: Vec::new(),
            });
        }
        let inside = symbol(&["["], rest)
            .and_then(|inside| inside.strip_suffix(']'))
            .ok_or_else(malformed)?;
        let index = |part: &'a str| match Text(part).finish(Text(part).membership(part)) {
            Ok((index, (family, _))) => Ok((index, self.family(family)?)),
            Err(_) if is_identifier(part) => Ok(("", self.family(part)?)),
            Err(_) => Err(malformed()),
        };
        let parts = inside.split(',').map(str::trim);
        let indices: Vec<_> = parts.map(index).collect::<Result<_>>()?;
        let members: f64 = indices.iter().map(|&(_, size)| size as f64).product();
        if members > MAX_MEMBERS as f64 {
            return Err(Error::limit(format!(
                "`{name}` is past the limit of {MAX_MEMBERS} members"
            )));
        }
        Ok(Head { name, indices })
    }

    pub fn declare(&mut self, name: &str, binding: Binding) -> Result<()> {
        if !is_identifier(name) || RESERVED.contains(&name) {
            return Err(Error::input(format!("`{name}` can't be a name")).help(
                "use a letter or `_`, then letters, digits and `_`; `true`, `false` and `in` \
                 are taken",
            ));
        }
        match self.bindings.insert(name.to_owned(), binding) {
            Some(_) => Err(Error::input(format!("`{name}` is declared twice"))),
            None => Ok(()),
        }
    }

    /// The number of a symbol, which is declared if it is new.
    pub fn symbol(&mut self, name: &str) -> Result<i64> {
        if let Some(&Binding::Symbol(number)) = self.bindings.get(name) {
            return Ok(number);
        }
        self.declare(name, Binding::Symbol(self.symbols.len() as i64))?;
        self.symbols.push(name.to_owned());
        Ok(self.symbols.len() as i64 - 1)
    }

    pub fn number(&mut self, value: i64) -> Result<Term> {
        Ok(Term {
            wire: self.circuit.constant(value)?,
            kind: Type::Number,
        })
    }

    pub fn truth(&mut self, value: bool) -> Result<Term> {
        Ok(Term {
            wire: self.circuit.constant(value.into())?,
            kind: Type::Condition,
        })
    }

    fn describe(&self, kind: &Type) -> String {
        match kind {
            Type::Condition => "a condition".to_owned(),
            Type::Number => "a number".to_owned(),
            Type::Symbol(symbols) => {
                let names: Vec<String> = symbols
                    .iter()
                    .map(|&at| format!("`{}`", self.symbols[at as usize]))
                    .collect();
                names.join(" or ")
            }
        }
    }

    /// The wire of a term of the type `wanted`. A condition serves as a number too.
    pub fn wire(&self, term: &Term, wanted: &Type) -> Result<Wire> {
        if term.kind == *wanted || term.kind == Type::Condition {
            return Ok(term.wire);
        }
        let error = Error::input(format!(
            "expected {}, found {}",
            self.describe(wanted),
            self.describe(&term.kind)
        ));
        Err(if *wanted == Type::Condition {
            error.help("compare it with something, by `==`")
        } else {
            error
        })
    }

    pub fn not(&mut self, a: &Term) -> Result<Term> {
        Ok(Term {
            wire: self.circuit.not(self.wire(a, &Type::Condition)?)?,
            kind: Type::Condition,
        })
    }

    pub fn apply(&mut self, operator: Operator, a: &Term, b: &Term) -> Result<Term> {
        let (operands, kind) = match operator {
            Operator::And | Operator::Or => (Type::Condition, Type::Condition),
            Operator::Less | Operator::Equal => (Type::Number, Type::Condition),
            _ => (Type::Number, Type::Number),
        };
        let (a, b) = match (operator, &a.kind, &b.kind) {
            (Operator::Equal, Type::Symbol(own), Type::Symbol(other))
                if own.iter().any(|one| other.contains(one)) =>
            {
                (a.wire, b.wire)
            }
            (Operator::Equal, Type::Symbol(_), _) | (Operator::Equal, _, Type::Symbol(_)) => {
                let a = self.describe(&a.kind);
                let b = self.describe(&b.kind);
                return Err(Error::input(format!(
                    "these can never be equal: one is {a}, and the other {b}"
                )));
            }
            _ => (self.wire(a, &operands)?, self.wire(b, &operands)?),
        };
        Ok(Term {
            wire: self.circuit.binary(operator, a, b)?,
            kind,
        })
    }

    pub fn choose(&mut self, condition: &Term, yes: &Term, no: &Term) -> Result<Term> {
        let kind = match (&yes.kind, &no.kind) {
            (Type::Symbol(a), Type::Symbol(b)) => {
                let others = b.iter().filter(|one| !a.contains(one));
                Type::Symbol(a.iter().chain(others).copied().collect())
            }
            (Type::Condition, Type::Condition) => Type::Condition,
            _ => {
                self.wire(yes, &Type::Number)?;
                self.wire(no, &Type::Number)?;
                Type::Number
            }
        };
        let condition = self.wire(condition, &Type::Condition)?;
        let wire = self.circuit.choose(condition, yes.wire, no.wire)?;
        Ok(Term { wire, kind })
    }

    /// The one of `items` whose position, counted from `first`, is `index`; the last if none is.
    pub fn select(&mut self, index: &Term, first: i64, items: &[Term]) -> Result<Term> {
        let (last, others) = items.split_last().expect("a family has members");
        if let Some(value) = self.circuit.value(index.wire) {
            let item = usize::try_from(value - first)
                .ok()
                .and_then(|at| items.get(at));
            return Ok(item.unwrap_or(last).clone());
        }
        let mut chosen = last.clone();
        for (at, item) in others.iter().enumerate().rev() {
            let position = self.number(first + at as i64)?;
            let is_here = self.apply(Operator::Equal, index, &position)?;
            chosen = self.choose(&is_here, item, &chosen)?;
        }
        Ok(chosen)
    }
}
