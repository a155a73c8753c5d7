//! A scenario file for a timed game: how to simulate its closed loop.

use super::any::Problem;
use super::controller::{MAX_STEPS, Setup};
use crate::error::Result;
use crate::problem::{Data, Source, Value};
use std::path::Path;

/// A scenario file: a game, and one simulation of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scenario {
    /// The specification that the file names, with its model.
    pub problem: Problem,
    /// How to simulate it.
    pub setup: Setup,
    /// Whether to export the C header.
    pub header: bool,
}

fn whole(value: &Value, most: u64) -> Result<u64> {
    match value.data {
        Data::Integer(number) if number >= 0 && number as u64 > most => {
            Err(value.too_large(format!("this is past the limit of {most}")))
        }
        Data::Integer(number) if number >= 0 => Ok(number as u64),
        _ => Err(value.error("expected a whole number, 0 or more")),
    }
}

impl Scenario {
    /// Reads a scenario file and the files that it names. `settings` is as in [`Model::load_with`](super::Model::load_with).
    pub fn load(path: impl AsRef<Path>, settings: &[(String, String)]) -> Result<Self> {
        let path = path.as_ref();
        Source::read(path)?.with_root(|root| {
            let missing = || {
                root.error("expected a scenario, which has a `spec`")
                    .help("`symsteer synth` takes a specification or a model")
            };
            let spec = root.get("spec").ok_or_else(missing)?;
            root.allow_only(&["spec", "set", "steps", "seed", "environment", "header"])?;
            let own = root
                .section("set")?
                .iter()
                .map(|entry| Ok((entry.name.clone(), entry.value.expression()?)));
            let settings = own
                .chain(settings.iter().cloned().map(Ok))
                .collect::<Result<Vec<_>>>()?;
            let problem = Problem::load(spec.linked(path)?.name, &settings)?;
            let opponent =
                |value: &Value| value.text()?.parse().map_err(|error| value.embed(error));
            let setup = Setup {
                steps: root
                    .get("steps")
                    .map(|steps| whole(steps, MAX_STEPS as u64).map(|steps| steps as usize))
                    .transpose()?,
                seed: root
                    .get("seed")
                    .map_or(Ok(0), |seed| whole(seed, u64::MAX))?,
                opponent: root
                    .get("environment")
                    .map(opponent)
                    .transpose()?
                    .unwrap_or_default(),
            };
            Ok(Self {
                problem,
                setup,
                header: root.get("header").map_or(Ok(true), Value::flag)?,
            })
        })
    }
}
