//! A sampled plant with its requirement: its names, and its states as users write them.

use super::spec::Spec;
use super::trace::Column;
use crate::base::error::{Error, Result};
use crate::expr::Interval;
use crate::expr::scope::Scope;
use crate::ltl::Automaton;
use crate::plant::common::GridAxis;
use std::fmt::Debug;
use std::panic::RefUnwindSafe;

pub trait SampledProblem: Debug + Send + Sync + RefUnwindSafe {
    fn spec(&self) -> &Spec;

    fn scope(&self) -> &Scope;

    fn period(&self) -> f64;

    fn state_names(&self) -> Vec<&str>;

    fn input_names(&self) -> Vec<&str>;

    fn signal_names(&self) -> Vec<&str> {
        Vec::new()
    }

    /// Each disturbance's name and range.
    fn disturbances(&self) -> Vec<(&str, Interval)> {
        Vec::new()
    }

    fn grid(&self) -> Option<Vec<GridAxis>> {
        None
    }

    /// What a trace sets.
    fn columns(&self) -> Vec<&dyn Column>;

    /// How to write the value at position `at` of a state followed by an input.
    fn label(&self, at: usize, value: f64) -> String;

    /// The same, for a command line.
    fn short_label(&self, at: usize, value: f64) -> String {
        self.label(at, value)
    }

    /// The value that the expression `text` gives the state numbered `at`.
    fn value(&self, at: usize, text: &str) -> Result<f64>;

    /// Its value in a start that leaves it out.
    fn default_value(&self, at: usize) -> Option<f64>;

    /// The states of a map, by their names. By default the first two, if there are two.
    fn plane(&self, names: Option<[&str; 2]>) -> Result<Option<[usize; 2]>>;

    fn automaton(&self) -> Result<Automaton> {
        Automaton::of(&self.spec().description, &self.spec().requirement)
    }

    /// A state as `--from` takes it, and perhaps an input, without the noise in their last digits.
    fn describe(&self, state: &[f64], input: Option<&[f64]>) -> String {
        let round = |&value: &f64| format!("{value:.11e}").parse().unwrap_or(value);
        let rounded = |values: &[f64]| values.iter().map(round).collect::<Vec<_>>();
        self.describe_exactly(&rounded(state), input.map(rounded).as_deref())
    }

    /// The same with all digits, so that `--from` reads back the very same state.
    fn describe_exactly(&self, state: &[f64], input: Option<&[f64]>) -> String {
        let names = self.state_names().into_iter().chain(self.input_names());
        let values = state.iter().chain(input.into_iter().flatten());
        let all: Vec<String> = names
            .zip(values)
            .enumerate()
            .map(|(at, (name, &value))| format!("{name}={}", self.short_label(at, value)))
            .collect();
        match all.split_at(state.len()) {
            (state, []) => state.join(","),
            (state, input) => format!("{} with {}", state.join(","), input.join(",")),
        }
    }
}

/// The positions among `names` of the one called `key`, or of all the members of a family of that
/// name.
pub fn members<'a>(key: &str, names: impl Iterator<Item = &'a str> + Clone) -> Result<Vec<usize>> {
    let wanted = key.replace(' ', "");
    let matches = |name: &str| {
        name.strip_prefix(&wanted)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('['))
    };
    let found: Vec<usize> = names
        .clone()
        .enumerate()
        .filter(|(_, name)| matches(name))
        .map(|(at, _)| at)
        .collect();
    if found.is_empty() {
        Err(Error::input(format!("unknown state `{key}`")).suggest(key, names))
    } else {
        Ok(found)
    }
}
