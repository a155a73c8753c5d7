//! A plant: a sampled ODE or a map, on a grid.
//!
//! Expressions number their variables as the states, then the disturbances, then the inputs.

use super::axis::{Axis, Ruler};
use crate::base::document::{Entry, Value};
use crate::base::error::{Error, Result};
use crate::expr::scope::Scope;
use crate::expr::{Interval, Seam, Tape, VariableSet};
use crate::plant::sampled::spec::{Sources, Tuning};

pub const MAX_STATES: usize = 12;
const MAX_OTHER_VARIABLES: usize = 24;
const MAX_AXIS_CELLS: usize = 1 << 26;
const MAX_CELLS: usize = 1 << 32;
const MAX_AXES_WRAPPED_BY_TURNS: usize = 2;
const MAX_INPUT_VECTORS: usize = 1 << 16;

#[derive(Clone, Debug)]
pub struct Input {
    pub name: String,
    pub values: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Disturbance {
    pub name: String,
    pub range: Interval,
}

#[derive(Clone, Debug)]
pub struct Model {
    pub period: f64,
    pub axes: Vec<Axis>,
    pub disturbances: Vec<Disturbance>,
    pub inputs: Vec<Input>,
    /// Each axis's derivative, or for a map its displacement. It repeats along the periodic axes.
    pub dynamics: Tape,
    /// For a map: each axis's displacement, and then each one's next value.
    pub map: Option<Tape>,
}

impl Model {
    pub fn cells(&self) -> usize {
        self.axes.iter().map(|axis| axis.cells).product()
    }

    /// The largest distance, along any axis, from a true state to the centre of its measured cell.
    pub fn epsilon(&self) -> f64 {
        self.axes
            .iter()
            .map(|axis| axis.width / 2.0 + axis.noise)
            .fold(0.0, f64::max)
    }

    pub fn state_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.axes.iter().map(|axis| axis.name.as_str())
    }

    pub fn input_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.inputs.iter().map(|input| input.name.as_str())
    }

    pub fn disturbance_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.disturbances
            .iter()
            .map(|disturbance| disturbance.name.as_str())
    }

    pub fn state_variables(&self) -> VariableSet {
        (1 << self.axes.len()) - 1
    }

    pub fn first_input(&self) -> usize {
        self.axes.len() + self.disturbances.len()
    }

    /// The number of input vectors: every combination of the inputs' values.
    pub fn input_count(&self) -> usize {
        self.inputs.iter().map(|input| input.values.len()).product()
    }

    /// The input vector numbered `index`. The last input varies fastest.
    pub fn input_vector(&self, mut index: usize) -> Vec<f64> {
        let mut vector = vec![0.0; self.inputs.len()];
        for (value, input) in vector.iter_mut().zip(&self.inputs).rev() {
            *value = input.values[index % input.values.len()];
            index /= input.values.len();
        }
        vector
    }

    /// `tape` with the inputs fixed to the vector numbered `index`.
    pub fn with_input(&self, tape: &Tape, index: usize) -> Tape {
        tape.bind(self.first_input(), &self.input_vector(index))
    }

    pub(super) fn read(
        root: &Value,
        scope: &mut Scope,
        Sources {
            constants, tuning, ..
        }: &Sources,
    ) -> Result<Self> {
        let sections = [
            "constants",
            "state",
            "input",
            "disturbance",
            "definitions",
            "dynamics",
        ];
        root.allow_only(&[&["kind", "period", "epsilon"], &sections[..]].concat())?;
        let kind = root
            .require("kind")
            .map_err(|error| error.help("start the file with `kind = \"ode\"`"))?;
        let is_map = kind.text()? == "map";
        scope.declare_constants(root.section("constants")?, constants)?;
        let period = if is_map && root.get("period").is_none() {
            1.0
        } else {
            scope.positive(root.require("period")?)?
        };
        let period = tuning.as_ref().map_or(period, |tuning| tuning.period);
        let epsilon = root
            .get("epsilon")
            .map(|value| scope.positive(value))
            .transpose()?;

        let state = root.require("state")?;
        let (states, disturbances, inputs) = (
            state.entries()?,
            root.section("disturbance")?,
            root.section("input")?,
        );
        if states.is_empty() {
            return Err(state.error("a plant needs at least one state"));
        }
        let limits = [
            ("states", MAX_STATES),
            ("disturbances", MAX_OTHER_VARIABLES),
            ("inputs", MAX_OTHER_VARIABLES),
        ];
        for (entries, (what, limit)) in [states, disturbances, inputs].into_iter().zip(limits) {
            if let Some(extra) = entries.get(limit) {
                return Err(extra
                    .value
                    .too_large(format!("the plant is past the limit of {limit} {what}")));
            }
        }
        for (index, entry) in states.iter().chain(disturbances).chain(inputs).enumerate() {
            let term = scope.graph.variable(index);
            scope.declare(entry, term)?;
        }

        if tuning.as_ref().is_some_and(|tuning| {
            tuning.cells.len() != states.len() || tuning.cells.contains(&0) || period <= 0.0
        }) {
            return Err(state.error("the stored grid and period don't fit these states"));
        }
        let axis = |(at, entry): (usize, &Entry)| {
            let written = read_axis(entry, scope, epsilon)?;
            match tuning {
                Some(tuning) => tune(written, &entry.value, tuning, at),
                None => Ok(written),
            }
        };
        let axes: Vec<Axis> = states.iter().enumerate().map(axis).collect::<Result<_>>()?;
        check_product(
            states,
            axes.iter().map(|axis| axis.cells),
            MAX_CELLS,
            "cells",
        )?;
        let disturbances = disturbances
            .iter()
            .map(|entry| read_disturbance(entry, scope))
            .collect::<Result<_>>()?;
        let input_list: Vec<Input> = inputs
            .iter()
            .map(|entry| read_input(entry, scope))
            .collect::<Result<_>>()?;
        check_product(
            inputs,
            input_list.iter().map(|input| input.values.len()),
            MAX_INPUT_VECTORS,
            "input vectors",
        )?;
        scope.declare_definitions(root.section("definitions")?)?;
        let mut rates = read_dynamics(root.require("dynamics")?, states, scope)?;
        if is_map {
            let displacement =
                |(axis, &next): (usize, &usize)| scope.graph.displacement(next, axis);
            rates = [
                rates.iter().enumerate().map(displacement).collect(),
                rates.clone(),
            ]
            .concat();
        }
        let mut wrapped = 0;
        for (index, axis) in axes.iter().enumerate().filter(|(_, axis)| axis.periodic) {
            let variable = scope.graph.variable(index).node;
            if !scope
                .graph
                .repeats(&rates[..axes.len()], variable, axis.span())
            {
                rates = scope.graph.wrapped(
                    &rates,
                    variable,
                    [axis.lo, axis.hi],
                    if wrapped < MAX_AXES_WRAPPED_BY_TURNS {
                        Seam::ByTurns
                    } else {
                        Seam::Remainder
                    },
                );
                wrapped += 1;
            }
        }
        let dynamics = scope.graph.tape(rates[..axes.len()].iter().copied());
        Ok(Self {
            period,
            axes,
            disturbances,
            inputs: input_list,
            dynamics,
            map: is_map.then(|| scope.graph.tape(rates)),
        })
    }
}

fn check_product(
    entries: &[Entry],
    sizes: impl Iterator<Item = usize>,
    limit: usize,
    what: &str,
) -> Result<()> {
    let total: f64 = sizes.map(|size| size as f64).product();
    match entries.last() {
        Some(last) if total > limit as f64 => Err(last.value.too_large(format!(
            "the plant has {total:.3e} {what}, past the limit of {limit}"
        ))),
        _ => Ok(()),
    }
}

fn read_axis(entry: &Entry, scope: &mut Scope, epsilon: Option<f64>) -> Result<Axis> {
    let table = &entry.value;
    table.allow_only(&["range", "cells", "step", "periodic", "noise"])?;
    let [lo, hi] = scope.range(table.require("range")?)?;
    if !(1e-100..=1e100).contains(&(hi - lo)) {
        return Err(table
            .require("range")?
            .error("a state's range must have a length from 1e-100 to 1e100"));
    }
    // A step that divides the range but for the rounding of its ends is not shortened.
    let length = (hi - lo) * (1.0 - 1e-12) - 2.0 * f64::EPSILON * lo.abs().max(hi.abs());
    let fitting = |step: f64| match (length / step).ceil().max(1.0) {
        cells if cells <= MAX_AXIS_CELLS as f64 => Ok(cells as usize),
        cells => Err(table.too_large(format!(
            "{cells:.3e} is past the limit of {MAX_AXIS_CELLS} cells on an axis"
        ))),
    };
    let cells = match (table.get("cells"), table.get("step"), epsilon) {
        (Some(_), Some(step), _) => return Err(step.error("give `cells` or `step`, not both")),
        (Some(cells), None, _) => scope.count(cells, MAX_AXIS_CELLS, "cells on an axis")?,
        (None, Some(step), _) => fitting(scope.positive(step)?)?,
        (None, None, Some(epsilon)) => fitting(2.0 * epsilon)?,
        (None, None, None) => {
            let error = entry.error(format!("`{}` has no cell size", entry.name));
            return Err(error.help("give it `cells` or `step`, or give the model an `epsilon`"));
        }
    };
    let periodic = table.get("periodic").map_or(Ok(false), Value::flag)?;
    let noise = table
        .get("noise")
        .map_or(Ok(0.0), |noise| match scope.number(noise)? {
            bound if (0.0..=hi - lo).contains(&bound) => Ok(bound),
            bound => Err(noise.error(format!(
                "noise must be from 0 to the length of the range, not {bound:?}"
            ))),
        })?;
    let axis = Axis::new(entry.name.clone(), [lo, hi], cells, periodic, noise);
    check_width(axis, table)
}

/// The axis numbered `at`, with the cells that `tuning` gives it.
fn tune(written: Axis, table: &Value, tuning: &Tuning, at: usize) -> Result<Axis> {
    let cells = tuning.cells[at];
    if cells > MAX_AXIS_CELLS {
        return Err(table.too_large(format!(
            "{cells} is past the limit of {MAX_AXIS_CELLS} cells on an axis"
        )));
    }
    let range = [written.lo, written.hi];
    let mut axis = Axis::new(written.name, range, cells, written.periodic, written.noise);
    if tuning.keeps_sides && cells.is_multiple_of(written.cells) {
        axis.refinement = cells / written.cells;
    }
    // The model is sound as written, so this is a limit on the search and no mistake in the file.
    check_width(axis, table).map_err(|_| table.too_large(TOO_NARROW))
}

const TOO_NARROW: &str = "these cells are too narrow for floating point";

fn check_width(axis: Axis, table: &Value) -> Result<Axis> {
    if axis.width < 1e-11 * axis.lo.abs().max(axis.hi.abs()) {
        return Err(table
            .error(TOO_NARROW)
            .help("measure the state from a nearer origin"));
    }
    Ok(axis)
}

fn read_disturbance(entry: &Entry, scope: &mut Scope) -> Result<Disturbance> {
    entry.value.allow_only(&["range"])?;
    let [lo, hi] = scope.range(entry.value.require("range")?)?;
    Ok(Disturbance {
        name: entry.name.clone(),
        range: Interval::new(lo, hi),
    })
}

fn read_input(entry: &Entry, scope: &mut Scope) -> Result<Input> {
    let table = &entry.value;
    table.allow_only(&["values", "range", "count"])?;
    let values: Vec<f64> = match (table.get("values"), table.get("range"), table.get("count")) {
        (Some(values), None, None) => values
            .list()?
            .iter()
            .map(|value| scope.number(value))
            .collect::<Result<_>>()?,
        (None, Some(range), Some(count)) => {
            let (ends, number) = (
                scope.range(range)?,
                scope.count(count, MAX_INPUT_VECTORS, "input vectors")?,
            );
            if number == 1 && ends[0] < ends[1] {
                return Err(count.error("one value can't include both ends of the range"));
            }
            let ruler = Ruler::new(ends, number - 1);
            (0..number).map(|k| ruler.point(k)).collect()
        }
        _ => return Err(table.error("an input needs either `values`, or `range` and `count`")),
    };
    if values.is_empty() || !values.iter().all(|value| value.is_finite()) {
        return Err(table.error("an input needs at least one value, and finite ones only"));
    }
    Ok(Input {
        name: entry.name.clone(),
        values,
    })
}

fn read_dynamics(table: &Value, states: &[Entry], scope: &mut Scope) -> Result<Vec<usize>> {
    let mut outputs = vec![None; states.len()];
    for entry in table.entries()? {
        let axis = entry.position("state", states.iter().map(|state| state.name.as_str()))?;
        let term = scope.term(&entry.value)?;
        if term.is_condition {
            return Err(entry
                .value
                .error("expected a number, found a condition")
                .help("use `if(condition, a, b)`"));
        }
        if scope
            .graph
            .value(term)
            .is_some_and(|value| !value.is_finite())
        {
            return Err(entry.value.error("this has no finite value"));
        }
        outputs[axis] = Some(term.node);
    }
    let missing = |state: &Entry| -> Error {
        table.error(format!("the state `{}` has no dynamics", state.name))
    };
    let outputs = outputs
        .iter()
        .zip(states)
        .map(|(node, state)| node.ok_or_else(|| missing(state)));
    outputs.collect()
}
