//! The usual causes of a "no" on a grid, with numbers. They are read off a sample of the cells, so they are hints.

use super::numbers::short;
use crate::base::error::Result;
use crate::base::progress;
use crate::plant::grid::abstraction::{Abstraction, Label, Layout, Mask, Offsets};
use crate::plant::grid::problem::{GridProblem, Model};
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

fn motions(model: &Model, abstraction: &Abstraction) -> Result<Vec<Motion>> {
    let (mut all, mut rng, mut scratch) = (
        vec![Motion::default(); model.axes.len()],
        Rng::with_seed(0),
        Vec::new(),
    );
    let count = (SAMPLES / abstraction.inputs).max(1);
    for _ in 0..count {
        progress::check()?;
        let cell: Vec<usize> = model
            .axes
            .iter()
            .map(|axis| rng.usize(..axis.cells))
            .collect();
        let state: Vec<f64> = model
            .axes
            .iter()
            .zip(&cell)
            .map(|(axis, &index)| axis.centre(index))
            .collect();
        let mut rates = |input: usize, pushes: &[f64]| -> Vec<f64> {
            model
                .dynamics
                .on_numbers(
                    &[&state[..], pushes, &model.input_vector(input)].concat(),
                    &mut scratch,
                )
                .collect()
        };
        let calm: Vec<f64> = model
            .disturbances
            .iter()
            .map(|own| own.range.mid())
            .collect();
        let steered: Vec<Vec<f64>> = (0..abstraction.inputs)
            .map(|input| rates(input, &calm))
            .collect();
        let pushed = model.disturbances.iter().enumerate().map(|(at, own)| {
            [own.range.lo, own.range.hi]
                .map(|end| rates(0, &[&calm[..at], &[end], &calm[at + 1..]].concat()))
        });
        let pushed: Vec<_> = pushed.collect();
        for (at, motion) in all.iter_mut().enumerate() {
            let [lo, hi] = steered
                .iter()
                .fold([f64::MAX, f64::MIN], |[lo, hi], rates| {
                    [lo.min(rates[at]), hi.max(rates[at])]
                });
            motion.by_inputs += (hi - lo).max(0.0) / count as f64;
            motion.by_disturbances += pushed
                .iter()
                .map(|[low, high]| (high[at] - low[at]).abs().max(0.0))
                .sum::<f64>()
                / count as f64;
            motion.fastest = if lo <= hi {
                motion.fastest.max(hi).max(-lo)
            } else {
                motion.fastest
            };
        }
        for reach in (0..abstraction.inputs).filter_map(|input| abstraction.offsets(&cell, input)) {
            for (motion, Offsets { lo, hi }) in all
                .iter_mut()
                .zip(reach)
                .filter(|found| found.1 != Offsets::default())
            {
                motion.leaves |= lo > 0 || hi < 0;
                motion.narrowest = Some(motion.narrowest.unwrap_or(i32::MAX).min(hi - lo + 1));
            }
        }
    }
    Ok(all)
}

pub fn causes(problem: &GridProblem, abstraction: &Abstraction) -> Result<Vec<String>> {
    let (model, layout, mut found) = (&problem.model, &abstraction.geometry.layout, Vec::new());
    let motions = motions(model, abstraction)?;
    for (axis, motion) in model.axes.iter().zip(&motions) {
        let (name, step) = (
            &axis.name,
            motion.fastest
                * if model.map.is_some() {
                    1.0
                } else {
                    model.period
                },
        );
        if motion.by_inputs > 0.0 && motion.by_disturbances >= motion.by_inputs {
            let (pushed, steered) = (short(motion.by_disturbances), short(motion.by_inputs));
            found.push(format!("the disturbances are stronger than the inputs: they vary the motion of `{name}` by {pushed}, and the inputs by {steered}"));
        } else if !motion.leaves && step > 0.0 {
            found.push(format!(
                "the period may be too short: no step is sure to take `{name}` out of its cell, as it moves by at most about {} and cells are {} wide",
                short(step),
                short(axis.width)
            ));
        }
    }
    let polarities = problem.spec.requirement.polarities();
    let targets = problem.predicates().filter(|(atom, own)| {
        polarities[*atom].positive && own.shape.reads() & !model.state_variables() == 0
    });
    found.extend(targets.filter_map(|(_, own)| {
        narrow(
            model,
            layout,
            &own.name,
            &Label::new(model, layout, &own.shape).holds,
            &motions,
        )
    }));
    Ok(found)
}

fn narrow(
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
        let (axis, mut widest) = (layout.order[position], 0);
        holds.runs(position, |run| widest = widest.max(run.length));
        let needed = motions[axis].narrowest.filter(|&needed| needed as usize > widest)?;
        let axis = &model.axes[axis].name;
        Some(format!("`{name}` is smaller than a reachable set: along `{axis}` it holds {widest} whole cells, and a move spreads over at least {needed}"))
    })
}
