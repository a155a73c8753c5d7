//! Tries a template at each size, until one has a feasible instance.

use super::feasibility;
use super::parametric::Parametric;
use super::search::{ALLOWANCE, Search};
use crate::base::error::{Error, Result};
use crate::plant::common::Options;
use crate::plant::template::controller::instance::Instance;
use crate::plant::template::problem::template::Template;
use crate::plant::timed::budget::Budget;
use serde::Serialize;

/// The work that it is worth to say why no instance is feasible.
const EXPLAINING_WORK: u64 = 1 << 28;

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
            found.locations = size;
            found.foci += search.foci;
            found.stored_zones += search.zones;
            if let Some(values) = values {
                drop(search);
                let instance = Instance::new(self.clone(), size, values)?;
                return Ok(Instantiation {
                    realizable: true,
                    verified_zones: confirm(&instance, budget)?,
                    instance: Some(instance),
                    ..found
                });
            }
            if size == *self.sizes().end() {
                let explain = |budget: &Budget| explain(&mut search, budget);
                found.reason = budget
                    .optional("explaining the verdict", explain)?
                    .flatten();
                if let Some(fault) = search.product.fault {
                    found.warnings.push(format!(
                        "instances that lead to this were ruled out: {fault}"
                    ));
                }
            }
        }
        Ok(found)
    }
}

/// Has the general verifier check the closed loop. Returns the zones that it stored.
fn confirm(instance: &Instance, budget: &Budget) -> Result<usize> {
    match instance.closed.check(budget)? {
        (None, zones) => Ok(zones),
        (Some(failure), _) => Err(Error::input(format!(
            "a fault in symsteer: the verifier rejects its instance: {failure}"
        ))),
    }
}

/// What is wrong with one instance, after a search that found none feasible.
fn explain(search: &mut Search, budget: &Budget) -> Result<Option<String>> {
    if let Some(flaw) = search.first_rejection {
        return Ok(Some(format!(
            "an instance that is otherwise safe {}",
            flaw.text()
        )));
    }
    let parametric = search.product.parametric;
    let Some(first) = parametric.pick(&parametric.all) else {
        return Ok(None);
    };
    let check = |budget: &Budget| feasibility::flaw(&mut search.product, &first, budget);
    let flaw = budget.attempt(EXPLAINING_WORK, check)?.flatten();
    Ok(flaw.map(|(flaw, _)| format!("the first instance {}", flaw.text())))
}
