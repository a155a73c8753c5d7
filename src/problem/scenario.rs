//! How to simulate a problem's closed loop, from a scenario file or from arguments.

use super::document::{Data, Source, Value};
use super::spec::Problem;
use super::trace::{self, Trace};
use crate::error::{Error, Result};
use std::path::{Path, PathBuf};
use std::str::FromStr;

const MAX_STEPS: usize = 1_000_000;

/// How a simulation draws a disturbance or a measurement error from its range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Perturbation {
    /// The middle of the range.
    None,
    /// Uniformly.
    Random,
    /// One end or the other, at random.
    Extreme,
}

impl FromStr for Perturbation {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "none" => Ok(Self::None),
            "random" => Ok(Self::Random),
            "extreme" => Ok(Self::Extreme),
            _ => Err(Error::input(format!("unknown mode `{text}`")).suggest(text, ["none", "random", "extreme"])),
        }
    }
}

/// The settings of one simulation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// The state at the first sample.
    pub start: Vec<f64>,
    /// The most periods to simulate. By default the trace's length or 200, and enough to meet the goal.
    pub steps: Option<usize>,
    /// Seeds everything that is drawn at random.
    pub seed: u64,
    /// The signals at each sample; the last row stays in force. If empty, they are drawn at random.
    pub environment: Vec<Vec<bool>>,
    /// How disturbances are drawn. The default is [`Perturbation::Random`].
    pub disturbance: Perturbation,
    /// Disturbances held at one value instead, by name.
    pub held_disturbances: Vec<(String, f64)>,
    /// How measurement errors are drawn. The default is [`Perturbation::None`].
    pub noise: Perturbation,
}

impl Setup {
    /// The default settings, from the state `start`.
    pub fn new(start: Vec<f64>) -> Self {
        Self {
            start,
            steps: None,
            seed: 0,
            environment: Vec::new(),
            disturbance: Perturbation::Random,
            held_disturbances: Vec::new(),
            noise: Perturbation::None,
        }
    }

    /// Fails if the settings don't fit `problem`.
    pub(crate) fn check(&self, problem: &Problem) -> Result<()> {
        if self.steps.is_some_and(|steps| steps > MAX_STEPS) {
            return Err(Error::limit(format!("the simulation is past the limit of {MAX_STEPS} steps")));
        }
        if self.start.len() != problem.model.axes.len() {
            return Err(Error::input(format!("the start needs {} values", problem.model.axes.len())));
        }
        if self.environment.iter().any(|row| row.len() != problem.signals.len()) {
            return Err(Error::input(format!("each row of the trace needs {} signals", problem.signals.len())));
        }
        self.held_disturbances.iter().try_for_each(|(name, value)| problem.check_disturbance(name, *value))
    }
}

impl Problem {
    /// A state from text such as `x=1,theta=pi/2`. A state left out takes the middle of `[initial]`.
    pub fn parse_state(&self, text: &str) -> Result<Vec<f64>> {
        let mut given = vec![None; self.model.axes.len()];
        let mut depth = 0;
        let outer_comma = |c: char| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            c == ',' && depth == 0
        };
        for part in text.split(outer_comma).filter(|part| !part.trim().is_empty()) {
            let Some((name, value)) = part.split_once('=').map(|(name, value)| (name.trim(), value)) else {
                return Err(Error::input(format!("expected NAME=VALUE in the start, found `{part}`")));
            };
            let unknown = || Error::input(format!("unknown state `{name}` in the start")).suggest(name, self.states());
            let axis = self.states().position(|known| known == name).ok_or_else(unknown)?;
            let number = self.scope.clone().evaluate(value);
            let number = number.map_err(|error| error.locate(&format!("the start of `{name}`"), value))?;
            if given[axis].replace(number).is_some() {
                return Err(Error::input(format!("the start gives `{name}` twice")));
            }
        }
        self.complete_state(&given)
    }

    /// Reads a trace for [`Setup::environment`] from a CSV file with a column for each signal.
    pub fn read_trace(&self, path: impl AsRef<Path>) -> Result<Vec<Vec<bool>>> {
        trace::read(&Source::read(path.as_ref())?, &self.signals)
    }

    fn complete_state(&self, given: &[Option<f64>]) -> Result<Vec<f64>> {
        let help = "give it in `--from` or the scenario's `start`, or bound it in the specification's [initial]";
        let value = |(axis, name): (usize, &str)| {
            let fallback = self.initial.as_ref().and_then(|initial| initial.middle[axis]);
            given[axis]
                .or(fallback)
                .ok_or_else(|| Error::input(format!("the start has no value for `{name}`")).help(help))
        };
        self.states().enumerate().map(value).collect()
    }

    fn check_disturbance(&self, name: &str, value: f64) -> Result<()> {
        match self.model.disturbances.iter().find(|known| known.name == name).map(|known| known.range) {
            Some(range) if range.contains(value) => Ok(()),
            Some(range) => Err(Error::input(format!("`{name}` must be in [{}, {}], not {value}", range.lo, range.hi))),
            None => {
                Err(Error::input(format!("unknown disturbance `{name}`")).suggest(name, self.model.disturbance_names()))
            }
        }
    }

    /// The axes of a map, by their names; by default the first two.
    pub(crate) fn plane(&self, names: Option<[&str; 2]>) -> Result<Option<[usize; 2]>> {
        let find = |name: &str| {
            let unknown = || Error::input(format!("unknown state `{name}` to plot")).suggest(name, self.states());
            self.states().position(|known| known == name).ok_or_else(unknown)
        };
        match names {
            Some([a, b]) if a == b => Err(Error::input("a map needs two different states")),
            Some([a, b]) => Ok(Some([find(a)?, find(b)?])),
            None => Ok((self.model.axes.len() > 1).then_some([0, 1])),
        }
    }
}

/// A scenario file: a problem, and one simulation of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scenario {
    /// The specification that the file names, with its model.
    pub problem: Problem,
    /// How to simulate it.
    pub setup: Setup,
    /// The two states to draw the map over, if the file chooses them.
    pub map: Option<[String; 2]>,
    /// Whether to export the C header.
    pub header: bool,
    /// This file, and its trace.
    files: Vec<PathBuf>,
}

impl Scenario {
    /// Reads a scenario file and the files that it names. `constants` is as in [`Problem::load_with`].
    pub fn load(path: impl AsRef<Path>, constants: &[(String, String)]) -> Result<Self> {
        Source::read(path.as_ref())?.with_root(|root| Self::read(root, path.as_ref(), constants))
    }

    /// Every file that was read.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(PathBuf::as_path).chain(self.problem.files())
    }

    fn read(root: &Value, path: &Path, overrides: &[(String, String)]) -> Result<Self> {
        if root.get("spec").is_none() && root.get("formula").or(root.get("dynamics")).is_some() {
            return Err(root
                .error("expected a scenario, which has a `spec`")
                .help("`symsteer synth` takes a specification"));
        }
        root.allow_only(&[
            "spec",
            "set",
            "start",
            "steps",
            "seed",
            "environment",
            "disturbance",
            "noise",
            "map",
            "header",
        ])?;
        let linked = |value: &Value| {
            let path = path.with_file_name("").join(value.text()?);
            Ok((Source::read(&path).map_err(|error| error.at(value.span.clone()))?, path))
        };
        let setting = |value: &Value| match &value.data {
            Data::Integer(number) => Ok(number.to_string()),
            Data::Float(number) => Ok(format!("{number:e}")),
            _ => value.text().map(str::to_owned),
        };
        let mut constants = Vec::new();
        for entry in root.section("set")? {
            constants.push((entry.name.clone(), setting(&entry.value)?));
        }
        let (spec, spec_path) = linked(root.require("spec")?)?;
        let problem = Problem::beside(spec, &spec_path, &[&constants, overrides].concat())
            .map_err(|error| root.get("set").into_iter().fold(error, |error, set| error.at(set.span.clone())))?;

        let mut scope = problem.scope.clone();
        let mut given = vec![None; problem.model.axes.len()];
        for entry in root.section("start")? {
            given[entry.position("state", problem.model.state_names())?] = Some(scope.number(&entry.value)?);
        }
        let start =
            problem.complete_state(&given).map_err(|error| error.at(root.get("start").unwrap_or(root).span.clone()))?;
        let mut setup = Setup::new(start);
        setup.steps = root.get("steps").map(|steps| scope.count(steps, MAX_STEPS, "steps")).transpose()?;
        setup.seed = root.get("seed").map_or(Ok(0), |seed| match seed.data {
            Data::Integer(number) if number >= 0 => Ok(number as u64),
            _ => Some(scope.number(seed)?)
                .filter(|number| number.fract() == 0.0 && (0.0..1e15).contains(number))
                .map(|number| number as u64)
                .ok_or_else(|| seed.error("a seed is a whole number, 0 or more")),
        })?;
        let mut files = vec![path.to_owned()];
        setup.environment = match root.get("environment") {
            Some(file) if file.text().is_ok() => {
                let (source, path) = linked(file)?;
                files.push(path);
                trace::read(&source, &problem.signals)?
            }
            Some(table) => inline_trace(table, &problem.signals)?,
            None => Trace::new(),
        };
        let mode = |value: &Value| value.text()?.parse().map_err(|error| value.embed(error));
        setup.noise = root.get("noise").map_or(Ok(setup.noise), mode)?;
        match root.get("disturbance") {
            Some(Value { data: Data::Table(entries), .. }) => {
                for entry in entries {
                    let value = scope.number(&entry.value)?;
                    problem.check_disturbance(&entry.name, value).map_err(|error| error.at(entry.key.clone()))?;
                    setup.held_disturbances.push((entry.name.clone(), value));
                }
            }
            other => setup.disturbance = other.map_or(Ok(setup.disturbance), mode)?,
        }
        let map = root.get("map").map(|names| read_map(names, &problem)).transpose()?;
        let header = root.get("header").map_or(Ok(true), Value::flag)?;
        Ok(Self { problem, setup, map, header, files })
    }
}

fn read_map(value: &Value, problem: &Problem) -> Result<[String; 2]> {
    let Ok([a, b]) = value.list() else { return Err(value.error("expected two states, such as [\"x\", \"y\"]")) };
    let names = [a.text()?, b.text()?];
    problem.plane(Some(names)).map_err(|error| error.at(value.span.clone()))?;
    Ok(names.map(str::to_owned))
}

/// A list of values for each signal. The last value of a shorter list stays in force.
fn inline_trace(table: &Value, signals: &[String]) -> Result<Trace> {
    for entry in
        table.entries().map_err(|_| table.expected("a CSV file's name, or a list of values for each signal"))?
    {
        entry.position("environment signal", signals.iter().map(String::as_str))?;
    }
    let column = |signal: &String| {
        let list = table.require(signal)?;
        let truth = |value: &Value| match value.data {
            Data::Integer(number @ (0 | 1)) => Ok(number == 1),
            _ => value.flag().map_err(|_| value.error("a signal is 0, 1, true or false")),
        };
        let values: Vec<bool> = list.list()?.iter().map(truth).collect::<Result<_>>()?;
        if values.is_empty() { Err(list.error("a signal needs at least one value")) } else { Ok(values) }
    };
    let columns: Vec<Vec<bool>> = signals.iter().map(column).collect::<Result<_>>()?;
    let length = columns.iter().map(Vec::len).max().unwrap_or(0);
    Ok((0..length).map(|step| columns.iter().map(|column| column[step.min(column.len() - 1)]).collect()).collect())
}
