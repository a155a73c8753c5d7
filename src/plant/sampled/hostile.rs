//! Simulations against extreme disturbances and noise: a second opinion on the proof, and a way to
//! replay a failure.

use super::controller::SampledController;
use super::run::{Run, Stop};
use super::sim::simulate;
use crate::base::error::Result;
use crate::base::progress::Watch;
use crate::plant::common::{Perturbation, Setup, Verdict};
use std::time::{Duration, Instant};

/// A plant that is slow to simulate gets fewer runs. The proof does not rest on them.
const SIMULATING: Duration = Duration::from_secs(1);

/// Simulates from each of `starts` until a run fails, and adds that run to the verdict's failure.
pub fn simulate_from(
    starts: Vec<Vec<f64>>,
    controller: &dyn SampledController,
    verdict: &mut Verdict,
    watch: &Watch,
) -> Result<()> {
    let began = Instant::now();
    let steps = controller.steps().unwrap_or(0).clamp(50, 500);
    for (seed, start) in (0..).zip(starts) {
        if seed >= 2 && began.elapsed() > SIMULATING {
            break;
        }
        let setup = Setup {
            steps: Some(steps),
            seed,
            disturbance: Perturbation::Extreme,
            noise: Perturbation::Extreme,
            ..Setup::new(start)
        };
        let run = match watch.check().and_then(|()| simulate(controller, &setup)) {
            Ok(run) => run,
            // The verdict is known, and only lacks an example.
            Err(_) if verdict.failure.is_some() => break,
            Err(error) => return Err(error),
        };
        verdict.simulations += 1;
        if fails(&run) {
            let problem = controller.problem();
            let cause = verdict.failure.take().unwrap_or_else(|| {
                let last = &run.samples[run.samples.len().saturating_sub(2)];
                problem.describe(&last.state, last.input.as_deref())
            });
            let from = shell_word(&problem.describe_exactly(&setup.start, None));
            verdict.failure = Some(format!(
                "{cause}; a simulation with `--from {from} --steps {steps} --seed {seed} \
                 --disturbance extreme --noise extreme` {run}"
            ));
            break;
        }
    }
    Ok(())
}

/// Noise may hide a winning start in a losing cell, and nothing is promised from there.
fn fails(run: &Run) -> bool {
    run.stop == Stop::Violated || (run.stop == Stop::Outside && run.samples.len() > 1)
}

/// `text`, quoted if a shell would read more into it. Names and numbers hold no quotes.
fn shell_word(text: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "_=,.+-".contains(c);
    if text.chars().all(is_plain) {
        text.to_owned()
    } else {
        format!("'{text}'")
    }
}
