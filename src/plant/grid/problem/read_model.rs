//! Reads and checks the model file of a plant on a grid.

use super::axis::{Axis, AxisSpec, Ruler};
use super::model::{Allowed, Disturbance, Input, MAX_HOLD, MAX_STATES, Model};
use crate::base::document::{Entry, Value};
use crate::base::error::{Error, Result};
use crate::expr::scope::Scope;
use crate::expr::{Interval, Seam};
use crate::plant::sampled::spec::{Sources, Tuning};

const MAX_OTHER_VARIABLES: usize = 24;
const MAX_AXIS_CELLS: usize = 1 << 26;
const MAX_CELLS: usize = 1 << 32;
const MAX_AXES_WRAPPED_BY_TURNS: usize = 2;
const MAX_INPUT_VECTORS: usize = 1 << 16;

const KEYS: [&str; 10] = [
    "kind",
    "period",
    "hold",
    "epsilon",
    "constants",
    "state",
    "input",
    "disturbance",
    "definitions",
    "dynamics",
];

/// The entries that declare the plant's variables.
struct Variables<'a> {
    states: &'a [Entry],
    disturbances: &'a [Entry],
    inputs: &'a [Entry],
}

pub(super) fn read_model(root: &Value, scope: &mut Scope, sources: &Sources) -> Result<Model> {
    root.allow_only(&KEYS)?;
    let kind = root
        .require("kind")
        .map_err(|error| error.help("start the file with `kind = \"ode\"`"))?;
    let is_map = kind.text()? == "map";
    scope.declare_constants(root.section("constants")?, &sources.constants)?;
    let written_period = if is_map && root.get("period").is_none() {
        1.0
    } else {
        scope.positive(root.require("period")?)?
    };
    let tuning = sources.tuning.as_ref();
    let epsilon = root
        .get("epsilon")
        .map(|value| scope.positive(value))
        .transpose()?;

    let hold = root
        .get("hold")
        .map(|value| scope.count(value, MAX_HOLD, "samples in a hold"))
        .transpose()?;

    let variables = declare_variables(root, scope)?;
    let lacks_size = |entry: &Entry| {
        let has = |key| entry.value.get(key).is_some();
        tuning.is_none() && epsilon.is_none() && !has("cells") && !has("step")
    };
    let states = variables.states.iter().rev();
    let unsized_axes = states.fold(0, |set, entry| set << 1 | u64::from(lacks_size(entry)));
    let axes = read_axes(root.require("state")?, scope, epsilon, tuning)?;
    let disturbances = variables
        .disturbances
        .iter()
        .map(|entry| read_disturbance(entry, scope))
        .collect::<Result<_>>()?;
    let chosen = tuning.and_then(|tuning| tuning.inputs.as_deref());
    let inputs = read_inputs(variables.inputs, chosen, scope)?;
    let is_bare = |input: &Input| matches!(input.allowed, Allowed::Range(_));

    scope.declare_definitions(root.section("definitions")?)?;
    let mut outputs = read_dynamics(root.require("dynamics")?, variables.states, scope)?;
    if is_map {
        outputs = with_displacements(&outputs, scope);
    }
    let outputs = wrap_periodic(outputs, &axes, scope);
    Ok(Model {
        period: tuning.map_or(written_period, |tuning| tuning.period),
        dynamics: scope.graph.tape(outputs[..axes.len()].iter().copied()),
        map: is_map.then(|| scope.graph.tape(outputs)),
        hold,
        axes,
        unsized_axes,
        is_chosen: chosen.is_some(),
        has_bare_inputs: chosen.is_none() && inputs.iter().any(is_bare),
        disturbances,
        inputs,
    })
}

fn declare_variables<'a>(root: &'a Value, scope: &mut Scope) -> Result<Variables<'a>> {
    let state = root.require("state")?;
    let states = state.entries()?;
    let disturbances = root.section("disturbance")?;
    let inputs = root.section("input")?;
    if states.is_empty() {
        return Err(state.error("a plant needs at least one state"));
    }
    check_count(states, MAX_STATES, "states")?;
    check_count(disturbances, MAX_OTHER_VARIABLES, "disturbances")?;
    check_count(inputs, MAX_OTHER_VARIABLES, "inputs")?;
    for (index, entry) in states.iter().chain(disturbances).chain(inputs).enumerate() {
        let term = scope.graph.variable(index);
        scope.declare(entry, term)?;
    }
    Ok(Variables {
        states,
        disturbances,
        inputs,
    })
}

fn read_axes(
    table: &Value,
    scope: &mut Scope,
    epsilon: Option<f64>,
    tuning: Option<&Tuning>,
) -> Result<Vec<Axis>> {
    let states = table.entries()?;
    if let Some(Tuning { cells, period, .. }) = tuning
        && (cells.len() != states.len() || cells.contains(&0) || *period <= 0.0)
    {
        return Err(table.error("the stored grid and period don't fit these states"));
    }
    let mut axes = Vec::new();
    for (at, entry) in states.iter().enumerate() {
        let written = read_axis(entry, scope, epsilon)?;
        axes.push(match tuning {
            Some(tuning) => tune(written, &entry.value, tuning, at)?,
            None => written,
        });
    }
    let sizes = axes.iter().map(|axis| axis.cells);
    check_product(states, sizes, MAX_CELLS, "cells")?;
    Ok(axes)
}

/// `chosen` has the values of each that a search has picked.
fn read_inputs(
    entries: &[Entry],
    chosen: Option<&[Vec<f64>]>,
    scope: &mut Scope,
) -> Result<Vec<Input>> {
    let mut inputs: Vec<Input> = entries
        .iter()
        .map(|entry| read_input(entry, scope))
        .collect::<Result<_>>()?;
    if let Some(chosen) = chosen {
        let fits = |(input, values): (&Input, &Vec<f64>)| {
            !values.is_empty() && values.iter().all(|&value| input.allowed.contains(value))
        };
        if chosen.len() != inputs.len() || !inputs.iter().zip(chosen).all(fits) {
            return Err(Error::input(
                "the stored values don't fit the model's inputs",
            ));
        }
        for (input, values) in inputs.iter_mut().zip(chosen) {
            input.values.clone_from(values);
        }
    }
    let sizes = inputs.iter().map(|input| input.values.len());
    check_product(entries, sizes, MAX_INPUT_VECTORS, "input vectors")?;
    Ok(inputs)
}

/// The nodes of a map's displacements, and then those of its `next` values.
fn with_displacements(next: &[usize], scope: &mut Scope) -> Vec<usize> {
    let displacement = |(axis, &next): (usize, &usize)| scope.graph.displacement(next, axis);
    let mut outputs: Vec<usize> = next.iter().enumerate().map(displacement).collect();
    outputs.extend(next);
    outputs
}

/// Makes `outputs` read each periodic state wrapped into its range, unless they repeat anyway.
fn wrap_periodic(mut outputs: Vec<usize>, axes: &[Axis], scope: &mut Scope) -> Vec<usize> {
    let mut wrapped = 0;
    for (index, axis) in axes.iter().enumerate().filter(|(_, axis)| axis.periodic) {
        let variable = scope.graph.variable(index).node;
        if !scope
            .graph
            .repeats(&outputs[..axes.len()], variable, axis.span())
        {
            let seam = if wrapped < MAX_AXES_WRAPPED_BY_TURNS {
                Seam::ByTurns
            } else {
                Seam::Remainder
            };
            outputs = scope
                .graph
                .wrapped(&outputs, variable, [axis.lo, axis.hi], seam);
            wrapped += 1;
        }
    }
    outputs
}

fn check_count(entries: &[Entry], limit: usize, what: &str) -> Result<()> {
    match entries.get(limit) {
        Some(extra) => Err(extra
            .value
            .too_large(format!("the plant is past the limit of {limit} {what}"))),
        None => Ok(()),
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
    table.allow_only(&["range", "cells", "step", "periodic", "unbounded", "noise"])?;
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
        (None, None, None) => 1,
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
    let axis = Axis::new(AxisSpec {
        name: entry.name.clone(),
        range: [lo, hi],
        cells,
        periodic,
        noise,
    });
    check_width(axis.opened(read_unbounded(table, periodic)?), table)
}

/// Whether the state is unbounded below, and whether it is above.
fn read_unbounded(table: &Value, periodic: bool) -> Result<[bool; 2]> {
    let Some(side) = table.get("unbounded") else {
        return Ok([false; 2]);
    };
    if periodic {
        return Err(side.error("a state can't be both `periodic` and `unbounded`"));
    }
    match side.text() {
        Ok("below") => Ok([true, false]),
        Ok("above") => Ok([false, true]),
        Ok("both") => Ok([true; 2]),
        _ => Err(side.error("`unbounded` must be \"above\", \"below\" or \"both\"")),
    }
}

/// The axis numbered `at`, with the cells that `tuning` gives it.
fn tune(written: Axis, table: &Value, tuning: &Tuning, at: usize) -> Result<Axis> {
    let cells = tuning.cells[at];
    if cells > MAX_AXIS_CELLS {
        return Err(table.too_large(format!(
            "{cells} is past the limit of {MAX_AXIS_CELLS} cells on an axis"
        )));
    }
    let mut axis = written.with_cells(cells);
    if tuning.keeps_sides {
        axis.written_cells = written.finite_cells();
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
    table.allow_only(&["values", "range", "count", "step"])?;
    let allowed = match ["values", "range", "count", "step"].map(|key| table.get(key)) {
        [Some(values), None, None, None] => {
            let values = values.list()?.iter().map(|value| scope.number(value));
            Allowed::Listed(values.collect::<Result<_>>()?)
        }
        [None, Some(range), None, None] => match scope.range(range)? {
            [lo, hi] if lo == hi => Allowed::Listed(vec![lo]),
            ends => Allowed::Range(ends),
        },
        [None, Some(range), Some(count), None] => {
            let ends = scope.range(range)?;
            let number = scope.count(count, MAX_INPUT_VECTORS, "input vectors")?;
            if number == 1 && ends[0] < ends[1] {
                return Err(count.error("one value can't include both ends of the range"));
            }
            evenly_spaced(ends, number - 1)
        }
        [None, Some(range), None, Some(step)] => read_steps(scope.range(range)?, step, scope)?,
        _ => {
            let error = table.error("an input needs either `values` or `range`");
            return Err(error.help("a range may have one of `count` and `step`"));
        }
    };
    let values = match &allowed {
        Allowed::Listed(values) => values.clone(),
        Allowed::Range([lo, hi]) => vec![*lo, 0.5 * lo + 0.5 * hi, *hi],
    };
    if values.is_empty() || !values.iter().all(|value| value.is_finite()) {
        return Err(table.error("an input needs at least one value, and finite ones only"));
    }
    Ok(Input {
        name: entry.name.clone(),
        values,
        allowed,
    })
}

fn evenly_spaced(ends: [f64; 2], gaps: usize) -> Allowed {
    let ruler = Ruler::new(ends, gaps);
    Allowed::Listed((0..=gaps).map(|k| ruler.point(k)).collect())
}

/// An actuator has only its own steps, so one that doesn't divide the range is not shortened.
fn read_steps([lo, hi]: [f64; 2], step: &Value, scope: &mut Scope) -> Result<Allowed> {
    let gaps = (hi - lo) / scope.positive(step)?;
    if gaps >= MAX_INPUT_VECTORS as f64 {
        let limit = MAX_INPUT_VECTORS;
        return Err(step.too_large(format!(
            "{gaps:.3e} is past the limit of {limit} input vectors"
        )));
    }
    if (gaps - gaps.round()).abs() > 1e-9 * gaps {
        let error = step.error("this step doesn't divide the input's range");
        return Err(error.help("change the range so that it ends on a step, or list the `values`"));
    }
    Ok(evenly_spaced([lo, hi], gaps.round() as usize))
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
