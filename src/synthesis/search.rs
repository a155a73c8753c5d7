//! Looks for a grid and a period that give a controller, the cheapest first.
//!
//! A finer grid leaves the requirement as it is. Another period doesn't quite, since the formula is about
//! the samples. So it comes last, with a warning, and never if the requirement counts samples.

use super::{Options, Synthesis, run};
use crate::error::{Error, ErrorKind, Result};
use crate::problem::{GridProblem, Kind, Problem, Sources, Tuning};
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

/// A controller that wins only where its goal is met already is no answer, unless that is all that was asked.
fn is_useful(found: &Synthesis, grid: &GridProblem) -> bool {
    found.report.realizable && (grid.initial.is_some() || found.report.worst_case_steps != Some(0))
}

pub fn search(problem: &Problem, options: &Options) -> Result<Synthesis> {
    let Kind::Grid(grid) = &problem.0 else {
        return Err(Error::input(
            "a discrete game has no grid or period to search",
        ));
    };
    let mut search = Search {
        grid,
        options,
        start: Instant::now(),
        tried: 1,
    };
    let mut answer = run(problem, options, true)?;
    if is_useful(&answer, grid) || answer.report.impossible {
        return Ok(answer);
    }
    match search.find()? {
        Some(found) => answer = found,
        None => answer.report.reasons.extend(search.reasons()),
    }
    answer.report.seconds = search.start.elapsed().as_secs_f64();
    Ok(answer)
}

impl Search<'_> {
    fn may_change_period(&self) -> bool {
        self.grid.model.map.is_none() && !self.grid.spec.requirement.counts_samples()
    }

    fn find(&mut self) -> Result<Option<Synthesis>> {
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

    /// Tries each refinement with each factor of the period, until `budget` has passed since the start.
    fn first_useful(
        &mut self,
        refinements: &[usize],
        factors: &[f64],
        budget: Duration,
    ) -> Result<Option<Synthesis>> {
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

    fn solve(&self, tuning: &Tuning, budget: Duration) -> Result<Synthesis> {
        let options = Options {
            timeout: Some(budget.saturating_sub(self.start.elapsed())),
            ..self.options.clone()
        };
        let tuned = Problem::from_sources(&Sources {
            tuning: Some(tuning.clone()),
            ..self.grid.spec.sources.clone()
        })?;
        run(&tuned, &options, false)
    }

    fn with_settings(&self, mut found: Synthesis, tuning: &Tuning) -> Synthesis {
        let model = &self.grid.model;
        let cells: String = model
            .state_names()
            .zip(&tuning.cells)
            .map(|(name, cells)| format!(", {name}.cells = {cells}"))
            .collect();
        found.report.settings = Some(format!("period = {}{cells}", tuning.period));
        if tuning.period != model.period {
            found.report.warnings.push(format!(
                "the period was changed from {} to {}: the controller must be called at the new period, and the \
                 formula is about those samples",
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
            reasons.push(
                "no other period was tried, since the requirement counts samples and would mean something else"
                    .to_owned(),
            );
        }
        reasons
    }
}
