//! A play that the controller loses, as the user sees it.

use crate::controller::Controller;
use crate::error::Result;
use crate::game::symbolic::defeat::Play;
use crate::plot::Figure;
use crate::problem::DiscreteProblem;
use crate::sim::{Run, Sample, Stop};

/// A longer play is printed without its middle.
const SHOWN: usize = 12;

/// How the environment wins, against a controller that does its best. On a grid the states are cells' centres,
/// and each step is one that the abstraction allows, which the plant may not.
#[derive(Clone, Debug)]
pub struct Defeat {
    /// It has moves only where it wins.
    controller: Controller,
    run: Run,
    ending: String,
}

pub fn sample(state: Vec<f64>, signals: Vec<bool>, input: Option<Vec<f64>>) -> Sample {
    Sample {
        measured: state.clone(),
        state,
        signals,
        input,
        status: -1,
    }
}

impl Defeat {
    pub(crate) fn new(controller: Controller, samples: Vec<Sample>, ending: String) -> Self {
        let period = controller.problem().period();
        let path = samples
            .iter()
            .enumerate()
            .map(|(step, sample)| (step as f64 * period, sample.state.clone()))
            .collect();
        let run = Run {
            broken_invariant: None,
            samples,
            stop: Stop::Violated,
            goals_met_at: None,
            has_goal: false,
            is_endless: false,
            period,
            path,
        };
        Self {
            controller,
            run,
            ending,
        }
    }

    pub(crate) fn of_game(controller: Controller, game: &DiscreteProblem, play: &Play) -> Self {
        let each = |step: usize| {
            let state = game
                .rules
                .variables
                .iter()
                .zip(&play.states[step])
                .map(|(variable, &code)| variable.value(code));
            let input = |next: &Vec<u64>| {
                game.rules
                    .owned(true)
                    .map(|(at, variable)| variable.value(next[at]))
                    .collect()
            };
            sample(
                state.collect(),
                Vec::new(),
                play.states.get(step + 1).map(input),
            )
        };
        let ending = match play.repeats {
            Some(step) => {
                format!(
                    "this is step {step} again: the play can go round for ever, and never meet the formula"
                )
            }
            None if play.is_dead_end => {
                "here the controller has no legal move, or none that the environment can answer"
                    .to_owned()
            }
            None => "here the controller has no move that keeps the formula".to_owned(),
        };
        Self::new(
            controller,
            (0..play.states.len()).map(each).collect(),
            ending,
        )
    }

    /// The play, as a run that ends in [`Stop::Violated`].
    pub fn run(&self) -> &Run {
        &self.run
    }

    /// The play as SVG: over time and, on a grid, over the states `axes` with the cells that do win.
    pub fn plot(&self, axes: Option<[&str; 2]>) -> Result<String> {
        Figure::new(&self.controller, &self.run, axes)?.both()
    }

    /// A line for each of the first and the last samples, and one for the ending.
    pub fn lines(&self) -> Vec<String> {
        let (problem, count) = (self.controller.problem(), self.run.samples.len());
        let line = |(step, sample): (usize, &Sample)| {
            let raised: String = problem
                .signals()
                .zip(&sample.signals)
                .filter(|found| *found.1)
                .map(|found| format!(", {}", found.0))
                .collect();
            match step.min(count - 1 - step) {
                near if near < SHOWN / 2 => Some(format!(
                    "{step}: {}{raised}",
                    problem.describe(&sample.state, sample.input.as_deref())
                )),
                _ => (step == SHOWN / 2).then(|| "...".to_owned()),
            }
        };
        self.run
            .samples
            .iter()
            .enumerate()
            .filter_map(line)
            .chain([self.ending.clone()])
            .collect()
    }
}
