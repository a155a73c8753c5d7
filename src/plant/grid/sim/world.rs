//! An ODE or a map, with its disturbances, noise and signals.

use super::map::{displaced, image, wrapped};
use super::path::{self, Piece};
use super::{plant, tolerance};
use crate::base::error::Result;
use crate::expr::Interval;
use crate::plant::common::{Perturbation, Setup};
use crate::plant::grid::problem::{Axis, GridProblem};
use crate::plant::sampled::run::{Run, Sample, Stop};
use crate::plant::sampled::world::World;
use fastrand::Rng;

/// An ODE's random disturbances change this many times a period.
const PIECES: usize = 4;

pub struct Plant<'a> {
    problem: &'a GridProblem,
    setup: &'a Setup,
    state: Vec<f64>,
    /// For each axis, the integrator's error over the last period.
    errors: Vec<f64>,
    /// The last period of an ODE.
    pieces: Vec<Piece>,
}

fn draw(rng: &mut Rng, how: Perturbation, range: Interval) -> f64 {
    match how {
        Perturbation::None => range.mid(),
        Perturbation::Random => {
            (range.lo + rng.f64() * (range.hi - range.lo)).clamp(range.lo, range.hi)
        }
        Perturbation::Extreme => [range.lo, range.hi][usize::from(rng.bool())],
    }
}

impl<'a> Plant<'a> {
    pub fn new(problem: &'a GridProblem, setup: &'a Setup) -> Self {
        Self {
            problem,
            setup,
            state: wrapped(&problem.model, &setup.start),
            errors: vec![0.0; setup.start.len()],
            pieces: Vec::new(),
        }
    }

    /// A disturbance that the setup holds at a value takes no draw.
    fn draw_disturbances(&self, rng: &mut Rng) -> Vec<f64> {
        let mut values = Vec::new();
        for disturbance in &self.problem.model.disturbances {
            let mut held = self.setup.held_disturbances.iter();
            values.push(match held.rfind(|(name, _)| *name == disturbance.name) {
                Some(&(_, value)) => value,
                None => draw(rng, self.setup.disturbance, disturbance.range),
            });
        }
        values
    }

    /// The state after `time`. The integrator's error is added to the period's.
    fn integrate(&mut self, held: &[f64], time: f64) -> Option<Vec<f64>> {
        let end = plant::follow(&self.problem.model, &self.state, held, time)?;
        for (sum, error) in self.errors.iter_mut().zip(end.errors) {
            *sum += error;
        }
        self.pieces.push(Piece {
            ends: [self.state.clone(), end.state.clone()],
            held: held.to_vec(),
            duration: time,
        });
        Some(end.state)
    }
}

impl World for Plant<'_> {
    fn draw(&mut self, step: usize, bias: f64, rng: &mut Rng) -> Result<(Sample, bool)> {
        let Self {
            problem,
            setup,
            state,
            ..
        } = self;
        let given = setup.environment.get(step).or(setup.environment.last());
        let signal = |at: usize| given.map_or_else(|| rng.f64() < bias, |row| row[at] == 1.0);
        let signals: Vec<bool> = (0..problem.signals.len()).map(signal).collect();
        let error = |(axis, &x): (&Axis, &f64)| {
            displaced(x, draw(rng, setup.noise, Interval::symmetric(axis.noise)))
        };
        let measured = problem.model.axes.iter().zip(&*state).map(error).collect();
        let is_random = given.is_none() && !signals.is_empty();
        Ok((
            Sample {
                state: state.clone(),
                measured,
                signals,
                input: None,
                status: 0,
            },
            is_random,
        ))
    }

    fn resolve(&mut self, sample: Sample, has_move: &dyn Fn(&Sample) -> bool) -> Sample {
        if has_move(&sample) {
            return sample;
        }
        let resolved = tolerance::alternatives(&self.problem.model, &sample, &self.errors)
            .into_iter()
            .find(has_move)
            .unwrap_or(sample);
        self.state.clone_from(&resolved.state);
        resolved
    }

    /// An undefined predicate reads as false. Its cell is cut, so the controller wins with either
    /// value.
    fn letter(&self, sample: &Sample) -> Vec<bool> {
        let model = &self.problem.model;
        let input = sample
            .input
            .clone()
            .unwrap_or_else(|| model.input_vector(0));
        let variables = [
            &sample.state[..],
            &vec![0.0; model.disturbances.len()],
            &input,
        ]
        .concat();
        let checked = &self.problem.between.checked;
        let written = &self.problem.atoms[..checked.written_atoms()];
        let value = |atom: usize| written[atom].holds(&variables, |signal| sample.signals[signal]);
        let mut letter: Vec<bool> = (0..written.len())
            .map(|atom| value(atom) == Some(true))
            .collect();
        for invariant in &checked.invariants {
            letter.push(invariant.holds(&mut |atom, _| value(atom)) != Some(false));
        }
        letter
    }

    fn broken_invariant(&self, atom: usize) -> Option<&str> {
        let checked = &self.problem.between.checked;
        let is_broken = path::breaks(self.problem, checked.invariant(atom)?, &self.pieces);
        is_broken.then(|| checked.requirement.atoms()[atom].0.as_str())
    }

    fn advance(&mut self, run: &mut Run, rng: &mut Rng) -> Result<Option<Stop>> {
        let model = &self.problem.model;
        let step = run.samples.len() - 1;
        let pieces = if model.map.is_some() { 1 } else { PIECES };
        let mut disturbances = Vec::new();
        self.errors.fill(0.0);
        self.pieces.clear();
        for piece in 0..pieces {
            // An extreme value does most harm when it lasts.
            if piece == 0 || self.setup.disturbance == Perturbation::Random {
                disturbances = self.draw_disturbances(rng);
            }
            let input = run.samples[step].input.as_deref().unwrap_or(&[]);
            let held = [&disturbances[..], input].concat();
            let next = match &model.map {
                Some(map) => image(model, map, &[&self.state[..], &held].concat()),
                None => self.integrate(&held, model.period / pieces as f64),
            };
            let Some(next) = next else {
                return Ok(Some(Stop::IntegratorFailed));
            };
            let periods = step as f64 + (piece + 1) as f64 / pieces as f64;
            run.path
                .push((periods * model.period, wrapped(model, &next)));
            self.state = next;
        }
        self.state = wrapped(model, &self.state);
        Ok(None)
    }
}
