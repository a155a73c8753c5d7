//! What the report page says that a controller on a grid promises.

use crate::plant::grid::problem::{Atom, GridProblem};

pub fn conditions(problem: &GridProblem) -> Vec<String> {
    let model = &problem.model;
    let mut lines = vec![format!(
        "It holds for the true state, from every state measured in a winning cell, if the plant obeys its model and the input is set \
         every {} units of time, with no delay.",
        model.period
    )];
    let lasting = problem
        .atoms
        .iter()
        .any(|atom| matches!(atom, Atom::Throughout(..)));
    lines.extend(model.map.is_none().then(|| match lasting {
        true => {
            "Its invariants hold between the samples too. The rest is about the samples.".to_owned()
        }
        false => "It holds at the samples. Nothing is promised between them.".to_owned(),
    }));
    let exceptions = problem.between.exceptions.iter();
    lines.extend(exceptions.map(|exception| format!("Note that {exception}.")));
    lines.extend(model.disturbances.iter().map(|own| {
        format!(
            "{} may take any value from {} to {}, at any time.",
            own.name, own.range.lo, own.range.hi
        )
    }));
    lines.extend(model.axes.iter().map(|axis| match axis.noise {
        0.0 => format!("{} must be measured exactly.", axis.name),
        noise => format!(
            "{} may be measured with an error of up to {noise}.",
            axis.name
        ),
    }));
    lines.extend(
        problem.signals.iter().map(|name| {
            format!("The environment may set {name} as it likes, within any assumption.")
        }),
    );
    lines
}
