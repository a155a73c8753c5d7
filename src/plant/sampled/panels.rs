//! The curves of a sampled run's timeline.

use super::run::{Run, Sample};
use crate::output::canvas::strokes;

/// A value that is held from each sample to the next.
pub fn staircase(run: &Run, value: impl Fn(&Sample) -> Option<f64>) -> Vec<Vec<(f64, f64)>> {
    let mut points: Vec<(f64, f64)> = Vec::new();
    for (step, sample) in run.samples.iter().enumerate() {
        let time = step as f64 * run.period;
        let last = points.last().map(|&(_, level)| level);
        if let Some(value) = value(sample).filter(|&value| last != Some(value)) {
            points.extend(last.into_iter().chain([value]).map(|level| (time, level)));
        }
    }
    points.extend(points.last().map(|&(_, level)| (run.duration(), level)));
    strokes(points.into_iter(), [f64::INFINITY; 2])
}
