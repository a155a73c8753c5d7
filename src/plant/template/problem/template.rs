//! A plant, a condition to keep, and the shape of a controller.

use super::automaton::Automaton;
use super::family::Family;
use super::spec;
use crate::base::error::Result;
use crate::base::files::Source;
use crate::plant::common::{Files, Inputs};
use crate::plant::template::solve::search::Method;
use crate::plant::timed::problem::model::Model;
use std::ops::RangeInclusive;
use std::path::Path;

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    /// With the numbers of locations to try.
    Family(Family, RangeInclusive<usize>),
    Written(Automaton),
}

/// A plant, a condition to keep, and the shape of a controller.
#[derive(Clone, Debug)]
pub struct Template {
    pub(crate) plant: Model,
    pub(crate) spec: Source,
    pub(crate) safe: String,
    pub(crate) interface: spec::Interface,
    pub(crate) shape: Shape,
    pub(crate) method: Method,
}

impl Template {
    /// Reads a specification that has a `[template]`. `settings` is as in [`Model::load_with`].
    pub fn load(path: impl AsRef<Path>, settings: &[(String, String)]) -> Result<Self> {
        Self::of_files(&Files::locate(&Inputs::file(path).set_all(settings))?)
    }

    pub(crate) fn of_files(files: &Files) -> Result<Self> {
        Self::new(files.model.clone(), files.require_spec()?, &files.constants)
    }

    pub(crate) fn new(plant: Source, spec: &Source, settings: &[(String, String)]) -> Result<Self> {
        let plant = Model::new(plant, settings)?;
        spec.with_root(|root| spec::read(plant, spec, root))
    }

    /// The model's file and the specification's.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        [&*self.plant.compiler.network.source, &self.spec]
            .into_iter()
            .map(|source| Path::new(&source.name))
    }

    pub(crate) fn sizes(&self) -> RangeInclusive<usize> {
        match &self.shape {
            Shape::Family(_, sizes) => sizes.clone(),
            Shape::Written(automaton) => automaton.locations.len()..=automaton.locations.len(),
        }
    }

    pub(crate) fn automaton(&self, size: usize) -> Automaton {
        match &self.shape {
            Shape::Family(family, _) => {
                family.member(size, &self.interface.commands, &self.interface.events)
            }
            Shape::Written(automaton) => automaton.clone(),
        }
    }
}
