//! Named conditions on the state and the input.

use super::model::{Allowed, Model};
use crate::base::document::{Data, Entry, Value};
use crate::base::error::Result;
use crate::expr::scope::Scope;
use crate::expr::{Tape, VariableSet};

/// Half-open ranges `[low, high)`, each with the variable that it bounds.
pub type Sides = Vec<(usize, [f64; 2])>;

#[derive(Clone, Debug)]
pub enum Shape {
    /// A union of boxes. Sides are snapped to the grid, and periodic ones lie within one turn.
    Boxes(Vec<Sides>),
    Condition(Tape),
}

#[derive(Clone, Debug)]
pub struct Predicate {
    pub name: String,
    pub shape: Shape,
    /// About the boxes of a union that add nothing to it.
    pub warnings: Vec<String>,
}

impl Shape {
    pub fn reads(&self) -> VariableSet {
        match self {
            Self::Boxes(boxes) => boxes
                .iter()
                .flatten()
                .fold(0, |set, (variable, _)| set | 1 << variable),
            Self::Condition(tape) => tape.reads(),
        }
    }
}

impl Predicate {
    /// Its truth at a point whose periodic states are wrapped; `None` where it is undefined.
    pub fn holds(&self, variables: &[f64]) -> Option<bool> {
        match &self.shape {
            Shape::Boxes(boxes) => Some(boxes.iter().any(|sides| {
                sides
                    .iter()
                    .all(|&(variable, [low, high])| (low..high).contains(&variables[variable]))
            })),
            Shape::Condition(tape) => tape
                .on_numbers(variables, &mut Vec::new())
                .next()
                .filter(|value| !value.is_nan())
                .map(|value| value == 1.0),
        }
    }

    /// The predicate on states that is left when the input is the vector numbered `index`.
    pub fn with_input(&self, model: &Model, index: usize) -> Shape {
        let first = model.first_input();
        let input = model.input_vector(index);
        match &self.shape {
            Shape::Condition(tape) => Shape::Condition(model.with_input(tape, index)),
            Shape::Boxes(boxes) => {
                let admits = |sides: &&Sides| {
                    sides.iter().all(|&(variable, [low, high])| {
                        variable < first || (low..high).contains(&input[variable - first])
                    })
                };
                let on_states = |sides: &Sides| {
                    sides
                        .iter()
                        .copied()
                        .filter(|side| side.0 < first)
                        .collect()
                };
                Shape::Boxes(boxes.iter().filter(admits).map(on_states).collect())
            }
        }
    }

    pub(super) fn read(entry: &Entry, model: &Model, scope: &mut Scope) -> Result<Self> {
        let value = &entry.value;
        let mut warnings = Vec::new();
        let shape = match &value.data {
            Data::Table(_) => Shape::Boxes(read_box(value, model, scope)?.pieces),
            Data::List(list) => {
                let mut boxes = Vec::new();
                for (number, one) in (1..).zip(list) {
                    let WrittenBox { pieces, vacancy } = read_box(one, model, scope)?;
                    boxes.extend(pieces);
                    warnings.extend(vacancy.map(|cause| {
                        format!(
                            "box {number} of the predicate `{}` holds nowhere on the grid: {cause}",
                            entry.name
                        )
                    }));
                }
                Shape::Boxes(boxes)
            }
            Data::Text(..) => Shape::Condition(read_condition(value, model, scope)?),
            _ => return Err(value.expected("a box, a list of boxes, or a condition in a string")),
        };
        Ok(Self {
            name: entry.name.clone(),
            shape,
            warnings,
        })
    }
}

fn read_condition(value: &Value, model: &Model, scope: &mut Scope) -> Result<Tape> {
    let term = scope.term(value)?;
    if !term.is_condition {
        return Err(value
            .error("expected a condition, found a number")
            .help("compare it with something, as in `x > 0`"));
    }
    let tape = scope.graph.tape([term.node]);
    let mut disturbances = (model.axes.len()..).zip(model.disturbance_names());
    match disturbances.find(|(variable, _)| tape.reads() >> variable & 1 == 1) {
        Some((_, name)) => {
            Err(value.error(format!("a predicate can't read the disturbance `{name}`")))
        }
        None => Ok(tape),
    }
}

/// One box as written.
struct WrittenBox {
    /// Several if it crosses the seam of a periodic axis.
    pieces: Vec<Sides>,
    /// Why it holds nowhere on the grid, if so.
    vacancy: Option<String>,
}

fn read_box(value: &Value, model: &Model, scope: &mut Scope) -> Result<WrittenBox> {
    let mut boxes = vec![Sides::new()];
    let mut vacancy = None;
    for entry in value
        .entries()
        .map_err(|_| value.expected("a box, such as `{ x = [0, 1] }`"))?
    {
        let at = entry.position(
            "state or input",
            model.state_names().chain(model.input_names()),
        )?;
        let [low, high] = scope.side(&entry.value)?;
        let (variable, pieces) = match model.axes.get(at) {
            Some(axis) => (at, axis.pieces([low, high])),
            None => (at + model.disturbances.len(), vec![[low, high.next_up()]]),
        };
        if vacancy.is_none() {
            vacancy = missed(model, variable, &pieces)
                .map(|what| format!("its side `{} = [{low}, {high}]` {what}", entry.name));
        }
        let extend = |sides: &Sides, piece| [&sides[..], &[(variable, piece)]].concat();
        boxes = boxes
            .iter()
            .flat_map(|sides| pieces.iter().map(|&piece| extend(sides, piece)))
            .collect();
    }
    Ok(WrittenBox {
        pieces: boxes,
        vacancy,
    })
}

/// What the `pieces` of a side miss, if they hold no value that `variable` can have.
fn missed(model: &Model, variable: usize, pieces: &[[f64; 2]]) -> Option<String> {
    let Some(axis) = model.axes.get(variable) else {
        let admits =
            |&[low, high]: &[f64; 2]| match &model.inputs[variable - model.first_input()].allowed {
                Allowed::Listed(values) => values.iter().any(|value| (low..high).contains(value)),
                Allowed::Range([lo, hi]) => low <= *hi && *lo < high,
            };
        return (!pieces.iter().any(admits)).then(|| "has none of the input's values".to_owned());
    };
    let values = axis.true_values(0, axis.cells);
    let meets = |&[low, high]: &[f64; 2]| low < values.hi && values.lo < high;
    (!pieces.iter().any(meets)).then(|| format!("misses the range [{}, {})", axis.lo, axis.hi))
}
