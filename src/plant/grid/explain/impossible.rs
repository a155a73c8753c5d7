//! Proofs that no grid and no period would give a controller. Finding none proves nothing.

use super::numbers::short;
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::expr::Interval;
use crate::game::Objective;
use crate::ltl::{Monitor, Standing};
use crate::plant::grid::problem::{Atom, Axis, GridProblem, Model};
use crate::plant::sampled::symbolic::can_win_with_any_plant;

pub fn proof(problem: &GridProblem, bytes: u64, watch: &Watch) -> Result<Option<String>> {
    let objective = Objective::new(problem.spec.requirement.exact_monitor()?)?;
    let is_signal: Vec<bool> = problem
        .atoms
        .iter()
        .map(|atom| matches!(atom, Atom::Signal(_)))
        .collect();
    if !can_win_with_any_plant(&objective, &is_signal, bytes, watch)? {
        let proof = "the formula is lost whatever the plant, even if the controller could set \
                     every predicate at will";
        return Ok(Some(proof.to_owned()));
    }
    if !problem.model.has_all_inputs() {
        return Ok(None);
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
    let model = &problem.model;
    let is_settled =
        |standing: &Standing| matches!(standing, Standing::Done | Standing::AssumptionViolated);
    if monitor.standings().iter().any(is_settled) {
        return None;
    }
    let is_one_way = |rate: &Interval, [below, above]: [bool; 2]| {
        (rate.lo > 0.0 && !above) || (rate.hi < 0.0 && !below)
    };
    let (axis, rate) = disturbance_corners(model).find_map(|disturbances| {
        let mut rates = model.axes.iter().zip(rates_anywhere(model, &disturbances));
        rates.find(|(axis, rate)| !axis.periodic && is_one_way(rate, axis.unbounded))
    })?;
    let (way, side) = match rate.lo > 0.0 {
        true => ("rises", "above"),
        false => ("falls", "below"),
    };
    let least = short(if rate.lo > 0.0 { rate.lo } else { -rate.hi });
    let cause = if model.disturbances.is_empty() {
        ""
    } else {
        "against the worst disturbance "
    };
    Some(format!(
        "{cause}`{}` {way} at a rate of at least {least} under every input, so it must leave its \
         range; if that does no harm, give it `unbounded = \"{side}\"`",
        axis.name,
    ))
}

/// Up to 16 corners of the box of disturbances.
fn disturbance_corners(model: &Model) -> impl Iterator<Item = Vec<f64>> {
    (0..1_usize << model.disturbances.len().min(4)).map(|corner| {
        let ends = model
            .disturbances
            .iter()
            .map(|own| [own.range.lo, own.range.hi]);
        ends.enumerate()
            .map(|(at, ends)| ends[corner >> (at % 4) & 1])
            .collect()
    })
}

/// The range of each axis's rate, over all states and inputs.
fn rates_anywhere(model: &Model, disturbances: &[f64]) -> Vec<Interval> {
    // Between its samples an ODE may be anywhere.
    let side = |axis: &Axis| match model.map {
        Some(_) => Interval::new(axis.true_edge(0), axis.true_edge(axis.cells)),
        None => Interval::WHOLE,
    };
    let mut hull = Vec::<Interval>::new();
    let mut scratch = Vec::new();
    for input in 0..model.input_count() {
        let held = disturbances
            .iter()
            .copied()
            .chain(model.input_vector(input));
        let mut variables: Vec<Interval> = model.axes.iter().map(side).collect();
        variables.extend(held.map(Interval::point));
        for (at, rate) in model
            .dynamics
            .on_intervals(&variables, &mut scratch)
            .enumerate()
        {
            match hull.get_mut(at) {
                Some(all) => *all = all.hull(rate),
                None => hull.push(rate),
            }
        }
    }
    hull
}
