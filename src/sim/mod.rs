//! The closed loop on the true plant, with the formula checked on the true states.

mod discrete;
mod fence;
mod grid;
mod map;
mod plant;
mod run;
mod stiff;
mod tolerance;

pub use run::{Run, Sample, Stop};

use crate::controller::{Controller, Kind, Step};
use crate::error::Result;
use crate::ltl::{Acceptance, Standing};
use crate::problem::Setup;
use fastrand::Rng;

const DEFAULT_STEPS: usize = 200;
/// How long a run goes on by default for a goal that no bound is known for.
const PATIENCE: usize = 10_000;
/// How often a random environment draws again to keep to the assumption.
const ATTEMPTS: usize = 1000;

/// A plant and its environment, between two samples.
trait World {
    /// What the controller may meet at sample `step`, with no input yet, and whether another draw could
    /// differ. A free Boolean is true with probability `bias`.
    fn draw(&mut self, step: usize, bias: f64, rng: &mut Rng) -> Result<(Sample, bool)>;

    /// `sample`, or else one that the simulation's own error can't tell from it, and that `has_move`.
    fn resolve(&mut self, sample: Sample, _has_move: &dyn Fn(&Sample) -> bool) -> Sample {
        sample
    }

    /// The truth of each of the requirement's atoms.
    fn letter(&self, sample: &Sample) -> Vec<bool>;

    /// Applies the input of the run's last sample for one period, or says why it can't.
    fn advance(&mut self, run: &mut Run, rng: &mut Rng) -> Result<Option<Stop>>;
}

/// Runs `controller` on its plant.
pub fn simulate(controller: &Controller, setup: &Setup) -> Result<Run> {
    setup.check(controller.problem())?;
    match &controller.kind {
        Kind::Grid(grid) => close_loop(
            controller,
            setup,
            &mut grid::Plant::new(&grid.problem, setup),
        ),
        Kind::Discrete(game) => close_loop(
            controller,
            setup,
            &mut discrete::Environment::new(game, setup)?,
        ),
    }
}

fn close_loop(controller: &Controller, setup: &Setup, world: &mut dyn World) -> Result<Run> {
    let default_steps = setup
        .environment
        .len()
        .checked_sub(1)
        .unwrap_or(DEFAULT_STEPS);
    let steps = setup
        .steps
        .unwrap_or(default_steps.max(controller.steps().unwrap_or(0)));
    let (monitor, mut memory) = (controller.monitor()?, 0);
    let (mut feedback, mut rng) = (controller.feedback(), Rng::with_seed(setup.seed));
    let mut run = Run {
        samples: Vec::new(),
        stop: Stop::OutOfSteps,
        goals_met_at: None,
        has_goal: monitor.standings()[0] == Standing::Pending,
        is_endless: monitor.acceptance_while(Standing::Holding) != Acceptance::ALWAYS,
        period: controller.problem().period(),
        path: Vec::new(),
    };
    for step in 0.. {
        crate::progress::reached(crate::progress::Extent::Step(step));
        crate::progress::check()?;
        for attempt in 1.. {
            let bias = if attempt == 1 { 0.5 } else { rng.f64() };
            let (drawn, is_random) = world.draw(step, bias, &mut rng)?;
            let mut sample = world.resolve(drawn, &|sample| {
                feedback.clone().step(&sample.measured, &sample.signals) != Step::Outside
            });
            let mut tried = feedback.clone();
            (sample.status, sample.input) = match tried.step(&sample.measured, &sample.signals) {
                Step::Apply(chosen) => (0, Some(chosen)),
                Step::Done(chosen) => (1, chosen),
                Step::Outside => (-1, None),
            };
            sample.input = sample.input.or_else(|| run.samples.last()?.input.clone());
            let letter = world.letter(&sample);
            let next = monitor.step(memory, |atom| letter[atom]);
            if monitor.standings()[next] != Standing::Excused || !is_random || attempt == ATTEMPTS {
                (feedback, memory) = (tried, next);
                run.samples.push(sample);
                break;
            }
        }
        let (Sample { state, status, .. }, standing) =
            (&run.samples[step], monitor.standings()[memory]);
        if step == 0 {
            run.path.push((0.0, state.clone()));
        }
        if (*status >= 0 || step > 0 && standing == Standing::Done)
            && matches!(standing, Standing::Holding | Standing::Done)
        {
            run.goals_met_at.get_or_insert(step);
        }
        run.stop = match (status, standing) {
            (_, Standing::Excused) => Stop::AssumptionBroken,
            (-1, _) if step == 0 => Stop::Outside,
            (_, Standing::Lost) => Stop::Violated,
            // The assumption may break once the formula is settled, before the controller can know that it is.
            (-1 | 1, Standing::Done) => Stop::Done,
            (-1, _) => Stop::Outside,
            (1, _) => Stop::Violated,
            _ => Stop::OutOfSteps,
        };
        let is_waiting = setup.steps.is_none() && standing == Standing::Pending && step < PATIENCE;
        if run.stop != Stop::OutOfSteps || (step >= steps && !is_waiting) {
            break;
        }
        if let Some(stop) = world.advance(&mut run, &mut rng)? {
            run.stop = stop;
            break;
        }
    }
    Ok(run)
}
