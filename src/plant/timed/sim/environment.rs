//! The controller's opponent in a simulation: which move it makes, and when.

use super::runner::{Move, Runner};
use crate::plant::common::{Opponent, Setup};
use crate::plant::timed::controller::feedback::STEP;
use crate::zone::Delays;
use fastrand::Rng;

/// Unless it must, the environment moves only at multiples of this, which leaves the controller
/// finer times.
const COARSE: f64 = 1.0 / 64.0;
/// The times that a random opponent draws inside each window, besides its two ends.
const INNER_TIMES: usize = 4;
/// The most moves that a hostile opponent compares.
const MAX_COMPARED: usize = 256;

pub struct Environment {
    opponent: Opponent,
    rng: Rng,
}

impl Environment {
    pub fn new(setup: &Setup) -> Self {
        Self {
            opponent: setup.opponent,
            rng: Rng::with_seed(setup.seed),
        }
    }

    /// Its move within `wait`, if it makes one. It may pass only if the controller will act or
    /// wake.
    pub fn choose(
        &mut self,
        runner: &Runner,
        wait: f64,
        difficulty: impl Fn(Move) -> f64,
    ) -> Option<Move> {
        let may_pass = runner.allowed_delays().contains(wait);
        let mut moves = self.candidates(runner, wait);
        let is_coarse = |step: &Move| (runner.time() + step.delay) % COARSE == 0.0;
        if may_pass || moves.iter().any(is_coarse) {
            moves.retain(is_coarse);
        }
        if may_pass && self.passes() {
            return None;
        }
        self.rng.shuffle(&mut moves);
        match self.opponent {
            Opponent::Random => moves.pop(),
            Opponent::Hostile => moves
                .into_iter()
                .take(MAX_COMPARED)
                .map(|step| (difficulty(step), step))
                .max_by(|(a, _), (b, _)| a.total_cmp(b))
                .map(|(_, hardest)| hardest),
        }
    }

    fn candidates(&mut self, runner: &Runner, wait: f64) -> Vec<Move> {
        let mut moves = Vec::new();
        for (successor, transition) in runner.successors.all().iter().enumerate() {
            if !transition.step.is_controllable
                && let Some(delays) = runner.delays(&transition.step.guard)
                && let Some(window) = delays.until(wait)
            {
                moves.extend(self.times(window).map(|delay| Move { successor, delay }));
            }
        }
        moves
    }

    /// The ends of `window`, and for a random opponent some whole eighths after its start.
    fn times(&mut self, window: Delays) -> impl Iterator<Item = f64> {
        let first = window.early(STEP);
        let last = if window.last.is_finite() {
            window.late(STEP)
        } else {
            first + (first + 8.0).min(1e4).floor()
        };
        let count = match self.opponent {
            Opponent::Random => INNER_TIMES,
            Opponent::Hostile => 0,
        };
        let inside =
            (0..count).map(move |_| first + ((last - first) * self.rng.f64() * 8.0).floor() / 8.0);
        [first, last].into_iter().chain(inside)
    }

    /// Without passing now and then, an environment that can loop in no time would show nothing
    /// else.
    fn passes(&mut self) -> bool {
        let quarters = match self.opponent {
            Opponent::Random => 2,
            Opponent::Hostile => 1,
        };
        self.rng.u8(0..4) < quarters
    }
}
