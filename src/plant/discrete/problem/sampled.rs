//! A discrete game, as the code for all sampled plants sees it.

use super::read::DiscreteProblem;
use crate::base::error::{Error, Result};
use crate::expr::scope::Scope;
use crate::plant::sampled::problem::SampledProblem;
use crate::plant::sampled::spec::Spec;
use crate::plant::sampled::trace::Column;

impl SampledProblem for DiscreteProblem {
    fn spec(&self) -> &Spec {
        &self.spec
    }

    fn scope(&self) -> &Scope {
        &self.scope
    }

    fn period(&self) -> f64 {
        self.rules.period
    }

    fn state_names(&self) -> Vec<&str> {
        let variables = self.rules.variables.iter();
        variables.map(|variable| variable.name.as_str()).collect()
    }

    fn input_names(&self) -> Vec<&str> {
        self.inputs.iter().map(String::as_str).collect()
    }

    fn columns(&self) -> Vec<&dyn Column> {
        self.rules
            .uncontrolled()
            .map(|(_, variable)| variable as _)
            .collect()
    }

    fn label(&self, at: usize, value: f64) -> String {
        let inputs = self.rules.controlled().map(|(_, variable)| variable);
        let variable = self.rules.variables.iter().chain(inputs).nth(at);
        variable.map_or(value.to_string(), |variable| variable.label(value))
    }

    fn value(&self, at: usize, text: &str) -> Result<f64> {
        self.constant_value(at, text)
    }

    /// NaN leaves it to the simulation.
    fn default_value(&self, _at: usize) -> Option<f64> {
        Some(f64::NAN)
    }

    fn plane(&self, names: Option<[&str; 2]>) -> Result<Option<[usize; 2]>> {
        match names {
            Some(_) => Err(Error::input("a discrete game has a timeline, but no map")),
            None => Ok(None),
        }
    }
}
