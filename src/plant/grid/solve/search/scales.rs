//! How wide each axis's cells may be, from the plant's linearization near the target.
//!
//! Take a move that lasts for some time. Along each axis there is a length that the controller must
//! resolve: the width of the regions, or what the inputs can do in that time if that is less. The
//! uncertainty of one cell along any axis must not grow past those lengths during the move. A
//! longer move does more, but spreads the cells farther, and must not itself be carried out of the
//! regions. The time that needs the fewest cells gives the scales.
//!
//! All lengths here are shares of their axes' ranges.

use super::regions::Regions;
use super::trim::{Trim, calm, jacobian, rates};
use crate::plant::grid::problem::{Allowed, MAX_HOLD, Model};
use fastrand::Rng;
use nalgebra::{DMatrix, DVector};

/// The states beside the trim at which the plant is linearized, and how far from it they are.
const NEIGHBOURS: usize = 4;
const DISTANCE: f64 = 0.125;
/// The length to resolve along an axis that no region bounds.
const FREE_LENGTH: f64 = 0.25;
/// What each doubling of the move adds to the work, beside that of one sample.
const COST_OF_DOUBLING: f64 = 2.0;

#[derive(Clone, Debug)]
pub struct Scales {
    /// By axis: the width at which a cell alone uses up a length to resolve.
    pub widths: Vec<f64>,
    /// By input: the change that moves the plant by such a length.
    pub input_steps: Vec<f64>,
}

/// The linear plant around one state and input, over the move.
struct Linear {
    /// How a change of the state at the start changes that at the end.
    transition: DMatrix<f64>,
    /// How a constant change of the rates does.
    integral: DMatrix<f64>,
    rates: DVector<f64>,
}

impl Linear {
    /// Over one sample.
    fn new(model: &Model, state: &DVector<f64>, input: &[f64]) -> Self {
        let size = state.len();
        let pushes = calm(model);
        let function = |state: &DVector<f64>| scaled_rates(model, state, &pushes, input);
        let slopes = jacobian(state, &function);
        let identity = DMatrix::identity(size, size);
        let mut linear = Self {
            transition: &identity + &slopes,
            integral: identity.clone(),
            rates: function(state),
        };
        if model.map.is_none() {
            // Euler's step over a tiny share of the period, doubled again and again.
            let doublings = 8 + (slopes.abs().sum().min(1e15) as u64).max(1).ilog2();
            let share = 1.0 / (1_u64 << doublings) as f64;
            linear.transition = &identity + slopes * share;
            linear.integral = identity * share;
            (0..doublings).for_each(|_| linear.double());
        }
        linear
    }

    fn double(&mut self) {
        self.integral += &self.transition * &self.integral;
        self.transition = &self.transition * &self.transition;
    }
}

/// In ranges for each sample, at a `state` that runs from 0 to 1 across them.
fn scaled_rates(
    model: &Model,
    state: &DVector<f64>,
    pushes: &[f64],
    input: &[f64],
) -> DVector<f64> {
    let axes = &model.axes;
    let state: Vec<f64> = axes
        .iter()
        .zip(state)
        .map(|(axis, at)| axis.lo + at * axis.span())
        .collect();
    let time = if model.map.is_some() {
        1.0
    } else {
        model.period
    };
    rates(model, &state, pushes, input)
        .map_with_location(|at, _, rate| rate * time / axes[at].span())
}

struct Analysis<'a> {
    model: &'a Model,
    lengths: DVector<f64>,
    /// By state, then by input. The first is at the trim.
    plants: Vec<Vec<Linear>>,
    /// What each disturbance does to the rates across its range, and each input for one unit.
    by_disturbance: Vec<DVector<f64>>,
    by_input: Vec<DVector<f64>>,
}

impl Scales {
    pub fn new(model: &Model, regions: &Regions, trim: &Trim) -> Self {
        let mut analysis = Analysis::new(model, regions, trim);
        let mut best = analysis.scales();
        let mut least_cost = best.cells();
        for doublings in 1..=model.hold.unwrap_or(MAX_HOLD).ilog2() {
            analysis
                .plants
                .iter_mut()
                .flatten()
                .for_each(Linear::double);
            if !analysis.can_be_aimed() {
                break;
            }
            let scales = analysis.scales();
            let cost = scales.cells() * (1.0 + COST_OF_DOUBLING * f64::from(doublings));
            if cost < least_cost {
                least_cost = cost;
                best = scales;
            }
        }
        best
    }

    fn cells(&self) -> f64 {
        1.0 / self.widths.iter().product::<f64>()
    }
}

impl<'a> Analysis<'a> {
    fn new(model: &'a Model, regions: &Regions, trim: &Trim) -> Self {
        let axes = &model.axes;
        let size = axes.len();
        let home = DVector::from_fn(size, |at, _| {
            (trim.state[at] - axes[at].lo) / axes[at].span()
        });
        let mut rng = Rng::with_seed(0);
        let mut states = vec![home.clone()];
        for _ in 0..NEIGHBOURS {
            let distance = |rng: &mut Rng| if rng.bool() { DISTANCE } else { -DISTANCE };
            states.push(home.map(|at| (at + distance(&mut rng)).clamp(0.01, 0.99)));
        }
        let ends = |end: usize| {
            model
                .inputs
                .iter()
                .map(|input| input.allowed.ends()[end])
                .collect()
        };
        let inputs: [Vec<f64>; 3] = [trim.input.clone(), ends(0), ends(1)];
        let around = |state| {
            inputs
                .iter()
                .map(|input| Linear::new(model, state, input))
                .collect()
        };

        let pushes = calm(model);
        let changed =
            |values: &[f64], at: usize, to: f64| [&values[..at], &[to], &values[at + 1..]].concat();
        let by_disturbance = model.disturbances.iter().enumerate().map(|(at, own)| {
            let [low, high] = [own.range.lo, own.range.hi]
                .map(|end| scaled_rates(model, &home, &changed(&pushes, at, end), &trim.input));
            high - low
        });
        let by_input = model.inputs.iter().enumerate().map(|(at, own)| {
            let [lo, hi] = own.allowed.ends();
            let [low, high] = [lo, hi]
                .map(|end| scaled_rates(model, &home, &pushes, &changed(&trim.input, at, end)));
            (high - low) / (hi - lo).max(f64::MIN_POSITIVE)
        });
        Self {
            model,
            lengths: DVector::from_fn(size, |at, _| {
                (regions.extents[at] / axes[at].span()).min(FREE_LENGTH)
            }),
            plants: states.iter().map(around).collect(),
            by_disturbance: by_disturbance.collect(),
            by_input: by_input.collect(),
        }
    }

    /// Whether the disturbances, the noise and the gaps between the inputs' values leave a move
    /// within the regions.
    fn can_be_aimed(&self) -> bool {
        let Linear {
            transition,
            integral,
            ..
        } = &self.plants[0][0];
        let noise = self
            .model
            .axes
            .iter()
            .map(|axis| 2.0 * axis.noise / axis.span());
        let mut spread = transition.abs() * DVector::from_iterator(self.lengths.len(), noise);
        for rates in &self.by_disturbance {
            spread += (integral * rates).abs();
        }
        for (input, rates) in self.model.inputs.iter().zip(&self.by_input) {
            if let Allowed::Listed(values) = &input.allowed {
                let [lo, hi] = input.allowed.ends();
                spread +=
                    (integral * rates).abs() * (0.5 * (hi - lo) / (values.len().max(2) - 1) as f64);
            }
        }
        spread
            .iter()
            .zip(&self.lengths)
            .all(|(spread, length)| *spread <= 0.5 * length)
    }

    fn scales(&self) -> Scales {
        let size = self.lengths.len();
        let mut spreading = DMatrix::zeros(size, size);
        let mut motion = DVector::zeros(size);
        for by_input in &self.plants {
            let moved = by_input
                .iter()
                .map(|plant| (&plant.integral * &plant.rates).abs());
            motion += moved.fold(DVector::zeros(size), |most, own| most.sup(&own));
            for plant in by_input {
                spreading += plant.transition.abs() / by_input.len() as f64;
            }
        }
        let states = self.plants.len() as f64;
        let lengths =
            self.lengths
                .zip_map(&(motion / states), |length, motion| match motion > 1e-12 {
                    true => length.min(motion),
                    false => length,
                });
        // The amount of something that moves some axis by its length, given what a unit of it does.
        let amount = |effects: DVector<f64>| {
            let amounts = lengths
                .iter()
                .zip(&effects)
                .map(|(length, effect)| length / effect.abs());
            amounts.fold(f64::INFINITY, f64::min)
        };
        let width = |axis: usize| amount(spreading.column(axis) / states).min(lengths[axis]);
        let integral = &self.plants[0][0].integral;
        Scales {
            widths: (0..size).map(width).collect(),
            input_steps: self
                .by_input
                .iter()
                .map(|rates| amount(integral * rates))
                .collect(),
        }
    }
}
