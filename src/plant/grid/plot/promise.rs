//! What the report page says that a controller on a grid promises.

use crate::plant::grid::controller::GridController;
use crate::plant::grid::problem::{Atom, GridProblem};

pub fn conditions(controller: &GridController) -> Vec<String> {
    let problem = &controller.problem;
    let model = &problem.model;
    let mut lines = vec![format!(
        "It holds for the true state, from every state measured in a winning cell, if the plant \
         obeys its model and the input is set every {} units of time, with no delay.",
        model.period
    )];
    if model.map.is_none() {
        lines.push(between_samples(problem).to_owned());
    }
    if controller.strategy.actions.has_holds() {
        lines.push(
            "The controller may keep an input for many samples without looking at the state or the \
             signals. The proof covers each of those samples."
                .to_owned(),
        );
    }
    for exception in &problem.between.exceptions {
        lines.push(format!("Note that {exception}."));
    }
    for disturbance in &model.disturbances {
        lines.push(format!(
            "{} may take any value from {} to {}, at any time.",
            disturbance.name, disturbance.range.lo, disturbance.range.hi
        ));
    }
    for axis in &model.axes {
        let name = &axis.name;
        lines.push(match axis.noise {
            0.0 => format!("{name} must be measured exactly."),
            noise => format!("{name} may be measured with an error of up to {noise}."),
        });
    }
    for name in &problem.signals {
        lines.push(format!(
            "The environment may set {name} as it likes, within any assumption."
        ));
    }
    lines
}

fn between_samples(problem: &GridProblem) -> &'static str {
    let is_invariant = |atom: &Atom| matches!(atom, Atom::Throughout(..));
    if problem.atoms.iter().any(is_invariant) {
        "Its invariants hold between the samples too. The rest is about the samples."
    } else {
        "It holds at the samples. Nothing is promised between them."
    }
}
