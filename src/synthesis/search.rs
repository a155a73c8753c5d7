//! Looks for a grid and a period that give a controller, the cheapest first.

use super::{Options, Synthesis, run};
use crate::error::{Error, ErrorKind, Result};
use crate::problem::{Kind, Problem, Sources, Tuning};
use std::time::{Duration, Instant};

const BUDGET: Duration = Duration::from_secs(60);
/// Whole factors keep the predicates' sides on grid lines.
const REFINEMENTS: [usize; 12] = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64, 128];
const PERIODS: [f64; 9] = [1.0, 2.0, 0.5, 4.0, 0.25, 8.0, 0.125, 16.0, 64.0];

/// A controller that wins only where its goal is met already is no answer, unless that is all that was asked.
fn is_useful(found: &Synthesis, problem: &Problem) -> bool {
    let has_initial = matches!(&problem.0, Kind::Grid(grid) if grid.initial.is_some());
    found.report.realizable && (has_initial || found.report.worst_case_steps != Some(0))
}

pub fn search(problem: &Problem, options: &Options) -> Result<Synthesis> {
    let Kind::Grid(grid) = &problem.0 else {
        return Err(Error::input(
            "a discrete game has no grid or period to search",
        ));
    };
    // The rest of the time is for saying that nothing was found.
    let (start, budget) = (
        Instant::now(),
        options
            .timeout
            .map_or(BUDGET, |timeout| timeout.mul_f64(0.9)),
    );
    let (mut first, mut tried) = (run(problem, options, true)?, 1);
    if is_useful(&first, problem) || first.report.impossible {
        return Ok(first);
    }
    let periods = &PERIODS[..if grid.model.map.is_some() {
        1
    } else {
        PERIODS.len()
    }];
    for (refinement, factor) in REFINEMENTS
        .iter()
        .flat_map(|refinement| periods.iter().map(move |factor| (refinement, factor)))
        .skip(1)
    {
        let tuning = Tuning {
            period: grid.model.period * factor,
            cells: grid
                .model
                .axes
                .iter()
                .map(|axis| axis.cells * refinement)
                .collect(),
        };
        let options = Options {
            timeout: Some(budget.saturating_sub(start.elapsed())),
            ..options.clone()
        };
        let tuned = Problem::from_sources(&Sources {
            tuning: Some(tuning.clone()),
            ..grid.spec.sources.clone()
        });
        match tuned.and_then(|tuned| run(&tuned, &options, false)) {
            Ok(mut found) if is_useful(&found, problem) => {
                let cells = grid
                    .model
                    .state_names()
                    .zip(&tuning.cells)
                    .map(|(name, cells)| format!(", {name}.cells = {cells}"));
                found.report.settings = Some(format!(
                    "period = {}{}",
                    tuning.period,
                    cells.collect::<String>()
                ));
                found.report.seconds = start.elapsed().as_secs_f64();
                return Ok(found);
            }
            Ok(_) => tried += 1,
            Err(error) if error.kind() == ErrorKind::Limit => break,
            Err(error) => return Err(error),
        }
    }
    first.report.reasons.push(format!(
        "none of {tried} settings of the grid and the period did better, within the limits of time and memory"
    ));
    first.report.seconds = start.elapsed().as_secs_f64();
    Ok(first)
}
