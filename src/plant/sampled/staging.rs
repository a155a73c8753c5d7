//! The settings of a sampled plant's simulation: from a scenario or from `--from`, and their check.

use super::problem::{SampledProblem, members};
use super::trace;
use crate::base::document::{Data, Value};
use crate::base::error::{Error, Result};
use crate::expr::scope::Scope;
use crate::plant::common::{Links, MAX_STEPS, Opponent, Perturbation, Setup, Staging};

const OWN_KEYS: [&str; 4] = ["start", "disturbance", "noise", "map"];

pub fn read(problem: &dyn SampledProblem, root: &Value, links: &Links) -> Result<Staging> {
    root.allow_only(&[&Staging::KEYS[..], &OWN_KEYS].concat())?;
    let mut scope = problem.scope().clone();
    let mut setup = Setup::new(read_start(problem, root)?);
    let mut files = Vec::new();
    if let Some(steps) = root.get("steps") {
        setup.steps = Some(scope.count(steps, MAX_STEPS, "steps")?);
    }
    if let Some(seed) = root.get("seed") {
        setup.seed = read_seed(seed, &mut scope)?;
    }
    match root.get("environment") {
        Some(name) if name.text().is_ok() => {
            let source = links.read(name)?;
            setup.environment = trace::read(&source, &problem.columns())?;
            files.push(source.name.into());
        }
        Some(table) => setup.environment = trace::inline(table, &problem.columns())?,
        None => {}
    }
    if let Some(mode) = root.get("noise") {
        setup.noise = read_mode(mode)?;
    }
    if let Some(value) = root.get("disturbance") {
        read_disturbance(problem, value, &mut scope, &mut setup)?;
    }
    let map = root.get("map").map(|names| read_map(problem, names));
    Ok(Staging {
        setup,
        map: map.transpose()?,
        namesake: Some(problem.spec().sources.spec.name.clone().into()),
        files,
    })
}

fn read_start(problem: &dyn SampledProblem, root: &Value) -> Result<Vec<f64>> {
    let names = problem.state_names();
    let mut given = vec![None; names.len()];
    for entry in root.section("start")? {
        let found = members(&entry.name, names.iter().copied());
        for at in found.map_err(|error| error.at(entry.key.clone()))? {
            let value = problem.value(at, &entry.value.expression()?);
            given[at] = Some(value.map_err(|error| entry.value.embed(error))?);
        }
    }
    let place = root.get("start").unwrap_or(root);
    complete(problem, &given).map_err(|error| error.at(place.span.clone()))
}

fn read_seed(seed: &Value, scope: &mut Scope) -> Result<u64> {
    if let Data::Integer(number @ 0..) = seed.data {
        return Ok(number as u64);
    }
    let number = scope.number(seed)?;
    if number.fract() == 0.0 && (0.0..1e15).contains(&number) {
        Ok(number as u64)
    } else {
        Err(seed.error("a seed is a whole number, 0 or more"))
    }
}

fn read_mode(value: &Value) -> Result<Perturbation> {
    value.text()?.parse().map_err(|error| value.embed(error))
}

/// A mode, or a table of values to hold.
fn read_disturbance(
    problem: &dyn SampledProblem,
    value: &Value,
    scope: &mut Scope,
    setup: &mut Setup,
) -> Result<()> {
    let Data::Table(entries) = &value.data else {
        setup.disturbance = read_mode(value)?;
        return Ok(());
    };
    for entry in entries {
        let held = scope.number(&entry.value)?;
        check_disturbance(problem, &entry.name, held)
            .map_err(|error| error.at(entry.key.clone()))?;
        setup.held_disturbances.push((entry.name.clone(), held));
    }
    Ok(())
}

fn read_map(problem: &dyn SampledProblem, value: &Value) -> Result<[String; 2]> {
    let Ok([across, up]) = value.list() else {
        return Err(value.error("expected two states, such as [\"x\", \"y\"]"));
    };
    let names = [across.text()?, up.text()?];
    problem
        .plane(Some(names))
        .map_err(|error| error.at(value.span.clone()))?;
    Ok(names.map(str::to_owned))
}

/// A state from text such as `x=1,theta=pi/2`.
pub fn parse_state(problem: &dyn SampledProblem, text: &str) -> Result<Vec<f64>> {
    let names = problem.state_names();
    let mut given = vec![None; names.len()];
    let mut depth = 0;
    let is_outer_comma = |c: char| {
        depth += i32::from("([".contains(c)) - i32::from(")]".contains(c));
        c == ',' && depth == 0
    };
    for part in text
        .split(is_outer_comma)
        .filter(|part| !part.trim().is_empty())
    {
        let Some((name, expression)) = part.split_once('=') else {
            return Err(Error::input(format!(
                "expected NAME=VALUE in the start, found `{part}`"
            )));
        };
        let name = name.trim();
        for at in members(name, names.iter().copied())? {
            let value = problem
                .value(at, expression)
                .map_err(|error| error.locate(&format!("the start of `{name}`"), expression))?;
            if given[at].replace(value).is_some() {
                return Err(Error::input(format!("the start gives `{name}` twice")));
            }
        }
    }
    complete(problem, &given)
}

fn complete(problem: &dyn SampledProblem, given: &[Option<f64>]) -> Result<Vec<f64>> {
    let missing = |name| {
        Error::input(format!("the start has no value for `{name}`")).help(
            "give it in `--from` or the scenario's `start`, or bound it in the specification's \
             [initial]",
        )
    };
    let value = |(at, name): (usize, &str)| {
        given[at]
            .or(problem.default_value(at))
            .ok_or_else(|| missing(name.to_owned()))
    };
    problem
        .state_names()
        .into_iter()
        .enumerate()
        .map(value)
        .collect()
}

/// Fails if `setup` doesn't fit `problem`.
pub fn check(problem: &dyn SampledProblem, setup: &Setup) -> Result<()> {
    if setup.opponent != Opponent::Random {
        return Err(Error::input("`--opponent` is for timed games"));
    }
    let states = problem.state_names().len();
    if setup.start.len() != states {
        return Err(Error::input(format!("the start needs {states} values")));
    }
    let columns = problem.columns();
    for row in &setup.environment {
        if row.len() != columns.len() {
            return Err(Error::input(format!(
                "each row of the trace needs {} values",
                columns.len()
            )));
        }
        for (column, value) in columns.iter().zip(row) {
            if !column.admits(*value) {
                return Err(column.complaint(&value.to_string()));
            }
        }
    }
    for (name, value) in &setup.held_disturbances {
        check_disturbance(problem, name, *value)?;
    }
    Ok(())
}

fn check_disturbance(problem: &dyn SampledProblem, name: &str, value: f64) -> Result<()> {
    let all = problem.disturbances();
    match all.iter().find(|(known, _)| *known == name) {
        Some((_, range)) if range.contains(value) => Ok(()),
        Some((_, range)) => Err(Error::input(format!(
            "`{name}` must be in [{}, {}], not {value}",
            range.lo, range.hi
        ))),
        None => Err(Error::input(format!("unknown disturbance `{name}`"))
            .suggest(name, all.iter().map(|(known, _)| *known))),
    }
}
