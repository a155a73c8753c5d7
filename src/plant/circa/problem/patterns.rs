//! Names with indices.
//!
//! `{i}` in a name stands for each value of the index `i`. Inside a transition whose name has it,
//! it is that value.

use crate::base::error::{Error, Result};
use std::ops::{Range, RangeInclusive};

const MAX_NAMES: usize = 4096;

/// The indices that have been given a value, each by its place in [`Indices`].
#[derive(Clone, Default)]
pub struct Binding(Vec<(usize, i32)>);

impl Binding {
    fn get(&self, index: usize) -> Option<i32> {
        let &(_, value) = self.0.iter().find(|&&(known, _)| known == index)?;
        Some(value)
    }

    fn with(&self, index: usize, value: i32) -> Self {
        let mut binding = self.clone();
        binding.0.push((index, value));
        binding
    }
}

/// The `[indices]` of a model.
#[derive(Default)]
pub struct Indices(Vec<(String, RangeInclusive<i32>)>);

impl Indices {
    pub fn declare(&mut self, name: String, values: RangeInclusive<i32>) {
        self.0.push((name, values));
    }

    /// The names that `pattern` stands for, each with `bound` and the indices that it adds.
    pub fn expand(
        &self,
        pattern: &str,
        bound: &Binding,
        span: &Range<usize>,
    ) -> Result<Vec<(String, Binding)>> {
        let mut names = vec![(pattern.to_owned(), bound.clone())];
        for (index, (name, range)) in self.0.iter().enumerate() {
            let hole = format!("{{{name}}}");
            if !pattern.contains(&hole) {
                continue;
            }
            let values = bound
                .get(index)
                .map_or(range.clone(), |value| value..=value);
            if names.len() * values.clone().count() > MAX_NAMES {
                let error = Error::limit(format!("this stands for more than {MAX_NAMES} names"));
                return Err(error.at(span.clone()));
            }
            for (text, binding) in std::mem::take(&mut names) {
                for value in values.clone() {
                    let filled = text.replace(&hole, &value.to_string());
                    names.push((filled, binding.with(index, value)));
                }
            }
        }
        if let Some((text, _)) = names.iter().find(|(text, _)| !is_name(text)) {
            let error = Error::input(format!("`{}` is not a name", text.escape_debug()));
            return Err(error
                .at(span.clone())
                .help("use letters, digits, `_`, and `{i}` for an `i` of `[indices]`"));
        }
        Ok(names)
    }
}

fn is_name(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}
