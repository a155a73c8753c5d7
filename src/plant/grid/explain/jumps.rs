//! Warns where a step is long enough to jump over a region that the formula forbids.

use crate::plant::grid::abstraction::{Abstraction, Label, Mask, Run};
use crate::plant::grid::problem::{Atom, Axis, GridProblem, Shape};

/// The longest run of cells outside `allowed` along `position` that has allowed cells at both ends.
fn thickest(allowed: &Mask, position: usize) -> Option<usize> {
    let mut longest = None;
    allowed.gaps(position, |Run { length, is_at_edge }| {
        longest = longest.max(Some(length).filter(|_| !is_at_edge))
    });
    longest
}

/// Whether a side has room on both sides. A flat one on the seam of a periodic axis has.
fn is_inner(axis: &Axis, [lo, hi]: [f64; 2]) -> bool {
    (axis.lo < lo && hi < axis.hi) || (axis.periodic && hi == lo.next_up())
}

pub fn warnings(problem: &GridProblem, abstraction: &Abstraction) -> Vec<String> {
    let (model, layout) = (&problem.model, &abstraction.geometry.layout);
    let warning = |&(atom, positive): &(usize, bool)| {
        let Atom::Predicate(predicate) = &problem.atoms[atom] else {
            return None;
        };
        let shape = predicate.with_input(model, 0);
        let label = (positive || matches!(shape, Shape::Condition(_)))
            .then(|| Label::new(model, layout, &shape));
        (0..layout.rank()).find_map(|position| {
            let (axis, reach) = (&model.axes[layout.order[position]], abstraction.reach[position]);
            let thickness = match (&label, &shape) {
                (Some(label), _) => thickest(if positive { &label.holds } else { &label.fails }, position)? as f64 * axis.width,
                (_, Shape::Boxes(boxes)) => {
                    let inner = boxes.iter().flatten().filter(|(at, [lo, hi])| *at == layout.order[position] && is_inner(axis, [*lo, *hi]));
                    inner.map(|(_, [lo, hi])| hi - lo).min_by(f64::total_cmp)?
                }
                _ => return None,
            };
            // An offset overstates a step by less than a cell.
            (f64::from(reach.hi.max(-reach.lo) - 1) * axis.width >= thickness * (1.0 - 1e-9)).then(|| {
                format!(
                    "one step can jump over {}`{}` along `{}`, and the formula is checked only at the samples: set `between_samples = true`",
                    if positive { "a gap in " } else { "" },
                    predicate.name,
                    axis.name,
                )
            })
        })
    };
    problem
        .between
        .unguarded
        .iter()
        .filter_map(warning)
        .collect()
}
