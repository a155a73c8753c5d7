//! The warnings, sizes and words that go with an answer on a grid.

use super::Solution;
use super::explanation::Explanation;
use super::game::{AbstractPlant, Labelled};
use crate::ltl::Hold;
use crate::output::{Lines, counted, grouped};
use crate::plant::common::Sizes;
use crate::plant::grid::abstraction::{Label, count};
use crate::plant::grid::explain::jumps;
use crate::plant::grid::problem::{Initial, Predicate};
use crate::plant::sampled::found::Wording;
use crate::plant::sampled::tally::Tally;

const NOISY_START: &str = "noise can make an initial state appear in a losing cell, where the \
                           controller refuses to start";

pub fn warnings(plant: &AbstractPlant, tally: &Tally, solution: &Solution) -> Vec<String> {
    let Labelled {
        problem,
        layout,
        alphabet,
        ..
    } = &plant.labelled;
    let mut warnings = alphabet.warnings.clone();
    warnings.extend_from_slice(&problem.between.exceptions);
    if tally.is_realizable() {
        let may_appear_losing =
            |initial: &Initial| layout.missing(&solution.winning, &initial.measured) > 0;
        if problem.initial.as_ref().is_some_and(may_appear_losing) {
            warnings.push(NOISY_START.to_owned());
        }
        warnings.extend(narrow_win(plant, tally, solution));
        warnings.extend(jumps::warnings(problem, plant.abstraction()));
    }
    warnings
}

/// Without `[initial]`, any winning cell makes a "yes", even if it lies in a target or next to one.
fn narrow_win(plant: &AbstractPlant, tally: &Tally, solution: &Solution) -> Option<String> {
    let Labelled {
        problem, layout, ..
    } = &plant.labelled;
    let model = &problem.model;
    let cells = model.cells() as f64;
    // A win of the target alone has its reasons already.
    if problem.initial.is_some() || solution.steps == Some(0) || tally.winning > 0.25 * cells {
        return None;
    }
    let requirement = &problem.spec.requirement;
    let polarities = requirement.polarities();
    let size = |(atom, predicate): (usize, &Predicate)| {
        let is_target =
            polarities[atom].positive && predicate.shape.reads() & !model.state_variables() == 0;
        let holds = is_target.then(|| Label::new(model, layout, &predicate.shape).holds)?;
        let share = count(&holds.words) as f64
            / (count(&holds.words) + count(&holds.complement().words)) as f64;
        Some((share * cells, predicate.name.clone()))
    };
    let (target, name) = problem
        .predicates()
        .filter_map(size)
        .min_by(|a, b| a.0.total_cmp(&b.0))?;
    (requirement.has_goals() && target > 0.0 && tally.winning < 2.0 * target).then(|| {
        format!(
            "the controller wins little beyond `{name}`: {} cells, where that holds {}. Give an \
             `[initial]` set that it must win from",
            counted(tally.winning),
            counted(target.round())
        )
    })
}

pub fn sizes(plant: &AbstractPlant, holds: &[Hold], tally: &Tally) -> Sizes {
    let model = &plant.labelled.problem.model;
    let abstraction = plant.abstraction();
    Sizes::Grid {
        cells: model.cells() as u64,
        winning_cells: tally.winning as u64,
        initial_cells: tally.initial.map(|initial| initial.all as u64),
        losing_initial_cells: tally.initial.map(|initial| initial.losing as u64),
        inputs: abstraction.inputs as u64,
        epsilon: model.epsilon(),
        reachable_sets: reachable_sets(plant),
        barred_pairs: abstraction.barred,
        period: model.period,
        longest_hold: longest(holds) as u64,
        endless_holds: holds.contains(&Hold::Endless),
    }
}

pub fn wording(plant: &AbstractPlant, holds: &[Hold], explanation: &Explanation) -> Wording {
    let model = &plant.labelled.problem.model;
    let abstraction = plant.abstraction();
    let epsilon = model.epsilon();
    let to_six_digits = format!("{epsilon:.5e}").parse().unwrap_or(epsilon);
    let sets = grouped(reachable_sets(plant));
    let inputs = grouped(abstraction.inputs as u64);
    let barred = grouped(abstraction.barred);
    let mut details = Lines::default();
    details.add("epsilon", format!("ε = {to_six_digits}"));
    details.add(
        "enclosures",
        format!("{sets} reachable sets for {inputs} inputs"),
    );
    details.add(
        "barred",
        format!("{barred} pairs of a cell and an input have no enclosure"),
    );
    let samples = grouped(longest(holds) as u64);
    match (longest(holds), holds.contains(&Hold::Endless)) {
        (1, false) => {}
        (1, true) => details.add("holds", "an input may be kept for ever"),
        (_, false) => details.add(
            "holds",
            format!("an input is kept for up to {samples} samples"),
        ),
        (_, true) => details.add(
            "holds",
            format!("an input is kept for up to {samples} samples, or for ever"),
        ),
    }
    Wording {
        unit: "cell",
        total: model.cells() as f64,
        no: if explanation.is_impossible {
            "no, on any grid"
        } else {
            "no, not on this grid"
        },
        details,
    }
}

/// The longest that ends.
fn longest(holds: &[Hold]) -> usize {
    holds
        .iter()
        .filter_map(|hold| hold.samples())
        .max()
        .unwrap_or(1)
}

fn reachable_sets(plant: &AbstractPlant) -> u64 {
    let abstraction = plant.abstraction();
    (abstraction.geometry.distinct_cells() * abstraction.inputs * plant.levels.len()) as u64
}
