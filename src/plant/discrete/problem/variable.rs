//! A variable of a discrete game: its values, their codes, and how users write them.

use crate::base::error::Error;
use crate::plant::sampled::trace::{self, Column};

#[derive(Clone, Debug)]
pub struct Variable {
    /// With its indices, as in `state[2]`.
    pub name: String,
    pub indices: Vec<i64>,
    pub is_controlled: bool,
    pub is_boolean: bool,
    /// Its values are the `size` numbers from `lo` on. Those of an enumeration are positions in
    /// `symbols`.
    pub lo: i64,
    pub size: u64,
    pub symbols: Vec<String>,
}

impl Variable {
    /// A variable of the environment that takes the numbers below `size`.
    pub fn counter(name: &str, size: u64) -> Self {
        Self {
            name: name.to_owned(),
            indices: Vec::new(),
            is_controlled: false,
            is_boolean: false,
            lo: 0,
            size,
            symbols: Vec::new(),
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

    /// The error for a value that is not one of the variable's.
    pub fn out_of_range(&self) -> Error {
        Error::input(format!("`{}` must be {}", self.name, self.domain()))
    }

    /// The value as a user writes it. A Boolean is 0 or 1.
    pub fn label(&self, value: f64) -> String {
        self.code(value)
            .and_then(|code| self.symbols.get(code as usize).cloned())
            .unwrap_or(value.to_string())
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
