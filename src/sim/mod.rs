//! The closed loop on the true ODE, with the formula checked on the true states.

mod plant;
mod run;
mod stiff;

pub use run::{Run, Sample, Stop};

use crate::controller::{Controller, Step};
use crate::error::Result;
use crate::expr::Interval;
use crate::ltl::{Monitor, Standing};
use crate::problem::{Atom, Model, Perturbation, Problem, Setup};
use fastrand::Rng;

const DEFAULT_STEPS: usize = 200;
/// Random disturbances change this many times a period.
const PIECES: usize = 4;

fn draw(rng: &mut Rng, how: Perturbation, range: Interval) -> f64 {
    match how {
        Perturbation::None => range.mid(),
        Perturbation::Random => (range.lo + rng.f64() * (range.hi - range.lo)).clamp(range.lo, range.hi),
        Perturbation::Extreme => [range.lo, range.hi][usize::from(rng.bool())],
    }
}

fn wrapped(model: &Model, state: &[f64]) -> Vec<f64> {
    model.axes.iter().zip(state).map(|(axis, &x)| axis.wrap(x).unwrap_or(x)).collect()
}

/// Runs `controller` on its plant.
pub fn simulate(controller: &Controller, setup: &Setup) -> Result<Run> {
    let (problem, model) = (&controller.problem, &controller.problem.model);
    setup.check(problem)?;
    let default_steps = setup.environment.len().checked_sub(1).unwrap_or(DEFAULT_STEPS);
    let steps = setup.steps.unwrap_or(default_steps.max(controller.strategy.steps.unwrap_or(0)));
    let (monitor, mut memory) = (Monitor::exact(&problem.formula)?, 0);
    let (mut feedback, mut rng) = (controller.feedback(), Rng::with_seed(setup.seed));
    let (mut state, mut input) = (wrapped(model, &setup.start), None);
    let mut run = Run {
        samples: Vec::new(),
        stop: Stop::OutOfSteps,
        goals_met_at: None,
        has_goal: monitor.standings()[0] == Standing::Pending,
        period: model.period,
        path: vec![(0.0, state.clone())],
    };
    for step in 0..=steps {
        let given = setup.environment.get(step).or(setup.environment.last()).cloned();
        let signals = given.unwrap_or_else(|| problem.signals.iter().map(|_| rng.bool()).collect());
        let error =
            |(axis, x): (&crate::problem::Axis, &f64)| x + draw(&mut rng, setup.noise, Interval::symmetric(axis.noise));
        let measured: Vec<f64> = model.axes.iter().zip(&state).map(error).collect();
        let (status, chosen) = match feedback.step(&measured, &signals) {
            Step::Apply(chosen) => (0, Some(chosen)),
            Step::Done(chosen) => (1, chosen),
            Step::Outside => (-1, None),
        };
        input = chosen.or(input);
        let sample = Sample { state, measured, signals, input: input.clone(), status };
        memory = monitor.step(memory, |atom| holds(problem, atom, &sample));
        run.samples.push(sample);
        let standing = monitor.standings()[memory];
        if status >= 0 && matches!(standing, Standing::Holding | Standing::Done) {
            run.goals_met_at.get_or_insert(step);
        }
        run.stop = match (status, standing) {
            (-1, _) if step == 0 => Stop::Outside,
            (_, Standing::Lost) => Stop::Violated,
            (-1, _) => Stop::Outside,
            (1, Standing::Done) => Stop::Done,
            (1, _) => Stop::Violated,
            _ => Stop::OutOfSteps,
        };
        if run.stop != Stop::OutOfSteps || step == steps {
            break;
        }
        let Some(next) = hold(model, setup, &mut rng, &mut run) else {
            run.stop = Stop::IntegratorFailed;
            break;
        };
        state = next;
    }
    Ok(run)
}

/// An undefined predicate reads as false. Its cell is cut, so the controller wins with either value.
fn holds(problem: &Problem, atom: usize, sample: &Sample) -> bool {
    match &problem.atoms[atom] {
        Atom::Signal(signal) => sample.signals[*signal],
        Atom::Predicate(predicate) => {
            let input = sample.input.clone().unwrap_or_else(|| problem.model.input_vector(0));
            let unread = vec![0.0; problem.model.disturbances.len()];
            predicate.holds(&[&sample.state[..], &unread, &input].concat()) == Some(true)
        }
    }
}

/// Holds the last sample's input for one period, extends the path, and returns the next state.
fn hold(model: &Model, setup: &Setup, rng: &mut Rng, run: &mut Run) -> Option<Vec<f64>> {
    let (step, sample) = (run.samples.len() - 1, run.samples.last()?);
    let (mut state, mut disturbances) = (sample.state.clone(), Vec::new());
    for piece in 0..PIECES {
        // An extreme value does most harm when it lasts.
        if piece == 0 || setup.disturbance == Perturbation::Random {
            disturbances.clear();
            for disturbance in &model.disturbances {
                let held = setup.held_disturbances.iter().rfind(|(name, _)| *name == disturbance.name);
                disturbances.push(held.map_or_else(|| draw(rng, setup.disturbance, disturbance.range), |held| held.1));
            }
        }
        state = plant::advance(
            model,
            &state,
            &[&disturbances[..], sample.input.as_ref()?].concat(),
            model.period / PIECES as f64,
        )?;
        run.path.push(((step as f64 + (piece + 1) as f64 / PIECES as f64) * model.period, wrapped(model, &state)));
    }
    Some(wrapped(model, &state))
}
