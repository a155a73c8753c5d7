//! A panel over time for each variable.

use super::problem::{DiscreteProblem, Variable};
use crate::output::canvas::{BLUE, VERMILION};
use crate::output::timeline::Panel;
use crate::plant::sampled::panels::staircase;
use crate::plant::sampled::run::Run;

/// A variable with more values shows only those that it takes.
const MAX_VALUES_SHOWN: u64 = 16;

pub fn panels<'a>(problem: &'a DiscreteProblem, run: &Run) -> Vec<Panel<'a>> {
    let panel = |(at, variable): (usize, &'a Variable)| Panel {
        name: &variable.name,
        colour: if variable.is_controlled {
            VERMILION
        } else {
            BLUE
        },
        strokes: staircase(run, |sample| Some(sample.state[at])),
        levels: match variable.size {
            size @ ..=MAX_VALUES_SHOWN => vec![variable.value(0), variable.value(size - 1)],
            _ => Vec::new(),
        },
        names: Some(&variable.symbols),
    };
    problem
        .rules
        .variables
        .iter()
        .enumerate()
        .map(panel)
        .collect()
}
