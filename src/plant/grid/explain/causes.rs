//! Numbers that go with the causes of a "no". They are read off a sample of the cells, so they are
//! shown only beside a cause that a test has established.

use super::numbers::short;
use crate::base::error::Result;
use crate::base::progress;
use crate::plant::grid::abstraction::{Abstraction, Label, Layout, Mask, Offsets};
use crate::plant::grid::problem::{Axis, GridProblem, Model};
use fastrand::Rng;

const SAMPLES: usize = 20_000;

/// What the sampled moves do along one axis.
#[derive(Clone, Copy, Default)]
struct Motion {
    /// Whether some move is sure to leave its cell.
    leaves: bool,
    /// The fewest cells in the reachable set of a move that doesn't stand still.
    narrowest: Option<i32>,
    /// The sums, over the sample, of how far the inputs and the disturbances can change the rate.
    by_inputs: f64,
    by_disturbances: f64,
    fastest: f64,
}

/// The rates of all the axes at one state.
struct Rates {
    /// Under each input, with the disturbances at their middles.
    steered: Vec<Vec<f64>>,
    /// With each disturbance in turn at its two ends, under the first input.
    pushed: Vec<[Vec<f64>; 2]>,
}

impl Rates {
    fn at_centre(model: &Model, cell: &[usize]) -> Self {
        let centres = model.axes.iter().zip(cell);
        let state: Vec<f64> = centres.map(|(axis, &index)| axis.centre(index)).collect();
        let mut scratch = Vec::new();
        let mut rates = |input: usize, disturbances: &[f64]| -> Vec<f64> {
            let variables = [&state[..], disturbances, &model.input_vector(input)].concat();
            model
                .dynamics
                .on_numbers(&variables, &mut scratch)
                .collect()
        };
        let calm: Vec<f64> = model
            .disturbances
            .iter()
            .map(|own| own.range.mid())
            .collect();
        let steered = (0..model.input_count())
            .map(|input| rates(input, &calm))
            .collect();
        let mut pushed = Vec::new();
        for (at, own) in model.disturbances.iter().enumerate() {
            let mut disturbances = calm.clone();
            pushed.push([own.range.lo, own.range.hi].map(|end| {
                disturbances[at] = end;
                rates(0, &disturbances)
            }));
        }
        Self { steered, pushed }
    }
}

impl Motion {
    /// Adds the rates along `axis` in one of `samples` cells. `max` passes over an undefined rate.
    fn add_rates(&mut self, rates: &Rates, axis: usize, samples: usize) {
        let steered = rates.steered.iter().map(|rates| rates[axis]);
        let lo = steered.clone().fold(f64::MAX, f64::min);
        let hi = steered.fold(f64::MIN, f64::max);
        let push = |[low, high]: &[Vec<f64>; 2]| (high[axis] - low[axis]).abs().max(0.0);
        self.by_inputs += (hi - lo).max(0.0) / samples as f64;
        self.by_disturbances += rates.pushed.iter().map(push).sum::<f64>() / samples as f64;
        if lo <= hi {
            self.fastest = self.fastest.max(hi).max(-lo);
        }
    }

    fn add_move(&mut self, offsets: Offsets) {
        if offsets != Offsets::default() {
            let Offsets { lo, hi } = offsets;
            self.leaves |= lo > 0 || hi < 0;
            self.narrowest = Some(self.narrowest.unwrap_or(i32::MAX).min(hi - lo + 1));
        }
    }
}

/// By axis.
fn motions(model: &Model, abstraction: &Abstraction) -> Result<Vec<Motion>> {
    let mut motions = vec![Motion::default(); model.axes.len()];
    let mut rng = Rng::with_seed(0);
    let samples = (SAMPLES / abstraction.inputs).max(1);
    for _ in 0..samples {
        progress::check()?;
        let cell: Vec<usize> = model
            .axes
            .iter()
            .map(|axis| rng.usize(..axis.cells))
            .collect();
        let rates = Rates::at_centre(model, &cell);
        for (axis, motion) in motions.iter_mut().enumerate() {
            motion.add_rates(&rates, axis, samples);
        }
        for reach in (0..abstraction.inputs).filter_map(|input| abstraction.offsets(&cell, input)) {
            for (motion, offsets) in motions.iter_mut().zip(reach) {
                motion.add_move(offsets);
            }
        }
    }
    Ok(motions)
}

/// Each is a clause, if the sample bears it out.
#[derive(Default)]
pub struct Evidence {
    pub short_steps: Option<String>,
    pub strong_disturbances: Option<String>,
    pub small_target: Option<String>,
    /// These need no test.
    pub empty_targets: Vec<String>,
}

pub fn evidence(problem: &GridProblem, abstraction: &Abstraction) -> Result<Evidence> {
    let model = &problem.model;
    let layout = &abstraction.geometry.layout;
    let motions = motions(model, abstraction)?;
    let mut axes = model.axes.iter().zip(&motions);
    let mut evidence = Evidence {
        short_steps: axes
            .clone()
            .find_map(|(axis, motion)| short_steps(model, axis, motion)),
        strong_disturbances: axes.find_map(|(axis, motion)| strong_disturbances(axis, motion)),
        ..Evidence::default()
    };
    let polarities = problem.spec.requirement.polarities();
    for (atom, predicate) in problem.predicates() {
        if polarities[atom].positive && predicate.shape.reads() & !model.state_variables() == 0 {
            let holds = Label::new(model, layout, &predicate.shape).holds;
            let found = small_target(model, layout, &predicate.name, &holds, &motions);
            if holds.is_empty() {
                evidence.empty_targets.extend(found);
            } else {
                evidence.small_target = evidence.small_target.or(found);
            }
        }
    }
    Ok(evidence)
}

fn strong_disturbances(axis: &Axis, motion: &Motion) -> Option<String> {
    (motion.by_inputs > 0.0 && motion.by_disturbances >= motion.by_inputs).then(|| {
        format!(
            "they vary the motion of `{}` by {}, and the inputs by {}",
            axis.name,
            short(motion.by_disturbances),
            short(motion.by_inputs)
        )
    })
}

fn short_steps(model: &Model, axis: &Axis, motion: &Motion) -> Option<String> {
    let step = motion.fastest
        * if model.map.is_some() {
            1.0
        } else {
            model.period
        };
    (!motion.leaves && step > 0.0 && step <= axis.width).then(|| {
        format!(
            "no step is sure to take `{}` out of its cell, as it moves by at most about {} and \
             cells are {} wide",
            axis.name,
            short(step),
            short(axis.width)
        )
    })
}

/// Why no move can be sure to end in the cells where a predicate `holds`, if so.
fn small_target(
    model: &Model,
    layout: &Layout,
    name: &str,
    holds: &Mask,
    motions: &[Motion],
) -> Option<String> {
    let mut read = (0..layout.rank()).filter(|&position| holds.layout.strides[position] > 0);
    if holds.is_empty() {
        let axes = read.map(|position| &model.axes[layout.order[position]]);
        let widths: Vec<String> = axes
            .map(|axis| {
                format!(
                    "{} along `{}`",
                    short(axis.width + 2.0 * axis.noise),
                    axis.name
                )
            })
            .collect();
        return Some(format!(
            "`{name}` holds no whole cell, which with its noise spans {}",
            widths.join(" and ")
        ));
    }
    read.find_map(|position| {
        let axis = layout.order[position];
        let mut widest = 0;
        holds.runs(position, |run| widest = widest.max(run.length));
        let needed = motions[axis]
            .narrowest
            .filter(|&needed| needed as usize > widest)?;
        Some(format!(
            "`{name}` is smaller than a reachable set: along `{}` it holds {widest} whole cells, \
             and a move spreads over at least {needed}",
            model.axes[axis].name
        ))
    })
}
