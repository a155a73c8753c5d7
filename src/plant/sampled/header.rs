//! What the C headers of sampled controllers share.

use super::problem::SampledProblem;
use crate::output::filters;
use askama::Template;

/// The start of the opening comment. The header goes on with it, and closes it.
#[derive(Template)]
#[template(path = "plant/sampled/templates/preamble.h.in", escape = "none")]
pub struct Preamble<'a> {
    pub name: &'a str,
    pub problem: &'a dyn SampledProblem,
}

impl Preamble<'_> {
    /// The arguments of a step, with the names of their entries.
    fn vectors(&self) -> [(&str, Vec<&str>); 3] {
        [
            ("x:", self.problem.state_names()),
            ("u:", self.problem.input_names()),
            ("env:", self.problem.signal_names()),
        ]
    }
}

/// The macros of the sizes, the period and the statuses.
#[derive(Template)]
#[template(path = "plant/sampled/templates/definitions.h.in", escape = "none")]
pub struct Definitions<'a> {
    pub name: &'a str,
    pub problem: &'a dyn SampledProblem,
}
