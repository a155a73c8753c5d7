//! The warnings, sizes and words that go with an answer on a grid.

use super::Solution;
use super::explanation::Explanation;
use super::game::{AbstractPlant, Labelled};
use crate::output::{Lines, grouped};
use crate::plant::common::Sizes;
use crate::plant::grid::abstraction::Abstraction;
use crate::plant::grid::explain::jumps;
use crate::plant::grid::problem::Initial;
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
        warnings.extend(jumps::warnings(problem, &plant.abstraction));
    }
    warnings
}

pub fn sizes(plant: &AbstractPlant, tally: &Tally) -> Sizes {
    let model = &plant.labelled.problem.model;
    let abstraction = &plant.abstraction;
    Sizes::Grid {
        cells: model.cells() as u64,
        winning_cells: tally.winning as u64,
        initial_cells: tally.initial.map(|initial| initial.all as u64),
        losing_initial_cells: tally.initial.map(|initial| initial.losing as u64),
        inputs: abstraction.inputs as u64,
        epsilon: model.epsilon(),
        reachable_sets: reachable_sets(abstraction),
        barred_pairs: abstraction.barred,
    }
}

pub fn wording(plant: &AbstractPlant, explanation: &Explanation) -> Wording {
    let model = &plant.labelled.problem.model;
    let abstraction = &plant.abstraction;
    let epsilon = model.epsilon();
    let to_six_digits = format!("{epsilon:.5e}").parse().unwrap_or(epsilon);
    let sets = grouped(reachable_sets(abstraction));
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

fn reachable_sets(abstraction: &Abstraction) -> u64 {
    (abstraction.geometry.distinct_cells() * abstraction.inputs) as u64
}
