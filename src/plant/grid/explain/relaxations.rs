//! Problems that are each easier than a lost one in a single way. If one of them wins more, that
//! way is a cause of the loss. None of them ever yields a controller.

use super::causes::Evidence;
use super::numbers::short;
use super::undefined::UndefinedTerm;
use crate::base::error::Result;
use crate::expr::Interval;
use crate::plant::grid::problem::{Atom, Axis, GridProblem, MAX_HOLD, Shape};
use crate::plant::sampled::spec::{Sources, Tuning};

pub struct Relaxation {
    pub problem: GridProblem,
    /// The cause, as a sentence.
    pub cause: String,
    /// The change, as words that go before "every initial cell wins".
    pub change: String,
}

/// The cheapest come first.
pub fn relaxations(
    lost: &GridProblem,
    evidence: &Evidence,
    undefined: Option<&UndefinedTerm>,
) -> Result<Vec<Relaxation>> {
    let mut all = Vec::new();
    all.extend(undefined.map(|term| defined(lost, term)).transpose()?);
    all.extend(without_noise(lost));
    all.extend(without_disturbances(lost, evidence));
    all.extend(stronger_inputs(lost));
    all.extend(larger_targets(lost, evidence));
    all.extend(longer_holds(lost, evidence));
    all.extend(shorter_period(lost));
    for axis in (0..lost.model.axes.len()).filter(|&axis| !lost.model.axes[axis].periodic) {
        for end in [End::Lower, End::Upper] {
            if !lost.model.axes[axis].unbounded[end as usize] {
                all.push(wider_range(lost, axis, end));
                all.extend(unbounded_side(lost, axis, end));
            }
        }
    }
    all.extend(finer_grid(lost, evidence).ok());
    Ok(all)
}

fn with_evidence(cause: &str, evidence: Option<&String>) -> String {
    evidence.map_or(cause.to_owned(), |evidence| format!("{cause}: {evidence}"))
}

fn listed<'a>(names: impl Iterator<Item = &'a String>) -> String {
    let names: Vec<String> = names.map(|name| format!("`{name}`")).collect();
    names.join(" and ")
}

fn defined(lost: &GridProblem, term: &UndefinedTerm) -> Result<Relaxation> {
    let mut sources = lost.spec.sources.clone();
    sources.model.text.clone_from(&term.mended_model);
    Ok(Relaxation {
        problem: GridProblem::new(&sources)?,
        cause: term.cause.clone(),
        change: term.change.clone(),
    })
}

fn without_noise(lost: &GridProblem) -> Option<Relaxation> {
    let noisy = lost.model.axes.iter().filter(|axis| axis.noise > 0.0);
    noisy.clone().next()?;
    let mut problem = lost.clone();
    problem
        .model
        .axes
        .iter_mut()
        .for_each(|axis| axis.noise = 0.0);
    Some(Relaxation {
        problem,
        cause: "the sensors' noise is too large".to_owned(),
        change: format!(
            "with no `noise` on {}",
            listed(noisy.map(|axis| &axis.name))
        ),
    })
}

fn without_disturbances(lost: &GridProblem, evidence: &Evidence) -> Option<Relaxation> {
    let all = &lost.model.disturbances;
    all.first()?;
    let mut problem = lost.clone();
    for disturbance in &mut problem.model.disturbances {
        disturbance.range = Interval::point(disturbance.range.mid());
    }
    Some(Relaxation {
        problem,
        cause: with_evidence(
            "the disturbances are too strong",
            evidence.strong_disturbances.as_ref(),
        ),
        change: format!(
            "with {} kept in the middle",
            listed(all.iter().map(|own| &own.name))
        ),
    })
}

fn stronger_inputs(lost: &GridProblem) -> Option<Relaxation> {
    let mut problem = lost.clone();
    let mut changes = Vec::new();
    for input in &mut problem.model.inputs {
        let [lo, hi] = input.allowed.ends();
        let ends = [
            lo.min(2.0 * lo).min(0.5 * lo),
            hi.max(2.0 * hi).max(0.5 * hi),
        ];
        if ends != [lo, hi] {
            input
                .values
                .extend(ends.into_iter().filter(|&end| end != lo && end != hi));
            changes.push(format!("`{}` from {} to {}", input.name, ends[0], ends[1]));
        }
    }
    (!changes.is_empty() && problem.model.inputs.len() <= 4).then(|| Relaxation {
        problem,
        cause: "the inputs are too weak".to_owned(),
        change: format!("with {}", changes.join(" and ")),
    })
}

/// Doubles each box that the plant should be in, and adds a cell on each side.
fn larger_targets(lost: &GridProblem, evidence: &Evidence) -> Option<Relaxation> {
    let polarities = lost.spec.requirement.polarities();
    let axes = &lost.model.axes;
    let mut problem = lost.clone();
    let mut names = Vec::new();
    for (atom, polarity) in problem.atoms.iter_mut().zip(polarities) {
        let (Atom::Predicate(predicate) | Atom::Throughout(predicate, true)) = atom else {
            continue;
        };
        let Shape::Boxes(boxes) = &mut predicate.shape else {
            continue;
        };
        let sides = boxes
            .iter_mut()
            .flatten()
            .filter(|side| side.0 < axes.len());
        for (axis, [low, high]) in sides.filter(|_| polarity.positive && !polarity.negative) {
            // A side that takes most of its range is no target, and doubling it would hide any
            // cause.
            if *high - *low < 0.5 * axes[*axis].span() {
                let margin = 0.5 * (*high - *low) + axes[*axis].width;
                [*low, *high] = [*low - margin, *high + margin];
                names.push(predicate.name.clone());
            }
        }
    }
    names.sort();
    names.dedup();
    (!names.is_empty()).then(|| Relaxation {
        problem,
        cause: with_evidence("the goal is too small", evidence.small_target.as_ref()),
        change: format!("with {} about twice as wide", listed(names.iter())),
    })
}

fn may_change_period(problem: &GridProblem) -> bool {
    problem.model.map.is_none() && !problem.spec.requirement.counts_samples()
}

/// Steps that are shorter than a cell matter only where holds are limited: by the model, or by
/// signals that the controller must answer.
fn longer_holds(lost: &GridProblem, evidence: &Evidence) -> Option<Relaxation> {
    let mut problem = lost.clone();
    let change = if let Some(hold) = lost.model.hold.filter(|&hold| hold < MAX_HOLD) {
        problem.model.hold = None;
        format!("without `hold = {hold}`")
    } else if !lost.signals.is_empty() && may_change_period(lost) {
        problem.model.period *= 8.0;
        format!("with a period of {}", problem.model.period)
    } else {
        return None;
    };
    Some(Relaxation {
        problem,
        cause: too_short(evidence),
        change,
    })
}

pub fn too_short(evidence: &Evidence) -> String {
    with_evidence(
        "the period is too short for these cells",
        evidence.short_steps.as_ref(),
    )
}

fn shorter_period(lost: &GridProblem) -> Option<Relaxation> {
    let mut problem = lost.clone();
    problem.model.period /= 4.0;
    may_change_period(lost).then(|| Relaxation {
        cause: "the samples are too far apart".to_owned(),
        change: format!("with a period of {}", problem.model.period),
        problem,
    })
}

#[derive(Clone, Copy)]
enum End {
    Lower,
    Upper,
}

/// Adds half as many cells again at one end.
fn wider_range(lost: &GridProblem, at: usize, end: End) -> Relaxation {
    let axis = &lost.model.axes[at];
    let [lo, hi] = axis.range;
    let more = axis.finite_cells().div_ceil(2);
    let length = more as f64 * axis.width;
    let range = match end {
        End::Lower => [lo - length, hi],
        End::Upper => [lo, hi + length],
    };
    let wider = axis.with_range(range, axis.finite_cells() + more);
    Relaxation {
        problem: extended(lost, at, end, wider),
        cause: at_edge(axis, end),
        change: format!("with `range = [{}, {}]`", short(range[0]), short(range[1])),
    }
}

/// Helps where the state can be driven past any edge.
fn unbounded_side(lost: &GridProblem, at: usize, end: End) -> Option<Relaxation> {
    let axis = &lost.model.axes[at];
    let mut sides = axis.unbounded;
    sides[end as usize] = true;
    let word = match sides {
        [true, true] => "both",
        [true, false] => "below",
        _ => "above",
    };
    lost.between
        .checked
        .invariants
        .is_empty()
        .then(|| Relaxation {
            problem: extended(lost, at, end, axis.opened(sides)),
            cause: at_edge(axis, end),
            change: format!("with `unbounded = \"{word}\"`, if that does no harm"),
        })
}

fn at_edge(axis: &Axis, end: End) -> String {
    let edge = axis.range[end as usize];
    format!(
        "`{}` leaves the grid at its edge, {edge}, which loses",
        axis.name
    )
}

/// `lost` with `wider` for its axis `at`, which has more cells at one `end`.
fn extended(lost: &GridProblem, at: usize, end: End, wider: Axis) -> GridProblem {
    let axis = &lost.model.axes[at];
    let (shift, reach) = match end {
        End::Lower => (wider.cells - axis.cells, wider.true_edge(0)),
        End::Upper => (0, wider.true_edge(wider.cells)),
    };
    let mut problem = lost.clone();
    problem.model.axes[at] = wider;
    if let Some(initial) = &mut problem.initial {
        initial.cells[at].first += shift;
        initial.measured[at].first += shift;
    }
    // A box that ends where the grid did is meant to reach that far, and so now goes on.
    let predicates = problem.atoms.iter_mut().filter_map(|atom| match atom {
        Atom::Predicate(predicate) | Atom::Throughout(predicate, _) => Some(&mut predicate.shape),
        Atom::Signal(_) => None,
    });
    for shape in predicates {
        let Shape::Boxes(boxes) = shape else { continue };
        for (_, side) in boxes.iter_mut().flatten().filter(|side| side.0 == at) {
            if side[end as usize] == axis.range[end as usize] {
                side[end as usize] = reach;
            }
        }
    }
    problem
}

fn finer_grid(lost: &GridProblem, evidence: &Evidence) -> Result<Relaxation> {
    let sources = &lost.spec.sources;
    let cells: Vec<usize> = lost
        .model
        .axes
        .iter()
        .map(|axis| 2 * axis.finite_cells())
        .collect();
    let tuning = Tuning {
        period: lost.model.period,
        keeps_sides: true,
        inputs: sources
            .tuning
            .as_ref()
            .and_then(|tuning| tuning.inputs.clone()),
        cells,
    };
    Ok(Relaxation {
        problem: GridProblem::new(&Sources {
            tuning: Some(tuning),
            ..sources.clone()
        })?,
        cause: with_evidence("the cells are too wide", evidence.small_target.as_ref()),
        change: "with twice as many along each axis, as `--auto` would try".to_owned(),
    })
}
