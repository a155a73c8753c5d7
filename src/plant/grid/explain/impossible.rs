//! Proofs that no grid and no period would give a controller. Finding none proves nothing.

use super::numbers::short;
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::expr::Interval;
use crate::game::Objective;
use crate::ltl::{Monitor, Standing};
use crate::plant::grid::problem::{Atom, GridProblem};
use crate::plant::sampled::symbolic::can_win_with_any_plant;

pub fn proof(problem: &GridProblem, bytes: u64, watch: &Watch) -> Result<Option<String>> {
    let objective = Objective::new(problem.spec.requirement.exact_monitor()?)?;
    let is_signal: Vec<bool> = problem
        .atoms
        .iter()
        .map(|atom| matches!(atom, Atom::Signal(_)))
        .collect();
    if !can_win_with_any_plant(&objective, &is_signal, bytes, watch)? {
        return Ok(Some(
            "the formula is lost whatever the plant, even if the controller could set every predicate at will"
                .to_owned(),
        ));
    }
    Ok(violated_at_once(problem, &objective.monitor)
        .or_else(|| swept_away(problem, &objective.monitor)))
}

fn violated_at_once(problem: &GridProblem, monitor: &Monitor) -> Option<String> {
    let model = &problem.model;
    let middle = model.axes.iter().zip(&problem.initial.as_ref()?.middle);
    let state: Vec<f64> = middle
        .map(|(axis, middle)| axis.wrap(middle.unwrap_or(axis.centre(axis.cells / 2))))
        .collect::<Option<_>>()?;
    let is_lost = |signal: bool, input: usize| {
        let variables = [
            &state[..],
            &vec![0.0; model.disturbances.len()],
            &model.input_vector(input),
        ]
        .concat();
        let letter: Option<Vec<bool>> = problem
            .atoms
            .iter()
            .map(|atom| atom.holds(&variables, |_| signal))
            .collect();
        letter.is_some_and(|letter| {
            monitor.standings()[monitor.step(0, |atom| letter[atom])] == Standing::Lost
        })
    };
    let place: Vec<String> = model
        .state_names()
        .zip(&state)
        .map(|(name, value)| format!("{name}={value}"))
        .collect();
    let is_violated = [false, true]
        .into_iter()
        .any(|signal| (0..model.input_count()).all(|input| is_lost(signal, input)));
    is_violated.then(|| {
        format!(
            "the initial state {} violates the formula at once, under every input",
            place.join(",")
        )
    })
}

/// A formula that is never settled needs the state to stay on the grid for ever.
fn swept_away(problem: &GridProblem, monitor: &Monitor) -> Option<String> {
    let (model, mut scratch) = (&problem.model, Vec::new());
    if monitor
        .standings()
        .iter()
        .any(|standing| matches!(standing, Standing::Done | Standing::AssumptionViolated))
    {
        return None;
    }
    // Between its samples an ODE may be anywhere.
    let side = |axis: &crate::plant::grid::problem::Axis| {
        if model.map.is_some() {
            Interval::new(axis.lo, axis.hi)
        } else {
            Interval::WHOLE
        }
    };
    (0..1_usize << model.disturbances.len().min(4)).find_map(|corner| {
        let pushes =
            model.disturbances.iter().enumerate().map(|(at, own)| [own.range.lo, own.range.hi][corner >> (at % 4) & 1]);
        let mut rates: Option<Vec<Interval>> = None;
        for input in 0..model.input_count() {
            let held = pushes.clone().chain(model.input_vector(input)).map(Interval::point);
            let own =
                model.dynamics.on_intervals(&model.axes.iter().map(side).chain(held).collect::<Vec<_>>(), &mut scratch);
            rates =
                Some(own.enumerate().map(|(at, rate)| rates.as_ref().map_or(rate, |all| all[at].hull(rate))).collect());
        }
        let (axis, rate) =
            model.axes.iter().zip(rates?).find(|(axis, rate)| !axis.periodic && (rate.lo > 0.0 || rate.hi < 0.0))?;
        let (way, least) = if rate.lo > 0.0 { ("rises", rate.lo) } else { ("falls", -rate.hi) };
        let cause = if model.disturbances.is_empty() { "" } else { "against the worst disturbance " };
        Some(format!(
            "{cause}`{}` {way} at a rate of at least {} under every input, so it must leave its range",
            axis.name,
            short(least)
        ))
    })
}
