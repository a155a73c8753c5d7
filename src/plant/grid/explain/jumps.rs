//! Warns where a step is long enough to jump over a region that the formula forbids.

use crate::ltl::Literal;
use crate::plant::grid::abstraction::{Abstraction, Label, Layout, Mask, Run};
use crate::plant::grid::problem::{Atom, Axis, GridProblem, Model, Shape, Sides};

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
    let literals = problem.between.unguarded.iter();
    literals
        .filter_map(|&literal| warning(problem, abstraction, literal))
        .collect()
}

/// Names the first axis along which a step can cross the whole region where `literal` is false.
fn warning(problem: &GridProblem, abstraction: &Abstraction, literal: Literal) -> Option<String> {
    let (atom, positive) = literal;
    let Atom::Predicate(predicate) = &problem.atoms[atom] else {
        return None;
    };
    let model = &problem.model;
    let layout = &abstraction.geometry.layout;
    let shape = predicate.with_input(model, 0);
    let forbidden = match &shape {
        Shape::Boxes(boxes) if !positive => Forbidden::Boxes(boxes),
        _ => {
            let label = Label::new(model, layout, &shape);
            Forbidden::Outside(Box::new(if positive { label.holds } else { label.fails }))
        }
    };
    let can_jump = |&position: &usize| {
        let reach = abstraction.reach[position];
        // An offset overstates a step by less than a cell.
        let cells = reach.hi.max(-reach.lo) - 1;
        let step = f64::from(cells) * model.axes[layout.order[position]].width;
        let thickness = forbidden.thickness(model, layout, position);
        thickness.is_some_and(|thickness| step >= thickness * (1.0 - 1e-9))
    };
    let position = (0..layout.rank()).find(can_jump)?;
    Some(format!(
        "one step can jump over {}`{}` along `{}`, and the formula is checked only at the \
         samples: set `between_samples = true`",
        if positive { "a gap in " } else { "" },
        predicate.name,
        model.axes[layout.order[position]].name,
    ))
}

/// A region that the state must keep out of.
enum Forbidden<'a> {
    /// As written, since a wall may be thinner than a cell.
    Boxes(&'a [Sides]),
    Outside(Box<Mask>),
}

impl Forbidden<'_> {
    /// The length of a step that jumps over it along `position`, if there is room on both sides.
    fn thickness(&self, model: &Model, layout: &Layout, position: usize) -> Option<f64> {
        let index = layout.order[position];
        let axis = &model.axes[index];
        match self {
            Self::Outside(allowed) => Some(thickest(allowed, position)? as f64 * axis.width),
            Self::Boxes(boxes) => boxes
                .iter()
                .flatten()
                .filter(|&&(variable, side)| variable == index && is_inner(axis, side))
                .map(|(_, [lo, hi])| hi - lo)
                .min_by(f64::total_cmp),
        }
    }
}
