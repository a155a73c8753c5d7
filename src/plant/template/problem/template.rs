//! A plant, a condition to keep, and the shape of a controller.

use super::automaton::Automaton;
use super::family::Family;
use super::interface::Interface;
use crate::base::files::Source;
use crate::plant::timed::problem::model::Model;
use std::ops::RangeInclusive;
use std::path::Path;

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    /// With the numbers of locations to try.
    Family(Family, RangeInclusive<usize>),
    Written(Automaton),
}

/// How the instances that reach an unsafe state are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// By refining sets of instances.
    Focus,
    /// By exact successors, for all instances at once.
    Forward,
    /// By exact predecessors, for all instances at once.
    Backward,
}

/// A plant, a condition to keep, and the shape of a controller.
#[derive(Clone, Debug)]
pub struct Template {
    pub(crate) plant: Model,
    pub(crate) spec: Source,
    pub(crate) safe: String,
    pub(crate) interface: Interface,
    pub(crate) shape: Shape,
    pub(crate) method: Method,
}

impl Template {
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
