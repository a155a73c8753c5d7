//! A scenario file: how to simulate a problem's closed loop.

use super::problem::Problem;
use crate::base::document::Value;
use crate::base::error::Result;
use crate::base::files::Source;
use crate::plant::common::{Inputs, Links, Setup};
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
    /// The title of its report page.
    pub title: String,
    /// This file, and its trace.
    files: Vec<PathBuf>,
}

impl Scenario {
    /// Reads a scenario file and the files that it names. `constants` is as in
    /// [`Problem::load_with`].
    pub fn load(path: impl AsRef<Path>, constants: &[(String, String)]) -> Result<Self> {
        let path = path.as_ref();
        Source::read(path)?.with_root(|root| {
            let links = Links::beside(path);
            let problem = read_problem(root, &links, constants)?;
            let staging = problem.0.stage(root, &links)?;
            let stem = staging.namesake.as_deref().unwrap_or(path).file_stem();
            Ok(Self {
                title: stem.unwrap_or_default().to_string_lossy().into_owned(),
                problem,
                setup: staging.setup,
                map: staging.map,
                header: root.get("header").map_or(Ok(true), Value::flag)?,
                files: [vec![path.to_owned()], staging.files].concat(),
            })
        })
    }

    /// Every file that was read.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.files
            .iter()
            .map(PathBuf::as_path)
            .chain(self.problem.files())
    }
}

fn read_problem(root: &Value, links: &Links, overrides: &[(String, String)]) -> Result<Problem> {
    let has = |key: &str| root.get(key).is_some();
    if !has("spec")
        && ["formula", "dynamics", "model", "kind"]
            .into_iter()
            .any(has)
    {
        let error = root.error("expected a scenario, which has a `spec`");
        return Err(error.help("`symsteer synth` takes a specification"));
    }
    let mut inputs = Inputs::source(links.read(root.require_first("spec")?)?);
    for entry in root.section("set")? {
        inputs = inputs.set(&entry.name, &entry.value.expression()?);
    }
    // An error that no other file has claimed is about a constant that was set.
    Problem::new(&inputs.set_all(overrides)).map_err(|error| match root.get("set") {
        Some(set) => error.at(set.span.clone()),
        None => error,
    })
}
