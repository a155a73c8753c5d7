//! A plant and its environment, between two samples of a simulation.

use super::run::{Run, Sample, Stop};
use crate::base::error::Result;
use fastrand::Rng;

pub trait World {
    /// What the controller may meet at sample `step`, with no input yet, and whether another draw
    /// could differ. A free Boolean is true with probability `bias`.
    fn draw(&mut self, step: usize, bias: f64, rng: &mut Rng) -> Result<(Sample, bool)>;

    /// `sample`, or else one that the simulation's own error can't tell from it, and that
    /// `has_move`.
    fn resolve(&mut self, sample: Sample, _has_move: &dyn Fn(&Sample) -> bool) -> Sample {
        sample
    }

    /// The truth of each of the requirement's atoms. One about the coming period is read at its
    /// start.
    fn letter(&self, sample: &Sample) -> Vec<bool>;

    /// If `atom` claims an invariant for the period just simulated, and the path broke it: its
    /// text.
    fn broken_invariant(&self, _atom: usize) -> Option<&str> {
        None
    }

    /// Applies the input of the run's last sample for one period, or says why it can't.
    fn advance(&mut self, run: &mut Run, rng: &mut Rng) -> Result<Option<Stop>>;
}
