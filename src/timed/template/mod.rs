//! Template-based synthesis (Finkbeiner and Peter 2012): a small automaton of a given shape that keeps a plant safe.

mod automaton;
mod c;
mod compose;
mod conduct;
mod exact;
mod family;
mod focus;
mod instance;
mod parametric;
mod product;
mod search;
mod spec;
mod stall;
#[cfg(test)]
mod tests;

pub use instance::Instance;

use super::budget::Budget;
use super::model::{Model, Options};
use crate::error::{Error, Result};
use crate::problem::Source;
use automaton::Automaton;
use family::Family;
use parametric::Parametric;
use search::{ALLOWANCE, Method, Search};
use serde::Serialize;
use std::ops::RangeInclusive;
use std::path::Path;

#[derive(Clone, Debug)]
enum Shape {
    /// With the numbers of locations to try.
    Family(Family, RangeInclusive<usize>),
    Written(Automaton),
}

/// A plant, a condition to keep, and the shape of a controller.
#[derive(Clone, Debug)]
pub struct Template {
    plant: Model,
    spec: Source,
    safe: String,
    interface: spec::Interface,
    shape: Shape,
    method: Method,
}

/// What solving a [`Template`] found.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Instantiation {
    /// Whether some instance is feasible. If not, none is at any size that was asked for.
    pub realizable: bool,
    /// The size of the last template that was tried.
    pub locations: usize,
    /// The sets of instances that the refinement loop looked at.
    pub foci: usize,
    /// The zones that its forward searches stored, all told.
    pub stored_zones: usize,
    /// The zones that the general verifier stored to confirm the instance.
    pub verified_zones: usize,
    /// The time taken, that check included.
    pub seconds: f64,
    /// Without an instance, what is wrong with one of them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// What the user should know before trusting the result.
    pub warnings: Vec<String>,
    /// A feasible instance of the least size.
    #[serde(skip)]
    pub instance: Option<Instance>,
}

impl Template {
    /// Reads a specification that has a `[template]`. `settings` is as in [`Model::load_with`].
    pub fn load(path: impl AsRef<Path>, settings: &[(String, String)]) -> Result<Self> {
        let spec = Source::read(path.as_ref())?;
        let plant = spec.with_root(|root| root.require("model")?.linked(path.as_ref()))?;
        Self::new(plant, &spec, settings)
    }

    fn new(plant: Source, spec: &Source, settings: &[(String, String)]) -> Result<Self> {
        let plant = Model::new(plant, settings)?;
        spec.with_root(|root| spec::read(plant, spec, root))
    }

    /// The model's file and the specification's.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        [&*self.plant.compiler.network.source, &self.spec]
            .into_iter()
            .map(|source| Path::new(&source.name))
    }

    fn sizes(&self) -> RangeInclusive<usize> {
        match &self.shape {
            Shape::Family(_, sizes) => sizes.clone(),
            Shape::Written(automaton) => automaton.locations.len()..=automaton.locations.len(),
        }
    }

    fn automaton(&self, size: usize) -> Automaton {
        match &self.shape {
            Shape::Family(family, _) => {
                family.member(size, &self.interface.commands, &self.interface.events)
            }
            Shape::Written(automaton) => automaton.clone(),
        }
    }

    /// Finds a feasible instance of the least size, and has the general verifier confirm it.
    pub fn solve(&self, options: &Options) -> Result<Instantiation> {
        let (found, seconds) = options.timed(|budget| self.search(budget))?;
        Ok(Instantiation { seconds, ..found })
    }

    fn search(&self, budget: &Budget) -> Result<Instantiation> {
        let mut found = Instantiation {
            warnings: self.plant.warnings(),
            ..Instantiation::default()
        };
        for size in self.sizes() {
            let parametric = Parametric::new(self, &self.automaton(size), budget.max_bytes())?;
            let mut search = Search::new(&parametric, self.method)?;
            let values = search.run(self.method, ALLOWANCE, budget)?;
            (found.locations, found.foci) = (size, found.foci + search.foci);
            found.stored_zones += search.zones;
            if let Some(values) = values {
                drop(search);
                let instance = Instance::new(self.clone(), size, values)?;
                let (failure, verified_zones) = instance.closed.check(budget)?;
                if let Some(failure) = failure {
                    return Err(Error::input(format!(
                        "a fault in symsteer: the verifier rejects its instance: {failure}"
                    )));
                }
                return Ok(Instantiation {
                    realizable: true,
                    verified_zones,
                    instance: Some(instance),
                    ..found
                });
            } else if size == *self.sizes().end() {
                found.reason = budget
                    .optional("explaining the verdict", |budget| {
                        explain(&mut search, budget)
                    })?
                    .flatten();
                let fault = search
                    .product
                    .fault
                    .map(|fault| format!("instances that lead to this were ruled out: {fault}"));
                found.warnings.extend(fault);
            }
        }
        Ok(found)
    }
}

fn explain(search: &mut Search, budget: &Budget) -> Result<Option<String>> {
    if let Some(flaw) = search.misconduct {
        return Ok(Some(format!(
            "an instance that is otherwise safe {}",
            flaw.text()
        )));
    }
    let Some(first) = search
        .product
        .parametric
        .pick(&search.product.parametric.all)
    else {
        return Ok(None);
    };
    let flaw = budget
        .attempt(1 << 28, |budget| {
            conduct::flaw(&mut search.product, &first, budget)
        })?
        .flatten();
    Ok(flaw.map(|(flaw, _)| format!("the first instance {}", flaw.text())))
}
