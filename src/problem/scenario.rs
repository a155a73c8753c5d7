//! A scenario file: how to simulate a problem's closed loop.

use super::any::Problem;
use super::discrete::members;
use super::document::{Data, Source, Value};
use super::setup::{MAX_STEPS, Setup};
use super::spec::Sources;
use super::trace::{self, Trace};
use crate::error::Result;
use std::path::{Path, PathBuf};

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
        self.files
            .iter()
            .map(PathBuf::as_path)
            .chain(self.problem.files())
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
        let mut constants = Vec::new();
        for entry in root.section("set")? {
            constants.push((entry.name.clone(), entry.value.expression()?));
        }
        let spec = root.require("spec")?.linked(path)?;
        let problem = Sources::beside(
            spec.clone(),
            Path::new(&spec.name),
            &[&constants, overrides].concat(),
        )
        .and_then(|sources| Problem::from_sources(&sources))
        .map_err(|error| {
            root.get("set")
                .into_iter()
                .fold(error, |error, set| error.at(set.span.clone()))
        })?;

        let (mut scope, mut given) = (problem.scope().clone(), vec![None; problem.states().len()]);
        for entry in root.section("start")? {
            for at in members(&entry.name, problem.states())
                .map_err(|error| error.at(entry.key.clone()))?
            {
                given[at] = Some(
                    problem
                        .value(at, &entry.value.expression()?)
                        .map_err(|error| entry.value.embed(error))?,
                );
            }
        }
        let start = problem
            .complete_state(&given)
            .map_err(|error| error.at(root.get("start").unwrap_or(root).span.clone()))?;
        let mut setup = Setup::new(start);
        setup.steps = root
            .get("steps")
            .map(|steps| scope.count(steps, MAX_STEPS, "steps"))
            .transpose()?;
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
                let source = file.linked(path)?;
                files.push(source.name.clone().into());
                trace::read(&source, &problem.columns())?
            }
            Some(table) => trace::inline(table, &problem.columns())?,
            None => Trace::new(),
        };
        let mode = |value: &Value| value.text()?.parse().map_err(|error| value.embed(error));
        setup.noise = root.get("noise").map_or(Ok(setup.noise), mode)?;
        match root.get("disturbance") {
            Some(Value {
                data: Data::Table(entries),
                ..
            }) => {
                for entry in entries {
                    let value = scope.number(&entry.value)?;
                    problem
                        .check_disturbance(&entry.name, value)
                        .map_err(|error| error.at(entry.key.clone()))?;
                    setup.held_disturbances.push((entry.name.clone(), value));
                }
            }
            other => setup.disturbance = other.map_or(Ok(setup.disturbance), mode)?,
        }
        let map = root
            .get("map")
            .map(|names| read_map(names, &problem))
            .transpose()?;
        let header = root.get("header").map_or(Ok(true), Value::flag)?;
        Ok(Self {
            problem,
            setup,
            map,
            header,
            files,
        })
    }
}

fn read_map(value: &Value, problem: &Problem) -> Result<[String; 2]> {
    let Ok([a, b]) = value.list() else {
        return Err(value.error("expected two states, such as [\"x\", \"y\"]"));
    };
    let names = [a.text()?, b.text()?];
    problem
        .plane(Some(names))
        .map_err(|error| error.at(value.span.clone()))?;
    Ok(names.map(str::to_owned))
}
