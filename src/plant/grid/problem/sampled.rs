//! A grid's problem, as the code for all sampled plants sees it.

use super::axis::Axis;
use super::read::GridProblem;
use crate::base::error::{Error, Result};
use crate::expr::Interval;
use crate::expr::scope::Scope;
use crate::plant::common::GridAxis;
use crate::plant::sampled::problem::SampledProblem;
use crate::plant::sampled::spec::Spec;
use crate::plant::sampled::trace::Column;

impl SampledProblem for GridProblem {
    fn spec(&self) -> &Spec {
        &self.spec
    }

    fn scope(&self) -> &Scope {
        &self.scope
    }

    fn period(&self) -> f64 {
        self.model.period
    }

    fn state_names(&self) -> Vec<&str> {
        self.model.state_names().collect()
    }

    fn input_names(&self) -> Vec<&str> {
        self.model.input_names().collect()
    }

    fn signal_names(&self) -> Vec<&str> {
        self.signals.iter().map(String::as_str).collect()
    }

    fn disturbances(&self) -> Vec<(&str, Interval)> {
        let all = self.model.disturbances.iter();
        all.map(|own| (own.name.as_str(), own.range)).collect()
    }

    fn grid(&self) -> Option<Vec<GridAxis>> {
        let geometry = |axis: &Axis| GridAxis {
            name: axis.name.clone(),
            edges: (0..=axis.cells)
                .map(|index| axis.true_edge(index))
                .collect(),
            periodic: axis.periodic,
        };
        (self.model.unsized_axes == 0).then(|| self.model.axes.iter().map(geometry).collect())
    }

    fn columns(&self) -> Vec<&dyn Column> {
        self.signals.iter().map(|signal| signal as _).collect()
    }

    fn label(&self, _at: usize, value: f64) -> String {
        value.to_string()
    }

    fn short_label(&self, _at: usize, value: f64) -> String {
        // The double below zero has over 300 decimals.
        if value != 0.0 && value.abs() < 1e-9 {
            format!("{value:e}")
        } else {
            value.to_string()
        }
    }

    fn value(&self, _at: usize, text: &str) -> Result<f64> {
        self.scope.clone().evaluate(text)
    }

    fn default_value(&self, at: usize) -> Option<f64> {
        self.initial.as_ref()?.middle[at]
    }

    fn plane(&self, names: Option<[&str; 2]>) -> Result<Option<[usize; 2]>> {
        let states = self.state_names();
        let find = |name: &str| {
            states
                .iter()
                .position(|known| *known == name)
                .ok_or_else(|| {
                    Error::input(format!("unknown state `{name}` to plot"))
                        .suggest(name, states.clone())
                })
        };
        match names {
            Some([across, up]) if across == up => {
                Err(Error::input("a map needs two different states"))
            }
            Some([across, up]) => Ok(Some([find(across)?, find(up)?])),
            None => Ok((states.len() > 1).then_some([0, 1])),
        }
    }
}
