//! A problem of any sampled kind, as the library's users see it.

use super::discrete::{DiscreteProblem, members};
use super::document::Source;
use super::grid::GridProblem;
use super::scope::Scope;
use super::spec::{Sources, Spec};
use super::trace::{self, Column, Trace};
use crate::error::{Error, Result};
use std::path::Path;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub enum Kind {
    Grid(Arc<GridProblem>),
    Discrete(Arc<DiscreteProblem>),
}

/// A plant and a requirement, read and checked. The plant is an ODE, a map or a discrete game.
///
/// A game's state has all its variables, and its input the next values of the controller's. A Boolean
/// is 0 or 1, and a value of an enumeration is its position, from 0.
#[derive(Clone, Debug)]
pub struct Problem(pub(crate) Kind);

impl Problem {
    /// Reads a specification file and the files that it names.
    pub fn load(spec: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(spec, &[])
    }

    /// Like [`load`](Self::load), with some constants replaced. Each pair is a name and an expression.
    pub fn load_with(spec: impl AsRef<Path>, constants: &[(String, String)]) -> Result<Self> {
        Self::from_sources(&Sources::beside(
            Source::read(spec.as_ref())?,
            spec.as_ref(),
            constants,
        )?)
    }

    pub(crate) fn from_sources(sources: &Sources) -> Result<Self> {
        let is_discrete = sources.model.with_root(|root| match root.get("kind") {
            Some(kind) => match kind.text()? {
                known @ ("ode" | "map" | "discrete") => Ok(known == "discrete"),
                other => Err(kind
                    .error(format!("unknown kind `{other}`"))
                    .suggest(other, ["ode", "map", "discrete"])),
            },
            None if root.get("formula").is_some() => {
                Err(root.error("expected a model, but this is a specification"))
            }
            None => Ok(false),
        })?;
        let problem = Self(if is_discrete {
            Kind::Discrete(DiscreteProblem::new(sources)?.into())
        } else {
            Kind::Grid(GridProblem::new(sources)?.into())
        });
        for (name, _) in &sources.constants {
            if !problem.scope().constants().any(|known| known == name) {
                let error = Error::input(format!("can't set `{name}`: there is no such constant"));
                return Err(error.suggest(name, problem.scope().constants()));
            }
        }
        Ok(problem)
    }

    pub(crate) fn spec(&self) -> &Spec {
        match &self.0 {
            Kind::Grid(grid) => &grid.spec,
            Kind::Discrete(game) => &game.spec,
        }
    }

    pub(super) fn scope(&self) -> &Scope {
        match &self.0 {
            Kind::Grid(grid) => &grid.scope,
            Kind::Discrete(game) => &game.scope,
        }
    }

    /// The files that it was read from, as they were named.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        let Sources {
            spec,
            model,
            automaton,
            ..
        } = &self.spec().sources;
        [spec, model]
            .into_iter()
            .chain(automaton)
            .map(|source| Path::new(&source.name))
    }

    /// The formula as written, with the automaton's file and the assumption if there are any.
    pub fn formula(&self) -> &str {
        &self.spec().description
    }

    /// The sampling time.
    pub fn period(&self) -> f64 {
        match &self.0 {
            Kind::Grid(grid) => grid.model.period,
            Kind::Discrete(game) => game.rules.period,
        }
    }

    /// The states' names, in the order of every state vector.
    pub fn states(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        let names: Vec<&str> = match &self.0 {
            Kind::Grid(grid) => grid.model.state_names().collect(),
            Kind::Discrete(game) => game
                .rules
                .variables
                .iter()
                .map(|variable| variable.name.as_str())
                .collect(),
        };
        names.into_iter()
    }

    /// The inputs' names, in the order of every input vector.
    pub fn inputs(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        let names: Vec<&str> = match &self.0 {
            Kind::Grid(grid) => grid.model.input_names().collect(),
            Kind::Discrete(game) => game.inputs.iter().map(String::as_str).collect(),
        };
        names.into_iter()
    }

    /// The environment signals' names, in the order of every signal vector. A discrete game has none.
    pub fn signals(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        let names: &[String] = if let Kind::Grid(grid) = &self.0 {
            &grid.signals
        } else {
            &[]
        };
        names.iter().map(String::as_str)
    }

    /// How to write the value at position `at` of a state followed by an input.
    pub(crate) fn label(&self, at: usize, value: f64) -> String {
        let Kind::Discrete(game) = &self.0 else {
            return value.to_string();
        };
        let mut variables = game
            .rules
            .variables
            .iter()
            .chain(game.rules.owned(true).map(|(_, variable)| variable));
        variables
            .nth(at)
            .map_or(value.to_string(), |variable| variable.label(value))
    }

    /// A state as `--from` takes it, and perhaps an input, without the noise in their last digits.
    pub(crate) fn describe(&self, state: &[f64], input: Option<&[f64]>) -> String {
        let round = |&value: &f64| format!("{value:.11e}").parse().unwrap_or(value);
        let rounded = |values: &[f64]| values.iter().map(round).collect::<Vec<_>>();
        self.describe_exactly(&rounded(state), input.map(rounded).as_deref())
    }

    /// The same with all digits, so that `--from` reads back the very same state.
    pub(crate) fn describe_exactly(&self, state: &[f64], input: Option<&[f64]>) -> String {
        let label = |at: usize, value: f64| match self.0 {
            // The double below zero has over 300 decimals.
            Kind::Grid(_) if value != 0.0 && value.abs() < 1e-9 => format!("{value:e}"),
            _ => self.label(at, value),
        };
        let each = self
            .states()
            .chain(self.inputs())
            .zip(state.iter().chain(input.into_iter().flatten()))
            .enumerate();
        let all: Vec<String> = each
            .map(|(at, (name, &value))| format!("{name}={}", label(at, value)))
            .collect();
        match all.split_at(state.len()) {
            (state, []) => state.join(","),
            (state, input) => format!("{} with {}", state.join(","), input.join(",")),
        }
    }

    /// A state from text such as `x=1,theta=pi/2`. A state left out takes the middle of `[initial]`. In a
    /// discrete game it is NaN, which leaves it to the simulation, and a family's name sets all its members.
    pub fn parse_state(&self, text: &str) -> Result<Vec<f64>> {
        let (mut given, mut depth) = (vec![None; self.states().len()], 0);
        let outer_comma = |c: char| {
            depth += i32::from("([".contains(c)) - i32::from(")]".contains(c));
            c == ',' && depth == 0
        };
        for part in text
            .split(outer_comma)
            .filter(|part| !part.trim().is_empty())
        {
            let Some((name, value)) = part
                .split_once('=')
                .map(|(name, value)| (name.trim(), value))
            else {
                return Err(Error::input(format!(
                    "expected NAME=VALUE in the start, found `{part}`"
                )));
            };
            for at in members(name, self.states())? {
                let number = self
                    .value(at, value)
                    .map_err(|error| error.locate(&format!("the start of `{name}`"), value))?;
                if given[at].replace(number).is_some() {
                    return Err(Error::input(format!("the start gives `{name}` twice")));
                }
            }
        }
        self.complete_state(&given)
    }

    /// The value that the expression `text` gives the state numbered `at`.
    pub(super) fn value(&self, at: usize, text: &str) -> Result<f64> {
        match &self.0 {
            Kind::Grid(grid) => grid.scope.clone().evaluate(text),
            Kind::Discrete(game) => game.value(at, text),
        }
    }

    pub(super) fn complete_state(&self, given: &[Option<f64>]) -> Result<Vec<f64>> {
        let help = "give it in `--from` or the scenario's `start`, or bound it in the specification's [initial]";
        let fallback = |at: usize| match &self.0 {
            Kind::Grid(grid) => grid.initial.as_ref().and_then(|initial| initial.middle[at]),
            Kind::Discrete(_) => Some(f64::NAN),
        };
        let missing =
            |name| Error::input(format!("the start has no value for `{name}`")).help(help);
        self.states()
            .enumerate()
            .map(|(at, name)| given[at].or(fallback(at)).ok_or_else(|| missing(name)))
            .collect()
    }

    /// What the environment sets: the signals, or a game's variables.
    pub(super) fn columns(&self) -> Vec<Column<'_>> {
        match &self.0 {
            Kind::Grid(grid) => grid
                .signals
                .iter()
                .map(|name| Column::Signal(name))
                .collect(),
            Kind::Discrete(game) => game
                .rules
                .owned(false)
                .map(|(_, variable)| Column::Variable(variable))
                .collect(),
        }
    }

    /// Reads a trace for [`Setup::environment`](crate::Setup::environment) from a CSV file.
    pub fn read_trace(&self, path: impl AsRef<Path>) -> Result<Trace> {
        trace::read(&Source::read(path.as_ref())?, &self.columns())
    }

    /// The axes of a map, by their names; by default the first two.
    pub(crate) fn plane(&self, names: Option<[&str; 2]>) -> Result<Option<[usize; 2]>> {
        let find = |name: &str| {
            let unknown = || {
                Error::input(format!("unknown state `{name}` to plot")).suggest(name, self.states())
            };
            self.states()
                .position(|known| known == name)
                .ok_or_else(unknown)
        };
        match names {
            Some(_) if matches!(self.0, Kind::Discrete(_)) => {
                Err(Error::input("a discrete game has a timeline, but no map"))
            }
            Some([a, b]) if a == b => Err(Error::input("a map needs two different states")),
            Some([a, b]) => Ok(Some([find(a)?, find(b)?])),
            None => Ok((self.states().len() > 1).then_some([0, 1])),
        }
    }
}
