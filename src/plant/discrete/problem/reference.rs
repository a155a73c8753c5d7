//! What a name in an expression stands for, given its indices and its prime.

use super::names::{Binding, Names, Term, Type};
use crate::base::error::{Error, Result};
use crate::expr::{Numbers, unknown_name};
use crate::plant::sampled::symbolic::field::Time;

pub struct Reference<'a> {
    pub name: &'a str,
    pub indices: Vec<Term>,
    pub time: Time,
    /// Whether a constant guard discards it, so that its indices may be out of range.
    pub is_unused: bool,
}

impl Reference<'_> {
    pub fn resolve(&self, names: &mut Names) -> Result<Term> {
        let name = self.name;
        let is_next = self.time == Time::Next;
        let wrong = |cause: &str| Err(Error::input(format!("`{name}` {cause}")));
        let (sizes, members) = match names.bindings.get(name) {
            Some(Binding::Members { sizes, next, .. }) if is_next && !next.is_empty() => {
                (sizes, next)
            }
            Some(_) if is_next => return wrong("is no variable, so it has no next value"),
            Some(Binding::Members { sizes, now, .. }) => (sizes, now),
            Some(_) if !self.indices.is_empty() => return wrong("takes no index"),
            Some(&Binding::Symbol(number)) => {
                return Ok(Term {
                    kind: Type::Symbol(vec![number]),
                    ..names.number(number)?
                });
            }
            Some(&Binding::Constant(value)) if value.fract() == 0.0 => {
                return names.number(value as i64);
            }
            Some(Binding::Constant(value)) => {
                return wrong(&format!("is {value}, not a whole number"));
            }
            None => {
                let known = names.bindings.keys().map(String::as_str);
                return Err(unknown_name(name, Numbers::Whole, known));
            }
        };
        let given = self.indices.len();
        if given != sizes.len() {
            return wrong(&format!("takes {} indices, not {given}", sizes.len()));
        }
        let mut members = &members[..];
        let mut open = Vec::new();
        for (index, &size) in self.indices.iter().zip(sizes) {
            let [lo, hi] = self.index_range(names, index, size)?;
            // Leading constant indices narrow the members down, so that reading one costs no more
            // than it must.
            if lo == hi && open.is_empty() {
                let stride = members.len() / size;
                members = &members[(lo.clamp(1, size as i64) as usize - 1) * stride..][..stride];
            } else {
                open.push((index, size));
            }
        }
        let mut members = members.to_vec();
        for (index, size) in open.into_iter().rev() {
            members = members
                .chunks(size)
                .map(|row| names.select(index, 1, row))
                .collect::<Result<_>>()?;
        }
        Ok(members.remove(0))
    }

    /// The values that `index` can have. Unless it is unused, they must lie from 1 to `size`.
    fn index_range(&self, names: &Names, index: &Term, size: usize) -> Result<[i64; 2]> {
        let [lo, hi] = names.circuit.range(names.wire(index, &Type::Number)?);
        if (lo >= 1 && hi <= size as i64) || self.is_unused {
            return Ok([lo, hi]);
        }
        let name = self.name;
        let value = if lo < 1 { lo } else { hi };
        let error = Error::input(format!(
            "the indices of `{name}` run from 1 to {size}, but this can be {value}"
        ));
        Err(error.help(
            "keep it in range with `min`, `max` or `%`, or guard it with a test of constants and \
             indices",
        ))
    }
}
