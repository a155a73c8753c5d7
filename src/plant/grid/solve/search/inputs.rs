//! Picks a few values of each input: its ends, and more and more towards its value at rest.

use super::regions::Regions;
use super::trim::Trim;
use crate::plant::grid::problem::{Allowed, Input, Model};

/// With no more input vectors than this, all the listed ones are used.
const FEW: usize = 16;

/// How finely to pick.
pub struct Spacing {
    /// By input: the gap to reach next to the value at rest.
    pub finest: Vec<f64>,
    /// How much wider a gap may be for each unit of distance from there.
    pub growth: f64,
    /// The most input vectors.
    pub most: usize,
}

#[derive(Clone)]
pub struct Picker {
    inputs: Vec<Input>,
    /// By input: the values that are always taken, in ascending order.
    seeds: Vec<Vec<f64>>,
    /// By input. `None` if the plant doesn't come to rest.
    rests: Option<Vec<f64>>,
    keeps_listed: bool,
}

impl Picker {
    /// Listed values are thinned out only if `may_thin`.
    pub fn new(model: &Model, regions: &Regions, trim: &Trim, may_thin: bool) -> Self {
        let seeds = |(at, input): (usize, &Input)| {
            let [lo, hi] = input.allowed.ends();
            let sides = regions.input_sides[at].iter().copied();
            let mut values: Vec<f64> = sides
                .chain([lo, hi, 0.0])
                .map(|value| input.allowed.nearest(value))
                .collect();
            let rest = rounded(trim.input[at], 1e-3 * (hi - lo));
            values.extend(trim.is_at_rest.then(|| input.allowed.nearest(rest)));
            values.sort_by(f64::total_cmp);
            values.dedup();
            values
        };
        Self {
            inputs: model.inputs.clone(),
            seeds: model.inputs.iter().enumerate().map(seeds).collect(),
            rests: trim.is_at_rest.then(|| trim.input.clone()),
            keeps_listed: !may_thin || model.input_count() <= FEW,
        }
    }

    /// Splits the gap that is most too wide, until none is or there are too many vectors.
    pub fn pick(&self, spacing: &Spacing) -> Vec<Vec<f64>> {
        let start = |(input, seeds): (&Input, &Vec<f64>)| match input.allowed {
            Allowed::Listed(_) if self.keeps_listed => input.values.clone(),
            _ => seeds.clone(),
        };
        let mut picked: Vec<Vec<f64>> = self.inputs.iter().zip(&self.seeds).map(start).collect();
        while picked.iter().map(Vec::len).product::<usize>() < spacing.most {
            let splits =
                (0..picked.len()).filter_map(|at| self.best_split(at, &picked[at], spacing));
            let Some(split) = splits.max_by(|a, b| a.excess.total_cmp(&b.excess)) else {
                break;
            };
            let values = &mut picked[split.input];
            values.insert(
                values.partition_point(|&value| value < split.value),
                split.value,
            );
        }
        for (at, values) in picked.iter_mut().enumerate() {
            self.order(at, values);
        }
        picked
    }

    fn best_split(&self, input: usize, values: &[f64], spacing: &Spacing) -> Option<Split> {
        let allowed = &self.inputs[input].allowed;
        if self.keeps_listed && matches!(allowed, Allowed::Listed(_)) {
            return None;
        }
        let [least, most] = allowed.ends();
        let split = |pair: &[f64]| {
            let [lo, hi] = [pair[0], pair[1]];
            let value = allowed.nearest(rounded(0.5 * (lo + hi), 0.1 * (hi - lo)));
            let distance = match &self.rests {
                Some(rests) => (lo - rests[input]).max(rests[input] - hi).max(0.0),
                None => 0.0,
            };
            let fitting =
                spacing.finest[input].min(0.5 * (most - least)) + spacing.growth * distance;
            let excess = (hi - lo) / fitting;
            (lo < value && value < hi && excess > 1.0).then_some(Split {
                input,
                value,
                excess,
            })
        };
        values
            .windows(2)
            .filter_map(split)
            .max_by(|a, b| a.excess.total_cmp(&b.excess))
    }

    /// Of equally good inputs the first wins. So listed values keep their order, and those from a
    /// range start with the gentlest.
    fn order(&self, input: usize, values: &mut Vec<f64>) {
        match &self.inputs[input].allowed {
            Allowed::Listed(listed) => {
                *values = listed
                    .iter()
                    .copied()
                    .filter(|value| values.contains(value))
                    .collect();
            }
            Allowed::Range(_) => {
                let rest = self.rests.as_ref().map_or(0.0, |rests| rests[input]);
                values.sort_by(|a, b| (a - rest).abs().total_cmp(&(b - rest).abs()));
            }
        }
    }
}

struct Split {
    input: usize,
    value: f64,
    /// How many times too wide its gap is.
    excess: f64,
}

/// The number of the fewest digits within `tolerance` of `value`.
fn rounded(value: f64, tolerance: f64) -> f64 {
    let by_digits = (0..17).filter_map(|digits| format!("{value:.digits$e}").parse().ok());
    let mut candidates = [0.0].into_iter().chain(by_digits);
    candidates
        .find(|short: &f64| (short - value).abs() <= tolerance)
        .unwrap_or(value)
}
