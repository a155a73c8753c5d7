//! Looks for a grid and a period that give a controller, the cheapest first.
//!
//! A finer grid leaves the requirement as it is. Another period doesn't quite, since the formula is
//! about the samples. So it comes last, with a warning, and never if the requirement counts
//! samples.

use super::pipeline::{Diagnosis, synthesize};
use crate::base::error::{ErrorKind, Result};
use crate::base::progress::Budget;
use crate::plant::common::Options;
use crate::plant::grid::problem::GridProblem;
use crate::plant::sampled::found::Found;
use crate::plant::sampled::spec::{Sources, Tuning};
use std::sync::Arc;
use std::time::{Duration, Instant};

const BUDGET: Duration = Duration::from_secs(60);
/// Whole factors keep the predicates' sides on grid lines.
const REFINEMENTS: [usize; 12] = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64, 128];
const OTHER_PERIODS: [f64; 8] = [2.0, 0.5, 4.0, 0.25, 8.0, 0.125, 16.0, 64.0];

struct Search<'a> {
    grid: &'a GridProblem,
    options: &'a Options,
    start: Instant,
    /// The settings that were solved to the end, the model's own included.
    tried: usize,
}

/// A controller that wins only where its goal is met already is no answer, unless that is all that
/// was asked.
fn is_useful(found: &Found, grid: &GridProblem) -> bool {
    found.controller.is_some() && (grid.initial.is_some() || found.steps != Some(0))
}

pub fn search(grid: &Arc<GridProblem>, options: &Options) -> Result<Found> {
    // The search plans by the time that is left, which an outer budget may have set.
    let options = &Options {
        timeout: Budget::new(None, None).time_left(),
        ..options.clone()
    };
    let mut search = Search {
        grid,
        options,
        start: Instant::now(),
        tried: 1,
    };
    let mut answer = synthesize(grid, options, Diagnosis::Wanted)?;
    if is_useful(&answer, grid) || answer.is_impossible {
        return Ok(answer);
    }
    match search.find()? {
        Some(found) => answer = found,
        None => answer.reasons.extend(search.reasons()),
    }
    Ok(answer)
}

impl Search<'_> {
    fn may_change_period(&self) -> bool {
        self.grid.model.map.is_none() && !self.grid.spec.requirement.counts_samples()
    }

    fn find(&mut self) -> Result<Option<Found>> {
        // The rest of the time is for saying that nothing was found.
        let budget = self
            .options
            .timeout
            .map_or(BUDGET, |timeout| timeout.mul_f64(0.9));
        if !self.may_change_period() {
            return self.first_useful(&REFINEMENTS[1..], &[1.0], budget);
        }
        // Ever finer grids could use up any budget.
        match self.first_useful(&REFINEMENTS[1..], &[1.0], budget / 2)? {
            None => self.first_useful(&REFINEMENTS, &OTHER_PERIODS, budget),
            found => Ok(found),
        }
    }

    /// Tries each refinement with each factor of the period, until `budget` has passed since the
    /// start.
    fn first_useful(
        &mut self,
        refinements: &[usize],
        factors: &[f64],
        budget: Duration,
    ) -> Result<Option<Found>> {
        let model = &self.grid.model;
        for refinement in refinements {
            for factor in factors {
                let cells = model.axes.iter().map(|axis| axis.cells * refinement);
                let tuning = Tuning {
                    period: model.period * factor,
                    cells: cells.collect(),
                    keeps_sides: true,
                };
                match self.solve(&tuning, budget) {
                    Ok(found) if is_useful(&found, self.grid) => {
                        return Ok(Some(self.with_settings(found, &tuning)));
                    }
                    Ok(_) => self.tried += 1,
                    Err(error) if error.kind() == ErrorKind::Limit => return Ok(None),
                    Err(error) => return Err(error),
                }
            }
        }
        Ok(None)
    }

    fn solve(&self, tuning: &Tuning, budget: Duration) -> Result<Found> {
        let options = Options {
            timeout: Some(budget.saturating_sub(self.start.elapsed())),
            ..self.options.clone()
        };
        let tuned = GridProblem::new(&Sources {
            tuning: Some(tuning.clone()),
            ..self.grid.spec.sources.clone()
        })?;
        synthesize(&tuned.into(), &options, Diagnosis::Skipped)
    }

    fn with_settings(&self, mut found: Found, tuning: &Tuning) -> Found {
        let model = &self.grid.model;
        let cells: String = model
            .state_names()
            .zip(&tuning.cells)
            .map(|(name, cells)| format!(", {name}.cells = {cells}"))
            .collect();
        found.settings = Some(format!("period = {}{cells}", tuning.period));
        if tuning.period != model.period {
            found.warnings.push(format!(
                "the period was changed from {} to {}: the controller must be called at the new \
                 period, and the formula is about those samples",
                model.period, tuning.period
            ));
        }
        found
    }

    /// What to say if nothing was found.
    fn reasons(&self) -> Vec<String> {
        let varied = if self.may_change_period() {
            "the grid and the period"
        } else {
            "the grid"
        };
        let mut reasons = vec![format!(
            "none of {} settings of {varied} did better, within the limits of time and memory",
            self.tried
        )];
        if self.grid.model.map.is_none() && !self.may_change_period() {
            let reason = "no other period was tried, since the requirement counts samples and \
                          would mean something else";
            reasons.push(reason.to_owned());
        }
        reasons
    }
}
